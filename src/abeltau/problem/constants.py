"""Turn the arithmetic of the syntax tree into exact expressions."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from abeltau import limits
from abeltau.algebra.evaluation import approximate, has_cuts, is_real, not_finite
from abeltau.algebra.expression import (
    IMAGINARY_UNIT,
    ONE,
    PI,
    ZERO,
    Expr,
    Rational,
    add,
    lift,
    power,
    refusal,
)
from abeltau.algebra.functions import Pole, call
from abeltau.algebra.irrational import real_number
from abeltau.algebra.selections import selections_in
from abeltau.language import tree
from abeltau.problem.marks import is_integral, is_quantity
from abeltau.problem.right_limits import limit_refusal
from abeltau.problem.switches import (
    SWITCHES,
    gated,
    lower_switch,
    modulus,
    raised,
    without_squared_moduli,
)
from abeltau.quoting import brief


class Arithmetic:
    """Lowers numbers, parameters, operators and functions, and leaves other nodes to the caller.

    `stays_real` proves that a known function with branch cuts is real wherever it is taken.
    """

    def __init__(
        self,
        parameters: Mapping[str, tree.Node],
        stays_real: Callable[[Expr], bool] = lambda _: False,
    ) -> None:
        self._definitions, self._stays_real = parameters, stays_real
        self._parameters: dict[str, Expr] = {}
        self.modulus_place: tree.Place | None = None

    def constant(self, node: tree.Node) -> Expr:
        def refuse(other: tree.Node) -> Expr:
            raise refusal("a constant is needed here. Use a number or a parameter.", other.place)

        return self.lower(node, refuse)

    def real_constant(self, node: tree.Node) -> Expr:
        value = self.constant(node)
        if not is_real(value):
            raise refusal("this number is not real. Use a real number here.", node.place)
        return value

    def order(self, node: tree.Node) -> Fraction:
        value = real_number(self.real_constant(node))
        if not 0 < value <= limits.ORDER:
            raise refusal(
                f"the order is {brief(value)}, but an order must be positive and at most "
                f"{limits.ORDER}. Use I for an integral and D for a derivative.",
                node.place,
            )
        return value

    def lower(self, node: tree.Node, other: Callable[[tree.Node], Expr]) -> Expr:
        try:
            match node:
                case tree.Number():
                    return Rational(node.value)
                case tree.Constant():
                    return {"pi": PI, "i": IMAGINARY_UNIT}.get(node.name) or call("exp", ONE)
                case tree.Parameter(name=name):
                    if name not in self._parameters:
                        self._parameters[name] = self.constant(self._definitions[name])
                    return self._parameters[name]
                case tree.Sum():
                    return add([self.lower(term, other) for term in node.terms])
                case tree.Negation():
                    return -self.lower(node.operand, other)
                case tree.Binary():
                    left, right = self.lower(node.left, other), self.lower(node.right, other)
                    value = _binary(node.operator, left, right, node.place)
                    return without_squared_moduli(value, self._is_real_valued)
                case tree.Call():
                    return _finite(self._call(node, [self.lower(a, other) for a in node.arguments]))
        except Pole:
            raise not_finite(node.place) from None
        except ZeroDivisionError:
            raise refusal("this divides by zero. Check the denominator.", node.place) from None
        return other(node)

    def _call(self, node: tree.Call, arguments: list[Expr]) -> Expr:
        *parameters, z = arguments
        place = node.place
        if tree.limit_point(node):
            raise limit_refusal(node)
        if node.function in SWITCHES:
            for compared in () if node.function == "piecewise" else arguments:
                self._require_real(compared, place)
            return lower_switch(node.function, arguments, place)
        if node.function != "beta" and any(p.symbols or not is_real(p) for p in parameters):
            raise refusal(
                f"only the last argument of {node.function} may vary or be complex. "
                "Check the order of the arguments.",
                place,
            )
        match node.function:
            case "sqrt":
                return raised(z, Fraction(1, 2), place)
            case "cbrt":
                if not z.symbols and is_real(z) and approximate(z) < 0:
                    raise refusal(
                        "the cube root of a negative number has two readings. Write -cbrt(x) for "
                        "the real one, or (-x)^(1/3) for the complex one.",
                        place,
                    )
                return raised(z, Fraction(1, 3), place)
            case "abs":
                return self._modulus(z, place)
            case "erfcx":
                return call("exp", z**2, place=place) * call("erfc", z, place=place)
            case "beta":
                top, other, bottom = (
                    _finite(call("gamma", x, place=place)) for x in (*arguments, add(arguments))
                )
                return top * other / bottom
            case "besselj" | "besseli":
                return _bessel(parameters[0], z, -1 if node.function == "besselj" else 1, place)
            case "mittag_leffler":
                if not approximate(parameters[0]) > 0:
                    raise refusal("mittag_leffler(a, …) needs a > 0. Check a.", place)
                if len(parameters) == 3 and parameters[2] != ONE:
                    return call("prabhakar", *parameters, z, place=place)
                return call("mittag_leffler", *[*parameters, ONE][:2], ZERO, z, place=place)
        return call(node.function, z, place=place)

    def _require_real(self, z: Expr, place: tree.Place | None) -> None:
        """That it avoids its cuts is proved wherever a switch is enclosed."""
        if not is_real(z):
            raise complex_modulus(place)
        if any(map(is_quantity, z.symbols)):
            self.modulus_place = place

    def _modulus(self, z: Expr, place: tree.Place | None) -> Expr:
        """Prefer the root of the square, which one polynomial can follow where it has no zero."""
        self._require_real(z, place)
        known = not any(map(is_quantity, z.symbols))
        # Squaring would hide a value that is not real.
        if self._is_real_valued(z) and not selections_in(z):
            root = power(z**2, Fraction(1, 2), place)
            if not known or len(z.symbols) != 1 or self._stays_real(root):
                return root
        elif known and len(z.symbols) > 1:
            raise complex_modulus(place)
        return modulus(z, place)

    def _is_real_valued(self, z: Expr) -> bool:
        if not is_real(z) or any(map(is_integral, z.symbols)):
            return False
        return not has_cuts(z) or (not any(map(is_quantity, z.symbols)) and self._stays_real(z))


def _finite(value: Expr) -> Expr:
    """Refuse an infinite constant before it can cancel."""
    if not value.symbols and not isinstance(value, Rational):
        approximate(value)
    return value


def _binary(operator: str, left: Expr, right: Expr, place: tree.Place | None) -> Expr:
    if operator == "*":
        return gated(left * right)
    if operator == "/":
        return gated(left * _finite(power(right, Fraction(-1), place)))
    if isinstance(right, Rational):
        return _finite(raised(left, right.value, place))
    if left == call("exp", ONE):
        return call("exp", right, place=place)
    if left.symbols and not right.symbols and is_real(right):
        return raised(left, real_number(right), place)
    return call("exp", right * _finite(call("log", left, place=place)), place=place)


def _bessel(order: Expr, z: Expr, sign: int, place: tree.Place | None) -> Expr:
    if isinstance(order, Rational) and order.value < 0 and order.value.denominator == 1:
        return lift(sign) ** -order.value * _bessel(-order, z, sign, place)
    series = call("hyp0f1", order + 1, sign * z**2 / 4, place=place)
    return _binary("^", z / 2, order, place) * series


def complex_modulus(place: tree.Place | None) -> Exception:
    return refusal(
        "abs, max, min, steps and comparisons need arguments that are proved real, and a real "
        "problem if they hold an unknown. Write a complex unknown as two real ones.",
        place,
    )
