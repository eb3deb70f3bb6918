from fractions import Fraction

import pytest
from flint import arb, arb_poly, fmpq, fmpq_poly
from hypothesis import given
from hypothesis import strategies as st
from support import assert_encloses, assert_same, mp

from abeltau import InputError, method
from abeltau.balls.precision import working_precision

degrees, gammas = st.integers(0, 25), st.integers(1, 12)
exponents = st.fractions(Fraction(-9, 10), 4, max_denominator=10)


def integral_in_t(poly, gamma):
    return (poly * gamma).left_shift(gamma - 1).integral()(1)


@given(degrees, gammas)
def test_the_corrected_recurrence_gives_the_explicit_form(degree, gamma):
    explicit = method.muntz_legendre(degree, gamma)
    assert method.muntz_legendre_by_recurrence(degree, gamma) == explicit
    assert method.jacobi(degree, 0, gamma - 1) == explicit


def test_the_recurrence_as_printed_does_not():
    g, x = 2, fmpq_poly([0, 1])
    first = fmpq_poly(method.muntz_legendre(1, g))
    middle = (2 + g) * ((1 + g) * (3 + g) * x - (g - 1) ** 2)
    printed = (middle * first - 2 * g * (3 + g)) / (4 * (1 + g) * (1 + g))
    assert printed != fmpq_poly(method.muntz_legendre(2, g))


@given(degrees, degrees, gammas)
def test_muntz_legendre_polynomials_are_orthogonal(m, n, gamma):
    first, second = (fmpq_poly(method.muntz_legendre(k, gamma)) for k in (m, n))
    norm = method.muntz_legendre_squared_norm(n, gamma)
    assert integral_in_t(first * second, gamma) == (norm if m == n else 0)
    with working_precision(400):
        scaled = arb_poly(method.basis_polynomial(n, gamma, digits=100))
        assert_same([integral_in_t(scaled * scaled, gamma)], [arb(1)], "1e-40")


@given(st.integers(0, 8), exponents, exponents)
def test_jacobi_polynomials_and_their_norms(degree, theta, xi):
    a, b = (mp.mpf(x.numerator) / x.denominator for x in (theta, xi))
    poly = fmpq_poly(method.jacobi(degree, theta, xi))
    with working_precision(200):
        assert_encloses(arb(poly(fmpq(7, 8))), mp.jacobi(degree, a, b, 0.75, zeroprec=600), "1e-40")
    squares = [mp.mpmathify(str(c)) for c in (poly * poly).coeffs()]
    norm = sum(c * mp.beta(a + 1, b + k + 1) for k, c in enumerate(squares))
    assert_encloses(method.jacobi_squared_norm(degree, theta, xi), norm, "1e-28", trusted=100)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=40), st.integers(0, 12), gammas)
def test_a_projection_leaves_an_error_orthogonal_to_its_space(coefficients, degree, gamma):
    projected = method.project(coefficients, degree, gamma, digits=80)
    assert len(projected) <= degree + 1
    with working_precision(500):
        error = arb_poly(coefficients) - arb_poly(projected)
        moments = [integral_in_t(error.left_shift(k), gamma) for k in range(degree + 1)]
    assert_same(moments, [], "1e-50")


def test_the_chebyshev_projection_drops_the_top_polynomial():
    top = method.basis_polynomial(5, 7, "chebyshev")
    assert [int(c.unique_fmpz()) for c in top] == [-1, 50, -400, 1120, -1280, 512]
    assert_same(method.project([top[0] + 3, *top[1:]], 4, 7, "chebyshev"), [arb(3)], "1e-25")


def test_beta():
    assert_encloses(method.beta("1/4", "5/4", digits=60), mp.beta(0.25, 1.25), "1e-60")
    with pytest.raises(InputError, match="rational"):
        method.beta("pi", 1)
