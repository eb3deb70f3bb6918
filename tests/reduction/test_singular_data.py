"""Data with singular ends, and with branch points inside the interval."""

import math
from fractions import Fraction

import pytest
from support import verdict

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.form.coordinates import T
from abeltau.form.kernels import Abel
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.models import CellModels, modelled
from abeltau.proof.mesh.powers import CoordinatePower
from tests.support import assert_encloses, truth

HALF_OF_T_LOG_T = "t^1.5*(log(4t) - 5/3)/gamma(5/2)"
XUE_AND_BAI = "D^0.7 y = t^0.3/gamma(1.3) - 2*max(t-1, 0)^1.3/gamma(2.3); y(0) = 0"


@pytest.mark.parametrize(
    ("text", "end", "formula", "digits"),
    [
        (f"y + I[1/2](y) = t*log(t) + {HALF_OF_T_LOG_T}", 1, "t*log(t)", 15),
        ("y + I[1/2](y) = exp(-1/t)*(t^(-3/2) + t^(-1/2))", 1, "exp(-1/t)/t**1.5", 15),
        (XUE_AND_BAI, 3, "t - max(t - 1, 0)**2", 15),
        ("y + I[1/2](y) = log(t) + 2*sqrt(t/pi)*(log(4t) - 2)", 1, "log(t)", 6),
        ("y' = y*sqrt(1 - t); y(0) = 1", 1, "exp(2*(1 - (1 - t)**1.5)/3)", 10),
        ("y' = y^2*log(t); y(0) = 1", 1, "1/(1 + t - t*log(t))", 10),
        ("y' = 1/sqrt(1 - t); y(0) = 0", 1, "2 - 2*sqrt(1 - t)", 8),
        ("y + int(y) = sqrt(3 - t) + 2*(3^1.5 - (3 - t)^1.5)/3", 3, "sqrt(3 - t)", 10),
        (f"I[1/2](y) = {HALF_OF_T_LOG_T}", 1, "t*log(t)", 10),
        ("I[1/2](y) = erfc(1/(2*sqrt(t)))", 1, "exp(-1/(4*t))/sqrt(pi*t)", 10),
        ("int(y(s)/sqrt(t-s)) = sqrt(t) + (1 - t)*atanh(sqrt(t))", 1, "sqrt(1 - t)", 6),
        ("I[1/2](y) = max(t-1, 0)^0.7", 3, "gamma(1.7)/gamma(1.2)*max(t - 1, 0)**0.2", 8),
    ],
)
def test_a_known_solution_is_enclosed_up_to_its_singular_points(text, end, formula, digits):
    solution = abeltau.solve(text, interval=(0, end), digits=digits)
    for t in ("0.5", "1", end):
        assert_encloses(solution["y"](t), truth(formula, t), f"2e-{digits}", trusted=15)
    found = verdict(solution)
    assert found.judged and found.disagreement is None


@pytest.mark.parametrize(("order", "q"), [("1/3", "1/6"), ("1", "7/8"), ("3/2", "1/2")])
def test_the_last_cell_bounds_the_integral_of_a_source_that_is_infinite(order, q):
    """At T = 1 that integral is h^(α−q)/(α − q), and a constant slack gives slack·h^α/α."""
    order, q, cell = Fraction(order), Fraction(q), Cell(10, 2**10 - 1)

    def slack(power):
        source = Functions([(1 - CoordinatePower(T, Fraction(1))) ** -power])
        with working_precision(64):
            models = CellModels(source, basis_for(Resolution(8, 12, 20, 64)), cell, False)
            return float(modelled([models], 8, None, False, Abel(order)).slack[0, 0])

    needed = 2 ** (10 * q) * order / (order - q)
    assert needed <= slack(q) <= 4 * needed
    assert slack(min(order, Fraction(1))) == math.inf


def test_a_manufactured_solution_may_start_at_a_branch_point():
    problem = abeltau.Problem("y = -I[1/2](y)", exact={"y": "acos(1 - t)"}, manufacture=True)
    y = abeltau.solve(problem, digits=15)["y"]
    for t in ("0", "1e-20", "1"):
        assert_encloses(y(t), truth("acos(1 - t)", t), "1e-15", trusted=60)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = log(t)/t + int(y)", "left end that is not integrable"),
        ("y = exp(1/t) + int(y)", r"exp\(1/t\).*t = 0\."),
        ("y = log(1 - t) + int(y)", r"log\(1 - t\).*t = 1\..*End the interval"),
        ("y' = 1/(1 - t); y(0) = 0", r"pole.*t = 1\."),
        ("y = 1 + int(y/sqrt(1 - s))", r"t = 1\."),
        ("y = sqrt(1 - 1e-40 - t) + int(y)", r"t = 1\..*stay real"),
        ("y = (t - 1/2)^1.3 + int(y)", r"\(t - 1/2\)\^1\.3.*stay real"),
        ("I[1/2](y) = 1 - sqrt(1 - t)", r"sqrt\(1 - t\).*t = 1\."),
        ("I[1/2](y) = max(t - 1/2, 0)^0.3", r"t = 0\.5\."),
        ("y = 1 + int(exp(-1/(t-s))*y)", r"t - s = 0\..*A kernel"),
    ],
)
def test_what_is_unbounded_or_undefined_is_refused_with_its_place(text, words):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.solve(text)
