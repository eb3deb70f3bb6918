"""The variable T = (φ(t) − φ(start))/(φ(end) − φ(start)), for a strictly monotone φ."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

from abeltau.algebra.calculus import rebuild, substitute
from abeltau.algebra.evaluation import approximate, has_cuts, is_real
from abeltau.algebra.expression import (
    ONE,
    PI,
    ZERO,
    Call,
    Expr,
    Power,
    Product,
    Sum,
    add,
    base_and_exponent,
    factors_of,
    lift,
    multiply,
    power,
    summands,
    terms_of,
    varying_part,
)
from abeltau.algebra.functions import call
from abeltau.algebra.zeros import multiplied_out
from abeltau.form.coordinates import S, T
from abeltau.reduction.variables.monotone import Apply, Raise, Step, applied

_HALF = Fraction(1, 2)
_SERIES_IN_THE_SQUARE = {"cos": (-1, 0), "sin": (-1, 1), "cosh": (1, 0), "sinh": (1, 1)}


@dataclass(frozen=True)
class Chart:
    """The steps give φ. If `backward`, `start` is the interval's right end."""

    steps: tuple[Step, ...]
    start: Expr
    end: Expr
    backward: bool

    def scaled(self, t: Expr) -> Expr:
        """Return T at a point of the interval."""
        first = applied(self.steps, self.start)
        return (applied(self.steps, t) - first) / (applied(self.steps, self.end) - first)

    def time(self, scaled: Expr) -> Expr:
        """Return t at a T of [0, 1]."""
        return self._stages(scaled)[0]

    def _stages(self, scaled: Expr) -> list[Expr]:
        """Return t, and the result of each step, in terms of T."""
        first = applied(self.steps, self.start)
        stages = [first + (applied(self.steps, self.end) - first) * scaled]
        for step in reversed(self.steps):
            stages.append(_opened(step.inverse(stages[-1]), {stages[-1]}))
        return stages[::-1]

    def simplified(self, expr: Expr) -> Expr:
        """Cancel each step against its own inverse, at T and at S. No value changes."""

        @cache
        def visit(node: Expr) -> Expr:
            if node.symbols.isdisjoint([T, S]):
                return node
            return self._cancelled(rebuild(node, visit))

        return visit(expr)

    @cached_property
    def _links(self) -> list[tuple[Step, Expr, Expr]]:
        """Each step with its argument and its result."""
        chains = [self._stages(x) for x in (T, S)]
        return [link for c in chains for link in zip(self.steps, c, c[1:], strict=False)]

    @cached_property
    def _values(self) -> set[Expr]:
        return {stage for x in (T, S) for stage in self._stages(x)}

    def _results(self, step: Step) -> dict[Expr, Expr]:
        return {argument: result for own, argument, result in self._links if own == step}

    def _cancelled(self, node: Expr) -> Expr:
        match node:
            case Power(base=Power() as inner) if any(
                isinstance(step, Raise) and result == inner.base for step, _, result in self._links
            ):
                return power(inner.base, inner.exponent * node.exponent, node.place)
            case Product() if Raise(Fraction(2)) in self.steps:
                # In (1 − t)(1 + t) the root t = √(1 − T) is only apparent.
                sums = [f for f in node.factors if isinstance(f, Sum) and has_cuts(f)]
                if len(sums) > 1 and not has_cuts(opened := multiplied_out(multiply(sums))):
                    return node / multiply(sums) * opened
            case Call(name="log", arguments=(x,)):
                known, constant = self._results(Apply("log")), x / varying_part(x)
                powers = list(map(base_and_exponent, factors_of(varying_part(x))))
                positive = is_real(constant) and approximate(constant) > 0
                if positive and all(base in known for base, _ in powers):
                    return call("log", constant) + add(p * known[base] for base, p in powers)
            case Call(name=name, arguments=(x,)):
                if name in _SERIES_IN_THE_SQUARE and self._is_root_with_far_zero(x):
                    return _in_the_square(name, x)
                if name == "cos" and x in (sines := self._results(Apply("sin"))):
                    return (1 - sines[x] ** 2) ** _HALF
                if name == "sin" and x in (cosines := self._results(Apply("cos"))):
                    return 2 * ((1 - cosines[x]) / 2) ** _HALF * ((1 + cosines[x]) / 2) ** _HALF
                if x in (known := self._results(Apply(name))):
                    return known[x]
                for term, multiple in terms_of(x).items():
                    if name == "exp" and len(terms_of(x)) == 1 and term in known:
                        return power(known[term], multiple, node.place)
        return _opened(node, self._values)

    def _is_root_with_far_zero(self, x: Expr) -> bool:
        """Tell t = √(1 − T) in the inverse Abel transform, where data must be even in t."""
        base, exponent = base_and_exponent(varying_part(x))
        own = base in self._results(Raise(Fraction(2))).values()
        return own and exponent == _HALF and substitute(base, {T: ONE, S: ONE}) == ZERO


def _in_the_square(name: str, x: Expr) -> Expr:
    sign, is_odd = _SERIES_IN_THE_SQUARE[name]
    series = PI**_HALF * call("hyp0f1", lift(_HALF + is_odd), sign * x**2 / 4)
    return series * x / 2 if is_odd else series


def _opened(node: Expr, sums: set[Expr]) -> Expr:
    """Multiply a constant into one of these sums, so that the constant terms can cancel."""
    if isinstance(node, Product) and (inner := varying_part(node)) in sums:
        return add(node / inner * term for term in summands(inner))
    return node
