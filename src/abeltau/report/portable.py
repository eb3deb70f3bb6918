"""The module that the figures pickled by earlier releases name."""

from abeltau.figures.canvas import PortableFigure

__all__ = ["PortableFigure"]
