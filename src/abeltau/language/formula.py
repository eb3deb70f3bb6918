"""A tree that came from SymPy. It is never parsed: its names only have to be looked up."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any

from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.tokens import Token
from abeltau.language.tree import Node, Place
from abeltau.language.vocabulary import name_key
from abeltau.language.writing.printer import to_text

_ONE = tree.Number(Fraction(1))
# What a constant is written as where the user has taken its names.
_BY_FORMULA = {
    "i": ({"i"}, tree.Call("sqrt", (tree.Negation(_ONE),))),
    "e": ({"e"}, tree.Call("exp", (_ONE,))),
    "pi": ({"pi", "Pi", "PI"}, tree.Call("acos", (tree.Negation(_ONE),))),
}


class Formula(str):
    """The text that messages quote, with the tree that it shows.

    Every free symbol is a `Parameter` until `bound_tree` has looked it up. `respects` holds the
    symbols that outer derivatives were taken in, each of which must be the variable.
    """

    root: Node | tree.Equation
    respects: frozenset[str]

    @classmethod
    def of(cls, root: Node | tree.Equation, respects: Collection[str]) -> Formula:
        own = [node.name for node in tree.walk(root) if isinstance(node, tree.Parameter)]
        formula = cls(to_text(root, own))
        formula.root, formula.respects = root, frozenset(respects)
        return formula

    def as_equation(self) -> Formula:
        """An expression equals zero, as everywhere in SymPy."""
        if isinstance(self.root, tree.Equation):
            return self
        return Formula.of(tree.Equation(self.root, tree.Number(Fraction(0))), self.respects)

    def is_condition(self, variable: Collection[str]) -> bool:
        nodes = list(tree.walk(self.root))
        symbols = {name_key(node.name) for node in nodes if isinstance(node, tree.Parameter)}
        at_a_point = any(isinstance(node, tree.Unknown) for node in nodes)
        integrated = any(isinstance(node, tree.Integral) for node in nodes)
        return at_a_point and not integrated and symbols.isdisjoint(variable)


def formula_of(token: Token) -> Formula:
    assert isinstance(token.value, Formula)
    return token.value


def name_tokens(whole: Token, variable: Collection[str]) -> list[Token]:
    """Return the FORMULA token, then its names. An OWN name is never a built-in one."""
    tokens = [whole]
    for kind, name in dict.fromkeys(_names(formula_of(whole).root)):
        key = name_key(name)
        if kind == "INTEGRAL" or key not in variable:
            tokens.append(replace(whole, type=kind, value=name, key=key))
    return tokens


def _names(root: Node | tree.Equation) -> Iterator[tuple[str, str]]:
    for node in tree.walk(root):
        if isinstance(node, tree.Parameter | tree.Unknown):
            yield "OWN", node.name
        elif isinstance(node, tree.Integral):
            yield "INTEGRAL", node.variable


def bound_tree(
    formula: Formula,
    place: Place,
    variable: Mapping[str, str],
    parameters: Mapping[str, str],
    unknowns: Mapping[str, str],
    inputs: Mapping[str, str],
) -> Node | tree.Equation:
    """Return the tree with each symbol as the variable, parameter or unknown that it names."""
    for name in sorted(formula.respects):
        if name_key(name) not in variable:
            message = (
                f'this has a derivative in {name}. If that is the variable, give variable="{name}".'
            )
            raise InputError(place.explain(message))
    own = {*variable, *parameters, *unknowns, *inputs}

    def bind(node: Any) -> Any:
        if isinstance(node, tuple):
            return tuple(map(bind, node))
        if not isinstance(node, Node | tree.Equation):
            return node
        if isinstance(node, tree.Constant) and _BY_FORMULA[node.name][0] <= own:
            return bind(_BY_FORMULA[node.name][1])
        parts = {part.name: bind(getattr(node, part.name)) for part in fields(node)}
        if not isinstance(node, tree.Parameter | tree.Unknown):
            return type(node)(**parts | {"place": place})
        key = name_key(node.name)
        if key in inputs:
            return tree.Input(inputs[key], parts.get("argument"), place=place)
        if key in unknowns:
            return tree.Unknown(unknowns[key], parts.get("argument"), place=place)
        if isinstance(node, tree.Unknown):
            message = f"{node.name} is a function here, but also a parameter or the variable."
            raise InputError(place.explain(f"{message} Rename one of them."))
        if key in variable:
            return tree.Variable(variable[key], place=place)
        return tree.Parameter(parameters[key], place=place)

    root: Node | tree.Equation = bind(formula.root)
    return root
