"""The proof that constants exist, and the shot on discs that it rests on."""

from dataclasses import replace

import pytest
from flint import acb, arb

import abeltau
from abeltau.balls.numbers import power_of_two, widened
from abeltau.balls.precision import working_precision
from abeltau.errors import CertificationError
from abeltau.proof.approximation import Reduced
from abeltau.proof.certificate import Stated
from abeltau.proof.conditions.roots import NotInvertible, affine_root, holomorphic_root
from abeltau.proof.conditions.shots import at_constants
from abeltau.proof.door import certify
from abeltau.reduction.conditions.family import family_of
from abeltau.search.options import Options
from abeltau.search.shooting.constants import Aiming


def root_of(g, ratio):
    with working_precision(128):
        discs = g(widened(acb(0), 1 / arb(ratio)))
        return holomorphic_root([g(arb(0))], [[g(arb(1))]], [discs], arb(ratio))


def test_a_simple_root_is_enclosed_closely():
    radius = root_of(lambda u: (u / 2**20).exp() - arb(2.0**-22).exp(), 2.0**-10)
    assert 0.25 <= radius < 0.3


@pytest.mark.parametrize(
    "g",
    [
        lambda u: u * u + 2.0**-40,  # Its difference quotient is 1, but it has no real root.
        lambda u: u - 2000,  # The root lies outside the disc.
        lambda u: u + 900 + u * u / 3000,  # The tail is too large that far out.
    ],
)
def test_no_root_is_claimed_without_one_in_the_disc(g):
    with pytest.raises(CertificationError):
        root_of(g, 2.0**-10)


def test_a_matrix_that_may_be_singular_is_refused():
    centre = [arb(1), arb(1)]
    assert affine_root(centre, [[arb(3), arb(1)], [arb(1), arb(5)]]) == [0.5, 0.25]
    with pytest.raises(NotInvertible):
        affine_root(centre, [[arb(2), arb(2)], [arb(2), arb(2.001, 0.01)]])


@pytest.mark.parametrize("pieces", ["one", "many"])
def test_a_shot_on_discs_holds_on_their_whole_rim_and_on_no_larger_ones(pieces):
    family = family_of(abeltau.Problem("y' = -y^2; y(1) = 1/2"))
    radius = power_of_two(-50)
    record = Aiming(family, Options(), pieces).shoot([arb(1)], 26, True, radius)
    [y] = record.values()
    with working_precision(128):
        for direction in (1, -1, 1j, -1j):
            assert y(1).contains(1 / (1 + 1 / (1 + radius * acb(direction))))
    proved, larger = record.certificate, family.shot([arb(1)], (2 * y.error_bound).mid())
    certify(record.approximation, proved.witness, stated=Stated(proved.upper))
    moved = replace(record.approximation, problem=larger, frame=Reduced(larger))
    with pytest.raises(CertificationError):
        certify(moved, proved.witness, stated=Stated(proved.upper))


@pytest.mark.parametrize(
    ("text", "slope", "most"),
    [("y' = -3 y; y(1) = 1 + {}", 20.08, 3), ("y' = -y^2; y(1) = 1/2 + {}", 4, 2**20)],
)
def test_the_bound_covers_constants_that_miss_their_condition(text, slope, most):
    """Moving the terminal value by d moves y(0) by at least slope·d."""
    solved = abeltau.solve(text.format(0), 30)._record.certificate
    family, shots = family_of(abeltau.Problem(text.format("10^-28"))), solved.witness
    centre = at_constants(family, shots.centre.approximation, solved.approximation.constants)
    moved = certify(centre, shots)
    [budget] = moved.budgets
    assert slope * 1e-28 < moved.findings.errors[0] < 1.3 * slope * 1e-28
    assert slope * 1e-28 < budget.total < 2 * most * slope * 1e-28
