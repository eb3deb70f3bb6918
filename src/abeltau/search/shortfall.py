"""Say how many bits a certificate lacks."""

from flint import arb

from abeltau.balls.numbers import largest, log2
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.certificate import Certificate

# Aimed at beyond the goal. It covers the rounding of `bits` and of the radii that get printed.
MARGIN_BITS = 0.1


def lacking_bits(certificate: Certificate, bits: float, relative: bool = True) -> float | None:
    """The goal is 2^(−bits), times min(1, sup |y|) if it is `relative`. It is met at 0.

    None means that nothing but noise is in sight, so that the solution may be zero.
    """
    with working_precision(BOUND_BITS):
        bound = largest(certificate.upper)
        size = arb(1).min(certificate.findings.size - bound) if relative else arb(1)
        if bound.is_zero() or bound <= size * arb(2) ** arb(-bits - MARGIN_BITS):
            return 0.0
        return max(1.0, log2(bound / size) + bits + MARGIN_BITS) if size > 0 else None
