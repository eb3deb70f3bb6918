"""Bound the error by the residual."""
