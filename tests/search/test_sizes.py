"""Sizes are estimated, not found by trial, and long polynomials take their quick ways rightly."""

import mpmath
import pytest

import abeltau
from abeltau.proof.mesh.ledger import Page
from abeltau.search.pieces import advance
from abeltau.search.pieces.step import Aim
from abeltau.tau.linear import BallRoute

ABEL = "y = 1 - int(y(s)/sqrt(t-s))"


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        ("y = 1 - int(y(s))", {"degree": 3000, "memory": "170M"}),
        ("y = 1 + 200 I^0.5 y", {"pieces": "one"}),
    ],
)
def test_a_refusal_for_memory_needs_only_small_trials(equation, options, monkeypatch):
    work, propose = [], BallRoute.propose

    def recorded(route, degree, accuracy, faithful=False):
        work.append(degree * accuracy)
        return propose(route, degree, accuracy, faithful)

    monkeypatch.setattr(BallRoute, "propose", recorded)
    with pytest.raises(abeltau.InputError, match="--memory"):
        abeltau.solve(equation, **options)
    assert max(work) < 5_000_000  # At full size it would be over twenty times that.


def test_a_mittag_leffler_series_that_cannot_be_summed_is_refused_at_once():
    with pytest.raises(abeltau.InputError, match="too large for its power series"):
        abeltau.solve("y = mittag_leffler(1/1000, -100 t)", time_limit=20)


def test_values_at_short_fractions_hold_the_truth():
    y = abeltau.solve(ABEL, digits=150, interval=(0, 2))["y"]
    with mpmath.workdps(200):
        for point in ["0", "2", "1/3", "0.37", "1.99", "2/3", "0.1234567890123456789"]:
            z, value = mpmath.sqrt(mpmath.pi * mpmath.mpf(point)), y(point)
            error = mpmath.mpf(value.mid()) - mpmath.exp(z * z) * mpmath.erfc(z)
            assert abs(error) <= mpmath.mpf(value.rad()) < 1e-150


def test_newton_converges_on_updated_residuals():
    """y = 1/(1 + t), at more digits than those from which a step only updates the residual."""
    y = abeltau.solve("y' = -y^2; y(0) = 1", digits=260)["y"]
    with mpmath.workdps(300):
        assert abs(y.to_mpmath("1/2") - mpmath.mpf(2) / 3) <= mpmath.mpf(y.error_bound) < 1e-260


def test_entire_data_need_one_trial_at_full_size_and_few_spare_bits(monkeypatch):
    trials, propose = [], BallRoute.propose

    def recorded(route, degree, accuracy, faithful=False):
        proposal = propose(route, degree, accuracy, faithful)
        trials.append((proposal.precision - accuracy) / degree)
        return proposal

    monkeypatch.setattr(BallRoute, "propose", recorded)
    y = abeltau.solve("y = exp(t) - 1 + erf(sqrt(t)) exp(t) sqrt(pi) - I^0.5 y", digits=700)["y"]
    assert y.error_bound < mpmath.mpf(10) ** -700
    assert len(trials) == 2 and trials[1] < 2.6


@pytest.mark.parametrize("equation", ["D^0.8 y = 2 + sin(4t) - y^2", "D^0.8 y = sin(4t) - y"])
def test_dropping_hopeless_trials_early_keeps_the_mesh(equation, monkeypatch):
    """A complex problem goes piece by piece."""
    examined, examine = [], Page.examine
    monkeypatch.setattr(Page, "examine", lambda *given: examined.append(1) or examine(*given))

    def mesh():
        examined.clear()
        options = {"digits": 6, "interval": (0, 12), "pieces": "many", "certify": False}
        pieces = abeltau.solve(f"{equation}; y(0) = i/9", **options)._record.approximation.pieces
        return [piece.cell for piece in pieces], len(examined)

    early, fewer = mesh()
    monkeypatch.setattr(advance, "Aim", lambda sizes, bits, hopeless: Aim(sizes, bits))
    late, more = mesh()
    assert early == late and fewer < more
