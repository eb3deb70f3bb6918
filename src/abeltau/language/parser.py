"""From text to trees: cut into tokens, rewrite notation, resolve names, then apply the grammar."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.advice.unexplained_names import (
    advice,
    counted,
    listing,
    refuse_unknown_function,
    surplus_error,
)
from abeltau.language.advice.unsupported import refuse_unsupported_call, stray_comparison
from abeltau.language.advice.unsupported_operators import refuse_unsupported_operators
from abeltau.language.arguments import mark_arguments
from abeltau.language.declarations import parse_name as parse_name
from abeltau.language.formula import Formula, bound_tree, formula_of, name_tokens
from abeltau.language.grammar import build_tree
from abeltau.language.names import (
    Scope,
    find_unknowns,
    has_order,
    looks_like_condition,
    mark_fixed_names,
    resolve,
)
from abeltau.language.notations.cases import rewrite_cases
from abeltau.language.notations.conditions import read_one_sided_marks, unchain
from abeltau.language.notations.decorations import drop_idle_braces, join_indices, join_subscripts
from abeltau.language.notations.helpers import expand_helpers, take_definitions
from abeltau.language.notations.histories import read_history, take_histories
from abeltau.language.notations.operator_marks import mark_operators
from abeltau.language.notations.operator_points import mark_operators_at_points
from abeltau.language.notations.other_programs import rewrite_foreign
from abeltau.language.notations.shorthand import rewrite_derivatives, split_letters
from abeltau.language.notations.switches import mark_connectives, rewrite_switches
from abeltau.language.notations.textbook import rewrite
from abeltau.language.numbers import number_text
from abeltau.language.products import check_products
from abeltau.language.scanner import tokenize
from abeltau.language.sizes import check_length, check_numbers, checked_depth
from abeltau.language.statements import Passage, displayable, split_statements
from abeltau.language.tokens import Line, Token, pair_brackets, top_level
from abeltau.language.tree import Node
from abeltau.language.vocabulary import name_key


@dataclass(frozen=True)
class System:
    """As many equations as unknowns, and the initial conditions."""

    unknowns: tuple[str, ...]
    statements: tuple[tree.Equation, ...]  # in the order given, but with the histories last
    equations: tuple[tree.Equation, ...]
    conditions: tuple[tree.Equation, ...]
    terminals: tuple[Node, ...]  # where the operators that say so start, as 0 in I_{0+}
    histories: tuple[tree.History, ...]


def as_text(value: object, label: str, taken: Collection[str] = ()) -> str:
    """Write a user's text, number or SymPy object in the language."""
    if isinstance(value, str):
        return value if isinstance(value, Formula) else str(value)
    if any(str(kind.__module__).startswith("sympy.") for kind in type(value).__mro__):
        # SymPy is slow to load, and optional.
        from abeltau.language.notations.from_sympy import sympy_formula

        return sympy_formula(value, label)
    text = number_text(value, label)
    if text == "Pi" and text in taken:
        return "acos(-1)"
    return text if "i" in taken else text.replace("sqrt(-1)", "i")


def parse_constant(value: object, label: str, parameters: Collection[str] = ()) -> Node:
    """Turn a number of any kind, or a text without variable or unknowns, into an exact tree."""
    return parse_expression(value, label, Scope.of(None, parameters))


def parse_expression(value: object, label: str, scope: Scope) -> Node:
    """Parse a formula in the scope's variable and parameters."""
    text = as_text(value, label, scope.parameters)
    check_length(len(text), label)
    if isinstance(text, Formula):
        line = Line(label, displayable(text))
        return _expression([Token("FORMULA", text, line, 0, len(text))], scope)
    tokens = tokenize(Line(label, displayable(rewrite_cases(text, label))))
    if not tokens:
        raise InputError(f"{label}: this is empty. Give a number or a formula.")
    if text in ("0", "1"):  # The usual ends of the interval need no grammar.
        return tree.Number(Fraction(text), place=tokens[0].place)
    tokens = mark_connectives(tokens)
    pair_brackets(tokens)
    if signs := top_level(tokens, 0, len(tokens), "COMPARISON"):
        raise stray_comparison(tokens[signs[0]])
    statements, terminals = _plain([tokens], scope, ())
    if terminals:
        raise terminals[0][0].error("an operator cannot have a starting point here. Use I[a](f).")
    [tokens] = expand_helpers(statements, scope)
    check_numbers([tokens], joined=False)
    return _expression(tokens, scope)


def _plain(
    statements: list[list[Token]], scope: Scope, listed: Collection[str]
) -> tuple[list[list[Token]], list[list[Token]]]:
    """Rewrite every other notation as the plain one. Also return the operators' terminals."""
    check_numbers(statements)
    declared = {*scope.parameters, *scope.unknowns, *scope.inputs, *map(name_key, listed)}
    rewritten = []
    for written in join_indices(statements, declared):
        tokens = drop_idle_braces(read_one_sided_marks(written, scope))
        tokens = rewrite(rewrite_derivatives(tokens, scope), scope)
        rewritten.append(rewrite_switches(join_subscripts(tokens, scope)))
    return mark_operators(rewrite_foreign(rewritten, scope), scope)


def _marked(tokens: list[Token], scope: Scope) -> list[Token]:
    if tokens[0].type == "FORMULA":
        return name_tokens(tokens[0], scope.variable)
    return mark_fixed_names(tokens, scope)


def _expression(tokens: list[Token], scope: Scope) -> Node:
    tokens = _marked(tokens, scope)
    resolve(tokens, scope)
    for index, token in enumerate(tokens):
        if token.type == "UNKNOWN" and not token.sampled:
            refuse_unsupported_call(tokens, index)
            allowed = listing([*scope.variable.values(), "numbers", "parameters"])
            raise token.error(
                f"'{token.value[:40]}' has no value here.{advice(token, scope)} Only {allowed} "
                "and built-in names can be used."
            )
        if token.type in ("EQUALS", "END"):
            raise token.error("only one value belongs here. Give a number or a formula alone.")
    _check_integration_variables(tokens, scope)
    node = _build(tokens, scope)
    if isinstance(node, tree.Equation):
        raise tree.error_at(
            node, "only one value belongs here, not an equation. Give one side of it."
        )
    return node


def parse_system(passages: tuple[Passage, ...], scope: Scope, listed: Collection[str]) -> System:
    """Parse equations and conditions, and record their unknowns in the scope."""
    origin = passages[0].origin if passages and passages[0].origin else "equations"
    check_length(sum(len(passage.text) for passage in passages), origin)
    statements, terminals = _plain(split_letters(split_statements(passages), scope), scope, listed)
    statements = expand_helpers(take_definitions(statements, scope), scope)
    check_numbers(statements, joined=False)
    statements, pasts = take_histories(statements)
    if not statements:
        for tokens in pasts:
            raise stray_comparison(tokens[top_level(tokens, 0, len(tokens), "COMPARISON")[0]])
        raise InputError(f"{origin}: there is no equation. Give one, such as y = 1 - I[1/2](y).")
    statements = [_marked(part, scope) for tokens in statements for part in unchain(tokens, scope)]
    find_unknowns(statements, scope, listed)
    if len(scope.unknowns) > limits.UNKNOWNS:
        raise InputError(
            f"{origin}: there are {len(scope.unknowns):,} unknowns "
            f"({listing(scope.unknowns.values())}), past the limit of {limits.UNKNOWNS:,}. Give "
            "the constants among them values as parameters, or solve a smaller system."
        )
    shaped = [looks_like_condition(tokens, scope) for tokens in statements]
    surplus = len(scope.unknowns) > shaped.count(False)
    for tokens in statements:
        for index, token in enumerate(tokens):
            if token.key in scope.unknowns and (surplus or has_order(tokens, index, "OPEN")):
                refuse_unsupported_call(tokens, index)
    mark_operators_at_points(statements, scope)
    parsed = [_parse_equation(tokens, scope) for tokens in statements]
    constant = [tree.is_condition(equation) for equation in parsed]
    # By its shape `y(0) = y0` is a condition with a stray name, not an equation for y0.
    count = sum(not (a or b) for a, b in zip(shaped, constant, strict=True))
    if len(scope.unknowns) > max(count, 1):
        refuse_unsupported_operators(parsed, all_named=False)  # No value would mend D[a(t)].
        raise surplus_error(statements, parsed, max(count, 1), scope)
    for tokens in statements:
        _check_integration_variables(tokens, scope)
    equations = tuple(e for e, fixed in zip(parsed, constant, strict=True) if not fixed)
    conditions = tuple(e for e, fixed in zip(parsed, constant, strict=True) if fixed)
    _check_enough_unknowns(equations, conditions, scope)
    _check_operators_at_points(equations)
    if conditions:
        _check_shadowed_derivative(statements, equations)
    starts = tuple(_expression(tokens, Scope({}, scope.parameters)) for tokens in terminals)
    histories = tuple(_history(tokens, scope) for tokens in pasts)
    unknowns = tuple(scope.unknowns.values())
    return System(unknowns, (*parsed, *histories), equations, conditions, starts, histories)


def _history(tokens: list[Token], scope: Scope) -> tree.History:
    [variable], unknown = scope.variable.values(), scope.unknowns.get(tokens[0].key)
    return read_history(tokens, unknown, variable, lambda part: _expression(part, scope))


def _parse_equation(tokens: list[Token], scope: Scope) -> tree.Equation:
    resolve(tokens, scope)
    refuse_unknown_function(tokens, scope)
    equation = _build(tokens, scope)
    if not isinstance(equation, tree.Equation):
        raise tree.error_at(
            equation, "this is not an equation: it has no '='. Add one, as in '... = 0'."
        )
    if all(token.type != "UNKNOWN" or token.sampled for token in tokens):
        own = [token.value for token in tokens if token.type == "PARAMETER"]
        cure = f"'{own[0]}' is a parameter; rename it if it is meant as one." if own else "Add one."
        raise tree.error_at(equation, f"this equation has no unknown. {cure}")
    return equation


def _check_enough_unknowns(
    equations: tuple[tree.Equation, ...], conditions: tuple[tree.Equation, ...], scope: Scope
) -> None:
    if not equations:
        raise tree.error_at(
            conditions[0], "this is an initial condition. Add the equation it is for."
        )
    if len(equations) > len(scope.unknowns):
        raise tree.error_at(
            equations[len(scope.unknowns)],
            f"there are {len(equations)} equations for {counted(len(scope.unknowns), 'unknown')} "
            f"({listing(scope.unknowns.values())}). An initial condition is written like "
            "y(0) = 1, and a definition with ':='. Parameters and built-in names are not unknowns.",
        )


def _check_operators_at_points(equations: tuple[tree.Equation, ...]) -> None:
    """`I[a](y)(1)` and `I[a](y(1))` are one tree, so only a condition may mean the first."""
    for node in (node for equation in equations for node in tree.walk(equation)):
        if isinstance(node, tree.FractionalIntegral | tree.NamedDerivative):
            body = node.body
            point = body.argument if isinstance(body, tree.Unknown) else None
            if point and point.place and body.place and point.place.start > body.place.end:
                raise tree.error_at(
                    point,
                    "this could be a point or a factor. Write * before the bracket for a product; "
                    "this operator can be taken at a point only in a condition.",
                )


def _check_shadowed_derivative(
    statements: list[list[Token]], equations: tuple[tree.Equation, ...]
) -> None:
    """Explain why `D^a y = ...; y(0) = 1` has no derivative, if `D` is the user's own name."""
    for head, following, *_ in (tokens for tokens in statements if len(tokens) > 1):
        shadowed = head.key == "D" and head.type != "OPERATOR" and following.type == "POWER"
        if shadowed and not any(
            isinstance(node, tree.Derivative) for root in equations for node in tree.walk(root)
        ):
            raise head.error(
                "D is one of your own names, so this is a power of it. For the derivative write "
                "D[a](y)."
            )


def _check_integration_variables(tokens: list[Token], scope: Scope) -> None:
    for token in tokens:
        if token.type == "INTEGRAL" and (scope.declares(token.key) or token.key in scope.unknowns):
            raise token.error(
                f"this integral is over {token.value}, which has another meaning in the problem. "
                "Name a different variable of integration, as in int(f, u)."
            )


def _build(tokens: list[Token], scope: Scope) -> Node | tree.Equation:
    if tokens[0].type == "FORMULA":
        names = (scope.variable, scope.parameters, scope.unknowns, scope.inputs)
        root = bound_tree(formula_of(tokens[0]), tokens[0].place, *names)
    else:
        marked = mark_arguments(list(tokens), scope.lenient)
        root = build_tree(marked)
        if not scope.lenient:
            check_products(marked)
    if 2 * len(tokens) > limits.NESTING or tokens[0].type == "FORMULA":
        checked_depth(root, {})
    return root
