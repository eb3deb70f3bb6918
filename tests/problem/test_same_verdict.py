"""A problem means the same in every form that it can take, whatever was solved before."""

import itertools
import pickle
import re
from dataclasses import replace

from hypothesis import example, given, settings
from hypothesis import strategies as st

from abeltau import InputError, Problem
from abeltau.reduction.conditions.family import family_of, stand_in
from abeltau.reduction.second_kind import normal_form

# P is a point that may be a limit from the right, and START one at the left end.
TEMPLATES = [
    "y' = 0; z = y + JUMP; z(P) = 1",
    r"\dot y = 0 \\ z = y + JUMP \\ z\bigl(P\bigr) = 1",
    r"\frac{dy}{dt} = 0, \quad z = y + JUMP, \quad z\left(P\right) + y(START) = 1",
    "G(u) := z(u); y' = 0; z = y + JUMP; G(P) = 1",
    "G(u) := z(1 - u); y' = 0; z = y + JUMP; G(P) = 1",
    "G(u) := 1 + (u > 0.5); y' = -y; y(START) = G(P)",
    "G(u) := 1 + u^2; y' = -y; y(START) = G(P)",
    "y' = -y; y(START) = sign(P)",
    "y' = JUMP; y(START) = 1",
    "y'' = -y; y(START) = 0; y'(P) = 1",
    "y' = y; I[0.5](y)(P) = 1",
    "y' = y; D[0.5](y)(1/2) + y(START) = 1",
    "y' = -y(t - 1/2); y(t) = 1 + t for t < 0; y(START) = 2",
    r"y = 1 + \int_{START}^t y(s) ds + \frac{t}{4}\int_0^1 y(s) ds",
    r"{}^{RL}D^{1/2} y = -y; I_{0+}^{1/2} y(START) = 1",
    "z' = 0; y = z + int(y, s, t, 1); y(START) = 1",
]
JUMPS = [
    "(t > 0.5)",
    "heaviside(t - 0.5)",
    r"\begin{cases} 0 & t \le 0.5 \\ 1 & t > 0.5 \end{cases}",
]
MARKS = st.sampled_from(["", "^+", "+", "^{+}"])
FORMS = {
    "typed": lambda problem: problem,
    "printed": lambda p: Problem(p.equations, parameters=p.parameters, name=p.name),
    "dict": lambda problem: Problem.from_dict(problem.to_dict()),
    "pickle": lambda problem: pickle.loads(pickle.dumps(problem)),
}
SERIALS = itertools.count()


def verdict(problem):
    """Return the cause of a refusal without its place, or all that the solver would be given."""
    try:
        family, form = family_of(problem), normal_form(stand_in(problem))
    except InputError as error:
        return re.sub(r"^.*?column \d+: ", "", str(error)).splitlines()[0]
    parts = [replace(part, place=None) for part in (*form.terms, *form.delays)]
    conditions = family and (family.constants, family.readings, family.mismatches)
    return form.names, form.forcing, form.weights, parts, conditions


def unseen(text, a, name=None):
    """Problems of different names are not equal, so no cache holds one with a new name."""
    return Problem(text, parameters={"a": a}, name=name or f"problem {next(SERIALS)}")


@settings(max_examples=60)
@given(
    template=st.sampled_from(TEMPLATES),
    jump=st.sampled_from(JUMPS),
    points=st.tuples(st.sampled_from(["0.5", "a"]), st.sampled_from(["0", "0", "a"])),
    marks=st.tuples(MARKS, MARKS),
    a=st.sampled_from([0, 0.5]),
    order=st.permutations([*FORMS, "unmarked"]),
)
@example(TEMPLATES[0], JUMPS[0], ("0.5", "0"), ("^+", ""), 0, ["unmarked", "typed"])
@example(TEMPLATES[0], JUMPS[0], ("0.5", "0"), ("^+", ""), 0, ["dict", "printed"])
def test_every_form_gets_one_verdict_in_any_order(template, jump, points, marks, a, order):
    def text(marks):
        point, start = (point + mark for point, mark in zip(points, marks, strict=True))
        return template.replace("JUMP", jump).replace("START", start).replace("P", point)

    expected = verdict(unseen(text(marks), a))
    problem = unseen(text(marks), a)
    for form in order:
        if form == "unmarked":
            verdict(unseen(text(("", "")), a, problem.name))
        else:
            assert (other := FORMS[form](problem)) == problem
            assert verdict(other) == expected, form
