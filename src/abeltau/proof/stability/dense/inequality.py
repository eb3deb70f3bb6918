"""The dense bound: carry the linearised equation from cell to cell, with its whole past.

The first cell is so short that absolute values serve. On each later one ε = u + v, where u is its
projection Π on KEPT Legendre polynomials. With G̃ the model of the equation's operator,

    ε = G̃u + s,   so   u = Π G̃u + Π s   and   ‖v‖ ≤ ‖s‖ + ‖(I − Π) G̃u‖.

Write u = X·ξ, for a block triangular X near (I − Π G̃)⁻¹. Then ξ = Π s + Δ·ξ, where Δ is the
residual of X. Let σ bound ‖ξ‖ and ‖s‖, and β bound ‖v‖. The kernels damp v, so σ solves a small
inequality on each cell, whose solution also proves X invertible. Norms are taken after the
matrices are multiplied, so the growth of the solution stays out of that inequality.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed, dominating, up
from abeltau.balls.numbers import largest, log2, magnitude, power_of_two
from abeltau.errors import CertificationError
from abeltau.proof.mesh.cells import Cell, balanced_tiling, meeting
from abeltau.proof.mesh.kernels.blocks import bounds
from abeltau.proof.mesh.legendre import KEPT, SEEN, SUPS, TERMS
from abeltau.proof.mesh.series import Balls, filled, magnitudes
from abeltau.proof.stability.dense.delays import Overlap, delayed, overlaps
from abeltau.proof.stability.dense.equation import Equation, Sizes
from abeltau.proof.stability.dense.kernels import BYTES_PER_PAIR, KEPT_PAIRS, FarField
from abeltau.proof.stability.dense.near import Near
from abeltau.proof.stability.dense.signals import Layout, Signal, multiplied
from abeltau.proof.stability.pieces.witness import Blocks
from abeltau.watch import report_position, spend

# A kernel may have thousands of tails. More at once save calls, and each takes a signal's memory.
_TAILS_AT_ONCE = 16


@dataclass(frozen=True)
class Step:
    """One cell's bounds by channel, as linear forms in the first cell's bounds and in the σ.

    σ ≤ sup |J·r| + `gain`. The sup of an integral is at most `known` + `stretch`·sup |ε|, with ε on
    this cell and the one before. `sources` are the cells that each delay reaches.
    """

    gain: Array
    known: Array
    stretch: Array
    sources: list[list[int]]


def dense_cost(equation: Equation, cells: int) -> tuple[float, int]:
    """Estimate the work and the memory, beside those of the kernels' models."""
    channels, parts, form = len(equation.channels), 1 + equation.form.is_complex, equation.form
    columns = cells * channels * parts * KEPT
    signals = channels + len(equation.places) + 4 * len(form.delays)
    work = cells * (2e-3 + signals * parts * (6e-4 + 1e-6 * columns))
    work += 2e-11 * TERMS * parts * cells * columns**2
    kept = len({delay.column for delay in form.delays}) * cells + 20 * signals
    memory = 8 * columns * (columns + kept * parts * SEEN) + 64 * (cells * channels) ** 2
    models = cells * 400_000 + min(cells**2 // 2, KEPT_PAIRS) * BYTES_PER_PAIR
    return work, memory + len(equation.pairs) * models


class DenseBound:
    """Bounds for any residuals. They are infinite from the cell on which the inequality fails."""

    def __init__(self, equation: Equation, blocks: Blocks) -> None:
        cells, channels = balanced_tiling(blocks.levels, equation.pieces), len(equation.channels)
        if cells is None or not channels or max(blocks.levels) > limits.MARCH_LEVEL:
            raise CertificationError("The cells of its dense bound do not fit its pieces.")
        parts = 1 + equation.form.is_complex
        if len(cells) * channels * parts > limits.DENSE_GROUPS:
            most = limits.DENSE_GROUPS // (channels * parts)
            raise CertificationError(f"Its dense bound is past the limit of {most:,} cells.")
        work, memory = dense_cost(equation, len(cells))
        limits.require_bytes(memory, "The dense stability bound")
        spend(work)
        self._equation, self._cells = equation, cells
        self._meeting = meeting(cells, equation.pieces)
        self._layout = Layout(channels + equation.form.size, (len(cells) - 1) * channels, parts)
        self._sizes: list[Sizes] = [equation.sizes(self._meeting[0])]
        self.steps: list[Step] = []
        past = _Past(equation, cells, self._layout)
        try:
            for index, pieces in enumerate(self._meeting[1:], 1):
                report_position(float(cells[index].reach))
                self._sizes.append(equation.sizes(pieces, cells[index]))
                self.steps.append(past.step(index, pieces))
        except NotEnclosed:
            return

    def errors(self, residuals: Balls) -> Balls:
        """Bound |e| ≤ |r| + |d| on each piece."""
        sizes = [[largest(column) for column in residuals[own].T] for own in self._meeting]
        finite = [size for row in sizes for size in row if size.is_finite()]
        shift = round(top) if math.isfinite(top := log2(largest(finite))) else 0
        found, done = filled(residuals.shape), 0
        try:
            units = ([size * power_of_two(-shift) for size in row] for row in sizes)
            for sups, pieces in zip(self._sups(map(bounds, units)), self._meeting, strict=False):
                for j, sup in enumerate(sups.tolist()):
                    for k in pieces:
                        found[k, j] = found[k, j].max(magnitude(arb(sup) * power_of_two(shift)))
                done += 1
        except NotEnclosed:
            pass
        if done < len(self._cells):
            found[self._meeting[done][0] :] = arb.pos_inf()
        return magnitudes(residuals + found)

    def _sups(self, residuals: Iterator[Array]) -> Iterator[Array]:
        """Yield bounds on |d| for each cell in turn, given those on |r|."""
        equation, first, r = self._equation, self._sizes[0], next(residuals)
        shifted, count = equation.delayed(), len(equation.channels)
        reach = first.outers * equation.masses(self._cells[0])
        sups = [dominating(up(reach @ first.slopes + shifted), up(reach @ (first.slopes @ r)))]
        yield sups[0]
        values = np.concatenate([up(first.slopes @ (r + sups[0])), sups[0]])
        before = np.zeros(count)  # The first cell is no part of the next one's `stretch`.
        for step, own, r in zip(self.steps, self._sizes[1:], residuals, strict=False):
            forcing = up(own.slopes @ r)
            earlier, loop = step.gain[:, : len(values)], step.gain[:, len(values) :]
            values = np.append(values, dominating(loop, up(forcing + earlier @ values)))
            integrals = up(step.known @ values + step.stretch * (forcing + before))
            source, gain = own.outers @ integrals, (own.outers * step.stretch) @ own.slopes
            for delay, cells in zip(equation.form.delays, step.sources, strict=True):
                reached = (sups[k][delay.column] for k in cells if k < len(sups))
                source[delay.row] = max(reached, default=0.0)
                gain[delay.row, delay.column] = len(sups) in cells
            sups.append(dominating(up(gain), up(source)))
            before = up(forcing + own.slopes @ sups[-1])
            yield sups[-1]


class _Past:
    """X so far, with bounds on each u and v, and each d that a delay may still reach."""

    def __init__(self, equation: Equation, cells: Sequence[Cell], layout: Layout) -> None:
        self._equation, self._cells, self._layout = equation, cells, layout
        self._count = count = len(equation.channels)
        later = len(cells) - 1
        self._x = np.zeros((count, layout.parts, later * KEPT, layout.groups * layout.width))
        self._u = layout.zeros(count, later)
        self._beta = np.zeros((layout.groups, layout.sigmas.stop))
        self._fields = {kernel: FarField(pairs, cells) for kernel, pairs in equation.pairs.items()}
        self._signals: dict[int, dict[int, Signal]] = {d.column: {} for d in equation.form.delays}

    def step(self, index: int, pieces: Sequence[int]) -> Step:
        equation, layout, count = self._equation, self._layout, self._count
        cell = _Cell(equation, self._cells, index, pieces)
        old, new = ((index - 1 + k) * count * layout.width for k in (0, 1))
        fars = self._far(index, new)
        firsts = [self._of_first(c, cell) for c in range(count)]
        known = [far.looser(first) for far, first in zip(fars, firsts, strict=True)]

        # A first pass, with u itself as the new columns, gives X's new rows. It proves nothing.
        trial = np.eye(new - old, new, old)
        images = self._images(cell, known, trial, is_final=False)[0]
        loop = np.concatenate([image.rows[:, :KEPT].reshape(layout.width, -1) for image in images])
        try:
            inverse = np.linalg.inv(np.eye(new - old) - loop[:, old:])
        except np.linalg.LinAlgError:
            raise NotEnclosed from None
        rows = np.hstack([inverse @ loop[:, :old], inverse])
        images, changes = self._images(cell, known, rows, is_final=True)

        own, groups = self._as_signals(rows), slice((index - 1) * count, index * count)
        unit = self._as_signals(trial)
        gains = []
        for c, image in enumerate(images):
            low = Signal(layout, image.rows[:, :KEPT], image.loose)
            defect = low + Signal(layout, -own[c].rows, layout.zeros()) + unit[c]
            gains.append(defect.norm + defect.loose)
            rest = layout.norms(image.rows[:, KEPT:])
            rest[layout.known + groups.start + c] += 1
            self._beta[groups.start + c] = up(rest[: layout.sigmas.stop])
            self._x[c, :, (index - 1) * KEPT : index * KEPT, :new] = own[c].rows
            self._u[c, index - 1] = own[c].norm
        self._keep(cell, changes)
        sups = [self._sup(c, cell, fars[c]) + firsts[c] for c in range(count)]
        stop = layout.known + groups.stop
        return Step(
            gain=self._without_beta(np.array(gains))[:, :stop],
            known=self._without_beta(np.array(sups))[:, :stop],
            stretch=np.array([near.stretch for near in cell.nears]),
            sources=[[p.index for p in parts if p.index is not None] for parts in cell.overlaps],
        )

    def _as_signals(self, rows: Array) -> list[Signal]:
        by_channel = rows.reshape(self._count, self._layout.parts, KEPT, -1)
        return [Signal(self._layout, own, self._layout.zeros()) for own in by_channel]

    def _far(self, index: int, columns: int) -> list[Signal]:
        layout, signals = self._layout, []
        fields = {kernel: field.on(index) for kernel, field in self._fields.items()}
        for c, channel in enumerate(self._equation.channels):
            rows, loose = np.zeros((layout.parts, TERMS, columns)), layout.zeros()
            if (far := fields[channel.shape.kernel]) is not None:
                reach = (index - 2) * self._count * layout.width
                rows[:, :, :reach] = multiplied(
                    far.rows, self._x[c, :, : (index - 2) * KEPT, :reach]
                )
                loose = far.leak @ self._u[c, : index - 2]
                loose[self._betas(c, 1, index - 1)] += far.damping
            signals.append(Signal(layout, rows, up(loose)))
        return signals

    def _of_first(self, c: int, cell: "_Cell") -> Array:
        form, channel = self._layout.zeros(), self._equation.channels[c]
        pairs = self._equation.pairs[channel.shape.kernel]
        form[c] = pairs.of_first(self._cells[0], self._cells[cell.index], channel.powers)
        return form

    def _betas(self, c: int, start: int, stop: int) -> slice:
        """Return the places of a channel's β on these cells."""
        first = self._layout.sigmas.stop + c - self._count
        return slice(first + start * self._count, first + stop * self._count, self._count)

    def _images(
        self, cell: "_Cell", known: list[Signal], rows: Array, is_final: bool
    ) -> tuple[list[Signal], dict[int, Signal]]:
        """Return each ε − J·r and each d, if u on this cell is rows·ξ.

        Unless it `is_final`, only their series are right.
        """
        equation, layout = self._equation, self._layout
        nothing = Signal(layout, np.zeros((layout.parts, SEEN, rows.shape[1])), layout.zeros())
        changes: dict[int, Signal] = {}
        for c, (channel, own) in enumerate(
            zip(equation.channels, self._as_signals(rows), strict=True)
        ):
            term = known[c] + self._near(c, cell, own, is_final)
            for factor in cell.outers[c]:
                term = term.times(factor)
            changes[channel.row] = changes[channel.row] + term if channel.row in changes else term
        for delay, parts in zip(equation.form.delays, cell.overlaps, strict=True):
            sources = self._signals[delay.column] | {
                cell.index: changes.setdefault(delay.column, nothing)
            }
            first = layout.zeros()
            first[self._count + delay.column] = 1
            changes[delay.row] = delayed(layout, parts, sources, first)
        images = [nothing] * self._count
        for (c, j), factors in zip(equation.places, cell.slopes, strict=True):
            if j in changes:
                term = changes[j]
                for factor in factors:
                    term = term.times(factor)
                images[c] += term
        return images, changes

    def _near(self, c: int, cell: "_Cell", own: Signal, is_final: bool) -> Signal:
        layout, index, near = self._layout, cell.index, cell.nears[c]
        before = np.zeros_like(own.rows)
        if index > 1:
            before = self._x[c, :, (index - 2) * KEPT : (index - 1) * KEPT, : own.rows.shape[2]]
        both = Signal(layout, np.concatenate([before, own.rows], axis=1), layout.zeros())
        if not is_final:
            return both.mapped(near.rows)
        tails, slack = near.weighty_tails
        spend(2e-10 * tails.size * own.rows[:, 0].size)
        loose = slack * both.norm + near.leak[1] * own.norm
        for start in range(0, len(tails), _TAILS_AT_ONCE):
            some = tails[start : start + _TAILS_AT_ONCE, None]
            loose += layout.norms(some @ both.rows[None]).sum(axis=0)
        loose[self._betas(c, index, index + 1)] += near.damping[1]
        if index > 1:
            loose += near.leak[0] * self._u[c, index - 2]
            loose[self._betas(c, index - 1, index)] += near.damping[0]
        return both.mapped(near.rows).looser(loose)

    def _sup(self, c: int, cell: "_Cell", far: Signal) -> Array:
        """Bound the sup but for the `stretch`. A polynomial's is at most TERMS times its norm."""
        by_row = self._layout.norms(far.rows.transpose(1, 0, 2)[:, :, None])
        form = SUPS[:TERMS] @ by_row + TERMS * far.loose
        for side, index in enumerate((cell.index - 1, cell.index)):
            if index:
                form += cell.nears[c].spread[side] * self._u[c, index - 1]
                form[self._betas(c, index, index + 1)] += cell.nears[c].spread[side]
        sups: Array = up(form)
        return sups

    def _without_beta(self, forms: Array) -> Array:
        stop = self._layout.sigmas.stop
        substituted: Array = up(forms[:, :stop] + forms[:, stop:] @ self._beta)
        return substituted

    def _keep(self, cell: "_Cell", changes: dict[int, Signal]) -> None:
        """The earlier time of a delay never falls, so what lies before all of them can go."""
        delays = self._equation.form.delays
        for column, signals in self._signals.items():
            signals[cell.index] = changes[column]
            pairs = zip(delays, cell.overlaps, strict=True)
            needed = min(parts[0].index or 0 for delay, parts in pairs if delay.column == column)
            for index in [k for k in signals if k < needed]:
                del signals[index]


class _Cell:
    """All of one cell's equation that does not depend on the past."""

    def __init__(
        self, equation: Equation, cells: Sequence[Cell], index: int, pieces: Sequence[int]
    ) -> None:
        self.index, before, cell = index, cells[index - 1], cells[index]
        self.slopes, self.outers = equation.factors(cell, pieces)
        found = {kernel: pairs.near(before, cell) for kernel, pairs in equation.pairs.items()}
        self.nears: list[Near] = []
        for channel in equation.channels:
            if (near := found[channel.shape.kernel]) is None:
                raise NotEnclosed
            self.nears.append(near)
        self.overlaps: list[list[Overlap]] = [
            overlaps(delay, cells, index) for delay in equation.form.delays
        ]
