"""Stating a problem: `Problem`, its files and its constants."""
