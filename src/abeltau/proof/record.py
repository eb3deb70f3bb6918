"""A result: an approximation with its certificate, if it has one, and its unknowns' values."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

from flint import acb, arb

from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import Expr
from abeltau.balls.numbers import Ball, ball, widened
from abeltau.balls.precision import working_precision
from abeltau.errors import Fault, InputError
from abeltau.problem.problem import Problem
from abeltau.proof.approximation import Approximation, Function, places_of
from abeltau.proof.certificate import Certificate
from abeltau.reduction.interval import Interval


def is_ball(t: object) -> bool:
    return isinstance(t, arb | acb) and not t.is_exact()


@dataclass(frozen=True)
class Record:
    """`notice` tells the user why a saved file opened with less than the bounds that it states."""

    approximation: Approximation
    certificate: Certificate | None = None
    notice: str = ""

    def __post_init__(self) -> None:
        if self.certificate and self.certificate.approximation is not self.approximation:
            raise Fault("This is a fault in abeltau: a certificate is about other functions.")

    @classmethod
    def of(cls, certificate: Certificate) -> "Record":
        return cls(certificate.approximation, certificate)

    @property
    def problem(self) -> Problem:
        return self.approximation.problem

    @cached_property
    def interval(self) -> Interval:
        return Interval(self.problem)

    @cached_property
    def frame(self) -> Interval:
        """The interval that T = 0 to 1 covers."""
        approximation = self.approximation
        return (
            Interval(approximation.frame.problem) if approximation.is_shortened else self.interval
        )

    def values(self) -> list["Values"]:
        return [Values(self, index) for index in range(len(self.problem.unknowns))]


class Values:
    """One unknown of a record, at any single point."""

    def __init__(self, record: Record, index: int) -> None:
        self._record, self._index = record, index
        self._interval, self._frame = record.interval, record.frame
        self._is_complex = record.approximation.form.is_complex
        self.weight: Fraction = record.approximation.weights[index]
        proved = record.certificate
        self.error_bound: arb = proved.upper[index] if proved else arb.pos_inf()

    def __call__(self, t: object) -> Ball:
        return self._value(t, self.error_bound, self.weight)

    def approximation(self, t: object) -> Ball:
        """Return a ball around the computed y_N(t), without its error bound."""
        return self._value(t, arb(0), self.weight)

    def weighted(self, t: object) -> Ball:
        """Return a ball around the true (t − a)^weight·y(t), which is finite at a too."""
        return self._value(t, self.error_bound, Fraction(0))

    @property
    def _places(self) -> int:
        return places_of(self.error_bound, self._record.approximation.report.precision)

    @cached_property
    def _function(self) -> Function:
        return self._record.approximation.function(self._index, self._places)

    def _exact(self, t: object) -> Expr | None:
        return None if is_ball(t) else self._frame.exact_point(t)

    def _value(self, t: object, error: arb, weight: Fraction) -> Ball:
        with working_precision(self._function.bits):
            scaled = self._interval.point(t)
            if self._frame is not self._interval:
                scaled = self._frame.point(t)
            value = self._function(scaled, partial(self._exact, t))
            value = widened(acb(value) if self._is_complex else value, error)
            if not weight:
                return value
            if not scaled > 0:
                raise InputError(self._interval.pole_message(self._name))
            return value / (scaled * constant_value(self._frame.lowering.length)) ** ball(weight)

    @property
    def _name(self) -> str:
        return self._record.problem.unknowns[self._index]
