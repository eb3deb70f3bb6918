"""The equation language: its syntax tree, parser and printer."""
