"""`compare`: the proved error of someone else's solver, and its observed order."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from flint import arb

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, ball, joined, largest, log2, log10, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError, InputError
from abeltau.figures.subjects import Trial
from abeltau.problem.problem import Problem, as_problem
from abeltau.problem.source import as_list
from abeltau.reduction.interval import Interval
from abeltau.solution import Component, Solution, notebook
from abeltau.solving.api import solve
from abeltau.studies import summary
from abeltau.studies.runner import Json
from abeltau.studies.runs import Point, Run, run_from_arrays, run_from_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Of the first reference. More spare a second solve, and waste time on coarse runs.
_FIRST_DIGITS = 8
_SHARP_DECADES = 3  # Digits to which each error is known. Each one costs a digit of the reference.
# Beyond those written in a run. More measure luckier roundings, and cost more on exact values.
_SPARE_DIGITS = 6
_LEAST_CEILING = 22  # Enough to measure the rounding of machine floats.
# Beyond the solution's own. More keep a time's rounding out of the error, and slow each point.
_TIME_BITS = 256
# Points of a run that choose the digits. More choose better, and cost a value each round.
_TRIAL_POINTS = 50
# The largest radius of an order that is stated. A larger one states more, and less surely.
_LOOSEST_FOR_AN_ORDER = 0.01


@dataclass(frozen=True, repr=False)
class Deviation:
    """The largest |value − y(t)| over the given times lies between two exact balls.

    It is met at the time `at`, or within their distance of it. `at_end` is a ball around the error
    at the last time. `decades` estimates log10 of each error, for figures; NaN is too small to see.
    """

    error_lower: arb
    error_bound: arb
    at: str
    at_end: arb
    decades: list[float]

    def to_json(self) -> Json:
        with working_precision(BOUND_BITS):
            return {
                "error_lower": decimals.lower(self.error_lower),
                "error_bound": decimals.upper(self.error_bound),
                "at": self.at,
                "end_error_lower": decimals.lower(self.at_end.abs_lower()),
                "end_error_bound": decimals.upper(self.at_end.abs_upper()),
            }

    def __repr__(self) -> str:
        return "<error between {error_lower} and {error_bound}, at {at}>".format(**self.to_json())


class Comparison:
    """The result of `compare`. `comparison["y"]` is the deviation of y in the last run.

    `runs` holds each run's deviations by unknown, and `solution` the reference that was used.
    `orders` and `end_orders` give the observed order from each run to the next, or None.
    """

    def __init__(self, solution: Solution, runs: Sequence[Run], notes: Sequence[str]) -> None:
        self.solution, self._runs, self._notes = solution, runs, list(notes)
        self.runs = [
            {name: _deviation(solution[name], points) for name, points in run.points.items()}
            for run in runs
        ]
        self.orders = self._orders(lambda own: own.error_lower.union(own.error_bound))
        self.end_orders = self._orders(lambda own: own.at_end)
        for name, orders in self.end_orders.items():
            ends = [
                run.points[name][-1].time if name in run.points else Fraction(0) for run in runs
            ]
            for k, (one, other) in enumerate(pairwise(ends)):
                orders[k] = orders[k] if abs(one - other) * 10**9 <= abs(one) else None

    def __getitem__(self, name: str) -> Deviation:
        return self.runs[-1][name]

    def to_json(self) -> Json:
        """Return what `abeltau compare --json` prints."""
        files = [
            {
                "name": run.name,
                "points": run.count,
                "step": run.step and decimals.nearest(_ball(run.step), 3),
                "unknowns": {name: own.to_json() for name, own in found.items()},
                "notes": list(run.notes),
            }
            for run, found in zip(self._runs, self.runs, strict=True)
        ]
        bounds = {name: decimals.upper(self.solution[name].error_bound) for name in self.solution}
        return {
            "files": files,
            "orders": _as_text(self.orders),
            "end_orders": _as_text(self.end_orders),
            "reference": {"error_bound": bounds, "notes": list(self._notes)},
        }

    def plot(self) -> Figure:
        """Return a Matplotlib figure of the values, their errors, and the orders."""
        from abeltau.figures.batches import comparison_figure  # Matplotlib is slow to load.

        trials: dict[str, list[Trial]] = {name: [] for name in self.orders}
        for run, found in zip(self._runs, self.runs, strict=True):
            for name, own in found.items():
                times, values = (
                    [p.time for p in run.points[name]],
                    [p.value for p in run.points[name]],
                )
                worst = log10(own.error_lower)
                trials[name].append(Trial(run.name, run.step, times, values, own.decades, worst))
        return comparison_figure(self.solution, trials)

    def __repr__(self) -> str:
        found = ", ".join(f"{name}: {repr(own)[1:-1]}" for name, own in self.runs[-1].items())
        return f"<Comparison{f' of {len(self.runs)} runs; last' * (len(self.runs) > 1)} {found}>"

    def _repr_html_(self) -> str:
        result, problem = self.to_json(), self.solution.problem
        table = notebook.table(*summary.comparison_table(result, problem.variable))
        notes = (notebook.element("p", line) for line in summary.comparison_notes(result))
        return notebook.fragment(problem, [table, *notes])

    def _orders(self, error: Callable[[Deviation], arb]) -> dict[str, list[float | None]]:
        def order(name: str, k: int) -> float | None:
            pair, steps = self.runs[k : k + 2], [run.step for run in self._runs[k : k + 2]]
            if not (steps[0] and steps[1] and all(name in found for found in pair)):
                return None
            with working_precision(BOUND_BITS):
                refinement = ball(steps[0] / steps[1]).log()
                found = (error(pair[0][name]) / error(pair[1][name])).log() / refinement
                sharp = found.is_finite() and found.rad() < _LOOSEST_FOR_AN_ORDER
                return float(found) if sharp and abs(refinement) > 1e-9 else None

        names = [name for name in self.solution if any(name in found for found in self.runs)]
        return {name: [order(name, k) for k in range(len(self.runs) - 1)] for name in names}


def _ball(number: Fraction) -> arb:
    with working_precision(BOUND_BITS):
        return ball(number)


def _as_text(orders: Mapping[str, Sequence[float | None]]) -> Json:
    return {
        name: [None if order is None else f"{order:z.2f}" for order in found]
        for name, found in orders.items()
    }


def compare(
    solution: Solution | Problem | str,
    times: Any,
    values: Any = None,
    *,
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
) -> Comparison:
    """Prove how far another solver's `values` at `times` are from the true solution.

    `values` is an array, with a column or a row for each unknown, or a mapping of names to arrays.
    For several runs, give a list of each; or give the paths of CSV files in place of both.
    A problem is solved to as many digits as the errors need, and so is a solution that has too few.

    Raises InputError for bad input, and CertificationError if no solution can be certified.
    """
    given = solution if isinstance(solution, Solution) else None
    problem = as_problem(given.problem if given else solution, interval, parameters)
    runs = _read_runs(problem, times, values)
    if given and given.problem == problem:
        first = given if given.certified else _solved_again(given, _FIRST_DIGITS)
    else:
        first = solve(problem, _FIRST_DIGITS)
    reference, notes = _sharpened(first, runs)
    if given and reference is not given and given.problem == problem:
        notes.append("The given solution has too few proved digits, so it was solved again.")
    return Comparison(reference, runs, notes)


def _read_runs(problem: Problem, times: Any, values: Any) -> list[Run]:
    if values is None:
        paths = as_list(times) or [times]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError("compare: give times and values, or the paths of CSV files.")
        return [run_from_file(problem, path) for path in paths]
    if not hasattr(times, "__len__"):
        times = as_list(times)
    if not isinstance(times, list | tuple) or not times or as_list(times[0]) is None:
        return [run_from_arrays(problem, "run", times, values)]
    if len(each := as_list(values) or []) != len(times):
        raise InputError(f"compare: there are times of {len(times)} runs. Give values for each.")
    pairs = enumerate(zip(times, each, strict=True), 1)
    return [run_from_arrays(problem, f"run {k}", *pair) for k, pair in pairs]


def _sharpened(solution: Solution, runs: Sequence[Run]) -> tuple[Solution, list[str]]:
    """Add digits until each error is known to three. Exact values would ask for ever more."""
    trials = [
        (name, points[:: -(1 + len(points) // _TRIAL_POINTS)])
        for run in runs
        for name, points in run.points.items()
    ]
    written = max(_figures(point) for _, points in trials for point in points)
    ceiling, asked = min(max(written + _SPARE_DIGITS, _LEAST_CEILING), limits.DIGITS), 0
    while asked < ceiling:
        errors = [_differences(solution[name], points) for name, points in trials]
        missing = max(_missing_digits(some) for found in errors for some in (found, found[:1]))
        if missing <= 0:
            break
        held = max(_digits_held(solution, trials), asked, _FIRST_DIGITS / 2)
        if held >= ceiling:
            break
        asked = math.ceil(min(held + (missing + 1 if missing < math.inf else held), ceiling))
        try:
            solution = _solved_again(solution, asked)
        except (CertificationError, InputError) as error:
            return solution, [f"{asked} digits would give sharper bounds, but failed: {error}"]
    return solution, []


def _solved_again(solution: Solution, digits: int) -> Solution:
    """A nonlinear problem may have several solutions, and this must stay the same one."""
    constants = solution.constants
    guess = {name: value.mid() for name, value in constants.items()}
    origin, searched = (
        Interval(solution.problem).origin,
        solution.to_json().get("searched_starts", ()),
    )
    starts = {f"{name}({origin})": name for name in solution}
    guess |= {key: solution[name](origin).mid() for key, name in starts.items() if key in searched}
    finer = solve(solution.problem, digits, guess=guess or None)
    end = Interval(solution.problem).far_end
    pairs = [(finer.constants[name], value) for name, value in constants.items()]
    pairs += [(finer[name](end), solution[name](end)) for name in solution]
    if not all(new.overlaps(old) for new, old in pairs):
        raise CertificationError("The search led to another solution of the problem.")
    return finer


def _figures(point: Point) -> int:
    return max(math.ceil(part.numerator.bit_length() * math.log10(2)) for part in point.value)


def _digits_held(solution: Solution, trials: Sequence[tuple[str, Sequence[Point]]]) -> float:
    """Estimate the `digits` that `solve` would need for this solution's bound."""
    values = [solution[name](point.t) for name, points in trials for point in points]
    with working_precision(BOUND_BITS):
        bound = log10(largest(solution[name].error_bound for name in solution))
        return min(log10(largest(values)), 0) - bound if bound > -math.inf else math.inf


def _missing_digits(errors: Sequence[arb]) -> float:
    with working_precision(BOUND_BITS):
        width = largest(error.rad() for error in errors)
        lower = largest(error.abs_lower() for error in errors)
        return 0 if width.is_zero() else log10(width) - log10(lower) + _SHARP_DECADES


def _differences(component: Component, points: Sequence[Point]) -> list[arb]:
    with working_precision(BOUND_BITS):
        usual_radius = 4 * component.error_bound
        bits = _TIME_BITS + min(max(-log2(usual_radius), 0), limits.PRECISION_BITS)

    def true_value(t: Fraction | str) -> Ball:
        """A narrow ball around t is read many times faster than t, but may lie across a jump."""
        if isinstance(t, Fraction) and not component.weight and not usual_radius.is_zero():
            with working_precision(round(bits)):
                around = ball(t) * arb(1, power_of_two(-round(bits)))
            if (value := component(around)).rad() <= usual_radius:
                return value
        return component(t)

    return [_difference(true_value(point.t), point) for point in points]


def _difference(true: Ball, point: Point) -> arb:
    with working_precision(BOUND_BITS + 4 * _figures(point)):
        given = joined([[ball(part)] for part in point.value])[0]
        return arb(abs(given - true))


def _deviation(component: Component, points: Sequence[Point]) -> Deviation:
    errors = _differences(component, points)
    with working_precision(BOUND_BITS):
        lower = [error.abs_lower() for error in errors]
        worst = max(range(len(points)), key=lambda k: (lower[k], errors[k].mid()))  # All are exact.
        decades = [log10(e.mid()) if e > 2 * e.rad() else math.nan for e in errors]
        return Deviation(lower[worst], largest(errors), points[worst].label, errors[-1], decades)
