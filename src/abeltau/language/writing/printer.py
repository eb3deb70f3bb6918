"""Write a tree as text that parses back to it: the equation as it was understood."""

from collections.abc import Collection, Mapping

from abeltau.language import tree
from abeltau.language.numbers import rational_text
from abeltau.language.tree import Node
from abeltau.language.vocabulary import (
    COMPARISONS,
    CONNECTIVES,
    INTEGRATION_VARIABLE,
    name_key,
)

_LOGIC, _COMPARISON, _SUM, _TERM, _PRODUCT, _POWER, _ATOM = range(7)


def to_text(
    node: Node | tree.Equation, taken: Collection[str] = (), in_condition: bool = False
) -> str:
    """Print a tree. A built-in whose name the user has `taken` is capitalised, as `Gamma(x)`."""
    printer = _Printer({name_key(name) for name in taken})
    if isinstance(node, tree.History):
        since = f"{printer.write(node.since)} <= " if node.since else ""
        [variable] = map(printer.write, tree.children(node.left))
        until = f"{'<=' if node.inclusive else '<'} {printer.write(node.until)}"
        return (
            f"{to_text(tree.Equation(node.left, node.right), taken)} for {since}{variable} {until}"
        )
    if isinstance(node, tree.Equation):
        printer.in_condition = tree.is_condition(node)
        return f"{printer.write(node.left)} = {printer.write(node.right)}"
    printer.in_condition = in_condition
    return printer.write(node)


def _invites_misreading(product: tree.Binary) -> bool:
    """Tell `(1/2)*t` and `(t^1)/2`, whose spare brackets show which reading was taken."""
    match product:
        case tree.Binary(_, tree.Binary("/")):
            return True
        case tree.Binary("/", tree.Binary() as left, tree.Number()):
            last = left.right if left.operator == "*" else left
            return (
                isinstance(last, tree.Binary)
                and last.operator == "^"
                and isinstance(last.right, tree.Number)
            )
    return False


class _Printer:
    def __init__(self, taken: set[str]) -> None:
        self.taken, self.in_condition = taken, False

    def write(self, node: Node, least: int = _SUM) -> str:
        """Print a node, in brackets if it binds less tightly than `least`."""
        text, binding = self._write(node)
        return text if binding >= least else f"({text})"

    def _write(self, node: Node) -> tuple[str, int]:
        match node:
            case tree.Number():
                text = rational_text(node.value)
                return text, _PRODUCT if "/" in text else _ATOM
            case tree.Constant():
                return self._builtin(node.name) if node.name == "pi" else node.name, _ATOM
            case tree.Parameter() | tree.Variable():
                return node.name, _ATOM
            case tree.Unknown() | tree.Input():
                return node.name + self._argument(node), _ATOM
            case tree.Sum():
                parts = [self.write(node.terms[0], _TERM)]
                for term in node.terms[1:]:
                    if isinstance(term, tree.Negation):
                        parts.append(f"- {self.write(term.operand, _PRODUCT)}")
                    else:
                        parts.append(f"+ {self.write(term, _PRODUCT)}")
                return " ".join(parts), _SUM
            case tree.Negation():
                return f"-{self.write(node.operand, _PRODUCT)}", _TERM
            case tree.Binary(operator="^"):
                return f"{self.write(node.left, _ATOM)}^{self.write(node.right, _ATOM)}", _POWER
            case tree.Binary():
                left = self.write(node.left, _ATOM if _invites_misreading(node) else _PRODUCT)
                return f"{left}{node.operator}{self.write(node.right, _POWER)}", _PRODUCT
            case tree.Call() if point := tree.limit_point(node):
                return f"({self.write(point)}^+)", _ATOM
            case tree.Call(function=sign) if sign in COMPARISONS:
                return f" {sign} ".join(map(self.write, node.arguments)), _COMPARISON
            case tree.Call(function=word) if word in CONNECTIVES:
                return f" {word} ".join(self.write(a, _COMPARISON) for a in node.arguments), _LOGIC
            case tree.Call(function="piecewise"):
                cases, rest = tree.cases(node)
                parts = [f"({self.write(v)}, {self.write(c, _LOGIC)})" for v, c in cases]
                return (
                    f"{self._builtin('piecewise')}({', '.join([*parts, *map(self.write, rest)])})",
                    _ATOM,
                )
            case tree.Call():
                arguments = ", ".join(map(self.write, node.arguments))
                return f"{self._builtin(node.function)}({arguments})", _ATOM
            case tree.Integral():
                parts = [self.write(node.body)]
                if node.limits or node.variable != INTEGRATION_VARIABLE:
                    parts += [node.variable, *map(self.write, node.limits or ())]
                return f"int({', '.join(parts)})", _ATOM
            case tree.FractionalIntegral():
                return f"I[{self.write(node.order)}]{self._operand(node.body)}", _ATOM
            case tree.NamedDerivative():
                head = f"{self._builtin(node.kind)}[{self.write(node.order)}]"
                return head + self._operand(node.body), _ATOM
            case tree.Derivative():
                order = self.write(node.order)
                has_primes = order in ("1", "2", "3") and not node.of_composition
                if isinstance(node.body, tree.Unknown) and has_primes:
                    return node.body.name + "'" * int(order) + self._argument(node.body), _ATOM
                if isinstance(node.body, tree.Unknown) and tree.needs_mark_on_name(node):
                    return f"{node.body.name}^{{({order})}}{self._argument(node.body)}", _ATOM
                return f"D[{order}]({self.write(node.body)})", _ATOM

    def _operand(self, body: Node) -> str:
        """Write `I[a](y)(0)`. After the bracket, only a plain number is always read as a point."""
        match body:
            case tree.Unknown(name, tree.Number(point)) if (
                self.in_condition and "/" not in rational_text(point)
            ):
                return f"({name}){self._argument(body)}"
        return f"({self.write(body)})"

    def _argument(self, unknown: tree.Unknown | tree.Input) -> str:
        if unknown.argument is None:
            return ""
        text = self.write(unknown.argument)
        is_bracketed = isinstance(unknown, tree.Unknown) and tree.limit_point(unknown.argument)
        return text if is_bracketed else f"({text})"

    def _builtin(self, name: str) -> str:
        spellings = (name, name.capitalize(), name.upper(), name.lower())
        return next((spelling for spelling in spellings if spelling not in self.taken), name)


def assignments(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def complex_text(real: str, imaginary: str | None = None) -> str:
    if imaginary is None:
        return real
    sign = "-" if imaginary.startswith("-") else "+"
    return f"({real} {sign} {imaginary.removeprefix('-')}i)"
