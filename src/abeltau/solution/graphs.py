"""Hand one unknown of a record to the calculus."""

from flint import arb

from abeltau.balls.numbers import largest
from abeltau.problem.problem import Problem
from abeltau.proof.certificate import Certificate
from abeltau.proof.record import Record
from abeltau.proof.witness import supports
from abeltau.reduction.conditions.family import family_of
from abeltau.solution.calculus.graph import Graph


def graph_of(record: Record, index: int, error: arb, places: int, bits: int) -> Graph:
    """Use it at `bits`.

    A jump may cancel at the computed constants, and yet not at the true ones. The true solution
    is a combination of the shots, or is one of those on the discs, so all of them count.
    """
    own = record.approximation
    shots = supports(record.certificate.witness) if record.certificate else []
    sources = [own, *(shot.approximation for shot in shots)]
    factors = (factor for source in sources for factor in source.jumping_factors(index))
    return Graph(
        name=record.problem.unknowns[index],
        spans=own.spans(index),
        gamma=own.gamma,
        weight=own.weights[index],
        error=error,
        is_complex=own.form.is_complex,
        frame=record.frame,
        places=places,
        bits=bits,
        factors=list(dict.fromkeys(factors)),
    )


def started(certificate: Certificate) -> Problem:
    """Return an initial-value problem that the true solution solves, perhaps with balls in it."""
    approximation = certificate.approximation
    if (family := family_of(approximation.problem)) is None:
        return approximation.problem
    return family.shot(approximation.constants, largest(certificate.findings.errors))
