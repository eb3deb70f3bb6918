"""Bound the error on each piece by the residuals, with the stability bound that a witness names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from abeltau.balls.numbers import magnitude, power_of_two
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.series import Balls, filled
from abeltau.proof.stability.dense.equation import Equation
from abeltau.proof.stability.dense.inequality import DenseBound
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.march.inequality import MarchBound
from abeltau.proof.stability.pieces.comparison import Comparison
from abeltau.proof.stability.pieces.contraction import ContractionBound
from abeltau.proof.stability.pieces.envelope import EnvelopeBound
from abeltau.proof.stability.pieces.majorant import Majorant
from abeltau.proof.stability.pieces.slopes import Slopes
from abeltau.proof.stability.pieces.witness import (
    Blocks,
    Contraction,
    Envelope,
    StabilityWitness,
    Steps,
)


@dataclass(frozen=True)
class Errors:
    """Bounds by piece and unknown, on the error and on its response to residuals of size 1.

    They hold up to any piece before which the errors stay inside the tube.
    """

    bounds: Balls
    constants: Balls


class Bound(Protocol):
    def errors(self, residuals: Balls) -> Balls:
        """Bound the errors by piece and unknown, for residuals up to those that it was made for."""


class Linearisation:
    """Slopes, with the forms of them that a bound and its planner both need. Use it in floats."""

    def __init__(self, slopes: Slopes) -> None:
        self.slopes = slopes

    @cached_property
    def coupling(self) -> Coupling:
        return Coupling(self.slopes)

    @cached_property
    def equation(self) -> Equation:
        return Equation(self.slopes)

    def bound(self, stability: StabilityWitness, residuals: Balls) -> Bound:
        slopes = self.slopes
        match stability:
            case Steps():
                return MarchBound(self.coupling, slopes.cells, stability, residuals)
            case Blocks():
                return DenseBound(self.equation, stability)
            case Contraction():
                return ContractionBound(slopes.form, stability)
        inequality = Comparison(slopes) if stability.kind == "comparison" else Majorant(slopes)
        return EnvelopeBound(slopes, inequality, stability)


def bound_errors(
    slopes: Slopes, stability: StabilityWitness, floor: int, known: Linearisation | None = None
) -> Errors:
    """Residuals below 2^floor count as that much. Use it in floats."""
    least = power_of_two(floor)
    residuals = np.array([[magnitude(r.max(least)) for r in e.residual] for e in slopes.entries])
    own = known if known and known.slopes is slopes else Linearisation(slopes)
    bound = own.bound(stability, residuals)
    constants = bound.errors(filled(residuals.shape, least)) / least
    return Errors(slopes.of_unknowns(bound.errors(residuals)), slopes.of_unknowns(constants))


def shortened(stability: StabilityWitness, cells: Sequence[Cell], size: int) -> StabilityWitness:
    """Return the witness for only these first cells, of a form with so many unknowns."""
    if isinstance(stability, Steps | Blocks):
        own = tiling(stability.levels) or []
        return type(stability)(tuple(cell.level for cell in own if cell.reach <= cells[-1].reach))
    if isinstance(stability, Envelope):
        ends = (*(end for end in stability.ends if end < len(cells)), len(cells))
        direction = stability.direction[: len(ends) * size]
        return Envelope(stability.kind, direction, ends, stability.rates[: len(ends)])
    return stability
