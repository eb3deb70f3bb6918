"""Tell an array of points from one point."""

from collections.abc import Callable
from typing import Any

from abeltau.errors import InputError


def is_array(t: object) -> bool:
    return isinstance(t, list | tuple | range) or getattr(t, "ndim", 0) > 0


def as_array(points: object) -> Any:
    """Machine numbers stay as they are if they come as an array; all else is kept exactly."""
    import numpy as np  # It is slow to load.

    try:
        return np.asarray(points, dtype=None if hasattr(points, "dtype") else object)
    except ValueError:
        raise InputError("The points do not form an array. Give rows of equal length.") from None


def as_floats(array: Any) -> Any:
    """Return the array in machine floats, or None if that would change a number in it."""
    if array.dtype == object:
        if not all(isinstance(t, float) or (type(t) is int and abs(t) < 2**53) for t in array.flat):
            return None
    elif array.dtype.kind not in "fiu" or array.dtype.itemsize > 8:
        return None
    return array.astype(float)


def for_each(points: object, function: Callable[[object], object], kind: type = object) -> Any:
    import numpy as np  # It is slow to load.

    array = as_array(points).astype(object)
    return np.fromiter(map(function, array.flat), kind, array.size).reshape(array.shape)
