"""The coordinates of an integral on [0, 1]: the outer T, the inner S, and their gap T − S."""

from abeltau.algebra.expression import Symbol

T, S, GAP = (Symbol(name, nonnegative=True) for name in ("T", "S", "T-S"))
COORDINATES = frozenset([T, S, GAP])
