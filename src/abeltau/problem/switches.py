"""Lower steps, comparisons, `max`, `min` and `piecewise` to switches."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

from abeltau.algebra.calculus import derivative, rebuild, substitute
from abeltau.algebra.evaluation import approximate, is_entire
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Power,
    Product,
    Rational,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    multiply,
    power,
    refusal,
)
from abeltau.algebra.selections import Switch, multiple_of, selections_in, switch
from abeltau.language.notations.switches import PIECEWISE_FORM
from abeltau.language.tree import Place
from abeltau.language.vocabulary import COMPARISONS, CONNECTIVES, SWITCH_FUNCTIONS
from abeltau.problem.marks import is_quantity

SWITCHES = frozenset({*SWITCH_FUNCTIONS, *COMPARISONS, *CONNECTIVES})
_UNDEFINED = Symbol("undefined")


def lower_switch(function: str, arguments: Sequence[Expr], place: Place | None) -> Expr:
    """The arguments that are compared must be real."""
    first, *rest = arguments
    match function:
        case "heaviside":
            return either(first, ZERO, ONE, place)
        case "sign":
            return either(first, -ONE, either(-first, ONE, ZERO, place), place)
        case "<":
            return either(first - rest[0], ONE, ZERO, place)
        case ">=":
            return either(first - rest[0], ZERO, ONE, place)
        case ">" | "<=":
            return lower_switch("<" if function == ">" else ">=", arguments[::-1], place)
        case "piecewise":
            return _piecewise(arguments, place)
    if not rest:
        return first
    half = len(arguments) // 2
    a, b = (lower_switch(function, part, place) for part in (arguments[:half], arguments[half:]))
    if function in CONNECTIVES:
        return _chosen(a, b, ZERO, place) if function == "and" else _chosen(a, ONE, b, place)
    below, above = (b, a) if function == "max" else (a, b)
    return either(a - b, below, above, place, continuous=True)


def either(
    test: Expr, below: Expr, above: Expr, place: Place | None, continuous: bool = False
) -> Expr:
    """Return `below` where test < 0 and else `above`, marked continuous if that is proved."""
    if not test.symbols and not (value := approximate(test)).contains(0):
        return above if value > 0 else below
    node = switch(test, below, above, continuous, place)
    if isinstance(node, Switch) and not node.continuous and _agree(node):
        return switch(node.test, node.below, node.above, True, node.place)
    return node


def _agree(node: Switch) -> bool:
    """Say whether the branches cancel exactly wherever the test is 0."""
    test, jump = node.test, node.above - node.below
    if selections_in(test):
        return False
    for factor in factors_of(jump):
        base, exponent = base_and_exponent(factor)
        if exponent > 0 and multiple_of(base, test) is not None and is_entire(jump / factor):
            return True
    for symbol in test.symbols:
        slope = derivative(test, symbol)
        if slope.symbols or approximate(slope).contains(0):
            continue
        try:
            start = substitute(test, {symbol: ZERO})
            if (
                test == start + slope * symbol
                and substitute(jump, {symbol: -start / slope}) == ZERO
            ):
                return True
        except ZeroDivisionError:
            continue
    return False


def _piecewise(arguments: Sequence[Expr], place: Place | None) -> Expr:
    if list(arguments[1:]) == [ZERO]:
        raise refusal(
            "this has a value only where its condition holds, and it never does. If it stands for "
            r"cases such as a \le t < b, their ends are out of order, so that they overlap. Check "
            "the parameters.",
            place,
        )
    result = arguments[-1] if len(arguments) % 2 else _UNDEFINED
    for value, condition in reversed(list(zip(arguments[::2], arguments[1::2], strict=False))):
        result = _chosen(condition, value, result, place)
    if _UNDEFINED in result.symbols:
        raise refusal(
            f"this has no value where none of its conditions holds. Add one last. {PIECEWISE_FORM}",
            place,
        )
    return result


def _chosen(condition: Expr, holds: Expr, fails: Expr, place: Place | None) -> Expr:
    if condition in (ZERO, ONE):
        return holds if condition == ONE else fails
    if isinstance(condition, Product):
        first, *rest = condition.factors
        return _chosen(first, _chosen(multiply(rest), holds, fails, place), fails, place)
    if not isinstance(condition, Switch):
        raise refusal(f"a condition must be a comparison, such as t < 1. {PIECEWISE_FORM}", place)
    below, above = (_chosen(c, holds, fails, place) for c in (condition.below, condition.above))
    return either(condition.test, below, above, condition.place)


def gated(product: Expr) -> Expr:
    """Take into a step the factors in its own variable, as in sqrt(t − 1)·heaviside(t − 1).

    They then need no value where the step is 0, and a product that is continuous is seen to be.
    """
    factors = factors_of(product)
    for step in factors:
        if not (isinstance(step, Switch) and ZERO in (step.below, step.above)):
            continue
        inside = [f for f in factors if f is not step and f.symbols == step.test.symbols]
        if inside and len(step.test.symbols) == 1:
            below, above = (gated(multiply([b, *inside])) for b in (step.below, step.above))
            rest = [f for f in factors if f is not step and f not in inside]
            return multiply([*rest, either(step.test, below, above, step.place)])
    return product


def raised(base: Expr, exponent: Fraction, place: Place | None) -> Expr:
    """Take a root into a known ramp, as in max(t − 1, 0)^1.3, so that it is never a root of 0."""
    is_root = exponent > 0 and exponent.denominator > 1
    if is_root and isinstance(base, Switch) and not any(map(is_quantity, base.symbols)):
        branches = base.below, base.above
        if ZERO in branches and multiple_of(add(branches), base.test):
            below, above = (power(branch, exponent, place) for branch in branches)
            return switch(base.test, below, above, True, base.place)
    return power(base, exponent, place)


def modulus(z: Expr, place: Place | None) -> Expr:
    return either(z, -z, z, place, continuous=True)


def without_squared_moduli(product: Expr, stays_real: Callable[[Expr], bool]) -> Expr:
    """Write |z|² as z², which one polynomial can follow through a zero.

    A z that may meet a cut, or holds an integral, keeps its switch, which proves it real.
    """

    def plain(factor: Expr) -> Expr:
        base, exponent = base_and_exponent(factor)
        if isinstance(base, Switch) and (exponent / 2).denominator == 1:
            z = base.test
            if base == modulus(z, None) and stays_real(z):
                return power(z, exponent)
        return factor

    factors = factors_of(product)
    simpler = list(map(plain, factors))
    return product if simpler == factors else multiply(simpler)


def is_modulus(node: Power) -> bool:
    """Say whether this is a fractional power of a square, as abs(y) is."""
    squares = [(f, base_and_exponent(f)[1] / 2) for f in factors_of(node.base)]
    return node.exponent.denominator > 1 and all(
        half.denominator == 1 or (isinstance(f, Rational) and f.value > 0) for f, half in squares
    )


def with_kinks(expr: Expr) -> Expr:
    """Write each root of a square as a switch. This keeps the value where all else is real."""

    @cache
    def visit(node: Expr) -> Expr:
        node = rebuild(node, visit) if node.symbols else node
        if not (isinstance(node, Power) and node.symbols and is_modulus(node)):
            return node
        root = multiply(power(x, n / 2) for x, n in map(base_and_exponent, factors_of(node.base)))
        return power(modulus(root, node.place), 2 * node.exponent, node.place)

    return visit(expr)
