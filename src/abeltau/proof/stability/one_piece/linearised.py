"""The linearised equation of one piece, which remembers what it was linearised at."""

from functools import lru_cache

from flint import arb

from abeltau.balls.cover import Unbounded
from abeltau.balls.numbers import PrecisionLost
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import NotProved
from abeltau.form.invariants import require_on_lattice, require_well_formed
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.one_piece.contraction import Stability
from abeltau.proof.stability.one_piece.resolvent import Resolvent
from abeltau.proof.stability.one_piece.slopes import Slopes
from abeltau.watch import phase


class NotAnalytic(NotProved):
    """A nonlinear f may be singular somewhere in the tube."""

    def __init__(self) -> None:
        super().__init__(
            "The integrand could not be proved analytic along the solution: the solution comes "
            "too close to the edge of its domain.",
            "Shorten the interval.",
        )


@lru_cache(maxsize=1)
def admit(form: NormalForm) -> None:
    """Both halves of the proof start here, and take nothing on trust from the reduction."""
    require_well_formed(form)
    require_on_lattice(form)


class Linearised(Stability):
    """A linear problem needs neither a candidate nor a tube."""

    def __init__(
        self,
        form: NormalForm,
        candidate: Candidate | None,
        tube: tuple[arb, ...],
        resolvent: Resolvent | None,
        effort: int = 1,
    ) -> None:
        admit(form)
        self._candidate, self._tube = candidate, tube
        with phase("stability"), working_precision(BOUND_BITS):
            try:
                super().__init__(Slopes(form, candidate, tube, effort), resolvent)
            except Unbounded:
                raise NotAnalytic from None
            except PrecisionLost:
                raise NotProved("The stability constant could not be bounded.") from None

    def is_about(
        self,
        form: NormalForm,
        candidate: Candidate,
        tube: tuple[arb, ...],
        resolvent: Resolvent | None,
    ) -> bool:
        same_place = form.is_linear or (self._candidate is candidate and self._tube is tube)
        return self.slopes.form is form and self.resolvent is resolvent and same_place
