"""The limit on memory can be set wherever something is solved or proved."""

import pytest

import abeltau
from abeltau import limits
from abeltau.studies.processes import LocalProcesses

ABEL = "y = 1 - int(y(s)/sqrt(t-s))"
NAMED = "past the limit of 1 MiB.*--memory"


@pytest.mark.parametrize(
    ("size", "count"),
    [
        (4, 4 * 2**30),
        (0.5, 2**29),
        ("2.5", 5 * 2**29),
        (" 8 GiB", 8 * 2**30),
        ("8g", 8 * 2**30),
        ("500MB", 500 * 10**6),
        (3 * 2**30, 3 * 2**30),
        (4e9, 4 * 10**9),
    ],
)
def test_sizes_are_read_and_the_old_limit_returns(size, count):
    with limits.memory_limit(size), limits.memory_limit(None):
        assert limits.memory_bytes() == count
    assert limits.memory_bytes() == limits.MEMORY_BYTES


@pytest.mark.parametrize("size", [0, -1, "", "lots", "4 bits", "1kB", True, float("nan"), 2**60])
def test_other_sizes_are_refused(size):
    with pytest.raises(abeltau.InputError, match="memory: give"):
        abeltau.solve(ABEL, memory=size)


def test_a_raised_limit_admits_what_the_default_refuses(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MEMORY_BYTES", 2**20)
    with pytest.raises(abeltau.InputError, match=NAMED):
        abeltau.solve(ABEL, digits=400)
    abeltau.solve(ABEL, digits=400, memory=1).save(path := tmp_path / "y.json")
    for read in (abeltau.load, abeltau.verify):
        with pytest.raises(abeltau.InputError, match=NAMED):
            read(path)
        assert read(path, memory="100M").certified


def test_the_limit_reaches_the_workers():
    with LocalProcesses(1) as pool:
        with pytest.raises(abeltau.InputError, match=NAMED):
            abeltau.sweep("y = 1 - I[a](y)", {"a": ["1/2"]}, 400, memory="1M", executor=pool)
        with pytest.raises(abeltau.InputError, match=NAMED):
            abeltau.study(ABEL, [300], memory="1M", executor=pool)
        assert abeltau.study(ABEL, [300], executor=pool).certified
