"""A saved solution, in the format that suits it. Reading proves nothing."""

from types import ModuleType
from typing import Any

from abeltau.errors import InputError
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.record import Record
from abeltau.storage import conditions_format, one_piece_format
from abeltau.storage.document import DENSE_FORMAT
from abeltau.storage.encoding import Field
from abeltau.storage.saved import Saved

_NEWEST_FORMAT = 3  # A new key or witness needs a new number.


def to_document(record: Record) -> dict[str, Any]:
    approximation = record.approximation
    if approximation.constants:
        return conditions_format.write(record, to_document)
    if isinstance(approximation, Polynomials):
        return one_piece_format.write(approximation, record.certificate)
    document: dict[str, Any] = _pieces_format().write(approximation, record.certificate)
    return document


def from_document(document: Field) -> Saved:
    if (version := document["format"].integer(1, 10**6)) > _NEWEST_FORMAT:
        raise InputError(
            f"{document.path} has the newer format {version}. Upgrade abeltau to read it."
        )
    try:
        problem = Problem.from_dict(document["problem"].table())
    except InputError as error:
        raise InputError(f"{document.path}, problem: {error}") from None
    if conditions_format.KEY in document:
        return conditions_format.read(document, problem, _initial_value_problem)
    return _initial_value_problem(document, problem)


def _initial_value_problem(document: Field, problem: Problem) -> Saved:
    version = document["format"].integer(1, _NEWEST_FORMAT)
    is_one = version == one_piece_format.FORMAT or (
        version >= DENSE_FORMAT and "mesh" not in document
    )
    saved: Saved = (one_piece_format if is_one else _pieces_format()).read(document, problem)
    return saved


def _pieces_format() -> ModuleType:
    from abeltau.storage import pieces_format  # It needs NumPy, which is slow to load.

    return pieces_format
