"""Find constants that nearly meet the conditions, by Newton's method. It proves nothing."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import acb, arb

from abeltau.balls.numbers import Ball, Matrix, largest, log2, power_of_two
from abeltau.balls.precision import working_precision
from abeltau.errors import AbelTauError, InputError, NotProved
from abeltau.problem.problem import Problem
from abeltau.proof.conditions.roots import NotInvertible, applied, inverse_of_differences
from abeltau.proof.conditions.shots import bits_for, is_complex, mismatches, moved, samples
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.record import Record
from abeltau.reduction.conditions.family import Family
from abeltau.reduction.second_kind import normal_form
from abeltau.search.driver import Driver
from abeltau.search.options import Options
from abeltau.search.outcome import (
    Cause,
    Exhausted,
    Failure,
    NoConstants,
    PastLimit,
    ShotFailed,
    SingularConditions,
    failed,
)
from abeltau.search.shooting.trials import Trials
from abeltau.watch import OutOfWork, within

_COARSE_BITS = 36  # Of the search's shots. Fewer are no quicker, and blur the differences.
_NEAR_BITS = 14  # After a step this small, Newton's method is taken to converge. Sooner is riskier.
_SAME_SLOPE_BITS = (
    6  # After a step this small, the old derivatives are tried: n shots, against one.
)
_DOUBTED_BITS = 6  # Taken off what a step seems to gain: finer shots, against another round.
_SNAP_BITS = 16  # A constant that cancels this far is taken for 0. Fewer could lose a small one.
# The bits grow by this factor in a step, and the last step starts from this share of them. Bolder
# values save steps, and may need another round.
_GAIN, _BEFORE_THE_LAST = 1.8, 0.72
_STEPS, _HALVINGS = 30, 7  # More reach a solution from further off, and delay a refusal.
_SHOT_WORK, _SEARCH_WORK = (
    8,
    60,
)  # On one trial and on all: harder problems, against a late refusal.
# A linear system is tried at these bits in turn, and on pieces only up to so many. More tell it
# from a singular one, at a steeply rising cost.
_LINEAR_BITS, _MOST_ON_PIECES = (_COARSE_BITS, 100, 200, 700), 200
_CHEAP_ON_PIECES = 160  # Up to these bits, the mesh costs less than a try of one piece that fails.


class Missed(Failure):
    """One initial-value problem could not be solved."""

    def __init__(self, cause: Cause) -> None:
        super().__init__(ShotFailed(cause))


@dataclass(frozen=True)
class Aim:
    """Constants, with the binary logarithms of sizes that were seen near them.

    `size` is that of the unknowns, `inverse` that of G'⁻¹, and `slope` that of ∂y/∂c. `matrix` is
    G'⁻¹, if the last step found it. The constants count as right to `known` bits of their scale.
    """

    constants: list[Ball]
    size: float
    inverse: float
    slope: float
    matrix: Matrix | None = None
    known: float = 2 * _NEAR_BITS - _DOUBTED_BITS

    @property
    def scale(self) -> int:
        return _scale(self.constants, self.size)


def _scale(constants: Sequence[Ball], size: float) -> int:
    found = max(size, *map(log2, constants))
    return math.ceil(found) if math.isfinite(found) else 0


def _bits_to_see(aim: Aim, wanted: float) -> int:
    """Return the accuracy of shots that show the constants to `wanted` bits."""
    return math.ceil(wanted + max(aim.inverse + min(aim.size, 0) - aim.scale, aim.inverse, 0)) + 6


def _right_to(bits: float, aim: Aim) -> Aim:
    """Credit the search with these bits, as far as its coarse shots can show them."""
    bits = min(bits, _COARSE_BITS - max(aim.inverse, 0)) - _DOUBTED_BITS
    return replace(aim, known=max(aim.known, bits))


def _is_one_piece(record: Record) -> bool:
    return isinstance(record.approximation, Polynomials)


class Aiming:
    def __init__(self, family: Family, options: Options, pieces: str) -> None:
        self.family, self._options, self._pieces = family, options, pieces
        self._count, self._is_complex = len(family.problem.unknowns), is_complex(family)
        self._has_weights = any(normal_form(family.shot(family.arbitrary)).weights)
        self._trials = Trials()

    def shoot(
        self, constants: Sequence[Ball], bits: float, certify: bool, radius: arb | None = None
    ) -> Record:
        """Where one piece could not even give a trial, go to many pieces at once."""
        shot = self.family.shot(constants, radius)
        if bits <= _CHEAP_ON_PIECES and self._trials.need_pieces(constants):
            with contextlib.suppress(Missed, InputError):
                return self._solved(shot, bits, certify, "many")
        record = self._solved(shot, bits, certify, self._pieces)
        is_trial = bits <= _COARSE_BITS and not certify
        if is_trial and self._pieces == "auto" and not _is_one_piece(record):
            self._trials.note_pieces(constants)
        return record

    def _solved(self, shot: Problem, bits: float, certify: bool, pieces: str) -> Record:
        digits = max(math.ceil(bits * math.log10(2)), 1)
        outcome = Driver(shot, self._options, digits, certify, may_shorten=False).run(pieces)
        if isinstance(outcome.cause, PastLimit):
            raise outcome.cause.error
        if outcome.cause:
            raise Missed(outcome.cause)
        assert outcome.whole is not None
        return outcome.whole

    def first(self, starts: list[list[Ball]]) -> Aim:
        if self.family.is_linear:
            return self._linear()
        causes: list[Cause | None] = []
        for start in starts:
            try:
                with within(_SEARCH_WORK / len(starts)):
                    return self._searched(self._usable(start, 0, _SNAP_BITS))
            except OutOfWork:
                causes.append(Exhausted())
            except AbelTauError as error:
                causes.append(failed(error, is_linear=False).cause)
        raise Failure(NoConstants(tuple(self.family.constants), causes[0] or Exhausted()))

    def _linear(self) -> Aim:
        zeros = self._usable([arb(0)] * len(self.family.constants), 0, 0)
        for bits in _LINEAR_BITS:
            centre = self.shoot(zeros, bits, certify=True)
            try:
                return self._stepped(zeros, centre, bits, certify=True)[0]
            except NotInvertible:
                if bits >= _MOST_ON_PIECES and not _is_one_piece(centre):
                    break
        raise Failure(SingularConditions(tuple(self.family.constants), bits * math.log10(2)))

    def _tried(self, constants: list[Ball]) -> Record:
        try:
            with within(_SHOT_WORK):
                record = self.shoot(constants, _COARSE_BITS, certify=False)
        except Missed:
            self._trials.note(constants, solved=False)
            raise
        self._trials.note(constants, solved=True)
        return record

    def _searched(self, constants: list[Ball]) -> Aim:
        centre = self._tried(constants)
        for _ in range(_STEPS):
            if self._miss(centre, constants) == -math.inf:
                return Aim(constants, log2(largest(samples(centre, self._count))), 0, 0)
            aim, step = self._stepped(constants, centre, _COARSE_BITS, certify=False)
            if (near := aim.scale - log2(largest(step))) > _NEAR_BITS:
                return _right_to(2 * near, aim)
            constants, centre = self._damped(constants, step, self._miss(centre, constants))
            if near > _SAME_SLOPE_BITS and self._miss(centre, constants) > -math.inf:
                # A last step needs no new derivatives, if the old ones shrink the error enough.
                step = self._step(aim.matrix, centre, constants)
                if (right := 2 * (aim.scale - log2(largest(step))) - near) > _COARSE_BITS:
                    better = self._less(constants, step, _COARSE_BITS)
                    return _right_to(right, replace(aim, constants=better))
        raise NotProved("Newton's method did not settle.")

    def _miss(self, record: Record, constants: list[Ball]) -> float:
        return log2(largest(g.mid() for g in mismatches(self.family, record, constants)))

    def _damped(
        self, constants: list[Ball], step: list[Ball], miss: float
    ) -> tuple[list[Ball], Record]:
        for halvings in range(_HALVINGS):
            shorter = [x * power_of_two(-halvings) for x in step]
            trial = self._less(constants, shorter, _COARSE_BITS)
            if self._trials.rule_out(trial):
                continue
            try:
                if self._miss(record := self._tried(trial), trial) < miss:
                    return trial, record
            except (AbelTauError, OutOfWork):
                continue
        raise NotProved("Newton's method came no closer.")

    def refined(self, aim: Aim, wanted: float) -> Aim:
        """Return constants that are right to `wanted` bits of their scale.

        The last step is the dearest, so it takes over the derivatives of the one before.
        """
        if self.family.is_linear or wanted <= _GAIN * aim.known:
            return self._by_newton(aim, wanted)
        aim = self._by_newton(aim, _BEFORE_THE_LAST * wanted)
        if aim.matrix is None:
            return self._by_newton(aim, wanted)
        centre = self.shoot(aim.constants, bits := _bits_to_see(aim, wanted), certify=False)
        if self._miss(centre, aim.constants) > -math.inf:
            step = self._step(aim.matrix, centre, aim.constants)
            aim = replace(aim, constants=self._less(aim.constants, step, bits))
        return replace(aim, known=wanted)

    def _by_newton(self, aim: Aim, wanted: float) -> Aim:
        if wanted <= aim.known:
            return aim
        if not self.family.is_linear:
            aim = self._by_newton(aim, wanted / _GAIN)
        centre = self.shoot(aim.constants, bits := _bits_to_see(aim, wanted), certify=False)
        if self._miss(centre, aim.constants) > -math.inf:
            return replace(self._stepped(aim.constants, centre, bits, False)[0], known=wanted)
        return replace(aim, matrix=None, known=wanted)

    def _step(self, inverse: Matrix, centre: Record, constants: list[Ball]) -> list[Ball]:
        with working_precision(bits_for(centre, constants)):
            return [x.mid() for x in applied(inverse, mismatches(self.family, centre, constants))]

    def _stepped(
        self, constants: list[Ball], centre: Record, bits: int, certify: bool
    ) -> tuple[Aim, list[Ball]]:
        """Take one step of Newton's method, with differences for derivatives."""
        family, values = self.family, samples(centre, self._count)
        size = log2(largest(values))
        scale = _scale(constants, size)
        h = power_of_two(max(scale, 0) if family.is_linear else scale - bits // 2)
        probed, slope = [], -math.inf
        with working_precision(bits_for(centre, constants) + bits):
            for k in range(len(constants)):
                probe = self.shoot(beside := moved(constants, k, h), bits, certify)
                probed.append(mismatches(family, probe, beside))
                pairs = zip(samples(probe, self._count), values, strict=True)
                slope = max(slope, log2(largest((a - b) / h for a, b in pairs)))
            here = mismatches(family, centre, constants)
            inverse = inverse_of_differences(here, probed) * h
            step = self._step(inverse, centre, constants)
        better = self._less(constants, step, bits)
        return Aim(better, size, log2(largest(inverse.entries())), slope, inverse), step

    def _less(self, constants: list[Ball], step: list[Ball], bits: int) -> list[Ball]:
        """A constant that all but cancels is taken for 0, which Newton's method never reaches."""
        with working_precision(bits + 16 + max(_scale(constants, log2(largest(step))), 0)):
            found = [(c - x).mid() for c, x in zip(constants, step, strict=True)]
        pairs = zip(found, step, strict=True)
        found = [arb(0) if log2(c) < log2(x) - _SNAP_BITS else c for c, x in pairs]
        return self._usable(found, _scale(found, -math.inf), bits)

    def _usable(self, constants: list[Ball], scale: int, bits: int) -> list[Ball]:
        """An exact 0 could hide a pole at the start, or that the problem is complex."""
        tiny = power_of_two(scale - bits)
        if self._is_complex:
            return [acb(c.real, tiny if c.imag.is_zero() else c.imag) for c in constants]
        return [tiny if self._has_weights and c.real.is_zero() else c.real for c in constants]
