"""Proportional delays and limits, from the text to the certified value."""

import pytest
from support import assert_encloses, mp, truth, verdict

import abeltau
from abeltau import InputError, Problem, limits
from abeltau.language.writing.printer import to_text
from abeltau.reduction.second_kind import normal_form
from tests.soundness.oracle.pantograph import Pantograph

HALF = mp.mpf(1) / 2


def summed(first, ratio, terms=60):
    """Sum a series whose term n + 1 is ratio(n) times term n."""
    total = term = mp.mpmathify(first)
    for n in range(terms):
        term *= ratio(n)
        total += term
    return total


def gammas(top, bottom):
    return mp.gammaprod([top], [bottom])


def by_series(equation, end=1, digits=30):
    return mp.mpmathify(equation.values("0", str(end), digits)(end)["y"])


# Each with y(1).
SOLVED = {
    "y' = 1 - 2y(t/2)^2; y(0) = 0": lambda: mp.sin(1),
    "y' = y(t/3)^2*y(t/3); y(0) = 1": lambda: mp.e,
    "y' = 2y*log(y(0.5t))/(2 + t); y(0) = e": lambda: mp.e**2,
    "y'' = exp(t/2)*y'(t/2); y(0) = y'(0) = 1": lambda: mp.e,
    "y' = 2x(t/2)^2 - 1; x' = 2x(t/2)*y(t/2); x(0) = 1; y(0) = 0": lambda: mp.sinh(1),
    "y' = i*y(t/sqrt(2)); y(0) = 1": lambda: summed(1, lambda n: 1j * HALF ** (n * HALF) / (n + 1)),
    "y = 1 + int(y(s/3))": lambda: summed(1, lambda n: mp.mpf(3) ** -n / (n + 1)),
    "y = 1 + int(y, s, t/2, t)": lambda: summed(1, lambda n: (1 - HALF ** (n + 1)) / (n + 1)),
    "y = 1 + int(y(s/2), s, t/2, 0)": lambda: summed(1, lambda n: -(HALF ** (2 * n + 1)) / (n + 1)),
    "y = 1 + int(int(y(u), u, 0, s), s, 0, t/2)": lambda: summed(
        1, lambda n: HALF ** (2 * n + 2) / ((2 * n + 1) * (2 * n + 2))
    ),
    "y = 1 + int(y(s)/sqrt(t/2 - s), s, 0, t/2)": lambda: summed(
        1, lambda n: HALF ** ((n + 1) * HALF) * mp.beta(n * HALF + 1, HALF)
    ),
    "RL[1/2](y) = -y(t/3); I[1/2](y)(0) = 1": lambda: summed(
        mp.rgamma(HALF),
        lambda n: -(mp.mpf(3) ** ((1 - n) * HALF)) * gammas((n + 1) * HALF, n * HALF + 1),
    ),
    "y' = 1 + 2sqrt(y(t/4)) - sqrt(t); y(0) = 0": lambda: 1,
    "y'' = 4y(t/2)/(1 + t^2/4) - 2; y(0) = 1; y(1) = 2": lambda: 2,
}


@pytest.mark.parametrize("text", SOLVED)
def test_one_piece_holds_the_true_value(text):
    solution = abeltau.solve(text, digits=20, pieces="one")
    assert_encloses(solution["y"](1), SOLVED[text](), "2e-20")


@pytest.mark.parametrize("text", [text for text in SOLVED if "sqrt(y" not in text][:-1])
def test_many_pieces_hold_the_true_value(text):
    solution = abeltau.solve(text, digits=4, pieces="many")
    assert_encloses(solution["y"](1), SOLVED[text](), "2e-4")


@pytest.mark.parametrize(
    ("order", "ratio", "end", "digits"),
    [("0.6", "1/2", 5, 200), ("1/sqrt(2)", "0.99", 1, 6), ("1/sqrt(2)", "1/1000", 1, 6)],
)
def test_a_saved_pantograph_verifies(order, ratio, end, digits, tmp_path):
    problem = Problem("D[a](y) = -y - 3y(q t); y(0) = 1", (0, end), {"a": order, "q": ratio})
    abeltau.solve(problem, digits=digits).save(path := tmp_path / "y.json")
    value = by_series(Pantograph(order, "1", (("-1", "1"), ("-3", ratio))), end, 160)
    assert_encloses(abeltau.verify(path)["y"](end), value, f"2e-{digits}")


def test_each_route_gives_the_same_tau_solution_and_brackets_its_error():
    problem = Problem("D^0.5 y = -y(t/2); y(0) = 1")
    value = by_series(Pantograph("1/2", "1", (("-1", "1/2"),)))
    routes = ("canonical", "series", "dense")
    first, *others = (abeltau.solve(problem, degree=6, method=m)["y"] for m in routes)
    assert_encloses(first(1), value, "1e-7")
    assert first.error_bound < 1.1 * first.error_lower
    for other in others:
        assert abs(other.approximation(1) - first.approximation(1)) < first.error_bound / 1000


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("y' = t*y(t/2) - t*exp(t/2) + 1 + int(y'); y(0) = 1", lambda: mp.exp(2)),
        ("y'' = y'(t/2) + y(t/2) - 2exp(t/2) + 1 + int(y''); y(0) = y'(0) = 1", lambda: mp.exp(2)),
        ("y = x(t/2); D^0.5 x = -x; x(0) = 1", lambda: mp.e * mp.erfc(1)),
        ("y = x(t/2); D[1](exp(t)*x) = exp(t); x(0) = 3", lambda: 1 + 2 / mp.e),
    ],
)
def test_a_delayed_term_may_give_a_value_that_is_an_unknown_itself(text, value):
    solution = abeltau.solve(text, digits=10, interval=(0, 2))
    assert_encloses(solution["y"](2), value(), "2e-10")


def test_a_jump_comes_back_at_later_times():
    """y is 1 on [0.3, 0.6], and then falls by 1 for each unit of time."""
    solution = abeltau.solve("y = heaviside(t - 0.3) - int(y(s/2))", digits=3)
    assert_encloses(solution["y"](1), truth("mpf(3)/5"), "2e-3")


def test_a_constant_delay_may_stand_beside_a_proportional_one():
    problem = Problem("y' = y(t/2) - y(t - 1/2)", exact={"y": "1 + t^2"}, manufacture=True)
    assert_encloses(abeltau.solve(problem, digits=4)["y"](1), 2, "2e-4")


def test_a_derivative_takes_its_unknowns_at_the_earlier_time():
    y = abeltau.solve("y'' = exp(t/2)*y'(t/2); y(0) = y'(0) = 1", digits=12)["y"]
    assert_encloses(y.derivative(2)(1), mp.e, "1e-11")


@pytest.mark.parametrize(
    "text",
    [
        "D^0.6 y = -4y - 3y(q t); y(0) = 1",
        "y' = -y*y(q t); y(0) = 1",
        "y'' = -y'(q t); y(0) = 0; y'(0) = 1",
        "y = 1 - int(y(s)/sqrt(t-s), s, 0, q t)",
        "y = 1 - int(y(q s))",
        "y = int(s, s, q t, t) - int(y)",
    ],
)
def test_the_substitution_check_tells_one_ratio_from_another(text):
    solution = abeltau.solve(Problem(text, parameters={"q": "1/2"}), digits=12)
    assert not normal_form(solution.problem).only_powers_split
    right = verdict(solution)
    assert right.judged and right.disagreement is None
    wrong = verdict(solution, problem=solution.problem.replace(parameters={"q": "0.51"}))
    assert wrong.disagreement is not None


@pytest.mark.parametrize(
    "derivative",
    [
        *("d/dt y(t/2)", "dy(t/2)/dt", r"\frac{d}{dt} y(t/2)", r"\frac{dy(t/2)}{dt}"),
        *("D[1](y(t/2))", "D^1 y(t/2)", "D^0.5 y(t/2)", "D[y[t/2], t]", "diff(y(t/2), t)"),
        *("(y(t/2))'", "y(t/2)'", "D[1](y'(t/2))", "D[1](y(t - t/2))", "int(D[1](y(s/2)))"),
    ],
)
def test_a_derivative_that_may_mean_the_chain_rule_is_refused(derivative):
    problem = Problem(f"y''' = {derivative}; y(0) = y'(0) = y''(0) = 1")
    printed = [to_text(x) for x in (*problem.syntax.equations, *problem.syntax.conditions)]
    for each in (problem, Problem(printed)):
        with pytest.raises(InputError, match="two readings"):
            normal_form(each)


@pytest.mark.parametrize("derivative", [r"\dot y(t/2)", "y^{(1)}(t/2)", "y'(t - t/2)", "y'(0.5t)"])
def test_a_mark_on_the_name_is_the_derivative_at_the_earlier_time(derivative):
    first, second = (
        normal_form(Problem(f"y'' = {x}; y(0) = y'(0) = 1")) for x in (derivative, "y'(t/2)")
    )
    assert [t.inner for t in first.terms] == [t.inner for t in second.terms]
    assert first.delays[0].earlier(first.length) == second.delays[0].earlier(first.length)


def test_a_high_derivative_at_the_earlier_time_is_shown_as_it_is_read():
    problem = Problem("D[5](y) = y''''(t/2)^2; y(0) = y'(0) = y''(0) = y'''(0) = y''''(0) = 1")
    assert problem.equations[0] == "D[5](y) = y^{(4)}(t/2)^2"
    assert Problem(problem.equations).syntax.equations == problem.syntax.equations
    assert "y^{(4)}" in problem._repr_latex_()


@pytest.mark.parametrize(
    "text", ["I[1/2](y)(t/2)", "(I^0.5 y)(t/2)", "D[1/2](y)(t/2)", "I[1/2](y)(t - 1)"]
)
def test_the_cure_for_an_operator_at_an_earlier_time_is_another_unknown(text):
    """I[a](y(t/2)) would be accepted, and is not the integral at t/2."""
    with pytest.raises(InputError, match=r"or w\(t.*\) for its value there, with the further"):
        Problem(f"y' = {text}; y(0) = 1")


@pytest.mark.parametrize("term", ["I^0.5 y(t/2)", "I_t^{1/2} y(0.5t)", "int(y)(t/2)"])
def test_an_integral_that_may_be_meant_at_the_earlier_time_gets_a_warning(term):
    with pytest.warns(UserWarning, match=r"w\(.*\) for its value there"):
        Problem(f"y' = {term}; y(0) = 1")


@pytest.mark.filterwarnings("error")
def test_the_integral_of_a_delayed_function_is_not_the_delayed_integral():
    """For y = t they are t^1.5/Γ(2.5) times 1/2, and times 1/2^1.5."""
    text = "y = t; x = I[1/2](y(t/2)); w = I^0.5 y(t); z' = w(t/2); z(0) = 0"
    solution = abeltau.solve(text, digits=8)
    assert_encloses(solution["x"](1), HALF * mp.rgamma(2.5), "1e-8")
    assert_encloses(solution["z"](1), HALF**1.5 * mp.rgamma(3.5), "1e-8")


@pytest.mark.parametrize("term", ["y(y(t))", "y(y(t)/2)", "y(t*y(t/2))", "y(t/2 - y(t))"])
def test_a_time_that_holds_an_unknown_stays_a_factor_with_a_warning(term):
    with pytest.warns(UserWarning, match="depends on an unknown"):
        assert Problem(f"y' = {term}; y(0) = 1").equations[0].startswith("y' = y*")


def test_nested_windows_are_limited_before_their_terms_double():
    def nested(depth):
        text = "y"
        for k in range(depth, 0, -1):
            outer = f"u{k - 1}" if k > 1 else "t"
            text = f"int({text}, u{k}, {outer}/2, {outer})"
        return Problem(f"y = 1 + {text}")

    assert normal_form(nested(limits.MOVING_WINDOWS)).delays
    with pytest.raises(InputError, match="two moving limits"):
        normal_form(nested(limits.MOVING_WINDOWS + 1))


@pytest.mark.parametrize("term", ["y (t/2)", "y (0.5t)", "y ( t/pi )", "int(y (s/3))", "y^2 (t/2)"])
def test_a_bracket_after_a_space_stays_a_factor_with_a_warning(term):
    with pytest.warns(UserWarning, match="for an argument"):
        assert not normal_form(Problem(f"y' = {term}; y(0) = 1")).delays


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "term", ["y (t - 1)", "y (t/2)^2", "y (2/t)", "y*(t/2)", "y (t^2/2)", "y(1 - y(t))"]
)
def test_a_plain_product_gets_no_warning(term):
    assert not normal_form(Problem(f"y' = {term}; y(1) = 1", (1, 2))).delays


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y' = y(2t); y(0) = 1", "proportional delay needs a factor below 1"),
        ("y' = y(-t/2); y(0) = 1", "proportional delay needs a real factor above 0"),
        ("y' = y(i t/2); y(0) = 1", "proportional delay needs a real factor above 0"),
        ("y = int(y, s, 0, pi t)", "proportional limit needs a factor below 1"),
        ("y = int(y, s, -t, t)", "proportional limit needs a real factor above 0"),
        ("y' = y(t/2 - 1); y(0) = 1", "delay must be constant or proportional"),
        ("y = int(y(t/2))", "can only be taken at s"),
        ("y = int(y(t - s), s, 0, t/2)", "can only be taken at s"),
        ("y = int(y(t - 2s), s, 0, t/2)", "can only be taken at s"),
        ("y = int(y, s, 0, t^2)", "Other limits are not supported"),
        ("y' = y'(t/2)/2; y(0) = 1", "Neutral"),
        ("y = 1 + y(t/2)/2", "Neutral"),
        ("y(t/2) = t", "Neutral"),
        ("int(y, s, 0, t/2) = t", "Neutral"),
        ("int(y, s, t/2, t) = t", "Neutral"),
        ("CF[1/2](y) = y(t/2) - 1; y(0) = 1", "difference equations"),
        ("y = int(y(s - 1), s, 0, t/2); y(t) = 1 for t <= 0", "constant delay cannot stand"),
        ("y' = y(t/2); y(t) = 1 for t <= 0", "reaches before the start"),
        ("y = int(1/s, s, t/2, t) + int(y)", "not integrable"),
        ("y = int(1/s + y^2, s, t/2, t)", "has a pole"),
        ("y = int(y(s/2), s, t, 1)", "runs to the right end"),
    ],
)
def test_what_stays_outside_is_refused_by_its_name(text, cause):
    with pytest.raises(InputError, match=cause):
        normal_form(Problem(text))


@pytest.mark.parametrize("text", ["y = 1 + int(y(s/2))", "y = 1 + int(y, s, 1, t/2)"])
def test_the_interval_must_start_at_0(text):
    with pytest.raises(InputError, match="needs an interval that starts at 0"):
        normal_form(Problem(text, (1, 2)))
