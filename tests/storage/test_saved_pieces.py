"""A file of format 2 proves itself, only what is true, and with bounded work."""

import json
from pathlib import Path

import pytest
from flint import arb
from support import assert_encloses, truth

import abeltau
from abeltau import limits

SAVED = Path(__file__).parent.parent / "saved"
# These files are never regenerated: every release must open and verify them.
VALUES = {
    "march": ("30", "cos(t)", "1e-11"),
    "comparison": ("1", "exp(9)*erfc(3)", "1e-9"),
    "majorant": ("0", "1", "1e-14"),
    "complex": ("8", "exp((1j - 1)*t)", "1e-14"),
    "partial": ("1.5", "tan(t)", "1e-8"),
    "resolvent": ("1", "-9*exp(1600)*erfc(40) + 10*exp(1)*erfc(1)", "1e-5"),
}


@pytest.mark.parametrize("name", VALUES)
def test_a_file_of_format_2_still_verifies(name, tmp_path):
    solution, (t, formula, width) = abeltau.verify(SAVED / f"pieces_{name}.json"), VALUES[name]
    assert_encloses(solution["y"](t), truth(formula, t), width)
    solution.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (SAVED / f"pieces_{name}.json").read_text()


@pytest.fixture
def verify_changed(tmp_path):
    """The digest is dropped, so that the proof alone must notice."""

    def verify(name, *changes, keep_digest=False):
        document = json.loads((SAVED / f"pieces_{name}.json").read_text())
        if not keep_digest:
            del document["digest"]
        for path, value in changes:
            place, (*parents, last) = document, path.split(".")
            for key in parents:
                place = place[int(key) if isinstance(place, list) else key]
            last = int(last) if isinstance(place, list) else last
            place[last] = value(place[last]) if callable(value) else value
        (tmp_path / "changed.json").write_text(json.dumps(document))
        return abeltau.verify(tmp_path / "changed.json")

    return verify


def nudged(share):
    def change(line):
        first, *rest = line.split()
        return " ".join([str(int(first) + int(int(first) * share) + 1), *rest])

    return change


def test_a_change_that_the_proof_survives_is_caught_by_the_digest(verify_changed):
    change = ("pieces.1.coefficients.0", nudged(0))
    assert verify_changed("march", change).pieces == 4
    with pytest.raises(abeltau.VerificationError, match="changed after"):
        verify_changed("march", change, keep_digest=True)


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("pieces", lambda old: old[1:], "tile"),
        ("pieces", lambda old: old[:-1], "tile"),
        ("pieces", lambda old: [old[0], *old], "tile"),
        ("pieces", lambda old: [old[1], old[0], *old[2:]], "tile"),
        ("pieces.-1.coefficients.0", nudged(1e-4), "residual"),
        ("error_bound.y", lambda old: f"{float(old) * 0.8:.3e}", "states that"),
        ("problem.equations.0", lambda old: f"{old} + 1e-4", "residual"),
        ("problem.interval.1", "31", "tile"),
        ("problem.interval.0", "-1/10", "tile|certified"),
        ("mesh.floor", -10, "rejected"),
        ("mesh.weights.y", "1/2", "weights"),
    ],
    ids=[
        *("late start", "short cover", "overlap", "order", "coefficient", "bound"),
        *("equation", "longer", "earlier", "floor", "weight"),
    ],
)
def test_a_false_claim_is_rejected(verify_changed, name, path, value, cause):
    with pytest.raises(abeltau.VerificationError, match=cause):
        verify_changed(name, (path, value))


@pytest.mark.parametrize(
    ("name", "path", "value", "cause"),
    [
        ("march", "pieces", lambda old: [old[0], *old[2:]], "tile"),
        ("march", "pieces", lambda old: [*old, {**old[0], "cell": "2 4"}], "tile"),
        ("march", "pieces.0.imaginary", ["0", "0"], "real or complex"),
        ("comparison", "pieces.-1.forced", True, "residual"),
        ("complex", "pieces.1.imaginary", None, "real or complex"),
        ("partial", "problem.interval.1", "1.571", "tile"),
        ("partial", "mesh.interval.1", "2.001", "residual"),
        ("partial", "mesh.tube", ["1*2^-60"], "exists"),
        ("partial", "mesh.tube", ["-1*2^-30"], "exists"),
        ("partial", "mesh.tube", ["1*2^9999"], "no bound"),
        ("partial", "mesh.tube", [], "tube"),
        ("majorant", "mesh.tube", ["1*2^-60"], "exists"),
        ("majorant", "mesh.tube", ["64"], "growth"),
        ("majorant", "mesh.stability.rates.-1", "99", "does not fit"),
        ("majorant", "mesh.stability.direction", ["-1"], "does not fit"),
        ("majorant", "mesh.stability.kind", "comparison", "does not apply"),
        ("majorant", "mesh.stability", {"kind": "march", "levels": "0"}, "does not apply"),
        ("comparison", "mesh.stability.kind", "majorant", "growth"),
        ("comparison", "mesh.stability.ends", "55", "does not fit"),
        ("comparison", "mesh.stability.rates", ["-1"], "does not fit"),
        ("comparison", "mesh.stability.rates", ["1*2^999999"], "only inf"),
        ("march", "mesh.stability.levels", "2 2 2", "do not fit"),
        ("march", "mesh.stability.levels", "2 2 2 2 2", "do not fit"),
        ("march", "mesh.stability.levels", "1 3 3 2", "do not fit"),
        ("march", "mesh.stability.levels", "0", "only"),
        ("march", "mesh.precision", 8, "residual"),
        ("resolvent", "mesh.stability.shifts", ["0"], "does not fit"),
        ("resolvent", "mesh.stability.shifts.0", ["1", "1"], "does not fit"),
        ("resolvent", "mesh.stability.rows", lambda old: old[:1], "does not fit"),
        ("resolvent", "mesh.stability.rows.0.0", ["0"], "growth"),
        ("resolvent", "mesh.stability.rate", "9", "only"),
    ],
)
def test_a_broken_hypothesis_is_rejected(verify_changed, name, path, value, cause):
    with pytest.raises(abeltau.VerificationError, match=cause):
        verify_changed(name, (path, value))


def uniform(level, unknowns=1):
    zeros = {"exponents": " ".join("0" * unknowns), "coefficients": ["0"] * unknowns}
    return [{"cell": f"{level} {k}", **zeros} for k in range(2**level)]


FINEST = [("mesh.points", limits.MESH_POINTS), ("mesh.precision", 2 * limits.MESH_BITS)]
MANY_ORDERS = "y = 1" + "".join(f" + I[{k}/41](y)" for k in range(1, 41))


@pytest.mark.parametrize(
    "changes",
    [
        [("mesh.points", limits.MESH_POINTS + 1)],
        [("mesh.terms", 99)],
        [("mesh.precision", 10**6)],
        [("pieces", [])],
        [("pieces.0.exponents", "1000001")],
        [("pieces.1.coefficients", ["0 " * 99 + "1"])],
        [("pieces.1.coefficients", ["0", "0"]), ("pieces.1.exponents", "0 0")],
        [("mesh.stability", {"kind": "march", "levels": "151"})],
        [("mesh.stability.ends", "1 " * limits.STAGES + "1")],
        [*FINEST, ("pieces", uniform(9))],
        [*FINEST, ("problem.equations", [MANY_ORDERS])],
        [("problem.equations", [MANY_ORDERS]), ("mesh.points", 200), ("pieces", uniform(12))],
    ],
    ids=[
        *("points", "terms", "precision", "no pieces", "exponent", "degree", "unknowns", "level"),
        *("stages", "pieces", "orders", "channels"),
    ],
)
def test_a_file_past_a_limit_is_refused_before_any_piece_is_proved(verify_changed, changes):
    """Had the proof started, these would be rejected as false, which is another error."""
    with pytest.raises(abeltau.InputError, match=r"limit|must be"):
        verify_changed("comparison", *changes)


def test_a_resolvent_past_a_limit_is_refused(verify_changed):
    changes = [("mesh.stability.shifts.0", "1*2^999999"), ("mesh.stability.rows.0.0", ["1"] * 6000)]
    with pytest.raises(abeltau.InputError, match="limit"):
        verify_changed("resolvent", *changes)


def test_the_march_has_a_limit_too(verify_changed, monkeypatch):
    monkeypatch.setattr(limits, "MARCH_WORK", 8)
    with pytest.raises(abeltau.VerificationError, match="limit"):
        verify_changed("partial")


def test_the_work_on_a_long_formula_counts(verify_changed, monkeypatch):
    formula = " + ".join(f"(y + {k})^{k}" for k in range(2, 150))
    monkeypatch.setattr(limits, "PROOF_WORK", 0.5)
    assert verify_changed("comparison").pieces == 56
    with pytest.raises(abeltau.InputError, match="limit"):
        verify_changed("comparison", ("problem.equations", [f"y = 1 + I[1]({formula})"]))


def test_a_ball_of_points_gets_all_their_values():
    ball = abeltau.verify(SAVED / "pieces_march.json")["y"](arb(14.9, 0.25))
    assert all(ball.contains(arb(t).cos()) for t in (14.65, 14.9, 15.15)) and ball.rad() < 8


@pytest.mark.parametrize(
    ("text", "reach"),
    [
        ("y = 1 + int(y(s)^2/(1 + t - s), s, 0, t)", 0.7),
        ("y' = y^2 + y(t - 1/4); y(t) = 1 for t <= 0", 0.5),
    ],
)
def test_an_envelope_certifies_most_of_the_way_to_a_blow_up(text, reach, tmp_path):
    with pytest.raises(abeltau.CertificationError, match="blow up") as failure:
        abeltau.solve(text, digits=6, interval=(0, 2), pieces="many")
    failure.value.partial.save(tmp_path / "partial.json")
    assert abeltau.verify(tmp_path / "partial.json")["y"](reach).rad() < 1e-6
