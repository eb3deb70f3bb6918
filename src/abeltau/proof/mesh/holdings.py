"""Count the memory that a proof on many pieces holds from one cell to the next."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from abeltau import limits

_Model = TypeVar("_Model")

# Models that can be built again take one part in this many of the memory that is left. More
# leave more room for the step at hand, and have models built again sooner.
_PARTS = 4
_PURPOSE = "The proof on these pieces"


class Holdings:
    """Sizes are in bytes, and are given before the memory is taken."""

    def __init__(self) -> None:
        self._kept = self._cached = 0
        self._models: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def keep(self, size: int) -> None:
        """Count what must stay until the proof ends."""
        limits.require_bytes(self._kept + size, _PURPOSE)
        self._kept += size

    def cached(self, key: Hashable, size: int, build: Callable[[], _Model]) -> _Model:
        """Return what `build` gives. Where room is short, those longest unused are dropped."""
        if key in self._models:
            self._models.move_to_end(key)
        else:
            limits.require_bytes(self._kept + size, _PURPOSE)
            room = (limits.memory_bytes() - self._kept) // _PARTS
            while self._models and self._cached + size > room:
                self._cached -= self._models.popitem(last=False)[1][1]
            self._models[key] = build(), size
            self._cached += size
        model: _Model = self._models[key][0]
        return model
