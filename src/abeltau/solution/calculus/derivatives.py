"""What the equations say about a derivative of an unknown.

A bound on y alone says nothing of its derivatives. The highest one is a formula in lower ones and
in integrals, and each of those can be made one more unknown, with a bound of its own.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from abeltau.algebra.calculus import derivative, substitute
from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Symbol,
    add,
    base_and_exponent,
    summands,
    varying_part,
)
from abeltau.algebra.selections import selections_in
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.start import open_starts
from abeltau.language import tree
from abeltau.language.writing.printer import to_text
from abeltau.problem.problem import Problem
from abeltau.quoting import brief
from abeltau.reduction.admissibility.singularities import breakdown, singularity
from abeltau.reduction.conditions.family import family_of, stand_in
from abeltau.reduction.interval import Interval
from abeltau.reduction.lowering.quantities import (
    Delayed,
    Integration,
    Value,
    abel_kernel,
    by_quantity,
    quantities_in,
)
from abeltau.reduction.lowering.starts import normalised_power
from abeltau.reduction.second_kind import normal_form, solved_equations


@dataclass(frozen=True)
class Source:
    """A symbol's value is that of an unknown, at this function of T or else at 0."""

    name: str
    time: Expr = T


@dataclass(frozen=True)
class Recipe:
    """The derivative is `formula`, in T and in unknowns of `problem`, which may be a larger one.

    If `smooth`, that holds only where the formulas in it are analytic.
    """

    formula: Expr
    sources: dict[Symbol, Source]
    problem: Problem
    smooth: Sequence[Expr] = ()


def recipe(problem: Problem, name: str, order: tree.Node, started: Problem) -> Recipe:
    """Raise InputError, with the reason, if the equations do not supply this derivative.

    `started` is the problem itself, or the initial-value problem with balls around its constants.
    """
    if family := family_of(problem):
        with suppress(InputError):
            found = _Equations(started, name, order, may_grow=False).recipe()
            if all(source.name in problem.unknowns for source in found.sources.values()):
                return replace(found, problem=problem)
        node = tree.Derivative(order, tree.Unknown(name))
        return _with_constants(problem, node, family.is_linear)
    return _Equations(problem, name, order).recipe()


class _Equations:
    def __init__(self, problem: Problem, name: str, order: tree.Node, may_grow: bool = True):
        self._problem, self._name, self._may_grow = problem, name, may_grow
        self._lowering, self._orders, rates = solved_equations(problem)
        self._own_rate = rates[problem.unknowns.index(name)]
        self._quantities = self._lowering.quantities
        self._order = self._lowering.arithmetic.order(order)
        self._node = tree.Derivative(order, tree.Unknown(name))
        self._rates = {
            self._quantities.symbol(Value(j, a)): rates[j] for j, a in enumerate(self._orders) if a
        }

    def recipe(self) -> Recipe:
        top = self._orders[self._problem.unknowns.index(self._name)]
        if not top:
            return self._of_integral_equation()
        if self._order > top:
            return self._differentiated(top)
        try:
            formula = self._lowering.operand(self._node, self._problem.variable)
        except InputError:
            raise self._refusal("they take derivatives of another kind") from None
        formula = substitute(formula, self._rates)
        with suppress(InputError):
            return self._from_sources(formula)
        return self._as_unknown()

    def _of_integral_equation(self) -> Recipe:
        """If y = g + I^a f with a ≤ 1, and f is bounded, then D^a y = D^a g + f."""
        lowering, order = self._lowering, self._order
        refusal = self._refusal(
            f"they hold no derivative of {self._name}, and do not give it as a known function plus "
            "I of that order of a bounded one"
        )
        if order > 1 or lowering.chart or any(normal_form(self._problem).weights):
            raise refusal
        parts = by_quantity(self._own_rate)
        known, terms = parts.pop(ONE, ZERO), []
        for part, coefficient in parts.items():
            integral = self._quantities.meaning.get(part)
            if coefficient.symbols or not isinstance(integral, Integration):
                raise refusal
            f = coefficient * integral.integrand / abel_kernel(order)
            if not f.symbols.isdisjoint([T, GAP]) or factor_out(f, S, sharp=True).power < 0:
                raise refusal
            terms.append(substitute(f, {S: T}))
        # Only a sum of powers has its derivative in closed form, and no jump that this would miss.
        for term in summands(known):
            base, p = base_and_exponent(varying_part(term))
            if term.symbols and (base != T or not p > 0):
                raise self._refusal("its known part is not a sum of powers of the variable")
            if term.symbols:
                terms.append(term * normalised_power(p - order) / normalised_power(p))
        return self._from_sources(add(terms) / lowering.length**order)

    def _differentiated(self, top: Fraction) -> Recipe:
        """The chain rule gives every higher derivative in ordinary differential equations."""
        lowering, name = self._lowering, self._name
        too_high = self._refusal(
            f"the highest derivative of {name} in them has the order {brief(top)}"
        )
        whole = top.denominator == self._order.denominator == 1
        if not whole or lowering.chart or _holds(self._problem, tree.NamedDerivative):
            raise too_high
        highest = lowering.operand(_derivative_of(name, top), self._problem.variable)
        stages = [substitute(highest, self._rates)]
        for _ in range(int(self._order - top)):
            terms = [derivative(stages[-1], T)]
            for symbol in quantities_in(stages[-1]):
                value = self._quantities.meaning[symbol]
                if not isinstance(value, Value) or value.order.denominator > 1:
                    raise too_high
                if value.order + 1 > self._orders[value.unknown]:
                    raise too_high
                slope: Expr = self._quantities.symbol(replace(value, order=value.order + 1))
                if not value.order:  # With a factor w inside D, that symbol is (w·y)'.
                    first = _derivative_of(self._problem.unknowns[value.unknown], Fraction(1))
                    slope = lowering.operand(first, self._problem.variable) * lowering.length
                terms.append(derivative(stages[-1], symbol) * slope)
            stages.append(substitute(add(terms), self._rates) / lowering.length)
        # A slope from a right side is continuous only where that is.
        used = {self._quantities.meaning[s] for stage in stages[:-1] for s in quantities_in(stage)}
        slopes = (replace(v, order=v.order + 1) for v in used if isinstance(v, Value))
        smooth = [*stages, *(self._rates.get(self._quantities.symbol(v), ZERO) for v in slopes)]
        if any(map(self._may_jump, {s for expr in smooth for s in quantities_in(expr)})):
            raise self._refusal("it needs the slope of an unknown whose right side may jump")
        return replace(self._from_sources(stages[-1], smooth), smooth=smooth)

    def _may_jump(self, symbol: Symbol) -> bool:
        """Only an unknown without a derivative can, or an integral with a factor that does."""
        meaning = self._quantities.meaning[symbol]
        meaning = meaning.value if isinstance(meaning, Delayed) else meaning
        if isinstance(meaning, Value) and meaning.order < self._orders[meaning.unknown]:
            return False
        form = normal_form(self._problem)
        factors = [*form.forcing, *(term.outer for term in form.terms)]
        return any(
            selections_in(part) or (singularity(part) and breakdown(part, continuous=True))
            for part in {factor.regular for factor in factors}
        )

    def _from_sources(self, formula: Expr, others: Sequence[Expr] = ()) -> Recipe:
        problem, sources, values = self._problem, {}, {}
        added: dict[tree.Node, str] = {}
        names = _fresh_names(problem)
        for symbol in dict.fromkeys(s for expr in (formula, *others) for s in quantities_in(expr)):
            own = self._quantities.meaning[symbol]
            meaning, time = (own.value, own.time) if isinstance(own, Delayed) else (own, T)
            if isinstance(meaning, Value) and not meaning.order:
                sources[symbol] = Source(problem.unknowns[meaning.unknown], time)
                continue
            node, multiple = self._node_for(self._quantities.symbol(meaning))
            if node not in added:
                added[node] = next(names)
            sources[symbol] = Source(added[node], time)
            values[symbol] = symbol / substitute(multiple, {T: time})
        return Recipe(substitute(formula, values), sources, self._enlarged(added))

    def _node_for(self, symbol: Symbol) -> tuple[tree.Node, Expr]:
        """Return an operation in the user's terms that is a known multiple of this quantity."""
        problem, meaning = self._problem, self._quantities.meaning[symbol]
        nodes: list[tree.Node] = [self._node]
        if isinstance(meaning, Value) and meaning.order.denominator == 1:
            nodes.append(_derivative_of(problem.unknowns[meaning.unknown], meaning.order))
        nodes += (node for e in problem.syntax.equations for node in _operations(e))
        for node in nodes:
            with suppress(InputError):
                parts = by_quantity(self._lowering.operand(node, problem.variable))
                if list(parts) == [symbol]:
                    return node, parts[symbol]
        raise self._refusal("it needs an integral that is no term of theirs")

    def _as_unknown(self) -> Recipe:
        name, symbol = next(_fresh_names(self._problem)), Symbol("derivative")
        return Recipe(symbol, {symbol: Source(name)}, self._enlarged({self._node: name}))

    def _enlarged(self, added: dict[tree.Node, str]) -> Problem:
        if added and not self._may_grow:
            raise self._refusal("it needs another unknown")
        # Solving again finds the same solution only if there is no other.
        if added and any(t.arguments and t.gain <= 0 for t in normal_form(self._problem).terms):
            raise self._refusal(
                "a nonlinear term is so singular at the start that they may have several "
                f"solutions. Add an equation such as w = {to_text(self._node)}, and solve again"
            )
        if added and open_starts(normal_form(self._problem)):
            raise self._refusal(
                "they are implicit, and may have other starts. Add an equation such as "
                f"w = {to_text(self._node)}, and solve again"
            )
        return _enlarged(self._problem, added, self._refusal)

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"The equations give no bound on D[{brief(self._order)}]({self._name}): {reason}. "
            f"A bound on {self._name} alone says nothing of its derivatives. Differences of its "
            "values give an estimate, without a bound."
        )


def _enlarged(
    problem: Problem, added: dict[tree.Node, str], refusal: Callable[[str], InputError]
) -> Problem:
    """Return the problem with a new unknown for each of these operations."""
    if not added:
        return problem
    syntax, fields = problem.syntax, problem.to_dict()
    taken = (*syntax.parameters, *syntax.data, *problem.unknowns, problem.variable)
    fields["equations"] += [f"{name} = {to_text(node, taken)}" for node, name in added.items()]
    if not problem.manufacture:
        fields["exact"] = {}
    for node, name in added.items() if problem.manufacture else ():
        # With any other exact value, the new equation would gain a forcing.
        if not (isinstance(node, tree.Derivative) and isinstance(node.body, tree.Unknown)):
            raise refusal("it needs an integral in a manufactured equation")
        fields["exact"][name] = to_text(replace(node, body=syntax.exact[node.body.name]), taken)
    try:
        chart = normal_form(stand_in(larger := Problem.from_dict(fields))).chart
    except InputError as error:
        raise refusal(f"as one more unknown it is refused ({error})") from None
    if chart != Interval(problem).chart:  # A formula in T would be taken at the wrong point.
        raise refusal("as one more unknown it needs another change of variable")
    assert larger.unknowns == (*problem.unknowns, *added.values())
    return larger


def _with_constants(problem: Problem, node: tree.Derivative, is_linear: bool) -> Recipe:
    """Solving again finds the same solution only if there is no other."""

    def refusal(reason: str) -> InputError:
        return InputError(f"The equations give no bound on {to_text(node)}: {reason}.")

    if not is_linear:
        raise refusal(
            "it must be found together with the constants, which may have several values. Add an "
            f"equation such as w = {to_text(node)}, and solve again"
        )
    name, symbol = next(_fresh_names(problem)), Symbol("derivative")
    return Recipe(symbol, {symbol: Source(name)}, _enlarged(problem, {node: name}, refusal))


def _derivative_of(name: str, order: Fraction) -> tree.Node:
    return tree.Derivative(tree.Number(order), tree.Unknown(name))


def _holds(problem: Problem, kind: type) -> bool:
    return any(isinstance(n, kind) for e in problem.syntax.equations for n in tree.walk(e))


def _operations(node: tree.Node | tree.Equation) -> Iterator[tree.Node]:
    """Yield the outermost integrals and derivatives, which are functions of the variable alone."""
    for child in tree.children(node):
        if isinstance(child, tree.Integral | tree.Operator):
            yield child
        else:
            yield from _operations(child)


def _fresh_names(problem: Problem) -> Iterator[str]:
    text = str(problem.to_dict())
    return (name for k in count(1) if (name := f"w{k}") not in text)
