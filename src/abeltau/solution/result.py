"""`Solution`, and the functions that read a saved one."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from abeltau.form.start import open_starts
from abeltau.language.parser import as_text
from abeltau.problem.problem import Problem
from abeltau.proof.conditions.shots import names_of_constants
from abeltau.proof.record import Record, is_ball
from abeltau.quoting import brief
from abeltau.solution import notebook
from abeltau.solution.component import Component
from abeltau.solution.loading import proved_again, read_file
from abeltau.solution.pickling import packed, unpacked
from abeltau.storage.encoding import encode_fraction
from abeltau.storage.file_format import to_document

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_TAU_DIGITS = 6  # Enough to compare with the tables of papers; `tau` has them all.


class Solution:
    """The unknowns of a problem as functions: `solution["y"]("1/2")`.

    It comes from `solve` or `load`. `timings` holds the seconds that each phase of the solve took.
    """

    def __init__(self, record: Record, timings: Mapping[str, float] | None = None) -> None:
        self._record, self._interval = record, record.interval
        approximation, report = record.approximation, record.approximation.report
        self.problem: Problem = record.problem
        self.unknowns: tuple[str, ...] = record.problem.unknowns
        self.pieces: int = len(approximation.breaks) + 1
        self.degree: int = report.degree
        self.precision: int = report.precision
        self.basis: str = report.basis
        self.method: str = report.method
        self.gamma: int = approximation.gamma
        self.heights: list[int] = [len(tau) for tau in report.tau[: len(self.unknowns)]]
        self.certified: bool = record.certificate is not None
        self.timings: Mapping[str, float] = {} if timings is None else timings
        self._components = {name: Component(record, k) for k, name in enumerate(self.unknowns)}

    def __getitem__(self, name: str) -> Component:
        if name not in self._components:
            raise KeyError(
                f"{brief(name)!r} is not an unknown; they are {', '.join(self.unknowns)}"
            )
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
        approximation, proved = self._record.approximation, self._record.certificate
        if not (constants := approximation.constants):
            return {}
        errors = proved.findings.errors if proved else [arb.pos_inf()] * len(constants)
        with working_precision(max(c.bits() for c in constants) + BOUND_BITS):
            balls = map(widened, constants, errors)
            return dict(zip(names_of_constants(approximation), balls, strict=True))

    @property
    def breaks(self) -> list[arb]:
        """The ends of the pieces, from the interval's left end to its right end."""
        (left, right), frame = self.interval, self._record.frame
        shares = self._record.approximation.breaks
        depth = max((share.denominator.bit_length() for share in shares), default=0)
        with working_precision(max(self.precision, BOUND_BITS) + depth):
            times = (constant_value(frame.time(lift(share))) for share in shares)
            inner = [time for time in times if not time > right]
        return [left, *inner[:: -1 if frame.is_reflected else 1], right]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem, the exact coefficients and the witnesses to one JSON file."""
        text = json.dumps(to_document(self._record), indent=1) + "\n"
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
            **self._describe_starts(),
            "unknowns": {name: _describe(self[name], points) for name in self.unknowns},
        }

    def _describe_starts(self) -> dict[str, Any]:
        names = open_starts(self._record.approximation.form)
        return {"searched_starts": names, "proved_unique": False} if names else {}

    def _describe_constants(self) -> dict[str, Any]:
        if not (estimates := self._record.approximation.constants):
            return {}
        described = {}
        for (name, value), estimate in zip(self.constants.items(), estimates, strict=True):
            mids, rad = decimals.disc(value if self.certified else estimate)
            parts = dict(zip(("mid", "mid_imag"), mids, strict=False))
            described[name] = {**parts, "rad": rad if self.certified else None}
        rivals = (
            self._record.certificate.findings.unique_among if self._record.certificate else None
        )
        return {
            "constants": described,
            "proved_unique": rivals == "weakly singular",
            "unique_among": rivals,
        }

    def plot(
        self, *names: str, phase: Sequence[str] | None = None, axes: Axes | None = None
    ) -> Figure:
        """Draw these unknowns, or all, over the interval, and return the Matplotlib figure.

        `phase` names two or three unknowns to draw against each other. `axes` are yours to draw in.
        """
        from abeltau.figures.solutions import solution_figure  # Matplotlib is slow to load.

        return solution_figure(self, names, phase, axes)

    def __repr__(self) -> str:
        bounds = ", ".join(
            f"{name} ± {decimals.upper(self[name].error_bound)}" for name in self.unknowns
        )
        size = f"degree {self.degree}" + f" on {self.pieces} pieces" * (self.pieces > 1)
        return f"<Solution of {size}: {bounds if self.certified else 'not certified'}>"

    def _repr_html_(self) -> str:
        return notebook.solution_html(self.problem, self.to_json(self._interval.far_end))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_state, (packed(self._record), dict(self.timings))


def _from_state(state: dict[str, Any], timings: dict[str, float]) -> Solution:
    return Solution(unpacked(state), timings)


def _unpickle(document: object, is_complex: bool, budgets: object, timings: Any) -> Solution:
    """The pickles of releases 0.1.0 and 0.2.0 call this."""
    return _from_state({"document": document}, timings)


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
    if record.certificate is None:
        raise VerificationError(
            f"{os.fspath(path)} holds no certificate. Solve the problem again, and certify it."
        )
    return Solution(record)


def _proved_record(path: str | os.PathLike[str], memory: object) -> Record:
    with limits.memory_limit(memory):
        return proved_again(read_file(path))
