"""A file of format 3 proves itself, only what is true, and with bounded work and memory."""

import json
from pathlib import Path

import pytest
from support import assert_encloses, truth

import abeltau
from abeltau import limits

SAVED = Path(__file__).parent.parent / "saved"
PANTOGRAPH = "fsum((-20*t)**n*(mpf(9)/10)**(n*(n - 1)//2)/factorial(n) for n in range(150))"
# These files are never regenerated: every release must open and verify them.
VALUES = {
    "dense_linear": ("exp(12*sin(6*t))", "1e-6"),
    "dense_nonlinear": ("1", "1e-11"),
    "pieces_dense": (PANTOGRAPH, "1e-8"),
}
ONE, MANY = "pieces.0.witnesses.dense", "mesh.stability"
PLACES = [
    ("dense_linear", f"{ONE}.slopes"),
    ("dense_linear", f"{ONE}.levels"),
    ("pieces_dense", f"{MANY}.levels"),
]


@pytest.mark.parametrize("name", VALUES)
def test_a_file_of_format_3_still_verifies(name, tmp_path):
    solution, (formula, width) = abeltau.verify(SAVED / f"{name}.json"), VALUES[name]
    assert_encloses(solution["y"](1), truth(formula, 1), width, 60)
    solution.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (SAVED / f"{name}.json").read_text()


@pytest.fixture
def verify_changed(tmp_path):
    """The digest is dropped, so that the proof alone must notice."""

    def verify(name, *changes, **options):
        document = json.loads((SAVED / f"{name}.json").read_text())
        del document["digest"]
        for path, value in changes:
            place, (*parents, last) = (
                document,
                [int(k) if k.isdigit() else k for k in path.split(".")],
            )
            for key in parents:
                place = place[key]
            place[last] = value(place[last]) if callable(value) else value
        (tmp_path / "changed.json").write_text(json.dumps(document))
        return abeltau.verify(tmp_path / "changed.json", **options)

    return verify


@pytest.mark.parametrize(("name", "older"), [("dense_linear", 1), ("pieces_dense", 2)])
def test_an_older_format_has_no_dense_witness(verify_changed, name, older):
    assert verify_changed(name).certified
    with pytest.raises(abeltau.AbelTauError, match=r"contraction|kind"):
        verify_changed(name, ("format", older))


@pytest.mark.parametrize("name", ["dense_linear", "pieces_dense"])
@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("error_bound.y", "1e-16"),
        ("problem.equations.0", lambda old: f"{old} + 1e-4"),
    ],
    ids=["bound", "equation"],
)
def test_a_false_claim_is_rejected(verify_changed, name, path, value):
    with pytest.raises(abeltau.VerificationError):
        verify_changed(name, (path, value))


@pytest.mark.parametrize("tube", [[], ["1*2^-60"], ["1*2^9999"], ["1", "1"]])
def test_a_tube_that_does_not_serve_is_rejected(verify_changed, tube):
    few = (f"{ONE}.slopes", "9 9 8 7 6 5" + " 4" * 15)
    with pytest.raises(abeltau.VerificationError):
        verify_changed("dense_nonlinear", few, ("pieces.0.witnesses.tube", tube))


@pytest.mark.parametrize(("name", "path"), PLACES)
@pytest.mark.parametrize("levels", ["1", "1 1 1", "2 1 2", "3 3 1 2"])
def test_cells_that_do_not_tile_are_rejected(verify_changed, name, path, levels):
    with pytest.raises(abeltau.VerificationError):
        verify_changed(name, (path, levels))


@pytest.mark.parametrize(("name", "path"), PLACES[1:])
def test_cells_that_are_too_long_or_shrink_too_fast_are_rejected(verify_changed, name, path):
    with pytest.raises(abeltau.VerificationError, match=r"does not close|growth|no bound|inf"):
        verify_changed(name, (path, "0"))
    with pytest.raises(abeltau.VerificationError, match="do not fit"):
        verify_changed(name, (path, "1 3 3 2"))


@pytest.mark.parametrize(("name", "path"), PLACES)
@pytest.mark.parametrize("levels", ["", "-1", "151", "1 x", "1.0 1", 3, None, [1, 1]], ids=repr)
def test_levels_that_are_malformed_are_refused(verify_changed, name, path, levels):
    with pytest.raises((abeltau.InputError, abeltau.VerificationError)):
        verify_changed(name, (path, levels))


@pytest.mark.parametrize("witness", [None, [], "0", {}, {"slopes": "0"}, {"levels": "0"}], ids=repr)
def test_a_witness_that_lacks_a_part_is_refused(verify_changed, witness):
    with pytest.raises((abeltau.InputError, abeltau.VerificationError)):
        verify_changed("dense_linear", (ONE, witness))


def even(level):
    return " ".join([str(level)] * 2**level)


def test_a_dense_witness_for_a_problem_without_unknown_integrands_is_rejected(verify_changed):
    with pytest.raises(abeltau.VerificationError):
        verify_changed("dense_linear", ("problem.equations.0", "y = 1"))


@pytest.mark.parametrize(("name", "path"), PLACES[1:])
def test_the_limits_are_checked_before_the_bound_starts(verify_changed, monkeypatch, name, path):
    with pytest.raises(abeltau.VerificationError, match="limit of 512 cells"):
        verify_changed(name, (path, even(10)))
    with pytest.raises(abeltau.InputError, match=r"dense stability bound needs.*--memory"):
        verify_changed(name, (path, even(9)), memory="300MB")
    monkeypatch.setattr(limits, "PROOF_WORK", 10)
    with pytest.raises(abeltau.AbelTauError, match="work"):
        verify_changed(name, (path, even(9)), memory="1TB")


def test_the_cells_of_the_slopes_are_limited(verify_changed):
    with pytest.raises(abeltau.InputError, match=r"limit"):
        verify_changed("dense_linear", (f"{ONE}.slopes", even(17)))
