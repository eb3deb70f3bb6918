"""A small file cannot make its proof take more work or memory than the limits allow."""

import json
import tracemalloc

import pytest
from flint import arb

import abeltau
from abeltau import limits
from abeltau.watch import within


def many_pieces(equations, cells, stability, names=("y",), **mesh):
    """A true claim, since the bound is so wide: each unknown is 1 on these cells."""
    piece = {"exponents": " ".join("0" * len(names)), "coefficients": ["1"] * len(names)}
    usual = {"interval": ["0", "1"], "weights": dict.fromkeys(names, "0"), "tube": []}
    usual |= {"terms": 2, "points": 2, "accuracy": 10, "precision": 64, "floor": -30}
    return {
        "format": 2,
        "problem": {"equations": equations, "interval": ["0", "1"]},
        "error_bound": dict.fromkeys(names, "100"),
        "mesh": {**usual, "stability": stability, **mesh},
        "pieces": [{"cell": f"{level} {number}", **piece} for level, number in cells],
    }


def marching(count, level, deepest):
    """Equal cells of one level, of which the last is halved down to the deepest."""
    names = [f"x{k}" for k in range(count)]
    equations = [text for x in names for text in (f"D[0.5]({x}) = -{x}/100", f"{x}(0) = 1")]
    levels = [*[level] * (2**level - 1), *range(level + 1, deepest + 1), deepest]
    stability = {"kind": "march", "levels": " ".join(map(str, levels))}
    return many_pieces(equations, [(0, 0)], stability, names)


def dipping(equation, level, **mesh):
    """The first half, and then cells that grow back from this level."""
    rising = [(k, 2 ** (k - 1) + 1) for k in range(level, 1, -1)]
    cells = [(1, 0), (level, 2 ** (level - 1)), *rising]
    stability = {"kind": "majorant", "direction": ["1"], "ends": str(len(cells)), "rates": ["1"]}
    return many_pieces([equation], cells, stability, **mesh)


def one_piece(equation, gamma, accuracy):
    piece = {"interval": ["0", "1"], "gamma": gamma, "weights": {"y": "0"}}
    piece |= {"coefficients": {"y": ["1"]}, "witnesses": {"rate": "0", "accuracy": accuracy}}
    report = {"degree": 0, "precision": 64, "basis": "legendre", "method": "series"}
    return {
        "format": 1,
        "problem": {"equations": [equation], "interval": ["0", "1"]},
        "error_bound": {"y": "100"},
        "pieces": [piece],
        "report": {**report, "tau": {"y": []}},
    }


@pytest.fixture
def verify(tmp_path):
    def verify(document, **options):
        (tmp_path / "file.json").write_text(json.dumps(document))
        return abeltau.verify(tmp_path / "file.json", **options)

    return verify


@pytest.mark.parametrize(
    ("shape", "memory", "cause"),
    [
        ((8, 12, 150), None, "march of 4,234 cells.*units of work"),
        ((24, 6, 150), "1TB", "march of 208 cells.*units of work"),
        ((24, 1, 90), None, "march needs about.*memory"),
        ((8, 2, 100), "200MB", "march needs about.*memory"),
    ],
)
def test_a_costly_march_is_refused_before_it_starts(verify, shape, memory, cause):
    with pytest.raises(abeltau.InputError, match=cause):
        verify(marching(*shape), memory=memory)


def test_the_memory_that_a_march_asks_for_is_about_what_it_takes(verify, monkeypatch):
    monkeypatch.setattr(limits, "SAVED_FILE_BYTES", 2**20)  # Reading reserves that much.
    verify(marching(1, 1, 12))
    tracemalloc.start()
    try:
        verify(document := marching(4, 2, 12))
        taken = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert verify(document, memory=3 * taken // 2).certified
    with pytest.raises(abeltau.InputError, match="march needs"):
        verify(document, memory=3 * taken // 4)


def test_pairs_that_no_model_serves_are_not_halved_for_ever(verify):
    equation = "y = 1 + int(exp(-(t - s)/10^12)*y(s)/sqrt(t - s))/100"
    document = dipping(equation, 40, accuracy=60, precision=128, floor=-2000)
    with within(3):
        assert verify(document, memory="20MB").certified


ORDERS = "y = 1" + "".join(f" + I[{k}/41](y)/1000" for k in range(1, 41))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (dipping(ORDERS, 2, points=100), "proof on these pieces"),
        (dipping(ORDERS, 150), "proof on these pieces"),
        (one_piece("y = 1 + int(s^19*y(s)*(t-s)^(1/1000))/9", 1000, 400_000), "table of gamma"),
        (one_piece("y = t^19 + int(y(s)*(t-s)^(1/1000))/9", 1000, 4_000), "product of polynomials"),
        (one_piece("y = ((1 + t)/3)^2000 + I[1](y)/9", 1, 400_000), "model of the data"),
    ],
    ids=["orders", "history", "gammas", "high power", "long model"],
)
def test_memory_is_counted_before_it_is_taken(verify, document, cause):
    with pytest.raises(abeltau.InputError, match=f"{cause}.*--memory"):
        verify(document, memory="10MB")


NESTED = (
    "y = 1 + I[1](y)/9 + " + "abs(" * 6 + "sin(9t)" + "".join(f" - 1/{k})" for k in range(9, 15))
)


@pytest.mark.parametrize(
    "document",
    [
        dipping(NESTED, 2),
        one_piece("y = 1 + int(y(s)*(t-s)^(1/1000))/9", 1000, 100_000),
        one_piece("y = gamma(1/7) + int(y)/9", 1, 100_000),
        one_piece("y = ((1 + t)/3)^2000 + I[1](y)/9", 1, 400_000),
    ],
    ids=["nested switches", "gammas", "constant", "long model"],
)
def test_work_is_counted_before_it_is_done(verify, document, monkeypatch):
    monkeypatch.setattr(limits, "PROOF_WORK", 0.02)
    with pytest.raises(abeltau.InputError, match="units of work"):
        verify(document)


@pytest.mark.parametrize("exponent", ["-1000000", "1000000"])
def test_zero_may_have_any_exponent(verify, exponent):
    stability = {"kind": "comparison", "direction": ["1"], "ends": "1", "rates": ["0"]}
    document = many_pieces(["y' = -y", "y(0) = 1"], [(0, 0)], stability)
    document["pieces"][0] |= {"exponents": exponent, "coefficients": ["0"]}
    assert verify(document)["y"](1).contains(arb(-1).exp())
