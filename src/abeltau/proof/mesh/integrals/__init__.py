"""The integrals on a cell: over itself, its neighbour, and all that lies before."""
