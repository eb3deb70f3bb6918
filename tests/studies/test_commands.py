"""`abeltau study` and `abeltau sweep`, as a user runs them."""

import csv
import os
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from cli_runner import run
from studies.fixtures import EXAMPLES

import abeltau

GROWTH = "y = 1 + int(y(s))"
RELAXATION = "D[a](y) = -c y; y(0) = 1"


def leaves(value):
    if isinstance(value, dict):
        value = list(value.values())
    return [x for item in value for x in leaves(item)] if isinstance(value, list) else [value]


def test_study_json_has_the_promised_keys_and_no_floats():
    result = run("study", EXAMPLES / "example4.toml", "--degrees", "8,11,14", "--json").json
    assert [row["degree"] for row in result["rows"]] == [8, 11, 14]
    last = result["rows"][-1]["unknowns"]["y1"]
    assert float(last["error_lower"]) <= 2.85e-10 <= float(last["error_bound"])
    assert float(last["tau_max"]) == pytest.approx(4.45e-12, rel=0.01, abs=0)
    assert float(last["perturbation_sup"]) > float(last["tau_max"])
    assert result["remark"]["verdict"] == "holds" and set(result["rates"]) == {"y1", "y2"}
    assert not any(isinstance(leaf, float) for leaf in leaves(result))
    assert os.listdir() == []


def test_a_failed_degree_gives_exit_3_and_all_the_output():
    outcome = run(
        "study", "y = 1 + 2 int(y(s))", "--degrees", "0,4", "--csv", "a.csv", "--latex", "a.tex"
    )
    assert outcome.code == 3 and "1 of 2 degrees failed" in outcome.err
    assert "0  failed: The Tau equations of degree 0" in outcome.out
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [row["certified"] for row in rows] == ["false", "true"]
    assert "not certified" in Path("a.tex").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_costs_neither_the_other_outputs_nor_the_rows():
    outcome = run("study", GROWTH, "--degrees", "4,8", "--csv", "/dev/full", "--latex", "a.tex")
    assert outcome.code == 2 and "--resume" in outcome.err and "Verdict" in outcome.out
    assert Path("a.tex").exists()


def test_a_contradiction_is_shown_with_and_without_json():
    Path("p.toml").write_text(
        f'name = "a\\u001b[2Jb"\nequations = "{GROWTH}"\n[exact]\ny = "1 + t"'
    )
    shown = run("study", "p.toml", "--degrees", "8").out
    assert "CONTRADICTION" in shown and "at least 0.718" in shown and "\x1b" not in shown
    assert "CONTRADICTION" in run("study", "p.toml", "--degrees", "8", "--json").err


def test_a_sweep_encloses_the_true_values_in_grid_order():
    outcome = run(
        *("sweep", RELAXATION, "--vary", "a=1/2,1", "--vary", "c=-1,beta(1,2)"),
        *("--digits", 20, "--at", "1/4", "--at", 1, "--json", "--csv", "a.csv"),
    )
    lines = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    values = [v for row in outcome.json["rows"] for v in row["unknowns"]["y"]["values"]]
    assert [line["mid"] for line in lines] == [value["mid"] for value in values]
    with mpmath.workdps(50):
        points = [(c, mpmath.mpf(t)) for c in (-1, 0.5) for t in (0.25, 1)]
        true = [mpmath.exp(c * c * t) * mpmath.erfc(c * mpmath.sqrt(t)) for c, t in points]
        true += [mpmath.exp(-c * t) for c, t in points]
        for value, expected in zip(values, true, strict=True):
            assert abs(mpmath.mpf(value["mid"]) - expected) <= mpmath.mpf(value["rad"]) <= 1e-20


def test_a_failing_point_does_not_stop_the_sweep():
    outcome = run(
        "sweep", RELAXATION, "--set", "c=1", "--vary", "a=-pi,1/2,1/0", "--at", 1, "--json"
    )
    assert outcome.code == 3
    assert [row["certified"] for row in outcome.json["rows"]] == [False, True, False]
    assert "positive" in outcome.json["rows"][0]["reason"]


def test_a_sweep_takes_python_numbers_and_a_moving_interval():
    problem = abeltau.Problem(GROWTH, (0, "T"), {"T": 1})
    sweep = abeltau.sweep(problem, {"T": [0.1, Fraction(3, 2), 2]}, 10, at=["T", 1.5])
    assert [row["certified"] for row in sweep.rows] == [False, True, True]
    assert sweep.rows[2]["unknowns"]["y"]["values"][0]["mid"].startswith("7.389056")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--degrees", "4:x"], "FIRST:LAST:STEP"),
        (["--degrees", "4", "--plot", "a.bmp"], ".png"),
        (["--degrees", "4", "--panel", "ratio"], "--plot"),
        (["--degrees", "4", "--csv", "a", "--latex", "a"], "also the file"),
        (["--degrees", "4", "--report", "missing/a.html"], "folder"),
        (["--degrees", "4", "--jobs", "0"], "--jobs"),
        (["--degrees", "4", "--jobs", "2", "--scheduler", ""], "Give one"),
        (["--degrees", "20000"], "limit"),
    ],
)
def test_bad_studies_are_refused_and_leave_no_file(arguments, words):
    outcome = run("study", GROWTH, *arguments)
    assert (outcome.code, outcome.out) == (2, "") and words in outcome.err
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "a"], "NAME=VALUE"),
        (["--vary", "a=1/2,,1"], "empty"),
        (["--vary", "a=1/2,1/2"], "twice"),
        (["--vary", "a=1", "--vary", "a=1/2"], "twice"),
        (["--vary", "a=1", "--vary", "c=2"], "both"),
        (["--vary", "a=1", "--vary", "b=2"], "does not use"),
        (["--vary", "a=1", "--at", "2"], "outside"),
        (["--vary", "a=1", "--digits", "0"], "digits"),
        (["--vary", "a=1", "--time-limit", "0"], "time limit"),
        (["--vary", "a=-pi,-e"], "positive"),
    ],
)
def test_bad_sweeps_are_refused_and_leave_no_file(arguments, words):
    outcome = run("sweep", RELAXATION, "--set", "c=1", *arguments)
    assert (outcome.code, outcome.out) == (2, "") and words in outcome.err
    assert os.listdir() == []


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(abeltau.InputError, match="limit"):
        abeltau.sweep(RELAXATION, {"a": range(1, 1000), "c": range(10**12)})


def test_a_range_without_a_step_is_explained():
    assert "FIRST:LAST:STEP" in run("sweep", "y = a", "--vary", "a=0.1:0.9").err


def test_a_reason_in_csv_does_not_quote_the_equation(tmp_path):
    path = tmp_path / "rows.csv"
    options = ["--digits", 3, "--csv", path, "--journal", tmp_path / "journal"]
    assert run("sweep", "y = 1 - I[a](y)", "--vary", "a=1,-1", *options).code == 3
    reason = list(csv.DictReader(path.read_text().splitlines()))[-1]["reason"]
    assert "order" in reason and "^" not in reason
