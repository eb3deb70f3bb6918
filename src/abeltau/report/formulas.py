"""The mathematics of a report, as MathML, which a browser sets by itself."""

import re
from collections.abc import Mapping

from abeltau.language.writing.markup import MathML
from abeltau.language.writing.typeset import number
from abeltau.problem.problem import Problem
from abeltau.problem.typeset import typeset_lines
from abeltau.solution.notebook import Html, inline, statement
from abeltau.studies.rates import ALGEBRAIC, GEOMETRIC
from abeltau.studies.summary import negated

_M = MathML()
_N = _M.name("N")
_SCIENTIFIC = re.compile(r"(?<![\w.])(-?[0-9]+(?:\.[0-9]+)?)e(-?[0-9]+)(?!\w|\.[0-9])")
_POWER_OF_N = re.compile(r"\bN\^([0-9]+)")


def math(*pieces: str) -> Html:
    return Html(f"<math>{_M.row(*pieces)}</math>")


def name(text: str) -> Html:
    return math(_M.name(text))


def of_degree(text: str) -> Html:
    return math(_M.scripts(_M.name(text), _N))


def _norm(letter: str, kind: str) -> str:
    body = _M.fenced(_M.scripts(_M.name(letter), _N), "‖‖")
    return _M.scripts(body, _M.number(kind))


_TAU = _M.row(_M.word("max"), _M.thin_space, _M.fenced(_M.name("tau"), "||"))
TITLES = {
    "N": math(_N),
    "error >=": math(_norm("e", "∞"), _M.sign("≥")),
    "error <=": math(_norm("e", "∞"), _M.sign("≤")),
    "L2 error": math(_norm("e", "2"), _M.sign("≤")),
    "max |tau|": math(_TAU),
    "sup |H|": math(_norm("H", "∞")),
    "L2 |H|": math(_norm("H", "2")),
    "error/tau": math(_norm("e", "∞"), _M.sign("/"), _TAU),
}


def equations(problem: Problem) -> str:
    lines = typeset_lines(problem, _M)
    shown = "".join(f'<div><math displaystyle="true">{line}</math></div>' for line in lines)
    return f'<div class="equations">{shown}</div>' if lines else statement(problem)


def law(kind: str, fit: Mapping[str, str]) -> Html:
    def falling(base: str, key: str, *factor: str) -> str:
        return _M.scripts(base, above=_M.row(number(_M, negated(fit[key])), *factor))

    if kind == ALGEBRAIC:
        return math(falling(_N, "order"))
    geometric = falling(_M.number("10"), "digits_per_degree", _M.thin_space, _N)
    if kind == GEOMETRIC:
        return math(geometric)
    return math(geometric, _M.thin_space, falling(_N, "acceleration", _M.thin_space, _N))


def with_powers(text: str) -> Html:
    """Set 3.5e-9 and N^6 in a sentence or a cell with raised exponents, and tau as τ."""

    def raised(match: re.Match[str]) -> str:
        return f"{match[1]}\u202f×\u202f10<sup>{match[2]}</sup>".replace("-", "−")

    marked = _POWER_OF_N.sub(r"N<sup>\1</sup>", _SCIENTIFIC.sub(raised, inline(text)))
    return Html(re.sub(r"\btau\b", "τ", marked))
