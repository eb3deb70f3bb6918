"""Riemann–Liouville, tempered, Caputo–Fabrizio and Atangana–Baleanu derivatives."""

import json
import re
from fractions import Fraction
from functools import cache

import pytest
from flint import acb, arb
from support import assert_encloses, mp, truth

import abeltau
from abeltau.algebra.mittag_leffler import prabhakar
from abeltau.balls.numbers import ball
from abeltau.balls.precision import working_precision
from abeltau.errors import VerificationError
from abeltau.reduction.derivatives import nonsingular, tempered
from abeltau.reduction.lowering import starts
from abeltau.reduction.second_kind import normal_form

DIGITS = 20
SINGULAR = "1/sqrt(pi*t) - exp(t)*erfc(sqrt(t))"
RELAXED = "exp(t)*erfc(sqrt(t))"


def series(a, b):
    """Return t^(b−1)·E_(a,b)(−t^a)."""
    return f"fsum((-1)**k*t**(mpf({a})*k + {b} - 1)*rgamma(mpf({a})*k + {b}) for k in range(400))"


SOLVED = [
    ("RL[1/2](y) = -y; I[1/2](y)(0) = 1", 1, SINGULAR),
    (r"{}^{RL}_0D_t^{1/2} y(t) + y(t) = 0; (I^{1/2} y)(0) = 1", 3, SINGULAR),
    (r"{}_0D_t^{1/2} y(t) = -y(t); {}_0D_t^{-1/2} y(0) = 1", 3, SINGULAR),
    (r"D_{0+}^{3/2} y = -y; I_{0+}^{1/2} y(0^+) = 0; D_{0+}^{3/2-1} y(0) = 1", 3, series(1.5, 1.5)),
    ("RL[3/2](y) = -y; y(0) = 0; RL[1/2](y)(0) = 1", 3, series(1.5, 1.5)),
    ("RL[3/2](y) = -y; I[1/2](y)(0) = 1; RL[1/2](y)(0) = 0", 3, series(1.5, 0.5)),
    ("RL[3/4](y) + RL[1/4](y) = 0; I[1/4](y)(0) = 1", 2, series(0.5, 0.75)),
    ("RL[3/2](y) + y' = 0; y(0) = 0; RL[1/2](y)(0) = 1", 2, series(0.5, 1.5)),
    ("RL[1/2](y - 1) = -y; y(0) = 1", 2, RELAXED),
    ("y'[t] == -FractionalD[y[t], {t, 1/2}]; y[0] == 1", 2, RELAXED),
    ("y = RL[1/2](exp(t))", 2, "1/sqrt(pi*t) + exp(t)*erf(sqrt(t))"),
    ("RL[1](y) = -y; I[0](y)(0) = 1", 2, "exp(-t)"),
    ("exp(-t)*D[1/2](exp(t)*y) = -y; y(0) = 1", 1, "erfc(sqrt(t))"),
    ("e^{-t} {}^C D^{3/2}[e^t y] = -y; y(0) = 1; y'(0) = -1", 2, f"exp(-t)*{series(1.5, 1)}"),
    ("y' + y + exp(-t)*D[1/2](exp(t)*y) = 0; y(0) = 1", 2, "exp(-t)"),
    ("exp(-t)*RL[1/2](2 exp(t)*y) = -2y; I[1/2](y)(0) = 1", 2, f"exp(-t)*({SINGULAR})"),
    ("((1 + t) y')' = 0; y(0) = 0; y'(0) = 1", 2, "log(1 + t)"),
    ("ABC[3/4](y) = t^2; y(0) = 0", 1, "t**2/4 + 1.5*t**2.75/gamma(3.75)"),
    (
        r"{}^{ABC}_0D_t^{1/2} y = pi (2 + t - y) + 2t mittag_leffler(1/2, 2, -sqrt(t)); y(0) = 2",
        2,
        "2 + t",
    ),
    (r"{}^{CF}D^{1/2} y = 2(1 - exp(-t)) + t^2 - y^2; y(0) = 0", 2, "t"),
    ("y' + CF[1/2](y) = 3 - 2 exp(-t); y(0) = 1", 2, "1 + t"),
    ("CF[1/2](y) + CF[2/3](y) = 7/2 - 2 exp(-t) - 3 exp(-2t)/2; y(0) = 0", 2, "t"),
    ("CF[1/2](y) = 2y - 2 + t^2; y(0) = 1", 2, "1 - t - t**2/2"),
    ("CF[1](y) = -y; y(0) = 1", 2, "exp(-t)"),
    ("exp(-t)*D[1/2](exp(t)*y) = -y; y(0) = 1", 50, "erfc(sqrt(t))"),
]


@pytest.mark.parametrize(("text", "end", "value"), SOLVED)
def test_the_saved_solution_holds_the_true_value(text, end, value, tmp_path):
    abeltau.solve(abeltau.Problem(text, (0, end)), digits=DIGITS).save(path := tmp_path / "y.json")
    assert_encloses(abeltau.verify(path)["y"](end), truth(value, end), f"1e-{DIGITS - 1}", 60)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("RL[3/2](y) = -y", "1/sqrt(t) + 2 sqrt(t) + t^2"),
        ("y' + RL[1/2](y) = 0", "exp(t)"),
        ("exp(-t) D[3/2](exp(t) y) = y^2", "cos(t)"),
        ("ABC[1/2](y) = -y", "1 + sqrt(t)"),
    ],
)
def test_a_manufactured_solution_is_found(text, exact):
    problem = abeltau.Problem(text, (0, "1/2"), exact={"y": exact}, manufacture=True)
    value = truth(exact.replace("2 ", "2*").replace("^", "**"), "0.25")
    assert_encloses(abeltau.solve(problem, digits=12)["y"]("0.25"), value, "1e-11")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("RL[1/2](y) = -y", r"needs I\[1/2\]\(y\)\(0\)"),
        ("RL[1/2](y) = -y; y(0) = 1", r"too singular.*Caputo's D\[a\]\(y\) may be meant"),
        ("RL[1/2](y) = -y; I[1/3](y)(0) = 1", "does not suit the order 1/2"),
        ("RL[1/2](y) = -y; I[1/2](y)(0) = 1; y(0) = 0", "surplus"),
        ("RL[3/2](y) = -y; y(0) = 1; RL[1/2](y)(0) = 1", "does not suit"),
        ("RL[3/2](y) = t^(-7/4); y(0) = 0; RL[1/2](y)(0) = 1", "not integrable"),
        ("RL[3/2](y) = y'; I[1/2](y)(0) = 1; RL[1/2](y)(0) = 1", "not integrable"),
        ("RL[1/2](y) + D[1/4](y) = -y; I[1/2](y)(0) = 1", "only RL and whole derivatives"),
        ("RL[1/2](RL[1/4](y)) = -y; I[1/4](y)(0) = 1", "can only act on an unknown"),
        ("RL[1/2](y^2) = -y; y(0) = 0", "another unknown"),
        ("y = RL[1/2](1/t)", "integrable"),
        ("D[1/2](y) = -y; I[1/2](y)(0) = 1", r"like y\(0\) = 1"),
        (r"D_{0+}^{1/2} y = -y; y(0) = 1", "two readings"),
        ("D[1/2](t y) = 1; y(0) = 0", "must be invertible"),
        ("D[1/2]((t - 1/2) y) = 1; y(0) = 0", r"t = 0\.5"),
        ("D[1/2](y/sqrt(t)) = 1; y(0) = 0", "infinite at the left end"),
        ("D[1/2]((1 + (t < 1/2)) y) = 1; y(0) = 0", "must not jump"),
        ("D[3/2](exp(sqrt(t)) y) = 1; y(0) = 1; y'(0) = 0", "finite at the left end"),
        ("D[1/2](exp(t) y) + D[1/4](y) = 1; y(0) = 0", "same known factor"),
        (
            "ABC[3/4](y) = -y; y(0) = 1",
            r"no solution.*y0 \+ \(1 - 3/4\)\*\(-y\) \+ \(3/4\)\*I\[3/4\]",
        ),
        ("CF[0.8](x) = -x y; CF[0.8](y) = x y; x(0) = y(0) = 1", r"no solution.*0\.8\*I\[1\]"),
        ("(1 + t) CF[1/2](y) = 1; y(0) = 0", "starts at another value"),
        ("CF[1/2](y) = 2y - 2 + t; y(0) = 1", "starts at another value"),
        ("CF[1/2](y) = 1/sqrt(t); y(0) = 0", "not proved to start"),
        ("CF[1/2](y) = sin(1/t); y(0) = 0", "not proved to start"),
        ("CF[1/2](y) = heaviside(t - 1/4); y(0) = 0", "must not jump"),
        ("CF[1/2](y) = t", r"initial condition y\(0\)"),
        ("CF[3/2](y) = t; y(0) = y'(0) = 0", "at most 1"),
        ("ABC[1/2](y) = (t > 1/4) - y^2; y(0) = 0", "jump"),
    ],
)
def test_a_broken_hypothesis_is_refused(text, words):
    with pytest.raises(abeltau.InputError, match=re.compile(words, re.DOTALL)):
        normal_form(abeltau.Problem(text))


def test_a_file_with_another_condition_is_rejected(tmp_path):
    abeltau.solve(SOLVED[0][0], digits=10).save(path := tmp_path / "y.json")
    document = json.loads(path.read_text())
    assert document["problem"]["equations"] == ["RL[1/2](y) = -y", "I[1/2](y)(0) = 1"]
    document["problem"]["equations"][1] = "I[1/2](y)(0) = 1.000001"
    path.write_text(json.dumps(document))
    with pytest.raises(VerificationError):
        abeltau.verify(path)


def test_a_parameter_shadows_the_operators_name():
    problem = abeltau.Problem(r"{}^{CF}D^{1/2} y = CF[2 + t] t; y(0) = 0", parameters={"CF": 3})
    assert problem.equations[0] == "Cf[1/2](y) = CF*(2 + t)*t"
    assert abeltau.Problem.from_dict(problem.to_dict()) == problem


def _doubled(function):
    return lambda *arguments, **options: 2 * function(*arguments, **options)


@pytest.mark.parametrize(
    ("text", "owner", "name", "fault"),
    [
        (SOLVED[0][0], starts, "normalised_power", _doubled),
        (SOLVED[4][0], starts, "normalised_power", _doubled),
        (SOLVED[13][0], tempered, "limit_at_start", _doubled),
        (SOLVED[17][0], nonsingular.Memory, "inverse_order", lambda _: Fraction(1)),
        (SOLVED[20][0], nonsingular.Memory, "integrand", _doubled),
    ],
)
def test_the_substitution_check_sees_a_wrong_reduction(monkeypatch, text, owner, name, fault):
    monkeypatch.setattr(owner, name, fault(getattr(owner, name)))
    with pytest.raises(abeltau.CertificationError, match="fault in abeltau"):
        abeltau.solve(text, digits=8)


@cache
def _reciprocal_gammas(b):
    return [mp.rgamma(mp.mpf(2) * k / 3 + truth(b)) for k in range(700)]


@pytest.mark.parametrize("z", ["-7", "3/2", "2 - 3j"])
@pytest.mark.parametrize("c", ["-3", "-5/2", "0", "3/10", "40"])
@pytest.mark.parametrize("b", ["-1", "1/2"])
def test_prabhakars_function(b, c, z):
    a, point = Fraction(2, 3), truth(z)
    top, factor, value = truth(f"mpf(1)*{c}"), mp.one, mp.zero
    for k, reciprocal in enumerate(_reciprocal_gammas(b)):
        value += factor * reciprocal
        factor *= (top + k) * point / (k + 1)
    with working_precision(1000):
        parameters = [ball(Fraction(x)) for x in (a, b, c)]
    with working_precision(120):
        result = prabhakar(*parameters, acb(complex(point)))
    assert_encloses(result, value, arb(float(max(abs(value), 1))) * 1e-20, trusted=60)
