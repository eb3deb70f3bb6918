"""The result of a solve: a function with a proved error bound, and its saved form."""

from abeltau.solution.result import Component, Solution, load, verify

__all__ = ["Component", "Solution", "load", "verify"]
