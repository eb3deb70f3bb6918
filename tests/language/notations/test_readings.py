"""Spellings from papers and from other programs: each is read as meant, or with both readings."""

import pytest

from abeltau import InputError, Problem

PARAMETERS = {"alpha": 0.5, "a": 0, "d": 2, "gamma": 3, "k[1]": 4}

CAPUTO = [
    r"{}^C_0D^\alpha_t y",
    r"{}_0^C D_t^{\alpha} y",
    r"{}^{C}\!D^{\alpha}_{0+} y",
    r"{}_a^{\mathrm{C}}\mathcal{D}_t^\alpha y",
    r"^CD^\alpha y",
    r"{^C}D^\alpha y",
    r"\prescript{C}{0}{D}_t^\alpha y",
    r"{}_CD_{0,t}^\alpha y",
    r"D_*^\alpha y",
    r"D_{*0}^\alpha y",
    r"D^\alpha_\ast y",
    r"D^\alpha_t y",
    r"{{D}^{\alpha }}y",
    "ᶜD^α y",
    "D_t[alpha](y)",
    "CaputoD[y, {t, alpha}]",
    "D(alpha, y)",
]
INTEGRAL = [
    r"I_{0+}^\alpha y",
    r"I_{0^+}^\alpha y",
    r"(I^\alpha_{a+} y)(t)",
    r"{}_0I_t^\alpha y",
    r"{}^{RL}I_0^\alpha y",
]
RIGHT_SIDES = [
    *((typed, "D[alpha](y)") for typed in CAPUTO if not typed.startswith("^")),
    *((typed, "I[alpha](y)") for typed in INTEGRAL),
    (r"y^{2}{\left(t \right)} + {{y}^{2}}(t) + y^\pi(t)", "y(t)^2 + y(t)^2 + y(t)^pi"),
    (r"{y}'(t) + {y'}(t) + y^{'}(t) + \dot{y}^2(t)", "y'(t) + y'(t) + y'(t) + y'(t)^2"),
    (r"\int_0^t y \! \left(t-s \right) d s", "int(y(t - s), s, 0, t)"),
    (r"\int_{0^+}^t {y(s)ds} + t", "int(y(s), s, 0, t) + t"),
    (r"\int_0^t d e^s d y\,d s", "int(d*e^s*d*y, s, 0, t)"),
    (r"\int_0^t \frac{dy}{ds}\,ds", "int(y', s, 0, t)"),
    (r"\int_0^t \frac{d^2y(\tau)}{d\tau^2}\,d\tau", "int(y''(tau), tau, 0, t)"),
    ("∫_0^t▒〖(t-s)^(-1/2) y(s)ds〗", "int((t - s)^(-1/2)*y(s), s, 0, t)"),
    (r"\frac{d y}{d t} - d y + \frac{\partial y}{\partial t}", "y' - d*y + y'"),
    (r"\frac{{{d^2}y}}{{d{t^2}}} + \frac{d \sin t}{d t}", "y'' + D[1](sin(t))"),
    (r"\frac{dy^2}{dt} + d/dt y", "D[1](y^2) + y'"),
    (r"\frac{d}{dt}(1+t)^2 + \frac{d}{dt} y^2/2", "D[1]((1 + t)^2) + D[1](y^2)/2"),
    (r"\left| 2\left|t\right| - 3 \right|", "abs(2*abs(t) - 3)"),
    ("|t| - 3|sin(2|t|)|", "abs(t) - 3*abs(sin(2*abs(t)))"),
    (r"\sqrt[3]{-8} + \sqrt[5]{2}", "cbrt(-8) + 2^(1/5)"),
    (r"\sin{t}\cos{t} + \log{\left(t \right)}^{2}", "sin(t)*cos(t) + log(t)^2"),
    (r"1 \\ &\quad - y \qquad (2.1)", "1 - y"),
    ("y^2(1-y) + y^2 (1+t) + 3(2)^t + a(1+t)", "y^2*(1 - y) + y^2*(1 + t) + 3*2^t + a*(1 + t)"),
    ("D[y[t], {t, 2}] + D[y[t], t] y[t] + Derivative[3][y][t]", "y''(t) + y'(t)*y(t) + y'''(t)"),
    ("e^2 t + y^((2)) + y^((1+a))", "e^2*t + y^2 + y^(1 + a)"),
    (r"y \left(1+t\right)^2", "y*(1 + t)^2"),
    ("(1/7) 1 + t 2", "(1/7)*1 + t*2"),
    ("1.5*^-3 E^(-t) k[1]", "0.0015*e^(-t)*k[1]"),
    ("diff(y(t), t$2) + int(y(s), s=0..t)", "y''(t) + int(y(s), s, 0, t)"),
    ("diff(y, t, 2) + t.^2.*y./2", "y'' + t^2*y/2"),
    ("Derivative(y(t), (t, 2)) + t^Rational(1, 2)", "y''(t) + t^(1/2)"),
]
SYSTEMS = [
    (r"\begin{dmath} (0.5) y = 1 \end{dmath}", "0.5*y = 1"),
    (r"^CD^\alpha y = 1; y(0+) = 1", "D[alpha](y) = 1; y(0) = 1"),
    (r"\begin{aligned}[t] y' &= y \\[2pt] y(0^{+}) &= 1 \end{aligned}", "y' = y; y(0) = 1"),
    (r"y'' = y \quad y(0) = 1 \quad y'(0) = 0", "y'' = y; y(0) = 1; y'(0) = 0"),
    (r"y'' = y; \frac{dy}{dt}(0) = y(0) = d", "y'' = y; y'(0) = d; y(0) = d"),
    ("y'' = y; 0 = y(0) = y'(0)", "y'' = y; y(0) = 0; y'(0) = 0"),
    ("{y'[t] == y[t], y[0] == 1}", "y'(t) = y(t); y(0) = 1"),
    ("u[1]'[t] == u[1][t] && u[1][0] == 1", "u[1]'(t) = u[1](t); u[1](0) = 1"),
    ("u[1] = 1 - I^0.5 u[1]", "u[1] = 1 - I[0.5](u[1])"),
    ("diff(y(t), t, t) = 1, D(y)(0) = 1", "y''(t) = 1; y'(0) = 1"),
    ("[Eq(y'', y), Eq(Subs(Derivative(y(t), t), t, 0), 1)]", "y'' = y; y'(0) = 1"),
    (r"\dot{y}_1 = y'_2; y_2 = y^2_1(t)", "y_1' = y_2'; y_2 = y_1(t)^2"),
    ("S' = -I_1^2 S; I_1' = S", "S' = -I_1^2*S; I_1' = S"),
    ("max(t) = 1 - int(max(s))", "max(t) = 1 - int(max(s))"),
    ("K(t, s) := t - 2s; y = int(K(s, t) y)", "y = int((s - 2*t)*y)"),
    ("f[u_] := sin u^2 + u(1-u); y = f[1+t]", "y = sin((1 + t)^2) + (1 + t)*(1 - (1 + t))"),
    ("y = g(t); g(x) := c f(x)^2; f(x) := x + 1; c := 2", "y = 2*(t + 1)^2"),
    ("y = int(g(t-s)); g(u) := y (u)", "y = int(y(t - s))"),
]


@pytest.mark.parametrize(
    ("typed", "understood"), [(f"y = {a}", f"y = {b}") for a, b in RIGHT_SIDES] + SYSTEMS
)
def test_read_as_meant_and_printed_so_that_it_reads_back(typed, understood):
    problem = Problem(typed, parameters=PARAMETERS)
    assert "; ".join(problem.equations) == understood
    assert Problem.from_dict(problem.to_dict()).syntax == problem.syntax


@pytest.mark.parametrize(
    ("typed", "one", "other"),
    [
        ("y^2(t/2)", "y(t/2)^2", "y^2*(t/2)"),
        (r"int(y \left( t-s \right))", "y(t-s)", "y*(t-s)"),
        (r"y^{(\alpha)}(t)", r"D[\alpha](y)", r"(y)^(\alpha)"),
        ("y^(2)(t)", "D[2](y)", "(y)^(2)"),
        ("(t y)^{(2)}", "D[2]((t y))", "(t y)^2"),
        (r"\cos\frac{\pi}{2}t", r"\cos(\frac{\pi}{2}*t)", r"(\cos(\frac{\pi}{2}))*t"),
        (r"\sin{\pi}t", r"\sin({\pi}*t)", r"(\sin({\pi}))*t"),
        (r"\sin{t}^2", r"\sin((t)^2)", r"\sin(t)^2"),
        (r"\frac{d}{dt} y t", "(y*t)", "(y))*t"),
        ("d/dt t y", "d/dt(t*y)", "(d/dt(t))*y"),
        ("d[t] y", "d*[t]", "d alone"),
        ("e^-a t", "e^-a*t", "e^(-a*t)"),
        ("e^-2t", "e^-2*t", "e^(-2*t)"),
        ("y(t)   (2)", "y(t)*(2)", "equation's number"),
        ("y   (2.1)", "y*(2.1)", "equation's number"),
        (r"y \quad t", "y*t", "';'"),
        ("(y + 1)(t)", "(y + 1)*(t)", "y(t)"),
        ("D[1/2](y)(t-1)", "D[1/2](y)*(t-1)", "w(t-1)"),
        ("(1+t)2", "(1+t)*2", "(1+t)^2"),
        (r"2\frac{1}{2}", r"2*\frac{1}{2}", "2 + 1/2"),
        ("1,000", "1.000", "1000"),
        ("t; (2.1) x = y", "(2.1)*x", "equation's number"),
        (r"\int_0^t \frac{y(s) ds}{2} y", "outside", "y(s)"),
        ("y²(t-1)", "y(t-1)²", "y²*(t-1)"),
        (r"\sin 2\pi t", r"\sin(2*\pi t)", r"(\sin(2))*\pi t"),
        ("0·5", "0*5", "0.5"),
        (r"\int_0^t \frac{d}{ds} y(t-s)\,ds", " y'(t - s)", "-y'(t - s)"),
        ("int(diff(y(t - s), s))", " y'(t - s)", "-y'(t - s)"),
        (r"\pi{t+1}", "(t+1) for a group", "t+1 without braces"),
        (r"t \ast y", r"\cdot", "convolution"),
        ("|2|t| - 3|", "side by side", "within bars"),
        (r"\sqrt[5]{-32}", "principal root", "real root"),
        (r"D_{0+}^\alpha y", "Riemann-Liouville", "Caputo"),
        (r"I^{2}_{0}\left(t\right)", "I[a](f)", "besseli(0, z)"),
    ],
)
def test_two_readings_are_both_spelt_out(typed, one, other):
    with pytest.raises(InputError) as caught:
        Problem(f"y = {typed}", parameters=PARAMETERS)
    message = str(caught.value).splitlines()[0]
    assert one in message
    assert other in message


@pytest.mark.parametrize(
    ("typed", "understood", "other"),
    [
        ("d(t) y", "d*t*y", "d alone"),
        ("gamma(1 + alpha)", "gamma*(1 + alpha)", "Gamma(1 + alpha)"),
        ("√2t", "sqrt(2)*t", "√(2*t)"),
        ("d/dt y t", "y'*t", "d/dt(y*t)"),
        ("2·3t", "2*3*t", "2.3"),
        (r"y \left(1-t\right)", "y*(1 - t)", "y(1-t)"),
    ],
)
def test_a_defined_form_keeps_its_meaning_and_names_the_other(typed, understood, other):
    with pytest.warns(UserWarning, match="this is read as") as caught:
        problem = Problem(f"y = {typed}", parameters=PARAMETERS)
    assert problem.equations == (f"y = {understood}",)
    assert other in str(caught[0].message)


@pytest.mark.parametrize(
    "integrand",
    [
        "y (ds)^{1/2}",
        r"y ds^\alpha",
        r"\frac{y}{ds}",
        r"y \sqrt{ds}",
        r"\frac{y ds + 1}{2}",
        "y/ds",
    ],
)
def test_a_differential_must_be_a_plain_factor(integrand):
    with pytest.raises(InputError, match="not a plain factor"):
        Problem(rf"y = \int_0^t {integrand}", parameters=PARAMETERS)


def test_an_operators_terminal_is_checked_again_on_another_interval():
    problem = Problem(r"y = 1 - I_{1+}^{1/2} y", interval=(1, 2))
    with pytest.raises(InputError, match="starts at 1, but the interval at 0"):
        problem.replace(interval=(0, 2))


def test_an_upright_e_is_not_taken_for_a_parameter():
    with pytest.raises(InputError, match=r"exp\(1\) for the constant"):
        Problem(r"y = \mathrm{e}^{e t}", parameters={"e": 2})


def test_a_helper_serves_the_exact_solution_too():
    assert Problem("f(u) := u^2; y = f(t)", exact={"y": "f(t)"}).exact == {"y": "t^2"}
