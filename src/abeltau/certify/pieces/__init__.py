"""The proof of an error bound for a solution of many pieces."""
