"""The stated limits. FLINT aborts the process when memory runs out, so sizes are checked first."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

from abeltau.errors import InputError

TEXT_CHARACTERS = 1_000_000
SYMBOLS = 500_000
NESTING = 100
NUMBER_DIGITS = 100_000
EXPONENT = 10_000
UNKNOWNS = 100
CONSTANTS = 24
ORDER = 100
GAMMA = 1_000
DEGREE = 20_000
DIGITS = 20_000
PRECISION_BITS = 500_000
PIECES = 200_000
LEVEL = 20_000
MARCH_WORK = 3_000_000
MARCH_INTEGRALS = 24
MARCH_LEVEL = 150
MESH_BITS = 700
MESH_POINTS = 400
STAGES = 100
PROOF_WORK = 1_200
SWEEP_POINTS = 100_000
RANGE_POINTS = 100_000
TABLE_ROWS = 1_000_000
TABLE_BYTES = 64 * 2**20
SAMPLES = 100_000
SAMPLES_USED = 2_500
DELAY_STEPS = 10_000
JOBS = 256
SAVED_FILE_ENTRIES = 4_000_000
SAVED_FILE_BYTES = 256 * 2**20
MEMORY_BYTES = 3 * 2**29

RAISE_MEMORY = "raise the limit with --memory (memory= in Python)"

_BYTES_PER_BALL = 64
_LEAST_MEMORY, _MOST_MEMORY = 2**20, 2**50
_SIZE = re.compile(r"(\d{1,20}\.?\d{0,20}|\.\d{1,20})(e\+?\d\d?)? *(?:([kmgt])(i?)b?|(b))?")

_memory: ContextVar[int | None] = ContextVar("memory", default=None)


def memory_bytes() -> int:
    return _memory.get() or MEMORY_BYTES


@contextmanager
def memory_limit(size: object) -> Iterator[None]:
    """Allow one step this much memory, in this thread. None keeps the present limit."""
    token = _memory.set(_memory.get() if size is None else _read_size(size))
    try:
        yield
    finally:
        _memory.reset(token)


def _read_size(size: object) -> int:
    """A bare number counts GiB, or bytes if it is so large that it cannot mean GiB."""
    count = Fraction(0)
    is_huge = isinstance(size, int) and abs(size) > _MOST_MEMORY
    if not is_huge and (match := _SIZE.fullmatch(str(size).strip().lower())):
        number, exponent, prefix, binary, in_bytes = match.groups(default="")
        count = Fraction(number + exponent)
        if prefix:
            base = 1000 if match[0].endswith("b") and not binary else 1024
            count *= base ** ("kmgt".index(prefix) + 1)
        elif not in_bytes and count < _LEAST_MEMORY:
            count *= 2**30
    if not _LEAST_MEMORY <= count <= _MOST_MEMORY:
        raise InputError(
            "memory: give a number of GiB, or a size such as 8GiB or 500MB, of 1 MiB to 1 PiB."
        )
    return int(count)


def _size_text(count: int) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.4g} MiB"


def require_memory(balls: int, bits: int, purpose: str) -> None:
    """Refuse work that would hold this many balls of this precision at once."""
    if bits > PRECISION_BITS:
        raise InputError(
            f"{purpose} needs {bits:,} bits of precision, past the limit of {PRECISION_BITS:,}. "
            "Ask for fewer digits, a lower degree or a shorter interval."
        )
    require_bytes(balls * (bits // 8 + _BYTES_PER_BALL), purpose)


def require_smallness(bits: int) -> None:
    """Refuse data so small that this many bits are needed to tell the solution from zero."""
    require_memory(1, min(bits, 10**15), "A solution as small as these data")


def require_bytes(needed: int, purpose: str) -> None:
    if needed > memory_bytes():
        raise InputError(
            f"{purpose} needs about {_size_text(needed)} of memory, past the limit of "
            f"{_size_text(memory_bytes())}. Ask for fewer digits, a lower degree or a shorter "
            f"interval, or {RAISE_MEMORY}."
        )


def piece_work(points: int, bits: int) -> float:
    """Estimate the work on one piece of one unknown. A unit of work is about a second."""
    return 5e-7 * (points * points * bits / 64 + 4_000)


def table_work(points: int, bits: int) -> float:
    """Estimate the work on the matrices of one kernel's order, which all pieces share."""
    return 2e-9 * points**3 * (bits + 4 * points) / 8


def model_work(operations: int, points: int, bits: int) -> float:
    """Estimate the work to model formulas of this many operations on one piece."""
    return 2e-7 * operations * (points + 16) * (1 + bits / 256)


def piece_bytes(unknowns: int, points: int, bits: int) -> int:
    return 6_000 + 6 * unknowns * points * (bits // 8 + _BYTES_PER_BALL)


def most_pieces(unknowns: int, points: int, bits: int) -> int:
    """Return how many pieces fit in the limits on work and on memory."""
    each = piece_bytes(unknowns, points, bits)
    work = max(unknowns, 1) * piece_work(points, bits)
    return min(PIECES, memory_bytes() // each, int(PROOF_WORK / 2 / work))


def require_pieces(count: int, unknowns: int, points: int, bits: int) -> None:
    if count <= PIECES:
        require_bytes(count * piece_bytes(unknowns, points, bits), f"A mesh of {count:,} pieces")
    if count > (most := most_pieces(unknowns, points, bits)):
        raise InputError(
            f"{count:,} pieces of this size are past the limit of {most:,}. Solve the problem with "
            "fewer digits, or on a shorter interval."
        )


def require_mesh_bits(bits: int) -> None:
    if bits > MESH_BITS:
        raise InputError(
            f"On many pieces these digits need {bits:,} bits, past the limit of {MESH_BITS}. Ask "
            "for fewer digits."
        )


def too_much_work(subject: str) -> InputError:
    return InputError(
        f"{subject} is past the limit of {PROOF_WORK:,} units of work, each about a second. Solve "
        "the problem with fewer digits, or on a shorter interval."
    )


def most_steps(integrals: int) -> int:
    """Return how many cells the march may have. The work on each is cubic in its integrals."""
    return MARCH_WORK // max(integrals, 2) ** 3 if integrals <= MARCH_INTEGRALS else 0


def degree_too_high(subject: str, degree: int) -> InputError:
    return InputError(
        f"{subject} needs degree {degree:,}, past the limit of {DEGREE:,}. Lower powers, or "
        "orders and powers with a smaller common denominator, would work, but pose another problem."
    )
