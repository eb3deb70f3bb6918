"""What cannot be proved is refused, with its cause."""

import re

import pytest

import abeltau


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = 1/(t - 1/3) + I[1/2](y)", r"1/\(t - 1/3\) has a pole.*0\.333333"),
        ("y = tan(2t) + I[1/2](y)", r"tan\(2t\).*0\.785398"),
        ("I[1/2](y) = heaviside(t - 1/4)", r"t = 0\.25.*must not jump"),
        ("y = 1 + int(y/log((t-s)/2))", r"log\(\(t-s\)/2\).*t - s = 0"),
        ("y = 1 + int(y/(t + s - 1))", r"pole"),
        ("y = 1/t + I[1/2](y)", r"column 5.*not integrable"),
        ("y = 1 + int(y/s)", r"not integrable"),
        ("y = 1 + I[0](y)", r"column 1[01].*positive"),
        ("y = 1 + I[-1/2](y)", r"positive"),
        ("y = 1 + int(y/(t-s))", r"column 13.*not positive"),
        ("D^1.5 y = -y; y(0) = 1", r"initial condition y'\(0\)"),
        ("D^0.5 y = -y; y(0) = 1; y'(0) = 0", r"y'\(0\) is surplus"),
        ("y' = -y; y(0) = 1; y(0) = 2", r"twice"),
        ("y' = -y; y(2) = 1", r"outside the interval"),
        ("D^0.5 y = 1/sqrt(t); y(0) = 0", r"too singular.*initial conditions"),
        ("int((t + s) y/sqrt(t-s)) = t^2", r"k\(t, t\) vanishes.*t = 0"),
        ("int((2t - 1) y/sqrt(t-s)) = t", r"k\(t, t\) vanishes.*t = 0\.5"),
        ("int((t - s) y) = t^3", r"k\(t, t\).*vanishes"),
        ("int(y) = 1 + t", r"no integrable solution"),
        ("int(y/sqrt(t-s)) = 1/sqrt(t)", r"no integrable solution"),
        ("(t - 1/2) y = 1 + int(y)", r"invertible"),
        ("y + t z = int(y); t y + z/4 = 1", r"singular.*t = 0\.5"),
        ("y' = y(t^2); y(0) = 1", r"delay must be constant"),
        ("y = 1 + int(y, s, 0, t^2)", r"left end to t"),
        ("y^2 = 1 + int(y)", r"several starts"),
        ("y = 1/sqrt(t) + int(y^2)", r"unbounded"),
        ("y' = i abs(y); y(0) = 1", r"abs"),
        ("y = abs(sqrt(t-2))^2 + int(y)", r"abs"),
        ("int(y) = atan(1/(t - 1/2)) - atan(-2)", r"pole.*t = 0\.5"),
        ("y = D[1](atan(1/(t - 1/2))) + int(y)", r"pole.*t = 0\.5"),
        ("atan(tan(y)) = 3 + int(y)", r"No real value of y\(0\)"),
        ("y = exp(-10^12 - t) - int(y)", r"limit"),
        ("y = mittag_leffler(1e-400, 3, t/4) - int(y)", r"mittag_leffler"),
        ("int(y' + sin(t y)) = t; y(0) = 1", r"outer variable"),
        ("int(y) = log((1 + 3i t)^4)", r"branch cut"),
        ("int(y (1 + log(exp(10i (t-s))))) = t", r"branch cut"),
        ("int(y/s) = int(1)/t", r"k\(t, t\) is infinite"),
        ("y + log(y) - log(2y) = -1", r"No real value of y\(0\)"),
        ("y/(t - 1/2) = 1 + int(y)", r"pole"),
        ("y = gamma(0)/gamma(0)", r"no finite value"),
        ("y = cbrt(-8)", r"two readings"),
        ("y = i abs(int(i))^2/int(i)", r"abs"),
        ("y'/(t - 1/2) + z' = 1/(t - 1/2); y' = 1; y(0) = 0; z(0) = 0", r"pole"),
        ("t y y' = t y; y(0) = 1", r"invertible"),
        ("y = 1/0 + int(y)", r"divides by zero"),
        ("y = 10^10^10 + int(y)", r"digits"),
    ],
)
def test_bad_input_is_named(text, words):
    with pytest.raises(abeltau.InputError, match=re.compile(words, re.DOTALL)):
        abeltau.solve(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = exp(-1/t) + I[1/2](y)", r"column 5: exp\(-1/t\).*t = 0"),
        ("y = sqrt((t - 1/2)^2) + I[1/2](y)", r"kink.*t = 0\.5"),
        ("y = sqrt(1 - t) + I[1/2](y)", r"sqrt\(1 - t\).*t = 1"),
        ("y = t log(t) + I[1/2](y)", r"log\(t\) has a logarithmic.*t = 0"),
        ("y = t^pi + I[1/2](y)", r"rational.*3\.14159"),
        ("y = 1 + I[pi/4](y)", r"rational.*0\.785398"),
        ("y = 1 + int((t-s)^(sqrt(2) - 2) y)", r"rational.*0\.414213"),
        ("D^0.123456 y = -y; y(0) = 1", r"never rounded.*nearest workable fraction is 10/81"),
        ("y = 1 + I[1/97](y) + I[1/89](y)", r"common denominator 8,633"),
        ("y = -1 + int(abs(sqrt(y))^2)", r"abs"),
    ],
)
def test_what_one_piece_cannot_take_is_named(text, words):
    with pytest.raises(abeltau.InputError, match=re.compile(words, re.DOTALL)):
        abeltau.solve(text, pieces="one")


@pytest.mark.parametrize(
    ("text", "end", "words", "low", "high"),
    [
        ("D^0.5 y = y^2; y(0) = 1", 1, "blow up", 0.1, 0.177),
        ("y' = 1 + y^2; y(0) = 0", 2, "blow up", 1.1, 1.5708),
        ("y' = -1/(2y); y(0) = 1", 2, "leave the domain", 0.7, 1),
    ],
)
def test_a_solution_that_ends_early_gives_the_longest_certified_interval(
    text, end, words, low, high
):
    with pytest.raises(abeltau.CertificationError, match=words) as caught:
        abeltau.solve(abeltau.Problem(text, (0, end)))
    partial = caught.value.partial
    assert caught.value.solution is None
    assert partial.certified and low < partial.interval[1] < high
    assert f"[0, {partial.problem.interval[1]}]" in str(caught.value)


def test_an_interval_that_is_too_long_says_so(monkeypatch):
    monkeypatch.setattr("abeltau.search.newton.continuation._MOST_POINTS", 48)
    with pytest.raises(abeltau.CertificationError, match="too long for one polynomial") as caught:
        abeltau.solve(abeltau.Problem("y'' = -sin(y); y(0) = 1; y'(0) = 0", (0, 100)), pieces="one")
    assert caught.value.partial.certified


@pytest.mark.parametrize(
    "text",
    [
        "y'/y = 1; y(0) = 0",
        "y y' = y; y(0) = 0",
        "y' log(y) = 0; y(0) = 0",
        "u = 0; u v' = 0; v(0) = 0",
        "log(z) y' + z' = log(z); y' = 1; y(0) = 0; z(0) = 0",
        "y'/z + z' = 1/z + 1; y' = 1; y(0) = 0; z(0) = -1/2",
    ],
)
def test_a_coefficient_that_cancels_must_still_be_invertible_along_the_solution(text):
    with pytest.raises(abeltau.CertificationError, match="domain"):
        abeltau.solve(text)


def test_growth_past_any_constant_is_refused():
    with pytest.raises(abeltau.CertificationError, match="stability constant"):
        abeltau.solve("y = 1 + 1e9 I[1/2](y)")
