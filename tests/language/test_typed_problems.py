"""Spellings that invite a misreading, solved and compared with the value of what was meant."""

import mpmath
import pytest
from cli_runner import run
from flint import arb

import abeltau

E = mpmath.exp(1)
RELAXED = E * mpmath.erfc(1)
CASES = [
    (r"\frac{d}{d t} y{\left(t \right)} = - y^{2}{\left(t \right)}; y(0) = 1", 0.5),
    ("y_1'(t) = -{y_1}(t); y_1(0) = 1", 1 / E),
    ("y''(t) = -y'^2(t); y(0) = 0; y'(0) = 1", mpmath.log(2)),
    (r"y(t) = 1 - \int_0^t y\bigl(t-s\bigr)\,ds", 1 / E),
    ("y = D^{1/2} {t}^{2}", 2 / mpmath.gamma(2.5)),
    (r"y = \frac{d}{dt}(1+t)^2", 4),
    (r"\begin{alignat}{2} y' &= -y \\ y(0) &= 1 \end{alignat}", 1 / E),
    (r"x' = y \\[1ex] y' = -x \\ x(0)=1 \\ y(0)=0", mpmath.cos(1)),
    (r"y'(t) = -y(t) \qquad (2) \\ y(0) = 1", 1 / E),
    (r"y = \left| 2\left|t\right| - 3 \right|", 1),
    (r"{}^C_0D^\alpha_t y = -y; y(0^+) = 1", RELAXED),
    ("D^0.5 u[1] = -u[2]; D^0.5 u[2] = -u[1]; u[1](0) = u[2](0) = 1", RELAXED),
    ("G(u) := 1 + exp(-u); int(G(t-s)*y(s)) = t", 1 - mpmath.exp(-0.5) / 2),
    ("CaputoD[y[t], {t, 1/2}] == -y[t]; y[0] == 1", RELAXED),
    ("D[0.5](pi*(y-1)) = -pi*y; y(0) = 1", RELAXED),
    (r"\int_0^t \frac{dy}{ds} \frac{ds}{\sqrt{\pi(t-s)}} = -y; y(0) = 1", RELAXED),
]


@pytest.mark.parametrize(("text", "value"), CASES)
def test_the_first_unknown_at_one(text, value, tmp_path):
    problem = abeltau.Problem(text, parameters={"alpha": 0.5})
    abeltau.solve(problem, digits=12).save(tmp_path / "y.json")
    ball = abeltau.load(tmp_path / "y.json")[problem.unknowns[0]](1)
    assert abs(ball - arb(float(value))) < 1e-11


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"y' = \cos\frac{\pi}{2}t; y(0) = 0", "where the argument of this ends"),
        (r"y'(t) + y^{(\alpha)}(t) = 0; y(0) = 1", "two readings"),
        (r"y = 1 - \int_0^t y(s) (ds)^{1/2}", "not a plain factor"),
        (r"y = \sqrt[3]{-8}", "two readings"),
        ("D[0.5](t*(y-1)) = 1; y(0) = 1", "must be invertible"),
    ],
)
def test_refused(text, cause):
    with pytest.raises(abeltau.InputError, match=cause):
        abeltau.solve(abeltau.Problem(text, parameters={"alpha": 0.5}), digits=12)


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "--digits", "5"],
        ["canonical", "--up-to", "1"],
        ["study", "--degrees", "2,3"],
        ["sweep", "--vary", "c=1,2", "--digits", "5"],
    ],
)
def test_every_command_takes_the_variable(command):
    text = "y(x) = c - int(y(t), t)" if "sweep" in command else "y(x) = 1 - int(y(t), t)"
    result = run(command[0], text, *command[1:], "--variable", "x", "--json")
    assert result.code == 0
    assert result.json
