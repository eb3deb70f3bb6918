"""`abeltau eval`."""

from abeltau import limits
from abeltau.cli import options
from abeltau.cli.inputs import require_writable
from abeltau.cli.outputs import deliver, read_points, solution_writers
from abeltau.cli.progress import progress_bar
from abeltau.cli.summary import answer_lines
from abeltau.cli.terminal import one_line, show, show_json, tell
from abeltau.errors import CertificationError
from abeltau.solution import Solution
from abeltau.solution.loading import proved_again, read_file


def command(
    file: options.SavedArgument,
    at: options.AtOption = None,
    as_json: options.JsonOption = False,
    csv: options.ValuesCsvOption = None,
    plot: options.PlotOption = None,
    phase: options.PhaseOption = None,
    memory: options.MemoryOption = None,
) -> None:
    """Evaluate a saved solution, after proving its bounds again.

    Example: abeltau eval solution.json --at 1/3 --at pi/4
    """

    require_writable({"--csv": csv, "--plot": plot}, file)
    with limits.memory_limit(memory):
        saved = read_file(file)
    points = read_points(saved.approximation.problem, at)
    writers = solution_writers(saved.approximation.problem, points, csv=csv, plot=plot, phase=phase)
    with limits.memory_limit(memory), progress_bar("Proving the bounds again"):
        record = proved_again(saved)
    solution = Solution(record)
    result = solution.to_json(points.on(solution.problem, or_right_end=True))
    text = "\n".join(answer_lines(solution.problem, result, tabular=points.tabular))
    deliver(solution, writers, lambda: show_json(result) if as_json else show(text))
    if not solution.certified:
        raise CertificationError(
            record.notice
            or f"{one_line(file)} holds no certificate. Solve it again without --no-certify."
        )
    if record.notice:
        tell(record.notice)
