"""The proof of an error bound, from the problem and a proposed solution alone."""
