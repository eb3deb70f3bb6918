"""What implicit equations say at T = 0, where every integral vanishes."""

from dataclasses import replace

from abeltau.algebra.calculus import substitute
from abeltau.algebra.expression import Expr
from abeltau.form.normal_form import NormalForm, unknown_symbol


def equations_at_start(form: NormalForm) -> list[Expr]:
    """Return what must vanish for each side, in the unknowns that have a side and no `start`.

    Raises ZeroDivisionError if one has no limit there.
    """
    rows = {side.row for side in form.sides}
    starts = {j: form.forcing[j].value_at_zero() for j in form.tied if j not in rows}
    starts |= {side.row: side.start for side in form.sides if side.start is not None}
    values = {unknown_symbol(j): start for j, start in starts.items()}
    return [
        replace(side.left, regular=substitute(side.left.regular, values)).value_at_zero()
        - form.forcing[side.row].value_at_zero()
        for side in form.sides
    ]


def open_starts(form: NormalForm) -> list[str]:
    """Name the initial values that the problem leaves to a search."""
    return [side.name for side in form.sides if side.start is None and not side.is_solved]
