"""Find constants that nearly meet the conditions, by Newton's method. It proves nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, arb

from abeltau.algebra.evaluation import constant_value
from abeltau.balls.numbers import Ball, largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.certify.constants import NotInvertible, applied, inverse_of_differences
from abeltau.errors import BrokenInvariant, CertificationError, InputError
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.reduction.shooting.family import Family
from abeltau.solution.cross_check import WrongReduction
from abeltau.solution.record import AnyRecord, Record
from abeltau.solution.shooting.proof import bits_for, components, is_complex, mismatches, moved
from abeltau.solver.choice import Solver
from abeltau.solver.options import Options
from abeltau.watch import OutOfWork, within

COARSE_BITS = 36
_NEAR_BITS = 14
_SNAP_BITS = 16
_STEPS = 30
_HALVINGS = 7
_SHOT_WORK = 8
_SEARCH_WORK = 60
_LINEAR_BITS = (COARSE_BITS, 100, 200, 700)
_MOST_ON_PIECES = 200
_SHARES = (0.0625, 0.21875, 0.40625, 0.578125, 0.78125, 0.9375)


class Missed(CertificationError):
    """One initial-value problem could not be solved."""


@dataclass(frozen=True)
class Aim:
    """Constants, with the binary logarithms of sizes that were seen near them.

    `size` is that of the unknowns, `inverse` that of G'⁻¹, and `slope` that of ∂y/∂c.
    """

    constants: list[Ball]
    size: float
    inverse: float
    slope: float

    @property
    def scale(self) -> int:
        return _scale(self.constants, self.size)


def _scale(constants: Sequence[Ball], size: float) -> int:
    found = max(size, *map(log2, constants))
    return math.ceil(found) if math.isfinite(found) else 0


def samples(record: AnyRecord, count: int) -> list[Ball]:
    """Return some values of the first weighted unknowns."""
    lowering = Interval(record.problem).lowering
    with working_precision(record.report.precision + BOUND_BITS):
        left, length = map(constant_value, (lowering.left, lowering.length))
        points = [*record.problem.interval, *((left + length * x).mid() for x in _SHARES)]
    values = [y.weighted(t) for y in components(record)[:count] for t in points]
    return values if record.claim else [value.mid() for value in values]


class Aiming:
    def __init__(self, family: Family, options: Options, pieces: str) -> None:
        self.family, self._options, self._pieces = family, options, pieces
        self._count, self._is_complex = len(family.problem.unknowns), is_complex(family)
        self._has_weights = any(normal_form(family.shot(family.arbitrary)).weights)

    def shoot(
        self, constants: Sequence[Ball], bits: float, certify: bool, radius: arb | None = None
    ) -> AnyRecord:
        """A shot that stops short says nothing of the problem, so its partial result is dropped."""
        digits = max(math.ceil(bits * math.log10(2)), 1)
        try:
            solver = Solver(self.family.shot(constants, radius), self._options, digits, certify)
            return solver.solve(self._pieces, in_rungs=False)
        except (WrongReduction, BrokenInvariant):
            raise
        except CertificationError as error:
            cause, cut, _ = str(error).partition(" No shorter interval")
            raise Missed(cause + " Check the equations and the interval." * bool(cut)) from None

    def first(self, starts: list[list[Ball]]) -> Aim:
        if self.family.is_linear:
            return self._linear()
        causes = []
        for start in starts:
            try:
                with within(_SEARCH_WORK / len(starts)):
                    return self._searched(self._usable(start, 0, _SNAP_BITS))
            except OutOfWork:
                causes.append("The search was too much work.")
            except (WrongReduction, BrokenInvariant):
                raise
            except (CertificationError, InputError) as error:
                causes.append(str(error))
        names = "; ".join(self.family.constants)
        raise CertificationError(
            f"No constants were found that meet the conditions. {causes[0]} The problem may have "
            f"no solution; if it has one, give a guess near its value of {names}."
        )

    def _linear(self) -> Aim:
        zeros = self._usable([arb(0)] * len(self.family.constants), 0, 0)
        for bits in _LINEAR_BITS:
            centre = self.shoot(zeros, bits, certify=True)
            try:
                return self._stepped(zeros, centre, bits, certify=True)[0]
            except NotInvertible:
                if bits >= _MOST_ON_PIECES and not isinstance(centre, Record):
                    break
        raise CertificationError(
            "The problem has no solution or infinitely many: the linear system for "
            f"{'; '.join(self.family.constants)} is singular, as far as "
            f"{bits * math.log10(2):.0f} digits can tell. Check the conditions and the parameters."
        )

    def _searched(self, constants: list[Ball]) -> Aim:
        with within(_SHOT_WORK):
            centre = self.shoot(constants, COARSE_BITS, certify=False)
        for _ in range(_STEPS):
            if self._miss(centre, constants) == -math.inf:
                return Aim(constants, log2(largest(samples(centre, self._count))), 0, 0)
            aim, step = self._stepped(constants, centre, COARSE_BITS, certify=False)
            if log2(largest(step)) < aim.scale - _NEAR_BITS:
                return aim
            constants, centre = self._damped(constants, step, self._miss(centre, constants))
        raise CertificationError("Newton's method did not settle.")

    def _miss(self, record: AnyRecord, constants: list[Ball]) -> float:
        return log2(largest(g.mid() for g in mismatches(self.family, record, constants)))

    def _damped(
        self, constants: list[Ball], step: list[Ball], miss: float
    ) -> tuple[list[Ball], AnyRecord]:
        for halvings in range(_HALVINGS):
            shorter = [x * power_of_two(-halvings) for x in step]
            trial = self._less(constants, shorter, COARSE_BITS)
            try:
                with within(_SHOT_WORK):
                    record = self.shoot(trial, COARSE_BITS, certify=False)
                if self._miss(record, trial) < miss:
                    return trial, record
            except (CertificationError, InputError, OutOfWork):
                continue
        raise CertificationError("Newton's method came no closer.")

    def refined(self, aim: Aim, known: float, wanted: float) -> Aim:
        """Take constants that are right to `known` bits of their scale on to `wanted` bits."""
        if not self.family.is_linear and wanted > 1.8 * known:
            aim = self.refined(aim, known, wanted / 1.8)
        bits = (
            math.ceil(wanted + max(aim.inverse + min(aim.size, 0) - aim.scale, aim.inverse, 0)) + 6
        )
        centre = self.shoot(aim.constants, bits, certify=False)
        if self._miss(centre, aim.constants) == -math.inf:
            return aim
        return self._stepped(aim.constants, centre, bits, certify=False)[0]

    def _stepped(
        self, constants: list[Ball], centre: AnyRecord, bits: int, certify: bool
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
            step = [x.mid() for x in applied(inverse, here)]
        better = self._less(constants, step, bits)
        return Aim(better, size, log2(largest(inverse.entries())), slope), step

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
