"""All that a solution consists of."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from flint import arb

from abeltau.balls.numbers import Ball, Poly
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.claim import Claim
from abeltau.proof.muntz.proof import Budget

if TYPE_CHECKING:
    from abeltau.proof.mesh.basis import Resolution
    from abeltau.proof.mesh.piece import Piece
    from abeltau.proof.stability.pieces.witness import PiecewiseClaim


@dataclass(frozen=True)
class Report:
    """How the polynomials were found. No bound depends on it, and `verify` does not check it."""

    degree: int
    precision: int
    basis: str
    method: str
    tau: tuple[tuple[Ball, ...], ...]


@dataclass(frozen=True)
class Shots:
    """The initial-value problems from which a problem with extra conditions is proved.

    `centre` is solved at the exact `constants`, which are within `errors` of the true ones. Each
    of the `probes` has one constant larger by `step`. `discs` holds for all complex constants
    within `radius`. The record that has these shows the centre's values, but its bounds are
    about the true constants, and so do not follow from its own claim.
    """

    names: tuple[str, ...]
    constants: tuple[Ball, ...]
    is_linear: bool
    centre: AnyRecord
    errors: tuple[arb, ...] = ()
    step: arb = field(default_factory=lambda: arb(1))
    probes: tuple[AnyRecord, ...] = ()
    radius: arb = field(default_factory=lambda: arb(1))
    discs: AnyRecord | None = None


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
    shots: Shots | None = None

    @property
    def frame(self) -> Problem:
        return self.problem

    @property
    def lower(self) -> tuple[arb, ...] | None:
        return self.claim.lower if self.claim else None


@dataclass(frozen=True)
class PiecewiseRecord:
    """(t − a)^weight·y(t) is near the pieces, whose cells divide the interval of `frame`.

    That is the problem itself, or the same equations on a longer interval that was not finished.
    """

    problem: Problem
    frame: Problem
    weights: tuple[Fraction, ...]
    is_complex: bool
    pieces: tuple[Piece, ...]
    resolution: Resolution
    claim: PiecewiseClaim | None = None
    budgets: tuple[Budget, ...] = ()
    shots: Shots | None = None

    gamma, lower, notice = 1, None, ""

    @cached_property
    def starts(self) -> list[arb]:
        return [piece.cell.start for piece in self.pieces]

    @cached_property
    def report(self) -> Report:
        rows = (row for piece in self.pieces for row in (*piece.real, *piece.imaginary))
        degree = max(max((k for k, c in enumerate(row) if c), default=0) for row in rows)
        tau = ((),) * len(self.problem.unknowns)
        return Report(degree, self.resolution.precision, "chebyshev", "pieces", tau)


AnyRecord: TypeAlias = Record | PiecewiseRecord
