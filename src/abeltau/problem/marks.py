"""The marks by which a symbol's name says that it stands for an unknown, an integral or a delay."""

from abeltau.algebra.expression import Symbol

_QUANTITY, _INTEGRAL, _DELAYED = "@", "∫", "←"


def quantity_symbol(serial: int, integral: bool, delayed: bool = False) -> Symbol:
    return Symbol(f"{_QUANTITY}{serial:06}{_INTEGRAL * integral}{_DELAYED * delayed}")


def is_quantity(symbol: Symbol) -> bool:
    return symbol.name.startswith(_QUANTITY)


def is_integral(symbol: Symbol) -> bool:
    return _INTEGRAL in symbol.name


def is_delayed(symbol: Symbol) -> bool:
    return _DELAYED in symbol.name
