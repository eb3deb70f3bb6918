"""A short campaign, and the proof that a campaign notices a false claim."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import abeltau
from tests.soundness.__main__ import main
from tests.soundness.campaign import PASSES, run, schedule
from tests.soundness.case import Case
from tests.soundness.checks import check
from tests.soundness.families.catalogue import FAMILIES, draw_case
from tests.soundness.oracle.truth import ClosedForm, PowerSeries

SHORT_CAMPAIGN = schedule(3 * sum(family.weight for family in FAMILIES.values()), list(FAMILIES))
RELAXATION = Case(["y = 1 - I[1/2](y)"], ClosedForm({"y": "erfcx(sqrt(x))"}))


@pytest.mark.parametrize(
    ("family", "number"),
    [pytest.param(f, n, marks=[pytest.mark.slow] * (n > 0)) for f, n in SHORT_CAMPAIGN],
)
def test_every_enclosure_holds_the_independent_value(family, number):
    case = draw_case(0, family, number)
    outcome = run(case)
    assert outcome.verdict in PASSES, f"{outcome.detail}\n{case.reproduction()}"


@st.composite
def systems(draw) -> Case:
    lattice, names = draw(st.integers(1, 3)), ["u", "v"][: draw(st.integers(1, 2))]
    numbers, exponents = st.fractions(-1, 1, max_denominator=9), st.integers(0, 2)
    orders = st.integers(1, 2 * lattice).map(lambda k: Fraction(k, lattice))
    terms = st.builds(
        "int((t-s)^({} - 1)*({})/2*t^{}*s^{}*{}(s))".format,
        *(orders, numbers, exponents, exponents, st.sampled_from(names)),
    )
    forcing = st.builds("({}) + exp(({})*x^({}))".format, numbers, numbers, orders)
    equations = [
        " + ".join([f"{y} = {draw(forcing)}", *draw(st.lists(terms, min_size=1, max_size=2))])
        for y in names
    ]
    return Case(equations, PowerSeries(equations), left=draw(st.sampled_from(["0", "-1/3"])))


@given(
    systems(),
    st.fixed_dictionaries({"digits": st.integers(1, 25)})
    | st.fixed_dictionaries({"degree": st.integers(1, 15)}),
    st.sampled_from(["legendre", "chebyshev"]),
)
def test_a_random_system_agrees_with_its_power_series(case, goal, basis):
    case = replace(case, options=goal | {"basis": basis})
    solution = abeltau.solve(abeltau.Problem(**case.problem()), **case.options)
    assert check(case, solution) <= 1


def _falsify(monkeypatch, **changes):
    """Make `abeltau.solve` change these attributes of each unknown."""
    solve = abeltau.solve

    def falsified(*arguments, **options):
        solution = solve(*arguments, **options)
        for y in (solution[name] for name in solution.unknowns):
            for attribute, change in changes.items():
                setattr(y, attribute, change(getattr(y, attribute)))
        return solution

    monkeypatch.setattr(abeltau, "solve", falsified)


def _times(factor):
    return lambda bound: (bound * arb(factor)).mid()


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({"degree": 6}, {"error_bound": _times("0.95")}),
        ({"degree": 6}, {"error_bound": _times("1.05"), "error_lower": _times("1.05")}),
        ({"degree": 6}, {"error_bound": _times(2)}),
        ({"digits": 30}, {"error_bound": lambda _: arb("2e-30").mid()}),
        ({"digits": 30}, {"error_bound": lambda _: arb.pos_inf()}),
        ({"digits": 30}, {"error_bound": lambda _: arb.nan()}),
    ],
    ids=["upper", "lower", "apart", "wide", "infinite", "nan"],
)
def test_a_false_bound_is_a_miss(monkeypatch, options, changes):
    case = replace(RELAXATION, options=options)
    assert run(case).verdict == "enclosed"
    _falsify(monkeypatch, **changes)
    assert run(case).verdict == "miss"


@pytest.mark.parametrize("digits", [2, 30])
def test_a_bound_just_below_the_true_error_is_a_miss(monkeypatch, digits):
    case = replace(RELAXATION, options={"digits": digits})
    tightness = run(case).tightness
    assert 0 < tightness <= 1
    _falsify(monkeypatch, error_bound=_times(0.99 * tightness))
    assert run(case).verdict == "miss"


def test_a_refusal_passes_only_where_the_case_allows_it():
    case = Case(["y = 1/(t - 1/2) + I[1/2](y)"], None)
    assert run(case).verdict == "unsolved"
    assert run(replace(case, may_refuse=True)).verdict == "refused"


def test_the_command_fails_with_a_reproduction(monkeypatch, capsys):
    arguments = ["--family", "low-degree", "--count", "2", "--patience", "0"]
    assert main(arguments) == 0
    _falsify(monkeypatch, error_bound=_times("0.5"))
    assert main(arguments) == 1
    assert "--seed 1 --family low-degree --case 0\n    abeltau.solve(" in capsys.readouterr().out
