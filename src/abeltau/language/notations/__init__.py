"""Rewrite LaTeX, textbook shorthand and other programs' output as the plain language."""
