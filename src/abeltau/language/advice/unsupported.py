"""What people write that abeltau cannot solve, so that each is refused by its own name.

To support a function, move its names from here to `vocabulary.FUNCTIONS`.
"""

from abeltau.errors import InputError
from abeltau.language.tokens import Token, type_at

_NO_STAIRS = (
    "is not supported. Write its steps with heaviside or piecewise; a square wave is sign(sin(t))."
)
_ONLY_CAPUTO = "is not supported. D is the Caputo derivative, which gives a different problem."
AUTOCONVOLUTION = (
    "An autoconvolution, such as y(t - s) y(s), is not supported: one factor must be known."
)
VARIABLE_ORDER = (
    "a variable order is not supported: the order of an integral or a derivative must be a "
    "constant. Its least and its largest value would each work, but pose other problems."
)
DISTRIBUTED_ORDER = (
    "a distributed order, which is an integral over the order, is not supported. A quadrature rule "
    "turns it into a sum of constant orders, such as D[1/4](y)/2 + D[3/4](y)/2. That would work, "
    "but poses a slightly different problem."
)

# By the mark that books put on the left of D.
OTHER_DERIVATIVES = {
    "L": "this mark has several meanings. For the Riemann-Liouville derivative write RL[a](y).",
    **dict.fromkeys(
        ("AB", "ABR"),
        "of the Atangana-Baleanu derivatives only the one in Caputo's sense is supported. If that "
        "is meant, write ABC[a](y). The other gives a different problem unless y starts at 0.",
    ),
    **dict.fromkeys(
        ("H", "CH"),
        "the Hadamard or Hilfer derivative is not read from its mark. The Caputo-Hadamard "
        "derivative of order a < 1 is int(log(t/s)^(-a)*y'(s))/gamma(1 - a).",
    ),
    "GL": f"the Grunwald-Letnikov derivative {_ONLY_CAPUTO}",
}

# By the name in lower case. The user's own names shadow these.
UNSUPPORTED = {
    **{name: f"the function {name} {_NO_STAIRS}" for name in ("floor", "mod")},
    **dict.fromkeys(("ceil", "ceiling"), f"the function ceiling {_NO_STAIRS}"),
    **dict.fromkeys(
        ("dirac", "diracdelta"),
        "Dirac's delta is not supported: the data must be bounded inside the interval. A narrow "
        "pulse, such as (1 <= t < 1.001)/0.001, would work, but poses another problem.",
    ),
    "fractionald": "the Riemann-Liouville derivative is written RL[a](y).",
    **{
        kind.lower(): f"this derivative needs its order, as in {kind}[a](y)."
        for kind in ("RL", "CF", "ABC")
    },
}
NAMED_IN_LATEX = frozenset({"sec", "csc", "cot", "coth", "lg"})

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


def stray_comparison(sign: Token) -> InputError:
    return sign.error(
        "a comparison belongs in brackets, as in 8*(t <= 1) or piecewise((t, t < 1), 0), or after "
        "the history of a delay, as in y(t) = 1 for t <= 0. If this one only gives the range of "
        "the variable, give that as the interval instead (--interval A B)."
    )


def command_error(command: Token) -> InputError:
    other = f"the LaTeX command {command.value} is not understood. Write this part in plain text."
    return command.error(_COMMANDS.get(command.value, other))
