"""A solution of many pieces does all that one of a single piece does."""

import itertools
import json
import pickle
import time

import pytest
from cli_runner import run
from flint import arb, ctx
from support import assert_encloses, example, truth

import abeltau
from abeltau import watch
from abeltau.cli.progress import Progress

PENDULUM = "y'' = -y; y(0) = 0; y'(0) = 1"
RELAXATION = "y = 1 - I[1/2](y)"
DECAY = "exp(t)*erfc(sqrt(t))"


@pytest.fixture(scope="module")
def swings():
    return abeltau.solve(PENDULUM, digits=12, interval=(0, 60), pieces="many")


def test_the_breaks_rise_from_end_to_end(swings):
    breaks = swings.breaks
    assert len(breaks) == swings.pieces + 1 > 4
    assert breaks[0] == 0 and breaks[-1] == 60
    assert all(a < b for a, b in itertools.pairwise(breaks))
    assert [float(end) for end in abeltau.solve(RELAXATION, digits=5).breaks] == [0, 1]


def test_the_bound_holds_on_and_around_each_break(swings):
    y = swings["y"]
    for end in swings.breaks[1:-1]:
        assert_encloses(y(end), truth("sin(t)", float(end)), "1e-12")
        assert_encloses(y(arb(end, 1e-20)), truth("sin(t)", float(end)), "2e-12")
    assert y(arb(30, 10)).contains(arb(0, 1))


def test_the_json_keeps_every_key(swings):
    one, many = abeltau.solve(PENDULUM, digits=5).to_json("1"), swings.to_json("1")
    assert one.keys() == many.keys() and one["unknowns"]["y"].keys() == many["unknowns"]["y"].keys()
    assert (one["pieces"], many["pieces"]) == (1, swings.pieces)
    assert many["degree"] == max(
        max(k for k, c in enumerate(series) if not c.is_zero())
        for series in swings["y"].coefficients
    )


def test_pickling_and_saving_keep_the_function(swings, tmp_path):
    swings.save(path := tmp_path / "y.json")
    assert json.loads(path.read_text())["format"] == 2
    for again in (pickle.loads(pickle.dumps(swings)), abeltau.verify(path)):
        assert (
            again.to_json("59")["unknowns"]["y"]["values"]
            == swings.to_json("59")["unknowns"]["y"]["values"]
        )
        assert again.certified and again.pieces == swings.pieces


def test_one_piece_stays_in_format_1(tmp_path):
    abeltau.solve(RELAXATION, digits=5).save(path := tmp_path / "y.json")
    assert json.loads(path.read_text())["format"] == 1


@pytest.mark.parametrize(
    ("problem", "digits"),
    [
        (example(4), 100),
        (abeltau.Problem("D^0.5 y = 1 - y^2; y(0) = 0"), 50),
        (abeltau.Problem("x = 2 - 50 I[1/2](x); y = 3 - I[1/2](49x + y)", (0, 20)), 30),
        (
            abeltau.Problem(
                "D^0.8 x = 1 - 5x + x^2 y; D^0.8 y = 4x - x^2 y; x(0) = 1; y(0) = 2", (0, 4)
            ),
            12,
        ),
    ],
    ids=["example 4", "riccati", "stiff", "brusselator"],
)
def test_what_one_piece_does_quickly_keeps_that_route(problem, digits):
    chosen, one = (abeltau.solve(problem, digits, pieces=p).to_json("1") for p in ("auto", "one"))
    assert chosen == one and chosen["pieces"] == 1


def test_no_result_depends_on_a_clock_or_on_the_callers_precision(monkeypatch):
    def solved():
        problem = abeltau.Problem("y'' = -sin(y); y(0) = 1; y'(0) = 0", (0, 100))
        return abeltau.solve(problem, digits=6).to_json("100")

    usual, ticks = solved(), itertools.count(0, 1000)
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    with ctx.workprec(7):
        assert solved() == usual
        assert ctx.prec == 7
    assert usual["pieces"] > 1


def test_a_time_limit_ends_a_solve_without_a_proof(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    for limit in range(40, 48):  # It may pass within a piece, or between two.
        with pytest.raises(abeltau.CertificationError, match="time limit"):
            abeltau.solve(
                PENDULUM, 8, interval=(0, 10_000), pieces="many", certify=False, time_limit=limit
            )


def test_a_time_limit_returns_what_was_certified(monkeypatch, tmp_path):
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    with pytest.raises(abeltau.CertificationError, match=r"time limit.*\[0, ") as caught:
        abeltau.solve(PENDULUM, digits=8, interval=(0, 10_000), pieces="many", time_limit=2_000)
    partial = caught.value.partial
    end = partial.problem.interval[1]
    assert 10 < float(end) < 10_000
    partial.save(path := tmp_path / "y.json")
    for solution in (partial, abeltau.verify(path)):
        assert_encloses(solution["y"](end), truth("sin(t)", end), "1e-8")
        assert float(solution.breaks[-1]) == float(end)
        with pytest.raises(abeltau.InputError, match="outside the interval"):
            solution["y"](float(end) + 1)


def test_a_blow_up_is_named_and_certified_almost_to_its_end():
    with pytest.raises(abeltau.CertificationError, match=r"blow up.*near t = 1\.571") as caught:
        abeltau.solve("y' = 1 + y^2; y(0) = 0", digits=10, interval=(0, 2))
    partial = caught.value.partial
    end = partial.problem.interval[1]
    assert 1.55 < float(end) < 1.5708
    assert_encloses(partial["y"](end), truth("tan(t)", end), "1e-10")


def test_growth_that_ends_is_no_blow_up():
    solution = abeltau.solve("y' = y - y^2/1e15; y(0) = 1", digits=5, interval=(0, 50))
    assert_encloses(solution["y"](50), truth("10**15/(1 + (10**15 - 1)*exp(-t))", 50), "1e-5")


@pytest.mark.parametrize("size", ["1e-40", "1e40"])
def test_the_digits_are_those_of_the_solution_whatever_its_size(size):
    y = abeltau.solve(f"y = {size} - I[1](y)", digits=10, pieces="many")["y"]
    assert_encloses(y(1), truth(f"mpf('{size}')/e"), min(float(size), 1) * 1e-10)


def test_a_solution_that_is_zero_is_certified():
    y = abeltau.solve("D^0.5 y = -sin(y); y(0) = 0", digits=10, pieces="many")["y"]
    assert_encloses(y(1), truth("0"), "1e-10")


def test_without_a_certificate_there_is_no_bound(tmp_path):
    solution = abeltau.solve(RELAXATION, digits=10, pieces="many", certify=False)
    solution.save(path := tmp_path / "y.json")
    for y in (solution["y"], abeltau.load(path)["y"]):
        assert not y(1).is_finite() and abs(y.to_mpmath(1) - truth(DECAY, 1)) < 1e-10


def test_a_starved_precision_says_so_and_keeps_what_is_proved():
    with pytest.raises(abeltau.CertificationError, match="Raise the precision") as caught:
        abeltau.solve(RELAXATION, digits=20, pieces="many", precision=64)
    assert_encloses(caught.value.solution["y"](1), truth(DECAY, 1), "1e-6")


def test_a_sweep_takes_the_option():
    sweep = abeltau.sweep("y' = -k y; y(0) = 1", {"k": [40, 80]}, 8, ["1/40"], pieces="many")
    for row, exponent in zip(sweep.to_json()["rows"], (1, 2), strict=True):
        [value] = row["unknowns"]["y"]["values"]
        assert row["pieces"] > 1 and abs(float(value["mid"]) - truth(f"exp(-{exponent})")) < 1e-8


@pytest.mark.parametrize(
    "options", [{"degree": 5}, {"basis": "legendre"}, {"method": "dense"}, {"as_printed": True}]
)
def test_the_papers_options_mean_one_piece(options):
    assert abeltau.solve(RELAXATION, **options).pieces == 1
    with pytest.raises(abeltau.InputError, match="belong to one piece"):
        abeltau.solve(RELAXATION, pieces="many", **options)


def test_the_commands_take_many_pieces(tmp_path):
    saved, arguments = tmp_path / "y.json", ("--digits", 8, "--pieces", "many")
    assert "pieces of degree up to" in run("solve", RELAXATION, *arguments, "--out", saved).out
    assert "Verified." in run("verify", saved).out
    [value] = run("eval", saved, "--at", "1/3", "--json").json["unknowns"]["y"]["values"]
    assert abs(float(value["mid"]) - truth(DECAY, "1/3")) <= float(value["rad"]) < 1e-8
    assert run("solve", RELAXATION, "--pieces", "several").code == 2


def test_the_progress_bar_shows_how_far_t_has_come():
    problem, bar, shown = (
        abeltau.Problem(PENDULUM.replace("(0)", "(20)"), (20, 80)),
        Progress(""),
        [],
    )

    def note(share):
        bar.reach(share, problem)
        shown.append(bar._counts()[2])

    abeltau.solve(problem, digits=5, pieces="many", position=note)
    assert "t = 50" in shown and shown[-1] == "t = 80"


def test_work_is_refused_before_it_is_done():
    with watch.within(1), pytest.raises(watch.OutOfWork):
        watch.spend(0.6)
        with watch.within(5):
            watch.spend(0.6)
