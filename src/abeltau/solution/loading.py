"""Take what a file holds through the door, so that it has no bound that is not proved again."""

import os
from dataclasses import replace

from abeltau import limits
from abeltau.errors import CertificationError, Fault, InputError, NotProved, VerificationError
from abeltau.proof.approximation import Misfit
from abeltau.proof.certificate import Certificate
from abeltau.proof.door import certify
from abeltau.proof.record import Record
from abeltau.proof.witness import OnePiece, Reference, Shots
from abeltau.solution.veto import require_agreement
from abeltau.solution.withdrawal import may_be_withdrawn, with_provable_bounds
from abeltau.storage.document import read_document
from abeltau.storage.encoding import rejected
from abeltau.storage.file_format import from_document
from abeltau.storage.saved import Saved
from abeltau.watch import OutOfWork, within

# A proof of one piece that just misses is tried once more, with this much more effort. More accepts
# a file from a release with finer covers, and delays the rejection of a false one.
_EFFORTS = (1, 4)


def read_file(path: str | os.PathLike[str]) -> Saved:
    return from_document(read_document(path))


def proved_again(saved: Saved) -> Record:
    """Prove whatever bounds are stated, or raise VerificationError."""
    try:
        record = _record(saved)
        require_agreement(record, always=True)
    except Misfit as misfit:
        raise rejected(misfit.args[0]) from None
    except Fault as fault:
        raise VerificationError(f"The saved solution is rejected. {fault}") from None
    except VerificationError:
        raise
    except CertificationError as error:
        cause = error.cause if isinstance(error, NotProved) else error
        raise VerificationError(
            f"The saved solution is rejected. {cause} Solve the problem again."
        ) from None
    return record


def _record(saved: Saved) -> Record:
    if saved.witness is None:
        saved.approximation.require_fit()
        return Record(saved.approximation)
    if isinstance(saved.witness, Shots):
        shots = saved.witness.mapped(_shot)
        try:
            return Record.of(certify(saved.approximation, shots, stated=saved.stated))
        except InputError as error:  # Its conditions are of a kind that no proof takes.
            raise NotProved(str(error)) from None
    try:
        with within(limits.PROOF_WORK):
            return _with_any_bounds(saved)
    except OutOfWork:
        raise limits.too_much_work("The proof of this file") from None


def _with_any_bounds(saved: Saved) -> Record:
    try:
        return Record.of(_with_rising_effort(saved))
    except CertificationError as error:
        if isinstance(error, Misfit) or not may_be_withdrawn(saved):
            raise
    return with_provable_bounds(saved)


def _shot(saved: Saved) -> Certificate:
    record = _record(saved)
    if record.notice or record.certificate is None:
        raise Misfit("one of its solutions is not of the kind that proves conditions")
    return record.certificate


def _with_rising_effort(saved: Saved) -> Certificate:
    *earlier, last = _EFFORTS if isinstance(saved.witness, OnePiece | Reference) else _EFFORTS[:1]
    for effort in earlier:
        try:
            return _certified(saved, effort)
        except CertificationError:
            continue
    return _certified(saved, last)


def _certified(saved: Saved, effort: int) -> Certificate:
    approximation, witness, stated = saved.approximation, saved.witness, saved.stated
    assert witness is not None and not isinstance(witness, Shots)
    if isinstance(witness, Reference):
        finer = _certified(witness.finer, effort)
        return certify(approximation, Reference(finer), stated=stated)
    if isinstance(witness, OnePiece):
        witness = replace(witness, effort=effort)
    return certify(approximation, witness, stated=stated)
