"""One problem of the campaign, and how it is put to abeltau."""

import re
from dataclasses import dataclass, field

from tests.soundness.oracle.truth import ClosedForm, Composed, PowerSeries


@dataclass(frozen=True)
class Case:
    """Equations are in the oracle's notation. Without a `truth`, a refusal is the right answer.

    A `refusal` is the right answer too, and the only one: its message must hold these words.
    If `backward`, x and every share count from the right end. A weight is a power of `distance`.
    """

    equations: list[str]
    truth: ClosedForm | PowerSeries | Composed | None
    left: str = "0"
    length: str = "1"
    initial: dict[str, list[str]] = field(default_factory=dict)
    manufacture: bool = False
    options: dict[str, object] = field(default_factory=dict)
    may_refuse: bool = False
    refusal: str = ""
    verify: bool = False
    backward: bool = False
    distance: str = "x"
    data: dict[str, tuple[list[str], list[str]]] = field(default_factory=dict)

    def point(self, share: object) -> str:
        """Return the point that lies this share of the way along the interval."""
        return self._from_left(f"1 - {share}" if self.backward else share)

    def _from_left(self, share: object) -> str:
        if share == 0:
            return self.left
        offset = self.length if share == 1 else f"({self.length})*({share})"
        return offset if self.left == "0" else f"{self.left} + {offset}"

    def problem(self) -> dict[str, object]:
        """Return the arguments of `abeltau.Problem`."""
        conditions = [
            name + "'" * k + f"({self.left}) = {value}"
            for name, values in self.initial.items()
            for k, value in enumerate(values)
        ]
        fields = {"equations": "; ".join([*map(self._posed, self.equations), *conditions])}
        if (self.left, self.length) != ("0", "1"):
            fields["interval"] = (self._from_left(0), self._from_left(1))
        if self.data:
            fields["data"] = self.data
        if self.manufacture:
            exact = {name: self._posed(text) for name, text in self.truth.formulas.items()}
            fields |= {"exact": exact, "manufacture": True}
        return fields

    def reproduction(self) -> str:
        problem, options = (
            ", ".join(f"{key}={value!r}" for key, value in arguments.items())
            for arguments in (self.problem(), self.options)
        )
        return f"abeltau.solve(abeltau.Problem({problem}), {options})"

    def _posed(self, text: str) -> str:
        for offset, variable in (("x", "t"), ("r", "s")):
            shifted = variable if self.left == "0" else f"({variable} - ({self.left}))"
            text = re.sub(rf"\b{offset}\b", shifted, text)
        return re.sub(r"D\[([12])\]\((\w+)\)", lambda m: m[2] + "'" * int(m[1]), text)
