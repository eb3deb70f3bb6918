"""Refuse integrals that diverge as typed, although the normal form would hide it."""

from collections import defaultdict
from collections.abc import Callable

from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import Singular
from abeltau.algebra.expression import ZERO, Expr, Power, add, place_of, refusal
from abeltau.errors import InputError
from abeltau.language.tree import Place
from abeltau.reduction.analytic import singularity
from abeltau.reduction.kernels import Shape
from abeltau.reduction.quantities import GAP, Integration, S, by_quantity

_Pieces = dict[tuple[Shape, Expr], list[Expr]]


def require_no_cancelled_divergence(
    integrals: list[Integration], split: Callable[[Expr], list[tuple[Shape, Expr]]]
) -> None:
    """Like pieces of different integrals are added up, so each must converge on its own."""
    shared: _Pieces = defaultdict(list)
    for integral in integrals:
        own: _Pieces = defaultdict(list)
        for part, kernel in by_quantity(integral.integrand).items():
            for shape, inner in split(kernel):
                own[shape, part].append(inner)
        for key, inners in own.items():
            if (total := add(inners)) != ZERO:
                shared[key].append(total)
    for (shape, _), inners in shared.items():
        cancels = len(inners) > 1 and add(inners) == ZERO
        if cancels and factor_out(shape.gap, GAP).power <= -1:
            raise _diverges(shape.gap)
        for inner in inners if len(inners) > 1 else ():
            if _has_pole(inner) and not _has_pole(add(inners)):
                raise _diverges(inner)


def _has_pole(inner: Expr) -> bool:
    factor = factor_out(inner, S)
    error = singularity(factor.regular)
    node = error.node if isinstance(error, Singular) else None
    return factor.power <= -1 or (isinstance(node, Power) and node.exponent <= -1)


def _diverges(factor: Expr) -> InputError:
    return refusal(
        "this integrand has a pole, so its integral may diverge, and another integral cannot "
        "cancel that. If the pole is meant to cancel, write the two as one integral.",
        place_of(factor),
    )


def not_integrable(place: Place | None) -> InputError:
    return refusal(
        "there is a pole at the left end that is not integrable, unless the solution happens to "
        "cancel it. Data and solution may grow like t^(-w) only for w < 1. Check the equation; "
        "starting the interval right of the pole would pose another problem.",
        place,
    )
