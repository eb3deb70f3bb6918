"""The proof on many pieces: the residual on each, and one stability bound for all."""

import itertools
import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress

from flint import arb, fmpq

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.floats import NotEnclosed, in_floats
from abeltau.balls.numbers import largest, power_of_two
from abeltau.errors import CertificationError, NotProved
from abeltau.form.switching import kinked
from abeltau.proof.approximation import Approximation, Misfit
from abeltau.proof.certificate import Budget, Findings, Stated, overstated
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.ledger import Entry, Ledger
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.pieces import Pieces
from abeltau.proof.mesh.series import balls
from abeltau.proof.stability.pieces.errors import Linearisation, bound_errors, shortened
from abeltau.proof.stability.pieces.slopes import OutsideDomain, Slopes
from abeltau.proof.stability.pieces.witness import StabilityWitness
from abeltau.proof.witness import ManyPieces
from abeltau.watch import OutOfWork, aside, check_time, phase, report_position, within

# Stated bounds keep this much room. More lets a machine whose floats round otherwise prove them
# too, and costs accuracy.
ROOM = fmpq(9, 8)
# A piece that is at most this much larger is not looked at: time against a sharper size.
_CLOSE = 1.0625


class Examination(Linearisation):
    """The first `count` pieces of a ledger, linearised over a tube. Use it in floats."""

    def __init__(self, ledger: Ledger, count: int, tube: Sequence[arb]) -> None:
        if not ledger.form.is_linear and len(tube) != ledger.form.size:
            raise NotProved("Its tube does not fit its problem.")
        self.tube = tuple(tube)
        super().__init__(Slopes(ledger.form, ledger.entries[:count], self.tube))


class Workings:
    """The errors of an examination under one stability bound. Use it in floats."""

    def __init__(self, examination: Examination, stability: StabilityWitness, floor: int) -> None:
        self.slopes, self._whole = (
            examination.slopes,
            ManyPieces(floor, examination.tube, stability),
        )
        self.errors = bound_errors(self.slopes, stability, floor, examination)

    def witness(self, count: int) -> ManyPieces:
        """Return the witness for the first pieces alone. All is causal, so their bounds stand."""
        whole, slopes = self._whole, self.slopes
        stability = shortened(whole.stability, slopes.cells[:count], slopes.form.size)
        return ManyPieces(whole.floor, whole.tube, stability)

    def are_about(self, approximation: Pieces, witness: ManyPieces) -> bool:
        pieces, own = approximation.pieces, [entry.piece for entry in self.slopes.entries]
        return (
            len(pieces) <= len(own)
            and all(map(operator.is_, pieces, own))
            and self.slopes.form == kinked(approximation.form)
            and self.witness(len(pieces)) == witness
        )


def prove_many_pieces(
    approximation: Approximation, witness: ManyPieces, stated: Stated | None, workings: object
) -> Findings:
    if not isinstance(approximation, Pieces):
        raise Misfit("its witnesses are for many pieces")
    if not (isinstance(workings, Workings) and workings.are_about(approximation, witness)):
        try:
            with within(limits.PROOF_WORK):
                workings = _from_scratch(approximation, witness, stated)
        except OutOfWork:
            raise limits.too_much_work("The proof of this file") from None
        except (OutsideDomain, NotEnclosed):
            raise NotProved("An integrand or its slope has no bound near its pieces.") from None
    count, errors, form = len(approximation.pieces), workings.errors, approximation.form
    with in_floats():
        budgets = [
            Budget(largest(bounds), arb(0), arb(0), largest(constants))
            for bounds, constants in zip(
                errors.bounds[:count].T, errors.constants[:count].T, strict=True
            )
        ]
        size = least_size(workings.slopes.entries[:count], len(form.names), approximation.end)
    return Findings(budgets, size, None if form.is_linear else witness.tube, room=ROOM)


def _from_scratch(approximation: Pieces, witness: ManyPieces, stated: Stated | None) -> Workings:
    """Two floats are faster than FLINT's balls, but what they cannot prove may still be true."""
    ledger = _empty_ledger(approximation, witness)
    if ledger.takes_stretches and stated:
        with suppress(CertificationError, NotEnclosed, OutsideDomain, TooLong):
            with aside(limits.PROOF_WORK):  # The balls must be left all the work that they had.
                workings = _entered(ledger, approximation, witness, stated, in_stretches=True)
            bounds = list(map(largest, workings.errors.bounds.T))
            is_inside = all(map(operator.lt, bounds, witness.tube))
            if is_inside and all(map(operator.le, bounds, stated.upper)):
                return workings
            del workings  # The limit on memory leaves no room for two ledgers.
        ledger = _empty_ledger(approximation, witness)
    return _entered(ledger, approximation, witness, stated, in_stretches=False)


def _empty_ledger(approximation: Pieces, witness: ManyPieces) -> Ledger:
    form, resolution = kinked(approximation.form), approximation.resolution
    with in_floats(resolution.precision):
        return Ledger(form, resolution, power_of_two(witness.floor))


def _runs(ledger: Ledger, pieces: Sequence[Piece], in_stretches: bool) -> Iterator[list[Piece]]:
    def fits(piece: Piece) -> bool:
        return in_stretches and not piece.forced and ledger.fits_a_stretch(piece.cell)

    for is_stretch, run in itertools.groupby(pieces, fits):
        while part := list(itertools.islice(run, ledger.longest_stretch if is_stretch else 1)):
            yield part


def _enters_at_once(ledger: Ledger, run: list[Piece]) -> bool:
    """Nothing is entered where the pieces leave the range of floats."""
    with suppress(NotEnclosed):
        stretch = ledger.open_stretch([piece.cell.level for piece in run])
        if all(bound.is_finite() for bound in stretch.examine(run)[2].flat):
            stretch.close(len(run))
            return True
    return False


def _entered(
    ledger: Ledger,
    approximation: Pieces,
    witness: ManyPieces,
    stated: Stated | None,
    in_stretches: bool,
) -> Workings:
    form, pieces, resolution = ledger.form, approximation.pieces, approximation.resolution
    size = form.size, resolution.points, resolution.precision
    limits.require_pieces(len(pieces), *size, is_doubled=in_stretches)
    cells = len(pieces) // (limits.DOUBLED_GAIN if in_stretches else 1)
    if ledger.operator.work(cells) > limits.PROOF_WORK:
        raise OutOfWork
    with phase("residual"), in_floats(resolution.precision):
        for run in _runs(ledger, pieces, in_stretches):
            check_time()
            report_position(float(run[-1].cell.reach))
            if len(run) == 1 or not _enters_at_once(ledger, run):
                for piece in run:
                    ledger.enter(piece)
            # No bound is below a residual, so a false claim need not wait for the end. That
            # fails for implicit equations, whose steep sides may shrink it.
            residuals, claims = (
                ledger.entries[-1].residual,
                stated.upper if stated and not form.sides else (),
            )
            for name, residual, upper in zip(form.names, residuals, claims, strict=False):
                if not residual <= upper:
                    proved = f"a residual of {decimals.upper(residual)}"
                    raise overstated(name, "at most", decimals.upper(upper), proved)
    with phase("stability"), in_floats():
        examination = Examination(ledger, len(pieces), witness.tube)
        return Workings(examination, witness.stability, witness.floor)


def least_size(entries: Sequence[Entry], count: int, end: arb) -> arb:
    """Bound the first unknowns' largest value for T ≤ end from below, by means and end values."""
    size = arb(0)
    for entry in entries:
        if largest(entry.unknowns.sups[:count]) <= size * _CLOSE:
            continue
        series, slack = entry.unknowns.coefficients[:, :count], entry.unknowns.slack[:count]
        if (cell := entry.piece.cell).end <= end:
            samples = [series[0], series.sum(axis=0)]
        elif -1 <= (x := (2 * (end.lower() - cell.start) / cell.length - 1).lower()) <= 1:
            samples = [balls([x.chebyshev_t(k) for k in range(len(series))]) @ series]
        else:
            continue
        for values in samples:
            lows = (value.abs_lower() - s for value, s in zip(values, slack, strict=True))
            size = largest([size, *(low.lower() for low in lows if low > 0)])
        if size > 1:
            break
    return size
