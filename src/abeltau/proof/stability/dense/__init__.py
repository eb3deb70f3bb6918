"""The dense bound: the stability bound that keeps the signs for every kernel and delay."""
