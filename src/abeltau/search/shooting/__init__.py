"""Search for the constants that extra conditions fix."""
