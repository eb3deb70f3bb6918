"""Bound the error by an envelope E·φ(T): a vector times exp ∫ rate, where the rate never rises.

Then φ(S) ≤ φ(T)·exp(−rate(T)·(T − S)) for all S ≤ T. Each way of bounding the linearised equation
turns that into one linear inequality for each stage of pieces that share a rate. E may change from
stage to stage, and grow from piece to piece, as long as none of its entries falls.
"""

import itertools
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from flint import arb

from abeltau.balls.numbers import largest
from abeltau.errors import CertificationError
from abeltau.proof.mesh.series import Balls, balls, filled, magnitudes
from abeltau.proof.mesh.sparse import Entries, Sparse
from abeltau.proof.stability.pieces.slopes import Slopes
from abeltau.proof.stability.pieces.witness import Envelope
from abeltau.watch import spend


class Inequality(Protocol):
    """If margin·E ≥ source·|r|/φ on every stage, then |e| ≤ E·φ + direct·|r|."""

    direct: int

    def margin(self, stage: range, rate: arb) -> Sparse: ...

    def source(self, stage: range) -> Sparse: ...


def with_delays(margin: Entries, slopes: Slopes, stage: range, rate: arb) -> Sparse:
    """Set the row of each delayed unknown, whose envelope is its source's at an earlier time."""
    for delay in slopes.form.delays:
        lag = delay.least_lag(slopes.cells[stage.start].start)
        margin[delay.row, delay.row] = arb(1)
        margin[delay.row, delay.column] = -(-rate * lag).exp()
    return Sparse(margin, slopes.form.size, slopes.form.size)


def stages_of(ends: Sequence[int]) -> list[range]:
    return [range(start, end) for start, end in itertools.pairwise([0, *ends])]


class EnvelopeBound:
    def __init__(self, slopes: Slopes, inequality: Inequality, envelope: Envelope) -> None:
        size = slopes.form.size
        stages, rates = stages_of(envelope.ends), [*envelope.rates, arb(0)]
        if not (
            len(stages) == len(envelope.rates)
            and all(stages)
            and envelope.ends[-1:] == (len(slopes.cells),)
            and all(earlier >= later for earlier, later in itertools.pairwise(rates))
            and len(envelope.direction) in (size, size * len(stages))
            and all(entry > 0 for entry in envelope.direction)
        ):
            raise CertificationError("Its envelope does not fit its pieces.")
        spend(len(stages) * 5e-5 * (len(slopes.all) + size))
        self._direct = inequality.direct
        directions = balls(list(envelope.direction)).reshape(-1, size)
        self._stages, exponent, growth = [], arb(0), [arb(1)]
        for stage, rate, direction in zip(stages, envelope.rates, itertools.cycle(directions)):
            margin = inequality.margin(stage, rate).times(direction)
            if not all(value > 0 for value in margin.flat):
                raise CertificationError("Its envelope does not bound the growth of errors.")
            self._stages.append((stage, inequality.source(stage), margin, direction))
            for k in stage:
                exponent += rate * slopes.cells[k].length
                growth.append(exponent.exp())
        self._growth = balls(growth)

    def errors(self, residuals: Balls) -> Balls:
        """Bound the error on each piece. It depends on the residuals up to that piece alone."""
        vectors = [filled(residuals.shape[1])]
        for stage, source, margin, direction in self._stages:
            multiple = largest(vectors[-1] / direction)
            needed = source.times(residuals[stage.start : stage.stop]) / margin
            for k, column in zip(stage, needed, strict=True):
                multiple = largest([multiple, largest(column) / self._growth[k]])
                vectors.append(direction * multiple)
        return magnitudes(np.array(vectors[1:]) * self._growth[1:, None] + residuals * self._direct)
