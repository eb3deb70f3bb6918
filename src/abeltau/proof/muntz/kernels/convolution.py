"""A kernel (T − S)^(α−1)·gap(T − S) on powers: each power of T − S gives a Beta value."""

from collections.abc import Callable
from fractions import Fraction

from flint import arb

from abeltau.algebra.endpoint import UNIT, Factor
from abeltau.balls.numbers import Poly
from abeltau.errors import BrokenInvariant
from abeltau.form.kernels import Abel, Convolution, Kernel
from abeltau.proof.muntz.kernels.questions import PowerKernel
from abeltau.proof.muntz.models import Model, Models
from abeltau.proof.muntz.tables import Tables


class ConvolutionOnPowers(PowerKernel):
    def __init__(self, kernel: Kernel) -> None:
        if not isinstance(kernel, Abel | Convolution):
            raise BrokenInvariant("a kernel is no convolution on a lattice")
        self._order = kernel.order
        self._gap = kernel.gap_factor if isinstance(kernel, Convolution) else UNIT

    def model(self, models: Models) -> Model:
        """Its polynomial is one in (T − S)^(1/γ)."""
        return models.of(self._gap)

    def sup(self, of_factor: Callable[[Factor], arb]) -> arb:
        """Bound the kernel over its power, given a way to bound a function of one coordinate."""
        return of_factor(self._gap)

    def integral(self, tables: Tables, f: Poly, inner: Fraction, power: int) -> Poly:
        gap = tables.models.of(self._gap).poly
        return tables.convolve(self._order, gap, f, tables.steps(inner) + power)

    def height(self, models: Models) -> int:
        return models.degree(self._gap)

    def cancelled_bits(self, models: Models) -> int:
        return models.cancelled_bits(self._gap)

    def on_triangle(self, gamma: int) -> None:
        return None

    def prepare(
        self, tables: Callable[[], Tables], models: Models, inner: Fraction, degree: int
    ) -> None:
        """Its tables grow at no extra cost."""
