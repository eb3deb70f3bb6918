"""Read TOML as people save it, with exact numbers and errors that point at their cause."""

import re
import tomllib
from typing import Any

from abeltau.errors import InputError
from abeltau.language.scanner import plain_characters
from abeltau.language.statements import displayable
from abeltau.language.tree import Place

# tomllib takes quadratic time over the parts of a dotted key.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*[\w"'-]+[ \t]*){50}""")

_PIECE = re.compile(
    r"""
      (?P<kept>\#[^\n]*|'''.*?'{3,5}|'[^'\n]*')
    | (?P<basic>\"\"\"(?:[^\\]|\\.)*?"{3,5}|"(?:[^"\\\n]|\\[^\n])*")
    | [“„”«](?P<double>[^\n]*?)[”“"»](?=[^\S\n]*(?:[,\]}\#=]|$))
    | [‘‚’](?P<single>[^\n]*?)[’‘'](?=[^\S\n]*(?:[,\]}\#]|$))
    | (?P<key>[^\W\d]\w*)(?=[^\S\n]*=)
    | (?P<bare>\w+|[^\x00-\x7f])
    | (?P<unclosed>["'“„”«‘‚’][^\n]*)
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_LATEX = re.compile(
    r"(?<!\\)\\(?:[^btnfru\"\\\sU]|u(?![0-9A-Fa-f]{4})|U(?![0-9A-Fa-f]{8})"
    r"|beta|big|begin|frac|tfrac|tau|theta|times|text|tan|rho|right)|(?:[-+*/^=(\[{] ?)\\nu\b"
    r'|(?:^"|[;,] )\\nu +[A-Za-z]'
)
_NO_BREAK_SPACE = re.compile(r"[\u00a0\u2007\u202f]")
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)


def read_toml(text: str, label: str) -> dict[str, Any]:
    """Parse TOML. Floats are returned as their text, so that they stay exact."""
    if _LONG_KEY.search(text):
        raise InputError(f"{label}: a key has too many dots. Use plain names as keys.")
    try:
        return tomllib.loads(
            _PIECE.sub(_repair, _NO_BREAK_SPACE.sub(" ", text)), parse_float=_exact
        )
    except tomllib.TOMLDecodeError as error:
        raise _explain(str(error), text, label) from None
    except RecursionError:
        raise InputError(f"{label}: lists or tables are nested too deeply. Flatten them.") from None
    except ValueError:
        raise InputError(f"{label}: a whole number is too long for TOML. Quote it.") from None


def _exact(literal: str) -> str:
    return literal.replace("_", "")


def _repair(piece: re.Match[str]) -> str:
    """Mend what has only one possible meaning. Valid TOML keeps its own, LaTeX apart."""
    kind, text = piece.lastgroup or "", piece[0]
    if kind == "basic" and _LATEX.search(text):
        # In "\frac{\tau}{2}" the backslashes are not a form feed and a tab.
        return text.replace("\\", "\\\\")
    if kind in ("double", "single"):
        return '"' + piece[kind].replace("\\", "\\\\").replace('"', '\\"') + '"'
    if kind == "key" and not text.isascii():
        return f'"{text}"'
    return plain_characters(text) if kind == "bare" else text


def _explain(message: str, text: str, label: str) -> InputError:
    position = _POSITION.fullmatch(message)
    if position is None:
        return InputError(f"{label}: this is not valid TOML ({displayable(message)}).")
    lines = text.rstrip().split("\n")
    number = min(int(position[2] or len(lines)), len(lines))
    line = displayable(lines[number - 1])
    column = min(int(position[3] or len(line) + 1) - 1, len(line))
    comma = re.search(r"(\d{1,40}),(\d{1,40})", line[max(0, column - 40) : column + 40])
    if comma and line[column : column + 1] == ",":
        cause = f"{comma[0]} looks like a decimal comma. Write {comma[1]}.{comma[2]}."
    elif position[1].startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        cause = "this key or table is given twice. Remove one."
    else:
        cause = (
            f"this is not valid TOML ({displayable(position[1][:100]).lower()}). Write key = "
            'value, with formulas in quotes and commas in lists: a = "1/2", interval = [0, 0.5].'
        )
    return InputError(Place(f"{label}, line {number}", line, column, column + 1).explain(cause))
