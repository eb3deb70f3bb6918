"""Choose the interval that the cells halve, so that known switches fall on their ends.

A switch inside a cell makes the mesh close in on it from both sides. If the interval is lengthened
to 2^m spacings of the switches, each lies on a node, and the pieces stop at the problem's end.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ONE, ZERO, Expr, Rational, terms_of
from abeltau.algebra.selections import Sampled, Selection, selections_in
from abeltau.balls.numbers import to_fraction
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import as_frame
from abeltau.proof.approximation import Reduced
from abeltau.proof.mesh.branches import straight_test
from abeltau.reduction.variables.formulas import formula
from abeltau.search.pieces.breaks import switching_data

# A switch is taken to be on a grid within this share of the interval, as the times of an array of
# floats are. More admit coarser rounding, and find grids that are not there.
_ROUNDING = Fraction(1, 2**40)
_FINEST = 2**16  # Steps up to the first switch. More find finer grids, and more by chance.
# The pieces at a switch off the grid, and for each halving of the grid at one that is on it.
# Empirical: a larger ratio refines the grid for the sake of fewer switches.
_OFF_THE_GRID, _PER_HALVING = 24, 1.5
_CANDIDATES = 24  # Refinements that are weighed. More serve odder data, and take longer.


@dataclass(frozen=True)
class Frame:
    """The equations on an interval of which the problem's takes up T ≤ end."""

    reduced: Reduced
    end: Fraction = Fraction(1)


def aligned_frame(own: Reduced) -> Frame:
    """Return a longer frame if that helps and can be reduced, and else the problem's own."""
    form = own.form
    if form.chart or not (places := _places(form)):
        return Frame(own)
    unit, multiples = max(places.items(), key=lambda item: len(item[1]))
    size = to_fraction(approximate(unit).mid())
    spacing = _spacing(multiples, _ROUNDING / size)
    stretch = unit * (spacing * (1 << (math.ceil(1 / (spacing * size)) - 1).bit_length()))
    if not approximate(stretch - 1) > 0:
        return Frame(own)
    ends = own.problem.interval[0], formula(form.left + form.length * stretch)
    try:
        longer = Reduced(as_frame(own.problem, ends))
        if longer.form.length != form.length * stretch or _kind(longer.form) != _kind(form):
            return Frame(own)
    except InputError:  # Beyond the problem's end, the data may have a pole.
        return Frame(own)
    end = ONE / stretch
    if isinstance(end, Rational):
        return Frame(longer, end.value)
    return Frame(longer, to_fraction(approximate(end).upper()) * (1 + _ROUNDING / 3))


def _kind(form: NormalForm) -> object:
    """What comes after the end, such as a longer delay or the root of a negative, may change it."""
    shape = form.size, len(form.terms), len(form.sides), form.weights
    return shape, form.chart, form.is_complex, form.is_linear


def _places(form: NormalForm) -> dict[Expr, list[Fraction]]:
    """Return the T in (0, 1) of the known switches, as multiples of a few positive numbers."""
    outside, inside = (
        [node for expr in data.exprs for node in selections_in(expr)]
        for data in switching_data(form)
    )
    if any(isinstance(node, Sampled) and node.order for node in outside):
        return {}  # At the problem's end, a slope of samples must stay the one from the left.
    places: dict[Expr, list[Fraction]] = defaultdict(list)
    found = [group for node in dict.fromkeys(outside + inside) for group in _places_of(node)]
    for scale, multiples in sorted(found, key=lambda group: -len(group[1])):
        if len(terms := terms_of(scale)) == 1:
            [(unit, factor)] = terms.items()
            if (size := approximate(unit)) > 0:
                most = 1 / to_fraction(size.mid())
                places[unit] += sorted(x for m in multiples if 0 < (x := m * factor) < most)
    return {unit: multiples for unit, multiples in places.items() if multiples}


def _places_of(node: Selection) -> Iterator[tuple[Expr, list[Fraction]]]:
    constant, slope = straight_test(node) or (ZERO, ZERO)
    if slope == ZERO:
        return
    if not isinstance(node, Sampled):
        yield -constant / slope, [Fraction(1)]
    elif isinstance(constant, Rational):
        yield ONE / slope, [bend - constant.value for bend in node.polyline.bends]


def _spacing(places: list[Fraction], rounding: Fraction) -> Fraction:
    """Return the step of the grid that promises the fewest pieces. Its halves lie on nodes too."""
    first = places[0]
    if abs((plain := first.limit_denominator(_FINEST * 16)) - first) < rounding * first:
        first = plain
    needs: Counter[int] = Counter()
    for place in places:
        ratio = (place / first).limit_denominator(_FINEST)
        if abs(ratio * first - place) <= rounding:
            needs[ratio.denominator // (ratio.denominator & -ratio.denominator)] += 1

    def cost(parts: int) -> float:
        served = sum(count for need, count in needs.items() if parts % need == 0)
        return served * (_PER_HALVING * math.log2(parts) - _OFF_THE_GRID)

    parts = 1
    for need, _ in needs.most_common(_CANDIDATES):
        parts = min(parts, math.lcm(parts, need), key=cost)
    return first / parts
