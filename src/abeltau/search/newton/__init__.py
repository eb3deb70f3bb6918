"""Newton's method on one Müntz piece, and its start in floats."""
