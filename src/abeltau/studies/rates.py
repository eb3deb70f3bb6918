"""Fit laws of decay to logarithms, by least squares. The fits describe; they prove nothing."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from abeltau.studies.runner import Json

ALGEBRAIC, GEOMETRIC, FASTER = "algebraic", "geometric", "faster than geometric"

_LEAST_DEGREES = 3  # Two terms fit any two degrees exactly, so a misfit needs a third.
# More degrees guard better against a fit by chance, and deny that law to short studies.
_LEAST_FOR_THREE_TERMS = 5
# Empirical. The two-sided bounds are 9% apart, so a smaller misfit, in decades, means nothing.
_NOISE = 0.02  # A misfit below this many decades is noise. A larger value favours the simpler law.
# A law wins below this share of another's misfit. A larger value lets it win by chance.
_CLEARLY_BETTER = 0.5


@dataclass(frozen=True)
class _Fit:
    """log10 value ≈ constant − Σ slope·term(N), with this root-mean-square misfit."""

    slopes: list[float]
    misfit: float

    def beats(self, other: "_Fit") -> bool:
        return other.misfit > _NOISE and self.misfit < _CLEARLY_BETTER * other.misfit


def fit_rates(logarithms: Mapping[int, float]) -> Json:
    """Fit C·N^(−p), C·10^(−bN) and C·10^(−bN)·N^(−cN) to log10 of a value, given by degree."""
    points = {degree: value for degree, value in logarithms.items() if degree > 0}
    if len(points) < _LEAST_DEGREES:
        return {"best": "too few degrees", "degrees": None, "fits": {}}
    algebraic, geometric = _fit(points, math.log10), _fit(points, float)
    fits = {
        ALGEBRAIC: _describe(algebraic, "order"),
        GEOMETRIC: _describe(geometric, "digits_per_degree"),
    }
    best, simple = (
        (ALGEBRAIC, algebraic) if algebraic.misfit < geometric.misfit else (GEOMETRIC, geometric)
    )
    if len(points) >= _LEAST_FOR_THREE_TERMS:
        faster = _fit(points, float, lambda degree: degree * math.log10(degree))
        fits[FASTER] = _describe(faster, "digits_per_degree", "acceleration")
        # A power of N in front of a geometric law bends it too, and must not pass for another law.
        bent = _fit(points, float, math.log10)
        if faster.slopes[1] > 0 and faster.beats(simple) and faster.misfit < bent.misfit:
            best = FASTER
        elif bent.slopes[0] > 0 and bent.beats(algebraic):
            best = GEOMETRIC
    if geometric.slopes[0] * (max(points) - min(points)) < max(2 * simple.misfit, 2 * _NOISE):
        best = "no decay"
    return {"best": best, "degrees": [min(points), max(points)], "fits": fits}


def _fit(points: Mapping[int, float], *terms: Callable[[int], float]) -> _Fit:
    import numpy as np  # It is slow to load, and a plain solve imports this module.

    design = np.array([[1.0, *(-term(degree) for term in terms)] for degree in points])
    values = np.array(list(points.values()))
    solution = np.linalg.lstsq(design, values, rcond=None)[0]
    squares = float(np.sum((design @ solution - values) ** 2))
    return _Fit(solution[1:].tolist(), math.sqrt(squares / (len(points) - len(solution))))


def _describe(fit: _Fit, *names: str) -> dict[str, str]:
    slopes = {name: f"{slope:.4g}" for name, slope in zip(names, fit.slopes, strict=True)}
    return {**slopes, "misfit": f"{fit.misfit:.3f}"}
