"""What papers write and abeltau cannot solve is refused by its own name, at its own place."""

import pytest
from support import assert_encloses, truth

import abeltau

VARIABLE, DISTRIBUTED, AT_BOTH = "a variable order", "a distributed order", "at the outer variable"


@pytest.mark.parametrize(
    ("text", "name", "excerpt"),
    [
        ("D[0.5+0.1t](y) = -y; y(0) = 1", VARIABLE, "[0.5+0.1t]"),
        (r"D^{\alpha(t)} y = -y; y(0) = 1", VARIABLE, r"{\alpha(t)}"),
        (r"{}^C D_t^{0.8+0.1\sin t} y(t) = -y(t); y(0) = 1", VARIABLE, r"{0.8+0.1\sin t}"),
        ("D[a](y) = -y; a = 0.5 + t/4; y(0) = 1", VARIABLE, "[a]"),
        ("y = 1 - I[y](y)", VARIABLE, "[y]"),
        ("ABC[t/4](y) = t; y(0) = 0", VARIABLE, "[t/4]"),
        ("y = 1 + int(y/(t-s)^(1/2 + s/4))", VARIABLE, "(t-s)^(1/2 + s/4)"),
        ("int((t-s)^(-t/4) y'(s)) = -y; y(0) = 1", VARIABLE, "(t-s)^(-t/4)"),
        ("int(D[a](y), a, 0, 1) = -y; y(0) = 1", DISTRIBUTED, "[a]"),
        (r"\int_0^1 \Gamma(3-q) D_t^{q} y(t) \, dq = t; y(0) = 0", DISTRIBUTED, "{q}"),
        ("Integrate[CaputoD[y[t], {t, a}], {a, 0, 1}] == -y[t]", DISTRIBUTED, "CaputoD"),
        ("y = 1 + int(int((t-s)^(a-1) y(s), s, 0, t), a, 1/2, 1)", DISTRIBUTED, "(t-s)^(a-1)"),
        ("y' = int(sin(y(t) - y(s))); y(0) = 1", AT_BOTH, "y(t)"),
        ("y = 1 + int(y(t) y(s), s, t, 1)", AT_BOTH, "y(t)"),
        ("y = 1 + int(int(y(s) y(u), u, 0, s))", AT_BOTH, "y(s)"),
        ("y = 1 + int(y(t-s) y(s))", "autoconvolution", "int(y(t-s) y(s))"),
        ("y = 1 + int(log(t-s) y'(s)); y(0) = 1", "first kind", "int(log(t-s) y'(s))"),
    ],
)
def test_the_name_and_the_place(text, name, excerpt):
    with pytest.raises(abeltau.InputError, match=name) as refused:
        abeltau.solve(text, digits=3)
    *_, line, carets = str(refused.value).splitlines()
    assert line[carets.index("^") : len(carets)] == excerpt


def test_an_autoconvolution_is_named_on_any_interval():
    with pytest.raises(abeltau.InputError, match=r"starts at 0.*autoconvolution"):
        abeltau.solve("y = 1 + int(y(t-s) y(s))", interval=(1, 2))


def test_an_order_without_a_value_is_no_variable_order():
    with pytest.raises(abeltau.InputError, match="'a' has no value"):
        abeltau.Problem("D[a](y) = -y; y(0) = 1")


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("y = 1 + int(y(t) s, s, 0, 1)", "2"),
        ("y = int(exp(t*log(1 + t - s)))", "((1 + t)**(1 + t) - 1)/(1 + t)"),
    ],
)
def test_what_only_looks_like_them_is_solved(text, formula):
    assert_encloses(abeltau.solve(text, digits=5)["y"](1), truth(formula, 1), "1e-5", trusted=15)
