"""Check that a normal form depends holomorphically on constants that fill discs."""

from abeltau.algebra.evaluation import Singular, constant_value, has_disc, operation
from abeltau.algebra.expression import Call, Expr, Power, refusal, walk
from abeltau.algebra.functions import DISC, FUNCTIONS, has_no_cuts
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.normal_form import NormalForm, all_regular_parts
from abeltau.language import tree
from abeltau.problem.problem import Problem


def require_holomorphic(problem: Problem, form: NormalForm) -> None:
    """Also require that each constant has one solution at most, so that all shots share it."""
    for node in problem.syntax.equation_nodes():
        if isinstance(node, tree.NamedDerivative) and node.kind != "RL":
            raise refusal(
                f"{node.kind} ties the start to the equation, so a nonlinear problem with it needs "
                "initial conditions alone. Use its integral form.",
                node.place,
            )
    for term in form.terms:
        if term.columns and term.gain <= 0:
            raise refusal(
                "this term is too singular at the start for the constants to fix one solution. "
                "A nonlinear problem with it needs initial conditions alone.",
                term.place,
            )
    parts = all_regular_parts(form.forcing, form.terms)
    for inner in {inner for part in parts for inner in walk(part)}:
        if _has_cut(inner) and has_disc(inner) and (inner.symbols or not _avoids_cut(inner)):
            raise refusal(
                "an unknown constant stands inside this function, and could not be proved to avoid "
                "its branch cut. Name the function's argument as another unknown.",
                inner.place,
            )


def _has_cut(node: Expr) -> bool:
    if isinstance(node, Call) and node.arguments and node.name != DISC:
        return node.name not in FUNCTIONS or FUNCTIONS[node.name].avoids_cuts is not has_no_cuts
    return isinstance(node, Power) and node.exponent.denominator > 1


def _avoids_cut(constant: Expr) -> bool:
    with working_precision(BOUND_BITS):
        try:
            operation(constant, proving=True)(*map(constant_value, constant.children()))
        except Singular:
            return False
    return True
