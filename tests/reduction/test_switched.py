"""Switches, kinks, samples and delays, against values from outside."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cli_runner import run
from flint import arb
from support import assert_encloses, mp, truth, verdict

import abeltau
from abeltau import CertificationError, InputError, Problem, VerificationError
from abeltau.errors import BrokenInvariant
from abeltau.form.invariants import require_well_formed
from abeltau.proof.approximation import Reduced
from abeltau.reduction.second_kind import normal_form

DELAYED = "D^0.6 y = -y(t - 1); y(t) = 1 for t <= 0"
STEPS = "1 + nsum(lambda k: (-1)**k*(t - k + 1)**(k*3/5)/gamma(k*3/5 + 1), [1, 5])"
DRIVEN = "D^0.5 y = u(t) - y; y(0) = 0"


def relaxed(times, values, t):
    """Return the solution of DRIVEN as a sum of responses to a step and to ramps."""

    def step(x):
        return 1 - mp.exp(x) * mp.erfc(mp.sqrt(x))

    times, values = ([mp.mpf(str(x)) for x in column] for column in (times, values))
    total, slope = values[0] * step(mp.mpf(t)), 0
    for start, end, first, last in zip(times, times[1:], values, values[1:], strict=False):
        x, bend = max(t - start, mp.zero), (last - first) / (end - start) - slope
        total, slope = total + bend * (x - 2 * mp.sqrt(x / mp.pi) + step(x)), slope + bend
    return total


@pytest.mark.parametrize(
    ("equations", "end", "digits", "at", "value"),
    [
        (
            "y'' + D^1.5 y + y = 8*(t <= 1); y(0) = 0; y'(0) = 0",
            *(30, 15, "30", "mpf('0.0358793828826384783142245952172')"),
        ),
        (
            "D^0.7 y = t^0.3/gamma(1.3) - 2*max(t-1, 0)^1.3/gamma(2.3); y(0) = 0",
            *(3, 15, "2.5", "t - (t - 1)**2"),
        ),
        (
            "y + I[1/2](y) = heaviside(t - 1/3)",
            *(1, 15, "1", "exp(t - mpf(1)/3)*erfc(sqrt(t - mpf(1)/3))"),
        ),
        ("y' = 1 + abs(y); y(0) = -1", 2, 15, "2", "exp(t)/2 - 1"),
        (DELAYED, 5, 13, "5", STEPS),
        ("y' = 1e12*(1/3 <= t < 1/3 + 1e-12); y(0) = 0", 1, 6, "1", "1"),
        ("y' = (sin(t) > 1 - 1e-8)*1e4; y(0) = 0", 3, 6, "3", "2e4*acos(1 - mpf('1e-8'))"),
        ("y' = 1 - y*abs(y); y(0) = 0", 2, 10, "2", "tanh(t)"),
        ("y' = sign(y); y(0) = 1", 1, 10, "1", "2"),
        ("y' = sqrt(t - 1)*heaviside(t - 1); y(0) = 0", 2, 10, "2", "mpf(2)/3"),
        ("(1 + (t > 1))*y' = y; y(0) = 1", 2, 10, "2", "exp(1.5)"),
        ("y = 1 + (t >= 1)*i*I[1](y)", 2, 8, "2", "(1 + j)*exp(j)"),
        ("y = 1 + piecewise((I[1](y), t < 1), 0)", 2, 8, "0.5", "exp(t)"),
        ("y = 1/sqrt(t) + (t > 1)*I[1](y)", 2, 4, "1/4", "2"),
        ("y = (t > 0.3) + I[1](y(t - 1)); y(t) = 0 for t < 0", 2, 6, "2", "mpf('1.7')"),
        ("I[1/2](y) = max(t - 1, 0)", 2, 8, "2", "2/sqrt(pi)"),
        ("I[1](y) = abs(t - 1) - 1", 2, 8, "0.5", "-1"),
        ("y' = -y(t - pi/2); y(t) = sin(t) for t <= 0", 5, 10, "5", "sin(t)"),
        ("y' = i*y(t - 1); y(t) = 1 for t < 0; y(0) = 2", 2, 8, "2", "1.5 + 3*j"),
        ("y'' = y'(t - pi/2); y(t) = cos(t) for t <= 0", 1, 8, "1", "2 - cos(t)"),
        ("y = 1 + I[1](y(t - 1)); y(t) = 0 for t < 0", 3, 8, "3", "3.5"),
        ("y'' = y'(t - 1); y(t) = 0 for t <= 0; y'(0) = 1", 2, 5, "2", "2.5"),
        ("y' = 1/y(t - 1); y(t) = 2 for t <= 0", 2, 5, "2", "2.5 + 2*log(1.25)"),
        ("y' = y(t - 1)^1.5; y(t) = 1 for t <= 0", 2, 5, "2", "2 + (2**2.5 - 1)/2.5"),
        ("y' = log(y(t - 1)); y(t) = e for t <= 0", 2, 5, "2", "(exp(1) + 1)*log(exp(1) + 1)"),
        ("y' = y(t - 3); y(t) = exp(t) for -3 <= t <= 0", 2, 10, "2", "1 + exp(-1) - exp(-3)"),
    ],
)
def test_the_known_value_is_enclosed(equations, end, digits, at, value):
    solution = abeltau.solve(Problem(equations, (0, end)), digits=digits)
    assert_encloses(solution["y"](at), truth(value, at), f"1e-{digits}", trusted=29)


@pytest.mark.parametrize("place", ["1/3", "1/2", "1"])
@pytest.mark.parametrize(("relation", "at_the_jump"), [(">=", 1), (">", 0)])
def test_a_bound_holds_on_both_sides_of_a_jump_and_at_it(place, relation, at_the_jump):
    y = abeltau.solve(f"y = 1 + (t {relation} {place})*(1 + I[1](y))", digits=6)["y"]
    before, after = 1, 2 + truth(f"mpf(1)*{place}")
    assert_encloses(y(f"{place} - 1e-50"), before, "1e-6")
    assert_encloses(y(place), after if at_the_jump else before, "1e-6")
    if place != "1":
        assert_encloses(y(f"{place} + 1e-50"), after, "1e-6", trusted=40)
        both = y(arb(place) + arb(0, 1e-9))
        assert both.contains(before) and both.contains(float(after) - 1e-6) and both.rad() < 1


def test_a_sample_at_the_left_end_is_no_kink():
    problem = Problem("I[1](y) = u", data={"u": ([-1, 0, 1, 2], [5, 0, 3, 3])})
    solution = abeltau.solve(problem, digits=8)
    for t in (0, 1):
        assert_encloses(solution["y"](t), 3, "1e-8")


def test_a_cusp_in_an_unknown_is_not_crossed():
    with pytest.raises(CertificationError, match=r"near t = 0\.6137"):
        abeltau.solve("y' = 1 + sqrt(abs(y)); y(0) = -1", digits=6, pieces="many")


def test_a_saved_solution_holds_its_samples(tmp_path):
    (path := tmp_path / "u.csv").write_text("t;u\n0;1\n0,3;-2\n0,7;0,5\n2;0\n")
    saved = tmp_path / "y.json"
    assert run("solve", DRIVEN, "--data", f"u={path}", "--digits", 8, "--out", saved).code == 0
    path.unlink()
    solution = pickle.loads(pickle.dumps(abeltau.verify(saved)))
    assert_encloses(solution["y"](1), relaxed([0, 0.3, 0.7, 2], [1, -2, 0.5, 0], 1), "1e-8")
    document = json.loads(saved.read_text())
    document["problem"]["data"]["u"][1][2] = "0.5001"
    saved.write_text(json.dumps(document))
    with pytest.raises(VerificationError):
        abeltau.verify(saved)


@pytest.mark.parametrize(
    ("equations", "other"),
    [
        ("y' = -y(t - 1); y = 1 for t <= 0", "y' = -y(t - 1.1); y = 1 for t <= 0"),
        ("y' = -y(t - 1); y = 1 for t <= 0", "y' = -y(t - 1); y = 1 + t/4 for t <= 0"),
        ("y = 1 - (t > 1/3)*I[1](y)", "y = 1 - (t > 0.9)*I[1](y)"),
        ("y' = max(y, 0) + 1; y(0) = -1", "y' = min(y, 0) + 1; y(0) = -1"),
        (DRIVEN, "D^0.5 y = u(t/2) - y; y(0) = 0"),
    ],
)
def test_both_checks_tell_a_solution_from_that_of_another_problem(equations, other, tmp_path):
    data = {"u": ([0, 0.7, 2], [1, -2, 3])} if equations == DRIVEN else None
    solution, wrong = (
        abeltau.solve(Problem(equations, (0, 2), data=data), digits=5),
        Problem(other, (0, 2), data=data),
    )
    found = verdict(solution)
    assert found.judged and found.disagreement is None
    assert verdict(solution, problem=wrong, frame=Reduced(wrong)).disagreement
    solution.save(saved := tmp_path / "y.json")
    assert abeltau.verify(saved).certified
    saved.write_text(json.dumps(json.loads(saved.read_text()) | {"problem": wrong.to_dict()}))
    with pytest.raises(VerificationError):
        abeltau.verify(saved)


@pytest.mark.parametrize(
    ("equations", "near"),
    [
        ("y' = -sign(y); y(0) = 1", "1"),
        ("y' = sign(y); y(0) = 0", "0"),
        ("y' = 1 + (y > 1/2); y(0) = 0", "0.5"),
    ],
)
def test_a_jump_in_an_unknown_is_not_crossed(equations, near):
    with pytest.raises(CertificationError, match=rf"meets the jump near t = {near}\."):
        abeltau.solve(Problem(equations, (0, 2)), digits=6)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("y' = y(t - 1); y(0) = 1", "needs a history"),
        ("y' = y(t - 1e-9); y(t) = 1 for t <= 0", "10,000 times as long"),
        ("y' = y(t + 1); y(t) = 1 for t <= 0", "must be a positive real number"),
        ("y' = y(t - 1 - sin(t)); y(t) = 1 for t <= 0", "delay must be constant"),
        ("y' = y(t - 2); y(t) = 1 for -1 <= t <= 0", "reaches back before -1"),
        ("y' = y(t - 1); y(t) = 1 for t <= 1", "must end at the interval's left end"),
        ("y' = y(t - 1); y(t) = 1 for t <= 0; y(0) = 2", "different values"),
        ("y' = y(t - 1); y(t) = 1 for t <= 0; y = 2 for t < 0", "two histories"),
        ("y' = y(t - 1); y(t) = 1/(t + 1/2) for t <= 0", r"pole at or very near t = 0\.5"),
        ("y' = y(t - 3); y(t) = t*exp(-1/t) for t < 0", "gives y no value"),
        ("y' = y(t - 3); y(t) = sqrt(i*t - 1) for t < 0", "gives y no value"),
        ("y'' = y'(t - 1); y(t) = 0 for t < 0; y(0) = 1", "where y jumps"),
        ("D[3](y) = y''(t - 1); y(t) = 0 for t <= 0; y'(0) = 1", "where y' jumps"),
        ("y'' = y'(t - 1); y(t) = atan(1/(t + 1/2)) for t <= 0", "must not jump"),
        ("RL[1/2](y) = y(t - 0); y(t) = 1 for t <= 0; I[1/2](y)(0) = 0", "need not meet"),
        ("y' = -y; y(t) = 1 for t <= 0", "no equation has a delay"),
        ("y' = y'(t - 1); y(t) = 1 for t <= 0", "Neutral"),
        ("y = y(t - 1)/2 + I[1](y); y(t) = 1 for t < 0", "Neutral"),
        ("y' = D[1/2](y(t - 1)); y(t) = 1 for t <= 0", "only whole derivatives"),
        ("y = 1/sqrt(t) + I[1](y(t - 1)); y(t) = 1 for t < 0", "unbounded"),
        ("y = D[1](heaviside(t - 1)) + I[1](y)", "a jump or a kink, whose derivative"),
        ("y = D[3/2](abs(t - 1)) + I[1](y)", r"near t = 1\."),
        ("y = 1 + int(heaviside(t - s - 1)*y(s))", "not in both"),
        ("y = piecewise((t, t < 1), (1, t > 1)) + I[1](y)", "none of its conditions"),
        ("y = piecewise((1, t), 0) + I[1](y)", "must be a comparison"),
        ("y = heaviside(sqrt(t - 1)) + I[1](y)", "stay real"),
        ("y = abs(sqrt(t - 1))^2 + I[1](y)", "stay real"),
        ("y' = i*max(y, 1); y(0) = 1", "a real problem"),
        ("sign(t - 1)*y' = y; y(0) = 1", "must be invertible"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_cause(equations, message):
    with pytest.raises(InputError, match=message):
        abeltau.solve(Problem(equations, (0, 2)), digits=6)


def test_a_history_must_start_a_manufactured_solution():
    def posed(history):
        text = f"y'' = y(t - 1); y(t) = {history} for t <= 0"
        return Problem(text, (0, 2), exact={"y": "exp(t)"}, manufacture=True)

    assert_encloses(abeltau.solve(posed("1 + t"), digits=4)["y"](2), mp.exp(2), "1e-4")
    with pytest.raises(InputError, match=r"exact solution give y'\(0\) different"):
        normal_form(posed("1"))


@pytest.mark.parametrize("change", [{"row": 0}, {"column": 1}, {"lag": -1}, {"lag": 2}])
def test_the_proof_checks_each_assumption_on_a_delay(change):
    [delay] = (form := normal_form(Problem(DELAYED, (0, 5)))).delays
    if "lag" in change:
        change = {"lag": delay.lag * change["lag"]}
    require_well_formed(form)
    with pytest.raises(BrokenInvariant):
        require_well_formed(replace(form, delays=(replace(delay, **change),)))


@pytest.mark.parametrize("name", ["sign", "max", "heaviside", "piecewise"])
def test_an_unknown_may_have_the_name_of_a_switch(name):
    assert Problem(f"2*{name}(t) + int({name}(s)) = 1").unknowns == (name,)


def test_a_squared_modulus_stays_on_one_piece():
    forms = [normal_form(Problem(f"y = {g} + I[1](y)")) for g in ("abs(t - 1/2)^2", "(t - 1/2)^2")]
    assert forms[0].on_lattice and forms[0].forcing == forms[1].forcing


@pytest.mark.parametrize("order", [1, 2])
def test_the_stability_constant_covers_the_growth_through_a_delay(order):
    """The solution is itself the response to a residual of 1. Only order 1 has a comparison."""
    problem = Problem(f"y = 1 + 9*I[{order}](y(t - 1)); y(t) = 0 for t < 0", (0, 4))
    y = abeltau.solve(problem, digits=4)["y"]
    growth = sum(9**k * (4 - k) ** (k * order) / math.factorial(k * order) for k in range(4))
    assert_encloses(y(4), growth, "1e-4", trusted=14)
    assert growth <= y.budget.stability < 1000 * growth


def test_a_delay_may_take_over_from_an_integral_just_as_it_has_passed():
    text = "y' = piecewise((int(y), t < 1/2), y(t - 1/2)); y(t) = 1 for t <= 0"
    y = abeltau.solve(text, digits=6)["y"]
    assert_encloses(y(1), truth("cosh(0.5) + sinh(0.5)"), "1e-6")


@pytest.mark.parametrize(("end", "most"), [(1, 10), (12, 40)])
def test_a_solution_may_run_along_a_kink(end, most):
    text = "x' = max(x, y); y' = y; x(0) = y(0) = 1"
    solution = abeltau.solve(text, digits=10, interval=(0, end), pieces="many")
    assert_encloses(solution["x"](1), mp.e, "1e-10")
    assert solution.pieces < most


def by_trapezoids(orders, start, slopes, step, count):
    """Solve D^orders y = slopes(k, y) in floats, where `slopes` sees y at the steps up to k."""
    orders, k = np.array(orders)[:, None], np.arange(count + 2.0)
    powers, scale = (
        k ** (orders + 1),
        step ** orders[:, 0] / np.vectorize(math.gamma)(orders[:, 0] + 2),
    )
    weights = np.diff(powers, 2)[:, ::-1].copy()
    y, f = np.zeros((2, len(start), count + 1))
    y[:, 0] = start
    f[:, 0] = slopes(0, y)
    for n in range(1, count + 1):
        first = powers[:, n - 1] - (n - 1 - orders[:, 0]) * n ** orders[:, 0]
        past = first * f[:, 0] + np.einsum("ij,ij->i", weights[:, count - n + 1 :], f[:, 1:n])
        f[:, n] = f[:, n - 1]
        for _ in range(4):
            y[:, n] = start + scale * (past + f[:, n])
            f[:, n] = slopes(n, y)
    return y[:, -1]


@pytest.mark.slow
def test_chuas_circuit():
    def slopes(k, values):
        x, y, z = values[:, k]
        diode = -0.7872 * x - 0.1927 * (abs(x + 1) - abs(x - 1))
        return 10.725 * (y - x - diode), x - y + z, -10.593 * y - 0.268 * z

    circuit = (
        "h(u) := -0.7872 u - 0.1927 (abs(u + 1) - abs(u - 1)); D^0.93 x = 10.725 (y - x - h(x));"
        "D^0.99 y = x - y + z; D^0.92 z = -10.593 y - 0.268 z; x(0) = 0.2; y(0) = -0.1; z(0) = 0.1"
    )
    solution = abeltau.solve(circuit, digits=8, interval=(0, 10))
    values = by_trapezoids([0.93, 0.99, 0.92], [0.2, -0.1, 0.1], slopes, 1 / 4000, 40_000)
    for name, value in zip("xyz", values, strict=True):
        assert_encloses(solution[name](10), value, "1e-8", trusted=4)


@pytest.mark.slow
def test_the_delayed_logistic_equation():
    def slopes(k, y):
        return 3.5 * y[0, k] * (1 - (y[0, k - 3200] if k > 3200 else 19.5) / 19)

    logistic = "D^0.97 y = 3.5 y (1 - y(t - 0.8)/19); y(t) = 19.5 for t <= 0"
    y = abeltau.solve(logistic, digits=8, interval=(0, 20))["y"]
    [value] = by_trapezoids([0.97], [19.5], slopes, 1 / 4000, 80_000)
    assert_encloses(y(20), value, "1e-8", trusted=4)


@pytest.mark.slow
def test_a_relaxation_driven_by_200_samples():
    times = np.linspace(0, 10, 200)
    values = np.sin(times) + np.random.default_rng(0).normal(0, 0.3, 200)
    y = abeltau.solve(Problem(DRIVEN, (0, 10), data={"u": (times, values)}), digits=8)["y"]
    for t in (3, 10):
        assert_encloses(y(t), relaxed(times, values, t), "1e-8")
