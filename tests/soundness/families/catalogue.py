"""The families of the campaign: a kind of problem, and the options that it is solved with."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tests.soundness.case import Case
from tests.soundness.families import (
    cancelling,
    caputo,
    conditions,
    data,
    derivatives,
    first_kind,
    implicit,
    logarithms,
    long,
    nonlinear,
    pairs,
    proportional,
    second_kind,
    singular,
    stiff,
    switched,
    variables,
    weights,
)
from tests.soundness.families.draw import Draw

Generator = Callable[[Draw], Case]

_SHARE_VERIFIED = 0.25
_LINEAR = (
    second_kind.polynomial_kernels,
    second_kind.moved_intervals,
    second_kind.mittag_leffler,
    second_kind.general_kernels,
    second_kind.outer_coefficients,
    second_kind.unbounded,
    data.functions,
    caputo.multi_term,
    caputo.systems,
    caputo.integro_differential,
    caputo.relaxation,
    first_kind.closed_forms,
    first_kind.by_series,
)
_NONLINEAR = (nonlinear.local_series, nonlinear.closed_forms, nonlinear.caputo)
_DELICATE = (
    second_kind.ill_conditioned,
    second_kind.singular_leading_matrix,
    data.near_singularities,
    stiff.scalar,
    stiff.system,
)


def _any_of(*generators: Generator, is_complex: bool = False) -> Generator:
    def generate(draw: Draw) -> Case:
        draw.is_complex = is_complex
        return draw.choice(generators)(draw)

    return generate


def _low_digits(draw: Draw) -> dict:
    return {"digits": draw.randint(1, 5)}


def _low_degree(draw: Draw) -> dict:
    return {"degree": draw.randint(1, 12)}


def _few_digits(draw: Draw) -> dict:
    return {"digits": draw.pick(2, 4, 6, 8, 10, 12)}


def _off_the_lattice(draw: Draw) -> dict:
    return {"digits": draw.pick(2, 4, 6, 8), "pieces": "auto"}


def _usual(draw: Draw) -> dict:
    if draw.chance(0.15):
        return {"degree": draw.randint(4, 30)}
    return {"digits": draw.pick(3, 6, 10, 12, 15, 20, 30)}


def _many_digits(draw: Draw) -> dict:
    return {"digits": draw.pick(50, 80, 120)}


def _starved(draw: Draw) -> dict:
    return _usual(draw) | {"precision": draw.pick(16, 24, 32, 53, 64, 80, 100, 128, 192)}


def _in_pieces(draw: Draw) -> dict:
    return {"digits": draw.pick(2, 5, 8, 12), "pieces": "many"}


def _starved_pieces(draw: Draw) -> dict:
    return _in_pieces(draw) | {"precision": draw.pick(24, 40, 53, 64, 80)}


def _any_method(draw: Draw) -> dict:
    goal = draw.pick(_few_digits, _low_degree)(draw)
    return goal | {"method": draw.pick("canonical", "series", "dense")}


def _as_printed(draw: Draw) -> dict:
    return _low_degree(draw) | {"as_printed": True}


@dataclass(frozen=True)
class Family:
    """`weight` is the number of its cases in each lap of the campaign."""

    generate: Generator
    options: Callable[[Draw], dict] = _usual
    weight: int = 1


_ANY = _any_of(*_LINEAR, *_NONLINEAR, *_DELICATE)
_BANDED = _any_of(
    second_kind.polynomial_kernels, second_kind.mittag_leffler, second_kind.moved_intervals
)

FAMILIES = {
    "polynomial-kernels": Family(second_kind.polynomial_kernels, weight=2),
    "moved-intervals": Family(second_kind.moved_intervals),
    "mittag-leffler": Family(second_kind.mittag_leffler),
    "general-kernels": Family(second_kind.general_kernels, weight=2),
    "manufactured": Family(second_kind.manufactured, _few_digits),
    "quadrature": Family(second_kind.quadrature, _few_digits),
    "outer-coefficients": Family(second_kind.outer_coefficients),
    "nested": Family(second_kind.nested),
    "singular-leading": Family(second_kind.singular_leading_matrix),
    "ill-conditioned": Family(second_kind.ill_conditioned),
    "extreme-sizes": Family(second_kind.extreme_sizes),
    "unbounded": Family(second_kind.unbounded),
    "functions": Family(data.functions, weight=3),
    "branch-traps": Family(data.branch_traps, _few_digits, 2),
    "removable": Family(data.removable),
    "near-singularities": Family(data.near_singularities, _few_digits),
    "no-solution": Family(data.no_solution),
    "stiff-scalar": Family(stiff.scalar),
    "stiff-systems": Family(stiff.system, _few_digits),
    "stiff-variable": Family(stiff.variable_coefficients, _few_digits),
    "caputo": Family(_any_of(caputo.multi_term, caputo.multi_term, caputo.relaxation), weight=2),
    "caputo-systems": Family(caputo.systems),
    "integro-differential": Family(caputo.integro_differential),
    "first-kind": Family(_any_of(first_kind.closed_forms, first_kind.by_series), weight=2),
    "mixed-kinds": Family(first_kind.with_second_kind),
    "complex": Family(_any_of(*_LINEAR, data.functions, is_complex=True), weight=2),
    "nonlinear": Family(_any_of(*_NONLINEAR), weight=3),
    "nonlinear-complex": Family(_any_of(*_NONLINEAR, is_complex=True), _few_digits),
    "dissipative": Family(nonlinear.dissipative, _few_digits),
    "breakdown": Family(nonlinear.breakdown, _few_digits),
    "low-digits": Family(_ANY, _low_digits, weight=4),
    "low-degree": Family(_ANY, _low_degree, weight=3),
    "many-digits": Family(_any_of(second_kind.mittag_leffler, caputo.relaxation), _many_digits),
    "starved": Family(_ANY, _starved, weight=3),
    "methods": Family(_any_of(_BANDED, second_kind.singular_leading_matrix), _any_method, 2),
    "as-printed": Family(_BANDED, _as_printed),
    "cancelling-kernels": Family(
        _any_of(
            cancelling.vanishing_differences, cancelling.disguised_ones, cancelling.hidden_poles
        ),
        _few_digits,
        2,
    ),
    "long-decaying": Family(long.decaying, _in_pieces),
    "long-oscillating": Family(long.oscillating, _in_pieces),
    "long-unstable": Family(long.unstable, _in_pieces),
    "long-starved": Family(
        _any_of(long.decaying, long.oscillating, long.unstable), _starved_pieces
    ),
    "real-orders": Family(singular.real_orders, _off_the_lattice),
    "singular-ends": Family(singular.singular_ends, _off_the_lattice),
    "branch-points-inside": Family(singular.branch_points_inside, _off_the_lattice),
    "logarithmic-kernels": Family(
        _any_of(*[logarithms.polynomial_solutions] * 3, logarithms.general_factors),
        _off_the_lattice,
    ),
    "branching-integrands": Family(singular.branching_integrands, _few_digits),
    "switched-forcing": Family(switched.switched_forcing, _off_the_lattice),
    "switched-coefficients": Family(switched.switched_coefficients, _off_the_lattice),
    "kinks": Family(switched.kinks, _off_the_lattice),
    "samples": Family(switched.samples, _off_the_lattice),
    "delays": Family(switched.delays, _off_the_lattice),
    "pantographs": Family(proportional.on_a_lattice),
    "pantographs-on-pieces": Family(proportional.on_pieces, _in_pieces),
    "weights-off-lattice": Family(weights.off_the_lattice, _few_digits),
    "changed-variable": Family(variables.forward, _few_digits),
    "to-the-right-end": Family(variables.backward, _few_digits),
    "divided-differences": Family(variables.without_an_inverse, _few_digits),
    "riemann-liouville": Family(derivatives.riemann_liouville, _few_digits),
    "tempered": Family(derivatives.tempered, _few_digits),
    "nonsingular-kernels": Family(derivatives.nonsingular, _few_digits),
    "prabhakar": Family(derivatives.prabhakar, _few_digits),
    "reductions-on-pieces": Family(
        _any_of(
            variables.forward,
            variables.backward,
            derivatives.riemann_liouville,
            derivatives.tempered,
            derivatives.nonsingular,
        ),
        lambda draw: {"digits": draw.pick(2, 4, 6), "pieces": "many"},
    ),
    "implicit": Family(_any_of(implicit.one_start, implicit.chosen_start), _off_the_lattice),
    "implicit-differential": Family(
        _any_of(implicit.constrained, implicit.in_a_derivative), _off_the_lattice
    ),
    "other-conditions": Family(_any_of(*[conditions.linear] * 5, conditions.resonant), _few_digits),
    "fredholm": Family(conditions.fredholm, _few_digits),
    "shooting": Family(conditions.nonlinear, lambda draw: {"digits": draw.pick(10, 12, 15)}),
    "pairs": Family(
        pairs.any_pair, lambda draw: {"digits": draw.pick(2, 3, 4), "pieces": "auto"}, 2
    ),
}


def draw_case(seed: int, family: str, number: int, many: bool = False) -> Case:
    """With `many`, the same problem is solved on many pieces, where a degree becomes digits."""
    draw = Draw(f"{seed}/{family}/{number}")
    case, options = FAMILIES[family].generate(draw), FAMILIES[family].options(draw)
    if draw.chance(0.4) and "pieces" not in options:
        options["basis"] = draw.pick("legendre", "chebyshev")
    if many:
        kept = {key: options[key] for key in ("digits", "precision") if key in options}
        options = {"digits": options.get("degree"), **kept, "pieces": "many"}
    # The paper's recursion needs every P_r to be invertible.
    fragile = "as_printed" in options or options.get("method") == "canonical"
    return replace(
        case,
        options=options,
        may_refuse=case.may_refuse or fragile or "precision" in options,
        verify=draw.chance(_SHARE_VERIFIED),
    )
