"""The Tau method's identities, over random systems with polynomial kernels."""

import pytest
from flint import arb, arb_poly
from hypothesis import assume, given
from hypothesis import strategies as st
from support import assert_encloses, assert_same, mp

import abeltau
from abeltau import method
from abeltau.balls.precision import working_precision

orders = st.sampled_from(["1/2", "1/3", "2/3", "1", "3/2"])
numbers = st.integers(-6, 6).filter(bool).map(lambda n: f"({n}/7)")
monomials = st.sampled_from(["1", "1", "t", "s", "sqrt(s)", "t^(1/3)"])
kernels = st.builds("{} {} + {} {}".format, numbers, monomials, numbers, monomials)
forcings = st.builds("{} + {} sqrt(t) + {} t^2".format, numbers, numbers, numbers)
bases = st.sampled_from(["legendre", "chebyshev"])


@st.composite
def systems(draw, **options):
    size = draw(st.integers(1, 2))
    alpha, kernel = (
        [[draw(kind) for _ in range(size)] for _ in range(size)] for kind in (orders, kernels)
    )
    return abeltau.Problem.from_matrices(
        alpha, kernel, [draw(forcings) for _ in range(size)], **options
    )


def tau_solution(problem, degree, **options):
    return abeltau.solve(problem, degree=degree, certify=False, precision=900, **options)


@given(systems(), st.integers(0, 22))
def test_canonical_polynomials_solve_for_one_power(problem, power):
    operator = method.TauOperator(problem, digits=120)
    index = power % len(problem.unknowns)
    try:
        entry = operator.canonical(index, power)
    except abeltau.InputError:
        assume(False)
    for i, (image, residual) in enumerate(zip(operator.apply(entry.q), entry.r, strict=True)):
        assert len(residual) <= operator.heights[i]
        with working_precision(500):
            expected = arb_poly(residual) + arb_poly([int(i == index)]).left_shift(power)
        assert_same(image, expected.coeffs(), "1e-40")


@given(systems(), st.integers(0, 16), bases)
def test_the_routes_give_one_solution_and_one_tau(problem, degree, basis):
    series = tau_solution(problem, degree, basis=basis, method="series")
    for route in ("auto", "dense"):
        other = tau_solution(problem, degree, basis=basis, method=route)
        for name in problem.unknowns:
            if route == "dense":
                assert other.method == "dense"
            assert abs(series[name].approximation("2/5") - other[name].approximation("2/5")) < 1e-12
            assert all(
                abs(a - b) < 1e-9 * (1 + abs(a))
                for a, b in zip(series[name].tau, other[name].tau, strict=False)
            )
            if len(series[name].tau) == len(other[name].tau) and other.method == "canonical":
                assert_same(series[name].tau, other[name].tau, "1e-60")


@given(systems(), st.integers(0, 16), bases)
def test_the_solution_solves_the_perturbed_equation(problem, degree, basis):
    operator = method.TauOperator(problem, digits=200)
    solution = tau_solution(problem, degree, basis=basis, method="series")
    images = operator.apply([solution[name].coefficients for name in problem.unknowns])
    assert solution.heights == operator.heights
    for name, image, g in zip(problem.unknowns, images, operator.forcing(), strict=True):
        assert len(solution[name].coefficients) <= degree + 1
        with working_precision(900):
            rest = arb_poly(image) - arb_poly(method.project(g, degree, operator.gamma, basis, 200))
            for j, tau in enumerate(solution[name].tau, degree + 1):
                rest -= arb_poly(method.basis_polynomial(j, operator.gamma, basis, 200)) * tau
            assert all(abs(c) < 1e-20 for c in rest.coeffs())


@given(systems(), forcings)
def test_a_polynomial_solution_is_recovered(problem, exact):
    fields = {"exact": dict.fromkeys(problem.unknowns, exact), "manufacture": True}
    problem = abeltau.Problem.from_dict(problem.to_dict() | fields)
    degree = max(map(len, method.TauOperator(problem).forcing()))
    solution = abeltau.solve(problem, degree=degree)
    for name in problem.unknowns:
        assert all(tau.contains(0) and tau.rad() < 1e-30 for tau in solution[name].tau)
        assert solution[name].error_is_zero and solution[name].error_bound < 1e-30


@given(systems(), st.integers(4, 14))
def test_a_result_at_low_precision_contains_the_one_at_high_precision(problem, degree):
    low, high = (
        abeltau.solve(problem, degree=degree, precision=bits, method="series")
        for bits in (250, 900)
    )
    for name in problem.unknowns:
        for coarse, fine in zip(low[name].tau, high[name].tau, strict=True):
            assert coarse.contains(fine) and coarse.rad() < 1e-20
    rough, sharp = (
        abeltau.solve(problem, digits=digits)[problem.unknowns[0]]("3/4") for digits in (5, 50)
    )
    assert rough.contains(sharp) and rough.rad() < 1e-5


def test_the_local_series_is_that_of_the_solution():
    [series] = method.TauOperator("y = exp(-t) - I[1/2](y)", digits=60).local_series(12)
    for k, coefficient in enumerate(series):
        # y = Σ (−I^½)^m e^(−t), and I^½ maps t^a/Γ(a + 1) to the next such power.
        expected = sum((-1) ** (k - j) for j in range(k // 2 + 1)) * mp.rgamma(mp.mpf(k) / 2 + 1)
        assert_encloses(coefficient, expected, "1e-50")


def test_the_integral_matrix_holds_beta_values():
    matrix = method.TauOperator("y = 1 + int((t-s)^(-1/2) (t + 3 sqrt(s)) y)").integral_matrix(
        0, 0, 4
    )
    for row in range(4):
        assert_encloses(matrix[row, row + 3], mp.beta(0.5, row / 2 + 1), "1e-30")
        assert_encloses(matrix[row, row + 2], 3 * mp.beta(0.5, row / 2 + 1.5), "1e-30")
        assert matrix[row, row + 1] == arb(0)


@pytest.mark.parametrize("basis", ["legendre", "chebyshev"])
def test_refinement_from_floats_finds_the_tau_solution_of_a_wide_band(basis):
    text = "y = exp(t) + int(cos(t s) y/sqrt(t-s))"
    refined, dense = (
        abeltau.solve(text, degree=18, basis=basis, method=m)["y"] for m in ("auto", "dense")
    )
    assert abs(refined.approximation(0) - dense.approximation(0)) < dense.error_bound * 1e-6
    assert abs(refined.tau[0] / dense.tau[0] - 1) < 1e-6
