"""`study`: certified errors and τ over a list of degrees, their rates, and the verdict."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from decimal import Context, Decimal
from typing import TYPE_CHECKING, Any

from abeltau.errors import CertificationError, InputError
from abeltau.figures.choices import Panel
from abeltau.figures.subjects import Convergence
from abeltau.problem.problem import Problem, as_problem
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.search.one_piece.routes import require_possible
from abeltau.search.options import Options
from abeltau.solution import notebook
from abeltau.studies import measurement, summary
from abeltau.studies.grids import read_degrees
from abeltau.studies.rates import fit_rates
from abeltau.studies.remark import allowed_power, judge
from abeltau.studies.runner import Json, Outcome, Progress, Runner

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REFERENCE = "reference"
_ZERO_FLAGS = {"error_bound": "error_is_zero", "tau_max": "tau_is_zero"}


class Study:
    """The result of `study`. Its attributes are the parts of `abeltau study --json`.

    Real numbers are decimal strings, since they underflow a float. A degree that failed has a row
    with `certified` false, a `reason`, and no unknowns.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        degrees: list[int],
        outcomes: Mapping[str, Outcome],
    ) -> None:
        form, shared = normal_form(problem), outcomes[_REFERENCE]
        self.problem: Problem = problem
        self.gamma: int = form.gamma
        self.basis: str = options.basis_for(form.gamma).name
        self.as_printed: bool = bool(options.as_printed)
        self.rows: list[Json] = [_row(degree, outcomes[str(degree)]) for degree in degrees]
        self.reference: Json = shared.row["reference"] if shared.row else {"reason": shared.reason}
        self.exact: Json = shared.row["exact"] if shared.row else {}
        self.certified: bool = all(outcome.row is not None for outcome in outcomes.values())
        self._weights = dict(zip(problem.unknowns, map(float, form.weights), strict=False))
        self._sketches = {key: (o.row or {}).get("sketches", {}) for key, o in outcomes.items()}
        self.rates: Json = {
            name: {
                "error": fit_rates(self._logarithms(name, "error_bound")),
                "tau": fit_rates(self._logarithms(name, "tau_max")),
            }
            for name in problem.unknowns
        }
        self.remark: Json = judge(
            self._largest("error_bound"),
            self._largest("tau_max"),
            [row["degree"] for row in self.rows if row["certified"]],
            allowed_power(self.basis, self.gamma),
        )

    def to_json(self) -> Json:
        """Return what `abeltau study --json` prints."""
        keys = (
            "certified",
            "gamma",
            "basis",
            "as_printed",
            "reference",
            "exact",
            "rows",
            "rates",
            "remark",
        )
        parts = {key: getattr(self, key) for key in keys}
        variable = Interval(self.problem).formulas()
        return {"problem": self.problem.to_dict(), **variable, **copy.deepcopy(parts)}

    def plot(self, panel: Panel = "all") -> Figure:
        """Return a Matplotlib figure: "solution", "error", "convergence", "ratio" or all four."""
        from abeltau.figures.studies import study_figure  # Matplotlib is slow to load.

        return study_figure(self.figure_data(), panel)

    def __repr__(self) -> str:
        first, last = self.rows[0]["degree"], self.rows[-1]["degree"]
        return f"<Study of degrees {first} to {last}: verdict {self.remark['verdict']}>"

    def _repr_html_(self) -> str:
        result = self.to_json()
        pieces = [notebook.element("p", line) for line in summary.findings(result)]
        for name in self.problem.unknowns:
            pieces.append(notebook.element("p", summary.heading(result, name)))
            pieces.append(notebook.table(*summary.study_table(result, name)))
            pieces += [notebook.element("p", line) for line in summary.rate_lines(result, name)]
        return notebook.fragment(self.problem, pieces)

    def _logarithms(self, name: str, key: str) -> dict[int, float]:
        """Return log10 of one column by degree, without the values that are zero or missing."""
        found = ((row["degree"], row["unknowns"][name]) for row in self.rows if row["certified"])
        return {
            degree: float(Decimal(own[key]).log10(Context(prec=17)))
            for degree, own in found
            if own[key] is not None and not own.get(_ZERO_FLAGS.get(key))
        }

    def _largest(self, key: str) -> dict[int, float]:
        largest: dict[int, float] = {}
        for name in self.problem.unknowns:
            for degree, value in self._logarithms(name, key).items():
                largest[degree] = max(value, largest.get(degree, value))
        return largest

    def figure_data(self) -> Convergence:
        """Return what the figures show, for `plot` and for the report."""
        sketches, degrees = self._sketches, [row["degree"] for row in self.rows]
        errors = {
            name: {n: sketches[str(n)][name] for n in degrees if name in sketches[str(n)]}
            for name in self.problem.unknowns
        }
        reference = sketches[_REFERENCE]
        return Convergence(
            self.problem, self.gamma, self._weights, reference, errors, self._logarithms
        )


def study(
    problem: Problem | str,
    degrees: Iterable[int] | str,
    *,
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
    precision: int | None = None,
    basis: str = "auto",
    method: str = "auto",
    as_printed: bool = False,
    memory: float | str | None = None,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Measure the Tau solution of each degree against one finer, certified solution.

    The degrees run on `executor`, if given, with the same numbers. Each finished one is added to
    the file `journal`, and with `resume` those already in it are skipped. `progress` is told the
    number of finished tasks and their total: one for each degree, and one for the reference.
    `memory` is as for `solve`, and holds for each worker.

    A degree that fails is marked in its row. Raises InputError for bad input, and
    CertificationError if no reference solution can be certified.
    """
    problem = as_problem(problem, interval, parameters)
    chosen, options = read_degrees(degrees), Options(basis, method, bool(as_printed), precision)
    runner = Runner(executor, journal, resume, progress, memory)
    require_possible(normal_form(problem), options)
    work = {
        "kind": "study",
        "problem": problem.to_dict(),
        "options": vars(options),
        "degrees": chosen,
    }
    tasks = {_REFERENCE: None, **{str(degree): degree for degree in chosen}}
    measure = measurement.Workshop().measure if executor is None else measurement.measure_in_worker
    try:
        outcomes = runner.run(measure, work, tasks, _require_reference)
    finally:
        measurement.workshop_of.cache_clear()  # An executor of threads built its tables here.
    return Study(problem, options, chosen, outcomes)


def _require_reference(key: str, outcome: Outcome) -> None:
    if key == _REFERENCE and outcome.kind in ("input", "proof"):
        raise (InputError if outcome.kind == "input" else CertificationError)(outcome.reason)


def _row(degree: int, outcome: Outcome) -> Json:
    if outcome.row is None:
        return {"degree": degree, "certified": False, "reason": outcome.reason, "unknowns": {}}
    return {key: value for key, value in outcome.row.items() if key != "sketches"}
