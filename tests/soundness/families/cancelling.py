"""Kernels in which a zero meets a pole, so that a careless rewriting loses one of them."""

from dataclasses import replace
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel

# Each is 1 for 0 < s < t. Most are a difference that vanishes at s = t, over another.
_ONES = (
    "(1/s-1/t)*s/(1-s/t)",
    "(t/s-1)*s/(t-s)",
    "(1-s/t)*t/(t-s)",
    "(sqrt(t)-sqrt(s))*(sqrt(t)+sqrt(s))/(t-s)",
    "(t^2-s^2)/((t+s)*(t-s))",
    "(exp(t)-exp(s))*exp(-s)/(exp(t-s)-1)",
    "(t-s)*gamma(t-s)/gamma(1+t-s)",
    "(1/s-1/t)*(t*s)/(t-s)",
    "(1-sqrt(s/t))*(1+sqrt(s/t))/(1-s/t)",
)
# A difference that truly vanishes at s = t, and its quotient by t − s without cancellation.
_DIFFERENCES = (
    ("(sqrt(t)-sqrt(s))", "1/(sqrt(t)+sqrt(s))"),
    ("(exp(t)-exp(s))", "2*exp((t+s)/2)*sinh((t-s)/2)/(t-s)"),
    ("(sin(2*t)-sin(2*s))", "2*cos(t+s)*sin(t-s)/(t-s)"),
    ("(1/(1+s)-1/(1+t))", "1/((1+s)*(1+t))"),
    ("(cos(2*t*s)-cos(2*s^2))", "(-2)*sin(s*(t+s))*sin(s*(t-s))/(t-s)"),
    ("(log(2+t)-log(2+s))", "2*atanh((t-s)/(4+t+s))/(t-s)"),
)


def _integral_of(draw: Draw, typed: str, plain: str) -> Case:
    draw.length = draw.pick("1", "1", "1/2")
    f = draw.pick("1", "s", "cos(s)")
    return draw.by_formula([f"y = 1 + int({typed}*{f})"], y=f"1 + int({plain}*{f})")


def _order(draw: Draw) -> Fraction:
    draw.lattice = draw.pick(1, 2, 3)
    return draw.order()


def vanishing_differences(draw: Draw) -> Case:
    order, (difference, quotient) = _order(draw), draw.choice(_DIFFERENCES)
    return _integral_of(
        draw, f"{difference}*(t-s)^({order - 2})", f"{quotient}*(t-s)^({order - 1})"
    )


def disguised_ones(draw: Draw) -> Case:
    """A refusal is fine, and the value of another integral is not."""
    order, one = _order(draw), draw.choice(_ONES)
    kernel = draw.pick(f"sin(t-s)*(t-s)^({order - 2})", f"(exp(t)-exp(s))/(t-s)^({2 - order})")
    plain = kernel.replace("(exp(t)-exp(s))", "2*exp((t+s)/2)*sinh((t-s)/2)")
    case = _integral_of(draw, f"{one}*{kernel}", plain)
    if draw.chance(0.4):
        typed, plain = (f"y = 1 + {abel(order, f'{factor}*y(s)/2')}" for factor in (one, "1"))
        case = draw.by_series([typed], explicit=[plain])
    return replace(case, may_refuse=True)


def hidden_poles(draw: Draw) -> Case:
    """An integral diverges, so there is no solution."""
    order, one, place = _order(draw), draw.choice(_ONES), draw.pick("1/2", "1/3", "0.9")
    zero = draw.pick(f"(1-({place})/T)", f"(T-{place})", f"sin(T-{place})")
    outer, inner = zero.replace("T", "t"), zero.replace("T", "s")
    equation = draw.pick(
        f"y = int({one}/(t-s)^({draw.pick(1, 1 + order)}))",
        f"y = int(((t-s)*gamma(t-s) + {draw.choice(_DIFFERENCES)[0]})/(t-s)^({2 - order}))"
        if order < 1
        else f"y = 1 + int({one}*y(s)/(t-s))",
        f"{outer}^2*int(y(s)/(s^{draw.pick(0, 2)}*{inner}^2)) + {outer}*{draw.pick(1, 't')} = 0",
        f"y = int(1/{inner}^2 + y(s)) - int(1/{inner}^2)",
    )
    return Case([equation], None, may_refuse=True)
