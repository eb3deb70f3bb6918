"""The problem as the user states it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

from abeltau.errors import InputError
from abeltau.language.advice.unexplained_names import listing, near_miss
from abeltau.language.tree import Equation, Node
from abeltau.language.writing.printer import to_text
from abeltau.problem.file_sources import source_from_path
from abeltau.problem.matrices import equations_from_matrices
from abeltau.problem.source import Source, read_source
from abeltau.problem.syntax import Syntax, parse_source, used_parameters
from abeltau.problem.typeset import notebook_latex


class Problem:
    """Equations and initial conditions on an interval. Immutable; all its numbers are exact.

    `equations` is a text, a SymPy equation, or a list of them. The ends of `interval` and the
    values of `parameters` are numbers or constant formulas. `exact` maps unknowns to formulas that
    studies compare with; with `manufacture`, the forcing that makes them the solution is added.
    `data` maps names of known functions to `(times, values)` or to a CSV file; the samples are
    joined by straight lines.

    Two problems are equal if they were understood in the same way, however they were spelt.
    """

    syntax: Syntax
    unknowns: tuple[str, ...]
    _source: Source
    _statements: tuple[Equation, ...]

    def __init__(
        self,
        equations: object,
        interval: Iterable[object] = (0, 1),
        parameters: Mapping[Any, object] | None = None,
        *,
        variable: str = "t",
        exact: Mapping[Any, object] | None = None,
        manufacture: bool = False,
        name: str | None = None,
        data: Mapping[Any, object] | None = None,
    ) -> None:
        fields = {
            "equations": equations,
            "interval": interval,
            "parameters": parameters,
            "variable": variable,
            "exact": exact,
            "manufacture": manufacture,
            "name": name,
            "data": data,
        }
        self._read(read_source(fields))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Problem:
        """Read a TOML problem file, or a plain text file of equations."""
        return problem_from_source(source_from_path(path))

    @classmethod
    def from_dict(cls, fields: Mapping[str, object]) -> Problem:
        """Build a problem from the keys of a problem file, such as `to_dict` returns."""
        return problem_from_source(read_source(fields, folder=None))

    @classmethod
    def from_matrices(
        cls,
        alpha: object,
        kernel: object,
        forcing: object,
        interval: Iterable[object] = (0, 1),
        parameters: Mapping[Any, object] | None = None,
        *,
        exact: Mapping[Any, object] | None = None,
        manufacture: bool = False,
        name: str | None = None,
    ) -> Problem:
        """Build y_i = forcing_i + Σ_j ∫ (t-s)^(alpha_ij - 1) kernel_ij(t, s) y_j(s) ds.

        The unknowns are `y`, or `y1` to `yn`. One number in place of a matrix fills it.
        """
        names = read_source({"equations": (), "parameters": parameters}).parameters
        equations = equations_from_matrices(alpha, kernel, forcing, names)
        return cls(equations, interval, parameters, exact=exact, manufacture=manufacture, name=name)

    @property
    def name(self) -> str | None:
        return self._source.name

    @property
    def variable(self) -> str:
        return self._source.variable

    @property
    def manufacture(self) -> bool:
        return self._source.manufacture

    @cached_property
    def equations(self) -> tuple[str, ...]:
        """The equations and initial conditions as they were understood, in the order given."""
        return tuple(map(self._text, self._statements))

    @property
    def interval(self) -> tuple[str, str]:
        left, right = self.syntax.interval
        return self._text(left), self._text(right)

    @property
    def parameters(self) -> dict[str, str]:
        return {name: self._text(value) for name, value in self.syntax.parameters.items()}

    @property
    def exact(self) -> dict[str, str]:
        return {name: self._text(value) for name, value in self.syntax.exact.items()}

    def _text(self, node: Node | Equation) -> str:
        syntax = self.syntax
        return to_text(node, (*syntax.parameters, *syntax.data, *self.unknowns, self.variable))

    def to_dict(self) -> dict[str, Any]:
        """Return the keys of a problem file, fit for JSON. `from_dict` gives an equal problem."""
        data = {name: samples.as_texts() for name, samples in self.syntax.data.items()}
        return {
            **({} if self.name is None else {"name": self.name}),
            "equations": list(self.equations),
            "interval": list(self.interval),
            "variable": self.variable,
            "manufacture": self.manufacture,
            "parameters": self.parameters,
            "exact": self.exact,
            **({"data": data} if data else {}),
        }

    def replace(
        self,
        *,
        interval: Iterable[object] | None = None,
        parameters: Mapping[Any, object] | None = None,
    ) -> Problem:
        """Return this problem on another interval, or with some parameters changed."""
        return problem_from_source(self._source, interval, parameters)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        tables = (
            frozenset(self.parameters.items()),
            frozenset(self.exact.items()),
            frozenset(self._source.data),
        )
        names = self.name, self.variable, self.unknowns
        return names, self.equations, self.interval, self.manufacture, tables

    def __eq__(self, other: object) -> bool:
        return self._identity == other._identity if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        fields = self.to_dict() | {"interval": self.interval}
        if self.syntax.data:
            fields["data"] = self.syntax.data
        shown = [repr(fields.pop("equations"))]
        defaults: tuple[object, ...] = ({}, False, ("0", "1"))
        for key, value in fields.items():
            if value not in defaults and (key, value) != ("variable", "t"):
                shown.append(f"{key}={value!r}")
        return f"Problem({', '.join(shown)})"

    def _repr_latex_(self) -> str | None:
        return notebook_latex(self)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Problem cannot be changed; replace() returns a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Problem cannot be changed; replace() returns a new one")

    def __getstate__(self) -> Source:
        return self._source

    def __setstate__(self, source: Source) -> None:
        """A pickle holds the text as typed, which an earlier version may have read more freely."""
        try:
            self._read(source)
        except InputError as refusal:
            self._read(source.without_new_marks(), lenient=True)
            self._read(read_source(self.to_dict(), source.origin, folder=None))
            warnings.warn(
                f"This pickled problem is read as {'; '.join(self.equations)}. Check that it is "
                f"the one meant, since its text is no longer accepted: {refusal}",
                stacklevel=1,
            )

    def _read(self, source: Source, lenient: bool = False) -> None:
        syntax, system = parse_source(source, lenient)
        vars(self).update(
            syntax=syntax, unknowns=system.unknowns, _source=source, _statements=system.statements
        )


def problem_from_source(
    source: Source, interval: object = None, parameters: object = None
) -> Problem:
    """Parse a source with overrides, each of which must have an effect."""
    changed, names = source.overridden(interval, parameters)
    problem = Problem.__new__(Problem)
    problem._read(changed)
    used = used_parameters(problem.syntax) if names else set()
    for name in names:
        if name not in used:
            known = f"Its parameters are {listing(sorted(used))}." if used else "It has none."
            raise InputError(
                f"parameter {name}: the problem does not use a parameter of this name."
                f"{near_miss(name, sorted(used))} {known}"
            )
    return problem


def as_frame(problem: Problem, interval: Iterable[object]) -> Problem:
    """Return the same equations on a longer interval, which the samples need not cover."""
    source = problem._source
    data = tuple((name, replace(samples, continued=True)) for name, samples in source.data)
    return problem_from_source(replace(source, data=data), interval)


def as_problem(
    given: object,
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
) -> Problem:
    """Take a problem or its equations, with the `interval` and `parameters` of a call."""
    if not isinstance(given, Problem):
        source = read_source({"equations": given, "parameters": parameters})
        return problem_from_source(source, interval, parameters)
    if interval is None and parameters is None:
        return given
    return given.replace(interval=interval, parameters=parameters)
