"""The proof of an error bound. `door.certify` makes every certificate."""
