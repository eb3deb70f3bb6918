"""CSV files of solutions, studies and sweeps, with the numbers of their JSON."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from abeltau.balls import decimals
from abeltau.language.numbers import as_fraction, rational_text
from abeltau.solution.notebook import printable
from abeltau.studies.ranges import constant
from abeltau.studies.summary import short_reason, sweep_values

if TYPE_CHECKING:
    from abeltau.solution import Solution
    from abeltau.studies.convergence import Study
    from abeltau.studies.parameters import Sweep
    from abeltau.studies.runner import Json

_STUDY_COLUMNS = (
    *("degree", "unknown", "error_lower", "error_bound", "error_is_zero"),
    *("error_l2_lower", "error_l2_bound", "tau_max", "tau_is_zero"),
    *("perturbation_sup", "perturbation_l2", "ratio", "weight", "precision", "seconds"),
    *("certified", "reason"),
)
_SWEEP_COLUMNS = (
    *("unknown", "t", "mid", "mid_imag", "rad", "error_bound", "weight"),
    *("degree", "precision", "seconds", "certified", "reason"),
)
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def to_csv(result: Study | Sweep) -> str:
    """Return a line for each degree and unknown, or for each grid point, unknown and point."""
    document = result.to_json()
    return _sweep_csv(document) if "vary" in document else _study_csv(document)


def values_csv(solution: Solution, points: Sequence[str]) -> str:
    """Return a line for each point, with a column for each unknown and then one for its radius."""
    problem, unknowns = solution.problem, solution.to_json(points)["unknowns"]
    digits = max(len(value["mid"]) for own in unknowns.values() for value in own["values"])
    exact = [None if (t := as_fraction(point)) is None else rational_text(t) for point in points]
    exact = [None if text and "/" in text else text for text in exact]
    columns: dict[str, Sequence[object]] = {
        problem.variable: [
            text or decimals.nearest(constant(problem, point, 4 * digits + 128), digits + 17)
            for text, point in zip(exact, points, strict=True)
        ]
    }
    for name, own in unknowns.items():
        is_complex = "mid_imag" in own["values"][0]
        keys = {"mid": f"Re {name}", "mid_imag": f"Im {name}"} if is_complex else {"mid": name}
        columns |= {title: [value[key] for value in own["values"]] for key, title in keys.items()}
    for name, own in unknowns.items():
        columns[f"{name} rad"] = [value["rad"] or "not certified" for value in own["values"]]
    if None in exact:  # The radii hold at the exact points, which no decimal gives.
        columns[f"exact {problem.variable}"] = points
    rows = zip(*columns.values(), strict=True)
    return _written(list(columns), (dict(zip(columns, row, strict=True)) for row in rows))


def _study_csv(result: Json) -> str:
    records, columns = list(_by_unknown(result)), list(_STUDY_COLUMNS)
    for key in ("tau", "tau_imag"):
        for record in records:
            record.update({f"{key}_{k}": c for k, c in enumerate(record.get(key, ()), 1)})
        most = max(len(record.get(key, ())) for record in records)
        columns += [f"{key}_{k + 1}" for k in range(most)]
    return _written(columns, records)


def _sweep_csv(result: Json) -> str:
    titles = {
        name: f"parameter {name}" if name in _SWEEP_COLUMNS else name for name in result["vary"]
    }
    records = (
        {**record, **value, **{titles[name]: v for name, v in record["parameters"].items()}}
        for record in _by_unknown(result)
        for value in sweep_values(record) or [{}]
    )
    return _written([*titles.values(), *_SWEEP_COLUMNS], records)


def _by_unknown(result: Json) -> Iterator[Json]:
    for row in result["rows"]:
        for name, own in (row["unknowns"] or {"": {}}).items():
            yield {**row, **own, "unknown": name, "reason": short_reason(row)}


def _written(columns: Sequence[str], records: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(record.get(column)) for column in columns] for record in records)
    return text.getvalue()


def _inert(value: object) -> str:
    """A spreadsheet reads a cell that starts with an apostrophe as text, never as a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    text = "" if value is None else printable(str(value))
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text) else text
