"""A saved file proves itself, and only what is true."""

import json
from pathlib import Path

import pytest
from cli_runner import run
from support import assert_encloses, truth

import abeltau

SAVED = Path(__file__).parent.parent / "saved"
# Files of format 1. They are never regenerated: every release must open and verify them.
VALUES_AT_ONE = {
    "linear": "exp(1)*erfc(1)",
    "two_sided": "exp(1)*erfc(1)",
    "stiff_system": "2*exp(2500)*erfc(50) + exp(1)*erfc(1)",
    "first_kind": "1/(1 + t)",
    "unbounded_complex": "1j/sqrt(pi) - 1j*exp(1)*erfc(1)",
    "nonlinear": "tan(1)",
}


@pytest.mark.parametrize("name", VALUES_AT_ONE)
def test_a_file_of_format_1_still_verifies(name, tmp_path):
    solution = abeltau.verify(SAVED / f"{name}.json")
    assert_encloses(solution["y"](1), truth(VALUES_AT_ONE[name], 1), "1e-10")
    solution.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (SAVED / f"{name}.json").read_text()


def test_a_problem_file_still_opens():
    problem = abeltau.Problem.from_file(SAVED / "problem.toml")
    assert (problem.name, problem.variable, problem.manufacture) == ("Every key", "x", True)
    assert_encloses(abeltau.solve(problem)["y"](2), truth("exp(-3)"), "1e-30")


def changed(name, path, value, folder, keep_digest=False):
    """The digest is dropped, so that the proof alone must notice."""
    document = place = json.loads((SAVED / f"{name}.json").read_text())
    if not keep_digest:
        del document["digest"]
    *parents, last = path
    for key in parents:
        place = place[key]
    place[last] = value(place[last]) if callable(value) else value
    (folder / "changed.json").write_text(json.dumps(document))
    return folder / "changed.json"


PIECE = ("pieces", 0)
WITNESS = (*PIECE, "witnesses")


@pytest.mark.parametrize("name", ["stiff_system", "weighted_resolvent"])
@pytest.mark.parametrize("shift", ["1*2^240000", "1*2^999999"])
def test_a_huge_shift_is_refused(name, shift, tmp_path):
    path = changed(name, (*WITNESS, "resolvent", "shifts", 0), shift, tmp_path)
    with pytest.raises(abeltau.AbelTauError, match=r"limit|rejected"):
        abeltau.verify(path)


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("linear", (*PIECE, "coefficients", "y", 3), "1"),
        ("linear", (*PIECE, "coefficients", "y"), lambda old: [*old, "1*2^-35"]),
        ("linear", (*PIECE, "coefficients", "y"), []),
        ("linear", ("problem", "equations", 0), "y = 1 - 1.0000001 I[1/2](y)"),
        ("linear", ("problem", "equations", 0), "y = 1 - I[1/3](y)"),
        ("linear", ("problem", "equations", 0), "y = log(t) - I[1/2](y)"),
        ("linear", ("problem", "interval", 1), "2"),
        ("linear", (*PIECE, "interval", 1), "2"),
        ("linear", (*PIECE, "gamma"), 4),
        ("linear", (*PIECE, "weights", "y"), "1/2"),
        ("linear", (*WITNESS, "rate"), "0"),
        ("linear", (*WITNESS, "rate"), "-5"),
        ("linear", (*WITNESS, "rate"), "30"),
        ("linear", ("error_bound", "y"), lambda old: f"{float(old) / 2:e}"),
        ("linear", ("error_bound", "y"), "0"),
        ("linear", ("error_bound",), None),
        ("two_sided", ("error_lower", "y"), lambda old: f"{float(old) * 1.1:e}"),
        ("two_sided", ("error_bound", "y"), lambda old: f"{float(old) * 0.9:e}"),
        ("two_sided", (*WITNESS, "reference", 0, 0), "2"),
        ("two_sided", (*PIECE, "coefficients", "y", 0), "2"),
        ("stiff_system", (*WITNESS, "resolvent", "shifts", 0), "0"),
        ("stiff_system", (*WITNESS, "resolvent", "rows", 0, 0), ["1"]),
        ("stiff_system", (*WITNESS, "resolvent", "rows"), []),
        ("stiff_system", (*WITNESS, "resolvent"), None),
        ("first_kind", (*WITNESS, "auxiliary", 0), ["1"]),
        ("first_kind", (*WITNESS, "auxiliary"), []),
        ("nonlinear", (*WITNESS, "tube", 0), "0"),
        ("nonlinear", (*WITNESS, "tube", 0), "-1"),
        ("nonlinear", (*WITNESS, "tube"), []),
        ("nonlinear", (*WITNESS, "accuracy"), 0),
        ("linear", (*WITNESS, "rate"), "1000000000000"),
        ("linear", (*PIECE, "coefficients", "y", 0), lambda old: [old, "0"]),
    ],
)
def test_a_change_that_makes_a_file_false_is_rejected(name, path, value, tmp_path):
    with pytest.raises(abeltau.VerificationError):
        abeltau.verify(changed(name, path, value, tmp_path))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ((*PIECE, "coefficients", "y"), lambda old: [*old, "1*2^-300"]),
        ((*WITNESS, "accuracy"), 200),
    ],
)
def test_a_change_that_the_proof_survives_is_caught_by_the_digest(path, value, tmp_path):
    assert abeltau.verify(changed("linear", path, value, tmp_path)).certified
    with pytest.raises(abeltau.VerificationError, match="changed after"):
        abeltau.verify(changed("linear", path, value, tmp_path, keep_digest=True))


def test_load_does_not_believe_a_changed_file(tmp_path):
    with pytest.raises(abeltau.VerificationError, match="at most"):
        abeltau.load(changed("linear", (*PIECE, "coefficients", "y", 0), "2", tmp_path))


def test_a_lower_bound_of_zero_does_not_make_the_error_zero(tmp_path):
    assert not abeltau.verify(changed("two_sided", ("error_lower", "y"), "0", tmp_path))[
        "y"
    ].error_is_zero


def test_a_lower_bound_of_zero_is_replaced_by_the_proved_one(tmp_path):
    y = abeltau.verify(changed("two_sided", ("error_lower", "y"), "0", tmp_path))["y"]
    assert y.error_lower > 0.9 * y.error_bound


def test_a_larger_bound_is_still_true(tmp_path):
    assert (
        abeltau.verify(changed("linear", ("error_bound", "y"), "1", tmp_path, keep_digest=True))[
            "y"
        ].error_bound
        == 1
    )


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("format",), 4, "Upgrade"),
        (("pieces",), [], "one piece"),
        (("error_bound", "y"), "-1", "not negative"),
        ((*PIECE, "coefficients", "y"), ["1"] * 30_000, "at most"),
        (("error_bound", "y"), "nan", "error_bound, y"),
        ((*PIECE, "coefficients", "y", 1), 0.5, r"y\[1\]"),
        ((*PIECE, "coefficients", "y", 1), "1*2^99999999", "limit"),
        ((*WITNESS, "accuracy"), 10**12, "accuracy"),
        (("problem", "equations"), ["y = = 1"], "problem"),
    ],
)
def test_a_damaged_file_names_the_place(path, value, words, tmp_path):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.verify(changed("linear", path, value, tmp_path))


def test_other_files_are_named(tmp_path):
    (tmp_path / "many.json").write_text("[" + "0," * 4_000_001 + "0]")
    for path, words in (
        (SAVED / "problem.toml", "problem file"),
        (tmp_path / "many.json", "entries"),
    ):
        with pytest.raises(abeltau.InputError, match=words):
            abeltau.verify(path)


@pytest.mark.parametrize(("keep", "words"), [(0, "empty"), (300, "cut short")])
def test_a_cut_file_is_explained(keep, words, tmp_path):
    (tmp_path / "cut.json").write_bytes((SAVED / "linear.json").read_bytes()[:keep])
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.load(tmp_path / "cut.json")


def test_eval_checks_the_digest(tmp_path):
    path = changed("linear", (*WITNESS, "accuracy"), 200, tmp_path, keep_digest=True)
    outcome = run("eval", path, "--at", 1)
    assert (outcome.code, outcome.out) == (1, "") and "changed after" in outcome.err


def test_verify_prints_no_control_character_of_a_name(tmp_path):
    name = "a\x1b[2J\r\x07\x9b\u200f\u061c\u202e\u2060\ufeff\nVerified."
    outcome = run("verify", changed("linear", ("problem", "name"), name, tmp_path))
    lines = outcome.out.split("\n")
    assert outcome.code == 0 and all(map(str.isprintable, lines)) and lines.count("Verified.") == 1
