"""Refuse integrals that diverge as typed, although the normal form would hide it."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from fractions import Fraction

from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import Singular
from abeltau.algebra.expression import ONE, ZERO, Expr, Power, Symbol, add, place_of, refusal
from abeltau.errors import InputError
from abeltau.form.coordinates import S
from abeltau.language.tree import Place
from abeltau.reduction.admissibility.singularities import singularity
from abeltau.reduction.kernel_splitting import Shape, factor_mixed, is_plain, split_kernel
from abeltau.reduction.lowering.obligations import Integrable
from abeltau.reduction.lowering.quantities import (
    Integration,
    Quantities,
    by_quantity,
    quantities_in,
)

_Pieces = dict[tuple[Shape, Expr], list[Expr]]
_Split = Callable[[Expr], list[tuple[Shape, Expr]]]


def require_no_cancelled_divergence(integrals: list[Integration], split: _Split) -> None:
    """Like pieces of different integrals are added up, so each must converge on its own."""
    shared: _Pieces = defaultdict(list)
    for integral in integrals:
        for key, inner in _pieces(integral, split).items():
            shared[key].append(inner)
    for (shape, _), inners in shared.items():
        if len(inners) == 1:
            continue
        # A pole that survives the sum is left to the checks that name its place.
        total = add(inners)
        suspects = [*inners, shape.gap, shape.mixed] if total == ZERO else inners
        for factor in suspects:
            if _has_pole(factor) and not _has_pole(total):
                raise _diverges(factor)


def require_no_dropped_divergence(quantities: Quantities, kept: Container[Expr]) -> None:
    """Check the integrals that are not `kept`, as in 0·∫ 1/s. A nonlinear f may tame a pole."""
    for symbol, integral in quantities.meaning.items():
        if symbol in kept or not isinstance(integral, Integration):
            continue
        pieces = _pieces(integral, split_kernel)
        if all(part == ONE or part in quantities.meaning for _, part in pieces) and any(
            _has_pole(factor)
            for (shape, _), inner in pieces.items()
            for factor in (inner * shape.mixed, shape.gap)
        ):
            raise refusal(
                "this integrand has a pole, so its integral may diverge, and then neither a factor "
                "0 nor an equal term cancels it. Leave it out, if that is what you mean.",
                integral.place,
            )


def _pieces(integral: Integration, split: _Split) -> dict[tuple[Shape, Expr], Expr]:
    """Return the function of S that goes with each shape of kernel and part of the integrand."""
    own: _Pieces = defaultdict(list)
    for part, kernel in by_quantity(integral.integrand).items():
        for shape, inner in split(kernel):
            own[shape, part].append(inner)
    return {key: total for key, inners in own.items() if (total := add(inners)) != ZERO}


def _has_pole(factor: Expr) -> bool:
    """Say whether a factor of an integrand has a pole of order 1 or more."""
    if len(factor.symbols) > 1 or not is_plain(factor):
        _, power, mixed = factor_mixed(factor)
        regular = mixed.regular
    else:
        own = factor_out(factor, next(iter(factor.symbols), S))
        power, regular = own.power, own.regular
    node = error.node if isinstance(error := singularity(regular), Singular) else None
    return power <= -1 or (isinstance(node, Power) and node.exponent <= -1)


def _diverges(factor: Expr) -> InputError:
    return refusal(
        "this integrand has a pole, so its integral may diverge, and another integral cannot "
        "cancel that. If the pole is meant to cancel, write the two as one integral.",
        place_of(factor),
    )


def require_integrable(quantities: Quantities, weights: Mapping[Symbol, Fraction]) -> None:
    """Check the integrals that were differentiated, now that the unknowns' weights are known."""
    for owed in quantities.obligations:
        if isinstance(owed, Integrable):
            # Nothing bounds a quantity that differentiation has left out of the form.
            growth = (weights.get(symbol, Fraction(1)) for symbol in quantities_in(owed.function))
            if owed.power - max(growth, default=Fraction(0)) <= -1:
                raise not_integrable(owed.place)


def not_integrable(place: Place | None) -> InputError:
    return refusal(
        "there is a pole at the left end that is not integrable, unless the solution happens to "
        "cancel it. Data and solution may grow like t^(-w) only for w < 1. Check the equation; "
        "starting the interval right of the pole would pose another problem.",
        place,
    )
