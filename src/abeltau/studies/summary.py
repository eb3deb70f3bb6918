"""Studies and sweeps in words and cells, from their JSON, so that every kind of output agrees."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import TypeAlias

from abeltau.solution.wording import value_text
from abeltau.studies.exact import exact_finding
from abeltau.studies.rates import ALGEBRAIC, GEOMETRIC
from abeltau.studies.runner import Json

Table: TypeAlias = tuple[list[str], list[list[str]]]
"""A header and rows. The row of a failure is short, and ends with the reason."""

NOTHING = "-"
PAPER_ID = "arXiv:2107.12693"
_COLUMNS = {
    "error_lower": "error >=",
    "error_bound": "error <=",
    "error_l2_bound": "L2 error",
    "tau_max": "max |tau|",
    "perturbation_sup": "sup |H|",
    "perturbation_l2": "L2 |H|",
    "ratio": "error/tau",
}
_ROUNDING = {"error_lower": ROUND_FLOOR, "ratio": ROUND_HALF_EVEN}
_OF_TAU = ("tau_max", "perturbation_sup", "perturbation_l2")


def cell(unknown: Json, key: str) -> str:
    """Return three digits, with bounds rounded outward."""
    if unknown[key] is None:
        return NOTHING
    if unknown[key] == "0" or (key in _OF_TAU and unknown["tau_is_zero"]):
        return "0"
    context = Context(3, _ROUNDING.get(key, ROUND_CEILING), MIN_EMIN, MAX_EMAX)
    return f"{context.create_decimal(unknown[key]):.2e}".replace("e+", "e").removesuffix("e0")


def study_table(result: Json, name: str) -> Table:
    rows = [
        [
            str(row["degree"]),
            *(cell(row["unknowns"][name], key) for key in _COLUMNS),
            str(row["precision"]),
            row["seconds"],
        ]
        if row["certified"]
        else [str(row["degree"]), _failure(row)]
        for row in result["rows"]
    ]
    return ["N", *_COLUMNS.values(), "bits", "seconds"], rows


def _failure(row: Json) -> str:
    return f"failed: {short_reason(row)}"


def short_reason(row: Json) -> str:
    """Further lines of a reason quote the equation, which a cell has no room for."""
    return str(row.get("reason", "")).partition("\n")[0]


def heading(result: Json, name: str) -> str:
    own: Json = next((row["unknowns"][name] for row in result["rows"] if row["certified"]), {})
    if "weight" not in own:
        return name
    base = result.get("distance", "the distance from the left end")
    return f"{name}, weighted by the power {own['weight']} of {base}"


def setting(result: Json) -> str:
    space = ", trial space as printed" if result["as_printed"] else ""
    reference = result["reference"]
    measured = (
        f"Errors are measured from a certified solution of degree {reference['degree']}."
        if "degree" in reference
        else f"The reference solution is not reported. {reference['reason']}"
    )
    return f"Gamma {result['gamma']}, {result['basis']} basis{space}. {measured}"


def rate_lines(result: Json, name: str) -> Iterator[str]:
    for key, rate in result["rates"][name].items():
        best, fit = rate["best"], rate["fits"].get(rate["best"])
        if fit is None:
            yield f"Rate of {key}: {best}"
        else:
            yield f"Rate of {key}: {best}, like {law(best, fit)} (misfit {fit['misfit']} decades)"


def law(kind: str, fit: Mapping[str, str]) -> str:
    if kind == ALGEBRAIC:
        return f"N^({negated(fit['order'])})"
    geometric = f"10^({negated(fit['digits_per_degree'])} N)"
    return geometric if kind == GEOMETRIC else f"{geometric} N^({negated(fit['acceleration'])} N)"


def negated(number: str) -> str:
    return number[1:] if number.startswith("-") else f"-{number}"


def findings(result: Json) -> Iterator[str]:
    yield from (exact_line(result, name) for name in result["exact"])
    yield f"The Remark of {PAPER_ID} says that the error falls at the rate of tau."
    yield verdict_line(result)


def verdict_line(result: Json) -> str:
    return "Verdict on the Remark: {verdict}. {reason}".format(**result["remark"])


def exact_line(result: Json, name: str) -> str:
    return exact_finding(result["exact"][name], name, result["problem"]["variable"])


def sweep_table(result: Json) -> Table:
    rows = []
    for row in result["rows"]:
        point = list(row["parameters"].values())
        if not row["certified"]:
            rows.append([*point, _failure(row)])
        for name, own in row["unknowns"].items():
            bound = own["error_bound"] + (f" (weight {own['weight']})" if "weight" in own else "")
            values = [f"{name}({value['t']}) = {value_text(value)}" for value in sweep_values(own)]
            rows += [[*point, str(row["degree"]), bound, value] for value in values or [name]]
    return [*result["vary"], "N", "error <=", "unknown"], rows


def sweep_values(unknown: Json) -> list[Json]:
    """Return the values that were asked for, or else the one at the right end."""
    return unknown.get("values") or ([unknown["right_end"]] if "right_end" in unknown else [])


def comparison_table(result: Json, variable: str) -> Table:
    several, rows = len(result["files"]) > 1, []
    for name in result["orders"]:
        for k, file in enumerate(result["files"]):
            if (own := file["unknowns"].get(name)) is None:
                continue
            order, end_order = (
                [(result[key][name][k - 1] if k else None) or NOTHING] * several
                for key in ("orders", "end_orders")
            )
            run = [file["name"], str(file["points"]), name]
            errors = [cell(own, "error_lower"), cell(own, "error_bound"), _short(own["at"])]
            rows.append([*run, *errors, *order, cell(own, "end_error_bound"), *end_order])
    titles = ["error >=", "error <=", f"at {variable}", *["order"] * several]
    return ["run", "points", "unknown", *titles, "last error <=", *["order"] * several], rows


def _short(time: str) -> str:
    """Hide the last digits of a machine float, as in 0.1000000000000000056."""
    is_long = len(time) > 14 and re.fullmatch(r"-?[0-9.]+", time)
    return f"{float(time):.12g}" if is_long else time


def comparison_notes(result: Json) -> Iterator[str]:
    for file in result["files"]:
        yield from (f"{file['name']}: {note}" for note in file["notes"])
    yield from result["reference"]["notes"]
    if any(None in orders for orders in result["orders"].values()):
        yield "An order needs two runs with different steps, whose errors are known to be positive."
