"""Studies and sweeps in words and cells, from their JSON, so that every kind of output agrees."""

from collections.abc import Iterator, Mapping
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import TypeAlias

from abeltau.language.printer import complex_text
from abeltau.studies.rates import ALGEBRAIC, GEOMETRIC
from abeltau.studies.runner import Json

Table: TypeAlias = tuple[list[str], list[list[str]]]
"""A header and rows. The row of a failure is short, and ends with the reason."""

NOTHING = "-"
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
    return f"{name}, weighted by the power {own['weight']} of the distance from the left end"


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
        return f"N^({_negated(fit['order'])})"
    geometric = f"10^({_negated(fit['digits_per_degree'])} N)"
    return geometric if kind == GEOMETRIC else f"{geometric} N^({_negated(fit['acceleration'])} N)"


def _negated(number: str) -> str:
    return number[1:] if number.startswith("-") else f"-{number}"


def findings(result: Json) -> Iterator[str]:
    yield from (exact_line(result, name) for name in result["exact"])
    yield "Verdict on the Remark: {verdict}. {reason}".format(**result["remark"])


def exact_line(result: Json, name: str) -> str:
    found = result["exact"][name]
    if found["status"] == "contradicted":
        return (
            f"CONTRADICTION: the given exact {name} is not the solution. At "
            f"{result['problem']['variable']} = {found['t']} it is off by at least "
            f"{found['difference_lower']}."
        )
    if found["status"] == "consistent":
        return f"The given exact {name} agrees within {found['difference_bound']} where sampled."
    return f"The given exact {name} was not compared. {found['reason']}"


def sweep_table(result: Json) -> Table:
    rows = []
    for row in result["rows"]:
        point = list(row["parameters"].values())
        if not row["certified"]:
            rows.append([*point, _failure(row)])
        for name, own in row["unknowns"].items():
            bound = own["error_bound"] + (f" (weight {own['weight']})" if "weight" in own else "")
            values = [f"{name}({value['t']}) = {_value(value)}" for value in own["values"]]
            rows += [[*point, str(row["degree"]), bound, value] for value in values or [name]]
    return [*result["vary"], "N", "error <=", "unknown"], rows


def _value(value: Json) -> str:
    return f"{complex_text(value['mid'], value.get('mid_imag'))} +/- {value['rad']}"
