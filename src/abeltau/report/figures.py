"""Save the figure of a solution or a study."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from abeltau.figures import files
from abeltau.figures.choices import Panel
from abeltau.solution import Solution

if TYPE_CHECKING:  # `eval` draws too, and must not load the solver.
    from abeltau.studies.convergence import Study


def save_solution_figure(
    solution: Solution, path: str | os.PathLike[str], phase: Sequence[str] | None = None
) -> None:
    """Draw every unknown, or a phase portrait. The ending of `path` names the format."""
    files.figure_format(path)
    files.save(solution.plot(phase=phase), path)


def save_study_figure(study: Study, path: str | os.PathLike[str], panel: Panel = "all") -> None:
    """Draw the solution, the pointwise error, error and τ against N, their ratio, or all four."""
    files.figure_format(path)
    files.save(study.plot(panel), path)
