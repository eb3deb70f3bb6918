"""Precondition a stiff problem with a rough resolvent of its convolution part.

Let C be a convolution operator near the linearised K, and Z a matrix of polynomials. Write [W] for
the operator e ↦ d/dT (W ∗ e); its weighted norm is at most |W(0)| + ∫ |W'| exp(−λT) dT. Then

    I − [Z](I − K) = [I − Z + Z ∗ C] + [Z](K − C),

for any Z and C at all. Each term's kernel is k(T − S)·c(T, S)·J(S), and is split by

    c(T, S) J(S) = shift + (c(S, S) J(S) − shift) + (c(T, S) − c(S, S)) J(S).

The first part belongs to C. The second is a multiplication followed by the convolution with k,
which [Z] turns into [Z ∗ k]: small where the problem is stiff. The third has a higher order.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

from flint import acb, acb_poly, arb, arb_mat, arb_poly, fmpq

from abeltau import limits
from abeltau.algebra.calculus import derivative
from abeltau.algebra.expression import ZERO
from abeltau.balls.chebyshev import sup_bound
from abeltau.balls.cover import Side, Unbounded, position
from abeltau.balls.expansion import Expansion
from abeltau.balls.numbers import Ball, Poly, absolute_sum, ball, excess_bits, magnitude, parts
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP, T
from abeltau.form.normal_form import NormalForm, Term
from abeltau.proof.muntz.kernels.general import part_on_triangle
from abeltau.proof.muntz.kernels.kinds import convolution_of
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.tables import Tables
from abeltau.proof.stability.one_piece.slopes import Coupling, Slope, Slopes, sup_of
from abeltau.reduction.kernel_splitting import factor_mixed
from abeltau.watch import spend

# Cells on which ∫ |W'| is bounded. More sharpen that, and each costs a value of every polynomial.
_CELLS = 64
# Cell ends in x that crowd toward both ends, as the zeros of a polynomial do.
_SHARES = [fmpq(k * k * (3 * _CELLS - 2 * k), _CELLS**3) for k in range(_CELLS + 1)]
with working_precision(BOUND_BITS):
    _ENDS, _WIDTHS = list(map(arb, _SHARES)), [arb(b - a) for a, b in pairwise(_SHARES)]
# Bits of the model of k. More lessen what it leaves out, and lengthen its product with Z.
_KERNEL_ACCURACY = 64


@dataclass(frozen=True)
class Resolvent:
    """The witness: one shift for each slope (a group uses their sum), and the rows of Z."""

    shifts: tuple[Ball, ...]
    rows: tuple[tuple[Poly, ...], ...]

    @property
    def is_complex(self) -> bool:
        numbers = [*self.shifts, *(z for row in self.rows for z in row)]
        return any(isinstance(number, acb | acb_poly) for number in numbers)

    def fits(self, form: NormalForm) -> bool:
        slopes = sum(len(term.columns) for term in form.terms)
        return (
            len(self.shifts) == slopes
            and {len(self.rows), *map(len, self.rows)} == {form.size}
            and (form.is_complex or not self.is_complex)
        )


@dataclass(frozen=True)
class Group:
    """Slopes, by index, that differ only in c and J. Their sum is split, so it can cancel.

    `term` is one of theirs, with k for its kernel. `expansion` is the `diagonal`, if it has one.
    """

    members: list[int]
    term: Term
    column: int
    diagonal: Callable[[Side], Ball]
    drifts: list[Coupling]
    expansion: Expansion | None


def group_slopes(slopes: Slopes) -> list[Group]:
    """Group the slopes that can be split."""
    found: dict[object, list[tuple[int, list[Coupling]]]] = defaultdict(list)
    for k, slope in enumerate(slopes.all):
        term = slope.term
        if (drift := _drift(slopes, slope)) is not None:
            found[term.row, slope.column, term.kernel.convolution_factor()].append((k, drift))
    groups = []
    for members in found.values():
        own = [slopes.all[k] for k, _ in members]
        drifts = [coupling for _, drift in members for coupling in drift]
        groups.append(
            Group(
                [k for k, _ in members],
                replace(own[0].term, kernel=own[0].term.kernel.convolution_factor()),
                own[0].column,
                _on_diagonal(slopes, own),
                drifts,
                _expanded_diagonal(slopes, own),
            )
        )
    return groups


def _on_diagonal(slopes: Slopes, members: list[Slope]) -> Callable[[Side], Ball]:
    """Return the enclosure of Σ c(S, S)·J(S) on a cell."""

    @cache
    def factors() -> list[tuple[Callable[..., Ball], ...]]:
        return [
            (slopes.function(s.term.outer, True), slopes.kernel_on_triangle(s.term), s.enclose)
            for s in members
        ]

    def enclose(side: Side) -> Ball:
        x = position(side)
        return sum(outer(x) * mixed(x, acb(1)) * slope(side) for outer, mixed, slope in factors())

    return enclose


def _expanded_diagonal(slopes: Slopes, members: list[Slope]) -> Expansion | None:
    total = Expansion.of([])
    for slope in members:
        if not (slope.expansion and slope.term.kernel.is_convolution):
            return None
        if not (outer := slopes.expansion(slope.term.outer, True)):
            return None
        total += outer * slope.expansion
    return total


class Preconditioner:
    """Bounds |[Z]| ≤ V, and |I − [Z](I − K)| ≤ near + V·(the remaining couplings), by entries."""

    def __init__(self, slopes: Slopes, resolvent: Resolvent) -> None:
        self._form = form = slopes.form
        size, rows, groups = form.size, resolvent.rows, group_slopes(slopes)
        models = Models(form.gamma, _KERNEL_ACCURACY * slopes.effort)
        grouped = {k for group in groups for k in group.members}
        self.couplings = [slopes.coupling(s) for k, s in enumerate(slopes.all) if k not in grouped]
        split = []
        for group in groups:
            shift = sum(resolvent.shifts[k] for k in group.members)
            deviation = _deviation(group, shift, slopes.effort)
            model = convolution_of(group.term.kernel).model(models)
            left_out = model.remainder * (deviation + abs(shift))
            self.couplings += group.drifts
            self.couplings.append(
                Coupling(group.term.row, group.column, left_out, group.term.kernel.order)
            )
            split.append((group, shift, deviation))

        polys = [z for row in rows for z in row] + [
            convolution_of(g.term.kernel).model(models).poly for g in groups
        ]
        bits = 2 * max(excess_bits(absolute_sum(poly.coeffs())) for poly in polys) + 2 * BOUND_BITS
        near = [[arb_mat(1, _CELLS + 1) for _ in range(size)] for _ in range(size)]
        defect = [[arb_poly([int(i == j)]) for j in range(size)] for i in range(size)]
        with working_precision(bits):
            tables = Tables(form.gamma, models)
            for i, row in enumerate(rows):
                defect[i] = [one - z for one, z in zip(defect[i], row, strict=True)]
                for group, shift, deviation in split:
                    kernel, z = group.term.kernel, row[group.term.row]
                    smoothed = convolution_of(kernel).integral(tables, z, Fraction(0), 0)
                    smoothed = smoothed.left_shift(tables.steps(kernel.order))
                    defect[i][group.column] += smoothed * shift
                    if not deviation.is_zero():
                        near[i][group.column] += _variations(smoothed, form) * deviation
                near[i] = [
                    extra + _variations(rho, form)
                    for extra, rho in zip(near[i], defect[i], strict=True)
                ]
        self._starts = arb_mat([[0, 0, *(x**form.gamma for x in _ENDS[1:-1])]])
        self._near = arb_mat([line.entries() for row in near for line in row])
        self._spread = arb_mat([_variations(z, form).entries() for row in rows for z in row])

    def norms(self, rate: arb) -> tuple[arb_mat, arb_mat]:
        """Return V and `near` in the norm with weight exp(−rate·T)."""
        exponents = (self._starts * -rate).entries()
        weights = arb_mat(_CELLS + 1, 1, [exponent.exp() for exponent in exponents])
        size = self._form.size
        spread, near = ((table * weights).entries() for table in (self._spread, self._near))
        return arb_mat(size, size, spread), arb_mat(size, size, near)


def _deviation(group: Group, shift: Ball, effort: int) -> arb:
    expansion = group.expansion and group.expansion + Expansion.of([-shift])
    return sup_of(lambda side: group.diagonal(side) - shift, expansion, effort)


def _variations(poly: Poly, form: NormalForm) -> arb_mat:
    """Return a row of bounds: on |W(0)|, then on ∫ |W'| over each cell, by Cauchy–Schwarz.

    A common weight w puts (T/S)^w in the convolution. That is at most 2^w for S ≥ T/2, and the
    rest of the integral is at most 2^w·sup |T·W'(T)|/(1 − w), which joins the first entry.
    """
    if not poly.length():
        return arb_mat(1, _CELLS + 1)
    bits = 2 * excess_bits(absolute_sum(poly.coeffs())) + BOUND_BITS
    limits.require_memory(16 * poly.length(), bits, "The resolvent")
    spend(limits.product_work(_CELLS * poly.length(), bits))
    with working_precision(bits):
        slopes = [arb_poly(part).derivative() for part in parts(poly.coeffs())]
        energy = sum((slope * slope for slope in slopes), arb_poly()).integral()
        weight = form.common_weight
        steepest = sup_bound(poly.derivative().left_shift(1), BOUND_BITS) if weight else arb(0)
        cells = zip(pairwise(map(energy, _ENDS)), _WIDTHS, strict=True)
        squares = [magnitude((after - before) * width) for (before, after), width in cells]
    with working_precision(BOUND_BITS):
        start, growth = magnitude(poly[0]), arb(2) ** ball(weight)
        start += growth * steepest / ball(form.gamma * (1 - weight))
        return arb_mat([[start, *(growth * square.sqrt() for square in squares)]])


def _drift(slopes: Slopes, slope: Slope) -> list[Coupling] | None:
    """Bound the third part: if |∂c/∂T| ≤ H·T^(θ−1), then |c(T, S) − c(S, S)| ≤ H (T − S)^θ/θ.

    None means that the term cannot be split.
    """
    term = slope.term
    if term.modulation is None or not term.is_bounded:
        return None
    rate = derivative(term.modulation, T) + derivative(term.modulation, GAP)
    if rate == ZERO:
        return []
    try:
        p, q, mixed = factor_mixed(rate)
        theta = min(p + 1, Fraction(1))
        if theta <= 0 or q < 0 or any(slopes.form.gamma % n for n in mixed.lattices):
            return None
        bound = slopes.sup_on_triangle(part_on_triangle(mixed, slopes.form.gamma)) / ball(theta)
    except (Unbounded, InputError):
        return None
    size = bound * slope.sup * slopes.convolution_sup(term)
    return [Coupling(term.row, slope.column, magnitude(size), term.kernel.order + theta)]
