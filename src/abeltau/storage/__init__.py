"""The formats of saved solutions. Reading yields candidates, never certificates."""
