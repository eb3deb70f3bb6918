"""The output leads with the answer, and gives tables and figures of it."""

import csv
import math
import os
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from cli_runner import run

import abeltau
from abeltau.studies.ranges import read_range

DECAY = "y' = -y; y(0) = 1"
CIRCLE = "x' = -y; y' = x; x(0) = 1; y(0) = 0"


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_value_at_the_right_end_comes_before_the_details():
    text = run("solve", DECAY, "--interval", 0, 2, "--digits", 8, "--out", "y.json").out
    assert 0 < text.index("y(2) = 0.13533528") < text.index("certified") < text.index("Degree")
    assert run("eval", "y.json").out.startswith("y(2) = 0.13533528")
    assert run("solve", DECAY, "--json").json["unknowns"]["y"]["values"] == []


def test_only_the_largest_tau_is_shown():
    arguments = ["solve", "y = 1 - I^0.5(y^3)", "--degree", 12]
    taus, text = run(*arguments, "--json").json["unknowns"]["y"]["tau"], run(*arguments).out
    assert len(taus) > 10 and max(map(len, text.splitlines())) < 110
    assert f"largest tau: {max(taus, key=lambda c: abs(Decimal(c)))} (of {len(taus)})" in text


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("0:1:0.25", "0,0.25,0.5,0.75,1"),
        ("0.1:0.4:0.1", "0.1,0.2,0.3,0.4"),
        ("0:1:0.4", "0,0.4,0.8,1"),
        ("1:0:-1/3", "1,2/3,1/3,0"),
        ("2:2:1", "2"),
        ("0:pi:pi/3", "0,pi/3,2*pi/3,pi"),
        ("pi:0:1 - pi", "pi,pi + (1 - pi),0"),
    ],
)
def test_ranges_are_exact_and_include_both_ends(text, points):
    assert read_range(text, "") == points.split(",")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--at", "0:0.1:1"], "The order is FIRST:LAST:STEP"),
        (["--at", "0:1:0"], "zero"),
        (["--at", "0:1"], "is not FIRST:LAST:STEP"),
        (["--at", "0:1:1e-9"], "limit"),
        (["--at", "0:2:1"], "outside"),
        (["--out", "y.CSV"], "use --csv"),
        (["--out", "y.png"], "use --plot"),
        (["--phase", "x,y"], "Give --plot"),
        (["--phase", "x,z", "--plot", "y.png"], "'z' is no unknown"),
    ],
)
def test_bad_requests_write_nothing(arguments, words):
    outcome = run("solve", CIRCLE, *arguments)
    assert (outcome.code, outcome.out, os.listdir()) == (2, "", []) and words in outcome.err


def test_a_table_holds_the_true_values():
    text = run("solve", CIRCLE, "--at", "0:1:0.1", "--csv", "a.csv", "--out", "y.json").out
    assert re.search(r"^0\.3 +0\.9553364891\S+ \+/- \S+ +0\.2955202066", text, re.MULTILINE)
    rows = table("a.csv")
    assert [Fraction(row["t"]) for row in rows] == [Fraction(k, 10) for k in range(11)]
    with mpmath.workdps(80):
        for row in rows:
            t, y, rad = (mpmath.mpf(row[key]) for key in ("t", "y", "y rad"))
            assert abs(y - mpmath.sin(t)) <= rad < 1e-29
    outcome = run("eval", "y.json", "--csv", "b.csv", "--plot", "b.svg", "--phase", "x,y")
    assert outcome.code == 0 and table("b.csv")[::10] == rows
    assert "t = 1" in Path("b.svg").read_text()


def test_tables_of_complex_unbounded_and_unproved_solutions():
    outcome = run("solve", "int(y(s)/sqrt(t-s)) = pi i", "--at", "0:1:1/3", "--csv", "a.csv")
    first = table("a.csv")[0]
    assert "leaves that point out" in outcome.err and first["exact t"] == "1/3"
    assert (float(first["t"]), float(first["Im y"])) == pytest.approx((1 / 3, math.sqrt(3)))
    run("solve", DECAY, "--no-certify", "--csv", "b.csv")
    assert {row["y rad"] for row in table("b.csv")} == {"not certified"}


def test_a_wrong_exact_solution_is_reported():
    problem = f'equations = ["{DECAY}"]\n[exact]\ny = "exp(-t) + c"\n'
    Path("p.toml").write_text(problem)
    assert "exact y agrees" in run("solve", "p.toml", "--set", "c=0").out
    assert "CONTRADICTION" in run("solve", "p.toml", "--set", "c=1e-25").out
    outcome = run("solve", "p.toml", "--set", "c=1e-25", "--json")
    assert (outcome.code, outcome.json["exact"]["y"]["status"]) == (0, "contradicted")
    assert "CONTRADICTION" in outcome.err


def test_a_sweep_takes_ranges_and_shows_the_right_end():
    arguments = ["--vary", "c=1:2:0.5", "--digits", 6, "--plot", "a.png", "--csv", "a.csv"]
    assert "y(1) = 0.22313" in run("sweep", "y' = -c y; y(0) = 1", *arguments).out
    assert [(row["c"], row["t"]) for row in table("a.csv")] == [(c, "1") for c in ("1", "1.5", "2")]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_gives_arrays_and_figures():
    problem, vary = "y' = -c y; y(0) = k/b", {"b": [0, "pi"], "c": "1:3:1"}
    sweep = abeltau.sweep(problem, vary, 8, "0:2:0.25", interval=(0, 2), parameters={"k": "pi"})
    y, t, c = (sweep.to_numpy(name) for name in "ytc")
    assert y.shape == t.shape == (2, 3, 9) and np.isnan(y[0]).all()
    assert sweep.to_numpy("b") == pytest.approx([0, math.pi])
    assert np.allclose(y[1], np.exp(-c[:, None] * t[1]))
    lines = {line.get_label(): line.get_data() for line in sweep.plot().axes[0].lines}
    assert np.allclose(lines["b = pi, c = 2"][1], np.exp(-2 * lines["b = pi, c = 2"][0]))
    [line] = abeltau.sweep("y = c t", {"c": [3, 1, 2]}, 8, interval=(0, 2)).plot().axes[0].lines
    assert np.allclose(line.get_data(), [[1, 2, 3], [2, 4, 6]])


def test_a_sweep_over_complex_and_bad_values():
    sweep = abeltau.sweep("y = c t", {"c": "i,2 + i,1/0"}, 5)
    assert np.allclose(sweep.to_numpy("c"), [1j, 2 + 1j, np.nan], equal_nan=True)
    assert np.allclose(sweep.to_numpy("y")[:, 0], sweep.to_numpy("c"), equal_nan=True)
    assert [tick.get_text() for tick in sweep.plot().axes[0].get_xticklabels()] == sweep.vary["c"]
