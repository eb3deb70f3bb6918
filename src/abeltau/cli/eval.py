"""`abeltau eval`."""

from typing import Annotated

from typer import Option

from abeltau.cli.inputs import require_points
from abeltau.cli.options import JsonOption, SavedArgument
from abeltau.cli.progress import progress_bar
from abeltau.cli.summary import value_lines
from abeltau.cli.terminal import one_line, show, show_json, tell
from abeltau.errors import CertificationError


def command(
    file: SavedArgument,
    at: Annotated[list[str], Option(metavar="T", help="A point. May be repeated.")],
    as_json: JsonOption = False,
) -> None:
    """Evaluate a saved solution, after proving its bounds again.

    Example: abeltau eval solution.json --at 1/3 --at pi/4
    """
    from abeltau.solution import Solution, file_format

    document = file_format.read_document(file)
    record = file_format.from_document(document)
    require_points(record.problem, at)
    with progress_bar("Proving the bounds again"):
        record = file_format.proved_again(record, document)
    solution = Solution(record)
    result = solution.to_json(at)
    if as_json:
        show_json(result)
    else:
        for name, unknown in result["unknowns"].items():
            show("\n".join(value_lines(name, unknown)))
    if not solution.certified:
        raise CertificationError(
            record.notice
            or f"{one_line(file)} holds no certificate. Solve it again without --no-certify."
        )
    if record.notice:
        tell(record.notice)
