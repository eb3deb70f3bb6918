"""The paper's examples, and each place where the paper needs repair."""

import pytest
from flint import arb
from support import assert_encloses, example, mp, truth

import abeltau
from abeltau import method

EXACT = {
    "1": ["t**(mpf(5)/4)", "gamma(mpf(9)/4)*t"],
    "1_two_thirds": ["t**(mpf(5)/3)", "gamma(mpf(8)/3)*t"],
    "2": ["t + t**2", "t - t**2"],
    "3": ["atan(sqrt(t))", "t**(mpf(3)/4)"],
    "4": ["1 - exp(pi*t)*erfc(sqrt(pi*t))", "sqrt(t)"],
}


def assert_exact_values(solution, number, width):
    for name, formula in zip(("y1", "y2"), EXACT[number], strict=True):
        for t in ("0", "1/1000000", "1/2", "1"):
            assert_encloses(solution[name](t), truth(formula, t), width)


@pytest.mark.parametrize("number", EXACT)
def test_each_example_certifies_100_digits(number):
    solution = abeltau.solve(example(number), digits=100)
    assert (solution.certified, solution.method, solution.basis) == (True, "canonical", "legendre")
    assert_exact_values(solution, number, "1e-100")


@pytest.mark.parametrize(("number", "degree"), [("1", 6), ("2", 14)])
def test_polynomial_solutions_come_out_exactly(number, degree):
    solution = abeltau.solve(example(number), degree=degree)
    assert_exact_values(solution, number, "1e-40")
    for name in solution:
        assert solution[name].error_is_zero
        assert all(tau.contains(0) and tau.rad() < 1e-40 for tau in solution[name].tau)


@pytest.mark.parametrize(
    ("number", "degree", "as_printed", "errors", "taus"),
    [
        (4, 8, False, (1.43e-5, 2.36e-7), (4.53e-7, 4.56e-7)),
        (4, 14, False, (2.85e-10, 2.95e-12), (4.45e-12, 4.48e-12)),
        (3, 20, False, (8.42e-10, 4.22e-10), (6.65e-13, 6.51e-13)),
        (3, 8, True, (8.28e-6, 2.30e-4), (4.08e-6, 4.86e-6)),
        (3, 20, True, (2.40e-11, 7.01e-11), (7.36e-13, 6.55e-13)),
    ],
)
def test_errors_and_tau_of_an_independent_implementation(number, degree, as_printed, errors, taus):
    solution = abeltau.solve(example(number), degree=degree, as_printed=as_printed)
    for name, error, tau in zip(solution, errors, taus, strict=True):
        y = solution[name]
        # Those errors were sampled, so they may fall a little short of the sup.
        assert y.error_lower / 1.02 <= error <= y.error_bound
        assert max(abs(float(c)) for c in y.tau) == pytest.approx(tau, rel=2e-3, abs=0)


@pytest.mark.parametrize(("number", "degree"), [("3", 20), ("3", 200), ("4", 14)])
def test_two_sided_bounds_are_within_ten_percent_of_the_true_error(number, degree):
    solution = abeltau.solve(example(number), degree=degree)
    points = [mp.mpf(k) ** 4 / 256**4 for k in range(257)]
    for name, formula in zip(solution, EXACT[number], strict=True):
        y = solution[name]
        sampled = float(max(abs(y.to_mpmath(t) - truth(formula, t)) for t in points[::-1]))
        assert y.error_lower <= sampled * 1.02 and sampled <= y.error_bound <= y.error_lower * 1.1


def test_heights_and_offsets():
    third, fourth = (method.TauOperator(example(number)) for number in (3, 4))
    assert (third.gamma, third.heights, third.offsets) == (4, [3, 2], [1, 0])
    assert (fourth.gamma, fourth.heights, fourth.offsets) == (2, [1, 1], [0, 0])


def test_the_leading_matrix_of_example_1():
    leading = method.TauOperator(example(1)).leading_matrix(3)
    value = mp.beta(0.25, 1.75) / mp.gamma(0.25)
    assert leading[0, 0] == arb(0)
    for entry, sign in (((0, 1), -1), ((1, 0), 1), ((1, 1), 1)):
        assert_encloses(leading[entry], sign * value, "1e-30")


def test_the_printed_space_misses_a_value_at_zero():
    fields = example(3).to_dict()
    fields["exact"]["y1"] = "1 + atan(sqrt(t))"
    problem = abeltau.Problem.from_dict(fields)
    assert abeltau.solve(problem, degree=20, as_printed=True)["y1"].error_lower > 0.99
    assert abeltau.solve(problem, degree=20)["y1"].error_bound < 1e-9


@pytest.mark.parametrize(
    "text", ["u = 1 - I[1/2](u + v); v = t - I[1/2](u + v)", "y = 1 + int((t - 2s) y)"]
)
def test_a_singular_leading_matrix_takes_the_series_route(text):
    assert abeltau.solve(text).method == "series"
    with pytest.raises(abeltau.InputError, match="singular at r = 0"):
        abeltau.solve(text, method="canonical")


def test_the_printed_forcing_of_example_1_has_another_solution():
    printed = "sqrt(2 pi)/(3 gamma(3/4)) t^(3/2) + t^(5/4) + gamma(9/4) t"
    solution = abeltau.solve(f"y1 = I[1/4](y2); y2 = {printed} - I[1/4](y1 + y2)")
    assert abs(solution["y1"](1) - 1) > 0.01


@pytest.mark.parametrize(
    ("number", "low", "high"), [(4, "1e4", "1e6"), (3, "1e84", "1e88"), (2, "1e890", "1e900")]
)
def test_the_constant_that_the_paper_drops(number, low, high):
    solution = abeltau.solve(example(number), digits=5)
    assert arb(low) < solution["y2"].budget.stability < arb(high)


def test_legendre_perturbations_fail_for_a_large_denominator():
    text = "y = 1 - I[0.73](y)"
    assert abeltau.solve(text, degree=100, basis="legendre")["y"].error_lower > 1e39
    automatic = abeltau.solve(text, degree=100)
    assert automatic.basis == "chebyshev" and automatic["y"].error_bound < 2e-14
