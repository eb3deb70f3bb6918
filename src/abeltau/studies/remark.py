"""The verdict on the paper's Remark, that the error falls at the rate of the τ parameters.

Let R(N) be the largest error of any unknown over the largest |τ|. A factor N^p leaves a rate as it
is, so between degrees M < N the ratio may move by (N/M)^p either way. The drift is the most that it
moves beyond this, in decades, over all pairs. The thresholds are empirical.
"""

import math
from collections.abc import Mapping, Sequence

from abeltau.studies.runner import Json

# A larger power forgives more drift, so that a true difference of rates shows later.
_SPARE_POWER = 4
# Up to this drift the remark holds. A larger value says "holds" more often, and less surely.
_HOLDS_DECADES = 2
# Past this drift it fails. A larger value says "fails" more surely, and less often.
_FAILS_DECADES = 3
_LEAST_FALL_DECADES = 3  # A larger fall makes a verdict surer, and needs higher degrees.
_LEAST_DEGREES = 3  # More degrees make a verdict surer, and deny it to short studies.


def allowed_power(basis: str, gamma: int) -> int:
    """sup |p_N| grows more slowly than N^γ for Müntz–Legendre, and is 1 for Müntz–Chebyshev."""
    return _SPARE_POWER + (gamma if basis == "legendre" else 1)


def judge(
    errors: Mapping[int, float], taus: Mapping[int, float], finished: Sequence[int], power: int
) -> Json:
    """`errors` and `taus` hold log10 by degree, and lack the finished degrees where they are 0."""
    exact = [degree for degree in finished if degree > max(errors, default=-1)]
    if exact:
        reason = (
            f"The error is zero to working precision from N = {exact[0]} on, as it is when the "
            "solution is a Müntz polynomial."
        )
        return _verdict("exact", reason, exact)
    ratios = {n: errors[n] - taus[n] for n in finished if n > 0 and n in errors and n in taus}
    if len(ratios) < _LEAST_DEGREES:
        reason = (
            f"A verdict needs {_LEAST_DEGREES} positive degrees at which neither the error nor "
            f"tau is zero, and this study has {len(ratios)}."
        )
        return _verdict("inconclusive", reason, finished)
    first, last = min(ratios), max(ratios)
    drift, *pair = _drift(ratios, power)
    if drift > _HOLDS_DECADES:
        return _judge_drift(ratios, power, drift, pair)
    fall = min(errors[first] - errors[last], taus[first] - taus[last])
    if fall < _LEAST_FALL_DECADES:
        reason = (
            f"From N = {first} to {last} the error and tau do not both fall by "
            f"{_LEAST_FALL_DECADES} decades, which is too little to compare rates. Go further."
        )
        return _verdict("inconclusive", reason, [first, last])
    reason = (
        f"From N = {first} to {last} the error falls by {errors[first] - errors[last]:.1f} decades "
        f"and tau by {taus[first] - taus[last]:.1f}. Their ratio stays between "
        f"{_power_of_ten(min(ratios.values()))} and {_power_of_ten(max(ratios.values()))}, which "
        "a power of N explains."
    )
    return _verdict("holds", reason, [first, last])


def _judge_drift(ratios: Mapping[int, float], power: int, drift: float, pair: list[int]) -> Json:
    low, high = pair
    reason = (
        f"From N = {low} to {high} the ratio error/tau goes from {_power_of_ten(ratios[low])} "
        f"to {_power_of_ten(ratios[high])}, {drift:.1f} decades more than N^{power} explains."
    )
    if drift <= _FAILS_DECADES:
        return _verdict("inconclusive", f"{reason} That is too little to decide.", pair)
    # One degree can be nearly singular, or have a τ that happens to be near a change of sign.
    for suspect in pair:
        others = {degree: ratio for degree, ratio in ratios.items() if degree != suspect}
        if _drift(others, power)[0] <= _FAILS_DECADES:
            doubt = f"But this rests on N = {suspect} alone. Add degrees around it."
            return _verdict("inconclusive", f"{reason} {doubt}", pair)
    return _verdict("fails", reason, pair)


def _drift(ratios: Mapping[int, float], power: int) -> tuple[float, int, int]:
    """Return the drift, and the two degrees between which it occurs."""
    worst = (0.0, min(ratios), max(ratios))
    for sign in (1, -1):
        lowest = (math.inf, 0)
        for degree in sorted(ratios):
            level = sign * ratios[degree] - power * math.log10(degree)
            lowest = min(lowest, (level, degree))
            worst = max(worst, (level - lowest[0], lowest[1], degree))
    return worst


def _power_of_ten(logarithm: float) -> str:
    mantissa, carry = f"{10 ** (logarithm % 1):.1e}".split("e")
    return f"{mantissa}e{math.floor(logarithm) + int(carry)}"


def _verdict(verdict: str, reason: str, degrees: Sequence[int]) -> Json:
    span = [degrees[0], degrees[-1]] if degrees else None
    return {"verdict": verdict, "reason": reason, "degrees": span}
