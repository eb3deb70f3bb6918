"""Problems from applications whose errors only the dense bound follows, against outside values."""

import json

import pytest
from support import assert_encloses

import abeltau

pytestmark = pytest.mark.slow

# Prevalence in a branching epidemic (Pakkanen and others).
EPIDEMIC = [
    "k(u) := 1 + 0.01 u",
    "R(u) := 1.15 + sin(0.15 u)",
    "Q(x) := exp(-x)*(1 + x + x^2/2)",
    "f(t) = Q(k(t)*(100-t)) + int(f(v)*R(v)*k(t)^3*(v-t)^2*exp(-k(t)*(v-t))/2, v, t, 100)",
]
CHEN = [
    "D^0.94 x = 35*(y - x(t-0.009))",
    "D^0.94 y = -8 x(t-0.009) - x z + 27 y",
    "D^0.94 z = x y - 3 z(t-0.009)",
    "x(t) = 0.2 for t <= 0",
    "y(0) = 0",
    "z(t) = 0.5 for t <= 0",
]
LOGISTIC = ["D^0.97 y = 3.5 y*(1 - y(t-0.8)/19)", "y(t) = 19.5 for t <= 0"]


def verified(equations, end, path):
    abeltau.solve(abeltau.Problem(equations, (0, end)), 10).save(path)
    assert json.loads(path.read_text())["format"] == 3
    return abeltau.verify(path)


@pytest.mark.parametrize(
    ("equations", "end", "name", "t", "value", "trusted", "width"),
    [
        (EPIDEMIC, "100", "f", "0", "47.887157392168", 12, "1e-8"),
        (CHEN, "1.4", "x", "1.4", "-0.42681909803", 10, "1e-8"),
        (LOGISTIC, "56", "y", "56", "0.5237833021525", 11, "1e-8"),
    ],
    ids=["epidemic", "Chen with a delay", "delayed logistic"],
)
def test_the_saved_file_encloses_the_value(
    equations, end, name, t, value, trusted, width, tmp_path
):
    solution = verified(equations, end, tmp_path / "saved.json")
    assert_encloses(solution[name](t), value, width, trusted)


def test_the_constant_of_the_delayed_logistic_equation(tmp_path):
    """Its errors really grow by about 2,000."""
    assert 1e3 < verified(LOGISTIC, "20", tmp_path / "saved.json")["y"].budget.stability < 1e7
