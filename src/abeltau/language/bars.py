"""Rewrite |x| as abs(x). A bar does not show whether it opens or closes, so some are refused."""

import re
from dataclasses import dataclass

from abeltau.language.tokens import ENDS_OPERAND, Token, two_readings, type_at

_SIDE = re.compile(r"(?:(?P<opens>left|[bB]igg?l)|right|[bB]igg?r)\s*$")
_STARTS = ("NAME", "NUMBER", "OPEN", "COMMAND", "OPERATOR")


@dataclass
class _Level:
    """The bars within one bracket."""

    opened: int = 0
    doubtful: Token | None = None  # a bar that was taken to close, but could have opened


def rewrite_bars(tokens: list[Token], lenient: bool) -> list[Token]:
    result: list[Token] = []
    levels = [_Level()]
    for index, token in enumerate(tokens):
        if token.type != "BAR":
            if token.type == "OPEN":
                levels.append(_Level())
            elif token.type == "CLOSE":
                levels.pop()
            elif token.type in ("EQUALS", "COMMA", "COMPARISON", "AND", "OR"):
                levels[-1].doubtful = None
            result.append(token)
            continue
        level, following = levels[-1], type_at(tokens, index + 1)
        if following == "UNDER":
            raise token.error("a bar with a subscript is not read. Write a value as in y'(0).")
        after_operand = bool(result) and result[-1].type in ENDS_OPERAND
        opens = _marked_as_opening(token)
        if opens is None:
            opens = not (level.opened and after_operand)
            if not opens and following in _STARTS:
                level.doubtful = token
            elif (
                opens and after_operand and (level.doubtful or following == "SIGN") and not lenient
            ):
                raise two_readings(
                    [level.doubtful or token, token],
                    "abs(a)*b*abs(c) for bars side by side",
                    "abs(a*abs(b)*c) for bars within bars",
                )
        if opens:
            result += [token.stand_in("FUNCTION", "abs"), token.stand_in("OPEN")]
        else:
            result.append(token.stand_in("CLOSE"))
        level.opened += 1 if opens else -1
    return result


def _marked_as_opening(bar: Token) -> bool | None:
    r"""Read the side from `\left|` or `\rvert`; a plain bar gives None."""
    if bar.place.excerpt in ("\\lvert", "\\rvert"):
        return bar.place.excerpt == "\\lvert"
    side = _SIDE.search(bar.line.text[max(0, bar.start - 12) : bar.start])
    marked = side is not None and bar.line.text.endswith(f"\\{side[0]}", 0, bar.start)
    return bool(side["opens"]) if side and marked else None
