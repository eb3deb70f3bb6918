"""Read the user's guess at the values that a search has to find."""

from collections.abc import Mapping, Sequence

from abeltau.algebra.evaluation import approximate
from abeltau.balls.numbers import Ball
from abeltau.errors import InputError
from abeltau.language.parser import parse_constant
from abeltau.problem.constants import Arithmetic
from abeltau.problem.problem import Problem
from abeltau.problem.source import as_list
from abeltau.quoting import brief


def guessed(names: Sequence[str], guess: object, problem: Problem) -> dict[str, Ball]:
    """A guess is None, a table by name, or a value for each name in turn."""
    if guess is None:
        return {}
    known = f"The constants of this problem are {'; '.join(names)}."
    if isinstance(guess, Mapping):
        by_key = {_key(name): name for name in names}
        for name in guess:
            if _key(name) not in by_key:
                raise InputError(f"guess: {brief(name)!r} is not a constant to be found. {known}")
        given = {by_key[_key(name)]: value for name, value in guess.items()}
    elif len(values := as_list(guess) or [guess]) == len(names):
        given = dict(zip(names, values, strict=True))
    else:
        raise InputError(f"guess: give one value for each constant, or name them. {known}")
    parameters = problem.syntax.parameters
    nodes = {name: parse_constant(x, "guess", tuple(parameters)) for name, x in given.items()}
    return {
        name: approximate(Arithmetic(parameters).constant(x)).mid() for name, x in nodes.items()
    }


def _key(name: object) -> str:
    return "".join((name if isinstance(name, str) else brief(name)).split())
