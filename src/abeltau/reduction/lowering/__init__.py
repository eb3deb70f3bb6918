"""Lower a problem's trees to expressions in T and quantities on the interval [0, 1]."""
