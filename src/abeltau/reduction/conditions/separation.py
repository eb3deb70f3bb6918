"""Write the integrand of a Fredholm term as a sum of products a(t)·b(s, y(s))."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import Expr, Rational, refusal
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.tree import Binary, Call, Negation, Node
from abeltau.problem.constants import Arithmetic

_ONE = tree.Number(Fraction(1))
# More admits longer kernels, but each product may become a constant, and so one more shot.
_MOST_PRODUCTS = 200
# A higher power of a sum can be multiplied out, but the terms at least double with each factor.
_HIGHEST_POWER = 12
# f(a + b) = Σ sign·g(a)·h(b)
_ADDITION = {
    "exp": [(1, "exp", "exp")],
    "sin": [(1, "sin", "cos"), (1, "cos", "sin")],
    "cos": [(1, "cos", "cos"), (-1, "sin", "sin")],
    "sinh": [(1, "sinh", "cosh"), (1, "cosh", "sinh")],
    "cosh": [(1, "cosh", "cosh"), (1, "sinh", "sinh")],
}


@dataclass(frozen=True)
class _Product:
    outer: tuple[Node, ...] = ()
    inner: tuple[Node, ...] = ()

    def times(self, other: "_Product") -> "_Product":
        return _Product(self.outer + other.outer, self.inner + other.inner)


def product(factors: Sequence[Node]) -> Node:
    return reduce(_times, factors) if factors else _ONE


def _times(left: Node, right: Node) -> Node:
    if isinstance(right, Binary) and (right.operator, right.left) == ("/", _ONE):
        return replace(right, left=left)
    return Binary("*", left, right)


def total(terms: Sequence[Node]) -> Node:
    return terms[0] if len(terms) == 1 else tree.Sum(tuple(terms))


def separated(
    integral: tree.Integral, arithmetic: Arithmetic, is_positive: bool, constants: Container[str]
) -> list[tuple[Node, Node]]:
    """Return the pairs (a, b).

    `is_positive` says that no variable is ever negative. The `constants` are still to be found.
    """
    alike: dict[frozenset[tuple[Node, int]], list[_Product]] = {}
    for each in _Separation(integral, arithmetic, is_positive, constants).of(integral.body):
        alike.setdefault(frozenset(Counter(each.outer).items()), []).append(each)
    return [
        (product(group[0].outer), total([product(each.inner) for each in group]))
        for group in alike.values()
    ]


class _Separation:
    def __init__(
        self,
        integral: tree.Integral,
        arithmetic: Arithmetic,
        is_positive: bool,
        constants: Container[str],
    ) -> None:
        self._integral, self._arithmetic, self._is_positive = integral, arithmetic, is_positive
        self._constants = constants

    def of(self, node: Node) -> list[_Product]:
        variables = tree.free_variables(node, self._integral.variable)
        if variables <= {self._integral.variable}:
            return [_Product(inner=(node,))]
        if self._integral.variable not in variables:
            return [_Product(outer=(node,))]
        match node:
            case tree.Sum():
                return [each for term in node.terms for each in self.of(term)]
            case Negation():
                return self._times([_Product(inner=(Negation(_ONE),))], self.of(node.operand))
            case Binary("*"):
                return self._times(self.of(node.left), self.of(node.right))
            case Binary("/"):
                return self._times(self.of(node.left), self._reciprocal(node.right))
            case Binary("^") if self._is_positive_constant(node.left):
                a, b = self._summands(node.right)
                return [_Product((replace(node, right=a),), (replace(node, right=b),))]
            case Binary("^") if not tree.free_variables(node.right, self._integral.variable):
                return self._power(node.left, node.right)
            case Call("sqrt", (base,)):
                return self._power(base, tree.Number(Fraction(1, 2)))
            case Call(name, (argument,)) if name in _ADDITION:
                a, b = self._summands(argument)
                return [
                    _Product(
                        (Call(g, (a,)),),
                        (Call(h, (b,)) if sign > 0 else Negation(Call(h, (b,))),),
                    )
                    for sign, g, h in _ADDITION[name]
                ]
        raise self._inseparable(node)

    def _times(self, left: list[_Product], right: list[_Product]) -> list[_Product]:
        if len(left) * len(right) > _MOST_PRODUCTS:
            raise refusal(
                f"multiplied out, this kernel has more than {_MOST_PRODUCTS} terms. Write it as a "
                "shorter sum of products a(t) b(s).",
                self._integral.place,
            )
        return [a.times(b) for a in left for b in right]

    def _reciprocal(self, node: Node) -> list[_Product]:
        if len(products := self.of(node)) > 1:
            raise self._inseparable(node)
        outer, inner = (
            (Binary("/", _ONE, product(factors), place=node.place),) if factors else ()
            for factors in vars(products[0]).values()
        )
        return [_Product(outer, inner)]

    def _power(self, base: Node, exponent: Node) -> list[_Product]:
        products, value = self.of(base), self._value(exponent)
        is_whole = isinstance(value, Rational) and value.value.denominator == 1
        if len(products) == 1 and (
            is_whole or any(all(map(self._is_nonnegative, x)) for x in vars(products[0]).values())
        ):
            outer, inner = (
                (Binary("^", product(factors), exponent, place=base.place),) if factors else ()
                for factors in vars(products[0]).values()
            )
            return [_Product(outer, inner)]
        if isinstance(value, Rational) and value.value in range(1, _HIGHEST_POWER + 1):
            return reduce(self._times, [products] * int(value.value))
        raise self._inseparable(base)

    def _is_nonnegative(self, node: Node) -> bool:
        if isinstance(node, tree.Variable):
            return self._is_positive
        return self._is_positive_constant(node)

    def _is_positive_constant(self, node: Node) -> bool:
        try:
            value = self._value(node)
            return value is not None and is_real(value) and approximate(value) > 0
        except InputError:
            return False

    def _value(self, node: Node) -> Expr | None:
        names = (x.name for x in tree.walk(node) if isinstance(x, tree.Parameter))
        return None if any(x in self._constants for x in names) else self._arithmetic.constant(node)

    def _summands(self, node: Node) -> tuple[Node, Node]:
        """Write a function as a(t) + b(s)."""
        outer, inner = [], []
        for each in self.of(node):
            if not each.outer:
                inner.append(product(each.inner))
            elif not tree.free_variables(product(each.inner), self._integral.variable):
                outer.append(product(each.inner + each.outer))
            else:
                raise self._inseparable(node)
        return total(outer), total(inner)

    def _inseparable(self, node: Node) -> InputError:
        return refusal(
            "an integral between fixed limits needs a kernel that separates, and this part does "
            f"not. Write the integrand as a sum of products a(t) b({self._integral.variable}, y). "
            "A truncated series would separate, but pose another problem.",
            node.place or self._integral.place,
        )
