"""Solutions whose constants are fixed by extra conditions: their proof and their file."""
