"""The bounds of each kind of kernel on cells. `kinds.on_cells` picks the answers."""
