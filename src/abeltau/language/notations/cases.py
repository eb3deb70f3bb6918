r"""Rewrite a value that LaTeX gives in cases as `piecewise`. A brace around equations is left."""

import re
from itertools import combinations, pairwise, product

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.notations.switches import PIECEWISE_FORM
from abeltau.language.numbers import as_fraction
from abeltau.language.scanner import plain_characters
from abeltau.language.vocabulary import SEVERAL

_BODY = r"((?:(?!\\begin|\\end).)*+)"
_INNERMOST = re.compile(
    rf"""\\begin\{{d?cases\*?\}} {_BODY} \\end\{{d?cases\*?\}}
    | \\left\s*\\\{{\s*\\begin\{{(?:array\}}\s*\{{[lcr\s]*|aligned|matrix)\}} {_BODY}
        \\end\{{\w+\}}\s*\\right\s*\.""",
    re.VERBOSE | re.DOTALL,
)
_ROW_END = re.compile(r"\\\\(?:\s*\[\s*-?[0-9.]+\s*(?:ex|em|pt|mm|cm)\s*\])?")
_WORDS = re.compile(
    r"\\(?:text|textrm|mbox|mathrm)\s*\{\s*((?:if|for|when|otherwise|else(?:where)?)\b[^{}]*)\}"
)
_SPACE = re.compile(r"\\[,;:! ]|[~$]")
_COLUMN = re.compile(r"(?:&|\\q?quad|\b(?:if|for|when)\b|\b(?=otherwise|else))")
_OTHERWISE = ("otherwise", "else", "elsewhere")
_RELATION = re.compile(
    r"(<=?|[≤⩽]|\\l(?:t|eq?(?:slant)?)(?![a-z]))|(>=?|[≥⩾]|\\g(?:t|eq?(?:slant)?)(?![a-z]))"
)
_OR = re.compile(r"\bor\b|∨|\\lor|\\vee")
_PIECEWISE = r"\operatorname{piecewise}"

_Ends = tuple[str, str]


def rewrite_cases(text: str, label: str) -> str:
    """The text must be free of comments. Its lines keep their numbers."""

    def rewritten(match: re.Match[str]) -> str:
        body, start = match[1] or match[2] or "", match.start()
        before = match.string[max(0, start - 200) : start]
        follows_a_sign = plain_characters(before).rstrip(" \t\n&").endswith(("=", "+", "-"))
        if not follows_a_sign and re.search(r"(?<![<>])=", plain_characters(body)):
            return match[0]
        line_breaks = "\n" * match[0].count("\n")
        return rf"{_PIECEWISE}({_arguments(body, label)}{line_breaks})"

    for _ in range(limits.NESTING if "\\begin" in text else 0):
        text, earlier = _INNERMOST.sub(rewritten, text), text
        if text == earlier:
            break
    return text


def _arguments(body: str, label: str) -> str:
    rows = [" ".join(row.split()) for row in _ROW_END.split(body) if row.strip()]
    if not 2 <= len(rows) <= SEVERAL[-1] // 2:
        raise InputError(
            f"{label}: a value in cases needs 2 to {SEVERAL[-1] // 2} rows, with \\\\ between "
            f"them, but this has {len(rows)}. {PIECEWISE_FORM}"
        )
    cases = [_case(row, k == len(rows), label) for k, row in enumerate(rows, 1)]
    chains = [(condition, _chain(condition)) for _, condition in cases if condition != "otherwise"]
    listed = ", ".join(f"({value}, {condition})" for value, condition in cases)
    # Parameters may change later, so the order that keeps the cases apart stays in the equation.
    order = " and ".join(f"{p} <= {q}" for p, q in _assumed_order(chains, label))
    return f"({_PIECEWISE}({listed}), {order})" if order else listed


def _assumed_order(chains: list[tuple[str, list[str]]], label: str) -> list[_Ends]:
    """Return pairs p, q such that no cases overlap if p ≤ q. Each is from a row p < t < q."""
    spans = [(chain[0], chain[2]) for _, chain in chains if len(chain) == 3]
    plain = [ends for ends in spans if _plainly_rise(*map(_key, ends))]
    spans = [ends for ends in spans if None in map(as_fraction, map(_key, ends))]
    rising, is_needed = _joined({(_key(p), _key(q)) for p, q in (*plain, *spans)}), False
    for (one, first), (other, second) in combinations(chains, 2):
        facing = [*_facing_ends(first, second), *_facing_ends(second, first)]
        if any(_plainly_rise(*ends) for ends in facing):
            continue
        if not (is_needed := not rising.isdisjoint(facing)):
            raise InputError(
                f"{label}: the cases {_shown(one)} and {_shown(other)} may overlap, and then have "
                f"two readings. In piecewise the first that holds is taken. {PIECEWISE_FORM}"
            )
    return spans if is_needed else []


def _joined(pairs: set[_Ends]) -> set[_Ends]:
    """Add all that follows from p ≤ m and m ≤ q."""
    for middle in {q for _, q in pairs}:
        below, above = [p for p, m in pairs if m == middle], [q for m, q in pairs if m == middle]
        pairs = pairs.union(product(below, above))
    return pairs


def _case(row: str, is_last: bool, label: str) -> tuple[str, str]:
    plain = _WORDS.sub(r" \1 ", row)
    cells = [cell for cell in map(_trimmed, _COLUMN.split(plain)) if cell]
    if len(cells) == 2:
        value, condition = cells
        if is_last and condition in _OTHERWISE:
            return value, "otherwise"
        if _RELATION.search(plain_characters(condition)):
            return value, condition
    raise InputError(
        f"{label}: the row {_shown(row)} of these cases is not a value and its condition. Write "
        r"each row like 2t & t < 1, with <, \le, > or \ge; the last may have \text{otherwise}."
    )


def _trimmed(cell: str) -> str:
    """Drop the spaces and punctuation around a cell. One within it may end an operand."""
    blanked = _SPACE.sub(lambda space: " " * len(space[0]), cell)
    return cell[len(blanked) - len(blanked.lstrip()) : len(blanked.rstrip(" ,;."))]


def _chain(condition: str) -> list[str]:
    """Return the members of `a < t <= b` or `t > a`, the least first; else nothing."""
    parts = _RELATION.split(_SPACE.sub(" ", plain_characters(condition)))
    members = [member.strip() for member in parts[::3]]
    if len(members) > 3 or _OR.search(condition):
        return []
    return members if all(parts[1::3]) else members[::-1] if all(parts[2::3]) else []


def _facing_ends(lower: list[str], upper: list[str]) -> list[_Ends]:
    """Return each p, q such that one chain has x < p and the other q < x."""
    links = product(pairwise(map(_key, lower)), pairwise(map(_key, upper)))
    return [(p, q) for (x, p), (q, y) in links if x == y]


def _plainly_rise(p: str, q: str) -> bool:
    a, b = as_fraction(p), as_fraction(q)
    return p == q if a is None or b is None else a <= b


def _key(member: str) -> str:
    joined = member.replace(" ", "")
    return member if "e" in joined and as_fraction(joined) else joined  # 2e - 1 is not 2e-1.


def _shown(text: str) -> str:
    return "'" + "".join(c if c.isprintable() else " " for c in text[:60]) + "'"
