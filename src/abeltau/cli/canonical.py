"""`abeltau canonical`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Annotated, Any

from flint import arb
from typer import Option

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, log10, parts
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.cli import options
from abeltau.cli.inputs import load_problem
from abeltau.cli.progress import Progress, progress_bar
from abeltau.cli.summary import distance, problem_lines
from abeltau.cli.terminal import show, show_json
from abeltau.language.writing.printer import complex_text
from abeltau.method import CanonicalPolynomials, canonical_polynomials
from abeltau.problem.problem import Problem


def command(
    problem: options.ProblemArgument,
    up_to: Annotated[int, Option(metavar="R", help="The highest power of x.")],
    digits: Annotated[int, Option(metavar="D", help="Digits of each coefficient.")] = 15,
    interval: options.IntervalOption = None,
    settings: options.SetOption = None,
    variable: options.VariableOption = None,
    data: options.DataOption = None,
    as_json: options.JsonOption = False,
    memory: options.MemoryOption = None,
) -> None:
    """Print the heights, the offsets and the canonical polynomials Q with their residuals R.

    Example: abeltau canonical "y = 1 - I^0.5 y" --up-to 3
    """

    stated = load_problem(problem, interval, settings, variable=variable, files=data)
    with limits.memory_limit(memory), progress_bar("Computing the canonical polynomials") as bar:
        table = canonical_polynomials(stated, up_to, digits)
        document = _to_json(table, digits, bar) if as_json else None
    if document is not None:
        show_json(document)
    else:
        for line in _lines(stated, table, digits):
            show(line)


def _to_json(table: CanonicalPolynomials, digits: int, bar: Progress) -> dict[str, Any]:
    def vector(polys: Sequence[Sequence[Ball]]) -> dict[str, Any]:
        return {
            name: [_enclosure(coefficient, digits) for coefficient in poly]
            for name, poly in zip(table.unknowns, polys, strict=True)
        }

    bar.describe("Writing the coefficients")
    bar.total, entries = len(table.entries), []
    for e in table.entries:
        entries.append({"unknown": e.unknown, "power": e.power, "q": vector(e.q), "r": vector(e.r)})
        bar.done += 1
    return {
        "unknowns": list(table.unknowns),
        "gamma": table.gamma,
        "heights": table.heights,
        "offsets": table.offsets,
        "canonical": entries,
    }


def _enclosure(coefficient: Ball, digits: int) -> dict[str, str]:
    with working_precision(math.ceil((digits + 1) * math.log2(10))):
        mids, rad = decimals.disc(+coefficient)  # The plus rounds the guard digits into the radius.
    return {**dict(zip(("mid", "mid_imag"), mids, strict=False)), "rad": rad}


def _lines(problem: Problem, table: CanonicalPolynomials, digits: int) -> Iterator[str]:
    left, right = problem.interval
    scaled = distance(problem)
    if problem.interval != ("0", "1"):
        length = right if left == "0" else f"{right} - ({left})"
        scaled = f"({scaled}/{length if length.isalnum() else f'({length})'})"
    yield from problem_lines(problem)
    yield f"x = {scaled}^({Fraction(1, table.gamma)})" if table.gamma > 1 else f"x = {scaled}"
    for label, values in (("Heights", table.heights), ("Offsets (Delta)", table.offsets)):
        pairs = zip(table.unknowns, values, strict=True)
        yield f"{label}: {', '.join(f'{name} {value}' for name, value in pairs)}"
    for entry in table.entries:
        yield ""
        yield f"L Q = x^{entry.power} e_{entry.unknown} + R"
        for symbol, polys in (("Q", entry.q), ("R", entry.r)):
            for name, poly in zip(table.unknowns, polys, strict=True):
                yield f"  {symbol}_{name} = {_polynomial(poly, digits)}"


def _polynomial(coefficients: Sequence[Ball], digits: int) -> str:
    terms = []
    for power, coefficient in enumerate(coefficients):
        shown = [_digits(part, digits) for [part] in parts([coefficient])]
        if set(shown) != {"0"}:
            factor = ("", " x")[power] if power < 2 else f" x^{power}"
            terms.append(complex_text(*shown) + factor)
    return " + ".join(terms).replace(" + -", " - ") or "0"


def _digits(value: arb, digits: int) -> str:
    """Show no digit that the ball does not support."""
    with working_precision(BOUND_BITS):
        if value.contains(0) and log10(value) < -digits:
            return "0"
        if log10(value.rad()) > log10(value) - digits - 1:
            return "[{} +/- {}]".format(*decimals.enclosure(value))
    mantissa, mark, exponent = decimals.nearest(value, digits).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent
