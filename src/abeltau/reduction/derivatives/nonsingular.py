"""The derivatives of Caputo–Fabrizio and Atangana–Baleanu, whose kernels K have K(0) = 1.

With g = f − f(0), integration by parts gives V = ∫ K(t − s) f'(s) ds/(1 − a) as

    V = (g + ∫ K'(t − s) g(s) ds)/(1 − a),   and then   (1 − a)·V + a·I^c V = g,

where c is 1 for the first and a for the second. So no derivative is left, and the initial value
is not imposed but must follow from the equation.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.calculus import rebuild, substitute
from abeltau.algebra.endpoint import Z
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import (
    ZERO,
    Expr,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    lift,
    refusal,
    summands,
)
from abeltau.algebra.functions import call
from abeltau.algebra.selections import Switch
from abeltau.algebra.zeros import vanishes
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.normal_form import NormalForm
from abeltau.language import tree
from abeltau.language.tree import Place
from abeltau.language.writing.printer import to_text
from abeltau.problem.switches import either, gated
from abeltau.reduction.lowering.quantities import Quantities, by_quantity

_NAMES = {"CF": "Caputo-Fabrizio", "ABC": "Atangana-Baleanu"}


@dataclass(frozen=True)
class Memory:
    """One such derivative of a function that has risen by `rise` since the left end."""

    kind: str
    order: Fraction
    length: Expr
    rise: Expr

    @property
    def inverse_order(self) -> Fraction:
        return Fraction(1) if self.kind == "CF" else self.order

    def integrand(self) -> Expr:
        c = self.inverse_order
        rate = -self.order / (1 - self.order) * self.length**c
        if self.kind == "CF":
            kernel = call("exp", rate * GAP)
        else:
            kernel = GAP ** (c - 1) * call("mittag_leffler", lift(c), lift(c), ZERO, rate * GAP**c)
        return rate * kernel * substitute(self.rise, {T: S})

    def value(self, integral: Expr) -> Expr:
        return (self.rise + integral) / (1 - self.order)


@dataclass(frozen=True)
class Separated:
    """An equation V + rest = 0, where V is one such derivative, of the function with this rise."""

    memory: Memory
    rest: Expr

    def inverted(self, quantities: Quantities, place: Place | None) -> Expr:
        """Apply (1 − a) + a·I^c, which is one-to-one on integrable functions."""
        memory, c = self.memory, self.memory.inverse_order
        integral = quantities.fractional_integral(c, memory.length**c * self.rest, place)
        return memory.rise + (1 - memory.order) * self.rest + memory.order * integral


def separated(residual: Expr, memories: Mapping[Expr, Memory]) -> Separated | None:
    """Collect the derivatives, if all are of one kind and order and have constant coefficients."""
    found = [(memories[q], q, c) for q, c in by_quantity(residual).items() if q in memories]
    if len({(m.kind, m.order) for m, *_ in found}) != 1 or any(c.symbols for *_, c in found):
        return None
    first = found[0][0]
    rise = add(c * (1 - m.order) * term for m, _, c in found for term in summands(m.rise))
    parts = by_quantity(residual - add(c * (1 - m.order) * m.value(q) for m, q, c in found))
    rest = add(coefficient * part for part, coefficient in parts.items())
    return Separated(Memory(first.kind, first.order, first.length, rise), rest)


def is_zero(constant: Expr) -> bool:
    """Say whether a constant cancels exactly, once its denominators are cleared."""
    factors = (base_and_exponent(f) for term in summands(constant) for f in factors_of(term))
    for base in {base for base, exponent in factors if exponent == -1}:
        constant = add(term * base for term in summands(constant))
    return vanishes(constant, Symbol("none"), 1)


def require_start(form: NormalForm, j: int, value: Expr, place: Place | None) -> None:
    """Refuse a form unless unknown j is continuous at T = 0, and has this value there."""
    forcing = form.forcing[j]
    settled = not form.weights[j] and all(term.gain > 0 for term in form.terms if term.row == j)
    try:
        start = forcing.value_at_zero()
    except ZeroDivisionError:  # It may have no limit, as sin(1/t) has none.
        start, settled = ZERO, False
    if not (settled and is_zero(start - value)):
        proved = settled and not approximate(start - value).contains(0)
        finding = "starts at another value" if proved else "is not proved to start at that value"
        error = refusal(
            f"this derivative needs the initial value of {form.names[j]}, but the function that "
            f"solves the equations {finding}. The derivative is 0 at the left end, so there is no "
            "solution unless the right side vanishes there. Check the initial value and the data.",
            place,
        )
        raise NoStart(*error.args)


def outside_integrals(form: NormalForm, j: int) -> list[Expr]:
    """Return the functions with which unknown j would jump. A first-kind kink is a jump here."""

    def marked(node: Expr) -> Expr:  # Differentiation does not mark a continuous slope as such.
        if isinstance(node := gated(rebuild(node, marked)), Switch):
            return either(node.test, node.below, node.above, node.place, node.continuous)
        return node

    factors = [form.forcing[j], *(term.outer for term in form.terms if term.row == j)]
    return [marked(substitute(f.regular, {Z: T ** Fraction(1, f.lattice)})) for f in factors]


def delay_outside(kind: str, place: Place | None) -> InputError:
    return refusal(
        f"{kind} has a bounded kernel and is no true derivative, so this makes the unknown depend "
        "on a delayed value outside any integral. Such difference equations are not supported. Up "
        "to one constant delay from the start, write the history in its place.",
        place,
    )


class NoStart(InputError):
    """The right side does not vanish at the left end, for the initial value that was given."""


def no_solution(equation: tree.Equation, kind: str, origin: str) -> InputError:
    """Show the integral form, in the user's own terms if the derivative stands alone."""
    name, a, f = "y", "a", "f"
    match equation.left:
        case tree.NamedDerivative(body=tree.Unknown() as unknown, order=order):
            name, a, f = unknown.name, to_text(order), to_text(equation.right)
    factor = a if a.replace(".", "").isalnum() else f"({a})"
    subtracted = factor if " " in a else a
    form = f"{name}0 + (1 - {subtracted})*({f}) + {factor}*I[{1 if kind == 'CF' else a}]({f})"
    error = refusal(
        f"this problem has no solution: the {_NAMES[kind]} derivative of every function is 0 at "
        f"the left end, and the right side is not. Authors solve {name} = {form} instead, with "
        f"the initial value for {name}0. That is another problem: its {name}({origin}) is not "
        f"{name}0.",
        equation.place,
    )
    return NoStart(*error.args)
