"""`compare` measures another solver against an independent truth."""

import math
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from cli_runner import run

import abeltau

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

DECAY = "y' = -y; y(0) = 1"
CIRCLE = "x' = -y; y' = x; x(0) = 1; y(0) = 0"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def trapezoid(steps, length=2):
    h = length / steps
    return np.cumsum([0, *[h] * steps]), ((1 - h / 2) / (1 + h / 2)) ** np.arange(steps + 1)


def saved(name, *columns, header=""):
    np.savetxt(name, np.transpose(columns), delimiter=",", header=header, comments="")
    return name


def test_the_command_encloses_the_true_errors_and_finds_the_order():
    files = [saved(f"{steps}.csv", *trapezoid(steps)) for steps in (10, 20, 60)]
    outcome = run("compare", DECAY, *files, "--interval", 0, 2, "--json", "--plot", "errors.png")
    assert outcome.code == 0 and Path("errors.png").read_bytes().startswith(b"\x89PNG")
    for file, steps in zip(outcome.json["files"], (10, 20, 60), strict=True):
        t, y = trapezoid(steps)
        errors, own = np.abs(y - np.exp(-t)), file["unknowns"]["y"]
        low, high = float(own["error_lower"]), float(own["error_bound"])
        assert (file["name"], file["points"]) == (f"{steps}.csv", steps + 1)
        assert low <= errors.max() <= high <= 1.02 * low
        assert float(own["end_error_lower"]) <= errors[-1] <= float(own["end_error_bound"])
        assert float(own["at"]) == pytest.approx(1)
    assert outcome.json["orders"] == outcome.json["end_orders"] == {"y": ["2.00", "2.00"]}
    assert " 2.00 " in run("compare", DECAY, *files, "--interval", 0, 2).out


@pytest.mark.parametrize(("size", "error"), [("1", "3e-70"), ("1e-90", "3e-110"), ("1e60", "3e50")])
def test_enough_digits_are_chosen(size, error):
    with mpmath.workdps(100):
        values = [mpmath.mpf(size) * mpmath.exp(-mpmath.mpf(k) / 4) for k in range(5)]
        values[2] += mpmath.mpf(error)
    found = abeltau.compare(f"y' = -y; y(0) = {size}", np.linspace(0, 1, 5), values)["y"]
    assert found.at == "0.5"
    assert 0.998 * float(error) < found.error_lower <= found.error_bound < 1.002 * float(error)


def test_a_saved_solution_with_too_few_digits_is_solved_again():
    abeltau.solve(DECAY, degree=3).save("y")
    t = np.linspace(0, 1, 9)
    outcome = run("compare", "y", saved("a.csv", t, np.exp(-t) + 1e-12), "--json")
    own = outcome.json["files"][0]["unknowns"]["y"]
    assert 0.99e-12 < float(own["error_lower"]) <= float(own["error_bound"]) < 1.02e-12
    assert "solved again" in outcome.err
    assert run("compare", "y", "a.csv", "--set", "c=1").code == 2
    enough = abeltau.solve(DECAY, 30)
    assert abeltau.compare(enough, t, np.exp(-t)).solution is enough


def test_exact_values_end_the_search_and_have_no_order():
    result = abeltau.compare("y = 1/3 + t - 1/3", [[0, 1], [0, 0.5, 1]], [[0, 1], [0, "1/2", 1]])
    assert result["y"].error_lower == 0 and result["y"].error_bound < 1e-20
    assert result.to_json()["orders"] == {"y": [None]} and "An order needs" in result._repr_html_()
    assert "too small" in result.plot().axes[1].texts[0].get_text()


def test_arrays_of_any_layout_and_columns_by_name():
    solution, t = abeltau.solve(CIRCLE, 12), np.linspace(0, 1, 5)
    x, y = np.cos(t) + 1e-3, np.sin(t) + 1e-5
    results = [abeltau.compare(solution, t, v) for v in ([x, y], np.c_[x, y], {"y": y, "x": x})]
    results.append(abeltau.compare(solution, saved("a.csv", y, t, x, header="y,time,x")))
    results.append(abeltau.compare(solution, saved("b.csv", t[::-1], x[::-1], y[::-1])))
    for result in results:
        assert [float(result[n].error_bound) for n in "xy"] == pytest.approx([1e-3, 1e-5], 1e-3)
    drawn = results[0].plot().axes
    assert drawn[0].lines[1].get_ydata() == pytest.approx(x)
    assert drawn[3].lines[0].get_ydata() == pytest.approx([-5] * 5)
    for times, values, words in (
        (t, x, "cannot tell"),
        (t[:2], [x[:2], y[:2]], "cannot tell"),
        (t, {"z": x}, "keys"),
        (t, {"x": x[1:]}, "4 values, for 5"),
        (t, {"x": x * np.nan}, "index 0, x"),
        (t + 1e-9, {"x": x}, "index 4: the time 1.000000001 is outside"),
        ([], [], "expected a list"),
        (t, None, "give times and values"),
    ):
        with pytest.raises(abeltau.InputError, match=words):
            abeltau.compare(solution, times, values)


def test_complex_values():
    solution, t = abeltau.solve("z' = i z; z(0) = 1", 12), np.linspace(0, 1, 4)
    z = np.exp(1j * t) + 3e-4 + 4e-4j
    files = [saved("a.csv", t, z.real, z.imag), saved("b.csv", t, z)]
    for result in (abeltau.compare(solution, t, z), *(abeltau.compare(solution, f) for f in files)):
        assert float(result["z"].error_bound) == pytest.approx(5e-4, 1e-3)


def test_a_pole_at_the_left_end_is_left_out():
    Path("a.csv").write_text("0,inf\n1/4,2\n1,1.5\n")
    outcome = run("compare", "int(y(s)/sqrt(t-s)) = pi", "a.csv", "--json", "--plot", "a.svg")
    own = outcome.json["files"][0]["unknowns"]["y"]
    assert Fraction(own["error_lower"]) <= Fraction(1, 2) <= Fraction(own["error_bound"]) < 0.51
    assert "unbounded at the left end" in outcome.err


def test_an_end_that_no_float_holds():
    result = abeltau.compare("y = cos(t)", [0, math.pi / 2 + 1e-15], [1, 0.5], interval=(0, "pi/2"))
    assert result["y"].at == "pi/2" and abs(result["y"].error_bound - 0.5) < 1e-6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([DECAY, "late.csv"], "late.csv, row 3: the time 2 is outside the interval [0, 1]"),
        ([DECAY, "missing.csv"], "cannot read"),
        ([DECAY], "FILE"),
        (["late.csv", "late.csv"], "problem before"),
        ([CIRCLE, "late.csv"], "Name the columns"),
        ([DECAY, "late.csv", "--plot", "late.csv"], "also the file"),
    ],
)
def test_bad_input(arguments, words):
    Path("late.csv").write_text("t,u\n0,1\n2,1\n")
    outcome = run("compare", *arguments)
    assert (outcome.code, outcome.out) == (2, "") and words in outcome.err
