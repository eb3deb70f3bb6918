"""The syntax tree of an equation, with every name resolved. Places do not affect equality."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import reduce
from typing import Literal, TypeAlias, TypeVar

from abeltau.errors import InputError
from abeltau.language.vocabulary import FROM_THE_RIGHT, STRAY_MARK


@dataclass(frozen=True)
class Place:
    """Characters `start` to `end` of `text`, which the user knows as `label` ("equation 2")."""

    label: str
    text: str
    start: int
    end: int

    @property
    def excerpt(self) -> str:
        return self.text[self.start : self.end]

    def explain(self, message: str) -> str:
        """Return the message with this place before it and a caret line under it."""
        first = max(0, self.start - 60)
        line = self.text[first : min(self.end, self.start + 60) + 30]
        carets = "^" * max(1, min(self.end - self.start, 60))
        marker = " " * (self.start - first) + carets
        return f"{self.label}, column {self.start + 1}: {message}\n    {line}\n    {marker}"


@dataclass(frozen=True)
class _Located:
    place: Place | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Number(_Located):
    """An exact number that is not negative."""

    value: Fraction


@dataclass(frozen=True)
class Constant(_Located):
    name: Literal["pi", "e", "i"]


@dataclass(frozen=True)
class Parameter(_Located):
    name: str


@dataclass(frozen=True)
class Variable(_Located):
    """The problem's variable, or the variable of an enclosing `int`."""

    name: str


@dataclass(frozen=True)
class Unknown(_Located):
    """`y(argument)`; a bare `y` has no argument and is taken at the innermost variable."""

    name: str
    argument: Node | None = None


@dataclass(frozen=True)
class Input(_Located):
    """A known function that is given by samples. Its argument is as an unknown's."""

    name: str
    argument: Node | None = None


@dataclass(frozen=True)
class Sum(_Located):
    """Two or more terms. `a - b` is `Sum((a, Negation(b)))`, so that long sums stay shallow."""

    terms: tuple[Node, ...]


@dataclass(frozen=True)
class Negation(_Located):
    operand: Node


@dataclass(frozen=True)
class Binary(_Located):
    operator: Literal["*", "/", "^"]
    left: Node
    right: Node


@dataclass(frozen=True)
class Call(_Located):
    """A function of the language under its main name: `log` for `ln`, `asin` for `arcsin`.

    A condition is a call of `<`, `<=`, `>`, `>=`, `and` or `or`. The arguments of `piecewise` are
    each value and its condition in turn, and then the value that holds otherwise, if there is one.
    A limit from the right, as in `y(0.5^+)`, is a call of `^+` on the point.
    """

    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Integral(_Located):
    """`int(body, variable, lower, upper)`; the limits are present only if they were written."""

    body: Node
    variable: str
    limits: tuple[Node, Node] | None = None


@dataclass(frozen=True)
class FractionalIntegral(_Located):
    """The Riemann–Liouville integral `I[order](body)`. `I[a](y)(0)` has the body `y(0)`."""

    order: Node
    body: Node


@dataclass(frozen=True)
class Derivative(_Located):
    """The Caputo derivative `D[order](body)`. `y''(0)` has order 2 and the body `y(0)`.

    `d/dt y(t/2)` is `of_composition`, and `y'(t/2)` is not: only the first may mean the chain rule.
    """

    order: Node
    body: Node
    of_composition: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class NamedDerivative(_Located):
    """`RL[order](body)`, `CF[order](body)` or `ABC[order](body)`. None is Caputo's."""

    kind: str
    order: Node
    body: Node


@dataclass(frozen=True)
class Equation(_Located):
    left: Node
    right: Node


@dataclass(frozen=True)
class History(Equation):
    """The unknown on the left has the value on the right from `since`, if given, up to `until`."""

    since: Node | None
    until: Node
    inclusive: bool


Node: TypeAlias = (
    Number
    | Constant
    | Parameter
    | Variable
    | Unknown
    | Input
    | Sum
    | Negation
    | Binary
    | Call
    | Integral
    | FractionalIntegral
    | Derivative
    | NamedDerivative
)
Operator: TypeAlias = FractionalIntegral | Derivative | NamedDerivative
_Root = TypeVar("_Root", bound=Node | Equation)


def children(node: Node | Equation) -> tuple[Node, ...]:
    """Return the nodes directly below this one, in the order of the printed text."""
    match node:
        case Number() | Variable():  # Most nodes are, and each further case costs time.
            return ()
        case History():
            return (node.left, node.right, *([node.since] if node.since else []), node.until)
        case Binary() | Equation():
            return (node.left, node.right)
        case Sum():
            return node.terms
        case Negation():
            return (node.operand,)
        case Call():
            return node.arguments
        case Unknown() | Input():
            return () if node.argument is None else (node.argument,)
        case Integral():
            return (node.body, *(node.limits or ()))
        case FractionalIntegral() | Derivative() | NamedDerivative():
            return (node.order, node.body)
    return ()


def with_children(node: _Root, change: Callable[[Node], Node]) -> _Root:
    """Return the node with `change` applied to all its `children`."""

    def changed(part: object) -> object:
        if isinstance(part, tuple):
            return tuple(map(change, part))
        return change(part) if isinstance(part, Node) else part

    return replace(node, **{f.name: changed(getattr(node, f.name)) for f in fields(node)})  # type: ignore[arg-type]


def limit_point(node: Node | Equation) -> Node | None:
    """Return the 0.5 of `0.5^+`, and None for any other kind of node."""
    if isinstance(node, Call) and node.function in (FROM_THE_RIGHT, STRAY_MARK):
        return node.arguments[0]
    return None


def cases(piecewise: Call) -> tuple[list[tuple[Node, Node]], tuple[Node, ...]]:
    """Return each value with its condition, and the value that holds otherwise, if any."""
    pairs = list(zip(piecewise.arguments[::2], piecewise.arguments[1::2], strict=False))
    return pairs, piecewise.arguments[2 * len(pairs) :]


def walk(root: Node | Equation) -> Iterator[Node | Equation]:
    """Yield this node and all below it, parents first, without recursion."""
    stack: list[Node | Equation] = [root]
    while stack:
        node = stack.pop()
        yield node
        stack += children(node)[::-1]


def unknowns_in(root: Node | Equation) -> set[str]:
    return {node.name for node in walk(root) if isinstance(node, Unknown)}


def product(factors: Iterable[Node]) -> Node:
    """Multiply one or more factors, from the left."""
    return reduce(lambda left, right: Binary("*", left, right), factors)


def derivative_of(order: Node, operand: Node, place: Place | None) -> Derivative:
    """Return a derivative that was written on the whole operand, and not on a name."""
    inner = operand
    while isinstance(inner, Derivative):
        inner = inner.body
    if not (isinstance(inner, Unknown) and inner.argument):
        return Derivative(order, operand, place=place)
    terms = inner.argument.terms if isinstance(inner.argument, Sum) else (inner.argument,)
    varying = [x.operand if isinstance(x, Negation) else x for x in terms if free_variables(x, "")]
    is_shift = len({x for x in varying if isinstance(x, Variable)}) == len(varying)
    return Derivative(order, operand, of_composition=not is_shift, place=place)


def needs_mark_on_name(node: Derivative) -> bool:
    """Tell a whole derivative that would mean something else if it stood on the whole operand."""
    is_whole = isinstance(node.order, Number) and node.order.value.denominator == 1
    on_operand = derivative_of(node.order, node.body, None)
    return is_whole and on_operand.of_composition and not node.of_composition


def error_at(node: Node | Equation, message: str) -> InputError:
    """Refuse a node that was typed, and so has a place."""
    assert node.place is not None
    return InputError(node.place.explain(message))


def mapped(node: Node, change: Callable[[Node], Node]) -> Node:
    """Return the node with `change` applied to its operands."""
    match node:
        case Binary():
            return replace(node, left=change(node.left), right=change(node.right))
        case Sum():
            return replace(node, terms=tuple(map(change, node.terms)))
        case Negation():
            return replace(node, operand=change(node.operand))
        case Call():
            return replace(node, arguments=tuple(map(change, node.arguments)))
        case Integral() | FractionalIntegral() | Derivative() | NamedDerivative():
            return replace(node, body=change(node.body))
    return node


def free_variables(node: Node | Equation, innermost: str) -> set[str]:
    """Return the variables on which a node depends. What names none acts on the `innermost`."""
    match node:
        case Variable():
            return {node.name}
        case Unknown(argument=None) | Input(argument=None):
            return {innermost}
        case Integral():
            limits = [free_variables(x, innermost) for x in node.limits or ()] or [{innermost}]
            return (free_variables(node.body, node.variable) - {node.variable}).union(*limits)
    found = set[str]().union(*(free_variables(child, innermost) for child in children(node)))
    return found | {innermost} if isinstance(node, Operator) else found


def has_fixed_limits(integral: Integral) -> bool:
    return bool(integral.limits) and not any(free_variables(x, "") for x in integral.limits or ())


def is_condition(equation: Equation) -> bool:
    """Say whether unknowns stand only at fixed points, and in integrals that are numbers."""
    pending: list[Node | Equation] = [equation]
    has_variable = has_number = False
    while pending:
        node = pending.pop()
        if isinstance(node, Integral) and has_fixed_limits(node) and not free_variables(node, ""):
            has_number = has_number or any(isinstance(part, Unknown) for part in walk(node))
            continue
        if isinstance(node, Unknown) and (
            node.argument is None or any(isinstance(part, Variable) for part in walk(node.argument))
        ):
            return False
        has_variable = has_variable or isinstance(node, Variable)
        pending += children(node)
    return not (has_variable and has_number)
