"""The exact number in one cell, written with either decimal mark."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from abeltau import limits
from abeltau.language.numbers import literal_digits

MARKS = ".,"

_EXPONENT = r"(?:(?:[eEdD]|\*\^)(?P<exponent>[-+]?[0-9]+))?"  # Also Fortran's and Mathematica's.
_DECIMAL = {
    mark: re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?[0-9])"
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other} '’])"
        r"[0-9]{3}(?:(?P=gap)[0-9]{3})*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?{_EXPONENT}"
    )
    for mark, other in zip(MARKS, reversed(MARKS), strict=True)
}
_RATIO = re.compile(r"([-+]?[0-9]{1,600})/([1-9][0-9]{0,599})")
_IMAGINARY = re.compile(r"\(?(.*?)\*?(?:[ijI]|im)\)?")
_BETWEEN_PARTS = re.compile(r"(?<=[0-9.])(?=[-+])")
_FAILED = re.compile(
    r"[-+]?(?:nan|inf|infinity|∞)|n/?a|#[A-Z/0]+[!?]|#N/A|#NV|#{3,}", re.IGNORECASE
)
_DASHES = str.maketrans("−–", "--", "\u200b\u200e\u200f\ufeff")


def tidied(cell: str) -> str:
    """Undo what editors do to a number: wide digits, fixed spaces, dashes, a mark of text."""
    if not cell.isascii():
        # A raised digit is a power, and must not join the digits before it.
        kept = (c if unicodedata.category(c) == "No" else _plain(c) for c in cell)
        cell = "".join(kept).translate(_DASHES)
    cell = cell.strip()
    return cell.strip("'") if cell.startswith("'") else cell


def _plain(character: str) -> str:
    return unicodedata.normalize("NFKC", character)


def marks_of(cell: str) -> str:
    """Return the decimal marks with which the cell is a real number."""
    return "".join(mark for mark in MARKS if _DECIMAL[mark].fullmatch(cell))


def is_number(cell: str) -> bool:
    return all(marks_of(part) or _RATIO.fullmatch(part) for part in complex_parts(cell))


def is_failure(cell: str) -> bool:
    """Tell what a program writes in place of a number that it could not compute."""
    return _FAILED.fullmatch(cell) is not None


def complex_parts(cell: str) -> list[str]:
    """Return the real part, and the imaginary part if the cell is like 1+2i or (1+2j)."""
    if not cell.endswith(("i", "j", "I", "m", ")")) or not (match := _IMAGINARY.fullmatch(cell)):
        return [cell]
    parts = _BETWEEN_PARTS.split(match[1].replace(" ", "").replace("+-", "-"), maxsplit=1)
    return parts if len(parts) == 2 else ["0", *parts]


def exact_value(cell: str, marks: str) -> Fraction:
    """Return the number, or raise ValueError with the cause and the cure.

    `marks` are the decimal marks that the file may use. They decide what 1,234 and 1.234 mean.
    """
    if ratio := _RATIO.fullmatch(cell):
        return Fraction(int(ratio[1]), int(ratio[2]))
    found = {mark: match for mark in MARKS if (match := _DECIMAL[mark].fullmatch(cell))}
    if not found:
        if is_failure(cell):
            raise ValueError("is not a finite number. Correct it, or remove the row.")
        raise ValueError("is not a plain real number such as 0.25 or 1e-3. Correct the row.")
    literals = {mark: _literal(match) for mark, match in found.items()}
    if len(set(literals.values())) > 1:
        if len(marks) != 1:
            raise ValueError(
                f"may be {' or '.join(literals.values())}. Save the numbers without a thousands "
                "separator, and with four or more decimals."
            )
        literals = {marks: literals[marks]}
    literal = next(iter(literals.values()))
    if literal_digits(literal) > limits.NUMBER_DIGITS:
        raise ValueError(f"is past the limit of {limits.NUMBER_DIGITS:,} digits. Round it.")
    return Fraction(Decimal(literal))


def _literal(match: re.Match[str]) -> str:
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    fraction = f".{match['fraction']}" if match["fraction"] else ""
    return match["sign"] + whole + fraction + (f"e{match['exponent']}" if match["exponent"] else "")
