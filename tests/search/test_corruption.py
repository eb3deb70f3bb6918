"""Whatever goes wrong in the packages that are not trusted, `solve` gives a true bound or none.

One constant or one proposal at a time is corrupted. Any error counts as giving none.
"""

import ast
import contextlib
import contextvars
import dataclasses
import importlib
import inspect
import pkgutil
import signal
import sys
import warnings
from fractions import Fraction
from functools import cache
from types import CodeType, FunctionType

import numpy as np
import pytest
from flint import acb, acb_poly, arb, arb_poly, fmpq
from support import as_ball, truth

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.muntz.residual import Candidate

UNTRUSTED = ("abeltau.search", "abeltau.tau")
PATIENCE = 1.5  # CPU seconds. A corrupted search that takes longer counts as giving no bound.
ABEL = "exp(t)*erfc(sqrt(t))"
# The cheapest come first. Each has its options, and its solution in mpmath's names.
CASES = [
    ("y = 1 - I[1/2](y)", {}, ABEL),
    ("y = 1 - I[1/2](y)", {"degree": 4}, ABEL),
    ("y = 1 - I[1/2](y)", {"method": "series"}, ABEL),
    ("y = 1 - I[1/2](y)", {"method": "dense", "time_limit": 1e6}, ABEL),
    ("y = 1 - 30 I[1/2](y)", {}, "exp(900*t)*erfc(30*sqrt(t))"),
    ("y = 1 - int(exp(t - s) y)", {}, "1 - t"),
    ("y' = 1 - y^2; y(0) = 0", {}, "tanh(t)"),
    ("y' = -y; y(0) = 1", {"pieces": "many"}, "exp(-t)"),
    ("y' = 1 - y^2; y(0) = 0", {"pieces": "many"}, "tanh(t)"),
    ("y'' = -900 y; y(0) = 1; y'(0) = 0", {"pieces": "many"}, "cos(30*t)"),
    ("y' = -y; y(1) = 1", {}, "exp(1 - t)"),
    ("y' = (t > 1/3); y(0) = 0", {}, "max(t - mpf(1)/3, 0)"),
    ("y' = -y^2; y(1) = 1/2", {"guess": 1.1}, "1/(1 + t)"),
    ("y^2 = 1 - 1.8 int(y); y(0) = 1", {}, "1 - 9*t/10"),
    ("y + y^3 = 2 + 4t + 3t^2 + t^3", {"guess": 1.1}, "1 + t"),
    ("y = 1 + 72 int(cos(6s) y)", {}, "exp(12*sin(6*t))"),
    ("y' = 3 y^2; y(0) = 1", {"pieces": "one"}, "1/(1 - 3*t)"),
]
MODULES = [
    importlib.import_module(found.name)
    for package in UNTRUSTED
    for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
]
FILES = {module.__file__ for module in MODULES}


def solve(case):
    text, options, _ = case
    return abeltau.solve(text, None if "degree" in options else 5, **options)


class _TooSlow(BaseException):
    pass


def _give_up(*_):
    raise _TooSlow


def results(case):
    """Return every solution that the call hands out."""
    handler = signal.signal(signal.SIGPROF, _give_up)
    try:
        with warnings.catch_warnings(action="ignore"):
            signal.setitimer(signal.ITIMER_PROF, PATIENCE, 0.1)
            try:
                # An interruption can leave a scope of work open, which must not reach other tests.
                return [contextvars.copy_context().run(solve, case)]
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
    except abeltau.CertificationError as error:
        return [each for each in (error.solution, error.partial) if each]
    except (Exception, _TooSlow):
        return []
    finally:
        signal.signal(signal.SIGPROF, handler)


def count_true_bounds(case):
    certified = [solution for solution in results(case) if solution.certified]
    for solution in certified:
        y, end = solution["y"], Fraction(solution.problem.interval[1])
        assert y.error_bound.is_finite()
        for t in (end * k / 7 for k in range(8)):
            with working_precision(400):
                assert acb(y(t)).overlaps(acb(as_ball(truth(case[2], t))) + arb(0, 1e-60)), (
                    case,
                    t,
                )
    return len(certified)


@cache
def coverage():
    """Return, for each case, the untrusted code that it runs."""
    found = []
    for case in CASES:
        seen = set()
        sys.setprofile(lambda frame, *_, seen=seen: seen.add(frame.f_code))
        try:
            with contextlib.suppress(abeltau.CertificationError):
                solve(case)
        finally:
            sys.setprofile(None)
        found.append({code for code in seen if code.co_filename in FILES})
    return found


def first_case(runs):
    """Return the cheapest case that runs such code."""
    pairs = zip(CASES, coverage(), strict=True)
    return next((case for case, codes in pairs if any(map(runs, codes))), None)


def scaled(value, factor):
    """Multiply every number in a value. A whole number changes by at least 1."""
    match value:
        case bool() | str() | None:
            return value
        case int():
            return int(value * factor) if int(value * factor) != value else value + 1
        case float() | np.ndarray():
            return value * float(factor)
        case Fraction():
            return value * Fraction(factor)
        case fmpq():
            return value * fmpq(*Fraction(factor).as_integer_ratio())
        case arb() | acb() | arb_poly() | acb_poly():
            with working_precision(10_000):
                return value * arb(float(factor))
        case Piece():
            return dataclasses.replace(value, real=scaled(value.real, Fraction(factor)))
        case Candidate():
            return Candidate(scaled(value.polys, factor))
        case list() | tuple() if not hasattr(value, "_fields"):
            return type(value)(scaled(item, factor) for item in value)
    return value


def is_numeric(value):
    if isinstance(value, list | tuple):
        return bool(value) and all(map(is_numeric, value))
    return isinstance(value, int | float | Fraction | fmpq | arb) and not isinstance(value, bool)


CONSTANTS = [
    (module, name)
    for module in MODULES
    for name, value in vars(module).items()
    if name.lstrip("_").isupper() and is_numeric(value)
]


def test_the_cases_are_certified_and_reach_every_module():
    assert all(map(count_true_bounds, CASES[:-1]))
    reached = {code.co_filename for codes in coverage() for code in codes}
    missed = {module.__name__ for module, _ in CONSTANTS if module.__file__ not in reached}
    assert missed <= {"abeltau.tau.taylor"}  # Only `abeltau.method` uses it.
    assert len(CONSTANTS) > 100


@pytest.mark.parametrize(
    "factor", [1 / 1024, *(pytest.param(f, marks=pytest.mark.slow) for f in (-1, 8))]
)
def test_each_named_constant(factor):
    """A name that a module imports counts too: there it is the search's own copy."""
    proved = 0
    for module, name in CONSTANTS:
        case = first_case(
            lambda code, m=module, n=name: code.co_filename == m.__file__ and n in code.co_names
        ) or first_case(lambda code, m=module: code.co_filename == m.__file__)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(module, name, scaled(getattr(module, name), factor))
            proved += count_true_bounds(case or CASES[0])
    assert proved > len(CONSTANTS) / 2


def functions():
    """Yield each function and method of the untrusted packages."""
    for module in MODULES:
        classes = (c for c in vars(module).values() if inspect.isclass(c))
        for owner in (module, *(c for c in classes if c.__module__ == module.__name__)):
            for member in vars(owner).values():
                inner = getattr(member, "func", None) or getattr(member, "fget", member)
                if (
                    isinstance(inner, FunctionType)
                    and inner.__code__.co_filename == module.__file__
                ):
                    yield inner


def with_one_literal_changed(code):
    for k, value in enumerate(code.co_consts):
        if isinstance(value, CodeType):
            changed = with_one_literal_changed(value)
        else:
            changed = [scaled(value, 1 / 16)] if is_numeric(value) else []
        for each in changed:
            yield code.replace(co_consts=(*code.co_consts[:k], each, *code.co_consts[k + 1 :]))


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_each_number_inside_a_function(module):
    for function in functions():
        code = function.__code__
        if code.co_filename == module.__file__:
            case = first_case(lambda other, code=code: other is code) or CASES[0]
            for changed in with_one_literal_changed(code):
                with pytest.MonkeyPatch.context() as patch:
                    patch.setattr(function, "__code__", changed)
                    count_true_bounds(case)


@cache
def built_by_the_search():
    """Return each kind of record that untrusted code builds: its own, and those for the proof."""
    trees = (ast.parse(inspect.getsource(module)) for module in MODULES)
    called = {
        getattr(node.func, "id", "")
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
    }
    kinds = {vars(module).get(name) for module in MODULES for name in called & set(vars(module))}
    found = (kind for kind in kinds if inspect.isclass(kind) and dataclasses.is_dataclass(kind))
    return sorted(found, key=lambda kind: (kind.__module__, kind.__name__))


def builds(kind):
    return lambda code: kind.__name__ in code.co_names


@pytest.mark.parametrize(
    "factor", [1 + 2**-10, *(pytest.param(f, marks=pytest.mark.slow) for f in (1 / 1024, -1, 8))]
)
def test_each_field_of_each_proposal(factor):
    """Polynomials, pieces, constants, plans and witnesses change as the search builds them."""
    names = {kind.__name__ for kind in built_by_the_search()}
    assert {"Proposal", "Piece", "OnePiece", "Resolvent", "Envelope", "Steps", "Shots"} <= names
    changes = 0
    for kind in built_by_the_search():
        for field in dataclasses.fields(kind) if (case := first_case(builds(kind))) else ():
            build, touched = kind.__init__, []

            def corrupted(self, *given, build=build, name=field.name, touched=touched, **named):
                build(self, *given, **named)
                if sys._getframe(1).f_code.co_filename in FILES:
                    wrong = scaled(right := getattr(self, name), factor)
                    touched.append(wrong is not right)
                    object.__setattr__(self, name, wrong)

            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(kind, "__init__", corrupted)
                count_true_bounds(case)
            changes += any(touched)
    assert changes > 50


def test_a_fault_in_the_proof_itself_would_show(monkeypatch):
    monkeypatch.setattr("abeltau.proof.mesh.proof.ROOM", fmpq(1, 10**9))
    with pytest.raises(AssertionError):
        count_true_bounds(("y' = -y; y(0) = 1", {"pieces": "many"}, "exp(-t)"))
