"""`make paper`, and the manual's copy of its tables."""

import re
from pathlib import Path

import pytest

from papers_examples import reproduce

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "paper.md"


def compared_rows(text):
    rows = re.findall(r"^\| ([\w ]+, published|abeltau, [\w ]+) \|(.*)\|$", text, re.MULTILINE)
    return [(label, [cell.strip() for cell in cells.split("|")]) for label, cells in rows]


def test_the_legends_say_whose_each_curve_is():
    figure = reproduce.comparison("", "", [2], {name: ["1"] for name in reproduce.CURVES})
    published, *ours = (text.get_text() for text in figure.axes[0].get_legend().get_texts())
    assert "Shahmorad" in published and all(text.startswith("abeltau") for text in ours)


@pytest.mark.slow
def test_all_four_examples_are_reproduced_as_the_manual_says(tmp_path, capsys):
    reproduce.main(["--out", str(tmp_path)])
    text = (tmp_path / "results.md").read_text(encoding="utf-8")
    assert text in capsys.readouterr().out
    assert len(list(tmp_path.glob("example[34]-*.png"))) == 8

    bounds = re.findall(r"ours, N = 6 \| at most (\S+)", text)
    bounds += re.findall(r"^\| 0\.\d .* (\S+) \|$", text, re.MULTILINE)
    assert len(bounds) == 2 + 9 and max(map(float, bounds)) < 1e-30

    computed, documented = compared_rows(text), compared_rows(MANUAL.read_text(encoding="utf-8"))
    assert len(computed) == 20
    for (label, cells), (same_label, stated) in zip(computed, documented, strict=True):
        assert label == same_label
        if label.endswith("published"):
            assert cells == stated
        else:
            assert list(map(float, cells)) == pytest.approx(list(map(float, stated)), 0.05, 0)
