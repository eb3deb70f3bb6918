"""`verify`, `eval`, `canonical` and `examples`."""

import json
import math
import os
from pathlib import Path

import pytest
from cli_runner import ROOT, run, spawn

EXAMPLE4 = ROOT / "papers_examples" / "example4.toml"


@pytest.fixture
def saved():
    return run("solve", EXAMPLE4, "--degree", 8, "--at", "1/3", "--json", "--out", "y.json").json


def test_verify_proves_the_bounds_without_the_solver(saved):
    outcome = spawn("verify", "y.json", env={**os.environ, "PYTHONVERBOSE": "1"})
    assert outcome.code == 0
    assert saved["unknowns"]["y1"]["error_bound"] in outcome.out
    assert "import 'abeltau.proof.door'" in outcome.err
    assert "import 'abeltau.tau" not in outcome.err
    assert "import 'abeltau.search" not in outcome.err


def test_eval_gives_the_values_of_solve(saved):
    [expected] = saved["unknowns"]["y2"]["values"]
    result = run("eval", "y.json", "--at", "1/3", "--json").json
    assert result["unknowns"]["y2"]["values"] == [expected]
    assert "y2({t}) = {mid} +/- {rad}".format(**expected) in run("eval", "y.json", "--at=1/3").out
    assert run("eval", "y.json", "--at", -1).code == 2


@pytest.mark.parametrize("command", [["verify"], ["eval", "--at", 1]])
def test_a_changed_file_is_rejected_and_a_cut_one_is_unreadable(saved, command):
    document = json.loads(Path("y.json").read_text())
    document["error_bound"]["y1"] = "1e-30"
    Path("y.json").write_text(json.dumps(document))
    outcome = run(*command, "y.json")
    assert (outcome.code, outcome.out) == (1, "")
    Path("y.json").write_text(json.dumps(document)[:200])
    assert run(*command, "y.json").code == 2
    assert run(*command, "missing.json").code == 2


def test_a_file_without_a_certificate_never_gives_exit_0():
    run("solve", EXAMPLE4, "--degree", 8, "--no-certify", "--out", "y.json")
    assert run("verify", "y.json").code == 1
    outcome = run("eval", "y.json", "--at", 1)
    assert outcome.code == 3
    assert "(not certified)" in outcome.out


def test_canonical_polynomials_of_one_equation():
    # L 1 = 1 + 2x and L x = x + (π/2) x², so L(2x/π − 1/π) = x² − 1/π.
    arguments = ["canonical", "y = 1 - int(y(s)/sqrt(t-s))", "--up-to", 2]
    result = run(*arguments, "--json").json
    assert (result["gamma"], result["heights"], result["offsets"]) == (2, [1], [0])
    last = result["canonical"][-1]
    assert [float(c["mid"]) for c in last["q"]["y"]] == pytest.approx([-1 / math.pi, 2 / math.pi])
    assert [float(c["mid"]) for c in last["r"]["y"]] == pytest.approx([-1 / math.pi])
    text = run(*arguments, "--digits", 4).out
    assert text.endswith("L Q = x^2 e_y + R\n  Q_y = -0.3183 + 0.6366 x\n  R_y = -0.3183\n")
    assert "x = ((t - 1)/(3 - (1)))^(1/2)" in run(*arguments, "--interval", 1, 3).out


def test_canonical_refuses_a_nonlinear_problem():
    assert run("canonical", "y = 1 - I^0.5(y^2)", "--up-to", 2).code == 2


def test_examples_lists_the_papers_problems_and_the_gallery():
    names = [line.split()[0] for line in run("examples").out.splitlines()]
    assert {"example1", "example4", "basset", "rough_heston"} <= set(names)
    assert run("examples", "example4", "--out", "-").out == EXAMPLE4.read_text()
    assert "basset" in run("examples", "../basset").err
    assert os.listdir() == []


def test_an_example_replaces_a_file_only_when_forced():
    assert run("examples", "example4").code == 0
    assert Path("example4.toml").read_bytes() == EXAMPLE4.read_bytes()
    Path("example4.toml").write_text("mine")
    assert run("examples", "example4").code == 2
    assert Path("example4.toml").read_text() == "mine"
    assert run("examples", "example4", "--force").code == 0
    assert Path("example4.toml").read_bytes() == EXAMPLE4.read_bytes()
