"""Assemble second-kind equations into the normal form: terms, weights and γ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import UNIT, Factor, factor_out
from abeltau.algebra.evaluation import is_real
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Power,
    Symbol,
    add,
    place_of,
    refusal,
    walk,
)
from abeltau.algebra.selections import Switch
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.delays import ConstantDelay, Delay, ProportionalDelay
from abeltau.form.kernels import General, convolution
from abeltau.form.lattice import lattice_of
from abeltau.form.normal_form import (
    NormalForm,
    Term,
    all_regular_parts,
    common_weight,
    unknown_symbol,
)
from abeltau.form.switching import reason_for_pieces
from abeltau.language.tree import Place
from abeltau.problem.constants import complex_modulus
from abeltau.quoting import brief
from abeltau.reduction.admissibility.convergence import (
    not_integrable,
    require_integrable,
    require_no_cancelled_divergence,
)
from abeltau.reduction.kernel_splitting import (
    Shape,
    factor_mixed,
    is_plain,
    outer_variable_in_f,
)
from abeltau.reduction.logarithms import split_with_logarithms, with_logarithm
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.quantities import Delayed, Integration, by_quantity
from abeltau.reduction.margins import usable_weight, with_gentle_slope


@dataclass
class Row:
    """One unknown as forcing + integrals + corrections.

    For the initial conditions to hold, each of `integrals` must vanish faster than T^flatness.
    The corrections do so as a whole, by construction. The `guards` are integrands that must be
    analytic along the solution, although the division by a coefficient may have cancelled them.
    """

    forcing: Expr
    integrals: list[Integration] = field(default_factory=list)
    corrections: list[Integration] = field(default_factory=list)
    flatness: int | None = None
    guards: list[Integration] = field(default_factory=list)
    delay: tuple[Symbol, Delayed] | None = None  # the unknown of which this one is an earlier value


def assemble(lowering: Lowering, rows: dict[Symbol, Row]) -> NormalForm:
    builder = _TermBuilder({symbol: j for j, symbol in enumerate(rows)})
    forcing = [factor_out(row.forcing, T) for row in rows.values()]
    for g, row in zip(forcing, rows.values(), strict=True):
        if g.power <= -1:
            poles = (
                n
                for n in walk(row.forcing)
                if isinstance(n, Power) and n.exponent < 0 and n.symbols
            )
            raise not_integrable(next((pole.place for pole in poles), None))
    terms, flat = [], []
    for i, row in enumerate(rows.values()):
        terms += (own := list(builder.terms(i, row.integrals)))
        terms += builder.terms(i, row.corrections)
        terms += [builder.guard(i, guard) for guard in row.guards]
        flat += [(term, row.flatness) for term in own if row.flatness is not None]
    delays = tuple(_delays(rows))
    proportional = [delay for delay in delays if delay.fixes_start]
    weights = _weights(forcing, terms, proportional)
    require_integrable(lowering.quantities, dict(zip(rows, weights, strict=True)))
    for term, flatness in flat:
        if term.gain - _weight_of(term, weights) <= flatness:
            raise refusal(
                "the data are too singular at the left end for the initial conditions to hold. "
                "Check them. Its integral equation may have a solution, but not one that meets "
                "these conditions.",
                term.place,
            )
    if any(weights):
        for auxiliary in range(len(lowering.problem.unknowns), len(rows)):
            if all(auxiliary != delay.column for delay in proportional):
                _inherit_weight(auxiliary, terms, weights)
        length = lowering.length
        forcing = [g.times(length**w, w) for g, w in zip(forcing, weights, strict=True)]
        terms = [_weighted(term, weights, length) for term in terms]
        terms = list(_with_weighted_delays(terms, delays, weights))
    regular = all_regular_parts(forcing, terms)
    for node in (node for part in regular for node in walk(part)):
        # A test such as sqrt(−s) shows its factor i only once the power of S is split off.
        if isinstance(node, Switch) and not is_real(node.test):
            raise complex_modulus(node.place)
    is_complex = not all(map(is_real, regular))
    if is_complex and lowering.arithmetic.modulus_place:
        raise complex_modulus(lowering.arithmetic.modulus_place)
    return NormalForm(
        names=tuple(lowering.problem.unknowns),
        forcing=tuple(forcing),
        terms=tuple(terms),
        lattice=reason_for_pieces(forcing, terms, delays) or lattice_of(forcing, terms),
        weights=tuple(weights),
        left=lowering.left,
        length=lowering.length,
        is_complex=is_complex,
        delays=delays,
    )


def _delays(rows: dict[Symbol, Row]) -> Iterator[Delay]:
    for i, row in enumerate(rows.values()):
        if row.delay:
            source, delayed = row.delay
            if delayed.lag == ZERO:
                yield ProportionalDelay(i, list(rows).index(source), delayed.place, delayed.ratio)
            else:
                yield ConstantDelay(i, list(rows).index(source), delayed.place, delayed.lag)


def _with_weighted_delays(
    terms: list[Term], delays: Sequence[Delay], weights: list[Fraction]
) -> Iterator[Term]:
    """The delay takes T^w·y at qT, which is q^w times T^w·y(qT). So its users divide by q^w."""
    factors: dict[int | None, Expr] = {}
    for delay in (delay for delay in delays if weights[delay.column]):
        if not delay.fixes_start:
            raise refusal(
                "an unknown that is unbounded at the left end cannot be delayed: it would then "
                "be unbounded inside the interval.",
                delay.place,
            )
        factors[delay.row] = delay.earlier(ONE) ** -weights[delay.column]
    for term in terms:
        factor = factors.get(term.column)
        yield replace(term, inner=term.inner.times(factor, Fraction(0))) if factor else term


class _TermBuilder:
    def __init__(self, columns: dict[Symbol, int]) -> None:
        self._columns: dict[Expr, int] = dict(columns.items())
        self._renamed = {symbol: unknown_symbol(j) for symbol, j in columns.items()}
        self._split_kernel, self._template = cache(split_with_logarithms), cache(_template)

    def terms(self, row: int, integrals: list[Integration]) -> Iterator[Term]:
        """Collect the integrals by the shape of their kernels."""
        shapes: dict[Shape, dict[Expr, list[Expr]]] = {}
        places: dict[Shape, Place | None] = {}
        for integral in integrals:
            for part, kernel in by_quantity(integral.integrand).items():
                if not part.symbols.isdisjoint([T, GAP]):
                    raise outer_variable_in_f(integral.place)
                for shape, inner in self._split_kernel(kernel):
                    shapes.setdefault(shape, {}).setdefault(part, []).append(inner)
                    places.setdefault(shape, integral.place)
        if len(integrals) > 1:
            require_no_cancelled_divergence(integrals, self._split_kernel)
        for shape, parts in shapes.items():
            for column, f in self._integrands({part: add(each) for part, each in parts.items()}):
                template = with_logarithm(self._template(shape, places[shape]), shape)
                own = factor_out(f, S, sharp=template.outer.power + template.inner.power < 0)
                own = own.times(ONE, template.inner.power)
                yield with_gentle_slope(replace(template, row=row, column=column, inner=own))

    def guard(self, row: int, guard: Integration) -> Term:
        """Return 0·∫ f, which changes no equation, but has the certificate prove f analytic."""
        f = replace(factor_out(substitute(guard.integrand, self._renamed), S), power=Fraction(0))
        zero = replace(UNIT, regular=ZERO)
        return Term(row, None, zero, convolution(Fraction(1)), f, None, guard.place)

    def _integrands(self, parts: dict[Expr, Expr]) -> list[tuple[int | None, Expr]]:
        parts = {part: inner for part, inner in parts.items() if inner != ZERO}
        if all(part == ONE or part in self._columns for part in parts):
            return [(self._columns.get(part), inner) for part, inner in parts.items()]
        # Linear and constant parts stay inside f, where they can cancel the nonlinear ones.
        source = [(None, parts.pop(ONE))] if parts.get(ONE, ONE).symbols else []
        f = add(inner * part for part, inner in parts.items())
        return [*source, (None, substitute(f, self._renamed))]


def _template(shape: Shape, place: Place | None) -> Term:
    """Return the term with this kernel and f = 1."""
    outer, gap = factor_out(shape.outer, T), factor_out(shape.gap, GAP)
    order, gap = gap.power + 1, replace(gap, power=Fraction(0))
    if order <= 0:
        raise refusal(
            f"the kernel has the factor (t-s)^({brief(order - 1)}), so its order {brief(order)} "
            "is not positive. The integral diverges unless the rest vanishes at s = t; if it does, "
            "take that power of t - s out of it.",
            place_of(shape.gap) or place,
        )
    if shape.mixed == ONE:
        return Term(0, None, outer, convolution(order, gap), UNIT, shape.outer, place)
    if gap.lattice > 1:
        raise refusal(
            "this kernel mixes a function of a fractional power of t - s with a factor in t and s "
            "that does not separate. Write it as a sum of products a(t) k(t-s) b(s).",
            place,
        )
    p, q, mixed = factor_mixed(shape.mixed, gap)
    smooth = gap == UNIT and q == 0 and is_plain(shape.mixed)
    modulation = shape.outer * shape.mixed if smooth else None
    kernel = General(order, mixed)
    return Term(0, None, outer.times(ONE, p), kernel, UNIT.times(ONE, q), modulation, place)


def _weight_of(term: Term, weights: list[Fraction]) -> Fraction:
    return Fraction(0) if term.column is None else weights[term.column]


def _weights(forcing: list[Factor], terms: list[Term], proportional: list[Delay]) -> list[Fraction]:
    """Return the least w ≥ 0 for which the equations map bounded T^w·y to bounded T^w·y."""
    weights = [max(Fraction(0), usable_weight(-g.power, g)) for g in forcing]
    for _ in range(len(forcing) + 1):
        raised = None
        for delay in proportional:
            weights[delay.row] = weights[delay.column]
        for term in terms:
            if (needed := _weight_of(term, weights) - term.gain) > weights[term.row]:
                causes = term.outer, term.inner, *term.kernel.factors
                weights[term.row], raised = usable_weight(needed, *causes), term
        if raised is None:
            break
    else:
        raise refusal(
            "this kernel is too singular at the left end: each integration makes the solution more "
            "singular. Check the kernel; starting the interval right of its pole would pose "
            "another problem.",
            raised.place if raised else None,
        )
    for term in terms:
        if term.inner.power - _weight_of(term, weights) <= -1:
            raise not_integrable(term.place)
        if any(weights[j] for j in term.arguments):
            raise refusal(
                "a nonlinear term cannot take an unknown that is unbounded at the left end. "
                "Substitute y = z/t^w, so that the new unknown z is bounded.",
                term.place,
            )
        if _weight_of(term, weights) - term.gain >= 1:
            raise not_integrable(term.place)
    return weights


def _inherit_weight(j: int, terms: list[Term], weights: list[Fraction]) -> None:
    """Give an unknown the weight of those in its integrals, if its own users allow that.

    With less, an integral would spend its order on the weight, and the stability bound needs it.
    """
    weight = max([weights[j], *(_weight_of(term, weights) for term in terms if term.row == j)])
    users = [term for term in terms if term.column == j or j in term.arguments]
    if all(
        term.column == j
        and weight < term.inner.power + 1
        and (term.row == j or weight - term.gain <= weights[term.row])
        for term in users
    ):
        weights[j] = weight


def _weighted(term: Term, weights: list[Fraction], length: Expr) -> Term:
    outer, inner = weights[term.row], -_weight_of(term, weights)
    if not outer and not inner:
        return term
    scale = length**outer * T ** (outer - common_weight(weights))
    return replace(
        term,
        outer=term.outer.times(length**outer, outer),
        inner=term.inner.times(length**inner, inner),
        modulation=term.modulation * scale if term.modulation else None,
    )
