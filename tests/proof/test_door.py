"""The door believes nothing that it is handed, and the answer to a call is about that call."""

import copy
import pickle
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import acb_poly, arb, arb_poly
from support import assert_encloses, truth

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.errors import Fault
from abeltau.proof.approximation import Misfit, Reduced
from abeltau.proof.certificate import Certificate
from abeltau.proof.door import certify
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.record import Record
from abeltau.proof.witness import Reference
from abeltau.search import front
from abeltau.search.one_piece import engine as one_piece
from abeltau.search.outcome import Inaccurate, Outcome
from abeltau.search.pieces import engine as many_pieces
from abeltau.solving import api

RICCATI = "y' = 1 - y^2; y(0) = 0"
TWO_POINT = "y'' = -y; y(0) = 0; y(1) = 1"


def certificate(text, digits=8, **options):
    return abeltau.solve(text, digits, **options)._record.certificate


def handed(monkeypatch, engine, text, **options):
    """Return what the search hands to the door last."""
    calls = []

    def recorded(approximation, witness, workings):
        calls.append((approximation, witness, workings))
        return certify(approximation, witness, workings=workings)

    monkeypatch.setattr(engine, "certify", recorded)
    abeltau.solve(text, 8, **options)
    return calls[-1]


def test_a_certificate_cannot_be_made_or_changed_elsewhere():
    with pytest.raises(TypeError):
        Certificate()
    proved = certificate(RICCATI)
    with pytest.raises(AttributeError):
        proved.upper = (arb(0),)
    with pytest.raises(Fault):
        Record(replace(proved.approximation), proved)


@pytest.mark.parametrize(("engine", "pieces"), [(one_piece, "one"), (many_pieces, "many")])
def test_workings_give_the_bound_of_a_proof_from_scratch(monkeypatch, engine, pieces):
    approximation, witness, workings = handed(monkeypatch, engine, RICCATI, pieces=pieces)
    [quick] = certify(approximation, witness, workings=workings).upper
    assert [quick] == list(certify(approximation, witness).upper) and quick < 1e-8


@pytest.mark.parametrize(("engine", "pieces"), [(one_piece, "one"), (many_pieces, "many")])
def test_workings_for_another_equation_are_not_used(monkeypatch, engine, pieces):
    approximation, witness, workings = handed(monkeypatch, engine, "y = 1 - int(y)", pieces=pieces)
    other = abeltau.Problem("y = 1 + 9 int(y)")
    moved = replace(approximation, problem=other, frame=Reduced(other))
    with pytest.raises(abeltau.CertificationError, match=r"contraction|growth"):
        certify(moved, witness, workings=workings)


@pytest.mark.parametrize(("engine", "pieces"), [(one_piece, "one"), (many_pieces, "many")])
def test_workings_for_another_tube_are_not_used(monkeypatch, engine, pieces):
    text = "y' = log(y); y(0) = 2"
    approximation, witness, workings = handed(monkeypatch, engine, text, pieces=pieces)
    with pytest.raises(abeltau.CertificationError, match=r"analytic|no bound"):
        certify(approximation, replace(witness, tube=(arb(3),)), workings=workings)


def test_workings_for_other_pieces_are_not_used(monkeypatch):
    own, witness, workings = handed(monkeypatch, many_pieces, "y = 1 - int(y)", pieces="many")
    *earlier, last = own.pieces
    doubled = replace(own, pieces=(*earlier, replace(last, exponents=(last.exponents[0] + 1,))))
    assert certify(doubled, witness, workings=workings).upper[0] > 0.36


def test_slopes_along_another_polynomial_are_not_used(monkeypatch):
    own, witness, workings = handed(monkeypatch, one_piece, "y' = log(y); y(0) = 2", pieces="one")
    with pytest.raises(abeltau.CertificationError, match="analytic"):
        certify(replace(own, candidate=Candidate([arb_poly([2, -3])])), witness, workings=workings)


@pytest.mark.parametrize(
    "polys", [[], [arb_poly([arb(1, 1e-30)])], [acb_poly([1j])], [arb_poly([arb.nan()])]]
)
def test_polynomials_of_the_wrong_kind_are_refused(polys):
    proved = certificate("y = 1 - int(y)")
    with pytest.raises(Misfit):
        certify(replace(proved.approximation, candidate=Candidate(polys)), proved.witness)


@pytest.mark.parametrize("pieces", ["one", "many"])
@pytest.mark.parametrize(
    "other",
    [
        abeltau.Problem("y = 2 - int(y)"),
        abeltau.Problem("y = 2 - int(y)", (0, "1/2")),
        abeltau.Problem("y = 1 - int(y)", (0, 2)),
        abeltau.Problem("y = 1 - int(y)", ("1/2", 1)),
    ],
)
def test_a_proof_for_one_problem_is_not_passed_off_for_another(pieces, other):
    proved = certificate("y = 1 - int(y)", pieces=pieces)
    with pytest.raises(Misfit):
        certify(replace(proved.approximation, problem=other), proved.witness)


def test_a_reference_must_solve_the_same_problem():
    proved, other = certificate("y = 1 - int(y)"), certificate("y = 2 - int(y)")
    with pytest.raises(Misfit):
        certify(proved.approximation, Reference(other))


def test_each_shot_must_be_certified_for_its_place():
    proved = certificate(TWO_POINT)
    own, shots = proved.approximation, proved.witness
    with working_precision(300):
        shifted = replace(own, constants=(own.constants[0] + 1,))
    for approximation, witness in [
        (own, replace(shots, step=shots.step * 2)),
        (own, replace(shots, probes=(shots.centre,))),
        (own, replace(shots, centre=shots.probes[0])),
        (own, shots.centre.witness),
        (shifted, shots),
        (replace(own, candidate=shots.probes[0].approximation.candidate), shots),
    ]:
        with pytest.raises(Misfit):
            certify(approximation, witness)


def test_solve_returns_no_certificate_that_answers_another_question(monkeypatch):
    other = abeltau.solve("y = 2 - int(y)", 20)._record
    coarse = abeltau.solve("y = 1 - int(y)", 3)._record
    for outcome in [
        Outcome(None, other),
        Outcome(None, coarse),
        Outcome(None, Record(coarse.approximation)),
        Outcome(Inaccurate(False), other),
        Outcome(Inaccurate(False), None, other),
    ]:
        monkeypatch.setattr(api, "search", lambda *_, outcome=outcome: outcome)
        with pytest.raises(abeltau.CertificationError, match="fault in abeltau") as caught:
            abeltau.solve("y = 1 - int(y)", 20)
        assert caught.value.solution is caught.value.partial is None


def test_a_failed_search_is_a_value():
    outcome = front.search(abeltau.Problem("y' = y^2; y(0) = 1", (0, 2)), front.Request(3))
    assert outcome.cause.obstacle == "blow-up" and 0.99 < 2 * outcome.cause.reached < 1.01
    assert outcome.whole is None and outcome.partial.certificate.has_digits(3)


@pytest.mark.parametrize("text", [RICCATI, TWO_POINT])
@pytest.mark.parametrize("pieces", ["one", "many"])
def test_the_budget_adds_up_to_the_bound(text, pieces, tmp_path):
    solution = abeltau.solve(text, 8, pieces=pieces)
    solution.save(path := tmp_path / "y.json")
    for each in (solution, abeltau.load(path), copy.deepcopy(solution)):
        y = each.to_json()["unknowns"]["y"]
        parts = sum(Fraction(y["budget"][key]) for key in ("residual", "data", "rounding"))
        assert 0.98 < parts / Fraction(y["error_bound"]) < 1.02


def test_a_pickle_of_another_release_is_proved_again():
    rebuild, (state, timings) = abeltau.solve(RICCATI, 8).__reduce__()
    assert pickle.loads(pickle.dumps(rebuild(state, timings))).certified
    state["document"]["error_bound"]["y"] = "1e-40"
    with pytest.raises(abeltau.VerificationError, match="prove only"):
        rebuild(state | {"release": "0.0.1"}, timings)


def test_uniqueness_is_claimed_only_in_the_class_that_is_proved():
    """4 + 2C + C/√t solves the first for every C."""
    solution = abeltau.solve("y = 1 + int(y)/(2t) + int(y,s,0,1)/4", 8)
    assert_encloses(solution["y"](1), 4, "1e-7")
    for each in (solution, copy.deepcopy(solution)):
        assert (each.to_json()["proved_unique"], each.to_json()["unique_among"]) == (
            False,
            "bounded",
        )
    assert "only bounded solution" in solution._repr_html_()
    regular = abeltau.solve(TWO_POINT, 5).to_json()
    assert (regular["proved_unique"], regular["unique_among"]) == (True, "weakly singular")
    assert abeltau.solve("y' = -y^2; y(1) = 1/2", 3).to_json()["unique_among"] is None


@pytest.mark.slow
def test_one_piece_lengthens_the_part_that_the_mesh_offers():
    with pytest.raises(abeltau.CertificationError, match="longest interval") as caught:
        abeltau.solve("y = 1 + 1000 I^0.5 y")
    y = caught.value.partial["y"]
    assert Fraction(caught.value.partial.problem.interval[1]) >= Fraction(1, 1000)
    assert_encloses(y("1e-5"), truth("exp(10)*erfc(-sqrt(10))"), "1e-30")
