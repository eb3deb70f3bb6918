"""A record as plain data for a pickle, and back."""

import warnings
from typing import Any

from flint import arb

from abeltau.proof.certificate import Budget, Certificate, Findings, Stated
from abeltau.proof.door import restored
from abeltau.proof.record import Record
from abeltau.proof.witness import Reference, Shots
from abeltau.solution.loading import proved_again
from abeltau.storage.encoding import Field, encode, encode_all
from abeltau.storage.file_format import from_document, to_document
from abeltau.storage.saved import Saved
from abeltau.version import __version__


def packed(record: Record) -> dict[str, Any]:
    """Return the record's file, with what its proof found."""
    state = {"release": __version__, "document": to_document(record)}
    if (certificate := record.certificate) is None:
        return state
    budgets = map(certificate.stated_budget, range(len(certificate.upper)))
    return state | {
        "budgets": [encode_all(vars(budget).values()) for budget in budgets],
        "size": encode(certificate.findings.size),
        "errors": encode_all(certificate.findings.errors),
        "unique_among": certificate.findings.unique_among,
    }


def unpacked(state: dict[str, Any]) -> Record:
    """The bounds of another release are proved again, as it may have had a fault that is mended."""
    field = Field(state, "pickle")
    saved = from_document(field["document"])
    if saved.witness is None or state.get("release") != __version__:
        if (record := proved_again(saved)).notice:
            warnings.warn(record.notice, stacklevel=1)
        return record
    findings = Findings(
        [Budget(*(part.real() for part in budget.items())) for budget in field["budgets"].items()],
        field["size"].real(exact=False),
        errors=[error.real() for error in field["errors"].items()],
        unique_among=state["unique_among"],
    )
    return Record.of(_copy(saved, findings))


def _copy(saved: Saved, findings: Findings | None = None) -> Certificate:
    """A shot or a reference is only kept to be saved again, so it needs no findings."""
    witness = saved.witness
    assert witness is not None
    own = witness.mapped(_copy) if isinstance(witness, Reference | Shots) else witness
    stated = saved.stated or Stated(())
    return restored(saved.approximation, own, findings or Findings((), arb(0)), stated)
