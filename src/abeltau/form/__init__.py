"""The normal form, its kernels and its invariants: what reductions make and proofs take."""
