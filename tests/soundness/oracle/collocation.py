"""Solve y = g + int(k*z(s)) by collocation, where its power series cancels too much to be summed.

Each unknown is a Chebyshev series in (x/length)^(1/lattice). With r = x·(1 − u^lattice)^lattice
every integrand is analytic in u, so Gauss–Legendre quadrature converges quickly.
"""

import ast
from collections.abc import Callable

from mpmath import mp

from tests.soundness.oracle.formulas import evaluate, parse
from tests.soundness.oracle.special import NotConverged, number

_SIZES = (24, 40, 64, 96, 128, 160, 200, 256)
_PROBES = 32


def collocate(equations: list[str], left, length, lattice: int, digits: int) -> Callable:
    """Refine until two sizes agree to `digits`. Call it with guard digits."""
    rows = dict(map(_parts, equations))
    probes = [
        length * mp.sin(mp.pi * k / (2 * _PROBES)) ** (2 * lattice) for k in range(_PROBES + 1)
    ]
    earlier = None
    for size in _SIZES:
        at = _solved(rows, left, length, lattice, size)
        values = [value for x in probes for value in at(x).values()]
        tolerance = max(map(abs, values)) * mp.mpf(10) ** -digits
        if earlier and all(abs(a - b) <= tolerance for a, b in zip(values, earlier, strict=True)):
            return at
        earlier = values
    raise NotConverged(f"collocation has not settled on {_SIZES[-1]} points")


def _parts(equation: str) -> tuple[str, tuple[ast.expr, ast.expr, str]]:
    name, side = equation.split("=")
    match parse(side):
        case ast.BinOp(
            g,
            ast.Add(),
            ast.Call(ast.Name("int"), [ast.BinOp(kernel, ast.Mult(), ast.Call(ast.Name(other)))]),
        ):
            return name.strip(), (g, kernel, other)
    raise SyntaxError(equation)


def _chebyshev(root, size: int) -> list:
    values, twice = [mp.one, 2 * root - 1], 4 * root - 2
    while len(values) < size:
        values.append(twice * values[-1] - values[-2])
    return values


def _solved(rows: dict, left, length, lattice: int, size: int) -> Callable:
    nodes, weights = mp.gauss_quadrature(size + size // 2, "legendre01")
    names, matrix, forcing = list(rows), [], []
    for k in range(size):
        root = mp.sin(mp.pi * (2 * k + 1) / (4 * size)) ** 2
        x = length * root**lattice
        outer, points, basis = {"x": x, "t": left + x}, [], []
        for u, weight in zip(nodes, weights, strict=True):
            v = 1 - u**lattice
            r, t = x * v**lattice, left + x
            gap = x * u**lattice * mp.fsum(v**j for j in range(lattice))
            inner = {"r": r, "s": left + r, "gap": gap, "product": t * (left + r)}
            measure = weight * x * lattice**2 * (u * v) ** (lattice - 1)
            points.append((measure, outer | inner | {"total": t + left + r}))
            basis.append(_chebyshev(root * v, size))
        for name, (g, kernel, other) in rows.items():
            factors = [measure * number(evaluate(kernel, point)) for measure, point in points]
            blocks = {each: [mp.zero] * size for each in names} | {name: _chebyshev(root, size)}
            blocks[other] = [
                own - mp.fdot(factors, column)
                for own, column in zip(blocks[other], zip(*basis, strict=True), strict=True)
            ]
            matrix.append([entry for each in names for entry in blocks[each]])
            forcing.append(number(evaluate(g, outer)))
    solution = list(mp.lu_solve(mp.matrix(matrix), mp.matrix(forcing)))

    def at(x):
        values = _chebyshev(mp.root(x / length, lattice), size)
        return {
            name: mp.fdot(solution[j * size : (j + 1) * size], values)
            for j, name in enumerate(names)
        }

    return at
