"""Find, from the syntax tree, the points at which an equation or its solution may not be smooth.

They are the sample times, the roots of each expression that a switch, a pole or a branch cut
depends on, and the images of all those under delays. A point too many costs only a look.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import combinations, islice

from flint import acb, arb

from abeltau.language import tree
from abeltau.substitution.arithmetic import Arithmetic, Column
from abeltau.substitution.evaluator import Evaluator, Points
from abeltau.substitution.roots import Sampler, roots
from abeltau.substitution.setting import Setting
from abeltau.substitution.subject import CannotJudge

_CELLS = 24  # A finer grid misses fewer roots, and every check pays for it.
_MOST_ROOTS = 24  # Of one expression. More follow a longer square wave, and starve the others.
_MOST_PAIRS = 28  # Of the arguments of one max or min. More find more kinks, at a scan each.
_GENERATIONS = 8  # Of a delay's images. Later ones are smoother, and cost a search each.
# Points closer than this share count as one. A smaller value leaves less room to look between them.
_APART = 2.0**-40

_ONE = tree.Number(Fraction(1))
_AT_ZERO = frozenset({"sqrt", "cbrt", "log", "abs", "sign", "heaviside", "besselj", "besseli"})
_AT_ONES = frozenset({"asin", "acos", "acosh", "atanh"})
_AT_IMAGINARY_ONES = frozenset({"atan", "asinh"})
_COMPARING = frozenset({"<", "<=", ">", ">=", "max", "min"})
_DENOMINATORS = {"tan": "cos", "tanh": "cosh"}


def singular_shares(setting: Setting) -> list[arb]:
    """Return rising shares of the interval, as many as the allowance lets the search find."""
    search = _Search(setting)
    with suppress(CannotJudge):
        search.run()
    return search.shares


def spread(rising: Sequence[arb]) -> Iterator[int]:
    """Yield each index once: the first, the last, and then ever finer between them."""
    yield from range(len(rising))[:: max(len(rising) - 1, 1)]
    for level in reversed(range(len(rising).bit_length())):
        yield from range(2**level, len(rising) - 1, 2 ** (level + 1))


class _Search:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._evaluator = setting, Evaluator(setting, 1, 0, exact=False)
        self._arithmetic, self.shares = setting.arithmetic, list[arb]()
        # What is singular at an end has no value there.
        inner = (arb(k) / _CELLS + _APART for k in range(1, _CELLS))
        self._grid = [x.mid() for x in (arb(_APART), *inner, 1 - arb(_APART))]

    def run(self) -> None:
        setting, syntax = self._setting, self._setting.syntax
        typed = [*syntax.equations, *(syntax.exact.values() if setting.manufacture else ())]
        nodes = [node for root in typed for node in tree.walk(root)]
        moved: dict[tree.Unknown | tree.Input, tree.Node] = {}
        for node in dict.fromkeys(n for n in nodes if isinstance(n, tree.Unknown | tree.Input)):
            if node.argument and not isinstance(node.argument, tree.Variable):
                moved[node] = node.argument
            elif isinstance(node, tree.Input):
                for time in setting.sample_times(node.name):
                    self._add(((time - setting.left.real) / setting.length.real).mid())
        for critical in self._critical(nodes):
            for function in self._along_edges(critical):
                self._scan(function)
        delays, followed = [], set()
        for node, argument in moved.items():
            for function in self._along_edges(argument):
                if isinstance(node, tree.Input):
                    self._preimages(function, setting.sample_times(node.name))
                elif (history := setting.history(node.name)) is not None:
                    delays.append(function)
                    followed.add(argument)
                    for critical in self._critical(list(tree.walk(history))):
                        self._scan(partial(self._composed, critical, function))
        # A proportional delay or limit needs no history, and brings back only the inner points.
        times = [x for node, x in moved.items() if isinstance(node, tree.Unknown)]
        times += (x for n in nodes if isinstance(n, tree.Integral) for x in n.limits or ())
        for argument in dict.fromkeys(x for x in times if self.shares and x not in followed):
            if len(tree.free_variables(argument, "")) == 1 and tree.children(argument):
                delays += self._along_edges(argument)
        self._follow(delays)

    def _critical(self, nodes: Sequence[tree.Node | tree.Equation]) -> list[tree.Node]:
        """Return inner expressions first, since an outer one may turn sharply at their roots."""
        found = (
            factor
            for node in reversed(nodes)
            for expression in _critical_for(node, self._arithmetic)
            for factor in _factors(expression)
        )
        return list(dict.fromkeys(filter(self._arithmetic.varies, found)))

    def _along_edges(self, node: tree.Node) -> list[Sampler]:
        """Make a kernel a function of t: on the diagonal, and with s at the start."""
        parts, variable = list(tree.walk(node)), self._setting.variable
        if any(isinstance(part, tree.Integral | tree.Operator) for part in parts):
            return []  # A scan would cost as much as the whole check.
        names = {part.name for part in parts if isinstance(part, tree.Variable)}
        start = self._setting.right if self._setting.is_backward else self._setting.left
        edges = [None, start] if variable in names and len(names) > 1 else [None]
        return [partial(self._values, node, edge) for edge in edges]

    def _values(self, node: tree.Node, edge: acb | None, shares: list[arb]) -> Column:
        setting = self._setting
        return self._at(node, edge, [setting.left + setting.length * x for x in shares])

    def _composed(self, node: tree.Node, inner: Sampler, shares: list[arb]) -> Column:
        return self._at(node, None, inner(shares))

    def _at(self, node: tree.Node, edge: acb | None, times: Column) -> Column:
        def leaf(part: tree.Node) -> Column:
            if isinstance(part, tree.Variable):
                if edge is None or part.name == self._setting.variable:
                    return times
                return [edge] * len(times)
            if not isinstance(part, tree.Unknown | tree.Input):
                raise CannotJudge
            at = self._at(part.argument, edge, times) if part.argument else times
            return self._evaluator.function_at(part, Points(self._setting.variable, at))

        return self._arithmetic.values(node, len(times), leaf)

    def _scan(self, function: Sampler) -> None:
        for root in roots(function, self._grid, function(self._grid), _MOST_ROOTS):
            if self._add(root):
                insort(self._grid, (root - _APART / 4).mid())
                insort(self._grid, (root + _APART / 4).mid())

    def _preimages(self, function: Sampler, times: Sequence[arb]) -> list[arb]:
        """Add the shares at which an argument passes one of these rising times; return the new."""
        values = function(self._grid)
        reached = [value.real.mid() for value in values if value.is_finite()] or [arb(0)]
        times = times[bisect_left(times, min(reached)) : bisect_left(times, max(reached))]
        found = []
        for k in islice(spread(times), _MOST_ROOTS):

            def beyond(shares: list[arb], time: arb = times[k]) -> Column:
                return [value - time for value in function(shares)]

            self._arithmetic.allowance.spend(4 * len(values))
            found += roots(beyond, self._grid, [x - times[k] for x in values], _MOST_ROOTS)
        return list(filter(self._add, found))

    def _follow(self, delays: Sequence[Sampler]) -> None:
        left, length = self._setting.left.real, self._setting.length.real
        fresh = [arb(0), *self.shares]
        for _ in range(_GENERATIONS if delays else 0):
            times = [left + length * x for x in fresh]
            if not (fresh := sorted(x for delay in delays for x in self._preimages(delay, times))):
                return

    def _add(self, share: arb) -> bool:
        k = bisect_left(self.shares, share)
        lower = self.shares[k - 1] if k else 0
        upper = self.shares[k] if k < len(self.shares) else 1
        if is_new := share - lower > _APART and upper - share > _APART:
            self.shares.insert(k, share)
        return is_new


def _critical_for(node: tree.Node | tree.Equation, arithmetic: Arithmetic) -> list[tree.Node]:
    """Return expressions whose real or imaginary part is 0 wherever this node is not smooth."""
    match node:
        case tree.Binary(operator="/"):
            return [node.right]
        case tree.Binary(operator="^") if arithmetic.varies(node.left):
            power = acb(-1) if arithmetic.varies(node.right) else arithmetic.constant(node.right)
            is_whole = power.imag == 0 and power.real.is_integer()
            return [] if is_whole and power.real >= 0 else [node.left]
        case tree.Call(function=name, arguments=(*_, z)):
            if name in _AT_ZERO:
                return [z]
            if name in _AT_ONES:
                return [_less(z, _ONE), tree.Sum((z, _ONE))]
            if name in _AT_IMAGINARY_ONES and tree.Constant("i") in tree.walk(z):
                return [z]
            if name in _DENOMINATORS:
                return [tree.Call(_DENOMINATORS[name], (z,))]
            if name in _COMPARING:
                return [_less(*two) for two in islice(combinations(node.arguments, 2), _MOST_PAIRS)]
            if name in ("gamma", "beta"):
                return [tree.Binary("/", _ONE, tree.Call("gamma", (x,))) for x in node.arguments]
    return []


def _less(first: tree.Node, second: tree.Node) -> tree.Node:
    return tree.Sum((first, tree.Negation(second)))


def _factors(node: tree.Node) -> list[tree.Node]:
    """Split a product, so that its roots are simple and stand apart."""
    match node:
        case tree.Binary(operator="*"):
            return [*_factors(node.left), *_factors(node.right)]
        case tree.Binary(operator="^", left=inner) | tree.Negation(operand=inner):
            return _factors(inner)
    return [node]
