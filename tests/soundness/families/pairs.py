"""Two features in one equation, around a manufactured solution.

The plain equation is y + c·∫ (t − s)^(α−1)·y(s) ds = g. Each feature changes its leading term, its
kernel, its integrand or its setting, so two features meet in one term wherever they can.
"""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from mpmath import mp

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw
from tests.soundness.families.refused_pairs import reason_for
from tests.soundness.oracle.formulas import constant
from tests.soundness.oracle.powers import DIGITS, Kernel, Powers, decimal
from tests.soundness.oracle.special import number
from tests.soundness.oracle.truth import ClosedForm

FEATURES = {
    "real-order": "the orders are irrational",
    "convolution": "the kernel has the factor cos(c (t − s))",
    "general-kernel": "the kernel has the factor exp(c t s)",
    "logarithm": "the kernel has the factor log(t − s)",
    "proportional-limit": "the integral ends at q t",
    "right-end": "the integral runs from t to the right end",
    "first-kind": "the leading term stands under an integral",
    "derivative": "the leading term is y'",
    "caputo": "it is a sum of Caputo derivatives of two orders",
    "riemann-liouville": "it is such a derivative",
    "caputo-fabrizio": "it is such a derivative",
    "atangana-baleanu": "it is such a derivative",
    "implicit": "its cube is added",
    "constraint": "a further unknown has a nonlinear algebraic equation",
    "nonlinear": "the integrand has another factor y",
    "kink": "the integrand is abs(y), and y changes sign",
    "delay": "the integrand is taken at s − τ",
    "pantograph": "the integrand is taken at q s",
    "switch": "the integrand is switched on inside the interval",
    "jump": "the integral's coefficient jumps",
    "complex": "the coefficients and the solution are complex",
    "unbounded": "the leading term is unbounded, or else the slope of y",
    "system": "two unknowns stand in each other's integrals",
    "fredholm": "the integrand also stands between fixed limits",
    "boundary": "a condition stands at the far end",
    "shifted": "the interval does not start at 0",
}
PAIRS = list(combinations(FEATURES, 2))

# The operator and order of each derivative, the strongest first.
_DERIVATIVES = {
    "derivative": [("D", "1")],
    "caputo": [("D", "3/4"), ("D", "1/2")],
    "riemann-liouville": [("RL", "1/2")],
    "caputo-fabrizio": [("CF", "1/2")],
    "atangana-baleanu": [("ABC", "1/2")],
}
_BOUNDED = ("CF", "ABC")


def any_pair(draw: Draw) -> Case:
    return with_features(draw, draw.choice(PAIRS))


def with_features(draw: Draw, features: tuple[str, ...]) -> Case:
    with mp.workdps(DIGITS + 10):
        case = _Problem(draw, set(features)).case()
    reason = reason_for(features)
    return replace(case, refusal=reason.message) if reason else case


class _Problem:
    """Each term is a pair of texts: as it is typed, and its value at the solution."""

    def __init__(self, draw: Draw, features: set[str]):
        self._draw, self._has = draw, lambda *names: not features.isdisjoint(names)
        draw.is_complex = self._has("complex")
        self._left, self._length = "0", Fraction(1)
        if self._has("shifted"):
            self._left, self._length = draw.pick("1", "-1/3", "sqrt(2)"), Fraction(3, 2)
        self._right = f"{self._left} + {self._length}" if self._has("shifted") else "1"
        self._start, self._end = (self._left, self._right)[:: -1 if self._has("right-end") else 1]
        self._lag, self._ratio = (
            Fraction(draw.pick("1/2", "2/5")),
            Fraction(draw.pick("1/2", "2/3")),
        )
        self._zero, self._switch = (
            Fraction(draw.pick("1/2", "5/8")),
            Fraction(draw.pick("1/4", "1/3")),
        )
        self._derivatives = self._choose_derivatives()
        self._power = self._leading_power()
        self._kernel = self._choose_kernel()
        self._solution = {y: self._function() for y in ["y", "v"][: 1 + self._has("system")]}

    def case(self) -> Case:
        names, exact, statements = list(self._solution), dict(self._solution), []
        for y, other in zip(names, reversed(names), strict=True):
            terms = [*self._leading(y), *self._memory(other)]
            if self._has("constraint") and y == "y":
                exact["z"] = z = Powers((0, p, constant(self._draw.number())) for p in (0, 1))
                terms.append(self._scaled(self._integral(Kernel("1"), "z(s)", z)))
                cubic = ("z + z^3", (z + z * z * z).text())
                statements.append(_equation([cubic, self._scaled((y, exact[y].text()))]))
                if self._has("complex"):
                    statements.append(f"z({self._start}) = {decimal(z(0))}")
            statements += [_equation(terms), *self._conditions(y)]
        truth = ClosedForm({name: f.text() for name, f in exact.items()})
        equations = [self._oriented(statement) for statement in statements]
        return Case(
            equations, truth, self._left, str(self._length), backward=self._has("right-end")
        )

    def _choose_derivatives(self) -> list[tuple[str, str]]:
        chosen = [d for name, own in _DERIVATIVES.items() if self._has(name) for d in own]
        if self._has("real-order") and chosen and chosen[0][1] != "1":
            chosen[0] = chosen[0][0], "1/sqrt(2)"
        return chosen or [("D", "2")] * self._has("boundary")

    def _leading_power(self) -> Fraction:
        operators = [operator for operator, _ in self._derivatives]
        if not self._has("unbounded"):
            return Fraction("RL" in operators)
        if operators == ["RL"]:
            return Fraction(-1, 2)
        if operators and operators[0] in _BOUNDED:
            return Fraction(3, 4)
        return Fraction(self._derivatives[0][1] if operators else 0) - Fraction(1, 4)

    def _choose_kernel(self) -> Kernel:
        draw, order = self._draw, self._draw.pick("1/2", "1")
        if self._has("real-order"):
            order = draw.pick("pi/4", "sqrt(3)/2")
        elif self._has("proportional-limit") and self._has("kink", "delay", "switch"):
            order = "1"  # Any other would need the incomplete Beta function.
        return Kernel(
            order,
            logarithm=self._has("logarithm"),
            frequency=draw.positive() if self._has("convolution") else "0",
            mixing=draw.number(0.3) if self._has("general-kernel") else "0",
            reach=self._ratio if self._has("proportional-limit") else Fraction(1),
        )

    def _function(self) -> Powers:
        """Return c·x^power·(zero − x)·(1 + b·x²), where c > 0 in a real problem."""
        b, c = constant(self._draw.positive(0.5)), constant(self._draw.number())
        c = c if self._has("complex") else abs(c)
        line = Powers([(0, self._power, c * number(self._zero)), (0, self._power + 1, -c)])
        return line * Powers([(0, 0, 1), (0, 2, b)])

    def _leading(self, y: str) -> list[tuple[str, str]]:
        f = self._solution[y]
        if not self._derivatives:
            typed, f = (f"({y} + {y}^3)", f + f * f * f) if self._has("implicit") else (y, f)
            if self._has("first-kind"):
                return [self._integral(replace(self._kernel, reach=1), typed, f)]
            return [(typed, f.text())]
        first, *rest = (self._derivative(y, *derivative) for derivative in self._derivatives)
        terms = [first, *map(self._scaled, rest)]
        if self._has("implicit"):
            cubed = (y, f.text()) if self._derivatives[0][0] in _BOUNDED else first
            terms.append(tuple(f"({text})^3/8" for text in cubed))
        return terms

    def _derivative(self, y: str, operator: str, order: str) -> tuple[str, str]:
        typed, lift = f"{operator}[{order}]({y})", Fraction(self._has("first-kind"), 2)
        a, terms = constant(order), []
        for _, p, c in self._solution[y].terms:
            c *= mp.gamma(number(p) + 1)
            if operator in _BOUNDED and p:
                step = "1" if operator == "CF" else order
                argument = f"-({order})/(1 - {order})*x^({step})"
                series = f"mittag_leffler({step}, {p + lift + 1}, {argument})"
                terms.append(f"{decimal(c)}/(1 - {order})*x^({p + lift})*{series}")
            elif operator == "RL" or (operator == "D" and (p.denominator > 1 or number(p) >= a)):
                c *= mp.rgamma(number(p + lift) + 1 - a)
                terms += [f"{decimal(c)}*x^({p + lift} - {order})"] * bool(c)
        value = " + ".join(terms)
        if self._has("right-end") and order == "1":
            typed = f"(-{typed})"
        return f"I[{lift}]({typed})" if lift else typed, f"({value})"

    def _memory(self, y: str) -> list[tuple[str, str]]:
        typed, f = self._integrand(y)
        kernel = self._kernel
        if self._has("first-kind"):
            kernel = replace(kernel, order=f"{kernel.order} + 1")
        terms = [self._integral(kernel, typed, f)]
        if self._has("jump"):
            terms = [tuple(f"(1 + heaviside(x - 3/5))*{text}" for text in terms[0])]
        if self._derivatives and not self._has("first-kind"):
            terms.append((re.sub(r"\bs\b", "t", re.sub(r"\br\b", "x", typed)), f.text()))
        if self._has("fredholm"):
            whole = f"int({typed}, s, {self._left}, {self._right})"
            terms.append((f"x*{whole}", f"x*{decimal(f.primitive()(self._length))}"))
        return [self._scaled(term) for term in terms]

    def _integrand(self, y: str) -> tuple[str, Powers]:
        """Until the times are chosen, @ stands for them. The history is the constant 1/2."""
        typed, f, past = f"{y}(@)", self._solution[y], mp.mpf(0.5)
        if self._has("nonlinear"):
            typed, f, past = f"{typed}*{typed}", f * f, past**2
        if self._has("unbounded") and self._has("kink", "switch"):
            typed, f = f"r^(1/4)*{typed}", f * Powers([(0, "1/4", 1)])
        if self._has("kink"):
            typed = typed.replace(f"{y}(@)", f"abs({y}(@))", 1)
            f += f.after(self._zero).times(-2)
        parts = []
        if self._has("delay"):
            late = (f + Powers([(0, 0, -past)])).delayed(self._lag)
            parts.append((f"s - {self._lag}", late + Powers([(0, 0, past)])))
        if self._has("pantograph"):
            parts.append((f"{self._ratio}*s", f.slowed(self._ratio)))
        parts = parts or [("s", f)]
        typed = f"({' + '.join(typed.replace('@', time) for time, _ in parts)})"
        f = sum((part for _, part in parts), Powers([]))
        if self._has("switch"):
            typed, f = f"heaviside(r - {self._switch})*{typed}", f.after(self._switch)
        return typed, f

    def _integral(self, kernel: Kernel, typed: str, f: Powers) -> tuple[str, str]:
        now = "t" if kernel.reach == 1 else f"{kernel.reach}*t"
        lower, upper = (now, self._right) if self._has("right-end") else (self._left, now)
        return f"int({kernel.text()}{typed}, s, {lower}, {upper})", kernel.integral(f)

    def _conditions(self, y: str) -> list[str]:
        f, conditions = self._solution[y], []
        operator, order = self._derivatives[0] if self._derivatives else (None, "0")
        if self._has("delay"):
            conditions.append(f"{y}(t) = 1/2 for t < {self._left}")
        if self._has("boundary"):
            conditions.append(f"{y}({self._end}) = {decimal(f(self._length))}")
            if order != "2":
                return conditions
        if operator == "RL" and len(self._derivatives) == 1:
            c = sum(c * mp.gamma(number(p) + 1) for _, p, c in f.terms if p < 0)
            conditions.append(f"I[1 - {order}]({y})({self._start}) = {decimal(c)}")
        elif operator or (self._has("implicit") and self._has("complex")):
            conditions.append(f"{y}({self._start}) = {decimal(f(0))}")
        return conditions

    def _scaled(self, term: tuple[str, str]) -> tuple[str, str]:
        c = self._draw.number(0.5)
        return f"{c}*{term[0]}", f"{c}*{term[1]}"

    def _oriented(self, text: str) -> str:
        if not self._has("right-end"):
            return text.replace("gap", "(t-s)")
        text = re.sub(r"\bx\b", f"({self._right} - t)", text.replace("gap", "(s-t)"))
        return re.sub(r"\br\b", f"({self._right} - s)", text)


def _equation(terms: list[tuple[str, str]]) -> str:
    return " = ".join(" + ".join(side) for side in zip(*terms, strict=True))
