"""Set a tree as mathematics, for people to read. `printer` writes the text that parses back."""

from dataclasses import dataclass, replace

from abeltau.language import tree
from abeltau.language.numbers import rational_text
from abeltau.language.tree import Node
from abeltau.language.vocabulary import CONNECTIVES
from abeltau.language.writing.markup import Markup
from abeltau.language.writing.printer import to_text

_LOGIC, _COMPARISON, _SUM, _TERM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(8)
_RELATIONS = {"<": "<", "<=": "≤", ">": ">", ">=": "≥"}
_LETTERED = {"gamma": "Gamma", "beta": "B"}
_SUBSCRIPTED = {"besselj": "J", "besseli": "I", "mittag_leffler": "E"}


@dataclass(frozen=True)
class Typesetter:
    """An integral without limits runs from `start` to `variable`."""

    markup: Markup
    variable: str
    start: Node
    in_integral: bool = False
    in_script: bool = False
    in_condition: bool = False

    def equation(self, equation: tree.Equation) -> str:
        m, setter = self.markup, replace(self, in_condition=tree.is_condition(equation))
        pieces = [setter.write(equation.left), m.sign("="), setter.write(equation.right)]
        if isinstance(equation, tree.History):
            since = (self.write(equation.since), m.sign("≤")) if equation.since else ()
            until = m.sign("≤" if equation.inclusive else "<"), self.write(equation.until)
            pieces += [m.wide_space, m.prose("for "), *since, m.name(self.variable), *until]
        return m.row(*pieces)

    def write(self, node: Node, least: int = _SUM) -> str:
        """Set a node, in brackets if it binds less tightly than `least`."""
        piece, binding = self._write(node)
        return piece if binding >= least else self.markup.fenced(piece)

    def listed(self, nodes: tuple[Node, ...]) -> str:
        pieces = [piece for node in nodes for piece in (self.markup.sign(","), self.write(node))]
        return self.markup.row(*pieces[1:])

    def _script(self, *nodes: Node) -> str:
        return replace(self, in_script=True).listed(nodes)

    def _write(self, node: Node) -> tuple[str, int]:
        m = self.markup
        match node:
            case tree.Number():
                return self._number(rational_text(node.value))
            case tree.Constant():
                return m.name("pi") if node.name == "pi" else m.word(node.name), _ATOM
            case tree.Parameter() | tree.Variable():
                return m.name(node.name), _ATOM
            case tree.Unknown() | tree.Input():
                return self._applied(m.name(node.name), node), _ATOM
            case tree.Sum():
                pieces = [self.write(node.terms[0], _TERM)]
                for term in node.terms[1:]:
                    negated = isinstance(term, tree.Negation)
                    shown = term.operand if isinstance(term, tree.Negation) else term
                    pieces += [m.sign("−" if negated else "+"), self.write(shown, _PRODUCT)]
                return m.row(*pieces), _SUM
            case tree.Negation():
                return m.row(m.sign("−"), self.write(node.operand, _PRODUCT)), _TERM
            case tree.Binary(operator="^"):
                power = m.scripts(self.write(node.left, _ATOM), above=self._script(node.right))
                return power, _POWER
            case tree.Binary(operator="/") if not self.in_script:
                return m.fraction(self.write(node.left), self.write(node.right)), _FRACTION
            case tree.Binary(operator="/"):
                top, bottom = self.write(node.left, _PRODUCT), self.write(node.right, _POWER)
                return m.row(top, m.sign("/"), bottom), _PRODUCT
            case tree.Binary(operator="*"):
                return self._product(node), _PRODUCT
            case tree.Call():
                return self._call(node)
            case tree.Integral():
                return self._integral(node), _FRACTION
            case tree.Derivative(order=tree.Number(order), body=tree.Unknown() as body) if (
                order in (1, 2, 3) and not node.of_composition
            ):
                return self._applied(m.primed(m.name(body.name), int(order)), body), _POWER
            case tree.Derivative(body=tree.Unknown() as body) if tree.needs_mark_on_name(node):
                marked = m.scripts(m.name(body.name), above=m.fenced(self._script(node.order)))
                return self._applied(marked, body), _POWER
            case tree.FractionalIntegral() | tree.Derivative() | tree.NamedDerivative():
                return self._operator(node), _FRACTION
        return m.prose(to_text(node)), _SUM

    def _operator(self, node: tree.Operator) -> str:
        m, body, point = self.markup, node.body, []
        letter = m.name("I" if isinstance(node, tree.FractionalIntegral) else "D")
        kind = m.word(node.kind) if isinstance(node, tree.NamedDerivative) else ""
        if self.in_condition and isinstance(body, tree.Unknown) and (at := body.argument):
            body, point = tree.Unknown(body.name), [m.fenced(self.write(at))]
        inside = replace(self, in_integral=False).write(body)
        return m.row(
            m.scripts(letter, kind, self._script(node.order)), m.fenced(inside, "[]"), *point
        )

    def _number(self, text: str) -> tuple[str, int]:
        m = self.markup
        if "/" in text:
            top, bottom = map(m.number, text.split("/"))
            return m.row(top, m.sign("/"), bottom), _TERM
        return number(m, text), _PRODUCT if "e" in text else _ATOM

    def _applied(self, name: str, unknown: tree.Unknown | tree.Input) -> str:
        if unknown.argument is not None:
            return self.markup.row(name, self.markup.fenced(self.write(unknown.argument)))
        if self.in_integral:
            return self.markup.row(name, self.markup.fenced(self.markup.name(self.variable)))
        return name

    def _product(self, node: tree.Binary) -> str:
        """Factors stand side by side, unless that would read as one number or as a call."""
        first: Node = node.right
        while isinstance(first, tree.Binary):
            first = first.left
        last = node.left.right if isinstance(node.left, tree.Binary) else node.left
        like_call = isinstance(last, tree.Unknown | tree.Input) and isinstance(
            first, tree.Sum | tree.Negation
        )
        condition = isinstance(first, tree.Call) and first.function in (*_RELATIONS, *CONNECTIVES)
        dotted = isinstance(first, tree.Number) or like_call or condition
        slashed = (
            self.in_script and isinstance(node.left, tree.Binary) and node.left.operator == "/"
        )
        return self.markup.row(
            self.write(
                node.left, _POWER if slashed or isinstance(last, tree.Integral) else _PRODUCT
            ),
            self.markup.sign("·") if dotted else self.markup.thin_space,
            self.write(node.right, _FRACTION),
        )

    def _call(self, node: tree.Call) -> tuple[str, int]:
        m, arguments = self.markup, node.arguments
        if point := tree.limit_point(node):
            return m.scripts(self.write(point), above=m.sign("+")), _SUM
        if node.function in _RELATIONS:
            left, right = map(self.write, arguments)
            return m.row(left, m.sign(_RELATIONS[node.function]), right), _COMPARISON
        if node.function in CONNECTIVES:
            word = m.prose(f" {node.function} ")
            pieces = [piece for a in arguments for piece in (word, self.write(a, _COMPARISON))]
            return m.row(*pieces[1:]), _LOGIC
        if node.function == "piecewise":
            cases, rest = tree.cases(node)
            rows = [(self.write(v), m.row(m.prose("if "), self.write(c, _LOGIC))) for v, c in cases]
            return m.cases([*rows, *((self.write(v), m.prose("otherwise")) for v in rest)]), _SUM
        if node.function in ("sqrt", "cbrt"):
            index = m.number("3") if node.function == "cbrt" else ""
            return m.root(self.listed(arguments), index), _POWER
        if node.function == "abs":
            return m.fenced(self.listed(arguments), "||"), _ATOM
        if node.function in _SUBSCRIPTED:
            below, above = arguments[:-1][:2], arguments[2:-1]
            letter = m.name(_SUBSCRIPTED[node.function])
            head = m.scripts(letter, self._script(*below), self._script(*above) if above else "")
            arguments = arguments[-1:]
        elif node.function in _LETTERED:
            head = m.name(_LETTERED[node.function])
        else:
            head = m.word(node.function)
        return m.row(head, m.fenced(self.listed(arguments))), _ATOM

    def _integral(self, node: tree.Integral) -> str:
        m = self.markup
        lower, upper = node.limits or (self.start, tree.Variable(self.variable))
        inner = replace(self, variable=node.variable, in_integral=True)
        return m.row(
            m.scripts(m.sign("∫"), self._script(lower), self._script(upper)),
            inner.write(node.body, _PRODUCT),
            m.thin_space,
            m.word("d"),
            m.name(node.variable),
        )


def number(markup: Markup, text: str) -> str:
    """Set a decimal such as -1.5e-7, with its exponent as a power of ten."""
    if text.startswith("-"):
        return markup.row(markup.sign("−"), number(markup, text[1:]))
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return markup.number(text)
    power = markup.scripts(markup.number("10"), above=number(markup, str(int(exponent))))
    return (
        power if mantissa == "1" else markup.row(markup.number(mantissa), markup.sign("×"), power)
    )
