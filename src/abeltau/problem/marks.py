"""The marks by which a symbol's name says that it stands for an unknown, or for an integral."""

from abeltau.algebra.expression import Symbol

_QUANTITY, _INTEGRAL = "@", "∫"


def quantity_symbol(serial: int, integral: bool) -> Symbol:
    return Symbol(f"{_QUANTITY}{serial:06}{_INTEGRAL * integral}")


def is_quantity(symbol: Symbol) -> bool:
    return symbol.name.startswith(_QUANTITY)


def is_integral(symbol: Symbol) -> bool:
    return _INTEGRAL in symbol.name
