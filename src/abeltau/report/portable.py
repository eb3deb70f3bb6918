"""A Matplotlib figure that needs no set-up to show in a notebook or to go into a journal."""

import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

_TRUETYPE = 42  # Publishers refuse Matplotlib's default, Type 3.
_NOTEBOOK_DOTS_PER_INCH = 100  # More give a larger picture and a larger notebook.


class PortableFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook knows how to show other figures only once pyplot has been used."""
        data = io.BytesIO()
        self.savefig(data, format="png", dpi=_NOTEBOOK_DOTS_PER_INCH)
        return data.getvalue()
