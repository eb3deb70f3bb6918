"""What `solve` and its result promise to a program."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import gmpy2
import mpmath
import numpy as np
import pytest
from flint import arb, ctx, fmpq
from support import assert_encloses, example, mp, truth

import abeltau

ABEL, EXACT = "y = 1 - I[1/2](y)", "exp(t)*erfc(sqrt(t))"
VARIED = [
    ABEL,
    "y = cos(t) + int(exp(t s) y)",
    "D^0.5 y = i - y^2; y(0) = 0",
    "y = 1 - 60 I[1/2](y)",
]


@pytest.fixture(scope="module")
def solution():
    return abeltau.solve(ABEL, digits=40)


@pytest.mark.parametrize(
    "point",
    [
        "1/4",
        0.25,
        Fraction(1, 4),
        Decimal("0.25"),
        mpmath.mpf(0.25),
        gmpy2.mpq(1, 4),
        fmpq(1, 4),
        arb(0.25),
        np.float32(0.25),
        "sin(pi/6)/2",
    ],
)
def test_a_point_may_be_any_kind_of_number(solution, point):
    assert_encloses(solution["y"](point), truth(EXACT, "1/4"), "1e-40")


def test_a_float_means_its_decimal(solution):
    assert_encloses(solution["y"](0.1), truth(EXACT, "1/10"), "1e-40")


@pytest.mark.parametrize("centre", [0, 0.5, 1])
def test_a_wide_point_gives_a_ball_around_all_its_values(solution, centre):
    value = solution["y"](arb(centre, 2.0**-20))
    for t in (max(centre - 2.0**-20, 0), min(centre + 2.0**-20, 1)):
        assert_encloses(value, truth(EXACT, t), "1e-2")


@pytest.mark.parametrize(
    "point", [-1, "1 + 1e-300", "1 + exp(-1000)", "pi", "i", "t", float("nan")]
)
def test_a_point_outside_the_interval_is_refused(solution, point):
    with pytest.raises(abeltau.InputError):
        solution["y"](point)


def test_conversions(solution):
    assert abs(mp.mpf(solution["y"].to_mpmath("1/3")) - truth(EXACT, "1/3")) < 1e-40
    grid = np.linspace(0, 1, 6).reshape(2, 3)
    expected = [[float(truth(EXACT, t)) for t in row] for row in grid]
    np.testing.assert_allclose(solution["y"].to_numpy(grid), expected, rtol=1e-15)


def test_a_float_grid_may_end_on_an_irrational_end():
    y = abeltau.solve(abeltau.Problem("y' = cos(t); y(0) = 0", (0, "sqrt(2)")))["y"]
    assert y.to_numpy(np.linspace(0, np.sqrt(2), 3))[-1] == pytest.approx(np.sin(np.sqrt(2)))


def test_the_printed_enclosure_contains_the_truth(solution):
    report = solution.to_json(at=["1/2"])["unknowns"]["y"]
    [value] = report["values"]
    assert abs(mp.mpf(value["mid"]) - truth(EXACT, "1/2")) <= mp.mpf(value["rad"]) < 1e-40
    parts = sum(Fraction(report["budget"][key]) for key in ("residual", "data", "rounding"))
    assert 0.97 < parts / Fraction(report["error_bound"]) < 1.02


@pytest.mark.parametrize("scale", ["1e-80", "1e-2500", "1e40"])
def test_digits_are_relative_to_a_small_solution(scale):
    y = abeltau.solve(f"y = {scale} exp(t) - {scale} (exp(t) - 1)/2 + int(y)/2", digits=20)["y"]
    assert y.error_bound < arb("1e-20") * (3 * arb(scale)).min(arb(1))
    assert abs(mp.mpf(y.to_mpmath(1)) / truth(f"mpf('{scale}')*exp(1)") - 1) < 1e-20


@pytest.mark.parametrize("forcing", ["0", "sin(t)^2 + cos(t)^2 - 1"])
def test_a_zero_solution(forcing):
    assert_encloses(abeltau.solve(f"y = {forcing} + I[1/2](y)")["y"](1), 0, "1e-30")


def test_an_uncertified_solution_claims_nothing():
    for options in ({"digits": 20}, {"degree": 30}):
        rough = abeltau.solve(ABEL, certify=False, **options)
        assert not rough.certified and not rough["y"](1).is_finite()
        assert abs(mp.mpf(rough["y"].to_mpmath(1)) - truth(EXACT, 1)) < 1e-20
        assert rough.to_json(at=[1])["unknowns"]["y"]["values"][0]["rad"] is None


def test_the_error_of_a_tiny_solution_is_not_taken_for_zero():
    tiny, plain = (
        abeltau.solve(f"y = {c} exp(t) - I[1/2](y)", degree=6)["y"] for c in ("1e-60", 1)
    )
    assert not tiny.error_is_zero
    assert abs(tiny.error_lower / plain.error_lower * 10**60 - 1) < 0.01


@pytest.mark.parametrize("options", [{"degree": 19_000}, {"degree": 5_000, "method": "dense"}])
def test_memory_is_estimated_before_it_is_taken(options):
    with pytest.raises(abeltau.InputError, match="GiB"):
        abeltau.solve(ABEL, **options)


def test_data_are_not_modelled_for_a_solve_that_cannot_fit():
    with pytest.raises(abeltau.InputError, match="canonical route"):
        abeltau.solve(example(4), digits=20_000)


def test_tau_of_a_nonlinear_problem_stands_above_its_noise():
    y = abeltau.solve("D^0.8 y = 1 - y^2; y(0) = 0", digits=20)["y"]
    assert abs(y.tau[0]) > 100 * y.tau[0].rad()


def test_an_uncertified_solution_may_be_tiny():
    y = abeltau.solve("y = 1e-1000 - I[1/2](y)", certify=False)["y"]
    assert abs(mp.mpf(y.to_mpmath(1)) * 10**1000 - truth(EXACT, 1)) < 1e-30


@pytest.mark.parametrize(
    "text", ["y' = y (1 - y); y(0) = 1/3", "y = exp(t) + int(exp(-sqrt(t s)) y)"]
)
@pytest.mark.parametrize("bits", [16, 53])
def test_too_little_precision_does_not_drive_the_degree_up(text, bits):
    with pytest.raises(abeltau.CertificationError, match="precision"):
        abeltau.solve(text, precision=bits)


def test_too_little_precision_is_reported_with_a_true_bound():
    with pytest.raises(abeltau.CertificationError, match="precision") as caught:
        abeltau.solve(ABEL, digits=40, precision=120)
    assert_encloses(caught.value.solution["y"](1), truth(EXACT, 1), "1e10")


def test_a_time_limit_keeps_the_best_certified_result(monkeypatch):
    proofs = []
    monkeypatch.setattr("abeltau.watch.time.perf_counter", lambda: 100.0 * proofs.count("residual"))
    with pytest.raises(abeltau.CertificationError, match="time limit") as caught:
        abeltau.solve(ABEL, digits=5000, time_limit=150, progress=proofs.append)
    assert_encloses(caught.value.solution["y"](1), truth(EXACT, 1), "1e-12")


@pytest.mark.parametrize(
    "options",
    [
        {"digits": 0},
        {"digits": 2.5},
        {"digits": True},
        {"digits": 10**9},
        {"degree": -1},
        {"digits": 5, "degree": 5},
        {"basis": "fourier"},
        {"method": "fast"},
        {"precision": 10**12},
        {"time_limit": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(abeltau.InputError):
        abeltau.solve(ABEL, **options)


@pytest.mark.parametrize(
    "six", ["6", 6.0, Fraction(6), Decimal(6), mpmath.mpf(6), arb(6), np.int8(6)]
)
def test_an_option_may_be_any_kind_of_number(six):
    assert abeltau.solve(ABEL, degree=six).degree == 6
    assert abeltau.solve(ABEL, digits=six, time_limit=six)["y"].error_bound < 1e-6


def described(text):
    return abeltau.solve(text, digits=25).to_json(at=["1/3"])


def test_results_neither_depend_on_nor_change_the_global_precision(monkeypatch):
    expected = list(map(described, VARIED))
    for bits in (3, 5000):
        monkeypatch.setattr(ctx, "prec", bits)
        monkeypatch.setattr(mpmath.mp, "prec", bits)
        assert list(map(described, VARIED)) == expected
        assert (ctx.prec, ctx.cap, mpmath.mp.prec) == (bits, 10, bits)


def test_threads_get_the_results_of_one_thread():
    expected = list(map(described, VARIED))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(described, VARIED * 2)) == expected * 2


@pytest.mark.parametrize(
    "options", [{"digits": 30}, {"degree": 9}, {"degree": 9, "certify": False}]
)
def test_a_solution_survives_pickling(options):
    original = abeltau.solve(example(4), **options)
    copy = pickle.loads(pickle.dumps(original))
    assert copy.to_json(at=["1/2"]) == original.to_json(at=["1/2"])
    assert copy.problem == original.problem


def test_the_package_is_typed_and_exports_little():
    assert (Path(abeltau.__file__).parent / "py.typed").exists()
    assert len(abeltau.__all__) <= 14 and all(getattr(abeltau, name) for name in abeltau.__all__)
