"""Without the common weight, a power of t need not be a whole power of x."""

import json
import math
from fractions import Fraction

import pytest
from cli_runner import run
from flint import arb
from support import ROOT, assert_encloses, truth

import abeltau
from abeltau.balls.cover import position
from abeltau.balls.numbers import integer_power
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import BrokenInvariant
from abeltau.proof.stability.one_piece.resolvent import group_slopes
from abeltau.proof.stability.one_piece.slopes import Slopes, power_function
from abeltau.reduction.second_kind import normal_form
from abeltau.storage.encoding import encode_all

SAVED = ROOT / "tests" / "saved"
# Release 0.1.0 saved the first, and accepted the second, through a power that it rounded down.
WITHDRAWN, FORGED = SAVED / "weighted_resolvent.json", SAVED / "forged_weighted.json"
STIFF = "y = t^(-1/2) - {}*t^(1/2)*int(s^(1/2)*y(s))"


def value_at_one(c):
    return truth(f"1 - {c}*exp(-mpf({c})/2)*sqrt(pi/(2*{c}))*erfi(sqrt(mpf({c})/2))")


@pytest.mark.parametrize("power", ["1/2", "1/999", "7/5", "2"])
@pytest.mark.parametrize("side", [(0.5, 0.5), (0.0, 0.0), (1.0, 0.0), (0.25, 2**-12)])
def test_a_power_is_enclosed_tightly(power, side):
    with working_precision(BOUND_BITS):
        box = power_function(Fraction(power), 2)(position(side)).real
    ends = [truth(f"((1 + cospi({side[0] + d}))/2)**(2*t)", power) for d in (-side[1], side[1])]
    for end in ends:
        assert_encloses(box, end, 4 * float(ends[0] - ends[1]) + 1e-15)


def test_the_resolvent_sees_the_true_diagonal():
    with working_precision(BOUND_BITS):
        [group] = group_slopes(Slopes(normal_form(abeltau.Problem(STIFF.format(1000))), None, ()))
        assert_encloses(group.diagonal((0.5, 0.0)), -500, "1e-10")


def test_the_stiff_problem_is_solved():
    y = abeltau.solve(STIFF.format(1000), digits=12)["y"]
    assert_encloses(y(1), value_at_one(1000), "1e-12")


def test_a_forged_file_passes_only_if_the_power_is_rounded(monkeypatch):
    with pytest.raises(abeltau.VerificationError):
        abeltau.load(FORGED)
    monkeypatch.setattr(
        "abeltau.proof.stability.one_piece.slopes.power_function",
        lambda power, gamma: lambda x: integer_power(x, math.floor(power * gamma)),
    )
    assert abeltau.verify(FORGED).certified


def test_the_conversion_stops_a_proof_that_takes_each_power_for_whole(monkeypatch):
    monkeypatch.setattr("abeltau.proof.stability.one_piece.slopes.is_on_lattice", lambda *_: True)
    with pytest.raises(abeltau.CertificationError, match=r"fault in abeltau.*1/2 is not"):
        abeltau.solve(STIFF.format(1000), digits=12)
    with pytest.raises(abeltau.VerificationError, match="not a multiple"):
        abeltau.verify(FORGED)
    with pytest.raises(BrokenInvariant):
        power_function(Fraction(1, 4), 2)


def test_a_file_whose_bound_is_withdrawn_opens_whole():
    with pytest.warns(UserWarning, match=r"states.*3\.46e-19.*only.*can now be proved"):
        solution = abeltau.load(WITHDRAWN)
    saved = json.loads(WITHDRAWN.read_text())["pieces"][0]["coefficients"]["y"]
    assert encode_all(solution["y"].coefficients) == saved
    assert not solution.certified and not solution["y"].error_bound.is_finite()


def test_the_commands_say_what_is_withdrawn():
    verified, evaluated = run("verify", WITHDRAWN), run("eval", WITHDRAWN, "--at", 1)
    assert (verified.code, verified.out) == (1, "") and "withdrawn" in verified.err
    assert evaluated.code == 3 and "withdrawn" in evaluated.err
    assert evaluated.out.startswith("y(1) ~ 0.00367390662264464")


def test_a_file_that_needed_no_resolvent_still_verifies():
    y = abeltau.verify(SAVED / "weighted_majorant.json")["y"]
    assert_encloses(y(1), value_at_one(3), "1e-12")


def test_a_weaker_bound_that_is_of_use_is_kept(tmp_path):
    document = json.loads((SAVED / "weighted_majorant.json").read_text())
    document["error_bound"]["y"] = "1e-40"
    (path := tmp_path / "y.json").write_text(json.dumps(document))
    with pytest.warns(UserWarning, match="certified with that bound"):
        y = abeltau.load(path)["y"]
    assert y.error_bound > arb("1e-30")
    assert_encloses(y(1), value_at_one(3), "1e-12")
    assert run("verify", path).code == 1
