"""`Solution`, and the functions that read a saved one."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flint import arb

from abeltau import limits
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import lift
from abeltau.atomic import write_atomically
from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, parts, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError, VerificationError
from abeltau.language.parser import as_text
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.proof import Budget
from abeltau.reduction.interval import Interval
from abeltau.solution.component import Component
from abeltau.solution.points import is_ball
from abeltau.solution.record import AnyRecord, Record
from abeltau.storage.encoding import Field, encode_all, encode_fraction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_TAU_DIGITS = 6


class Solution:
    """The unknowns of a problem as functions: `solution["y"]("1/2")`.

    It comes from `solve` or `load`. `timings` holds the seconds that each phase of the solve took.
    """

    def __init__(self, record: AnyRecord, timings: Mapping[str, float] | None = None) -> None:
        self._record, self._interval = record, Interval(record.problem)
        self._frame = self._interval if record.frame is record.problem else Interval(record.frame)
        self.problem: Problem = record.problem
        self.unknowns: tuple[str, ...] = record.problem.unknowns
        self.pieces: int = 1 if isinstance(record, Record) else len(record.pieces)
        self.degree: int = record.report.degree
        self.precision: int = record.report.precision
        self.basis: str = record.report.basis
        self.method: str = record.report.method
        self.gamma: int = record.gamma
        self.heights: list[int] = [len(tau) for tau in record.report.tau]
        self.certified: bool = record.claim is not None
        self.timings: Mapping[str, float] = {} if timings is None else timings
        self._components = {
            name: Component(record, k, self._interval, self._frame)
            for k, name in enumerate(self.unknowns)
        }

    def __getitem__(self, name: str) -> Component:
        if name not in self._components:
            raise KeyError(f"{name!r} is not an unknown; they are {', '.join(self.unknowns)}")
        return self._components[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.unknowns)

    @property
    def interval(self) -> tuple[arb, arb]:
        lowering = self._interval.lowering
        with working_precision(max(self.precision, BOUND_BITS)):
            return constant_value(lowering.left), constant_value(lowering.left + lowering.length)

    @property
    def constants(self) -> dict[str, Ball]:
        """Balls around the initial values and Fredholm integrals that the conditions fixed."""
        if (shots := self._record.shots) is None:
            return {}
        errors = shots.errors or [arb.pos_inf()] * len(shots.names)
        with working_precision(max(c.bits() for c in shots.constants) + BOUND_BITS):
            return dict(zip(shots.names, map(widened, shots.constants, errors), strict=True))

    @property
    def breaks(self) -> list[arb]:
        """The ends of the pieces, from the interval's left end to its right end."""
        (left, right), record = self.interval, self._record
        if isinstance(record, Record):
            return [left, right]
        depth = max(piece.cell.level for piece in record.pieces)
        with working_precision(max(self.precision, BOUND_BITS) + depth):
            times = (self._frame.time(lift(piece.cell.reach)) for piece in record.pieces[:-1])
            inner = [time for time in map(constant_value, times) if not time > right]
        return [left, *inner[:: -1 if self._frame.is_reflected else 1], right]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem, the exact coefficients and the witnesses to one JSON file."""
        from abeltau.storage import file_format

        text = json.dumps(file_format.to_document(self._record), indent=1) + "\n"
        if len(text) > limits.SAVED_FILE_BYTES or text.count("\n") > limits.SAVED_FILE_ENTRIES:
            raise InputError(
                f"This solution is past the limit of {limits.SAVED_FILE_BYTES // 2**20} MiB or "
                f"{limits.SAVED_FILE_ENTRIES:,} entries for a saved file. Ask for fewer digits."
            )
        write_atomically(path, text)

    def to_json(self, at: Iterable[object] = ()) -> dict[str, Any]:
        """Return what `abeltau solve --json` prints, with values at these points."""
        points: list[object] = (
            list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
        )
        return {
            "certified": self.certified,
            "pieces": self.pieces,
            "degree": self.degree,
            "precision": self.precision,
            "basis": self.basis,
            "method": self.method,
            "gamma": self.gamma,
            "heights": self.heights,
            "equations": list(self.problem.equations),
            "interval": list(self.problem.interval),
            **self._interval.formulas(),
            **self._describe_constants(),
            "unknowns": {name: _describe(self[name], points) for name in self.unknowns},
        }

    def _describe_constants(self) -> dict[str, Any]:
        if (shots := self._record.shots) is None:
            return {}
        described = {}
        for (name, value), estimate in zip(self.constants.items(), shots.constants, strict=True):
            mids, rad = decimals.disc(value if self.certified else estimate)
            parts = dict(zip(("mid", "mid_imag"), mids, strict=False))
            described[name] = {**parts, "rad": rad if self.certified else None}
        return {"constants": described, "proved_unique": self.certified and shots.is_linear}

    def plot(
        self, *names: str, phase: Sequence[str] | None = None, axes: Axes | None = None
    ) -> Figure:
        """Draw these unknowns, or all, over the interval, and return the Matplotlib figure.

        `phase` names two or three unknowns to draw against each other. `axes` are yours to draw in.
        """
        from abeltau.report.figures import solution_figure

        return solution_figure(self, names, phase, axes)

    def __repr__(self) -> str:
        bounds = ", ".join(
            f"{name} ± {decimals.upper(self[name].error_bound)}" for name in self.unknowns
        )
        size = f"degree {self.degree}" + f" on {self.pieces} pieces" * (self.pieces > 1)
        return f"<Solution of {size}: {bounds if self.certified else 'not certified'}>"

    def _repr_html_(self) -> str:
        from abeltau.solution import notebook

        return notebook.solution_html(self.problem, self.to_json(self._interval.far_end))

    def __reduce__(self) -> tuple[Any, ...]:
        from abeltau.storage import file_format

        record = self._record
        budgets = [encode_all(vars(budget).values()) for budget in record.budgets]
        return _unpickle, (
            file_format.to_document(record),
            record.is_complex,
            budgets,
            dict(self.timings),
        )


def _unpickle(
    document: dict[str, Any], is_complex: bool, budgets: list[Any], timings: dict[str, float]
) -> Solution:
    from abeltau.storage import file_format

    record = file_format.from_document(Field(document, "pickle"), is_complex)
    rebuilt = (
        Budget(*(part.real() for part in budget.items()))
        for budget in Field(budgets, "pickle").items()
    )
    return Solution(replace(record, budgets=tuple(rebuilt)), timings)


def _describe(component: Component, points: list[object]) -> dict[str, Any]:
    budget = component.budget
    result: dict[str, Any] = {"error_bound": budget and decimals.upper(component.error_bound)}
    if component.error_lower is not None:
        result["error_lower"] = decimals.lower(component.error_lower)
    if budget:
        result["error_is_zero"] = component.error_is_zero
        result["budget"] = {key: decimals.upper(value) for key, value in vars(budget).items()}
    if component.weight:
        result["weight"] = encode_fraction(component.weight)
    for key, part in zip(("tau", "tau_imag"), parts(component.tau), strict=False):
        result[key] = ["0" if c.contains(0) else decimals.nearest(c, _TAU_DIGITS) for c in part]
    result["values"] = []
    for t in points:
        label = _label(t)  # It refuses an array, which the component would take.
        mids, rad = decimals.disc(component(t) if budget else component.approximation(t))
        value = dict(zip(("t", "mid", "mid_imag"), (label, *mids), strict=False))
        result["values"].append({**value, "rad": rad if budget else None})
    return result


def _label(t: object) -> str:
    """Name the very point that was used: mpmath prints a binary 0.1 as "0.1"."""
    return str(t) if is_ball(t) else as_text(t, "the point")


def load(path: str | os.PathLike[str], *, memory: float | str | None = None) -> Solution:
    """Read a saved solution. Its bounds are proved again, so a changed file cannot mislead."""
    record = _proved_record(path, memory)
    if record.notice:
        warnings.warn(record.notice, stacklevel=2)
    return Solution(record)


def verify(path: str | os.PathLike[str], *, memory: float | str | None = None) -> Solution:
    """Prove a saved solution's bounds from the file alone, or raise VerificationError."""
    record = _proved_record(path, memory)
    if record.notice:
        raise VerificationError(record.notice)
    if record.claim is None:
        raise VerificationError(
            f"{os.fspath(path)} holds no certificate. Solve the problem again, and certify it."
        )
    return Solution(record)


def _proved_record(path: str | os.PathLike[str], memory: object) -> AnyRecord:
    from abeltau.storage import file_format

    with limits.memory_limit(memory):
        document = file_format.read_document(path)
        return file_format.proved_again(file_format.from_document(document), document)
