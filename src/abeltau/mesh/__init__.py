"""Piecewise polynomials on a dyadic mesh: models of the data, and the integral operator."""
