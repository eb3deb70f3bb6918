"""Kernels in φ(t) − φ(s), and integrals that run to the right end."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from cli_runner import run
from flint import arb
from support import assert_encloses, truth

import abeltau
from abeltau.algebra.expression import ONE
from abeltau.errors import VerificationError
from abeltau.figures.sampling import Grid, sample
from abeltau.reduction import readings
from abeltau.reduction.second_kind import normal_form
from abeltau.reduction.variables import change_of_variable

DIGITS = 20
INVERSE_ABEL = "2*int(y(r)*r/sqrt(r^2 - t^2), r, t, {}) = {}".format
HADAMARD_SERIES = "fsum((-log(t)**mpf('0.9'))**k/gamma(k*mpf('0.9') + 1) for k in range(300))"


def relaxed(u):
    return f"exp({u})*erfc(sqrt({u}))"


SOLVED = [
    ("y = 1 - int(log(t/s)^(-0.1)*y(s)/s)/gamma(0.9)", (1, 2), "2", HADAMARD_SERIES),
    ("int(y(s)/sqrt(t^2 - s^2)) = pi t^2/4", (0, 1), "0.5", "t**2"),
    (INVERSE_ABEL(1, "4/3*(1 - t^2)^(3/2)"), (0, 1), "0.5", "1 - t**2"),
    (INVERSE_ABEL(1, "4/3*(1 - t^2)^(3/2)"), (0, 1), "0", "1"),
    (INVERSE_ABEL("pi", 1), (0, "pi"), "1", "1/(pi*sqrt(pi**2 - t**2))"),
    (INVERSE_ABEL(2, "sqrt(pi) exp(-t^2) erf(sqrt(4 - t^2))"), (0, 2), "1", "exp(-t**2)"),
    (INVERSE_ABEL(1, "2 sin(sqrt(1 - t^2))"), (0, 1), "0.3", "besselj(0, sqrt(1 - t**2))"),
    ("y = cos(t) + sin(t)/t + int(r/sqrt(r^2-t^2), r, t, 1)", (0, 1), "0", "3"),
    (r"\int_0^t \frac{y(s)\,ds}{\sqrt{t^2-s^2}} = 1", (0, 3), "0", "2/pi"),
    (r"\int_t^1 \frac{y(s)\,ds}{\sqrt{s-t}} = 1", (0, 1), "0.75", "2/pi"),
    ("int(y(s)/sqrt(e^t - e^s)) = 1", (0, 1), "0.5", "exp(t)/(pi*sqrt(exp(t) - 1))"),
    ("int(y(s)/sqrt(cos(s) - cos(t))) = 1", (0, 2), "1", "sqrt(2)*cos(t/2)/pi"),
    ("y = 1 - int(y cos(s)/sqrt(pi (sin(t) - sin(s))))", (0, "pi/2"), "1", relaxed("sin(t)")),
    ("int(y'/sqrt(pi log(t/s))) = -y; y(1) = 1", (1, 3), "2", relaxed("log(t)")),
    ("int(y'/sqrt(pi (s - t)), s, t, 2) = y; y(2) = 1", (0, 2), "0", relaxed("2 - t")),
    ("y = 1 + int(y^2, s, 2, t)", (-1, 2), "0", "1/(3 - t)"),
    ("y'' = e^2 - int(y, s, t, 2); y(2) = y'(2) = e^2", (0, 2), "1", "exp(t)"),
    ("y = 1 - int((1 + 2s) y/sqrt(pi (t + t^2 - s - s^2)))", (0, 1), "1", relaxed("t + t**2")),
    ("y = 1 + int((y - 1 - s)/sqrt(1 - s/t)) + t", (0, 1), "1", "1 + t"),
    ("int(y/sqrt(1 - (s/t)^2)) = t", (0, 1), "0.5", "2/pi"),
    ("int(y/sqrt(1 - t^2/s^2), s, t, 1) = sqrt(1 - t^2)", (0, 1), "0.5", "1"),
    ("int(y s/sqrt((s-t)(s+t)), s, t, 1) = 2((1-t)(1+t))^(3/2)/3", (0, 1), "0.5", "1 - t**2"),
    ("int(y(s)/sqrt(s*(t - s))) = 1", (0, 1), "0.5", "1/pi"),
]


@pytest.mark.parametrize(("text", "interval", "t", "value"), SOLVED)
def test_the_saved_solution_holds_the_true_value(text, interval, t, value, tmp_path):
    abeltau.solve(abeltau.Problem(text, interval), digits=DIGITS).save(path := tmp_path / "y.json")
    assert_encloses(abeltau.verify(path)["y"](t), truth(value, t), f"1e-{DIGITS - 1}")


@pytest.mark.parametrize(
    ("text", "interval", "words"),
    [
        ("y = 1 - int(y cos(s)/sqrt(sin(t) - sin(s)))", (0, 2), "branch"),
        ("y = 1 - int(y/sqrt(t^2 - s^2))", (-1, 1), "branch"),
        ("y = 1 - int(y/(s log(t/s)^(3/2)))", (1, 2), "diverges"),
        ("y = 1 - int(y, s, t, 1) + int(y)", (0, 1), "both ends"),
        ("y = 1 - int(y, s, t, 1) + I[1/2](y)", (0, 1), "I and D start at the left end"),
        ("y = 1 - int(y, s, t, 1)", (0, 2), "to its right end"),
        ("y' = int(y, s, t, 1)", (0, 1), r"Missing initial condition y\(1\)"),
        ("y' = int(y, s, t, 1) + y(t - 1/4); y(1) = 1", (0, 1), "cannot stand beside"),
        ("int(y, s, t, 1) = 1", (0, 1), r"vanish.*T = 1 - t, whose left end is at t = 1"),
        ("y = 1/(t - 1/4) + int(y, s, t, 1)", (0, 1), r"Start the interval after t = 0\.25"),
        (INVERSE_ABEL(1, "1 - t"), (0, 1), r"near t = 0\b"),
        ("y = 1 - int(y/sqrt(t - s + (t > 1/2) - (s > 1/2)))", (0, 1), "switch"),
        ("int(y/(s^(3/2) sqrt(t - s))) = 1", (0, 1), "infinite"),
    ],
)
def test_a_broken_hypothesis_is_refused(text, interval, words):
    with pytest.raises(abeltau.InputError, match=re.compile(words, re.DOTALL)):
        normal_form(abeltau.Problem(text, interval))


@pytest.mark.parametrize(
    ("text", "interval", "t", "value"),
    [
        ("y = (t < 1/3) + int(y, s, t, 1)", (0, 1), "0.25", "exp(mpf(1)/3 - t)"),
        ("y = (t < 1/3) + int(y, s, t, 1)", (0, 1), "0.334", "0"),
        ("y = int(u(s), s, t, 2)", (0, 2), "0.5", "0.875"),
        ("y = 1 - int(y/(s sqrt(pi log(t/s))))", (1, 1000), "999", relaxed("log(t)")),
        (INVERSE_ABEL(1, "2 sqrt(max(1/4 - t^2, 0))"), (0, 1), "0.25", "1"),
    ],
)
def test_many_pieces_follow_the_changed_variable(text, interval, t, value, tmp_path):
    data = {"u": ([0, 1, 2], [0, 1, 0])} if "u(s)" in text else None
    solution = abeltau.solve(abeltau.Problem(text, interval, data=data), digits=8, pieces="many")
    solution.save(path := tmp_path / "y.json")
    assert_encloses(abeltau.verify(path)["y"](t), truth(value, t), "2e-8")


def test_a_problem_with_a_lattice_keeps_its_variable():
    assert normal_form(abeltau.Problem("y = 1 + int(s y/sqrt(t^2 - s^2))")).chart is None


@pytest.fixture(scope="module")
def disc():
    """A uniform projection, whose source is unbounded at the rim."""
    return abeltau.solve(abeltau.Problem(INVERSE_ABEL(2, 1), (0, 2)), digits=DIGITS)


def test_the_result_says_what_its_weight_means(disc):
    result = disc.to_json()
    assert (result["coordinate"], result["distance"]) == ("1 - (t^2)/4", "2 - (t^2)/2")
    assert result["unknowns"]["y"]["weight"] == "1/2"
    assert_encloses(disc["y"].weighted(2), truth("1/(pi*sqrt(2))"), "1e-20")
    shown = run("solve", INVERSE_ABEL(2, 1), "--interval", 0, 2, "--digits", 8).out
    assert "y(0) = 0.159154" in shown and "weight (2 - (t^2)/2)^(1/2)" in shown


@pytest.mark.parametrize(("t", "words"), [(2, "right end"), (-1, "outside"), ("2.1", "outside")])
def test_a_point_without_a_value_is_refused(disc, t, words):
    with pytest.raises(abeltau.InputError, match=words):
        disc["y"](t)


def test_a_ball_is_mapped_with_all_its_points(disc):
    for t in ("0", "0.001"):
        assert_encloses(disc["y"](arb(0, 0.001)), truth("1/(pi*sqrt(4 - t**2))", t), "1e-6")


def test_curves_are_drawn_against_the_users_variable(disc):
    grid, curves = sample(disc, ["y"])
    drawn = curves["y"].parts[0] * 10.0 ** curves["y"].decade
    assert np.isnan(drawn[-1])
    assert np.allclose(drawn[:-5], 1 / (np.pi * np.sqrt(4 - grid.t[:-5] ** 2)))
    grid = Grid.for_polynomials(disc.problem, 2)
    assert np.allclose(grid.reduced, 1 - grid.t**2 / 4)


def test_a_file_with_another_kernel_is_rejected(disc, tmp_path):
    disc.save(path := tmp_path / "y.json")
    document = json.loads(path.read_text())
    document["problem"]["equations"] = ["2*int(y(r)*r^2/sqrt(r^3 - t^3), r, t, 2) = 1"]
    path.write_text(json.dumps(document))
    with pytest.raises(VerificationError):
        abeltau.verify(path)


@pytest.mark.parametrize("fault", ["measure", "map"])
def test_the_substitution_check_sees_a_wrong_change(monkeypatch, fault):
    problem = abeltau.Problem("y = 1 - int(y/sqrt(s^2 - t^2), s, t, 2)", (1, 2), name=fault)
    [lowering, *_] = change_of_variable.changed_lowerings(readings.Lowering(problem))
    if fault == "measure":
        lowering.slope = -ONE
    else:
        monkeypatch.setattr(
            readings,
            "replace",
            lambda form, chart, **rest: replace(form, chart=replace(chart, steps=()), **rest),
        )
    monkeypatch.setattr(readings, "other_lowerings", lambda _: [lowering])
    with pytest.raises(abeltau.CertificationError, match="fault in abeltau"):
        abeltau.solve(problem, digits=8)
