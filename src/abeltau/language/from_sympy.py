"""Write a SymPy expression in the language. Loaded only when the user passes one."""

from collections.abc import Collection
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.numbers import number_text
from abeltau.language.vocabulary import FUNCTIONS, OPERATORS

_SUPPORTED = (
    *(sympy.Add, sympy.Mul, sympy.Pow, sympy.Rational, sympy.Float, sympy.Symbol, sympy.Tuple),
    *(sympy.Equality, sympy.Integral, sympy.Derivative, sympy.Subs, AppliedUndef),
)
_CONSTANTS = (sympy.pi, sympy.E, sympy.I)


def sympy_text(expression: Any, label: str, taken: Collection[str]) -> str:
    level, depth, size = [expression], 0, 0
    while level:
        depth, size = depth + 1, size + len(level)
        if depth > limits.NESTING or 4 * size > limits.TEXT_CHARACTERS:
            raise InputError(f"{label}: this expression is past the limits on size. Simplify it.")
        for part in level:
            kind = type(part).__name__
            if not (
                isinstance(part, _SUPPORTED)
                or kind.lower() in FUNCTIONS
                or any(part is constant for constant in _CONSTANTS)
            ):
                raise InputError(
                    f"{label}: SymPy's {kind} has no counterpart in the equation language. Rewrite "
                    "it with finite numbers and the functions of the language."
                )
        level = [argument for part in level for argument in part.args]
    try:
        return str(_Printer(label, taken).doprint(expression))
    except RecursionError:  # SymPy's printer takes many frames for each level.
        raise InputError(f"{label}: this expression is nested too deeply. Simplify it.") from None


class _Printer(StrPrinter):  # type: ignore[misc]
    """SymPy's own text, changed where the language would read it differently."""

    def __init__(self, label: str, taken: Collection[str]) -> None:
        super().__init__()
        self.label = label
        self.taken = taken
        self.integrated: list[Any] = []

    def _print_Relational(self, equation: Any) -> str:
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"

    def _print_Rational(self, number: Any) -> str:
        return number_text(Fraction(number.p, number.q), self.label)

    _print_Integer = _print_Rational

    def _print_Float(self, number: Any) -> str:
        double = float(number)
        return repr(double) if sympy.Float(double) == number else str(number)

    def _print_Pi(self, _: Any) -> str:
        return "Pi"

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: Any) -> str:
        return "sqrt(-1)" if "i" in self.taken else "i"

    def _print_Dummy(self, symbol: Any) -> str:
        return str(symbol.name)

    def _print_Function(self, call: Any) -> str:
        name = type(call).__name__
        arguments = [self._print(argument) for argument in call.args]
        if name in OPERATORS and len(arguments) == 2:
            return f"{name}[{arguments[0]}]({arguments[1]})"
        if not isinstance(call, AppliedUndef):
            name = name.capitalize()  # The function gamma, even beside a parameter gamma.
        return f"{name}({', '.join(arguments)})"

    def _print_Integral(self, integral: Any) -> str:
        if [len(bounds) for bounds in integral.limits] != [3]:
            raise self._refuse("an Integral needs one variable and two limits, as in (s, 0, t)")
        self.integrated.append(integral.limits[0][0])
        body = self._print(integral.function)
        self.integrated.pop()
        return f"int({body}, {', '.join(map(self._print, integral.limits[0]))})"

    def _print_Derivative(self, derivative: Any) -> str:
        (variable, order), *others = derivative.variable_count
        body = derivative.expr
        operator = f"[{self._print(order)}]({self._print(body)})"
        if not others and isinstance(body, AppliedUndef) and body.args == (variable,):
            return f"D{operator}"
        if others or self.integrated:
            raise self._refuse("a Derivative here must be that of an unknown, as in y(s).diff(s)")
        return f"D_{self._print(variable)}{operator}"

    def _print_Subs(self, value: Any) -> str:
        inner = value.expr
        if not (
            isinstance(inner, sympy.Derivative)
            and isinstance(inner.expr, AppliedUndef)
            and inner.expr.args == tuple(value.variables) == tuple(set(inner.variables))
        ):
            raise self._refuse("Subs must hold an unknown's derivative; call .doit() on others")
        order = self._print(inner.derivative_count)
        return f"D[{order}]({self._print(inner.expr.func(*value.point))})"

    def _refuse(self, message: str) -> InputError:
        return InputError(f"{self.label}: {message}.")
