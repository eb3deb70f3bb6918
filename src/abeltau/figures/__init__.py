"""Draw results. They arrive as plain data or behind a protocol, so each can draw itself.

Only `subjects`, `choices` and `files` can be imported without Matplotlib and NumPy.
"""
