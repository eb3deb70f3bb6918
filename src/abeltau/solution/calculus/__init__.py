"""Integrals, extremes, roots, derivatives and arrays of a solution. See docs/calculus.md."""
