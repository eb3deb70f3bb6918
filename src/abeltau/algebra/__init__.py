"""Exact symbolic expressions, and their evaluation in balls."""
