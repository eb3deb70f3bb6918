"""Implicit equations, from the text to the certificate. Each truth is a closed form."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest
from support import assert_encloses, truth, verdict

import abeltau

# The text, the options of `solve`, an unknown, and its value in mpmath's names.
SOLVED = [
    ("y^2 = 1 + int(y); y(0) = 1", {}, "y", "1 + t/2"),
    ("y^2 = 1 + int(y); y(0) = -1", {}, "y", "t/2 - 1"),
    ("y^2 = 2 + int(y)", {"guess": -1.4}, "y", "t/2 - sqrt(2)"),
    ("y^2 = 2i + int(y); y(0) = 1 + i", {}, "y", "1 + j + t/2"),
    ("exp(y) = 2 + t; y(0) = log(2)", {}, "y", "log(2 + t)"),
    ("1e-19*(y^2 - int(y)) = 1e-19; y(0) = 1", {}, "y", "1 + t/2"),
    ("1e-19*(y + y^3)/(1 + t) = 1e-19*(1 + (1 + t)^2)", {}, "y", "1 + t"),
    ("y = 1 - y*int(y)", {}, "y", "1/sqrt(1 + 2*t)"),
    ("int(y + y^3) = t^2/2 + t^4/4", {}, "y", "t"),
    ("y'^2 = 1 + y; y(0) = 0; y'(0) = -1", {}, "y", "t**2/4 - t"),
    ("y'^2 = 1 + y; y(0) = 0", {"guess": {"y'(0)": 2}}, "y", "t**2/4 + t"),
    ("y' = -y^2; w = y'; y(0) = 1", {}, "w", "-1/(1 + t)**2"),
    ("x' = z^3; exp(z) = x^2 + exp(t) - t^8/16; x(0) = 0", {}, "z", "t"),
    ("x^2 + y^2 = 2 + 2t^2; x - y = 2t", {"guess": {"x(0)": 1}}, "y", "1 - t"),
    ("x' = -x(t - 1); z + z^3 = x + x^3; x(t) = 1 for t <= 0", {}, "z", "1 - t"),
    ("x' = (t > 1/2); z^3 = (1 + x)^3; x(0) = 0", {}, "z", "1 + max(t - 0.5, 0)"),
    ("2y + abs(y) = 3t - 1", {}, "y", "min(3*t - 1, t - mpf(1)/3)"),
    ("y^2 = (1 + t)^2 + int(exp(t*s)*(y - 1 - s)); y(0) = 1", {}, "y", "1 + t"),
    ("y^2 = 1 + int(y/sqrt(s)); y(0) = 1", {}, "y", "1 + sqrt(t)"),
    ("y^2 = 1 + int(y, s, t, 1); y(1) = 1", {}, "y", "1.5 - t/2"),
    ("CF[1/2](y) = 2 - 2exp(-t) + 1/(1 + t) - 1/(1 + y); y(0) = 0", {}, "y", "t"),
    ("ABC[1/2](y) = 2t mittag_leffler(1/2, 2, -sqrt(t)) + t^2 - y^2; y(0) = 0", {}, "y", "t"),
    ("D^0.5 x = 2sqrt(t/pi) + z - 1; z^3 + z = 2 + x - t; x(0) = 0", {}, "x", "t"),
]


@pytest.mark.parametrize(("text", "options", "name", "formula"), SOLVED)
def test_a_solution_holds_its_closed_form(text, options, name, formula):
    solution = abeltau.solve(text, 5, **options)
    for t in (Fraction(0), Fraction(1, 5), Fraction(1)):
        assert_encloses(solution[name](t), truth(formula, t), 2e-5)
    assert verdict(solution).judged


def test_a_caputo_fabrizio_equation_in_integral_form():
    """Its derivative separates, and so gives t as a function of y."""
    text = "y = 1 + 0.01*(sin(-5y) - sin(-5)) + 0.99 int(sin(-5 y(s)))"
    time = "lambda y: -(log(-tan(5*y/2))/5 + log(-sin(5*y))/100)*100/99"
    value = truth(f"findroot(lambda y: ({time})(y) - ({time})(mpf(1)) - 0.5, (1.228, 1.229))")
    assert_encloses(abeltau.solve(text, 15, interval=(0, 5))["y"]("0.5"), value, 1e-15)


def test_a_derivative_is_chosen_in_the_users_variable():
    problem = abeltau.Problem("y'^2 - 4y' + 3 = 0; y(1) = 0", (1, 4))
    with pytest.raises(abeltau.InputError, match=r"y'\(1\) = 3; y'\(1\) = 1\."):
        abeltau.solve(problem)
    assert_encloses(abeltau.solve(problem, 8, guess=2.9)["y"](4), 9, 1e-8)
    stated = abeltau.Problem("y'^2 - 4y' + 3 = 0; y(1) = 0; y'(1) = 1", (1, 4))
    assert_encloses(abeltau.solve(stated, 8)["y"](4), 3, 1e-8)


def test_a_manufactured_solution_chooses_its_own_branch():
    problem = abeltau.Problem("y^2 = I[pi/4](y)", exact={"y": "-1 - t"}, manufacture=True)
    assert_encloses(abeltau.solve(problem, 4)["y"](1), -2, 1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y^2 = 1 + I^0.5 y", r"several starts.*y\(0\) = 1; y\(0\) = -1\."),
        ("y^2 = 1e-24 + int(y)", r"y\(0\) = 1e-12; y\(0\) = -1e-12\."),
        ("y^2*(y - 1) = t", r"several starts.*y\(0\) = 1; y\(0\) = 0\."),
        ("sin(y) = 1/2 + int(y)", r"y\(0\) = 0\.52359.*and more"),
        ("x^2 + y^2 = 2; x = y + t", r"x\(0\) = 1, y\(0\) = 1; x\(0\) = -1, y\(0\) = -1\."),
        ("y^2 = i + int(y)", r"y\(0\) = \(0\.70710\d* \+ 0\.70710"),
        ("y^2 = -1 + int(y)", "No real value"),
        ("tanh(y) = 1 + int(y)", "No real value"),
        ("y^2 = 1 + int(y); y(0) = 2", "inconsistent"),
        ("y^2 = 2 + int(y); y(0) = 1.4142135623730950488", "inconsistent"),
        ("y^2 = 1 + 3(t > 0) + int(y); y(0) = 1", "inconsistent"),
        ("z^3 = w; w = 1 + int(z); w(0) = 2", "inconsistent"),
        ("y^2 = sin(1)^2 + cos(1)^2 + t; y(0) = 1", "not proved to satisfy"),
        ("x^2 + y^2 = 2; x = y + t; x(0) = 1", r"Give y\(0\) too"),
        ("y^2 = 1 + t; y(0) = 1; y(0) = -1", "given twice"),
        ("y^2 = 1 + t; y'(0) = 1/2", "surplus"),
        ("y^2 = I^0.5 y", "singular"),
        ("y^3 = t; y(0) = 0", "singular"),
        ("x' = z; x*z^2 = t; x(0) = 0", "index above 1"),
        ("x' = u; y' = u*x; x^2 + y^2 = 1; x(0) = 1; y(0) = 0", "index above 1"),
        ("y*int(y) = t", "does not fix its unknowns"),
        ("y + y^3 = sin(1/t)", "no limit"),
        ("y + sin(1/t)*(y - 1)^2/9 = 1; y(0) = 1", "no limit"),
        ("y + y^3 = (t > 1/2) + int(y)", "jump"),
        ("y + (t > 1/2)*y^3 = 1", "jump"),
        ("y + y^3 + (t + sin(y)^2 + cos(y)^2 > 4/3)/1e12 = 2", "jump"),
        ("y + y^3 + (t + sqrt(y^2) - abs(y) > 1/3)/1e12 = 2", "jump"),
        ("piecewise((y^3, t < 1/2), y^5) = 1 + t", "jump"),
        ("y + y^3 = 1 + (t > 1/2)*int(y)", "jump"),
        ("y + y^3 = w; w = (t > 1/2) + int(y); z' = w; z(0) = 0", "jump"),
        ("y + y^3/(t - 1/2) = 1", "bounded"),
        ("y + y^3 = 1/sqrt(t) + int(y)", "bounded at the left end"),
        ("y + y^3 = 1 + I[1/2](y)/sqrt(t)", "integrals that vanish"),
        ("x' = z(t - 1/2); z^3 = x; x(0) = 1; z(t) = 1 for t <= 0", "cannot be delayed"),
        ("y'^3 + y' = y(t - 1/2); y(t) = 1 for t <= 0", "must stand under an integral"),
        ("x'' = -z; z + z^3 = x; x(0) = 0; x(1) = 1", "initial conditions alone"),
        ("y + y^3 = 1 + int(y, s, 0, 1)", "initial conditions alone"),
        ("y + abs(y)/2 = 1 + i*y^2", "real"),
    ],
)
def test_what_the_theorem_excludes_is_refused(text, words):
    with pytest.raises(abeltau.InputError, match=re.compile(words, re.DOTALL)):
        abeltau.solve(text, 5)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("y + y^3 = t", {"degree": 8}, "only on many pieces"),
        ("y + y^3 = t", {"pieces": "one"}, "only on many pieces"),
        ("y^2 = 1 + t", {"guess": 0}, "several starts"),
        ("y^2 = 1 + t", {"guess": {"x(0)": 1}}, r"y\(0\)"),
        ("y^2 = 1 + t; y(0) = 1", {"guess": -1}, "Leave it out"),
    ],
)
def test_an_option_that_does_not_fit(text, options, words):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.solve(text, **options)


@pytest.mark.parametrize(
    ("text", "end", "formula"),
    [
        ("y^2 = 1 - 2t; y(0) = -1", 0.5, "-sqrt(1 - 2*t)"),
        ("y^2 = 1 - 3 int(y); y(0) = 1", 2 / 3, "1 - 3*t/2"),
        ("abs(y) = 1/3 - t; y(0) = 1/3", 1 / 3, "mpf(1)/3 - t"),
        # Beyond the fold there is another branch, to which Newton's method would go.
        ("4y^3 - 3y = 4t - 2", 0.75, "-cos(acos(2 - 4*t)/3)"),
    ],
)
def test_a_fold_ends_the_run_with_the_part_before_it(text, end, formula):
    with pytest.raises(abeltau.CertificationError, match=f"fold.*t = {end:.4g}") as caught:
        abeltau.solve(text, 5)
    reach = Fraction((partial := caught.value.partial).problem.interval[1])
    assert 0.95 * end < reach < end
    assert_encloses(partial["y"](reach), truth(formula, reach), 2e-5)


def test_a_start_that_was_searched_for_is_not_called_the_only_one():
    report = abeltau.solve("y + y^3 = t", 5).to_json()
    assert (report["searched_starts"], report["proved_unique"]) == (["y(0)"], False)
    for text in ("y + y^3 = t; y(0) = 0", "y = 1 - y*int(y)"):
        assert "proved_unique" not in abeltau.solve(text, 5).to_json()


def test_a_saved_branch_is_proved_again_without_its_guess(tmp_path):
    abeltau.solve("y^2 = 2 + int(y)", 12, guess=-1).save(path := tmp_path / "y.json")
    assert_encloses(abeltau.load(path)["y"](1), truth("0.5 - sqrt(2)"), 1e-12)


def test_a_saved_bound_may_lie_below_its_residual(tmp_path):
    abeltau.solve("1000y^3 = 1000(1 + t)^3", 8).save(path := tmp_path / "y.json")
    assert_encloses(abeltau.load(path)["y"](1), 2, 1e-8)
    abeltau.verify(path)


def test_a_comparison_stays_on_the_branch():
    solution = abeltau.solve("y^2 = 2 + t", 2, guess=-1)
    found = abeltau.compare(solution, [1], {"y": ["-1.7320508075688772"]})
    assert 9e-17 < found["y"].error_lower <= found["y"].error_bound < 1e-16


def test_the_substitution_check_sees_another_branch_and_another_side():
    solution = abeltau.solve("y^2 = 1 + I^0.5 y; y(0) = 1", 5)
    for text in ("y^2 = 1 + I^0.5 y; y(0) = -1", "y^3 = 1 + I^0.5 y; y(0) = 1"):
        frame = replace(solution._record.approximation.frame, problem=abeltau.Problem(text))
        assert verdict(solution, problem=frame.problem, frame=frame).disagreement


def test_calculus():
    [root] = abeltau.solve("y + y^3 = 2t - 1", 8)["y"].roots()
    assert root.proved
    assert_encloses(root.where, 0.5, 1e-7)
    x = abeltau.solve("x' = -z; z^3 = x^3; x(0) = 1", 8)["x"]
    assert_encloses(x.derivative(1)(1), truth("-exp(-1)"), 1e-7)
    y = abeltau.solve("y'^2 = 1 + y; y(0) = 0; y'(0) = -1", 8)["y"]
    assert_encloses(y.derivative(1)(1), -0.5, 1e-7)


def test_a_derivative_comes_from_the_reading_that_was_solved():
    text = "CF[1/2](y) = 2 - 2exp(-t) + 1/(1 + t) - 1/(1 + y); x' = y^2; y(0) = 0; x(0) = 0"
    assert_encloses(abeltau.solve(text, 8)["x"].derivative(1)("1/2"), 0.25, 1e-7)


def test_no_derivative_is_taken_from_a_second_search():
    y = abeltau.solve("y'^2 = 1 + y; y(0) = 0", 8, guess=-1)["y"]
    with pytest.raises(abeltau.InputError, match="other starts"):
        y.derivative(1)
