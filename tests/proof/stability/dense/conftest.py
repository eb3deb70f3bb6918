import pytest

from abeltau.balls.floats import in_floats


@pytest.fixture(autouse=True)
def _in_floats():
    with in_floats():
        yield
