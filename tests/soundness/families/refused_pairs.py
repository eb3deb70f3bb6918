"""The pairs of features that are refused, each for a reason that docs/limits.md gives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reason:
    """Each feature of `first` is refused with each of `second`.

    `row` is how the row of the manual's table begins, and `message` a part of the refusal.
    """

    first: str
    second: str
    row: str
    message: str


_BOUNDED_KERNELS = "caputo-fabrizio atangana-baleanu"
_IMPLICIT = "implicit constraint"

REASONS = (
    Reason(
        "logarithm",
        "first-kind",
        "a logarithmic kernel of the first kind",
        "a logarithmic kernel is not supported in an equation of the first kind",
    ),
    Reason(
        "delay",
        "proportional-limit",
        "under a proportional limit",
        "a constant delay cannot stand in an integral with a proportional limit",
    ),
    Reason(
        "shifted",
        "proportional-limit pantograph",
        "a ratio outside 0 < q < 1, or on an interval that does not start at 0",
        "needs an interval that starts at 0",
    ),
    Reason(
        "right-end",
        "proportional-limit delay pantograph",
        "a delay or a proportional limit beside an integral to the right end",
        "beside an integral that runs to the right end",
    ),
    Reason(
        "right-end",
        f"caputo riemann-liouville {_BOUNDED_KERNELS}",
        "`I` or a fractional derivative beside an integral to the right end",
        "beside an integral that runs to the right end",
    ),
    Reason("first-kind", "jump", "impulses", "This part must not jump"),
    Reason(
        _BOUNDED_KERNELS,
        "switch jump",
        "`CF` or `ABC` with data that jump outside the integrals",
        "This part must not jump",
    ),
    Reason(
        _BOUNDED_KERNELS,
        "delay pantograph",
        "neutral or difference equations",
        "Such difference equations are not supported",
    ),
    Reason(
        _BOUNDED_KERNELS,
        "boundary",
        "`CF` or `ABC` whose right side at the left end depends on a constant",
        "shooting must be free to vary those",
    ),
    Reason(
        "riemann-liouville",
        "delay",
        "a constant delay beside Riemann–Liouville conditions",
        "a constant delay cannot stand beside Riemann-Liouville conditions",
    ),
    Reason(
        "unbounded",
        "delay",
        "a constant delay of an unbounded unknown",
        "an unknown that is unbounded at the left end cannot be delayed",
    ),
    Reason(
        "unbounded",
        "nonlinear kink",
        "a nonlinear term in an unbounded unknown",
        "a nonlinear term cannot take an unknown that is unbounded",
    ),
    Reason(
        "kink",
        "complex",
        "a kink or switch in an unknown of a complex problem",
        "and a real problem if they hold an unknown",
    ),
    Reason(
        "kink",
        "fredholm boundary",
        "conditions away from the left end or Fredholm terms",
        "its equations must be analytic in the unknowns",
    ),
    Reason(
        "implicit",
        "proportional-limit delay pantograph",
        "a delay of an unknown that an implicit equation gives",
        "an unknown that an implicit equation gives cannot be delayed",
    ),
    Reason(
        _IMPLICIT,
        "jump",
        "those with data that jump outside the integrals",
        "nothing says on which branch a solution goes on",
    ),
    Reason(
        _IMPLICIT,
        "unbounded",
        "those with anything unbounded at the left end",
        "implicit equations need data and unknowns that are bounded at the left end",
    ),
    Reason(
        _IMPLICIT,
        "fredholm boundary",
        "those with conditions away from the left end, or Fredholm terms",
        "so it needs initial conditions alone, and no integral between fixed limits",
    ),
)


def reason_for(features: tuple[str, ...]) -> Reason | None:
    for reason in REASONS:
        if all({*features} & {*side.split()} for side in (reason.first, reason.second)):
            return reason
    return None
