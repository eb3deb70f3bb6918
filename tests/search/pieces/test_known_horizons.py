"""Long intervals against closed forms, and against values from an independent solver."""

import tomllib
from pathlib import Path

import pytest
from support import assert_encloses, mp, truth

import abeltau
from benchmarks.problems import heat

CASES = tomllib.loads(Path(__file__).with_name("known_values.toml").read_text("utf-8"))["case"]
KEYS = ("equations", "interval", "exact", "manufacture")


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, id=c["name"], marks=[pytest.mark.slow] * ("slow" in c)) for c in CASES],
)
def test_the_certified_value_holds_the_known_one(case):
    problem = abeltau.Problem.from_dict({key: case[key] for key in KEYS if key in case})
    solution = abeltau.solve(problem, digits=(digits := case.get("digits", 30)))
    value = mp.mpf(case["value"]) if "trusted" in case else truth(case["value"], case["at"])
    ball = solution[case.get("unknown", "y")](case["at"])
    assert_encloses(ball, value, f"1e-{digits}", case.get("trusted", 150) - 1)


@pytest.mark.parametrize("size", [19, pytest.param(99, marks=pytest.mark.slow)])
def test_a_stiff_diffusion_system_decays_as_its_lowest_mode(size):
    solution = abeltau.solve(heat(size), digits=13, interval=(0, "0.2"))
    z = 4 * (size + 1) ** 2 * mp.sin(mp.pi / (2 * size + 2)) ** 2 / mp.sqrt(5)
    middle = solution[f"u{(size + 1) // 2}"]
    assert_encloses(middle("0.2"), mp.exp(z * z) * mp.erfc(z), "1e-13")
    assert solution.pieces > 1 and middle.budget.stability < 2 * (size + 1) ** 2


def test_the_brusselator_loses_few_digits():
    solution = abeltau.solve(CASES[0]["equations"], digits=13, interval=(0, 100))
    assert all(820 < solution[name].budget.stability < 1e8 for name in solution)
