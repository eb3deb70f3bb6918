"""Helpers shared by the tests. Truths come from mpmath, at a precision of their own."""

from dataclasses import replace
from pathlib import Path

import mpmath
from flint import acb, arb

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.proof.approximation import Reduced, Report
from abeltau.proof.door import certify
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.solution.veto import substituted

ROOT = Path(__file__).parent.parent
mp = mpmath.mp.clone()
mp.dps = 160


def example(number):
    return abeltau.Problem.from_file(ROOT / "papers_examples" / f"example{number}.toml")


def truth(formula, t=0):
    """Evaluate a formula in mpmath's names at the point t, which may be a fraction."""
    names = {name: getattr(mp, name) for name in dir(mp) if not name.startswith("_")}
    return mp.mpmathify(eval(formula, {**names, "t": mp.mpmathify(t)}))


def as_ball(value):
    if isinstance(value, mp.mpc):
        return acb(as_ball(value.real), as_ball(value.imag))
    sign, mantissa, exponent, _ = mp.mpf(value)._mpf_
    return arb((int(-mantissa if sign else mantissa), int(exponent)))


def assert_encloses(ball, value, width, trusted=150):
    """The ball must meet the value, to its trusted digits, and be no wider than `width`."""
    with working_precision(1000):
        value = as_ball(value)
        assert ball.is_finite()
        assert ball.rad() <= arb(width) * (2 if isinstance(ball, acb) else 1), ball
        slack = arb(0, arb(10) ** -trusted * abs(value).max(arb(1)))
        assert acb(ball).overlaps(acb(value) + acb(slack, slack)), (ball, value)


def assert_same(first, second, width):
    """Two lists of coefficients must overlap, and be narrow enough for that to mean something."""
    length = max(len(first), len(second))
    with working_precision(2000):
        for a, b in zip(
            *([*p, *[arb(0)] * (length - len(p))] for p in (first, second)), strict=True
        ):
            assert (a - b).contains(0) and (a - b).rad() < arb(width), (a, b)


def prove(form, candidate, witness):
    """Take one piece through the door, for a normal form that no reduction need have made."""
    frame = Reduced(abeltau.Problem([f"{name} = 0" for name in form.names or "y"]))
    vars(frame)["form"] = form
    approximation = Polynomials(frame.problem, frame, candidate, Report(0, 64, "", "", ()))
    return certify(approximation, witness).budgets


def verdict(solution, **changes):
    """Put a solution, or one with these fields changed, into its problem."""
    proved = solution._record.certificate
    approximation = replace(proved.approximation, **changes)
    return substituted(approximation, proved.upper, proved.findings.errors)
