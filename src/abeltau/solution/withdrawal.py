"""Open a file whose stated bounds release 0.1.0 may have proved wrongly.

That release rounded down the powers that a common weight leaves off the lattice. Its polynomials
are as good as any, but its witnesses were chosen for another kernel.
"""

import contextlib
import operator
from collections.abc import Sequence
from dataclasses import replace

from flint import arb

from abeltau.balls import decimals
from abeltau.errors import CertificationError
from abeltau.form.lattice import is_on_lattice
from abeltau.proof.certificate import Certificate
from abeltau.proof.door import certify
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.record import Record
from abeltau.proof.stability.one_piece.linearised import Linearised
from abeltau.proof.witness import OnePiece, Reference
from abeltau.storage.saved import Saved


def may_be_withdrawn(saved: Saved) -> bool:
    """Every release writes a digest, so a file without one has been changed."""
    approximation = saved.approximation
    return (
        isinstance(approximation, Polynomials)
        and saved.has_digest
        and not is_on_lattice(approximation.form.common_weight, approximation.gamma)
    )


def with_provable_bounds(saved: Saved) -> Record:
    """Keep every coefficient. Bounds of 1 or more would swamp the values, so they are only told."""
    assert saved.stated is not None
    approximation, stated, found = saved.approximation, saved.stated, _with_a_fresh_rate(saved)
    if found and found.lower is None and all(map(operator.le, found.upper, stated.upper)):
        assert isinstance(found.witness, OnePiece)
        return Record.of(certify(approximation, found.witness, stated=stated))
    names = approximation.problem.unknowns
    proved = (
        f"only {_errors(names, found.upper)} can now be proved"
        if found
        else "no bound is now proved"
    )
    kept = "they are certified with that bound"
    if found is None or not all(bound < 1 for bound in found.upper):
        found, kept = None, "they are not certified"
    notice = (
        f"The file states {_errors(names, stated.upper)}, but {proved}. Release 0.1.0 of abeltau "
        "used a faulty step for unbounded solutions of this kind, so its bound is withdrawn. All "
        f"coefficients are kept, and {kept}. Solve the problem again for the full accuracy."
    )
    return Record(approximation, found, notice)


def _with_a_fresh_rate(saved: Saved) -> Certificate | None:
    """Choose λ afresh, with and without the resolvent, and state the bounds that follow."""
    if isinstance(saved.witness, Reference):
        finer = _with_a_fresh_rate(saved.witness.finer)
        return finer and certify(saved.approximation, Reference(finer))
    approximation, old, choices = saved.approximation, saved.witness, []
    assert isinstance(approximation, Polynomials) and isinstance(old, OnePiece)
    for resolvent in (None, old.resolvent) if old.resolvent else (None,):
        linearised = Linearised(approximation.form, approximation.candidate, old.tube, resolvent)
        if best := linearised.best_rate():
            choices.append((best[1], replace(old, rate=best[0], resolvent=resolvent)))
    for _, witness in sorted(choices, key=lambda choice: choice[0]):
        with contextlib.suppress(CertificationError):
            return certify(approximation, witness)
    return None


def _errors(names: Sequence[str], bounds: Sequence[arb]) -> str:
    pairs = zip(names, bounds, strict=True)
    return "an error of at most " + ", ".join(f"{decimals.upper(e)} in {y}" for y, e in pairs)
