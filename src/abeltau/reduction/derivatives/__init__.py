"""The derivatives other than Caputo's, each reduced to integrals."""
