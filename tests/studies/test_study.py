"""The numbers of a study, against values that are found another way."""

import pickle
from decimal import Decimal

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies.fixtures import example, untimed

import abeltau
from abeltau.search.one_piece.engine import Engine
from abeltau.solving.degrees import DegreeSolver
from abeltau.studies.grids import read_degrees

GROWTH = "y = 1 + int(y(s))"


def unknowns(study):
    return [own for row in study.rows for own in row["unknowns"].values()]


def test_the_remark_holds_on_example_4():
    study = abeltau.study(example(4), range(10, 101, 10))
    assert (study.remark["verdict"], study.remark["degrees"]) == ("holds", [10, 100])
    assert {rate["best"] for own in study.rates.values() for rate in own.values()} == {
        "faster than geometric"
    }
    assert {found["status"] for found in study.exact.values()} == {"consistent"}
    for own in unknowns(study):
        assert 1 <= Decimal(own["error_bound"]) / Decimal(own["error_lower"]) <= Decimal("1.1")


def test_the_remark_fails_on_example_3_between_100_and_200():
    study = abeltau.study(example(3), "100:200:20")
    assert (study.remark["verdict"], study.remark["degrees"]) == ("fails", [100, 200])
    assert 1e21 < float(study.rows[-1]["unknowns"]["y2"]["ratio"]) < 1e22
    assert study.rates["y1"]["tau"]["best"] == "geometric"


@pytest.mark.parametrize(
    ("problem", "degrees", "first"),
    [(example(1), "2:8:2", 6), (example(2), "8,14", 14), ("y = t - t^3/3 + int(y(s)^2)", "4,6", 4)],
)
def test_a_muntz_polynomial_is_exact(problem, degrees, first):
    study = abeltau.study(problem, degrees)
    assert (study.remark["verdict"], study.remark["degrees"][0]) == ("exact", first)
    for own in study.rows[-1]["unknowns"].values():
        assert own["error_is_zero"] and own["tau_is_zero"] and own["ratio"] is None


@pytest.mark.parametrize(
    "problem",
    [
        "D^0.5 y = -y; y(0) = 1",
        "y'' + D[3/2](y) + y = 8; y(0) = 0; y'(0) = 0",
        "int(exp(t-s) y(s)/sqrt(t-s)) = 1",
        "y = 1/sqrt(t) - int(y(s)/sqrt(t-s))",
        "D^0.5 y = i y; y(0) = 1",
        "y = 1 + int(cos(t s) y(s))",
        "D^0.5 y = 1 - y^2; y(0) = 0",
    ],
)
def test_every_class_converges_with_its_tau_and_obeys_parseval(problem):
    study = abeltau.study(problem, "6:18:4")
    assert study.certified and study.remark["verdict"] == "holds"
    for own in unknowns(study):
        squares = sum(float(c) ** 2 for c in own["tau"] + own.get("tau_imag", []))
        assert float(own["perturbation_l2"]) == pytest.approx(squares**0.5, rel=1e-3, abs=0)
        assert float(own["error_l2_lower"]) <= float(own["error_bound"])


@settings(max_examples=10)
@given(st.sampled_from(["1/2", "1/3", "3/4"]), st.integers(1, 3), st.integers(2, 16))
def test_parseval_with_several_tau(order, power, degree):
    study = abeltau.study(f"y = exp(t) - I[{order}]((1 + t^{power}) y)", [degree])
    [own] = unknowns(study)
    sizes = [abs(float(c)) for c in own["tau"]]
    assert len(sizes) > 1
    assert float(own["tau_max"]) == pytest.approx(max(sizes), rel=1e-4, abs=0)
    assert float(own["perturbation_l2"]) ** 2 == pytest.approx(
        sum(c * c for c in sizes), rel=1e-4, abs=0
    )


def test_errors_enclose_those_from_the_known_solution():
    [row] = abeltau.study(example(4), [6]).rows
    own, computed = row["unknowns"]["y1"], abeltau.solve(example(4), degree=6)["y1"]
    coefficients = [float(c) for c in reversed(computed.coefficients)]

    def error(x):
        exact = 1 - mpmath.exp(mpmath.pi * x * x) * mpmath.erfc(mpmath.sqrt(mpmath.pi) * x)
        return mpmath.polyval(coefficients, x) - exact

    l2 = mpmath.sqrt(mpmath.quad(lambda x: 2 * x * error(x) ** 2, [0, 1]))
    assert float(own["error_l2_lower"]) <= l2 <= float(own["error_l2_bound"]) <= 1.02 * l2
    sup = max(abs(error(k / 200)) for k in range(201))
    assert float(own["error_lower"]) <= sup <= float(own["error_bound"])
    # One τ, and the orthonormal p_7 peaks at 0 with 8·√8.
    assert float(own["perturbation_sup"]) == pytest.approx(float(own["tau_max"]) * 8**1.5, 0.02)


def test_a_row_does_not_depend_on_the_other_degrees():
    few, many = (untimed(abeltau.study(example(4), d).to_json()) for d in ("12,40", "4:40:4"))
    assert few["rows"] == [many["rows"][2], many["rows"][-1]]


def test_the_reference_is_computed_once(monkeypatch):
    calls, certified = [], Engine.certified
    monkeypatch.setattr(Engine, "certified", lambda *a, **k: calls.append(1) or certified(*a, **k))
    abeltau.study(example(4), "4:40:4")
    assert len(calls) == 1


def test_a_singular_degree_does_not_stop_the_rest():
    study = abeltau.study("y = 1 + 2 int(y(s))", "0:8:2")
    assert [row["certified"] for row in study.rows] == [False, True, True, True, True]
    assert "degree 0" in study.rows[0]["reason"]
    assert not study.certified and study.remark["degrees"] == [2, 8]


def test_without_a_reference_there_is_no_study(monkeypatch):
    def refuse(_):
        raise abeltau.CertificationError("No contraction.")

    monkeypatch.setattr(DegreeSolver, "reference", property(refuse))
    with pytest.raises(abeltau.CertificationError, match="No contraction"):
        abeltau.study(GROWTH, "4:8:2")


@pytest.mark.parametrize(
    ("exact", "interval", "status"),
    [
        ("exp(t)", (0, 1), "consistent"),
        ("exp(t - 1)", (1, "pi"), "consistent"),
        ("exp(t) + 1e-200", (0, 1), "consistent"),  # Wrong, but that is not proved.
        ("exp(t) + 1e60 (sin(t)^2 + cos(t)^2 - 1)", (0, 1), "consistent"),
        ("exp(t) + 1e-20 t", (0, 1), "contradicted"),
        ("exp(t) + 1e-20 i", (0, 1), "contradicted"),
        ("exp(t) + sin(16 pi t)", (0, 1), "contradicted"),
        ("exp(t) + log(t)", (0, 1), "contradicted"),
        ("exp(t) (t - 1)/sin(t - 1) sin(t - 1)/(t^2 - 1) (t + 1)", (0, 1), "not compared"),
    ],
)
def test_a_contradiction_is_reported_only_when_proved(exact, interval, status):
    study = abeltau.study(abeltau.Problem(GROWTH, interval, exact={"y": exact}), [16])
    assert study.exact["y"]["status"] == status


def test_an_unbounded_exact_solution_is_compared_away_from_its_pole():
    problem = abeltau.Problem("int(y(s)/sqrt(t-s)) = 1", exact={"y": "1/(pi sqrt(t))"})
    assert abeltau.study(problem, [4]).exact["y"]["status"] == "consistent"


def test_a_study_ignores_the_ambient_precision_and_can_be_pickled(monkeypatch):
    expected = untimed(abeltau.study(GROWTH, "4:12:4").to_json())
    monkeypatch.setattr(flint.ctx, "prec", 7)
    study = pickle.loads(pickle.dumps(abeltau.study(GROWTH, "4:12:4")))
    assert flint.ctx.prec == 7 and untimed(study.to_json()) == expected


@pytest.mark.parametrize(
    ("given", "degrees"),
    [
        ("4:12:4", [4, 8, 12]),
        ("4:10:4", [4, 8, 10]),
        ("2:4", [2, 3, 4]),
        (" 8, 4", [4, 8]),
        ("5:5:1", [5]),
    ],
)
def test_degrees_are_read(given, degrees):
    assert read_degrees(given) == degrees


@pytest.mark.parametrize(
    "given",
    [
        "",
        "4:",
        "8:4:1",
        "4:8:0",
        "1:2:3:4",
        "4,,8",
        "-1,2",
        "4.5",
        "4,4",
        "0:999999999:1",
        [],
        4,
        [2.5],
        range(10**12),
    ],
)
def test_bad_degrees_are_refused(given):
    with pytest.raises(abeltau.InputError, match="degrees"):
        read_degrees(given)


def test_a_sweep_takes_single_numbers_of_any_kind():
    one = np.array(1)
    result = abeltau.sweep("y = a + int(y)", {"a": one}, 3, at=one, time_limit=Decimal(60))
    assert result.rows[0]["unknowns"]["y"]["values"][0]["mid"].startswith("2.718")


@pytest.mark.parametrize("wrong", [{"degrees": np.array(4)}, {"journal": 3}, {"progress": True}])
def test_an_argument_of_the_wrong_kind_is_named(wrong):
    with pytest.raises(abeltau.InputError, match=f"^{next(iter(wrong))}: give"):
        abeltau.study(GROWTH, **{"degrees": [2, 4], **wrong})


def test_a_huge_degree_is_read_and_found_past_the_limit():
    with pytest.raises(abeltau.InputError, match="limit of 20,000"):
        abeltau.study(GROWTH, "1:1000000000:1")
