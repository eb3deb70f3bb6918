"""Choose the route to the Tau solution."""

from collections.abc import Sequence
from dataclasses import replace

from abeltau.balls.numbers import Ball
from abeltau.errors import InputError
from abeltau.muntz.models import Models
from abeltau.problem.normal_form import NormalForm
from abeltau.solver.options import Options
from abeltau.tau.linear import BallRoute, has_narrow_band, has_polynomial_kernels
from abeltau.tau.proposal import NoConvergence, Proposal, Route


def require_possible(form: NormalForm, options: Options) -> None:
    if (
        options.as_printed or options.method in ("canonical", "series")
    ) and not has_polynomial_kernels(form):
        raise InputError(
            "The canonical and series routes need a linear problem whose kernels are polynomials in "
            "fractional powers. Use the method auto, and not as printed."
        )


def choose_route(
    form: NormalForm, models: Models, options: Options, start: Sequence[Sequence[Ball]] = ()
) -> Route:
    """`start` holds Chebyshev series near the solution; a nonlinear problem needs them."""
    basis = options.basis_for(form.gamma)

    def in_balls(method: str) -> BallRoute:
        chosen = replace(options, method=method)
        return BallRoute(form, models, basis, chosen.method, options.as_printed, options.precision)

    if form.is_linear and (options.method != "auto" or options.as_printed or has_narrow_band(form)):
        return in_balls(options.method)
    from abeltau.tau.newton import (
        NewtonRoute,  # NumPy is slow to import, and only this route needs it.
    )

    series = [list(own) for own in start] or [[] for _ in range(form.size)]
    newton = NewtonRoute(form, models, basis, series, options.precision)
    if not form.is_linear:
        return newton
    return _WithFallback(newton, in_balls("auto" if has_polynomial_kernels(form) else "dense"))


class _WithFallback:
    """Floats cannot precondition a problem that grows by more than 1e13; balls can."""

    def __init__(self, first: Route, second: Route) -> None:
        self._route, self._second = first, second

    def first_degree(self) -> int:
        return self._route.first_degree()

    def natural_degree(self) -> int:
        return self._route.natural_degree()

    def forked(self) -> Route:
        return _WithFallback(self._route.forked(), self._second.forked())

    def propose(self, degree: int, accuracy: int, faithful: bool = False) -> Proposal:
        try:
            return self._route.propose(degree, accuracy, faithful)
        except NoConvergence:
            self._route = self._second
            return self._route.propose(degree, accuracy, faithful)
