"""The answers on one piece for each kind of kernel."""

from abeltau.form.kernels import General, Kernel
from abeltau.proof.muntz.kernels.convolution import ConvolutionOnPowers
from abeltau.proof.muntz.kernels.general import GeneralOnPowers
from abeltau.proof.muntz.kernels.questions import PowerKernel


def on_powers(kernel: Kernel) -> PowerKernel:
    return GeneralOnPowers(kernel) if isinstance(kernel, General) else ConvolutionOnPowers(kernel)


def convolution_of(kernel: Kernel) -> ConvolutionOnPowers:
    """Return those of its `convolution_factor`, which the band and the resolvent work with."""
    return ConvolutionOnPowers(kernel.convolution_factor())
