"""The residual g + K(Y) − Y for Newton's method, as Chebyshev series without any bound."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import zip_longest

from flint import arb, arb_poly

from abeltau.algebra.calculus import derivative
from abeltau.algebra.expression import Expr, Symbol, add
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, Poly, absolute_sum, excess_bits, largest, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.lattice import root_steps
from abeltau.form.normal_form import NormalForm, Term, unknown_symbol
from abeltau.proof.muntz.kernels.kinds import on_powers
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.operator import Operator, cancelled_bits
from abeltau.proof.muntz.tables import Tables
from abeltau.search.newton.composition import composed
from abeltau.watch import check_time

# Spare bits for a residual. More keep rounding out of Newton's steps, and slow every product.
_GUARD_BITS = 64

Series = list[list[Ball]]


class Residuals:
    """`bits` and `forcing` are those of the operator, which is rebuilt as the accuracy rises."""

    def __init__(self, form: NormalForm, models: Models, precision: int | None) -> None:
        self._form, self._models, self._precision = form, models, precision
        self._cancelled = cancelled_bits(form, models)
        self._growth = 2.0  # The bits by which the coefficients of powers grow, for each degree.
        self._operator: Operator | None = None
        self.bits = 0
        self.forcing: list[Poly] = []

    def prepare(self, degree: int, accuracy: int) -> None:
        """Build the kernels' tables at their final size. Some are too dear to build twice."""
        size = math.ceil(self._growth * degree) + self._cancelled + 2 * _GUARD_BITS

        def tables() -> Tables:
            return self._operator_at(max(accuracy, 0) + size).tables

        for term in self._form.terms:
            if not term.is_source:
                on_powers(term.kernel).prepare(tables, self._models, term.inner.power, degree)

    def at(self, y: Series, accuracy: int) -> Series:
        integrands = {term: term.inner.regular for term in self._form.terms if term.arguments}
        return self._image(y, integrands, _named(y), accuracy, forced=True)

    def change(self, y: Series, step: Series, accuracy: int) -> Series:
        """Return K'(y)·step − step, for a step of about size 1. It needs few digits of y."""
        size = len(y)
        integrands = {
            term: add(
                derivative(term.inner.regular, unknown_symbol(j)) * unknown_symbol(size + j)
                for j in term.arguments
            )
            for term in self._form.terms
            if term.arguments
        }
        with working_precision(accuracy + 2 * _GUARD_BITS):
            unseen = power_of_two(-accuracy - _GUARD_BITS)
            heads = [
                [+c for c in chebyshev.trimmed(own, absolute_sum(own) * unseen)[0]] for own in y
            ]
        return self._image(step, integrands, _named([*heads, *step]), accuracy, forced=False)

    def _image(
        self,
        y: Series,
        integrands: Mapping[Term, Expr],
        values: Mapping[Symbol, list[Ball]],
        accuracy: int,
        forced: bool,
    ) -> Series:
        check_time()
        accuracy += 8
        linear = {term.column for term in self._form.terms}  # Only these are needed in powers.
        linear |= {j for delay in self._form.delays for j in (delay.row, delay.column)}
        polys = [
            chebyshev.to_powers(own, accuracy + self._cancelled)[0] if j in linear else arb_poly()
            for j, own in enumerate(y)
        ]
        large = excess(list(values.values()))

        @cache
        def in_powers(f: Expr, lattice: int) -> Poly:
            used = {symbol: own for symbol, own in values.items() if symbol in f.symbols}
            series = composed(f, root_steps(lattice, self._form.gamma), used, accuracy)
            return chebyshev.to_powers(series, accuracy)[0]

        with working_precision(max(accuracy, 0) + 4 * large + _GUARD_BITS // 2):
            nonlinear = {term: in_powers(f, term.inner.lattice) for term, f in integrands.items()}
        size = excess([poly.coeffs() for poly in (*polys, *nonlinear.values())])
        if forced and (length := max(map(len, y))) > _GUARD_BITS:
            self._growth = size / length
        needed = max(accuracy, 0) + max(size, large) + self._cancelled + 32
        operator = self._operator_at(needed)
        with working_precision(self._precision or needed):
            images = operator.apply(polys, nonlinear)
            residual = [
                chebyshev.estimated_series(g - image if forced else -image, accuracy)
                for g, image in zip(self.forcing, images, strict=True)
            ]
            for j in set(range(len(y))) - linear:
                residual[j] = [r - c for r, c in zip_longest(residual[j], y[j], fillvalue=arb(0))]
        return residual

    def _operator_at(self, bits: int) -> Operator:
        if self._operator is None or (self.bits < bits and not self._precision):
            with working_precision(bits := self._precision or bits * 5 // 4):
                operator = Operator(self._form, self._models)
                self.forcing = [g.poly for g in operator.forcing()]
            self._operator, self.bits = operator, bits
        return self._operator


def _named(y: Series) -> dict[Symbol, list[Ball]]:
    return {unknown_symbol(j): own for j, own in enumerate(y)}


def excess(lists: Sequence[Sequence[Ball]]) -> int:
    with working_precision(BOUND_BITS):
        return excess_bits(largest(map(absolute_sum, lists)))
