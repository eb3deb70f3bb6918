"""A chain of inequalities against the solution of its equations."""

import numpy as np
import pytest

from abeltau.balls.chains import capped, dominating_in_turn
from abeltau.balls.floats import in_floats


def chain(count=6, size=3):
    rng = np.random.default_rng(0)
    gains, carried = rng.random((2, count, size, size)) / size
    return capped(gains), capped(carried), capped(rng.random((count, size)))


def solved(gains, carried, sources):
    found = [np.zeros(sources.shape[1])]
    for gain, step, source in zip(gains, carried, sources, strict=True):
        found.append(np.linalg.solve(np.eye(len(gain)) - gain, source + step @ found[-1]))
    return np.array(found[1:])


def test_a_chain_is_bounded_closely():
    ratios = dominating_in_turn(*chain()) / solved(*chain())
    assert 1 < ratios.min() <= ratios.max() < 1.001


@pytest.mark.parametrize(("part", "factor"), [(0, 5), (1, np.nan), (2, 2.0**201)])
@pytest.mark.parametrize("link", [1, 5])
def test_the_bounds_end_before_a_link_that_fails(part, factor, link):
    data = list(chain())
    with in_floats():
        data[part][link] *= factor
        assert len(dominating_in_turn(*map(capped, data))) == link


def test_the_solver_is_not_trusted(monkeypatch):
    inverse, (gains, carried, sources) = np.linalg.inv, chain()
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: 0.9 * inverse(matrix))
    data = gains / 2, carried / 2, sources
    ratios = dominating_in_turn(*data) / solved(*data)
    assert 1 < ratios.min() <= ratios.max() < 1.001
