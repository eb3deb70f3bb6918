"""Explain text that cannot be read, and name what is not supported."""
