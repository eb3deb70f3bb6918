"""What the search for constants has learnt from its trial solves, to spare later ones."""

from collections.abc import Sequence

from flint import arb

from abeltau.balls.numbers import Ball, largest, log2

# Constants that agree to this many bits share a route: time saved, against a needless mesh.
_CLOSE_BITS = 4


class Trials:
    def __init__(self) -> None:
        self._outcomes: list[tuple[arb, bool]] = []
        self._on_pieces: list[Sequence[Ball]] = []

    def note(self, constants: Sequence[Ball], solved: bool) -> None:
        if (value := _on_a_line(constants)) is not None:
            self._outcomes.append((value, solved))

    def rule_out(self, constants: Sequence[Ball]) -> bool:
        """Say whether the nearest trials on both sides could not be solved."""
        if (value := _on_a_line(constants)) is None:
            return False
        below = max((x for x in self._outcomes if x[0] <= value), default=None)
        above = min((x for x in self._outcomes if x[0] >= value), default=None)
        return below is not None and above is not None and not (below[1] or above[1])

    def note_pieces(self, constants: Sequence[Ball]) -> None:
        self._on_pieces.append(constants)

    def need_pieces(self, constants: Sequence[Ball]) -> bool:
        """Say whether one piece has failed close to these constants."""
        return any(
            log2(largest(a - b for a, b in zip(constants, known, strict=True)))
            <= log2(largest(known)) - _CLOSE_BITS
            for known in self._on_pieces
        )


def _on_a_line(constants: Sequence[Ball]) -> arb | None:
    """Only a single real constant has two sides. It is exact, so it can be ordered."""
    return constants[0] if len(constants) == 1 and isinstance(constants[0], arb) else None
