"""Each problem of the gallery against a closed form or a value from other methods."""

import mpmath
import pytest
from cli_runner import run
from mpmath import erf, exp, mpf, pi, quad, sech, sqrt

from abeltau.cli.examples import shipped

DIGITS = 16


def voltammetry(t):
    """Abel's inversion: y = (g(0)/√t + ∫ g'(t − v²)·2 dv)/π for the logistic g."""
    memory = quad(lambda v: sech((t - v * v - 6) / 2) ** 2 / 2, [0, 1, 2, sqrt(t)])
    return (1 / (1 + exp(6)) / sqrt(t) + memory) / pi


def bratu(t):
    theta = mpmath.findroot(lambda x: x - sqrt(2) * mpmath.cosh(x / 4), 1.5)
    return 2 * mpmath.log(mpmath.cosh(theta / 4) * sech((t - mpf("0.5")) * theta / 2))


def lorenz(t):
    """The series in t^a converges for a short time."""
    a, (x, y, z) = mpf("0.995"), ([mpf("0.1")] for _ in range(3))
    for n in range(60):
        step = mpmath.gamma(n * a + 1) / mpmath.gamma((n + 1) * a + 1)
        xy, xz = (mpmath.fdot(x, other[::-1]) for other in (y, z))
        rates = 10 * (y[n] - x[n]), 28 * x[n] - xz - y[n], xy - 8 * z[n] / 3
        for series, rate in zip((x, y, z), rates, strict=True):
            series.append(step * rate)
    return mpmath.polyval(y[::-1], t**a)


def pantograph(t):
    """The series in t^a converges everywhere, but its terms cancel."""
    with mpmath.workdps(90):
        a, terms = mpf("0.6"), [mpf(1)]
        for n in range(600):
            step = mpmath.gammaprod([n * a + 1], [(n + 1) * a + 1]) * t**a
            terms.append(-terms[-1] * step * (4 + 3 / 2 ** (n * a)))
        return sum(terms)


def diode(t):
    """In powers of √t, with the series of log(leak + y) from its derivative."""
    v, leak = mpf("0.025"), mpf("1e-9")
    y, logs = [mpmath.findroot(lambda y: y + v * mpmath.log(1 + y / leak) - 1, 0.5)], [0]
    for n in range(1, 60):
        known = sum(k * logs[k] * y[n - k] for k in range(1, n)) / (n * (leak + y[0]))
        memory = y[-1] * mpmath.gamma(mpf(n + 1) / 2) / mpmath.gamma(mpf(n + 2) / 2)
        y.append((v * known - memory) / (1 + v / (leak + y[0])))
        logs.append(y[n] / (leak + y[0]) - known)
    return mpmath.polyval(y[::-1], sqrt(t))


def by_laplace(transform):
    return lambda t: mpmath.invertlaplace(transform, t)


# name: (t, y(t), the digits to which that value is known)
GALLERY = {
    "tautochrone": ("0.5", lambda h: sqrt(2 * mpf("9.81") / h) / pi, 25),
    "relaxation": ("5", by_laplace(lambda p: 1 / (p + 10 * p ** mpf("0.4"))), 25),
    "basset": ("10", by_laplace(lambda p: 1 / (p * (p + sqrt(p) + 1))), 25),
    "bagley_torvik": ("1", by_laplace(lambda p: 8 / (p * (p**2 + p * sqrt(p) + 1))), 25),
    "voltammetry": ("7.1", voltammetry, 25),
    "renewal": ("1", lambda t: exp(-t) / sqrt(pi * t) + 1 + erf(sqrt(t)), 25),
    "lighthill": ("1", lambda _: mpf("0.664857150889287408303946638325"), 25),
    "radiating_half_space": ("1", lambda _: mpf("0.686570611221200626942834032100"), 25),
    "rough_heston": ("1", lambda _: mpmath.mpc("-0.745296829517824", "0.119596824681117"), 14),
    "brusselator": ("1", lambda _: mpf("3.2822185303958"), 11),
    "lorenz": ("0.05", lorenz, 20),
    "pantograph": ("5", pantograph, 25),
    "inverse_abel": ("1", lambda x: exp(-(x**2)), 25),
    "diode": ("0.01", diode, 25),
    "bratu": ("0.5", bratu, 25),
    "hadamard": ("100", lambda t: t * mpmath.erfc(sqrt(mpmath.log(t))), 25),
    "logarithmic_memory": ("5", by_laplace(lambda p: 1 / (p + mpmath.euler + mpmath.log(p))), 25),
    "impulse_response": ("1", by_laplace(lambda p: 1 / (1 + sqrt(p))), 25),
    "tempered": ("1", lambda t: mpmath.erfc(sqrt(t)), 25),
    "atangana_baleanu": ("1", by_laplace(lambda p: p**-2 / (1 + 2 / (1 + 1 / sqrt(p)))), 25),
    "havriliak_negami": ("1", by_laplace(lambda p: 1 / p / (1 + sqrt(1 + p ** mpf("0.8")))), 25),
}


def test_every_shipped_problem_is_checked():
    assert set(GALLERY) == {name for name in shipped() if not name.startswith("example")}


@pytest.mark.parametrize("name", GALLERY)
def test_the_certified_value_holds_the_known_one(name):
    t, known, known_digits = GALLERY[name]
    assert run("examples", name).code == 0
    result = run("solve", f"{name}.toml", "--digits", DIGITS, "--at", t, "--json").json
    [value] = result["unknowns"]["y"]["values"]
    assert result["certified"]
    with mpmath.workdps(40):
        mid, rad = mpmath.mpc(value["mid"], value.get("mid_imag", 0)), mpf(value["rad"])
        assert rad < 2 * mpf(10) ** -DIGITS
        assert abs(mid - known(mpf(t))) <= rad + mpf(10) ** -known_digits
