"""A kernel and a delay answer for themselves, and nothing else looks inside them."""

import ast
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb
from mesh_support import form_of

import abeltau
from abeltau.algebra.endpoint import UNIT, Z
from abeltau.algebra.expression import ONE, ZERO, lift
from abeltau.form import delays, kernels
from abeltau.form.kernels import Abel, Convolution, Tempering

SOURCE, HALF = Path(abeltau.__file__).parent, Fraction(1, 2)
OWN_FILES = ("form/kernels.py", "form/delays.py", "proof/mesh/kernels/", "proof/muntz/kernels/")
BUILDER = "reduction/assembly.py"
KINDS = [*kernels.Kernel.__subclasses__(), *delays.Delay.__subclasses__()]
FIELDS = {name for kind in KINDS for name in kind.__annotations__}
# What a problem states is not yet a `Delay`, and has a lag and a ratio of its own.
BEFORE_THE_FORM = {
    "lag": ("language/", "problem/", "reduction/", "solution/", "substitution/"),
    "ratio": ("reduction/",),
}


def looks_inside(name, text):
    """Return the kinds that a module names, and their fields that it reads."""
    kinds, found = {kind.__name__ for kind in KINDS}, set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.module in (kernels.__name__, delays.__name__):
            found |= {alias.name for alias in node.names if name != BUILDER} & kinds
        elif isinstance(node, ast.Attribute) and not name.startswith(
            BEFORE_THE_FORM.get(node.attr, ())
        ):
            found |= {node.attr} & (FIELDS | kinds)
    return found


def test_only_their_own_files_look_inside_kernels_and_delays():
    texts = {p.relative_to(SOURCE).as_posix(): p.read_text("utf-8") for p in SOURCE.rglob("*.py")}
    words = [*FIELDS, *(kind.__name__ for kind in KINDS)]
    found = {
        name: looks_inside(name, text)
        for name, text in texts.items()
        if not name.startswith(OWN_FILES) and any(word in text for word in words)
    }
    assert BUILDER in found and {name: seen for name, seen in found.items() if seen} == {}


@pytest.mark.parametrize(
    "text",
    [
        "term.kernel.gap_factor",
        "term.kernel.mixed_factor",
        "form.delays[0].lag",
        "from abeltau.form.kernels import General, Kernel",
        "isinstance(kernel, kernels.Abel)",
    ],
)
def test_a_look_inside_is_noticed(text):
    assert len(looks_inside("proof/other.py", text)) == 1


@pytest.mark.parametrize(
    ("text", "is_convolution", "is_plain", "tempering"),
    [
        ("t*s", True, True, Tempering(ONE, ZERO)),
        ("exp(-3(t-s))", True, False, Tempering(ONE, lift(-3))),
        ("exp(-sqrt(t-s))", True, False, None),
        ("exp(-(t-s)^2)", True, False, None),
        ("cos(t-s)", True, False, None),
        ("exp(t*s)", False, False, None),
    ],
)
def test_what_a_kernel_says_of_itself(text, is_convolution, is_plain, tempering):
    [term] = form_of(f"y = 1 + int({text}*y(s)/sqrt(t-s), s, 0, t)").terms
    kernel = term.kernel
    assert (kernel.order, kernel.is_convolution, kernel.is_plain) == (
        HALF,
        is_convolution,
        is_plain,
    )
    assert kernel.tempering() == tempering
    assert kernel.convolution_factor() == (kernel if is_convolution else Abel(HALF))


def test_only_a_constant_is_split_off():
    constant, varying = (Convolution(HALF, UNIT.times(f, Fraction(0))) for f in (lift(3), 3 + Z))
    assert constant.without_constant() == (lift(3), Abel(HALF))
    assert varying.without_constant() == (ONE, varying)


def test_a_delay_maps_time_in_the_scaled_variable():
    [delay] = form_of("y' = y(t - 1); y(t) = 1 for t <= 0", (0, 4)).delays
    assert delay.earlier(ONE) == lift(Fraction(3, 4))
    assert delay.image(arb(0.5), arb(0.125)) == (arb(0.25), arb(0.125))
    assert delay.least_lag(arb(0.5)) == arb(0.25)
