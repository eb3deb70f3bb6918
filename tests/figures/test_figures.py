"""Figures show the right numbers, at any scale."""

import math
import sys
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pytest

import abeltau
from abeltau import report
from abeltau.figures.solutions import solution_figure

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def curves(figure):
    return {line.get_label(): line.get_data() for line in figure.axes[0].get_lines()}


@pytest.mark.parametrize(
    ("ending", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_each_format_is_written_and_a_name_is_not_mathtext(tmp_path, ending, start):
    problem = abeltau.Problem("y = 1 + int(y(s))", name="$\\nothing{$ --> <b> \x00 中")
    path = tmp_path / f"figure.{ending}"
    report.save_solution_figure(abeltau.solve(problem, 5), path)
    assert path.read_bytes().startswith(start)
    assert (
        "matplotlib.pyplot" not in sys.modules or not sys.modules["matplotlib.pyplot"].get_fignums()
    )
    if ending == "svg":
        assert ElementTree.parse(path).getroot().tag.endswith("svg")


def test_an_unknown_format_or_panel_is_refused(tmp_path):
    study = abeltau.study("y = t", [2])
    with pytest.raises(abeltau.InputError, match=r"\.png"):
        report.save_study_figure(study, tmp_path / "figure.bmp")
    with pytest.raises(abeltau.InputError, match="panel"):
        report.save_study_figure(study, tmp_path / "figure.png", "errors")
    assert not list(tmp_path.iterdir())


def test_a_complex_solution_on_another_interval():
    drawn = curves(
        solution_figure(abeltau.solve(abeltau.Problem("y' = i y; y(2) = 1", (2, 5)), 12))
    )
    t = drawn["Re y"][0]
    assert (t[0], t[-1]) == (2, 5)
    assert np.allclose(drawn["Re y"][1] + 1j * drawn["Im y"][1], np.exp(1j * (t - 2)))


def test_an_unbounded_solution_is_drawn_itself_and_clipped():
    figure = solution_figure(abeltau.solve(abeltau.Problem("int(y(s)/sqrt(t-s)) = pi", (0, 4)), 12))
    t, y = curves(figure)["y"]
    assert np.allclose(y, t**-0.5) and figure.axes[0].get_ylim()[1] < 10 < y.max()


@pytest.mark.parametrize("exponent", [-1000, 1000])
def test_a_solution_beyond_floats_is_scaled(exponent):
    figure = solution_figure(abeltau.solve(f"y = 1e{exponent} + int(y(s))", 8))
    t, y = curves(figure)["y"]
    assert figure.axes[0].get_ylabel() == f"solution / 1e{exponent}"
    assert np.allclose(y, np.exp(t))


def test_an_uncertified_solution_says_so():
    figure = solution_figure(abeltau.solve("y = 1 + int(y(s))", 5, certify=False))
    assert "NOT CERTIFIED" in figure.axes[0].get_title()


def test_errors_are_drawn_correctly_below_1e_minus_1000():
    study = abeltau.study("y = 1 + int(y(s))", "100,250,400")
    own = [row["unknowns"]["y"] for row in study.rows]
    errors, taus = (
        [float(Decimal(o[key]).log10()) for o in own] for key in ("error_bound", "tau_max")
    )
    assert errors[-1] < -1000

    figure = study.plot("convergence")
    assert curves(figure)["error of y"][1] == pytest.approx(errors)
    assert curves(figure)["max |τ| of y"][1] == pytest.approx(taus)
    assert "$10^{-1000}$" in [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ratios = curves(study.plot("ratio"))["y"][1]
    assert ratios == pytest.approx(np.subtract(errors, taus), abs=0.01)
    peaks = [np.nanmax(y) for _, y in curves(study.plot("error")).values()]
    assert peaks == pytest.approx(errors, abs=math.log10(1.1))


def test_an_exact_study_of_many_unknowns_says_what_it_leaves_out():
    study = abeltau.study("; ".join(f"y{k} = {k} t" for k in range(1, 9)), [2])
    figure = study.plot("convergence")
    assert "first 6 of 8" in figure.get_supxlabel()
    assert "zero" in figure.axes[0].texts[0].get_text()
