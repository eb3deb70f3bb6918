"""Bounds in floats for a chain of small inequalities, of which only the first ones may hold."""

import numpy as np

from abeltau.balls.floats import Array, up

_LARGEST = 2.0**199  # Just inside the range of `up`.
# A guess is raised by this. More room survives a worse solve, and loosens the bound by as much.
_ROOM = 1 + 2.0**-16


def capped(computed: Array) -> Array:
    """Return what `up` does, but infinity for each entry that is out of its range."""
    inside = computed < _LARGEST
    return np.where(inside, up(np.where(inside, computed, 0.0)), np.inf)


def dominating_in_turn(gains: Array, carried: Array, sources: Array) -> Array:
    """Do as `dominating` for y_k ≤ sources_k + gains_k·y_k + carried_k·y_(k−1), from k = 0 on.

    Return the x_k up to the first that cannot be proved. The data come from `capped`.
    """
    try:
        inverses = _ROOM * np.linalg.inv(np.eye(sources.shape[1]) - _ROOM * gains)
    except np.linalg.LinAlgError:
        return sources[:0]
    sources, steps = sources[..., None], inverses @ carried
    guess = np.concatenate([np.zeros_like(sources[:1]), inverses @ sources])
    for k, step in enumerate(steps):
        guess[k + 1] += step @ guess[k]
    guess[1:] = np.maximum(guess[1:], sources)
    for _ in range(40):
        image = capped(sources + gains @ guess[1:] + carried @ guess[:-1])
        holds = ((image <= guess[1:]) & (guess[1:] < _LARGEST)).all(axis=(1, 2))
        count = int(np.argmin(np.append(holds, False)))
        if count == len(sources):
            break
        guess[1 + count :] = image[count:] * _ROOM
    proved: Array = guess[1 : 1 + count, :, 0]
    return proved
