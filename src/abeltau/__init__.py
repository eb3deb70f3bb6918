"""Abel–Volterra and fractional differential equations to any number of proved digits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from abeltau.errors import AbelTauError, CertificationError, InputError, VerificationError
from abeltau.version import __version__ as __version__

if TYPE_CHECKING:
    from abeltau.problem.problem import Problem
    from abeltau.solution import Solution, load, verify
    from abeltau.solving.checked import solve
    from abeltau.studies.comparison import compare
    from abeltau.studies.convergence import Study, study
    from abeltau.studies.parameters import Sweep, sweep

__all__ = [
    "AbelTauError",
    "CertificationError",
    "InputError",
    "Problem",
    "Solution",
    "Study",
    "Sweep",
    "VerificationError",
    "compare",
    "load",
    "solve",
    "study",
    "sweep",
    "verify",
]

# Loaded on first use: the command starts quickly, and `verify` never loads the solver.
_HOMES = {
    "Problem": "problem.problem",
    "Solution": "solution",
    "Study": "studies.convergence",
    "Sweep": "studies.parameters",
    "compare": "studies.comparison",
    "load": "solution",
    "solve": "solving.checked",
    "study": "studies.convergence",
    "sweep": "studies.parameters",
    "verify": "solution",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'abeltau' has no attribute {name!r}")
    return getattr(import_module(f"abeltau.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
