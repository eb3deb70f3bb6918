"""Matplotlib without pyplot's global state, and with users' text drawn as it is."""

from __future__ import annotations

import io
import math
import re
import textwrap
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator

_TRUETYPE = 42  # Publishers refuse Matplotlib's default, Type 3.
_NOTEBOOK_DOTS_PER_INCH = 100  # More give a larger picture and a larger notebook.
# More keep a longer label whole, and let it squeeze the plot.
_LABEL_CHARACTERS = 70
_UNLABELLED = re.compile(r"_child[0-9]+|_nolegend_")
MOST_UNKNOWNS = 6  # Unknowns with a panel or an error curve. More make a figure taller or busier.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


class PortableFigure(Figure):
    """It needs no set-up to show in a notebook or to go into a journal."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook knows how to show other figures only once pyplot has been used."""
        data = io.BytesIO()
        self.savefig(data, format="png", dpi=_NOTEBOOK_DOTS_PER_INCH)
        return data.getvalue()


def new_figure(width: float, height: float, title: str | None = None) -> Figure:
    figure = PortableFigure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(drawable(title), **LITERAL)
    return figure


def figure_of(axes: Axes) -> Figure:
    return axes.figure.figure  # The first may be a subfigure.


def drawable(text: str) -> str:
    """Return one short line, with a mark for each character that the font cannot show."""
    font = get_font(findfont(FontProperties()))
    if len(text) > _LABEL_CHARACTERS:
        text = text[: _LABEL_CHARACTERS - 1] + "…"
    return "".join(
        c if c.isprintable() and font.get_char_index(ord(c)) else "?"
        for c in " ".join(text.split())
    )


def finish(axes: Axes, across: str, up: str, *, legend: bool = True, aside: bool = False) -> None:
    axes.set_xlabel(drawable(across), **LITERAL)
    axes.set_ylabel(drawable(up), **LITERAL)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    lines = [line for line in axes.get_lines() if not _UNLABELLED.fullmatch(str(line.get_label()))]
    if legend and lines:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if aside else {}
        # A label that starts with an underscore would be dropped, so the texts are set afterwards.
        box = axes.legend(
            lines,
            ["-"] * len(lines),
            fontsize="small",
            ncols=1 + len(lines) // (15 if aside else 7),
            **place,
        )
        for text, line in zip(box.get_texts(), lines, strict=True):
            text.update({"text": drawable(str(line.get_label())), **LITERAL})


def say(axes: Axes, message: str) -> None:
    """Stand in for a plot that has no data."""
    lines = textwrap.fill(message, 40)
    axes.text(0.5, 0.5, lines, ha="center", va="center", transform=axes.transAxes, **LITERAL)
    axes.set(xticks=[], yticks=[])


def show_decades(axes: Axes) -> None:
    """Label an axis of base-10 logarithms as powers of ten; a log scale would end at 1e-308."""
    low, high = axes.get_ylim()
    axes.set_ylim(math.floor(low), math.ceil(high))
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: f"$10^{{{round(value)}}}$")


def show_degrees(axes: Axes) -> None:
    axes.xaxis.set_major_locator(
        MaxNLocator(8, integer=True, steps=[1, 2, 4, 5, 10], min_n_ticks=1)
    )
