"""No cancellation may hide a pole, and a true zero is still divided out."""

import re

import pytest
from support import assert_encloses, truth

import abeltau


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = int((1/s-1/t)*s*sin(t-s)/((1-s/t)*(t-s)))", "could not be proved to vanish"),
        ("y = int((1/s-1/t)*s/((1-s/t)*(t-s)))", "could not be proved to vanish"),
        ("y = int((1/s-1/t)*(t/s-1)*s^2/((1-s/t)^2*(t-s)^2))", "could not be proved to vanish"),
        ("y = int(gamma(1-s/t)*(sqrt(t)-sqrt(s))/(t-s))", "could not be proved to vanish"),
        ("y = int(((t-s)*gamma(t-s)+sqrt(t)-sqrt(s))/(t-s)^(3/2))", "diverges"),
        ("y = (t*gamma(t-1) + t)/t", r"gamma\(t-1\) has a pole"),
        ("y = 0*(1/(sin(1)^2 + cos(1)^2 - 1))", "no finite value"),
        ("y = 0*beta(t, 0)", "no finite value"),
        ("y = 0*0^t", "no finite value"),
        ("y = int(1/((1-s/t)*t - (t-s)))", "infinite once its terms cancel"),
        ("y = int(1/(t-s) + 1) - int(1/(t-s))", "cannot cancel"),
        ("y' = I[1/2](1/t + 1) - I[1/2](1/t); y(0) = 0", "cannot cancel"),
        ("y = int(1/(t + s - 1) + 1) - int(1/(t + s - 1))", "cannot cancel"),
        ("y = int(1/s + 1) - int(1/s)", "cannot cancel"),
        ("y = int(y/(s - 1/2) + 1) - int(y/(s - 1/2))", "cannot cancel"),
        ("(1-1/(2t))^2*int(y(s)/(s^2*(1-1/(2s))^2)) + (1-1/(2t)) = 0", r"pole.*t = 0\.5"),
        ("int(y + z) = t; (t - 1/2)*int(y/(s - 1/2)) = t", r"pole.*t = 0\.5"),
        ("int(y*sqrt(1 + (t-s)^2/s^2)) = t", "not integrable"),
        ("int(log(t-s) y) = t", "logarithmic kernel.*first kind"),
        ("int((1 + log(t-s)) y/sqrt(t-s)) = t", "logarithmic kernel.*first kind"),
        ("y = 1 + 0*int(1/s)", "neither a factor 0"),
        ("y = 1 + int(y/s) - int(y/s)", "neither a factor 0"),
        ("y = 1 + int(y + 0*I[1/2](y/s))", "neither a factor 0"),
        ("y' = 0*int(y/(t-s)); y(0) = 1", "neither a factor 0"),
        ("y = 1 + 0*int(1/(t + s - 1))", "neither a factor 0"),
        ("y' = 1; y(0)^2/y(0) = 0", "cancels out of its condition"),
        ("y' = 1; y(0) + 0*log(y(0)) = 0", "cancels out of its condition"),
        ("y'' = 1; y(0) + 0/y'(0) = 1; y'(0) = 0", "cancels out of its condition"),
        ("y' = 1; y(1)^2/y(1) = 0", "cancels out of its condition"),
        ("RL[1/2](y) = 1; (I[1/2](y)(0))^2/I[1/2](y)(0) = 0", "cancels out of its condition"),
        ("y = abs(sqrt(-t))", "abs"),
        ("y = int(abs(log(s - t - 1)))", "abs"),
    ],
)
def test_a_hidden_singularity_is_refused(text, words):
    with pytest.raises(abeltau.InputError, match=re.compile(words, re.DOTALL)):
        abeltau.solve(text, digits=6)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("y = int((sqrt(t) - sqrt(s))/(t-s))", "2 - 2*log(2)"),
        ("y = int((exp(t) - exp(s))/(t-s))", "exp(1)*(euler + e1(1))"),
        (
            "y = int((cos(2 t s) - cos(2 s^2))/(t-s))",
            "quad(lambda s: -2*s*sin(s + s*s)*sinc(s - s*s), [0, 1])",
        ),
        ("y = int(sqrt(s) + 1) - int(sqrt(s))", "1"),
        ("y = 1 + 0*I[1/2](y) + 0*int(y sin(s)/s) + 0*int(y/sqrt(t^2 - s^2))", "1"),
        ("y = 1 + 0*int(sin(s y)/s) + 0*int(log(t-s) y) + 0*int(y/(t + s))", "1"),
        ("y = 1 + log(-1-t) - log(-1-t)", "1"),
        ("y' = 1; y(0)^2/y(0) = 2", "3"),
        ("y = abs(t^(1/3) - 2)", "1"),
        ("y = int(abs(log(2 + t - s) - 2))", "3 - log(mpf(27)/4)"),
    ],
)
def test_what_truly_cancels_has_its_value(text, formula):
    assert_encloses(abeltau.solve(text, digits=8)["y"](1), truth(formula), "1e-8", 100)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = 1/t + int(y)", "another problem"),
        ("y = log(t)/t + int(y)", "another problem"),
        ("y = exp(1/t) + int(y)", "another problem"),
        ("y = 1 + int(y)/t^2", "another problem"),
        ("t y = t + int(y)", "another problem"),
        ("y = 1 + int(y, s, 0, t^2)", "another problem"),
        ("y = 1 + int(y/(1 + t + s), s, 0, 1)", "another problem"),
        ("y = 1/(t - 1/2) + int(y)", "End the interval before t = 0.5"),
        ("(t - 1/2) y = 1 + int(y)", "End the interval before"),
        ("int((t - s) y) = t^3", "keeps the problem only if"),
    ],
)
def test_a_cure_keeps_the_problem_or_says_that_it_does_not(text, words):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.solve(text)


@pytest.mark.parametrize("kind", ["RL", "CF", "ABC"])
def test_a_history_holds_no_derivative_of_any_kind(kind):
    with pytest.raises(abeltau.InputError, match="a history cannot hold"):
        abeltau.solve(f"D[1](exp(t) y) = y(t - 1); y(0) = 0; y(t) = {kind}[1/2](t^2) for t < 0")
