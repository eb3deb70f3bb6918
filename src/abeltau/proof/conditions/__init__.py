"""Prove that constants exist which meet extra conditions, from certified shots."""
