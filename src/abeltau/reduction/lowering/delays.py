"""Unknowns at earlier times, and the histories that stand for them before the interval starts."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction

from flint import arb

from abeltau import limits
from abeltau.algebra.calculus import substitute
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.evaluation import Singular, approximate, is_real
from abeltau.algebra.expression import ZERO, Expr, refusal
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.coordinates import T
from abeltau.language import tree
from abeltau.language.writing.printer import to_text
from abeltau.problem.constants import Arithmetic
from abeltau.problem.problem import Problem
from abeltau.reduction.lowering.calculus import Calculus, derivative_near_start

Formula = Callable[[tree.Node, Expr, Expr], Expr]
"""Lowers a known formula, with the variable at a function of T that matters for T up to an end."""


class Histories:
    def __init__(
        self,
        problem: Problem,
        arithmetic: Arithmetic,
        calculus: Calculus,
        left: Expr,
        length: Expr,
        formula: Formula,
    ) -> None:
        self._problem, self._arithmetic, self._formula = problem, arithmetic, formula
        self._calculus, self._left, self._length = calculus, left, length
        self.given: dict[str, tree.History] = {}
        self._differentiated: list[tuple[tree.Unknown, int]] = []  # across the left end
        for history in problem.syntax.histories:
            assert isinstance(history.left, tree.Unknown)
            if self.given.setdefault(history.left.name, history) is not history:
                raise refusal(
                    f"{history.left.name} has two histories. Keep one; piecewise joins formulas.",
                    history.place,
                )
            self._check(history)

    def _check(self, history: tree.History) -> None:
        problem = self._problem
        if self._arithmetic.constant(history.until) != self._left:
            raise refusal(
                f"a history must end at the interval's left end, {problem.interval[0]}. If the "
                "problem starts where this one ends, start the interval there.",
                history.place,
            )
        nodes = problem.syntax.equation_nodes()
        if not any(isinstance(n, tree.Unknown) and isinstance(n.argument, tree.Sum) for n in nodes):
            raise refusal(
                "no equation has a delay that reaches before the start, and derivatives and "
                "integrals start at the interval's left end, so nothing would use this history. An "
                f"initial condition is written like y({problem.interval[0]}) = 1.",
                history.place,
            )

    def require_delay(self, unknown: tree.Unknown, lag: Expr) -> None:
        """`lag` is the variable less the unknown's argument."""
        if not (is_real(lag) and approximate(lag) > 0):
            raise refusal(
                f"a delay must be a positive real number, and this one is not proved so. Check its "
                f"sign: {unknown.name} cannot be taken at later times.",
                unknown.place,
            )
        if approximate(self._length / lag) > limits.DELAY_STEPS:
            raise refusal(
                f"the interval is more than {limits.DELAY_STEPS:,} times as long as this delay, "
                "which is the limit. End the interval sooner.",
                unknown.place,
            )

    def before_start(self, unknown: tree.Unknown, lag: Expr, order: int) -> Expr:
        """Return a derivative of the history at t − lag, as a function of T up to lag/length."""
        problem, name = self._problem, unknown.name
        history = self.given.get(name)
        if history is None and not problem.manufacture:
            variable = problem.variable
            raise refusal(
                f"{name} is delayed, so it needs a history. Add your problem's, as in "
                f"{name}({variable}) = 1 for {variable} <= {problem.interval[0]}.",
                unknown.place,
            )
        if history and history.since:
            spare = self._left - lag - self._arithmetic.real_constant(history.since)
            if spare != ZERO and not approximate(spare) > 0:
                raise refusal(
                    f"this delay reaches back before {to_text(history.since)}, where the history "
                    f"of {name} starts. Give the history for earlier times too.",
                    unknown.place,
                )
        if history and order and approximate(self._length - lag) > 0:
            self._differentiated.append((unknown, order))
        formula = history.right if history else problem.syntax.exact[name]
        known = self._known(formula, self._left + self._length * T - lag, lag / self._length)
        slope = self._calculus.derivative_before(lag / self._length, known, unknown.place, order)
        return slope / self._length**order

    def at_start(self, name: str, order: Fraction) -> Expr:
        """Return the limit from the left of a whole derivative with respect to T."""
        history = self.given[name]
        backward = self._backward(history)
        factor = derivative_near_start(backward * (-1) ** int(order), int(order))
        with suppress(ZeroDivisionError):
            if _has_limit(factor):
                return factor.value_at_zero()
        primes = "'" * int(order)
        raise refusal(
            f"this history gives {name}{primes} no value at the left end. Let it end with '<', "
            "and add an initial condition.",
            history.place,
        )

    def require_no_jump_at_start(self, name: str) -> None:
        """A history that includes the left end may state a value there that is not its limit."""
        history = self.given[name]
        with suppress(ZeroDivisionError):  # It states none, as sin(t)/t does.
            stated = substitute(self._backward(history), {T: ZERO})
            if not approximate(stated - self.at_start(name, Fraction(0))).contains(0):
                raise refusal(
                    "this history jumps at the left end. For a solution that starts with a jump, "
                    f"end the history with '<', and give {name}({self._problem.interval[0]}) as an "
                    "initial condition.",
                    history.place,
                )

    def require_smooth_start(self, name: str, initial: Sequence[Expr]) -> None:
        """A delayed derivative would lose a jump from the history to these initial values."""
        for unknown, order in self._differentiated:
            for k, value in enumerate(initial[:order] if unknown.name == name else ()):
                if not approximate(value - self.at_start(name, Fraction(k))).contains(0):
                    jumping = name + "'" * k
                    raise refusal(
                        f"this derivative passes the left end, where {jumping} jumps from its "
                        "history to its initial value. Correct one; if the jump is to add nothing, "
                        "name the derivative as another unknown, with a history of its own.",
                        unknown.place,
                    )

    def _backward(self, history: tree.History) -> Expr:
        return self._known(history.right, self._left - self._length * T, ZERO)

    def _known(self, formula: tree.Node, time: Expr, reach: Expr) -> Expr:
        if any(isinstance(node, tree.Integral | tree.Operator) for node in tree.walk(formula)):
            raise refusal(
                "a history cannot hold an integral or a derivative. Give it in closed form.",
                formula.place,
            )
        return self._formula(formula, time, reach)


def _has_limit(factor: Factor) -> bool:
    """A step or a cut at Z = 0 would give its own value there, and growth may outweigh a power."""
    with suppress(Singular), working_precision(BOUND_BITS):
        enclose(factor.regular, {Z: arb(0)}, continuous=factor.power == 0)
        return factor.power >= 0
    return False
