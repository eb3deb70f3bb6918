"""The other solvers, each at settings tuned against the exact answer.

Each function solves one problem and returns its nodes and its values there, one row an unknown.
"""

import mpmath
import numpy as np
import voles
from pycaputo.controller import make_fixed_controller, make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import PECE, Trapezoidal
from pycaputo.stepping import evolve
from scipy.special import erfcx

_COUPLING = np.array([[-1.0, -1.0], [1.0, 0.0]])
_COLLOCATION_POINTS = 5  # For each cell of voles. More raise its order, and the cost of each cell.


def example_4_exact(t):
    return np.array([1 - erfcx(np.sqrt(np.pi * t)), np.sqrt(t)])


def _example_4_forcing(t):
    return np.array([2 * np.sqrt(t) + np.pi * t / 2, 1 - np.sqrt(t) - erfcx(np.sqrt(np.pi * t))])


def voles_example_4(cells, grading=6):
    mesh = np.linspace(0, 1, cells + 1) ** grading
    points = np.asarray(voles.gauss_legendre_nodes(_COLLOCATION_POINTS))
    values = voles.function_solve_VIE_2(
        kernel=lambda u: np.multiply.outer(1 / np.sqrt(u), _COUPLING),
        g=_example_4_forcing,
        mesh_breakpoints=mesh,
        coll_nodes=points,
        kernel_singularity={0.0: 0.5},
        show_warnings=False,
    )
    nodes = mesh[:-1, None] + np.diff(mesh)[:, None] * points
    return nodes.ravel(), np.asarray(values).reshape(-1, 2).T


def _trapezoidal(source, jacobian, size, steps, grading):
    method = Trapezoidal(
        ds=(CaputoDerivative(0.5),) * size,
        control=make_graded_controller(0.0, 1.0, nsteps=steps, r=grading),
        source=source,
        source_jac=jacobian,
        y0=(np.zeros(size),),
    )
    return _steps(method, method.control.timesteps[0])


def _steps(method, first_step):
    events = evolve(method, dtinit=first_step)
    done = [event for event in events if isinstance(event, StepCompleted)]
    return np.array([event.t for event in done]), np.array([event.y for event in done]).T


def pycaputo_example_4(steps, grading=2.4):
    """u = y − G solves the Caputo system D^½ u = √π·K·(u + G)."""
    matrix = np.sqrt(np.pi) * _COUPLING
    t, u = _trapezoidal(
        lambda t, u: matrix @ (u + _example_4_forcing(t)), lambda t, u: matrix, 2, steps, grading
    )
    return t, u + _example_4_forcing(t)


def pycaputo_riccati(steps, grading=1.5):
    return _trapezoidal(lambda t, y: 1 - y**2, lambda t, y: -2 * y, 1, steps, grading)


def pycaputo_brusselator(step):
    def source(t, u):
        x, y = u
        return np.array([1 - 4 * x + x * x * y, 3 * x - x * x * y])

    method = PECE(
        ds=(CaputoDerivative(0.7),) * 2,
        control=make_fixed_controller(step, tstart=0.0, tfinal=100.0),
        source=source,
        y0=(np.array([1.2, 2.8]),),
        corrector_iterations=1,
    )
    return _steps(method, step)


def mpmath_abel(points, digits):
    assert mpmath.libmp.BACKEND == "gmpy"
    with mpmath.workdps(digits):
        return [
            mpmath.invertlaplace(
                lambda p: 1 / (p + mpmath.sqrt(mpmath.pi * p)), mpmath.mpf(t), method="cohen"
            )
            for t in points
        ]
