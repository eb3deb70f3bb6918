"""Rewrite |x| as abs(x). A bar does not show whether it opens or closes, so some are refused."""

import re
from dataclasses import dataclass

from abeltau.language.tokens import ENDS_OPERAND, Token, top_level, two_readings, type_at

_SIDE = re.compile(r"(?:(?P<opens>left|[bB]igg?l)|right|[bB]igg?r)\s*$")
_STARTS = ("NAME", "NUMBER", "OPEN", "COMMAND", "OPERATOR")
_LOGIC = ("COMPARISON", "AND", "OR")
_NOT_OR = (
    "a bar is read only as in |x|, which cannot hold a condition. Join conditions with 'or', as "
    "in (t < 1 or t > 2), or close the bar."
)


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
            elif token.type in _LOGIC and levels[-1].opened > 0:
                raise token.error(_NOT_OR)
            elif token.type in ("EQUALS", "COMMA", *_LOGIC):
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
        if opens and _is_a_whole_condition(tokens, index + 1):
            raise token.error(_NOT_OR)
        if opens:
            result += [token.stand_in("FUNCTION", "abs"), token.stand_in("OPEN")]
        else:
            result.append(token.stand_in("CLOSE"))
        level.opened += 1 if opens else -1
    return result


def _is_a_whole_condition(tokens: list[Token], bracket: int) -> bool:
    """Tell the middle of SymPy's `(t < 1) | (t > 3) | (y < 0)` from `|(t > 3) - y|`."""
    if type_at(tokens, bracket) != "OPEN":
        return False
    close = tokens[bracket].partner
    alone = type_at(tokens, close + 1) in ("BAR", "CLOSE", "COMMA", "")
    return alone and any(top_level(tokens, bracket + 1, close, kind) for kind in _LOGIC)


def _marked_as_opening(bar: Token) -> bool | None:
    r"""Read the side from `\left|` or `\rvert`; a plain bar gives None."""
    if bar.place.excerpt in ("\\lvert", "\\rvert"):
        return bar.place.excerpt == "\\lvert"
    side = _SIDE.search(bar.line.text[max(0, bar.start - 12) : bar.start])
    marked = side is not None and bar.line.text.endswith(f"\\{side[0]}", 0, bar.start)
    return bool(side["opens"]) if side and marked else None
