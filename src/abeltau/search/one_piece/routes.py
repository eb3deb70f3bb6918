"""Choose the route to the Tau solution."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from abeltau.balls.numbers import Ball
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.models import Models
from abeltau.search.options import Options
from abeltau.tau.linear import NARROW_HEIGHT, BallRoute, Method, has_polynomial_kernels
from abeltau.tau.proposal import NoConvergence, Proposal, Route

_SMALL_TAU_SYSTEM = 128  # Up to so many τ, enclosing them is worth a solve in balls.


def require_possible(form: NormalForm, options: Options) -> None:
    if (
        options.as_printed or options.method in ("canonical", "series")
    ) and not has_polynomial_kernels(form):
        raise InputError(
            "The canonical and series routes need a linear problem whose kernels are polynomials "
            "in fractional powers. Use the method auto, and not as printed."
        )


def choose_route(
    form: NormalForm, models: Models, options: Options, start: Sequence[Sequence[Ball]] = ()
) -> Route:
    """`start` holds Chebyshev series near the solution; a nonlinear problem needs them."""
    basis, series = options.basis_for(form.gamma), [list(own) for own in start]
    if not form.is_linear:
        return _newton(form, models, options, series)
    is_banded = has_polynomial_kernels(form)
    method: Method = options.method if is_banded else "dense"
    balls = BallRoute(form, models, basis, method, options.as_printed, options.precision)
    heights = balls.heights if is_banded else None
    beyond_floats = basis != Options().basis_for(form.gamma) and basis.name == "legendre"
    narrow = heights is not None and max(heights) <= NARROW_HEIGHT
    if narrow or beyond_floats or options.method != "auto" or options.as_printed:
        return balls
    affordable = heights is not None and sum(heights) <= _SMALL_TAU_SYSTEM
    floats = _newton(form, models, options, [[] for _ in form.forcing])
    return _WideBand(floats, replace(balls, may_estimate=True), affordable)


def _newton(form: NormalForm, models: Models, options: Options, start: list[list[Ball]]) -> Route:
    from abeltau.search.newton import route  # NumPy is slow to load.

    return route.NewtonRoute(form, models, options.basis_for(form.gamma), start, options.precision)


@dataclass
class _WideBand:
    """Refine from floats, and turn to balls where the problem grows by more than floats can bear.

    Balls also enclose τ, so where they are `affordable` they serve a degree that was asked for.
    """

    route: Route
    balls: Route
    affordable: bool

    def first_degree(self, goal: int) -> int:
        return max(self.route.first_degree(goal), self.balls.first_degree(goal))

    def natural_degree(self) -> int:
        return self.route.natural_degree()

    def require_room(self, degree: int, accuracy: int) -> None:
        self.route.require_room(degree, accuracy)

    def forked(self) -> Route:
        return _WideBand(self.route.forked(), self.balls.forked(), self.affordable)

    def propose(self, degree: int, accuracy: int, faithful: bool = False) -> Proposal:
        if not (faithful and self.affordable):
            with contextlib.suppress(NoConvergence):
                return self.route.propose(degree, accuracy, faithful)
        self.route = self.balls
        return self.route.propose(degree, accuracy, faithful)
