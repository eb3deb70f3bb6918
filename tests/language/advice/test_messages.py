"""Bad text is refused with its place, its cause and a cure."""

import pytest

from abeltau import InputError, Problem, limits


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        Problem(text, **options)
    return str(caught.value)


def marked(message):
    *_, line, carets = message.splitlines()
    return line[carets.index("^") : len(carets)]


@pytest.mark.parametrize(
    ("text", "culprit", "cause"),
    [
        ("y = 1 + * t", "*", "cannot follow '+'"),
        ("y = 1 −", "−", "ends too early"),
        ("y = sqrt(t", "(", "never closed"),
        ("y = t)", ")", "closes nothing"),
        ("y = (t]", "]", "does not match"),
        ("y = 1 = 2", "=", "one '='"),
        ("y + 1", "y + 1", "no '='"),
        ("y = 0,5 t", ",", "decimal comma"),
        ("y = I[0,5](y)", ",", "decimal comma"),
        ("y = exp(1,5 t)", ",", "decimal comma"),
        ("y = mittag_leffler(0,5, t)", ",", "decimal comma"),
        ("y = 1 000 t", "000", "two numbers"),
        ("y = t^1.2.3", ".3", "two numbers"),
        ("y = 1½", "½", "sum or a product"),
        (r"{}_0 D^{1/2} y = 1", "D", "Riemann-Liouville"),
        (r"{}^{GL}D^{1/2} y = 1", "D", "Grunwald-Letnikov derivative is not supported"),
        (r"{}^{ABR}_0D_t^{1/2} y = 1", "D_t", "only the one in Caputo's sense"),
        (r"{}^{AB}I^{1/2} y = 1", "I", "the mark AB is not supported"),
        (r"{}^C_1D^{1/2} y = 1", "D", "starts at 1, but the interval at 0"),
        (r"y = I_{1-}^{1/2} y", "I", "from the right"),
        ("RL(y) = 1", "RL", "needs its order"),
        ("y = floor(t-1)", "floor", "the function floor is not supported"),
        ("y = DiracDelta(1-t)", "DiracDelta", "Dirac's delta is not supported"),
        ("y = piecewise(t < 1, t, 0)", "t", "not a value with its condition"),
        ("y = t <= 1", "<=", "a comparison belongs in brackets"),
        ("y = (t != 1)", "!=", "can only use <, <=, > and >="),
        ("y = (0 < t > 1)", ">", "point both ways"),
        ("y = (t < )", "<", "a side of this comparison is missing"),
        ("y = max(t - 0,5, 0)", ",", "write 0.5"),
        ("y' = 1 - y  (t > 0)", "(t > 0)", "for a factor that switches"),
        ("y' = y(t - 1); y(t) = 1 for t > 0", ">", "y(t) = 1 for t <= 0"),
        ("y = log(t+1,2)", ",", "log(x)/log(b)"),
        ("y = f(t) + int(y)", "f", "f(u) :="),
        ("dy/dx = y", "dx", "--variable x"),
        ("y = int(dy/dt)", "dy", "with respect to t"),
        ("y' = y; y(0) = 1 y'(0) = 0", "=", "Only conditions can be chained"),
        ("f(u) := f(u); y = f(t)", "f", "defined by itself"),
        ("f(u) := u + s; y = int(f(y))", "s", "no value in this helper"),
        ("f(t) := int(y); y = f(t)", "int", "cannot hold integrals"),
        ("f(t) := t; y = f'(t)", "f", "is used as f(t)"),
        ("f(t) := t; f(u) := 1; y = f(t)", "f", "already has a meaning"),
        ("f(2) := 1; y = 1", ":=", "not a definition"),
        (r"y = \begin{vmatrix} t \end{vmatrix}", r"\begin", "environment"),
        (r"y = \Pi t", r"\Pi", "no value"),
        (r"y = \varpi t", r"\varpi", "no value"),
        ("y = int(y (t - t'))", "'", "a prime can only follow"),
        ("y = np.exp(t)", ".", "Write exp(t)"),
        ("y1 = 1 - int(yl)", "yl", "Did you mean 'y1'?"),
        ("y = 3!", "!", "gamma(n + 1)"),
        ("y = 5 % 2", "%", "percent"),
        ("y = 1, t", ",", "not an equation"),
        ("y = besselj(t)", "besselj", "takes 2 arguments"),
        ("y = sin 2t", "sin", "brackets"),
        ("y = I^0.5 2y", "I", "brackets"),
        ("y = I^0.5 t*y", "I", "brackets"),
        ("y = sin^-1(t)", "-1", "asin"),
        ("y = int y", "int", "brackets"),
        ("y = int(y, s, 0)", "int", "int(f, u, 0, t)"),
        ("y = int(y, t)", "int", "another meaning"),
        ("y = I[1/2](y)(2)", "2", "point or a factor"),
        ("y = int(I[1/2](y)(t))", "t", "variable of integration"),
        ("d^2y/dt^3 = y", "d", "orders"),
        (r"y = \int_0^t y", r"\int", "no differential"),
        (r"y = \sum t", r"\sum", "not understood"),
        (r"y = \frac{1}", r"\frac", "missing"),
        ("y = 1; 2 = t", "2 = t", "no unknown"),
        ("y = 1; y = t", "y = t", "2 equations for 1 unknown (y)"),
        ("y(0) = 1", "y(0) = 1", "Add the equation"),
        ("y = sqr(t) + I^0.5 y", "sqr", "Did you mean 'sqrt'?"),
        ("sine(t) = int(y)", "sine", "Did you mean 'sin'?"),
        ("y = mittag_lefler(1, t)", "mittag_lefler", "Did you mean 'mittag_leffler'?"),
        ("y = 1 - I[1/2](Y)", "Y", "Did you mean 'y'?"),
        ("y = int(cos(ts) y)", "ts", "Did you mean 't*s'?"),
        ("lam y = I[1/2](y)", "lam", "2 unknowns (lam, y) for 1 equation"),
        ("D^a y = -y; y(0) = 1", "a", "--set a="),
        ("y' = -y; y(0) = y0", "y0", "no value"),
        ("y' = -y; y(a) = 1", "a", "no value"),
        ("y' = -gamma y; y(0) = 1", "gamma", "no value"),
        ("y' = γ(1 - y); y(0) = 1", "γ", "no value"),
        ("y' = I*y; y(0) = 1", "I", "imaginary unit is i"),
        ("D^1/2 y = y; y(0) = 1", "D", "D^(1/2) y"),
        ("y = I[1/2](s y)", "s", "only inside int"),
        ("y(x) = 1 - int(y(u), u)", "x", 'variable = "x"'),
        ("D^0.5 D = -D; D(0) = 1", "D", "D[a](y)"),
    ],
)
def test_caret_and_cause(text, culprit, cause):
    message = refusal(text)
    assert cause in message
    assert marked(message) == culprit


def test_the_place_counts_equations_and_columns():
    message = refusal(["x = 1; y = 2", "z = lamda"], parameters={"lambda": 1})
    assert message.startswith("equation 3, column 5: 'lamda'")
    assert "Did you mean 'lambda'?" in message


def test_control_characters_never_reach_the_terminal():
    assert "\x1b" not in refusal("y = \x1b[31m t")


def test_text_is_not_executed(tmp_path):
    refusal(f"y = open('{tmp_path}/made', 'w')")
    assert not list(tmp_path.iterdir())


PAST_A_LIMIT = {
    "text": "y = 1" + " " * limits.TEXT_CHARACTERS,
    "symbols": "y = 1" + "+t" * (limits.SYMBOLS // 2),
    "symbols in all": "".join(f"y{n} = 1{'+t' * (limits.SYMBOLS // 100)}\n" for n in range(50)),
    "brackets": "y = " + "(" * 5000 + "t" + ")" * 5000,
    "product": "y = " + "t*" * limits.NESTING + "t",
    "long product": "y = " + "t " * 400_000,
    "tower": "y = " + "t^" * 300 + "t",
    "signs": "y = " + "-" * 900 + "t",
    "functions": "y = " + "sin " * 900 + "t",
    "integrals": "y = " + "∫ " * 300 + "y" + " ds" * 300,
    "bars": "y = " + "|" * 200 + "t" + "|" * 200,
    "exponent": "y = 1e999999999",
    "long exponent": "y = 1e-" + "9" * 5000,
    "digits": "y = " + "7" * (limits.NUMBER_DIGITS + 1),
    "digits in all": "y = 0" + " + 1e99999" * 20,
    "unknowns": "; ".join(f"y{n} = 1" for n in range(limits.UNKNOWNS + 1)),
    "equations": "y;" * (limits.UNKNOWNS * (limits.ORDER + 1) + 1),
    "helpers": "f(u) := u + u + u + u; y = " + "f(" * 20 + "t" + ")" * 20,
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_limits(case):
    message = refusal(PAST_A_LIMIT[case])
    assert "limit of" in message
    assert len(message) < 600


def test_depth_counts_through_parameters():
    chain = {f"a{n}": f"a{n + 1} + 1" for n in range(2000)} | {"a2000": 0}
    assert "limit of" in refusal("y = a0", parameters=chain)


def test_what_is_just_within_the_limits_is_read_and_printed():
    deep = "sin(" * (limits.NESTING - 2) + "t" + ")" * (limits.NESTING - 2)
    for right in (deep, " + ".join(["t"] * 3000), "7" * 6000, "0." + "3" * 6000):
        problem = Problem(f"y = {right}")
        assert problem.equations == (f"y = {right}",)
