"""Convert a SymPy expression to a syntax tree. Loaded only when the user passes one."""

from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.advice.unsupported import UNSUPPORTED
from abeltau.language.declarations import parse_name
from abeltau.language.formula import Formula
from abeltau.language.numbers import literal_digits, literal_value, number_text
from abeltau.language.tree import Node
from abeltau.language.vocabulary import (
    ARGUMENT_COUNTS,
    FUNCTIONS,
    NAMED_DERIVATIVES,
    OPERATORS,
    name_key,
)

_ONE = tree.Number(Fraction(1))
_CONSTANTS: dict[Any, Node] = {
    sympy.pi: tree.Constant("pi"),
    sympy.E: tree.Call("exp", (_ONE,)),
    sympy.I: tree.Constant("i"),
}
_CONDITIONS = {
    sympy.StrictLessThan: "<",
    sympy.LessThan: "<=",
    sympy.StrictGreaterThan: ">",
    sympy.GreaterThan: ">=",
    sympy.And: "and",
    sympy.Or: "or",
}
# SymPy lacks these, so an undefined function of the same name stands for each.
_NOT_IN_SYMPY = ("mittag_leffler", "erfcx")


def sympy_formula(expression: Any, label: str) -> Formula:
    level, depth, size = [expression], 0, 0
    while level:
        depth, size = depth + 1, size + len(level)
        if depth > limits.NESTING or 4 * size > limits.TEXT_CHARACTERS:
            raise InputError(f"{label}: this expression is past the limits on size. Simplify it.")
        level = [argument for part in level for argument in getattr(part, "args", ())]
    converter = _Converter(label)
    try:
        root: Node | tree.Equation
        if isinstance(expression, sympy.Equality):
            root = tree.Equation(converter.node(expression.lhs), converter.node(expression.rhs))
        elif type(expression) in _CONDITIONS:
            raise InputError(f"{label}: an inequality can only be the condition in a Piecewise.")
        else:
            root = converter.node(expression)
        return Formula.of(root, converter.respects)
    except RecursionError:  # Ordering the terms takes SymPy many frames for each level.
        raise InputError(f"{label}: this expression is nested too deeply. Simplify it.") from None


def _needs_chain_rule(function: Any, variable: Any) -> bool:
    """Tell y(t - s), whose `Derivative` in s would get the tree of y'(t - s)."""
    is_unknown = isinstance(function, AppliedUndef) and len(function.args) == 1
    return is_unknown and function.args[0].diff(variable) not in (0, 1)


class _Converter:
    def __init__(self, label: str) -> None:
        self.label = label
        self.integrated: list[Any] = []
        self.respects: set[str] = set()
        self.named: dict[str, Any] = {}

    def node(self, part: Any) -> Node:
        if isinstance(part, sympy.Add):
            return tree.Sum(tuple(map(self.node, part.as_ordered_terms())))
        if isinstance(part, sympy.Mul | sympy.Pow | sympy.Rational | sympy.Float):
            return self._quotient(part)
        if isinstance(part, sympy.Symbol | sympy.Indexed):
            name = self._name(part)
            return tree.Variable(name) if part in self.integrated else tree.Parameter(name)
        if isinstance(part, sympy.Integral):
            return self._integral(part.function, list(part.limits))
        if isinstance(part, sympy.Derivative):
            return self._derivative(part)
        if isinstance(part, sympy.Subs):
            return self._derivative_at(part)
        if isinstance(part, sympy.AtomicExpr) and part in _CONSTANTS:
            return _CONSTANTS[part]
        return self._switch(part) or self._call(part)

    def _switch(self, part: Any) -> Node | None:
        if type(part) in _CONDITIONS:
            return tree.Call(_CONDITIONS[type(part)], tuple(map(self.node, part.args)))
        if isinstance(part, sympy.Piecewise):
            listed = [x for case in part.args for x in case.args if x is not sympy.true]
            return tree.Call("piecewise", tuple(map(self.node, listed)))
        if not isinstance(part, sympy.Heaviside):
            return None
        argument, at_zero = map(self.node, part.args)
        if at_zero == _ONE:
            return tree.Call("heaviside", (argument,))
        zero = tree.Number(Fraction(0))
        below, above = (tree.Call(sign, (argument, zero)) for sign in "<>")
        return tree.Call("piecewise", (zero, below, _ONE, above, at_zero))

    def _name(self, symbol: Any) -> str:
        """SymPy tells `y1` from `y_1`, and symbols by their assumptions; the language does not."""
        name = parse_name(
            symbol.name.replace(" ", "") if symbol.is_Indexed is True else symbol.name, self.label
        )
        other = self.named.setdefault(name_key(name), symbol)
        if other != symbol:
            raise self._refuse(
                f"'{other.name}' and '{symbol.name}' differ in SymPy, but are one name here. Use "
                "one object for both, or rename one"
            )
        return name

    def _quotient(self, part: Any) -> Node:
        """Convert a product as SymPy shows it: the sign first, and negative powers below."""
        above: list[Node] = []
        below: list[Node] = []
        negative = False
        for factor in part.as_ordered_factors() if part.is_Mul else [part]:
            if factor.is_Rational:
                negative ^= factor.p < 0
                number_text(Fraction(factor.p, factor.q), self.label)  # Refuses a long one.
                above += [tree.Number(Fraction(abs(factor.p)))] * (abs(factor.p) != 1)
                below += [tree.Number(Fraction(factor.q))] * (factor.q != 1)
            elif factor.is_Float:
                negative ^= bool(factor < 0)
                above.append(self._decimal(abs(factor)))
            elif not factor.is_Pow:
                above.append(self.node(factor))
            elif factor.exp.is_Rational and factor.exp < 0:
                below.append(self._power(factor.base, -factor.exp))
            else:
                above.append(self._power(factor.base, factor.exp))
        top = tree.product(above or [_ONE])
        result = tree.Binary("/", top, tree.product(below)) if below else top
        return tree.Negation(result) if negative else result

    def _decimal(self, number: Any) -> Node:
        double = float(number)
        text = repr(double) if sympy.Float(double) == number else str(number)
        if literal_digits(text) > limits.NUMBER_DIGITS:
            raise self._refuse(f"a number is past the limit of {limits.NUMBER_DIGITS:,} digits")
        return tree.Number(literal_value(text))

    def _power(self, base: Any, exponent: Any) -> Node:
        if exponent is sympy.S.One:
            return self.node(base)
        if exponent is sympy.S.Half:
            return tree.Call("sqrt", (self.node(base),))
        return tree.Binary("^", self.node(base), self.node(exponent))

    def _call(self, call: Any) -> Node:
        name, undefined = type(call).__name__, isinstance(call, AppliedUndef)
        function = FUNCTIONS.get(name.lower())
        if function and (function in _NOT_IN_SYMPY or not undefined):
            if len(call.args) not in ARGUMENT_COUNTS[function]:
                raise self._refuse(f"{name} is not supported with {len(call.args)} arguments")
            return tree.Call(function, tuple(map(self.node, call.args)))
        if not undefined:
            cause = UNSUPPORTED.get(name.lower(), "").removesuffix(".")
            raise self._refuse(
                cause
                or f"SymPy's {name} has no counterpart in the equation language. Rewrite it with "
                "finite numbers and the functions of the language"
            )
        if name in OPERATORS and len(call.args) == 2:
            operator = tree.Derivative if name == "D" else tree.FractionalIntegral
            return operator(*map(self.node, call.args))
        if NAMED_DERIVATIVES.get(name) == name and len(call.args) == 2:
            return tree.NamedDerivative(name, *map(self.node, call.args))
        if len(call.args) != 1 or call.args[0].has(AppliedUndef):
            raise self._refuse(f"{name} is an unknown, so it takes one argument, free of unknowns")
        return tree.Unknown(self._name(call.func), self.node(call.args[0]))

    def _integral(self, body: Any, ranges: list[Any]) -> Node:
        """The last range is the outermost."""
        if not ranges:
            return self.node(body)
        if len(ranges[-1]) != 3:
            raise self._refuse("an Integral needs two limits for each variable, as in (s, 0, t)")
        variable, lower, upper = ranges[-1]
        bounds = self.node(lower), self.node(upper)
        self.integrated.append(variable)
        inner = self._integral(body, ranges[:-1])
        self.integrated.pop()
        return tree.Integral(inner, self._name(variable), bounds)

    def _derivative(self, derivative: Any) -> Node:
        (variable, order), *others = derivative.variable_count
        if others or not variable.is_Symbol or self.integrated[-1:] not in ([], [variable]):
            raise self._refuse(
                "a Derivative must be taken in one variable: under an Integral, in that of the "
                "Integral, as in y(s).diff(s)"
            )
        if _needs_chain_rule(derivative.expr, variable):
            raise self._refuse("this Derivative needs the chain rule. Call .doit() on it")
        if not self.integrated:
            self.respects.add(self._name(variable))
        return tree.derivative_of(self.node(order), self.node(derivative.expr), None)

    def _derivative_at(self, value: Any) -> Node:
        inner = value.expr
        if not (
            isinstance(inner, sympy.Derivative)
            and isinstance(inner.expr, AppliedUndef)
            and inner.expr.args == tuple(value.variables) == tuple(set(inner.variables))
        ):
            raise self._refuse("Subs must hold an unknown's derivative; call .doit() on others")
        order = self.node(sympy.sympify(inner.derivative_count))
        return tree.Derivative(order, self.node(inner.expr.func(*value.point)))

    def _refuse(self, message: str) -> InputError:
        return InputError(f"{self.label}: {message}.")
