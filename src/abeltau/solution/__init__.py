"""The result of a solve: a function with a proved error bound, and its saved form."""

from abeltau.solution.component import Component
from abeltau.solution.result import Solution, load, verify

__all__ = ["Component", "Solution", "load", "verify"]
