"""Exact expressions in a light canonical form, so that equal terms cancel.

Powers and functions take their principal branches. Every rewriting here keeps the value wherever
the original is defined, given that each `Symbol` marked nonnegative is a real number ≥ 0.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from typing import TypeAlias

from flint import fmpz

from abeltau import limits
from abeltau.balls.numbers import RealConstant
from abeltau.errors import InputError
from abeltau.language.tree import Place

# A decimal digit takes under 4 bits, so this admits every number within the limit on digits.
_MOST_RATIONAL_BITS = 4 * limits.NUMBER_DIGITS
_MINUS_ONE = Fraction(-1)
_NO_SYMBOLS: frozenset[Symbol] = frozenset()


class Expr:
    """An immutable expression. `symbols` are its free symbols; `place` is where it was typed."""

    __slots__ = ("_hash", "_key", "place", "symbols")
    symbols: frozenset[Symbol]
    place: Place | None

    def __init__(self, key: Hashable, children: Iterable[Expr] = (), place: Place | None = None):
        self._key, self._hash, self.place = key, hash(key), place
        symbols = _NO_SYMBOLS
        for child in children:
            if child.symbols:
                symbols = symbols | child.symbols if symbols else child.symbols
        self.symbols = symbols

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self) and self._hash == other._hash and self._key == other._key
        )

    def children(self) -> Iterable[Expr]:
        return ()

    def __add__(self, other: Operand) -> Expr:
        return add([self, lift(other)])

    def __sub__(self, other: Operand) -> Expr:
        return add([self, scale(lift(other), _MINUS_ONE)])

    def __rsub__(self, other: Operand) -> Expr:
        return lift(other) - self

    def __neg__(self) -> Expr:
        return scale(self, _MINUS_ONE)

    def __mul__(self, other: Operand) -> Expr:
        return multiply([self, lift(other)])

    def __truediv__(self, other: Operand) -> Expr:
        return multiply([self, power(lift(other), _MINUS_ONE)])

    def __pow__(self, exponent: Fraction | int) -> Expr:
        return power(self, exponent if isinstance(exponent, Fraction) else Fraction(exponent))

    __radd__ = __add__
    __rmul__ = __mul__


Operand: TypeAlias = Expr | Fraction | int


class Rational(Expr):
    __slots__ = ("value",)

    def __init__(self, value: Fraction) -> None:
        super().__init__(value.as_integer_ratio())
        self.value = value


class Symbol(Expr):
    __slots__ = ("name", "nonnegative")

    def __init__(self, name: str, nonnegative: bool = False) -> None:
        super().__init__(name)
        self.name, self.nonnegative, self.symbols = name, nonnegative, frozenset([self])


class Sum(Expr):
    """Σ coefficient·term, where the term 1 carries the constant. One term means a multiple."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[Expr, Fraction]) -> None:
        super().__init__(frozenset((t, c.as_integer_ratio()) for t, c in terms.items()), terms)
        self.terms = terms

    def children(self) -> Iterable[Expr]:
        return self.terms


class Product(Expr):
    """Two or more factors with different bases, none of them rational."""

    __slots__ = ("factors",)

    def __init__(self, factors: list[Expr]) -> None:
        super().__init__(frozenset(factors), factors)
        self.factors = factors

    def children(self) -> Iterable[Expr]:
        return self.factors


class Power(Expr):
    __slots__ = ("base", "exponent")

    def __init__(self, base: Expr, exponent: Fraction, place: Place | None) -> None:
        key = exponent.exact if isinstance(exponent, RealConstant) else exponent.as_integer_ratio()
        super().__init__((base, key), [base], place)
        self.base, self.exponent = base, exponent

    def children(self) -> Iterable[Expr]:
        return (self.base,)


class Call(Expr):
    """A function from the table in `functions`. Only its last argument may vary."""

    __slots__ = ("arguments", "name")

    def __init__(self, name: str, arguments: tuple[Expr, ...], place: Place | None = None) -> None:
        super().__init__((name, arguments), arguments, place)
        self.name, self.arguments = name, arguments

    def children(self) -> Iterable[Expr]:
        return self.arguments


class Removable(Expr):
    """N(w)/w^order at w = argument, where N is known to vanish to that order at w = 0."""

    __slots__ = ("argument", "bound", "numerator", "order")

    def __init__(self, numerator: Expr, bound: Symbol, order: int, argument: Expr) -> None:
        super().__init__((numerator, bound, order, argument))
        self.numerator, self.bound, self.order, self.argument = numerator, bound, order, argument
        self.symbols = (numerator.symbols - {bound}) | argument.symbols

    def children(self) -> Iterable[Expr]:
        return (self.numerator, self.argument)


ZERO, ONE = Rational(Fraction(0)), Rational(Fraction(1))
PI, IMAGINARY_UNIT = Call("pi", ()), Call("i", ())


def lift(value: Operand) -> Expr:
    if isinstance(value, Expr):
        return value
    if isinstance(value, RealConstant):
        exact: Expr = value.exact
        return exact
    return Rational(value if type(value) is Fraction else Fraction(value))


def walk(expr: Expr) -> Iterator[Expr]:
    """Yield each distinct subexpression once."""
    seen, pending = {expr}, [expr]
    while pending:
        yield (node := pending.pop())
        fresh = [child for child in node.children() if child not in seen]
        seen.update(fresh)
        pending += fresh


def place_of(expr: Expr) -> Place | None:
    """Return where the expression, or failing that a part of it, was typed."""
    return next((node.place for node in walk(expr) if node.place), None)


def terms_of(expr: Expr) -> dict[Expr, Fraction]:
    if isinstance(expr, Sum):
        return expr.terms
    if isinstance(expr, Rational):
        return {ONE: expr.value} if expr.value else {}
    return {expr: ONE.value}


def summands(expr: Expr) -> list[Expr]:
    return [scale(term, coefficient) for term, coefficient in terms_of(expr).items()]


def factors_of(expr: Expr) -> list[Expr]:
    """Return the factors, with any rational one first."""
    if isinstance(expr, Sum) and len(expr.terms) == 1:
        [(term, coefficient)] = expr.terms.items()
        return [Rational(coefficient), *factors_of(term)]
    return expr.factors if isinstance(expr, Product) else [expr]


def varying_part(term: Expr) -> Expr:
    """Return the product of the factors that are not constant."""
    return multiply(factor for factor in factors_of(term) if factor.symbols)


def base_and_exponent(expr: Expr) -> tuple[Expr, Fraction]:
    return (expr.base, expr.exponent) if isinstance(expr, Power) else (expr, ONE.value)


def _from_terms(terms: dict[Expr, Fraction]) -> Expr:
    terms = {term: coefficient for term, coefficient in terms.items() if coefficient}
    if len(terms) > 1:
        return Sum(terms)
    for term, coefficient in terms.items():
        if term == ONE:
            return Rational(coefficient)
        return term if coefficient is ONE.value or coefficient == 1 else Sum(terms)
    return ZERO


def add(exprs: Iterable[Expr]) -> Expr:
    given = [expr for expr in exprs if expr is not ZERO]
    if len(given) == 1:
        return given[0]
    total: dict[Expr, Fraction] = {}
    for expr in given:
        for term, coefficient in terms_of(expr).items():
            total[term] = total[term] + coefficient if term in total else coefficient
    return _from_terms(total)


def scale(expr: Expr, factor: Fraction) -> Expr:
    if isinstance(factor, RealConstant):
        return expr * factor
    if factor is ONE.value or factor == 1:
        return expr
    if isinstance(expr, Rational):
        return Rational(value) if (value := expr.value * factor) else ZERO
    if type(factor) is Fraction and not isinstance(expr, Sum):
        return Sum({expr: factor}) if factor else ZERO
    return _from_terms({term: c * factor for term, c in terms_of(expr).items()})


def multiply(exprs: Iterable[Expr]) -> Expr:
    match given := [expr for expr in exprs if expr is not ONE]:
        case [single]:
            return single
        case [Rational() as number, other] | [other, Rational() as number]:
            return scale(other, number.value)
    coefficient = ONE.value
    by_base: dict[Expr, Expr] = {}
    pending = [factor for expr in given for factor in factors_of(expr)][::-1]
    while pending:
        factor = pending.pop()
        if isinstance(factor, Rational):
            coefficient = factor.value if coefficient is ONE.value else coefficient * factor.value
            continue
        base, exponent = base_and_exponent(factor)
        if (earlier := by_base.pop(base, None)) is None:
            by_base[base] = factor
        else:
            exponent += base_and_exponent(earlier)[1]
            pending += factors_of(power(base, exponent, earlier.place or factor.place))
    factors = list(by_base.values())
    return scale(Product(factors) if len(factors) > 1 else next(iter(factors), ONE), coefficient)


def power(base: Expr, exponent: Fraction, place: Place | None = None) -> Expr:
    """Return base^exponent; a negative power of 0 raises ZeroDivisionError."""
    if exponent in (0, 1):
        return base if exponent else ONE
    if isinstance(base, Rational):
        return _rational_power(base.value, exponent, place)
    if abs(exponent) > limits.EXPONENT:
        raise too_large(f"an exponent is past the limit of {limits.EXPONENT:,}", place)
    pulled, kept = [], []
    for factor in factors_of(base):
        inner, inner_exponent = base_and_exponent(factor)
        if exponent.denominator != 1 and not _is_nonnegative(inner):
            kept.append(factor)
        elif inner is base:
            return Power(base, exponent, place)
        else:
            pulled.append(power(inner, inner_exponent * exponent, place or factor.place))
    if not pulled:
        return Power(base, exponent, place)
    return multiply([*pulled, power(multiply(kept), exponent, place)])


def _is_nonnegative(expr: Expr) -> bool:
    if isinstance(expr, Rational):
        return expr.value > 0
    return expr.nonnegative if isinstance(expr, Symbol) else expr == PI


def _rational_power(value: Fraction, exponent: Fraction, place: Place | None) -> Expr:
    if value in (0, 1):
        return Rational(value ** (1 if exponent > 0 else -1))
    if max(value.numerator.bit_length(), value.denominator.bit_length()) * abs(exponent) > (
        _MOST_RATIONAL_BITS
    ):
        raise too_large(f"this power has more than {limits.NUMBER_DIGITS:,} digits", place)
    if exponent.denominator == 1:
        return Rational(value**exponent.numerator)
    if value > 0 and exponent.denominator <= limits.GAMMA:
        root = Fraction(
            *(int(fmpz(n).root(exponent.denominator)) for n in value.as_integer_ratio())
        )
        if root**exponent.denominator == value:
            return Rational(root**exponent.numerator)
    return Power(Rational(value), exponent, place)


def too_large(cause: str, place: Place | None) -> InputError:
    return refusal(f"{cause}. Check it, or substitute a rescaled variable or unknown.", place)


def refusal(message: str, place: Place | None) -> InputError:
    return InputError(place.explain(message) if place else message[0].upper() + message[1:])
