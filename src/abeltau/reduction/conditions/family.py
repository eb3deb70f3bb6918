"""A problem with extra conditions, as a family of initial-value problems and equations G(c) = 0.

The constants c are the initial values that no condition gives, and the values of the Fredholm
integrals. Whatever G needs of a solution, other than an unknown's value, is one more unknown.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from flint import arb

from abeltau import limits
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ZERO, Expr, Symbol, add, refusal
from abeltau.balls.numbers import Ball
from abeltau.errors import CertificationError, InputError
from abeltau.language import tree
from abeltau.language.advice.unexplained_names import counted
from abeltau.language.advice.unsupported_operators import refuse_unsupported_operators
from abeltau.language.tree import Node
from abeltau.language.writing.printer import to_text
from abeltau.problem.marks import quantity_symbol
from abeltau.problem.problem import Problem
from abeltau.problem.right_limits import refuse_limits
from abeltau.reduction.conditions.highest_derivatives import HighestDerivatives
from abeltau.reduction.conditions.linearity import is_affine
from abeltau.reduction.conditions.missing_values import Starts, is_fredholm
from abeltau.reduction.conditions.running_integrals import Way, running_integrals
from abeltau.reduction.conditions.separation import product, separated, total
from abeltau.reduction.conditions.shot import Shot, disc, number
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.mismatch import mismatch
from abeltau.reduction.readings import first_that_reduces
from abeltau.reduction.rows import form_of


@dataclass(frozen=True)
class Reading:
    """The value of a shot's unknown at a point, which is given as it could be typed."""

    unknown: int
    point: str


@lru_cache(maxsize=32)
def family_of(problem: Problem) -> "Family | None":
    """Return None for a problem that has only initial conditions and no Fredholm term."""
    syntax = problem.syntax
    refuse_limits(syntax.conditions)
    refuse_unsupported_operators(syntax.equations)
    has_fredholm = any(map(is_fredholm, syntax.equation_nodes()))
    if isinstance(problem, Shot) or not (has_fredholm or syntax.conditions):
        return None
    starts = Starts(lowering := Lowering(problem))
    if not ((extra := starts.extra_conditions()) or has_fredholm):
        return None
    # Saved files need the first that reduces to stay the first.
    *earlier, last = [(Way.UNCUT, False), *((way, True) for way in Way)]
    for choice in earlier:
        family = Family(lowering, starts, extra, *choice)
        if not family.has_doubtful_unknowns or _reduces(family):
            return family
    return Family(lowering, starts, extra, *last)


def _reduces(family: "Family") -> bool:
    try:
        with suppress(CertificationError):  # No other choice of unknowns would mend that.
            first_that_reduces(family.shot(family.arbitrary), form_of)
    except InputError:
        return False
    return True


def stand_in(problem: Problem) -> Problem:
    """Return an initial-value problem with the same variable and weights as this one."""
    family = family_of(problem)
    return problem if family is None else family.shot(family.arbitrary)


class Family:
    """`mismatches` is G, in the symbols of the `constants` and the `readings`.

    If it `has_doubtful_unknowns`, a shot may be refused for an unknown that was added to it. Then
    another `way` may help, or taking highest derivatives `from_equations`.
    """

    def __init__(
        self,
        lowering: Lowering,
        starts: Starts,
        extra: list[tree.Equation],
        way: Way,
        from_equations: bool,
    ) -> None:
        self._way, self.has_doubtful_unknowns = way, False
        self.problem = problem = lowering.problem
        self._lowering, self._arithmetic, self._starts = lowering, lowering.arithmetic, starts
        syntax = problem.syntax
        if problem.manufacture:
            raise InputError(
                "manufacture: this needs initial conditions alone, and no integral between fixed "
                "limits. Write the forcing into the equations, and keep 'exact' for comparison."
            )
        self.constants: dict[str, Symbol] = {}
        self.readings: dict[Reading, Symbol] = {}
        self.mismatches: list[Expr] = []
        self._probes: dict[str, Node] = {}

        initial = [condition for condition in syntax.conditions if condition not in extra]
        self._initial = initial
        self.initial_values = {self._text(value): value for value in self._free_values(extra)}
        self._slots = {
            starts.read(value).slot: self._constant(name)
            for name, value in self.initial_values.items()
        }
        leaf = (
            HighestDerivatives(lowering, starts, self._leaf).lower if from_equations else self._leaf
        )
        self.mismatches += [mismatch(condition, self._arithmetic, leaf) for condition in extra]
        self._require_as_many(extra)
        self._conditions = (
            *initial,
            *(tree.Equation(x, tree.Parameter(name)) for name, x in self.initial_values.items()),
        )
        self._equations = [self._equation(equation) for equation in syntax.equations]
        # A Fredholm term is a constant even if it holds no unknown, so judge the shots themselves.
        sides = [self._as_solved(side) for condition in extra for side in tree.children(condition)]
        statements = [*self._equations, *self._probes.values(), *sides]
        self.is_linear = all(is_affine(statement, self.constants) for statement in statements)
        self.modulus_place = self._arithmetic.modulus_place
        if len(self.constants) > limits.CONSTANTS:
            raise InputError(
                f"The conditions and Fredholm terms leave {len(self.constants)} constants to be "
                f"found, past the limit of {limits.CONSTANTS}. Solve a smaller problem."
            )

    @property
    def arbitrary(self) -> list[arb]:
        """Constants at which nothing is likely to cancel."""
        return [arb((1499 + 94 * k, -11)) for k in range(len(self.constants))]

    def shot(self, constants: Sequence[Ball], radius: arb | None = None) -> Shot:
        """Return the problem at these exact constants, or at all within `radius` of them."""
        values = {
            name: number(c) if radius is None else disc(c, radius, k)
            for k, (name, c) in enumerate(zip(self.constants, constants, strict=True))
        }
        probes = (
            tree.Equation(tree.Unknown(name), x, place=x.place) for name, x in self._probes.items()
        )
        syntax = replace(
            self.problem.syntax,
            equations=(*self._equations, *probes),
            conditions=self._conditions,
            parameters=self.problem.syntax.parameters | values,
        )
        return Shot(self.problem, syntax, (*self.problem.unknowns, *self._probes))

    def _text(self, node: Node) -> str:
        syntax, problem = self.problem.syntax, self.problem
        taken = (*syntax.parameters, *syntax.data, *problem.unknowns, problem.variable)
        return to_text(node, taken, in_condition=True)

    def _symbol(self) -> Symbol:
        return quantity_symbol(len(self.constants) + len(self.readings), False)

    def _constant(self, name: str) -> Symbol:
        return self.constants.setdefault(name, self._symbol())

    def _free_values(self, extra: list[tree.Equation]) -> list[Node]:
        """A history gives an initial value only by default, so a further condition frees it."""
        missing = list(self._starts.missing(self._initial))
        defaults = list(self._starts.from_histories(self._initial))
        if len(missing) < len(extra) < len(missing) + len(defaults):
            raise refusal(
                f"the history gives {' and '.join(map(self._text, defaults))}, and this condition "
                "could replace more than one of them. State each that is to stay as an initial "
                "condition.",
                extra[-1].place,
            )
        return missing + defaults if len(extra) > len(missing) else missing

    def _require_as_many(self, extra: list[tree.Equation]) -> None:
        names, count = ", ".join(self.initial_values), len(self.initial_values)
        if len(extra) > count:
            free = f"only {names} {'is' if count == 1 else 'are'}" if count else "nothing is"
            raise refusal(
                f"this condition is surplus: {free} left for the conditions to fix. Check the "
                "orders; without it, the solution need not meet this condition.",
                extra[-1].place,
            )
        if len(extra) < count:
            raise InputError(
                f"Missing condition: {names} must be fixed, by {counted(count, 'condition')}, but "
                f"{len(extra)} can do so. Add your problem's others, at any point of the interval."
            )

    def _leaf(self, node: Node) -> Expr:
        if isinstance(node, tree.Input):
            return self._lowering.known_constant(node)
        if isinstance(node, tree.Integral) and is_fredholm(node):
            terms = self._moments(node)
            return add(self._arithmetic.lower(a, self._leaf) * self._moment(b) for a, b in terms)
        value = self._starts.read(node)
        self._starts.require_order(value, self._initial)
        self.has_doubtful_unknowns |= self._starts.is_highest(node)
        return self._slots.get(value.slot) or self._reading(value.function, value.point)

    def _as_solved(self, node: Node) -> Node:
        """Return a side of a condition, with constants for the Fredholm terms inside others."""
        if isinstance(node, tree.Integral) and is_fredholm(node):
            return replace(node, body=self._with_constants(node.body))
        return tree.mapped(node, self._as_solved)

    def _reading(self, function: Node, point: Node) -> Symbol:
        self._require_inside(point)
        if not isinstance(function, tree.Unknown):
            self._probes.setdefault(name := self._text(function), function)
            function = tree.Unknown(name)
        index = (*self.problem.unknowns, *self._probes).index(function.name)
        return self.readings.setdefault(Reading(index, self._text(point)), self._symbol())

    def _require_inside(self, point: Node) -> None:
        offset = self._arithmetic.real_constant(point) - self._lowering.left
        if not all(
            x == ZERO or approximate(x) > 0 for x in (offset, self._lowering.length - offset)
        ):
            left, right = self.problem.interval
            raise refusal(
                f"this point is outside the interval [{left}, {right}]. Give the interval of your "
                "problem, which must hold every point that the conditions and limits name.",
                point.place,
            )

    def _equation(self, equation: tree.Equation) -> tree.Equation:
        left, right = map(self._with_constants, tree.children(equation))
        if not (tree.unknowns_in(left) or tree.unknowns_in(right)):
            raise refusal(
                "this is a Fredholm equation of the first kind, which has no solution or many if "
                "its kernel separates. An unknown must also stand outside the fixed limits.",
                equation.place,
            )
        for node in filter(is_fredholm, (*tree.walk(left), *tree.walk(right))):
            raise refusal(
                "an integral between fixed limits cannot stand in an order, a limit or a time. "
                "Use a number or a parameter.",
                node.place,
            )
        return replace(equation, left=left, right=right)

    def _with_constants(self, node: Node) -> Node:
        if not (isinstance(node, tree.Integral) and is_fredholm(node)):
            return tree.mapped(node, self._with_constants)
        terms = []
        for outer, moment in self._moments(node):
            if (name := self._text(moment)) not in self.constants:
                self.mismatches.append(self._constant(name) - self._moment(moment))
            terms.append(product([tree.Parameter(name, place=node.place), outer]))
        return total(terms)

    def _moments(self, node: tree.Integral) -> list[tuple[Node, tree.Integral]]:
        """Return the integral as Σ a(t)·(an integral without t)."""
        node = replace(node, body=self._with_constants(node.body))
        is_positive = self._lowering.left == ZERO or approximate(self._lowering.left) > 0
        pairs = separated(node, self._arithmetic, is_positive, self.constants)
        return [(outer, replace(node, body=inner)) for outer, inner in pairs]

    def _moment(self, node: tree.Integral) -> Expr:
        """Return an integral between fixed limits from one that runs from the start."""
        assert node.limits is not None
        terms = running_integrals(node, self._way, self._lowering, self._starts)
        ends = [self._arithmetic.real_constant(limit) for limit in node.limits]
        for limit in node.limits:
            self._require_inside(limit)
        is_whole = ends[1] - ends[0] == self._lowering.length
        self.has_doubtful_unknowns |= not is_whole or terms[0][1].body != node.body
        return add(sign * self._reading(running, point) for sign, running, point in terms)
