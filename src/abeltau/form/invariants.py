"""What the proofs assume of a normal form, checked on the form itself.

The reductions refuse a problem that would break any of this, so a failure here is a fault in them.
That the data are holomorphic is no invariant: each bound proves it on its own boxes.
"""

from collections.abc import Iterator

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import ZERO, Call, Expr, Removable, Symbol, walk
from abeltau.algebra.functions import FUNCTIONS
from abeltau.algebra.selections import Switch, multiple_of
from abeltau.algebra.zeros import has_false_quotient
from abeltau.errors import BrokenInvariant
from abeltau.form.coordinates import COORDINATES
from abeltau.form.delays import Delay
from abeltau.form.lattice import all_powers, root_steps, steps
from abeltau.form.normal_form import NormalForm, Term, all_lattices, unknown_symbol


def require_well_formed(form: NormalForm) -> None:
    """Raise BrokenInvariant unless the form is a system that maps C[0, 1] to itself.

    Every proof needs this. It does not look at γ.
    """
    _require(0 < len(form.names) <= form.size == len(form.weights), "its sizes do not agree")
    _require(all(0 <= weight < 1 for weight in form.weights), "a weight is outside [0, 1)")
    _require(all(g.power >= 0 for g in form.forcing), "a forcing term is unbounded")
    _require(
        all(n >= 1 for n in all_lattices(form.forcing, form.terms)), "a root has no positive index"
    )
    _require(
        all(not end.symbols and is_real(end) for end in (form.left, form.length))
        and approximate(form.length) > 0,
        "its interval is not a real one of positive length",
    )
    unknowns = frozenset(map(unknown_symbol, range(form.size)))
    for expr, allowed in set(_regular_parts(form, unknowns)):
        _require(expr.symbols <= allowed, "a function depends on a variable that it may not")
        _require(
            all(
                node.name in FUNCTIONS
                for node in walk(expr)
                if isinstance(node, Call) and node.arguments
            ),
            "a function is not in the table",
        )
        _require(not has_false_quotient(expr), "the numerator of a quotient does not vanish")
        _require(form.is_complex or is_real(expr), "a real problem holds a complex constant")
    for term in form.terms:
        _require_term(form, term)
    for delay in form.delays:
        _require_delay(form, delay)
    if form.sides:
        _require_sides(form)


def require_on_lattice(form: NormalForm) -> None:
    """Raise BrokenInvariant unless all data are functions of x = T^(1/γ), as a Müntz proof needs.

    The weights need not be on the lattice: they are already part of each term's powers.
    """
    _require(form.gamma >= 1, "γ is not positive")
    _require(not form.sides, "it is implicit")
    _require(all(delay.fixes_start for delay in form.delays), "it has a delay with a history")
    for power in set(all_powers(form.forcing, form.terms)):
        steps(power, form.gamma)
    for lattice in all_lattices(form.forcing, form.terms):
        root_steps(lattice, form.gamma)


def _require_term(form: NormalForm, term: Term) -> None:
    rows = range(form.size)
    _require(term.row in rows and term.column in (None, *rows), "a term names no unknown")
    for fault in term.kernel.faults():
        raise BrokenInvariant(fault)
    _require(term.inner.power > -1, "an integrand is not integrable at the left end")
    _require(term.gain >= 0, "an integral is unbounded at the left end")
    _require(
        all(form.weights[j] == 0 for j in term.arguments),
        "a nonlinear term takes a weighted unknown",
    )
    _require(
        term.modulation is None or term.modulation.symbols <= COORDINATES,
        "a kernel depends on an unknown",
    )


def _require_sides(form: NormalForm) -> None:
    rows = {side.row for side in form.sides}
    _require(
        len(rows) == len(form.sides) and rows <= set(range(form.size)),
        "a side has no row of its own",
    )
    _require(
        not any(form.weights)
        and all(term.gain > 0 for term in form.terms)
        and all(side.left.power >= 0 for side in form.sides),
        "implicit equations are singular at the left end",
    )
    _require(
        not any(delay.row in form.tied or delay.column in rows for delay in form.delays),
        "an implicit equation is delayed",
    )


def _require_delay(form: NormalForm, delay: Delay) -> None:
    row, rows = delay.row, [other.row for other in form.delays]
    _require(
        len(form.names) <= row < form.size and rows.count(row) == 1,
        "a delay has no row of its own",
    )
    _require(
        delay.column in range(form.size) and delay.column not in rows, "a delay names no unknown"
    )
    _require(
        form.forcing[row].regular == ZERO and all(term.row != row for term in form.terms),
        "a delayed unknown has another equation",
    )
    for fault in delay.faults():
        raise BrokenInvariant(fault)
    _require(form.weights[row] == form.weights[delay.column], "a delay has a weight of its own")
    if delay.fixes_start:
        return
    _require(not form.weights[row], "a delay has a weight")
    for term in form.terms:
        if row in term.columns:
            start = delay.earlier(Z**term.inner.lattice)
            _require(
                term.column is None and _is_masked(term.inner.regular, unknown_symbol(row), start),
                "a delayed unknown is used before its delay has passed",
            )


def _is_masked(expr: Expr, symbol: Symbol, test: Expr) -> bool:
    """Say whether the expression holds the symbol only in branches where test ≥ 0."""
    if symbol not in expr.symbols:
        return True
    if isinstance(expr, Switch) and (factor := multiple_of(expr.test, test)):
        return _is_masked(expr.below if factor > 0 else expr.above, symbol, test)
    if isinstance(expr, Removable) and expr.argument == Z:
        return _is_masked(expr.numerator, symbol, substitute(test, {Z: expr.bound}))
    return expr != symbol and all(_is_masked(child, symbol, test) for child in expr.children())


def _regular_parts(
    form: NormalForm, unknowns: frozenset[Symbol]
) -> Iterator[tuple[Expr, frozenset[Symbol]]]:
    """Yield each function with the symbols that it may hold."""
    known, on_square = frozenset([Z]), frozenset([Z, V])
    in_integrand = known | unknowns
    yield from ((g.regular, known) for g in form.forcing)
    yield from ((side.left.regular, in_integrand) for side in form.sides)
    for term in form.terms:
        yield term.outer.regular, known
        yield term.inner.regular, in_integrand if term.column is None else known
        yield from ((p.regular, known if p.of_gap else on_square) for p in term.kernel.parts)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise BrokenInvariant(fault)
