"""The constants from which shooting starts."""

from flint import arb

from abeltau.balls.numbers import Ball
from abeltau.reduction.conditions.family import Family
from abeltau.search.guesses import guessed

# The starts without a guess. More find more solutions, and share the same work.
_TRIED = (0, 1, -1, 0.125)


def starting_points(family: Family, guess: object) -> list[list[Ball]]:
    """The constants that a guess leaves out start at 0."""
    names = list(family.constants)
    if guess is None:
        return [[arb(value)] * len(names) for value in _TRIED]
    given = guessed(names, guess, family.problem)
    return [[given.get(name, arb(0)) for name in names]]
