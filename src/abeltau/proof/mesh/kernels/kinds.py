"""The answers on cells for each kind of kernel."""

from abeltau.errors import BrokenInvariant
from abeltau.form.kernels import Abel, Convolution, General, Kernel, Logarithmic
from abeltau.proof.mesh.kernels.abel import AbelOnCells
from abeltau.proof.mesh.kernels.convolution import ConvolutionOnCells
from abeltau.proof.mesh.kernels.general import GeneralOnCells
from abeltau.proof.mesh.kernels.logarithm import LogarithmOnCells
from abeltau.proof.mesh.kernels.questions import CellKernel, Setting


def on_cells(kernel: Kernel, setting: Setting) -> CellKernel:
    """Return new answers, which keep the models that they make."""
    match kernel:
        case Abel():
            return AbelOnCells(kernel, setting)
        case Convolution():
            return ConvolutionOnCells(kernel, setting)
        case General() | Logarithmic(cofactor=General()):
            return GeneralOnCells(kernel, on_cells(kernel.convolution_factor(), setting), setting)
        case Logarithmic():
            return LogarithmOnCells(kernel, setting)
    raise BrokenInvariant("a kernel has no bounds on cells")
