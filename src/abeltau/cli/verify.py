"""`abeltau verify`. Nothing here imports the solver."""

from abeltau.cli.options import MemoryOption, SavedArgument
from abeltau.cli.progress import progress_bar
from abeltau.cli.summary import constant_lines, error_line, problem_lines
from abeltau.cli.terminal import show
from abeltau.solution import verify


def command(file: SavedArgument, memory: MemoryOption = None) -> None:
    """Prove the bounds of a saved solution again, from the file alone.

    Example: abeltau verify solution.json
    """

    with progress_bar("Proving the bounds again"):
        solution = verify(file, memory=memory)
    # The degree, the method and tau are left out: the file states them, but no proof covers them.
    show("\n".join(problem_lines(solution.problem)))
    result = solution.to_json()
    for name, unknown in result["unknowns"].items():
        show(error_line(solution.problem, name, unknown))
    for line in constant_lines(result):
        show(line)
    show("Verified.")
