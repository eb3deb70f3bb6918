"""All that a solution consists of."""

from dataclasses import dataclass
from fractions import Fraction

from abeltau.balls.numbers import Ball, Poly
from abeltau.certify.claim import Claim
from abeltau.certify.proof import Budget
from abeltau.problem.problem import Problem


@dataclass(frozen=True)
class Report:
    """How the polynomials were found. No bound depends on it, and `verify` does not check it."""

    degree: int
    precision: int
    basis: str
    method: str
    tau: tuple[tuple[Ball, ...], ...]


@dataclass(frozen=True)
class Record:
    """(t − a)^weight·y(t) is near polys(x), with x = ((t − a)/(b − a))^(1/gamma) on [a, b].

    `notice` tells the user why a saved file opened with less than the bounds that it states.
    """

    problem: Problem
    gamma: int
    weights: tuple[Fraction, ...]
    is_complex: bool
    polys: tuple[Poly, ...]
    report: Report
    claim: Claim | None = None
    budgets: tuple[Budget, ...] = ()
    notice: str = ""
