"""The built-in names of the language, and which spellings of a name count as the same."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

_ELEMENTARY = "sqrt cbrt exp log abs erf erfc erfcx"
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

# Functions that may be written without brackets, as in `sin t`. `gamma I` is never one of them.
BRACKETS_OPTIONAL = frozenset({*_ELEMENTARY.split(), *_CIRCULAR, *(f"a{f}" for f in _CIRCULAR)})

COMPARISONS = ("<", "<=", ">", ">=")
CONNECTIVES = ("and", "or")
SWITCH_FUNCTIONS = ("heaviside", "sign", "max", "min", "piecewise")
FROM_THE_RIGHT = "^+"
# The same mark where no point is expected. `2*(a^+)` may be a positive part, so it must stay.
STRAY_MARK = "(^+)"
# Arguments of max, min and piecewise: more admit longer tables, and make each evaluation dearer.
SEVERAL = range(2, 1_002)

ARGUMENT_COUNTS: dict[str, Sequence[int]] = {
    **dict.fromkeys(sorted(BRACKETS_OPTIONAL), (1,)),
    "gamma": (1,),
    "beta": (2,),
    "besselj": (2,),
    "besseli": (2,),
    "mittag_leffler": (2, 3, 4),
    **dict.fromkeys(("heaviside", "sign"), (1,)),
    **dict.fromkeys(("max", "min", "piecewise", *CONNECTIVES), SEVERAL),
    **dict.fromkeys(COMPARISONS, (2,)),
}

# Keys are in lower case: `Sqrt`, `ArcTan` and `BesselJ` are looked up that way.
FUNCTIONS = {
    **{name: name for name in ARGUMENT_COUNTS if name not in (*COMPARISONS, *CONNECTIVES)},
    **{f"arc{name}": f"a{name}" for name in _CIRCULAR},
    **{f"ar{name}": f"a{name}" for name in _CIRCULAR[3:]},
    **dict.fromkeys(("heavisidetheta", "unitstep"), "heaviside"),
    **dict.fromkeys(("sgn", "signum"), "sign"),
    "ln": "log",
    "mittagleffler": "mittag_leffler",
    "mittaglefflere": "mittag_leffler",
}

CONSTANTS: dict[str, Literal["pi", "e", "i"]] = {
    "pi": "pi",
    "Pi": "pi",
    "PI": "pi",
    "e": "e",
    "i": "i",
}
INTEGRALS = frozenset({"int", "Int", "integral", "Integral", "integrate", "Integrate"})
OPERATORS = frozenset({"I", "D"})
# Riemann–Liouville, Caputo–Fabrizio and Atangana–Baleanu, by the marks that books put on D.
NAMED_DERIVATIVES = {"RL": "RL", "R": "RL", "CF": "CF", "CFC": "CF", "ABC": "ABC"}
INTEGRATION_VARIABLE = "s"
LATEX_FRACTIONS = ("\\frac", "\\dfrac", "\\tfrac", "\\cfrac")
LEIBNIZ = "d/d"  # the key of d/dt, whose operand follows it

# How computer algebra systems write what the language has under another name.
DERIVATIVES = frozenset({"D", "Derivative", "diff", "Diff", "CaputoD", "FractionalD"})
FOREIGN = DERIVATIVES | {"Hold", "Subs", "Rational"}

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL_GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
GREEK = _SMALL_GREEK | {letter.upper(): name.title() for letter, name in _SMALL_GREEK.items()}

_SPELL_OUT = str.maketrans(GREEK)
_BEFORE_INDEX = re.compile(r"_(?=[0-9]+$)")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return what all spellings of a name share: `α_1`, `alpha_1` and `alpha1` are one name."""
    return _BEFORE_INDEX.sub("", name.translate(_SPELL_OUT))
