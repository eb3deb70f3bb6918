"""One initial-value problem of a family: its constants have values, or fill a disc."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import acb, arb

from abeltau.algebra.functions import DISC
from abeltau.balls.numbers import Ball, to_fraction
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.problem.problem import Problem
from abeltau.problem.syntax import Syntax


class Shot(Problem):
    """It is built from trees, and its own names cannot be typed, so none meets a user's name."""

    def __init__(self, problem: Problem, syntax: Syntax, unknowns: tuple[str, ...]) -> None:
        vars(self).update(
            syntax=replace(syntax, exact={}),
            unknowns=unknowns,
            _source=problem.__getstate__(),
            _statements=(*syntax.equations, *syntax.conditions, *syntax.histories),
        )

    def replace(
        self,
        *,
        interval: Iterable[object] | None = None,
        parameters: Mapping[Any, object] | None = None,
    ) -> Problem:
        raise InputError("The conditions hold on one interval, and a part of it has no solution.")


def number(exact: Ball) -> tree.Node:
    if isinstance(exact, acb):
        imaginary = tree.Binary("*", number(exact.imag), tree.Constant("i"))
        return tree.Sum((number(exact.real), imaginary))
    value = to_fraction(exact)
    return tree.Number(value) if value >= 0 else tree.Negation(tree.Number(-value))


def disc(centre: Ball, radius: arb, serial: int) -> tree.Node:
    """Return a constant that may be any complex number within `radius` of `centre`."""
    unit = tree.Call(DISC, (tree.Number(Fraction(serial)),))
    return tree.Sum((number(centre), tree.Binary("*", number(radius), unit)))
