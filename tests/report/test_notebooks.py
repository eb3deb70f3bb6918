"""What a notebook shows of problems, values and figures."""

import io
from fractions import Fraction
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

import abeltau
from abeltau.figures.sampling import sample
from abeltau.language.writing.markup import Latex, MathML
from abeltau.problem.typeset import typeset_lines
from abeltau.report import as_text

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

CIRCLE = "x' = -w y; y' = w x; x(0) = 1; y(0) = 0"


def test_solve_and_study_take_an_interval_and_parameters():
    solution = abeltau.solve("y' = c y; y(0) = 1", 12, interval=(0, "c"), parameters={"c": 2})
    assert abs(solution["y"](2) - arb(4).exp()) < 1e-11
    again = abeltau.solve(solution.problem, 12, parameters={"c": 3})
    assert abs(again["y"](3) - arb(9).exp()) < 1e-10
    study = abeltau.study("y = c t", [2], interval=(1, 2), parameters={"c": 3})
    assert (study.problem.interval, study.problem.parameters) == (("1", "2"), {"c": "3"})
    with pytest.raises(abeltau.InputError, match="does not use"):
        abeltau.solve("y = t", parameters={"c": 2})


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        (
            "y1 = 1 - int(y1/sqrt(t-s))",
            r"y_{1}=1-\int _{0}^{t}\frac{y_{1}(s)}{\sqrt{t-s}}\,\mathrm{d}s",
        ),
        ("y = int(int(y(u), u))", r"y=\int _{0}^{t}\int _{0}^{s}y(u)\,\mathrm{d}u\,\mathrm{d}s"),
        ("D[1/2](theta) = -(theta - 1)^2", r"D^{1/2}[\theta ]=-(\theta -1)^{2}"),
        ("y'' = 2*3^t - (t - y)", r"y''=2\cdot 3^{t}-(t-y)"),
        ("y = 2*(1/3) + (t^2)^3", r"y=2\cdot \frac{1}{3}+{(t^{2})}^{3}"),
        (
            "y = exp(-t)^(1/2*t) + e^(t/(2 t))",
            r"y=\mathrm{exp}(-t)^{(1/2)\,t}+\mathrm{e}^{t/(2\,t)}",
        ),
        ("v_in = gamma(t) mittag_leffler(1, 2, t)", r"v_{\mathrm{in}}=\Gamma (t)\,E_{1,2}(t)"),
        ("y = y*(t + 1) + 1e30", r"y=y\cdot (t+1)+10^{30}"),
        ("y = int(y) t", r"y=\left(\int _{0}^{t}y(s)\,\mathrm{d}s\right)\,t"),
    ],
)
def test_a_problem_is_typeset(text, latex):
    problem = abeltau.Problem(text)
    assert typeset_lines(problem, Latex())[0] == latex
    assert latex in problem._repr_latex_()
    MathTextParser("path").parse(f"${latex}$")
    for line in typeset_lines(problem, MathML()):
        assert ElementTree.fromstring(line).tag == "mrow"


def test_a_typeset_problem_has_its_interval_and_parameters_and_a_harmless_name():
    problem = abeltau.Problem("y = alpha t", (1, "pi"), {"alpha": 0.5}, name="A $\\input{b}$ <i>")
    shown = problem._repr_latex_()
    assert r"t\in [1,\pi ],\quad \alpha =0.5" in shown
    assert shown.count("$") == 2 and "\\input" not in shown and "<" not in shown


def test_every_digit_of_a_value_can_be_seen():
    solution = abeltau.solve("y + I[1/2](y) = 1", digits=40)
    y = solution["y"]
    mid, rad = as_text(y(1)).split(" +/- ")
    with mpmath.workdps(80):
        assert abs(mpmath.mpf(mid) - mpmath.e * mpmath.erfc(1)) < mpmath.mpf(rad) < 1e-40
    assert mid in solution._repr_html_()
    bound = as_text(y.error_bound, rounding="up")
    assert bound == solution.to_json()["unknowns"]["y"]["error_bound"]
    assert as_text(acb(1, -2) / 3, 2) == "(0.33 - 0.67i) +/- 0.00472"
    for arguments, options in (([0.5], {}), ([y(1), 0], {}), ([y(1)], {"rounding": "near"})):
        with pytest.raises(abeltau.InputError):
            as_text(*arguments, **options)


@given(st.integers(-(10**30), 10**30), st.integers(-200, 200), st.integers(1, 40))
def test_shortened_text_still_contains_the_ball(mantissa, exponent, digits):
    ball, unit = arb((mantissa, exponent), (1, exponent)), Fraction(2) ** exponent
    low, high = (mantissa - 1) * unit, (mantissa + 1) * unit
    mid, rad = map(Fraction, as_text(ball, digits).split(" +/- "))
    assert mid - rad <= low and high <= mid + rad
    assert rad <= 2 * unit + abs(mid) / 10 ** (digits - 1)
    assert Fraction(as_text(ball, digits, rounding="up")) >= high
    assert Fraction(as_text(ball, digits, rounding="down")) <= low


@pytest.fixture(scope="module")
def circle():
    return abeltau.solve(CIRCLE, 6, parameters={"w": 6})


def test_figures_show_themselves_and_embed_no_type_3_font(circle):
    for figure in (circle.plot(), abeltau.study("y = 1 + int(y)", [2, 4]).plot("convergence")):
        assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
        figure.savefig(data := io.BytesIO(), format="pdf")
        assert b"/Type3" not in data.getvalue() and b"/FontFile2" in data.getvalue()


def test_chosen_unknowns_go_into_the_users_axes(circle):
    figure = Figure()
    figure.add_subplot().plot([0, 1], [0, 0])
    assert circle.plot("y", axes=figure.axes[0]) is figure
    t, y = figure.axes[0].get_lines()[1].get_data()
    assert np.allclose(y, np.sin(6 * t), atol=1e-6)
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == ["y"]


def test_phase_portraits(circle):
    [axes] = circle.plot(phase=("y", "x")).axes
    y, x = axes.get_lines()[0].get_data()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "x")
    assert np.allclose(x**2 + y**2, 1) and (x[-1], y[-1]) == pytest.approx((np.cos(6), np.sin(6)))
    spiral = abeltau.solve("z' = 6 i z; z(0) = 1; h = t", 6)
    x, y, h = spiral.plot(phase="Re z, Im z, Re h").axes[0].lines[0].get_data_3d()
    assert np.allclose(x + 1j * y, np.exp(6j * h), atol=1e-5)
    for solution, phase in ((circle, "x"), (circle, "x,w"), (circle, "x,Im y"), (spiral, "z,h")):
        with pytest.raises(abeltau.InputError, match="phase"):
            solution.plot(phase=phase)


class Wave:
    """Has only the public face of an unknown, as a solution of many pieces does."""

    weight, error_bound = 0, arb(0)

    def approximation(self, t):
        return arb(1)

    def to_numpy(self, t):
        return np.cos(2 * np.pi * t) + 5 * (np.abs(t - 7.00015) < 5e-5)


def test_hundreds_of_oscillations_and_a_narrow_pulse_are_resolved():
    class Pieces(dict):
        problem, breaks = abeltau.Problem("y = 0", (0, 300)), (0, "7.0001", Fraction("7.0002"), 300)

    grid, curves = sample(Pieces(y=Wave()), ["y"])
    dense = np.linspace(8, 300, 200_001)
    assert (
        np.abs(np.interp(dense, grid.t, curves["y"].parts[0]) - Wave().to_numpy(dense)).max() < 0.05
    )
    assert curves["y"].parts[0].max() > 5


def test_a_sweep_names_the_end_at_which_its_values_are_taken():
    sweep = abeltau.sweep("y = c + int(y(s), s, t, 1)", {"c": "1,2"}, 5)
    [line] = sweep.plot().axes[0].get_lines()
    assert line.get_label() == "t = 0"
    assert line.get_ydata() == pytest.approx([np.e, 2 * np.e], rel=1e-4)


def test_a_result_names_the_samples_that_it_was_solved_for():
    problem = abeltau.Problem("y = u(t)", data={"u": ([0, 1], [0, 2])})
    assert "where u joins 2 samples on [0, 1]" in abeltau.solve(problem, 5)._repr_html_()
