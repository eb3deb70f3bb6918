"""Logarithmic kernels in many spellings, with forcings that were integrated by hand.

A manufactured forcing would not do: it goes through the same kernel, so a fault there would cancel.
"""

from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from flint import arb
from support import assert_encloses, truth, verdict

import abeltau
from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.evaluation import Program
from abeltau.algebra.expression import IMAGINARY_UNIT
from abeltau.balls.precision import working_precision
from abeltau.errors import BrokenInvariant
from abeltau.form.invariants import require_well_formed
from abeltau.reduction.second_kind import normal_form

slow = pytest.mark.slow
OF_ONE = "(t log(t) - t)"  # The integral of log(t − s), and below of s·log(t − s).
OF_S = "t^2 (log(t)/2 - 3/4)"


@pytest.mark.parametrize(
    ("text", "interval", "formula"),
    [
        (f"y = t - {OF_S} + int(ln(t-s) y)", (0, 3), "t"),
        (f"y = t - {OF_ONE} + int(log(abs(s-t)) cos(y - s))", (0, 2), "t"),
        ("y = 1 - i*((t-1) log(t-1) - t + 1) + i int(log(t-s) y)", (1, 2), "1"),
        ("y = 1 + (2-t)(1 - log(2-t)) + int(log(s-t) y, s, t, 2)", (0, 2), "1"),
        (f"y' = 1 - {OF_S} + int(log(t-s) y); y(0) = 0", (0, 2), "t"),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                ("y = 1 - t (log(t)^2 - 2log(t) + 2) + int(log(t-s)^2 y)", (0, 2), "1"),
                (
                    "y = 1 + t^(1/pi)(1 - log(t)/pi) + int(log(t-s)(t-s)^(1/pi-1) y)/pi^2",
                    (0, 1),
                    "1",
                ),
                ("y = 1/sqrt(t) - 2sqrt(t)(log(4t) - 2) + int(log(t-s) y)", (0, 2), "t**-0.5"),
                ("y = 1 - t (log(2t) - 1)/2 + int(log(t-s) y, s, 0, t/2)", (0, 2), "1"),
                (f"y = t - {OF_S}/2 + int(log(t-s) y(s/2))", (0, 2), "t"),
                (f"y + y^3 = t + t^3 - {OF_S} + int(log(t-s) y)", (0, 2), "t"),
                ("y = 1 - 2t (log(2t) - 1) + int(log(t^2-s^2) y)", (0, 1), "1"),
                (f"y = t - {OF_S} + int(log(s) y(t-s))", (0, 1), "t"),
                ("y = int(log(t-s)/sqrt(s (t-s)))", (0, 1), "pi*log(t/4)"),
                (f"y'' = int(log(t-s) y) - {OF_S}; y(0) = 0; y(1) = 1", (0, 1), "t"),
                (f"y = t/2 - {OF_S} + int(log(t-s) y) + int(t y, s, 0, 1)", (0, 1), "t"),
                (
                    f"y' = int(log(t-s) y(s-1)) + {OF_ONE} - {OF_S} + 1; y(t) = t for t <= 0",
                    (0, 2),
                    "t",
                ),
                (f"y = 1 + heaviside(t - 1/2)*(int(log(t-s) y) - {OF_ONE})", (0, 1), "1"),
                (f"D^0.5 y = 2sqrt(t/pi) + int(log(t-s) abs(y)) - {OF_S}; y(0) = 0", (0, 1), "t"),
            ]
        ),
    ],
)
def test_a_known_solution_is_enclosed_and_judged(text, interval, formula):
    solution = abeltau.solve(text, interval=interval, digits=5)
    for share in (Fraction(1, 7), Fraction(9, 10)):
        t = str(interval[0] + share * (interval[1] - interval[0]))
        assert_encloses(solution["y"](t), truth(formula, t), "3e-5", trusted=15)
    found = verdict(solution)
    assert found.judged and found.disagreement is None


@pytest.mark.parametrize(
    ("kernel", "left"),
    [
        ("log(2*(t-s))*log((t-s)/3)", 0),
        ("log((t-s)**2) - 3*log(sqrt(t-s)) + log(1/(t-s))", 0),
        ("log(s-t)", 0),
        ("log(sin(t-s))**2", 0),
        ("log(1 - cos(t-s))", 0),
        ("log(t**2-s**2)", 1),
        ("log(t*s*(t**3-s**3))", 0),
        ("log(1-s/t)", 0),
        ("log(t/s) + log(2*t - s)**2", 0),
        ("log(exp(t)-exp(s))", 0),
        ("log(log(t/s))", 1),
        ("(t + log(t-s))**2*cos(t*s)/sqrt(t-s)", 0),
        ("log(t-s) - log(sinh(t-s))", 0),
    ],
)
def test_the_terms_add_up_to_the_kernel_as_typed(kernel, left):
    form = normal_form(abeltau.Problem(f"y = 1 + int(({kernel})*y)", (left, left + 2)))
    for t, s in ((0.875, 0.25), (0.5, 0.125)):
        typed = eval(kernel, {**vars(mpmath), "t": left + 2 * t, "s": left + 2 * s})
        assert abs(sum(_kernel_of(term, t, s) for term in form.terms) - 2 * typed) < 1e-12


def _kernel_of(term, t, s):
    def value(regular, *roots):
        with working_precision(80):
            return complex(Program(regular, [Z, V])(*(arb(float(x)) for x in [*roots, 1][:2])))

    total = (t - s) ** float(term.kernel.order - 1)
    for factor, x in ((term.outer, t), (term.inner, s)):
        total *= x ** float(factor.power) * value(factor.regular, x ** (1 / factor.lattice))
    for part in term.kernel.parts:
        bases = [t - s] if part.of_gap else [t, s / t]
        total *= value(
            part.regular, *(x ** (1 / n) for x, n in zip(bases, part.lattices, strict=True))
        )
    return total


def test_the_time_scale_stays_inside_one_logarithm():
    """As log 5 + log(T − S), the two terms would lose what cancels between them."""
    [term] = normal_form(abeltau.Problem("y = 1 + int(log(t-s)^3 y)", (0, 5))).terms
    assert term.kernel.logarithms == 3


@slow
def test_twenty_digits_and_a_saved_file(tmp_path):
    """The value is that of the inverse Laplace transform of 1/(p + γ + log p)."""
    abeltau.solve("y = 1 + int(log(t-s)*y(s))", interval=(0, 5), digits=20).save(
        tmp_path / "y.json"
    )
    value = abeltau.verify(tmp_path / "y.json")["y"](5)
    with mpmath.workdps(40):
        assert_encloses(value, mpmath.mpf("1.8931097431081532123778746666258"), "1e-20", trusted=28)


@pytest.mark.parametrize("typed", ["log(1.01(t-s))", "log(t-s)^3", "log(t-s)*(t-s)^0.01"])
def test_the_substitution_check_sees_another_logarithm(typed):
    solution = abeltau.solve("y = 1 + int(log(t-s) y)", digits=5)
    assert verdict(solution, problem=abeltau.Problem(f"y = 1 + int({typed}*y)")).disagreement


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("int(log(t-s) y) = t", "logarithmic kernel.*first kind"),
        ("y = int(log(sin(t-s)) y'); y(0) = 0", "logarithmic kernel.*first kind"),
        ("y = 1 + int(log(t-s) y/(t-s))", "not positive"),
        ("y = 1 + int(log(t-s) y)/t", "too singular"),
        ("y = 1 + int(log(t-s)^21 y)", "limit of 20"),
        ("y = 1 + int(log(t-s) y/(1 + log(t-s)^2))", "whole powers of log"),
        ("y = 1 + int(sqrt(-log((t-s)/2)) y)", "whole powers of log"),
        ("y = 1 + int(log(sin(4(t-s))) y)", r"t - s = 0\.785"),
        ("y = 1 + int(log((t-s)(t + s - 1)) y)", "branch cut"),
        ("y' = int(log(t-s)/sqrt(s (t-s)))/t; y(0) = 0", "not integrable"),
    ],
)
def test_what_is_refused(text, words):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.solve(text, digits=3)


def test_one_piece_is_refused():
    with pytest.raises(abeltau.InputError, match=r"logarithmic kernel.*--degree"):
        abeltau.solve("y = 1 + int(log(t-s) y)", degree=5)


@pytest.mark.parametrize(
    "changes", [{"order": Fraction(1)}, {"log_power": 0}, {"log_shift": IMAGINARY_UNIT}]
)
def test_a_malformed_logarithm_is_a_fault(changes):
    form = normal_form(abeltau.Problem("y = i + int(log(t-s) y)"))
    [term] = form.terms
    broken = replace(term, kernel=replace(term.kernel, **changes))
    with pytest.raises(BrokenInvariant, match="logarithm"):
        require_well_formed(replace(form, terms=(broken,)))
