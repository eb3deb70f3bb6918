"""The stated limits. FLINT aborts the process when memory runs out, so sizes are checked first."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

from abeltau.errors import InputError
from abeltau.quoting import brief

TEXT_CHARACTERS = 1_000_000  # More admit longer texts, and take longer to read.
SYMBOLS = 500_000  # Room for 100 fully coupled unknowns. More take longer to reduce.
NESTING = 100  # More admit deeper formulas, until Python's stack overflows.
NUMBER_DIGITS = 100_000  # More admit longer numbers, and slow all exact arithmetic.
EXPONENT = 10_000  # More admit higher powers, whose exact values grow in proportion.
UNKNOWNS = 1_000  # Work grows with them if they are sparse, and else with their cube.
CONSTANTS = 24  # Each costs one more solve in every step of shooting.
ORDER = 100  # Each whole order adds an initial value, or an integral to the march.
MOVING_WINDOWS = 6  # Nested integrals from p·t to q·t. Each doubles the terms inside it.
LOGARITHMS = 20  # The power of log(t − s) in a kernel. Each is one more table of integrals.
GAMMA = 1_000  # More put finer orders on one piece. Its degree and its table of Γ grow with γ.
DEGREE = 20_000  # More reach more digits. Memory grows with the square.
DIGITS = 20_000  # About what DEGREE reaches for an entire solution.
PRECISION_BITS = 500_000  # Room for DIGITS, and for what DEGREE and stability lose.
PIECES = 200_000  # More reach further. Time, memory and the file grow in proportion.
LEVEL = 20_000  # More grade for smaller orders. Each level is a piece, and a bit of its place.
MARCH_WORK = 3_000_000  # Cells times the cube of the integrals. More reach further, in more time.
MARCH_INTEGRALS = 24  # More serve larger systems. The work on a cell grows with the cube.
MARCH_LEVEL = 150  # More allow shorter cells. Each adds two moments to every integral.
DENSE_GROUPS = 512  # Cells times real integrals. More reach further, in cubic time.
MESH_BITS = 700  # More reach more digits on many pieces. Time grows with the cube.
MESH_POINTS = 400  # Room for MESH_BITS, at 1.85 bits a point.
STAGES = 100  # Of an envelope. More follow the slopes more closely, and each is an inequality.
PROOF_WORK = 1_200  # More let larger proofs finish, and let a file take that much longer.
SWEEP_POINTS = 100_000  # Each is a solve, and a result to hold.
RANGE_POINTS = 100_000  # Each is a value to compute and to print.
TABLE_ROWS = 1_000_000  # More admit longer tables, which are held whole in memory.
TABLE_BYTES = 64 * 2**20  # The same, for tables whose rows are long.
SAMPLES = 100_000  # Each is an exact number in the problem, and in its saved file.
SAMPLES_USED = 50_000  # A bend costs 2 to 4 pieces at few digits, so more would pass PIECES.
DELAY_STEPS = 10_000  # No piece is longer than the delay, so each step costs a piece or more.
JOBS = 256  # Each is a process, with its own memory.
SAVED_FILE_ENTRIES = 4_000_000  # More admit larger files. Each is an object in memory.
SAVED_FILE_BYTES = 256 * 2**20  # More admit larger files, which are read whole.
MEMORY_BYTES = 3 * 2**29  # More admit larger solves, but FLINT aborts on a small machine.

RAISE_MEMORY = "raise the limit with --memory (memory= in Python)"

# Balls in two floats: their size, and how many times less work a piece takes in them, as measured.
BYTES_PER_DOUBLED, DOUBLED_GAIN = 24, 4
_BYTES_PER_BALL = 64  # FLINT's 48 bytes, and the header of the block that holds its digits.
# Below the first a bare number means GiB. No machine has the second.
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
    if match := _SIZE.fullmatch(brief(size).strip().lower()):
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


def ball_bytes(balls: int, bits: int) -> int:
    return balls * (bits // 8 + _BYTES_PER_BALL)


def require_memory(balls: int, bits: int, purpose: str) -> None:
    """Refuse work that would hold this many balls of this precision at once."""
    if bits > PRECISION_BITS:
        raise InputError(
            f"{purpose} needs {bits:,} bits of precision, past the limit of {PRECISION_BITS:,}. "
            "Ask for fewer digits, a lower degree or a shorter interval."
        )
    require_bytes(ball_bytes(balls, bits), purpose)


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


def box_work(operations: int) -> float:
    """Estimate the work to bound a formula of this many operations on one box."""
    return 1e-5 + 1e-6 * operations


def product_work(products: int, bits: int) -> float:
    """Estimate the work on the digits of so many products. It matters from thousands of bits on."""
    return 2e-9 * products * math.pow(bits / 64, 1.5)


def piece_bytes(unknowns: int, points: int, bits: int, is_doubled: bool) -> int:
    balls = 6 * unknowns * points
    return 6_000 + (BYTES_PER_DOUBLED * balls if is_doubled else ball_bytes(balls, bits))


def most_pieces(unknowns: int, points: int, bits: int, is_doubled: bool = False) -> int:
    """Return how many pieces fit in the limits on work and on memory."""
    each = piece_bytes(unknowns, points, bits, is_doubled)
    work = max(unknowns, 1) * piece_work(points, bits) / (DOUBLED_GAIN if is_doubled else 1)
    return min(PIECES, memory_bytes() // each, int(PROOF_WORK / 2 / work))


def require_pieces(
    count: int, unknowns: int, points: int, bits: int, is_doubled: bool = False
) -> None:
    if count <= PIECES:
        each = piece_bytes(unknowns, points, bits, is_doubled)
        require_bytes(count * each, f"A mesh of {count:,} pieces")
    if count > (most := most_pieces(unknowns, points, bits, is_doubled)):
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
