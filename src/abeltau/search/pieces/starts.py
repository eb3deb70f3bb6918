"""Search for the starts of implicit equations, and choose one. No bound rests on this.

Newton's method runs in floats from many points at once. What it finds is polished in balls, which
tells near roots from one, and a root from a function that only tends to 0.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, arb

from abeltau.algebra.calculus import derivative
from abeltau.algebra.evaluation import approximate, constant_value
from abeltau.algebra.expression import Expr
from abeltau.balls.floats import Array, in_floats
from abeltau.balls.numbers import Ball, largest, matrix
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.form.start import equations_at_start, open_starts
from abeltau.language.writing.printer import complex_text
from abeltau.problem.problem import Problem
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.series import Balls, balls, filled, midpoints
from abeltau.reduction.implicit import HIGHER_INDEX, cancels
from abeltau.search.guesses import guessed
from abeltau.search.newton.estimates import FloatProgram
from abeltau.watch import check_time

# Points from which Newton's method runs, and its steps in floats. More find more starts, later.
_SEEDS, _FLOAT_STEPS = 400, 100
_POLISHING_STEPS = 10  # A simple root settles within these. More tell closer roots apart.
_POLISHING_BITS = 320  # More tell smaller roots from 0, and slow each step.
_LISTED = 6  # Starts in a message. More make it complete more often, and longer.
# Floats, simple roots and multiple ones are the same within these shares. Less would list noise.
_SAME_FLOATS, _SAME_ROOT, _SAME_MULTIPLE_ROOT = 1e-7, 1e-14, 1e-3
_NOISE = 1e-40  # A root below this is 0. A smaller value needs more bits.


@dataclass(frozen=True)
class _Root:
    values: Array
    is_simple: bool

    def is_like(self, other: "_Root") -> bool:
        size, distance = np.abs(self.values).max(), np.abs(self.values - other.values).max()
        if self.is_simple and other.is_simple:
            return bool(distance <= _SAME_ROOT * size + _NOISE)
        return bool(distance <= _SAME_MULTIPLE_ROOT * (size + _SAME_MULTIPLE_ROOT))


def chosen_start(form: NormalForm, problem: Problem, guess: object = None) -> Balls:
    """Return about y(0), or raise InputError if the problem and the guess leave not one start."""
    with in_floats(_POLISHING_BITS):
        start = filled(form.size)
        for j in form.tied:
            start[j] = constant_value(form.forcing[j].value_at_zero())
        for side in form.sides:
            if side.start is not None:
                start[side.row] = constant_value(side.start)
        is_simple = True
        if rows := [side.row for side in form.sides if side.start is None]:
            root = _Search(form, rows).chosen(guessed(open_starts(form), guess, problem))
            start[rows], is_simple = _in_balls(root.values), root.is_simple
        if not (is_simple and _is_regular(form, start)):
            raise InputError(
                "At the start, the equations' derivative with respect to their unknowns is "
                f"singular, so that branches may meet or end there. {HIGHER_INDEX}"
            )
        return midpoints(start)


def _is_regular(form: NormalForm, start: Balls) -> bool:
    symbols = [unknown_symbol(side.row) for side in form.sides]
    slopes = [derivative(side.left.value_at_zero(), y) for side in form.sides for y in symbols]
    values = Functions(slopes).values({unknown_symbol(j): c for j, c in enumerate(start)})
    determinant = matrix(len(symbols), len(symbols), values).det()
    # At a kink a slope is a wide ball, and the proof has the last word.
    return not (determinant.contains(0) and abs(determinant) < _NOISE)


def _in_balls(values: Array) -> Balls:
    return balls(list(map(acb if np.iscomplexobj(values) else arb, values.tolist())))


class _Search:
    def __init__(self, form: NormalForm, rows: Sequence[int]) -> None:
        self._sides = [side for side in form.sides if side.row in rows]
        self._symbols, self._kind = (
            list(map(unknown_symbol, rows)),
            complex if form.is_complex else float,
        )
        equations = [f for f in equations_at_start(form) if not cancels(f)]
        exprs: list[Expr] = [
            *equations,
            *(derivative(f, y) for f in equations for y in self._symbols),
        ]
        self._in_floats, self._in_balls = FloatProgram(exprs, form.is_complex), Functions(exprs)
        self._units = np.array([complex(approximate(side.unit)) for side in self._sides]).real

    def chosen(self, guess: dict[str, Ball]) -> _Root:
        """A guess chooses the nearest start."""
        named = [k for k, side in enumerate(self._sides) if side.name in guess]
        near = np.array([complex(guess[self._sides[k].name]) for k in named]) * self._units[named]
        centre, seeds = np.zeros(len(self._sides), dtype=self._kind), self._seeds()
        centre[named] = near if self._kind is complex else near.real
        seeds[: _SEEDS // 2, named] = centre[named]

        def distance(values: Array) -> float:
            return float(np.abs(values - centre)[named or slice(None)].max())

        roots = self._roots(sorted(self._settled(seeds), key=distance))
        if named and roots:
            least = min(distance(root.values) for root in roots)
            roots = [root for root in roots if distance(root.values) <= least * (1 + _SAME_FLOATS)]
        if len(roots) != 1:
            raise self._refusal(roots)
        return roots[0]

    def _seeds(self) -> Array:
        """Half are of a moderate size, and half of any."""
        random, shape = np.random.default_rng(0), (_SEEDS, len(self._sides))
        seeds = random.uniform(-8, 8, shape)
        if self._kind is complex:
            seeds = seeds + 1j * random.uniform(-8, 8, shape)
        seeds[1::2] *= 10 ** random.uniform(-6, 6, (_SEEDS // 2, 1))
        seeds[2::4] = np.abs(seeds[2::4]) / 4
        seeds[0] = 0
        return seeds

    def _settled(self, points: Array) -> Iterator[Array]:
        size = len(self._symbols)
        for turn in range(_FLOAT_STEPS, 0, -1):
            check_time()
            columns = self._in_floats(dict(zip(self._symbols, points.T, strict=True)))
            table = np.stack([np.broadcast_to(column, len(points)) for column in columns], axis=1)
            values, slopes = table[:, :size], table[:, size:].reshape(-1, size, size)
            yield from points[(values == 0).all(axis=1)]
            usable = np.isfinite(table).all(axis=1) & (values != 0).any(axis=1)
            usable[usable] = np.linalg.slogdet(slopes[usable])[0] != 0
            steps = np.linalg.solve(slopes[usable], values[usable][..., None])[..., 0]
            points = points[usable] - steps
            share = _SAME_FLOATS**2 if turn > 1 else _SAME_MULTIPLE_ROOT
            done = np.abs(steps).max(axis=1) <= share * (np.abs(points).max(axis=1) + share)
            yield from points[done]
            if not len(points := points[~done]):
                return

    def _roots(self, candidates: list[Array]) -> list[_Root]:
        roots: list[_Root] = []
        for values in candidates:
            check_time()
            near = _SAME_FLOATS * np.abs(values).max()
            if any(np.abs(values - root.values).max() <= near for root in roots):
                continue
            if (root := self._polished(values)) and not any(map(root.is_like, roots)):
                roots.append(root)
            if len(roots) > _LISTED:
                break
        return roots

    def _polished(self, values: Array) -> _Root | None:
        point, size, change = _in_balls(values), len(values), 0.0
        for _ in range(_POLISHING_STEPS):
            table = self._in_balls.values(dict(zip(self._symbols, point, strict=True)))
            residual, slopes = matrix(size, 1, table[:size]), matrix(size, size, table[size:])
            step = slopes.solve(residual, nonstop=True).entries()
            if not all(entry.is_finite() for entry in step):
                return _Root(values, False) if all(f.is_zero() for f in table[:size]) else None
            point, change = midpoints(point - balls(step)), float(largest(step))
            values = np.asarray(point, dtype=self._kind)
            if change <= _SAME_ROOT**2 * np.abs(values).max() + _NOISE**2:
                return _Root(np.where(np.abs(values) < _NOISE, 0, values), True)
        is_root = change <= _SAME_FLOATS * (np.abs(values).max() + 1)
        return _Root(values, False) if is_root else None

    def _refusal(self, roots: list[_Root]) -> InputError:
        shown = [k for k, side in enumerate(self._sides) if not side.is_solved]
        names = [self._sides[k].name for k in shown]
        if not roots:
            kind = "" if self._kind is complex else "real "
            wanted = " and ".join(names or [side.name for side in self._sides])
            return InputError(
                f"No {kind}value of {wanted} was found that satisfies the equations at the start. "
                "There may be none; if there is one, give it as an initial value, or a guess near "
                f"it. {HIGHER_INDEX if len(names) > 1 else ''}".rstrip()
            )
        found = [root.values[shown] / self._units[shown] for root in roots[:_LISTED]]
        starts = [
            ", ".join(f"{name} = {_text(x)}" for name, x in zip(names, values, strict=True))
            for values in sorted(found, key=lambda values: (*-values.real, *-values.imag))
        ]
        more = "; and more" if len(roots) > _LISTED else ""
        return InputError(
            f"The equations have several starts, and these were found: {'; '.join(starts)}{more}. "
            "Choose one, by an initial value that is exact or by a guess that is near it."
        )


def _text(value: complex) -> str:
    real, imaginary = (
        x if abs(x) > _SAME_ROOT * abs(value) else 0 for x in (value.real, value.imag)
    )
    return complex_text(f"{real:.10g}", f"{imaginary:.10g}" if imaginary else None)
