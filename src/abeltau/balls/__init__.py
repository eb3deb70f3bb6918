"""Ball arithmetic helpers: precision scopes, exact conversions and Chebyshev series."""
