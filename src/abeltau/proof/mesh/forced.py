"""What a forced piece adds to its series, and how far that moves with constants in discs."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from flint import arb

from abeltau.algebra.calculus import derivative, rebuild, substitute
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.evaluation import Singular, has_disc
from abeltau.algebra.expression import IMAGINARY_UNIT, Call, Expr, Symbol, add, lift
from abeltau.algebra.functions import DISC
from abeltau.balls.numbers import absolute_sum, largest
from abeltau.errors import CertificationError
from abeltau.form.coordinates import T, as_function
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.channels import switching_channels
from abeltau.proof.mesh.piece import Piece


def forcing_of(piece: Piece, form: NormalForm, j: int) -> Expr:
    """Return all that a forced piece adds to the series of unknown j."""
    terms = [as_function(form.forcing[j])]
    for (shape, row), (a, b, exponent) in zip(switching_channels(form), piece.held, strict=True):
        if row == j:
            held = lift(a) + IMAGINARY_UNIT * (b if piece.imaginary else 0)
            terms.append(as_function(shape.outer) * held * Fraction(2) ** exponent)
    return add(terms)


def drift(pieces: Sequence[Piece], form: NormalForm, j: int) -> arb:
    """Bound how far the computed unknown moves as the constants leave the centres of their discs.

    Only a forced piece holds them. Each disc is a unit one, so the slopes bound the change.
    """
    sizes = [arb(0)]
    for piece in pieces:
        if piece.forced:
            slopes, cell = _slopes(forcing_of(piece, form, j)), piece.cell
            try:
                sizes.append(
                    absolute_sum(enclose(s, {T: cell.start.union(cell.end)}) for s in slopes)
                )
            except Singular:
                raise CertificationError("Data that switch vary without a bound.") from None
    return largest(sizes)


def _slopes(expr: Expr) -> list[Expr]:
    """Return the derivative with respect to each disc."""
    discs: dict[Symbol, Expr] = {}

    @cache
    def named(node: Expr) -> Expr:
        if isinstance(node, Call) and node.name == DISC:
            discs[symbol := Symbol(f"{DISC}{len(discs)}")] = node
            return symbol
        return rebuild(node, named) if has_disc(node) else node

    function = named(expr)
    return [substitute(derivative(function, symbol), discs) for symbol in discs]
