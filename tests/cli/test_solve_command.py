"""What `abeltau solve` prints, writes and refuses."""

import os
import re
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import mpmath
import pytest
from cli_runner import ROOT, run

import abeltau
from abeltau import CertificationError
from abeltau.search.one_piece.engine import Engine

EXAMPLE4 = ROOT / "papers_examples" / "example4.toml"
RELAXATION = "y = 1 - I^0.5 y"
FIRST_KIND = "int(y(s)/sqrt(t-s)) = 1"


def holds_root_of_half(mid, rad):
    mid, rad = Fraction(mid), Fraction(rad)
    return (mid - rad) ** 2 <= Fraction(1, 2) <= (mid + rad) ** 2


@pytest.fixture
def solver(monkeypatch):
    """Replace the solver by one that raises the given error."""

    def raising(error):
        def solve(*arguments, **options):
            raise error

        monkeypatch.setattr("abeltau.cli.solve.solve", solve)

    return raising


def test_the_main_job_shows_the_problem_the_bounds_and_the_values():
    outcome = run("solve", EXAMPLE4, "--digits", 100, "--at", "1/2")
    assert (outcome.code, outcome.err) == (0, "")
    assert "y1 = 2*sqrt(t) + pi*t/2 - int(" in outcome.out
    assert re.search(r"Degree \d+, gamma 2, \d+ bits", outcome.out)
    assert re.search(r"Tau residual \S+, data \S+, rounding \S+; stability constant", outcome.out)
    assert re.search(r"tau: -?\d", outcome.out)
    bound = re.search(r"y2: certified error at most (\S+)", outcome.out)[1]
    assert Fraction(bound) <= Fraction(1, 10**100)
    assert holds_root_of_half(*re.search(r"y2\(1/2\) = (\S+) \+/- (\S+)", outcome.out).groups())


def test_json_has_the_documented_keys():
    result = run("solve", EXAMPLE4, "--degree", 14, "--at", "1/2", "--at", 1, "--json").json
    assert (result["certified"], result["degree"], result["heights"]) == (True, 14, [1, 1])
    assert (result["basis"], result["method"], result["gamma"]) == ("legendre", "canonical", 2)
    y1, y2 = result["unknowns"].values()
    assert float(y1["error_lower"]) <= 2.855e-10 and float(y1["error_bound"]) >= 2.845e-10
    assert [value["t"] for value in y2["values"]] == ["1/2", "1"]
    assert holds_root_of_half(y2["values"][0]["mid"], y2["values"][0]["rad"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([EXAMPLE4, "--degree", 14], "y1: certified error between 2.8"),
        ([EXAMPLE4.with_name("example1.toml"), "--degree", 6], "zero to working precision"),
        ([EXAMPLE4.with_name("example3.toml"), "--digits", 3], "plus the forcing that makes y1 ="),
        ([FIRST_KIND], "the weight t^(1/2)"),
        ([FIRST_KIND, "--interval", -1, 1], "the weight (t - (-1))^(1/2)"),
        (["y = 1 - i t", "--at", 1], "i) +/- "),
        ([RELAXATION, "--basis", "chebyshev"], "chebyshev basis"),
        ([RELAXATION, "--method", "series"], "series method"),
        ([RELAXATION, "--degree", 4, "--precision", 200], " 200 bits"),
        (["y = a t", "--set", "a=-1/2", "--at=1"], "y(1) = -0.5"),
    ],
)
def test_the_text_says_what_was_found(arguments, words):
    outcome = run("solve", *arguments)
    assert outcome.code == 0
    assert words in outcome.out


def test_as_printed_reaches_the_solver():
    arguments = ["solve", EXAMPLE4.with_name("example3.toml"), "--degree", 8, "--no-certify"]
    assert run(*arguments, "--as-printed").out != run(*arguments).out


def test_no_certify_claims_nothing():
    outcome = run("solve", RELAXATION, "--no-certify", "--at", 1)
    assert outcome.code == 0
    assert "NOT CERTIFIED" in outcome.out and "+/-" not in outcome.out
    assert run("solve", RELAXATION, "--no-certify", "--json").json["certified"] is False


def test_a_value_of_a_thousand_digits_stays_on_one_line(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    line = run("solve", RELAXATION, "--digits", 1000, "--at", 1).out.splitlines()[3]
    with mpmath.workdps(1020):
        assert abs(mpmath.mpf(line.split()[2]) - mpmath.e * mpmath.erfc(1)) < mpmath.mpf("1e-1000")


def test_a_problem_is_a_file_standard_input_or_text_of_any_length():
    Path("é x=1").write_text(RELAXATION)
    expected = run("solve", RELAXATION).out
    assert run("solve", "é x=1").out == expected
    assert run("solve", "-", stdin=RELAXATION.encode("utf-16")).out == expected
    assert run("solve", RELAXATION + " " * 5000).out == expected


@pytest.mark.parametrize("equation", ["-y = 1 + t", "-h=1+t"])
def test_equations_and_numbers_may_start_with_a_minus(equation):
    result = run("solve", "--interval", -1, "-1/4", equation, "--at", -0.5, "--json").json
    [unknown] = result["unknowns"].values()
    assert result["interval"] == ["-1", "-1/4"]
    assert float(unknown["values"][0]["mid"]) == -0.5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["foo.toml"], "foo.toml: cannot read this file"),
        (["runs/a=1.toml"], "cannot read this file"),
        (["problems/foo"], "cannot read this file"),
        (["."], "cannot read this file"),
        (["y = 1 +"], "column"),
        (["y", "=", "1"], "quotes"),
        ([], "PROBLEM"),
        ([RELAXATION, "--digts", 5], "--digits"),
        ([RELAXATION, "--digits", "many"], "--digits"),
        ([RELAXATION, "--digits", 5, "--digits=6"], "--digits is given twice"),
        ([RELAXATION, "--interval", 2, "--json"], "--interval needs 2 values"),
        ([RELAXATION, "--out", "--json"], "--out needs a value"),
        ([RELAXATION, "--set", "a"], "NAME=VALUE"),
        ([RELAXATION, "--set", "a=1"], "does not use"),
        (["y = a", "--set", "a=1", "--set", "a=2"], "given twice"),
        ([RELAXATION, "--at", 2], "outside the interval"),
        ([RELAXATION, "--at", "half"], "half"),
        ([FIRST_KIND, "--at", 0], "unbounded"),
        ([RELAXATION, "--out", "missing/y.json"], "folder does not exist"),
        ([RELAXATION, "--out", "."], "is a folder"),
        ([RELAXATION, "--out", "y" * 300], "too long"),
        ([RELAXATION, "--out", "y.png", "--plot", "./y.png"], "also the file of --out"),
        ([RELAXATION, "--plot", "y.docx"], "y.docx"),
        (["mine.toml", "--out", "mine.toml"], "also the file of the problem"),
    ],
)
def test_bad_input_is_refused_before_any_work(solver, arguments, words):
    solver(AssertionError("the solver was called"))
    outcome = run("solve", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert os.listdir() == []


def test_the_solution_and_its_plot_are_written():
    assert run("solve", RELAXATION, "--digits", 8, "--out", "y.json", "--plot", "y.png").code == 0
    assert abeltau.verify("y.json").certified
    assert Path("y.png").read_bytes().startswith(b"\x89PNG")


def test_a_time_limit_keeps_the_best_certified_result(monkeypatch):
    clock, prove = SimpleNamespace(perf_counter=lambda: 0), Engine.certified

    def prove_and_run_out_of_time(*arguments, **options):
        record = prove(*arguments, **options)
        clock.perf_counter = lambda: 100
        return record

    monkeypatch.setattr("abeltau.watch.time", clock)
    monkeypatch.setattr(Engine, "certified", prove_and_run_out_of_time)
    arguments = ["solve", EXAMPLE4, "--digits", 500, "--time-limit", 10, "--at", "1/2"]
    outcome = run(*arguments, "--json", "--out", "y.json")
    y2 = outcome.json["unknowns"]["y2"]
    assert (outcome.code, outcome.json["certified"]) == (3, False)
    assert "time limit" in outcome.json["reason"] and "time limit" in outcome.err
    assert 1e-100 < float(y2["error_bound"]) < 1e-10
    assert holds_root_of_half(y2["values"][0]["mid"], y2["values"][0]["rad"])
    assert y2["error_bound"] in run("verify", "y.json").out
    clock.perf_counter = lambda: 0
    assert run(*arguments).out.startswith("GOAL NOT REACHED")


def test_an_unproved_approximation_is_labelled_and_replaces_no_file(solver):
    solver(CertificationError("The reason.", abeltau.solve(RELAXATION, certify=False)))
    Path("y.json").write_text("old")
    outcome = run("solve", RELAXATION, "--at", 1, "--out", "y.json")
    assert outcome.code == 3
    assert outcome.out.startswith("NOT CERTIFIED") and "+/-" not in outcome.out
    assert "The reason." in outcome.err and "y.json was not written" in outcome.err
    assert Path("y.json").read_text() == "old"
    assert run("solve", RELAXATION, "--json").json["unknowns"]["y"]["error_bound"] is None


def test_a_result_on_a_shorter_interval_is_kept_apart(solver):
    shorter = abeltau.solve(abeltau.Problem(RELAXATION, (0, "0.25")))
    solver(CertificationError("The reason.", partial=shorter))
    arguments = ["solve", RELAXATION, "--at", 0.1, "--at", 1]
    outcome = run(*arguments, "--json", "--out", "y.json")
    assert (outcome.code, outcome.json["certified"]) == (3, False)
    assert "unknowns" not in outcome.json
    values = outcome.json["partial"]["unknowns"]["y"]["values"]
    assert [value["t"] for value in values] == ["0.1", "0.25"]
    assert "y.json holds the certified result on [0, 0.25]" in outcome.err
    assert run(*arguments).out.startswith("SHORTER INTERVAL")


def test_a_failure_without_any_result_is_still_json():
    outcome = run("solve", "y = 1 + 1000 I^0.5 y", "--json")
    assert (outcome.code, outcome.json["certified"]) == (3, False)
    assert outcome.json["reason"] in outcome.err


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [(MemoryError(), 2, "memory ran out"), (KeyError("k"), 70, "fault in abeltau (KeyError")],
)
def test_unexpected_errors_get_a_plain_message(solver, error, code, words):
    solver(error)
    outcome = run("solve", RELAXATION)
    assert outcome.code == code
    assert words in outcome.err and outcome.err.count("\n") == 1
