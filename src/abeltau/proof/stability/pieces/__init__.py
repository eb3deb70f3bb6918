"""The slopes on many pieces, and the stability bounds that take absolute values."""
