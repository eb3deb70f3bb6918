"""The constants from which shooting starts."""

from collections.abc import Mapping

from flint import arb

from abeltau.algebra.evaluation import approximate
from abeltau.balls.numbers import Ball
from abeltau.errors import InputError
from abeltau.language.parser import parse_constant
from abeltau.problem.constants import Arithmetic
from abeltau.problem.source import as_list
from abeltau.quoting import brief
from abeltau.reduction.conditions.family import Family

# The starts without a guess. More find more solutions, and share the same work.
_TRIED = (0, 1, -1, 0.125)


def starting_points(family: Family, guess: object) -> list[list[Ball]]:
    """A guess is a table by name, where the rest are 0, or a value for each constant in turn."""
    names, parameters = list(family.constants), family.problem.syntax.parameters
    if guess is None:
        return [[arb(value)] * len(names) for value in _TRIED]
    known = f"The constants of this problem are {'; '.join(names)}."
    if isinstance(guess, Mapping):
        given = {_key(name): value for name, value in guess.items()}
        for name in guess:
            if _key(name) not in map(_key, names):
                raise InputError(f"guess: {brief(name)!r} is not a constant to be found. {known}")
        values = [given.get(_key(name), 0) for name in names]
    elif len(values := as_list(guess) or [guess]) != len(names):
        raise InputError(f"guess: give one value for each constant, or name them. {known}")
    nodes = (parse_constant(value, "guess", tuple(parameters)) for value in values)
    return [[approximate(Arithmetic(parameters).constant(node)).mid() for node in nodes]]


def _key(name: object) -> str:
    return "".join((name if isinstance(name, str) else brief(name)).split())
