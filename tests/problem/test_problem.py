import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy

from abeltau import InputError, Problem


@pytest.fixture
def problem():
    return Problem(
        "D^a y = -lam y; y(0) = 1",
        (0, "2pi"),
        {"a": 0.6, "lam": "10 k", "k": Fraction(1, 3), "spare": 1},
        exact={"y": "mittag_leffler(a, -lam t^a)"},
        name="Relaxation",
    )


def test_attributes(problem):
    assert (problem.name, problem.variable, problem.unknowns) == ("Relaxation", "t", ("y",))
    assert problem.equations == ("D[a](y) = -lam*y", "y(0) = 1")
    assert problem.interval == ("0", "2*pi")
    assert problem.parameters == {"a": "0.6", "lam": "10*k", "k": "1/3", "spare": "1"}
    assert problem.exact == {"y": "mittag_leffler(a, -lam*t^a)"}
    assert problem.manufacture is False


def test_copies_are_equal(problem):
    copies = [
        pickle.loads(pickle.dumps(problem)),
        copy.deepcopy(problem),
        Problem.from_dict(json.loads(json.dumps(problem.to_dict()))),
        eval(repr(problem)),
        problem.replace(),
    ]
    assert {problem, *copies} == {problem}
    assert all(other.syntax == problem.syntax for other in copies)


def test_equality_ignores_spelling_only():
    assert Problem("y = 2 t") == Problem(["y==2.0·t"], [0.0, "1"])
    others = [Problem("y = 2t", (0, 2)), Problem("y = 3t"), Problem("y = 2t", name="A"), "y = 2t"]
    assert Problem("y = 2t") not in others


def test_it_cannot_be_changed(problem):
    for attribute in ("name", "unknowns", "other"):
        with pytest.raises(AttributeError):
            setattr(problem, attribute, None)
    problem.parameters["a"] = "2"
    assert problem.parameters["a"] == "0.6"


def test_replace_merges_parameters(problem):
    changed = problem.replace(interval=(1, "k"), parameters={"k": 2})
    assert changed.interval == ("1", "k")
    assert changed.parameters == problem.parameters | {"k": "2"}
    assert problem.parameters["k"] == "1/3"


@pytest.mark.parametrize(("name", "hint"), [("lamb", "Did you mean 'lam'"), ("spare", "a, k, lam")])
def test_replace_refuses_a_parameter_without_effect(problem, name, hint):
    with pytest.raises(InputError, match=f"parameter {name}: .*does not use.*{hint}"):
        problem.replace(parameters={name: 1})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"equations": []}, "no equation"),
        ({"equations": None}, "expected text"),
        ({"interval": "01"}, "two ends"),
        ({"interval": {0, 1}}, "two ends"),
        ({"interval": (0, "t")}, "interval, right end, column 1: 't' has no value"),
        ({"parameters": [1]}, "names with their values"),
        ({"parameters": {"a": "b", "b": "2a"}}, "depends on itself"),
        ({"parameters": {"a": "y"}}, "parameter a, column 1: 'y' has no value"),
        ({"parameters": {"t": 1}}, "is the variable"),
        ({"parameters": {"s": 1}}, "another meaning"),
        ({"parameters": {"a b": 1}}, "not a name"),
        ({"parameters": {"int": 1}}, "always means an integral"),
        ({"parameters": {"α": 1, "alpha": 2}}, "one name"),
        ({"parameters": {"y": 1}}, "'y' is a parameter"),
        ({"variable": "s"}, "another meaning"),
        ({"variable": 1}, "must be text"),
        ({"exact": {"Y": "t"}}, "Did you mean 'y'"),
        ({"exact": {"y": "y + 1"}}, "exact y, column 1"),
        ({"manufacture": True}, "Add y to 'exact'"),
        ({"manufacture": "no"}, "true or false"),
        ({"name": 3}, "must be text"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**{"equations": "y = 1 - int(y)"} | options)


def test_from_matrices():
    problem = Problem.from_matrices(
        [["a", 0.25], [1, None]], [["t - s", 1], [-2, 0]], ["sqrt(t)", 0], (0, 2), {"a": 0.5}
    )
    assert problem.interval == ("0", "2")
    assert problem.equations == (
        "y1 = sqrt(t) + int((t - s)^(a - 1)*(t - s)*y1(s)) + int((t - s)^(0.25 - 1)*y2(s))",
        "y2 = 0 + int((t - s)^(1 - 1)*(-2)*y1(s))",
    )
    assert Problem.from_matrices([["1/2"]], [[-1]], [1]) == Problem.from_matrices("1/2", -1, 1)
    assert Problem.from_matrices("1/2", -1, 1).unknowns == ("y",)


def test_a_sparse_system_keeps_its_unknowns_in_order():
    problem = Problem.from_matrices(1, [[0, 0, 1], [0, 0, 0], [0, 0, 0]], [1, 2, 3])
    assert problem.unknowns == ("y1", "y2", "y3")


@pytest.mark.parametrize("matrix", [np.array, mpmath.matrix, sympy.Matrix, flint.fmpq_mat])
def test_matrices_of_other_libraries(matrix):
    rows = [[1, 2], [3, 4]]
    assert Problem.from_matrices(1, matrix(rows), [0, 1]) == Problem.from_matrices(1, rows, [0, 1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1, [[1, 2]], [1, 1]), "kernel: .*2 by 2"),
        ((1, 1, []), "forcing: there are 0"),
        ((1, [["1) + (2"]], [1]), r"kernel\[0\]\[0\], column 2"),
        (([["t"]], 1, [1]), r"alpha\[0\]\[0\]"),
        ((1, 1, ["s"]), r"forcing\[0\]"),
    ],
)
def test_bad_matrices(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_matrices(*arguments)


def test_forty_coupled_unknowns():
    problem = Problem.from_matrices("1/2", "-1/40", range(40))
    assert problem.unknowns == tuple(f"y{n}" for n in range(1, 41))
    assert [len(equation.right.terms) for equation in problem.syntax.equations] == [41] * 40


def test_threads_share_the_parser():
    texts = [f"y = {' + '.join([f'{n}*t'] * 200)}" for n in range(12)]
    with ThreadPoolExecutor(4) as pool:
        assert [problem.equations[0] for problem in pool.map(Problem, texts)] == texts


@pytest.mark.parametrize(
    "forcing",
    [sympy.Matrix([1, 2]), sympy.Matrix([[1, 2]]), np.array([[1], [2]]), mpmath.matrix([1, 2])],
)
def test_the_forcing_may_be_a_row_or_a_column(forcing):
    assert Problem.from_matrices("1/2", -1, forcing) == Problem.from_matrices("1/2", -1, [1, 2])


def test_a_path_in_place_of_equations_names_the_reader(tmp_path):
    for path in (tmp_path, "examples/my problem.toml"):
        with pytest.raises(InputError, match=r"Problem\.from_file"):
            Problem(path)
