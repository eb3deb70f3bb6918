"""Each bound against the true quantity, from both sides, and each hypothesis violated once."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, arb_poly
from hypothesis import assume, given
from hypothesis import strategies as st
from support import assert_encloses, mp, prove, truth

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.proof.muntz.kernels.mass import abel_mass
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.residual import Candidate, bound_residuals
from abeltau.proof.witness import OnePiece
from abeltau.reduction.second_kind import normal_form

quarters = st.integers(-3, 6).map(lambda n: Fraction(n, 4))


def parts_of(text, interval=(0, 1), digits=12):
    problem = abeltau.Problem(text, interval)
    proved = abeltau.solve(problem, digits=digits)._record.certificate
    return normal_form(problem), proved.approximation.candidate, proved.witness


@given(quarters.filter(lambda a: a > 0), quarters, quarters, st.sampled_from([0, 1, 10, 1000]))
def test_the_mass_of_a_kernel(order, p, q, rate):
    assume(order + p + q >= 0)
    a, gain, b = float(order), float(order + p + q), float(q) + 1
    masses = [
        t**gain * mp.beta(a, b) * mp.hyp1f1(a, a + b, -rate * t)
        for t in (2.0 ** (-k / 2) for k in range(60))
    ]
    bound = abel_mass(order, p, q, arb(rate))
    assert float(max(masses)) * (1 - 1e-12) <= bound
    if p == q == 0 or (p == -q > 0 and order <= 1):
        assert bound < 2.5 * float(max(masses))


@pytest.mark.parametrize(
    ("text", "true_sup"),
    [
        ("y = exp(t) + int(y/sqrt(t-s))", "exp(1) + 2 - 1"),
        ("y = 1 + int(exp(t s) y)", "exp(1) - 1"),
        ("y = 1 + int(exp(t-s) y/sqrt(t-s))", "sqrt(pi)*erfi(1)"),
        ("y = 1 + int(exp(s y))", "exp(1) - 1"),
    ],
)
@pytest.mark.parametrize("accuracy", [1, 6, 60])
def test_the_residual_of_a_constant_even_with_coarse_models(text, true_sup, accuracy):
    form = normal_form(abeltau.Problem(text))
    [residual] = bound_residuals(form, Models(form.gamma, accuracy), Candidate([arb_poly([1])]))
    true = float(truth(true_sup))
    total = (residual.tau + residual.data + residual.rounding).upper()
    assert true * (1 - 1e-15) <= total <= 1.3 * true + 10 * 2.0**-accuracy


@pytest.mark.parametrize(
    ("text", "interval", "true_constant", "waste"),
    [
        ("y = 1 + int(y)", (0, 5), "exp(5)", 30),
        ("y = 1 + I[1/2](y)", (0, 4), "exp(4)*erfc(-2)", 30),
        ("y = 1 - 50 I[1/2](y)", (0, 20), "2 - exp(50000)*erfc(50*sqrt(20))", 1.1),
        ("y = 1 - 500 int(y)", (0, 1), "2 - exp(-500)", 1.1),
    ],
)
def test_the_stability_constant_is_near_the_norm_of_the_inverse(
    text, interval, true_constant, waste
):
    constant = abeltau.solve(abeltau.Problem(text, interval), digits=5)["y"].budget.stability
    true = float(truth(true_constant))
    assert true * (1 - 1e-15) <= constant <= waste * true


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        ("D^0.5 y = -50 (1 + t) y; y(0) = 1", (0, 5)),
        ("y = 1 - 100 int(exp(s-t) y/sqrt(t-s))", (0, 2)),
        ("y = 1 - 50 int(cos(t s) y/sqrt(t-s))", (0, 1)),
        ("D^0.5 y = 1 - y^2; y(0) = 0", (0, 100)),
        ("y = 1 - I[1/2](y^4)", (0, 20)),
        ("D^0.5 y = (-40 + 10i) y; y(0) = 1", (0, 2)),
    ],
)
def test_dissipative_problems_keep_a_small_constant(text, interval):
    form, candidate, witness = parts_of(text, interval)
    [budget] = prove(form, candidate, witness)
    assert witness.resolvent and budget.stability < 1e13
    # A wrong polynomial is off by exactly this much, and its bound must say so.
    with working_precision(4000):
        wrong = Candidate([candidate.polys[0] + arb_poly([0, arb(2) ** -36])])
    assert prove(form, wrong, witness)[0].total > 2.0**-36 - 1e-12


@pytest.mark.parametrize(
    ("text", "interval", "at", "formula", "constant"),
    [
        (
            "y = 1/sqrt(pi t) - 50 I[1/2](y)",
            (0, 20),
            3,
            "1/sqrt(pi*t) - 50*exp(2500*t)*erfc(50*sqrt(t))",
            10,
        ),
        ("int(exp(t-s) y/(t-s)^(1/3)) = exp(t)", (0, 2), 1, "exp(t)*sin(pi/3)/pi", 1e15),
        (
            "int(exp(sqrt(t)) y/(t-s)^(3/4)) = exp(sqrt(t))/sqrt(t)",
            (0, 1),
            1,
            "sqrt(pi)/gamma(0.25)**2",
            10,
        ),
    ],
)
def test_a_weight_does_not_ruin_the_constant(text, interval, at, formula, constant):
    y = abeltau.solve(abeltau.Problem(text, interval))["y"]
    assert y.weight > 0 and y.budget.stability < constant
    assert_encloses(y(at), truth(formula, at), "1e-30", trusted=100)


@pytest.mark.parametrize("sign", ["+", "-"])
def test_the_terms_of_a_kernel_may_cancel_on_the_diagonal(sign):
    text = f"y = {sign} int((t-s)^(-5/6) (t - 13s/12) y)"
    y = abeltau.solve(abeltau.Problem(text, exact={"y": "exp(t)"}, manufacture=True))["y"]
    assert y.budget.stability < 1e4
    assert_encloses(y(1), truth("exp(1)"), "1e-30")


def test_the_weighted_resolvent_bounds_the_true_amplification():
    constant = abeltau.solve("y = 1/sqrt(pi t) - 50 I[1/2](y)", digits=5)["y"].budget.stability
    # The norm of the inverse is the sup of 1 + √t ∫ |Z'(t − s)|/√s ds, with Z(t) = erfcx(50√t).
    roots = (mp.mpf(k) / 4 for k in range(1, 200))
    true = float(max(1 + mp.sqrt(mp.pi) * z * mp.exp(z * z) * mp.erfc(z) for z in roots))
    assert true <= constant <= 2 * true


def test_a_rate_that_gives_no_contraction_is_refused():
    form, candidate, witness = parts_of("y = 1 + 3 int(y)")
    for rate in (Fraction(0), Fraction(3), Fraction(-1)):
        with pytest.raises(abeltau.CertificationError, match="contraction" if rate >= 0 else "fit"):
            prove(form, candidate, replace(witness, rate=rate))


def test_a_wrong_resolvent_is_refused():
    form, candidate, witness = parts_of("y = 1 - 50 I[1/2](y)")
    for change in (
        {"rows": ((arb_poly([0]),),)},
        {"rows": ((arb_poly([1]),),)},
        {"shifts": (arb(-1),)},
    ):
        with pytest.raises(abeltau.CertificationError, match="contraction"):
            prove(form, candidate, replace(witness, resolvent=replace(witness.resolvent, **change)))


def test_a_bound_outside_the_tube_proves_nothing():
    form, candidate, witness = parts_of("D^0.5 y = 1 - y^2; y(0) = 0")
    with pytest.raises(abeltau.CertificationError, match="exists"):
        prove(form, candidate, replace(witness, tube=(arb(2) ** -200,)))


def test_a_tube_that_meets_a_singularity_proves_nothing():
    form, candidate, witness = parts_of("y' = log(y); y(0) = 2")
    with pytest.raises(abeltau.CertificationError, match="analytic"):
        prove(form, candidate, replace(witness, tube=(arb(3),)))


def test_no_witness_proves_a_solution_past_its_blow_up():
    form = normal_form(abeltau.Problem("y' = y^2; y(0) = 1", (0, 2)))
    for radius in (1, 1000):
        with pytest.raises(abeltau.CertificationError):
            prove(
                form,
                Candidate([arb_poly([1, 2, 4, 8])]),
                OnePiece(60, Fraction(9 * radius + 99), (arb(radius),)),
            )
