"""What people write that abeltau cannot solve, so that each is refused by its own name.

To support a function, move its names from here to `vocabulary.FUNCTIONS`.
"""

from abeltau.errors import InputError
from abeltau.language.tokens import Token, type_at

_NO_SWITCHES = "is not supported: the data must be smooth inside the interval."
_ONLY_CAPUTO = "is not supported. D is the Caputo derivative, which gives a different problem."

# By the mark that books put on the left of D.
OTHER_DERIVATIVES = {
    **dict.fromkeys(("RL", "R", "L"), f"the Riemann-Liouville derivative {_ONLY_CAPUTO}"),
    **dict.fromkeys(("CF", "CFC"), f"the Caputo-Fabrizio derivative {_ONLY_CAPUTO}"),
    **dict.fromkeys(("ABC", "AB", "ABR"), f"the Atangana-Baleanu derivative {_ONLY_CAPUTO}"),
    **dict.fromkeys(("H", "CH"), f"the Hadamard or Hilfer derivative {_ONLY_CAPUTO}"),
    "GL": f"the Grunwald-Letnikov derivative {_ONLY_CAPUTO}",
}

# By the name in lower case. The user's own names shadow these.
UNSUPPORTED = {
    **dict.fromkeys(
        ("heaviside", "heavisidetheta", "unitstep"), f"the step function {_NO_SWITCHES}"
    ),
    **dict.fromkeys(("sign", "sgn", "signum"), f"the sign function {_NO_SWITCHES}"),
    **{name: f"the function {name} {_NO_SWITCHES}" for name in ("max", "min", "floor", "mod")},
    **dict.fromkeys(("ceil", "ceiling"), f"the function ceiling {_NO_SWITCHES}"),
    **dict.fromkeys(("dirac", "diracdelta"), f"Dirac's delta {_NO_SWITCHES}"),
    "piecewise": f"a piecewise definition {_NO_SWITCHES}",
    "fractionald": OTHER_DERIVATIVES["RL"],
    **{mark.lower(): OTHER_DERIVATIVES[mark] for mark in ("RL", "CF", "ABC")},
}
NAMED_IN_LATEX = frozenset({"max", "min", "sec", "csc", "cot", "coth", "lg"})

_COMMANDS = {
    "∂": "this is read only in a whole quotient, as in dy/dt. The Caputo derivative is D[a](y).",
    "\\begin": "this environment is not understood. Write each equation on its own line.",
    "\\over": r"the LaTeX command \over is not understood. Write \frac{a}{b}.",
    "\\infty": "numbers and limits of integration must be finite.",
    **dict.fromkeys(("\\pm", "\\mp"), "this stands for two equations. Solve once with each sign."),
}


def refuse_unsupported_call(tokens: list[Token], index: int) -> None:
    cause = UNSUPPORTED.get(tokens[index].key.lower())
    if cause and type_at(tokens, index + 1) == "OPEN":
        raise tokens[index].error(cause)


def refuse_comparison(tokens: list[Token]) -> None:
    for end, token in enumerate(tokens):
        if token.type == "COMPARISON":
            for index in range(end):
                refuse_unsupported_call(tokens, index)
            raise token.error(
                "comparisons are not supported, and so neither are switches or the history of a "
                "delay. If this one only gives the range of the variable, give that as the "
                "interval instead (--interval A B)."
            )


def command_error(command: Token) -> InputError:
    other = f"the LaTeX command {command.value} is not understood. Write this part in plain text."
    return command.error(_COMMANDS.get(command.value, other))
