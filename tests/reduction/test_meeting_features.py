"""Where two features meet, the problem is solved, or the refusal names the true cause."""

import pytest
from flint import arb

import abeltau

TO_THE_RIGHT = "beside an integral that runs to the right end"
SHOOTING = "shooting must be free to vary those"


@pytest.mark.parametrize(
    ("text", "cause", "false_cause"),
    [
        ("RL[1/2](y) = int(y, s, t, 1); y(0) = 0", TO_THE_RIGHT, "must run from"),
        ("CF[1/2](y) = int(y, s, t, 1); y(1) = 1", TO_THE_RIGHT, "could not be read"),
        ("exp(-t) D[1/2](exp(t) y) = int(y, s, t, 1); y(1) = 1", TO_THE_RIGHT, "must run from"),
        ("y = 1 + int(y, s, t/2, 1)", TO_THE_RIGHT, "both ends"),
        ("ABC[1/2](y) = 1 - y + int(y); y(1) = 1", SHOOTING, "no solution"),
        ("CF[1/2](y) = int(y, s, 0, 1) - y; y(0) = 2", SHOOTING, "no solution"),
        ("CF[1/2](y) = heaviside(t - 1/2); y(0) = 0", "must not jump", "must be bounded"),
        ("y'' = y^2/(t - 1/2); y(0) = 0; y(1) = 1", "a pole", "analytic in the unknowns"),
        (
            "RL[1/2](y) = y(t - 1/2); I[1/2](y)(0) = 0; y(t) = 1 for t < 0",
            "column 14: a constant delay cannot stand beside Riemann-Liouville conditions",
            "this kind",
        ),
        ("RL[1/2](y) + CF[1/2](y) = 1; I[1/2](y)(0) = 0", "such as y(0) = 0", "no solution"),
    ],
)
def test_a_refusal_names_the_true_cause(text, cause, false_cause):
    with pytest.raises(abeltau.InputError) as refusal:
        abeltau.solve(text, digits=3)
    assert cause in str(refusal.value)
    assert false_cause not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "z + z^3 = y + y^3; y = 1 + int(y(s/2) + z) - t - 3t^2/4",
        "z^3 + z = w^3 + w; y = 1 + int(y(s/2) + z) - t - 3t^2/4; 2w = w + y",
        "y z = (1 + t)^2; y = 1 + int(y(s/2) + z) - t - 3t^2/4",
    ],
)
def test_an_explicit_equation_stays_explicit_beside_a_constraint(text):
    solution = abeltau.solve(text, digits=4)
    for name in solution.unknowns:
        assert solution[name]("1/2").contains(arb(1.5))
        assert solution[name].error_bound < 1e-4
