"""Signs and brackets that mean one thing in the language, and another where the text came from."""

import pytest

from abeltau import InputError, Problem

DATA = {"u": ([-5, 0, 5], [1, 1, 2])}


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("Piecewise((1, (t < 1) | (t > 4) | ((t > 2) & (t < 3))), (0, True))", "with 'or'"),
        ("Piecewise((1, (t < 1) | ((t > 2) & (t < 3)) | (t > 4)), (0, True))", "with 'or'"),
        ("Piecewise((1, (t < 1) | (t > 4)), (0, True))", "with 'or'"),
        ("Piecewise[{{1, t < 1 || 2 < t < 3 || 4 < t < 5}}, 0]", "with 'or'"),
        ("((t < 1) || (t > 4) || (y < 0))", "with 'or'"),
        ("2*~(t < 1)", "opposite condition"),
        ("Piecewise((1, ~((t < 1) & (t > 0))), (0, True))", "opposite condition"),
        ("(0 < t & -y < 1)", "with 'and'"),
        ("(t > 0 & t < 1)", "with 'and'"),
    ],
)
def test_the_logic_of_other_programs_is_not_taken_for_bars_and_spaces(text, cure):
    with pytest.raises(InputError, match=cure):
        Problem(f"y = {text}")


@pytest.mark.parametrize(
    ("text", "understood"),
    [
        ("|(t > 1) - t|", "abs((t > 1) - t)"),
        ("(t > 1)|t|", "(t > 1)*abs(t)"),
        ("|t|(t > 1)", "abs(t)*(t > 1)"),
        ("(|t| < 1 or |t - 3| < 1)", "(abs(t) < 1 or abs(t - 3) < 1)"),
        (r"~(t \le 1)", "(t <= 1)"),
        ("~(t - 1)", "t - 1"),
    ],
)
def test_bars_and_spaces_beside_conditions(text, understood):
    assert Problem(f"y = {text}").equations == (f"y = {understood}",)


@pytest.mark.parametrize("term", ["u(y)", "u (y)", "u(-2y(t))", "u[y[t]]", "y(t - u(t))", "u(u)"])
def test_a_composition_with_samples_is_no_product(term):
    with pytest.raises(InputError, match="an argument or a factor"):
        Problem(f"y' = {term}; y(0) = 1", data=DATA)


@pytest.mark.parametrize(
    ("term", "understood"),
    [("u(1 - y)", "u*(1 - y)"), ("y(1 - u(t))", "y*(1 - u(t))"), ("y (t - u)", "y*(t - u)")],
)
def test_products_with_samples(term, understood):
    assert Problem(f"y = {term}", data=DATA).equations == (f"y = {understood}",)


@pytest.mark.parametrize(
    ("text", "understood"),
    [("k := 2; y = k(t)", "y = 2*t"), ("gamma := 2; y = gamma(1/2)", "y = 2*(1/2)")],
)
def test_a_constant_helper_that_looks_called_gets_a_warning(text, understood):
    with pytest.warns(UserWarning, match="read as the product"):
        assert Problem(text).equations == (understood,)


@pytest.mark.parametrize(
    ("text", "understood"),
    [
        (r"\nu u' = -u; u(0) = 1", ("nu*u' = -u", "u(0) = 1")),
        (r"u(0) = 1; \nu u' = -u", ("u(0) = 1", "nu*u' = -u")),
        (r"\nu' = -u;\nu(0) = 1", ("u' = -u", "u(0) = 1")),
    ],
)
def test_nu_at_the_start_of_an_equation_in_toml(tmp_path, text, understood):
    path = tmp_path / "problem.toml"
    path.write_text(f'equations = "{text}"\n[parameters]\nnu = 2\n')
    assert Problem.from_file(path).equations == understood


@pytest.mark.parametrize("term", ["(t-1)^+ - y", "(1-y)^+ y", "[t-1]^- + t", "y^+(t)", "t^+ + 1"])
def test_a_positive_part_is_no_power(term):
    with pytest.raises(InputError, match=r"max\(-?x, 0\)"):
        Problem(f"y' = {term}; y(0) = 1")


@pytest.mark.parametrize("number", ["--- (1)", " -----(2.1)", "-- (2)", "——— (3)"])
def test_dashes_before_an_equations_number(number):
    with pytest.raises(InputError, match="equation's number"):
        Problem(f"y = t {number}")


def test_signs_that_have_one_reading():
    assert Problem("y = t^+2 + (1+t)^-t--(1)").equations == ("y = t^2 + (1 + t)^(-t) - (-1)",)


def test_an_exponent_after_a_space_gets_a_warning():
    with pytest.warns(UserWarning, match="1.5e-3 for one number"):
        assert Problem("y = 1.5 e-3").equations == ("y = 1.5*e - 3",)


def test_a_product_that_looks_like_a_varying_delay_gets_a_warning():
    with pytest.warns(UserWarning, match="depends on an unknown"):
        assert Problem("y = y(t - y(t)/2)").equations == ("y = y*(t - y(t)/2)",)
    assert Problem("y = y(t - y)").equations == ("y = y*(t - y)",)
