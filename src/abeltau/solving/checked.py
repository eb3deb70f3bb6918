"""The public `solve`, which also warns of a wrong [exact] entry once the solution is proved.

The commands, sweeps and comparisons report on [exact] in their own way, and call `api.solve`.
"""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from abeltau.solution import Solution
from abeltau.solution.spot_check import contradictions
from abeltau.solving import api

_Arguments = ParamSpec("_Arguments")


def _checked(solver: Callable[_Arguments, Solution]) -> Callable[_Arguments, Solution]:
    @wraps(solver, assigned=("__name__", "__qualname__", "__doc__"))  # Pickle needs this module.
    def solve(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Solution:
        solution = solver(*arguments, **options)
        for message in contradictions(solution):
            warnings.warn(message, stacklevel=2)
        return solution

    return solve


solve = _checked(api.solve)
