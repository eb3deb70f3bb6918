"""The check as `solve`, `study` and `verify` use it."""

from dataclasses import replace

import pytest
from support import verdict

import abeltau
from abeltau.algebra import zeros
from abeltau.balls.precision import working_precision
from abeltau.errors import VerificationError
from abeltau.proof import approximation
from abeltau.proof.muntz.residual import Candidate
from abeltau.reduction.second_kind import normal_form
from abeltau.solution import acceptance
from tests.soundness.families.catalogue import FAMILIES, draw_case

CANCELLING = "y = int((1/s-1/t)*s*sin(t-s)/((1-s/t)*(t-s)))"
FAULT = "fault in abeltau"


@pytest.fixture
def unproved_quotients(monkeypatch):
    monkeypatch.setattr(zeros, "vanishes", lambda *_: True)


@pytest.mark.parametrize("options", [{}, {"degree": 2}, {"digits": 2}, {"time_limit": 600}])
def test_it_alone_stops_a_quotient_that_is_not_removable(unproved_quotients, options):
    with pytest.raises(abeltau.CertificationError, match=FAULT) as caught:
        abeltau.solve(CANCELLING, **options)
    assert caught.value.solution is None


def test_a_study_is_stopped(unproved_quotients):
    with pytest.raises(abeltau.CertificationError, match=FAULT):
        abeltau.study(CANCELLING, degrees=[2, 4])


def test_a_file_with_that_false_certificate_is_rejected(unproved_quotients, monkeypatch, tmp_path):
    monkeypatch.setattr(acceptance, "require_agreement", lambda _: None)
    false = abeltau.solve(CANCELLING, digits=8)
    assert abs(false["y"](1) - 0.9461) > 0.4
    false.save(path := tmp_path / "false.json")
    with pytest.raises(VerificationError, match=FAULT):
        abeltau.load(path)


def test_a_nonlinear_fault_is_not_blamed_on_the_interval(monkeypatch):
    other = normal_form(abeltau.Problem("y' = 1/(2 + y); y(0) = 1"))
    monkeypatch.setattr(approximation, "normal_form", lambda _: other)
    with pytest.raises(abeltau.CertificationError, match=FAULT) as caught:
        abeltau.solve("y' = 1/(3 + y); y(0) = 1", digits=8)
    assert caught.value.partial is None


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("y = 1 - exp(pi t) erfc(sqrt(pi t)) + int((t-s)^(-1/2) y(s))", True),
        ("y = 1 - int(y(s)/sqrt(t-s))", True),
        ("D[0.6](y) = -y^2/3; y(0) = 1", True),
        ("I[1/2](y) = t", False),
        ("y = sin(t)/t - I[1](y)", False),
        ("(1 + t)*y = 1 - I[1](y)", False),
        ("y = 1 + int(s*y(t-s))", False),
        ("y = t^(-1/2) - I[1/2](y)", False),
    ],
)
def test_a_solve_skips_it_only_where_powers_alone_were_split_off(text, skipped):
    assert ("substitute" not in abeltau.solve(text, digits=5).timings) == skipped


@pytest.fixture(scope="module")
def solutions():
    """One case of each family of the campaign, solved to 10 digits."""
    cases = (draw_case(1, family, 0) for family in FAMILIES if not family.startswith("stiff"))
    return [
        abeltau.solve(abeltau.Problem(**case.problem()), digits=10)
        for case in cases
        if case.truth is not None and not (case.may_refuse or case.refusal)
    ]


@pytest.mark.slow
def test_it_judges_the_campaigns_families_without_an_alarm(solutions):
    verdicts = list(map(verdict, solutions))
    assert not any(each.disagreement for each in verdicts)
    assert sum(each.judged for each in verdicts) >= 0.9 * len(solutions) > 20


def _with_a_larger_first_unknown(piece):
    real = (tuple(c * 129 for c in piece.real[0]), *piece.real[1:])
    imaginary = piece.imaginary and (
        tuple(c * 129 for c in piece.imaginary[0]),
        *piece.imaginary[1:],
    )
    exponents = (piece.exponents[0] - 7, *piece.exponents[1:])
    return replace(piece, real=real, imaginary=imaginary, exponents=exponents)


def _with_another_solution(solution):
    own = solution._record.approximation
    if solution.method == "pieces":
        return {"pieces": tuple(map(_with_a_larger_first_unknown, own.pieces))}
    with working_precision(4000):
        first, *others = own.polys
        return {"candidate": Candidate([first + first.left_shift(1) * 2**-7, *others])}


def _with_another_equation(solution):
    fields = solution.problem.to_dict()
    left, right = fields["equations"][0].split(" = ")
    fields["equations"][0] = f"1.01*({left}) = {right}"
    return {"problem": abeltau.Problem.from_dict(fields)}


@pytest.mark.slow
@pytest.mark.parametrize("change", [_with_another_solution, _with_another_equation])
def test_it_catches_a_change_of_one_per_cent(solutions, change):
    # A manufactured problem keeps its solution when its equation changes.
    changed = [verdict(each, **change(each)) for each in solutions if not each.problem.manufacture]
    assert sum(bool(each.disagreement) for each in changed) >= 0.9 * len(changed)
