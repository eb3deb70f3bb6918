"""Move an integrand off the branch point at which it starts, as y^(3/2) does where y(0) = 0.

Write each unknown that matters as y = c + T^p·u, with c = y(0), and add the equation of u. The
roots then act on u, and the certificate proves that u avoids their cuts.

No solution is lost. If every continuous solution has this form with a continuous u, the equations
show that it has it with the least power of T among their terms. So p is raised from 0, step by
step, until it stays. If it never does, as for y' = sqrt(y), solutions may branch: none is chosen.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from flint import arb

from abeltau.algebra.calculus import rebuild, substitute
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.endpoint import UNIT, Factor, Z, factor_out, factor_out_all
from abeltau.algebra.evaluation import Singular, constant_value
from abeltau.algebra.expression import ONE, ZERO, Expr, Power, Product, Sum, Symbol, add, walk
from abeltau.algebra.selections import selections_in
from abeltau.balls.numbers import power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError
from abeltau.form.coordinates import S, T
from abeltau.form.delays import Delay
from abeltau.form.lattice import lattice_of
from abeltau.form.normal_form import NormalForm, Term, unknown_symbol
from abeltau.form.switching import STARTS_AT_KINK, kinked, reason_for_pieces
from abeltau.problem.switches import is_modulus
from abeltau.reduction.lowering.quantities import by_quantity

# Rounds of raising the powers, and the highest power. More would settle longer chains of unknowns,
# and take longer to refuse an equation whose powers rise for ever.
_MOST_STEPS = 24
_HIGHEST_POWER = 200
# Functions must be bounded within 2^(−this) of the start. More admits a singularity closer to it.
_NEAR_BITS = 1000
_SMALL = Symbol("small root")


def with_leading_powers(form: NormalForm) -> NormalForm:
    """Return an equivalent form in which no root of an unknown starts at 0, or the form itself."""
    if any(form.weights) or not any(_roots(term) for term in form.terms):
        return form
    if any(term.gain <= 0 for term in form.terms):
        return form  # The forcing alone does not tell y(0).
    try:
        starts = [g.value_at_zero() for g in form.forcing]
    except ZeroDivisionError:
        return form
    for delay in form.delays:
        starts[delay.row] = starts[delay.column]
    at_start = {Z: ZERO} | {unknown_symbol(j): c for j, c in enumerate(starts)}
    branching = {
        term: roots
        for term in form.terms
        if (roots := [root for root in _roots(term) if _vanishes(root.base, at_start)])
    }
    moduli = (r for roots in branching.values() for r in roots if is_modulus(r))
    if not form.is_complex and any(root.exponent * 2 >= 1 for root in moduli):
        return with_leading_powers(replace(kinked(form), lattice=STARTS_AT_KINK))
    if not branching:
        return form
    is_tame = all(_is_tame(term, branching.get(term, []), at_start) for term in form.terms)
    shift = _Shift(form, starts, {j for term in branching for j in term.arguments})
    if not (is_tame and shift.settles()):
        raise _not_pushed_off(next(iter(branching.values()))[0])
    terms = [shift.within(term) if term in branching else term for term in form.terms]
    forcing = [*form.forcing, *map(shift.forcing, shift.new)]
    terms += (term for j in shift.new for term in shift.terms(j))
    return replace(
        form,
        forcing=tuple(forcing),
        terms=tuple(terms),
        delays=(*form.delays, *shift.delays()),
        weights=(Fraction(0),) * len(forcing),
        lattice=lattice_of(forcing, terms) if _is_smooth(form) else form.lattice,
    )


class _Shift:
    """The substitution y_j = c_j + T^p_j·u, for some unknowns and all on which they depend.

    An unknown y_j(qT) is then c_j + (qT)^p_j·u(qT). One with a history is left as it is.
    """

    def __init__(self, form: NormalForm, starts: list[Expr], wanted: set[int]) -> None:
        self._form, self._starts = form, starts
        self._delays = {delay.row: delay for delay in form.delays if delay.fixes_start}
        delayed = {delay.row for delay in form.delays if not delay.fixes_start}
        pending = sorted(wanted - delayed)
        for j in pending:
            used = {k for t in form.terms if t.row == j for k in (t.column, *t.arguments)}
            used |= {self._delays[j].column} if j in self._delays else set()
            pending += sorted(k for k in used if k is not None and k not in {*pending, *delayed})
        self.new = {j: form.size + k for k, j in enumerate(pending)}
        self._powers = dict.fromkeys(pending, Fraction(0))

    def settles(self) -> bool:
        for _ in range(_MOST_STEPS):
            excess = {j: min(self._gains(j), default=Fraction(0)) for j in self.new}
            if not any(excess.values()):
                return all(power > 0 for power in self._powers.values())
            self._powers = {j: power + excess[j] for j, power in self._powers.items()}
            self._powers |= {j: self._powers[d.column] for j, d in self._shifted_delays().items()}
            if max(self._powers.values()) > _HIGHEST_POWER:
                break
        return False

    def _shifted_delays(self) -> dict[int, Delay]:
        return {j: delay for j, delay in self._delays.items() if j in self.new}

    def delays(self) -> Iterator[Delay]:
        for j, delay in self._shifted_delays().items():
            yield replace(delay, row=self.new[j], column=self.new[delay.column])

    def _gains(self, j: int) -> Iterator[Fraction]:
        if (g := self.forcing(j)).regular != ZERO:
            yield g.power
        yield from (term.gain for term in self.terms(j))

    def forcing(self, j: int) -> Factor:
        if j in self._delays:
            return self._form.forcing[j]
        rest = _as_function(self._form.forcing[j], T) - self._starts[j]
        return factor_out(rest / T ** self._powers[j], T, sharp=True)

    def within(self, term: Term) -> Term:
        return replace(term, column=None, inner=factor_out(self._integrand(term), S, sharp=True))

    def terms(self, j: int) -> Iterator[Term]:
        """Yield the terms of u_j. Those with one kernel are added first, since they may cancel."""
        integrands: dict[Term, list[Expr]] = defaultdict(list)
        for term in self._form.terms:
            if term.row == j and term.outer.regular != ZERO:
                outer = _as_function(term.outer, T) / T ** self._powers[j]
                template = replace(term, row=self.new[j], column=None, inner=UNIT, place=None)
                template = replace(
                    template, outer=factor_out(outer, T, sharp=True), modulation=None
                )
                integrands[template].append(self._integrand(term))
        for template, parts in integrands.items():
            for f in _source_and_rest(add(parts)):
                if f != ZERO:
                    yield replace(template, inner=_for_every_value(f))

    def _integrand(self, term: Term) -> Expr:
        f = _as_function(term.inner, S)
        times = {j: delay.earlier(S) for j, delay in self._delays.items()}
        values = {
            unknown_symbol(j): self._starts[j]
            + times.get(j, S) ** self._powers[j] * unknown_symbol(new)
            for j, new in self.new.items()
        }
        return substitute(f if term.column is None else f * unknown_symbol(term.column), values)


def _is_smooth(form: NormalForm) -> bool:
    return reason_for_pieces(form.forcing, form.terms, form.delays) is None


def _source_and_rest(f: Expr) -> list[Expr]:
    """Part f from its value at the start. The rest then has a gain, which stability needs."""
    source, rest = [], []
    for part, coefficient in by_quantity(f).items():
        try:
            start = ONE if part == ONE else substitute(part, {S: ZERO})
        except ZeroDivisionError:
            start = ZERO
        start = ZERO if start.symbols else start
        source.append(coefficient * start)
        rest.append(coefficient * (part - start))
    return [add(source), add(rest)]


def _as_function(factor: Factor, x: Symbol) -> Expr:
    return x**factor.power * substitute(factor.regular, {Z: x ** Fraction(1, factor.lattice)})


def _roots(term: Term) -> list[Power]:
    """Return the fractional powers of unknowns. Those of a kink are left to the mesh."""
    return [
        node
        for node in (walk(term.inner.regular) if term.arguments else ())
        if isinstance(node, Power)
        and node.exponent.denominator > 1
        and node.symbols - {Z}
        and not (node.exponent > 1 and selections_in(node))
    ]


def _is_tame(term: Term, roots: list[Power], at_start: dict[Symbol, Expr]) -> bool:
    """Prove that each function of an unknown, and its argument, is bounded near the start.

    Otherwise the power of a term would depend on u, as in exp(−y/t), or need a lower bound on it.
    """

    small = {root for root in roots if root.exponent > 0}

    def without_roots(node: Expr) -> Expr:
        return _SMALL if node in small else rebuild(node, without_roots)

    functions = [
        node
        for node in walk(term.inner.regular)
        if node.children()
        and not isinstance(node, Sum | Product)
        and node.symbols - {Z}
        and node.symbols <= at_start.keys()
    ]
    parts = {part for node in functions for part in (node, *node.children())}
    with working_precision(BOUND_BITS):
        near = power_of_two(-_NEAR_BITS)
        boxes = {x: widened(constant_value(c), near) for x, c in at_start.items()}
        boxes |= {Z: arb(0).union(near), _SMALL: arb(0, near)}
        try:
            for part in parts:
                if part.symbols <= at_start.keys():  # A quotient's numerator has its own symbol.
                    enclose(without_roots(part), boxes)
        except Singular:
            return False
    return True


def _for_every_value(f: Expr) -> Factor:
    """Split off a power of S. Growth is measured at one u, which shows only one side of a kink."""
    factor = factor_out(f, S, sharp=True)
    if all(node.test.symbols <= {S} for node in selections_in(f)):
        return factor
    [power], [lattice], regular = factor_out_all(f, [S], sharp=True)
    return Factor(power, lattice, regular) if power < factor.power else factor


def _vanishes(expr: Expr, at_start: dict[Symbol, Expr]) -> bool:
    try:
        return substitute(expr, at_start) == ZERO
    except ZeroDivisionError:
        return False


def _not_pushed_off(root: Power) -> CertificationError:
    message = (
        "this power starts at its branch point, and no other term is proved to outweigh it there. "
        "Such an equation may have many solutions, so none is certified. An initial value off the "
        "branch point would work, but poses another problem."
    )
    return CertificationError(root.place.explain(message) if root.place else message.capitalize())
