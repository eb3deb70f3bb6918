"""Values at q·t, for a constant 0 < q < 1, on an interval that starts at 0.

An integral up to q·t is one of them: with s = q·s', it runs up to t, and takes values at q·s'.
"""

from dataclasses import replace
from typing import Literal

from abeltau import limits
from abeltau.algebra.calculus import substitute
from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import ONE, ZERO, Expr, Symbol, add, refusal, summands
from abeltau.algebra.zeros import multiplied_out
from abeltau.form.coordinates import GAP, S, T
from abeltau.language import tree
from abeltau.language.tree import Place
from abeltau.reduction.lowering.quantities import Delayed, Integration, Quantities, quantities_in


def ratio_of(time: Expr, variable: Symbol) -> Expr | None:
    """Return q, if the time is q·variable for a constant q other than 1."""
    if time.symbols != {variable}:
        return None
    ratio = add(term / variable for term in summands(multiplied_out(time)))
    return None if ratio.symbols or ratio == ONE else ratio


def require_proportional(
    ratio: Expr, left: Expr, kind: Literal["delay", "limit"], place: Place | None
) -> None:
    subject = f"a proportional {kind} needs"
    if left != ZERO:
        raise refusal(
            f"{subject} an interval that starts at 0, since it reaches back toward 0. Start the "
            "interval there, with the initial values at 0.",
            place,
        )
    if not (is_real(ratio) and approximate(ratio) > 0):
        raise refusal(
            f"{subject} a real factor above 0, and this one is not proved so. Check its sign: the "
            "solution has no values before the start.",
            place,
        )
    if not approximate(ONE - ratio) > 0:
        raise refusal(
            f"{subject} a factor below 1, and this one is not proved so. Check it: an equation "
            "that looks ahead to later times is no initial-value problem, and is not supported.",
            place,
        )


def require_one_reading(node: tree.Node, name: str, variable: str) -> None:
    """D(y(t/2)) may be y' at t/2, or the derivative of t ↦ y(t/2), which is half of that."""
    while isinstance(node, tree.Derivative):
        if node.of_composition:
            raise refusal(
                "this derivative has two readings, which differ by the factor of the chain rule. "
                f"Write a whole one with primes: {name}'(q {variable}) is {name}' at "
                f"q {variable}, and the derivative of {name}(q {variable}) is q times that. Name a "
                "fractional one as another unknown.",
                node.place,
            )
        node = node.body


def require_few_windows(integral: tree.Integral) -> None:
    """An integral from p·t to q·t is two from 0, so a short text could stand for countless ones."""

    def depth(node: tree.Node) -> int:
        ends = node.limits or () if isinstance(node, tree.Integral) else ()
        is_window = bool(ends) and all(tree.free_variables(end, "") for end in ends)
        return is_window + max(map(depth, tree.children(node)), default=0)

    if depth(integral) > limits.MOVING_WINDOWS:
        raise refusal(
            f"more than {limits.MOVING_WINDOWS} integrals between two moving limits are nested "
            "here, which is the limit. Name an inner one as another unknown.",
            integral.place,
        )


def at_ratio(function: Expr, ratio: Expr, quantities: Quantities, place: Place | None) -> Expr:
    """Return a function of T, or an integrand, with each of its variables multiplied by q."""
    if ratio == ONE:
        return function
    values: dict[Symbol, Expr] = {x: ratio * x for x in (T, S, GAP)}
    for symbol in quantities_in(function):
        match meaning := quantities.meaning[symbol]:
            case Integration():
                integrand = ratio * at_ratio(meaning.integrand, ratio, quantities, place)
                values[symbol] = quantities.integral(integrand, meaning.place)
            case Delayed() if meaning.lag != ZERO:
                raise refusal(
                    "a constant delay cannot stand in an integral with a proportional limit. If "
                    "the integrand does not hold the outer variable, name its integral from 0 as "
                    "another unknown, and take that at the limit.",
                    meaning.place,
                )
            case Delayed():
                values[symbol] = quantities.symbol(replace(meaning, ratio=meaning.ratio * ratio))
            case _:
                values[symbol] = quantities.symbol(Delayed(meaning, ZERO, place, ratio))
    return substitute(function, values)
