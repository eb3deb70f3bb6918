"""Newton's method: on one Müntz piece, and piece by piece on a mesh. None of it is trusted."""
