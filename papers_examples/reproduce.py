"""Recompute the paper's four examples, and set the published numbers beside ours (`make paper`)."""

import argparse
import json
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import abeltau
from abeltau import report
from abeltau.atomic import write_atomically
from abeltau.balls import decimals
from abeltau.balls.precision import working_precision
from abeltau.figures import canvas, files
from abeltau.figures.studies import draw_against_degree
from abeltau.reduction.interval import exact_value
from abeltau.studies import summary

HERE = Path(__file__).resolve().parent
PUBLISHED = json.loads((HERE / "published.json").read_text(encoding="utf-8"))
QUANTITIES = {"error": "error_bound", "tau": "tau_max"}
CURVES = {
    "published": ("ks:", "published by Shahmorad et al."),
    "default": ("C0o-", "abeltau, its default trial space"),
    "as printed": ("C1x--", "abeltau, the paper's trial space"),
    "either space": ("C0o-", "abeltau, in either trial space"),
}
MATCH = 0.05
POINT_BITS = 512


def example(name: str) -> abeltau.Problem:
    return abeltau.Problem.from_file(HERE / f"{name}.toml")


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def example1() -> Iterator[str]:
    quoted = PUBLISHED["example1"]
    yield "## Example 1"
    yield f"The paper quotes the errors of {quoted['method']}. Ours bound both unknowns."
    for alpha, name in (("1/4", "example1"), ("2/3", "example1_two_thirds")):
        solution = abeltau.solve(example(name), degree=6)
        bound = decimals.upper(max(solution[unknown].error_bound for unknown in solution))
        rows = [[f"quoted, m = {m}", error] for m, error in quoted[alpha].items()]
        yield table([f"α = {alpha}", "error"], [*rows, ["ours, N = 6", f"at most {bound}"]])


def example2() -> Iterator[str]:
    quoted, solution = PUBLISHED["example2"], abeltau.solve(example("example2"), degree=14)
    yield "## Example 2"
    yield f"The paper quotes the errors of {quoted['method']}."
    yield "Ours, at N = 14, are upper bounds that include the rounding of the evaluation."
    header, columns = ["t"], [quoted["t"]]
    for name in solution:
        header += [*(f"{name}, n = {n}" for n in quoted[name]), f"{name}, ours"]
        columns += [*quoted[name].values(), [error_at(solution, name, t) for t in quoted["t"]]]
    yield table(header, list(zip(*columns, strict=True)))


def error_at(solution: abeltau.Solution, name: str, t: str) -> str:
    exact = exact_value(solution.problem, name, t, POINT_BITS)
    with working_precision(POINT_BITS):
        return decimals.upper(abs(solution[name].approximation(t) - exact))


def tabulated(number: int, folder: Path) -> Iterator[str]:
    """Compare the table of Example 3 or 4, and draw its four figures."""
    stem = f"example{number}"
    published, problem = PUBLISHED[stem], example(stem)
    studies = {
        "default": abeltau.study(problem, published["degrees"]),
        "as printed": abeltau.study(problem, published["degrees"], as_printed=True),
    }
    rows, matches = [], 0
    for quantity, key in QUANTITIES.items():
        for name, theirs in published[quantity].items():
            ours = {
                label: [summary.cell(row["unknowns"][name], key) for row in study.rows]
                for label, study in studies.items()
            }
            if ours["default"] == ours["as printed"]:
                ours = {"either space": ours["default"]}
            agree = [
                any(abs(float(cell) / float(own) - 1) <= MATCH for own in owns)
                for cell, *owns in zip(theirs, *ours.values(), strict=True)
            ]
            matches += sum(agree)
            marked = [f"**{c}**" if bold else c for c, bold in zip(theirs, agree, strict=True)]
            rows.append([f"{quantity} of {name}, published", *marked])
            rows += [[f"abeltau, {label}", *cells] for label, cells in ours.items()]
            figure = comparison(
                problem.name,
                f"{'sup error' if quantity == 'error' else 'max |τ|'} of {name}",
                published["degrees"],
                {"published": theirs, **ours},
            )
            files.save(figure, folder / f"{stem}-{quantity}-{name}.png")
    for label, study in studies.items():
        path = folder / f"{stem}-{label.replace(' ', '-')}"
        write_atomically(path.with_suffix(".csv"), report.to_csv(study))
        write_atomically(path.with_suffix(".tex"), report.to_latex(study))
    yield f"## Example {number}"
    yield table(["N", *published["degrees"]], rows)
    cells = 2 * len(QUANTITIES) * len(published["degrees"])
    yield f"{matches} of {cells} published cells, in bold, are within {MATCH:.0%} of one of ours."
    yield from summary.findings(studies["default"].to_json())


def comparison(title: str, label: str, degrees: list[int], columns: dict[str, list[str]]):
    figure = canvas.new_figure(5.2, 3.6, title)
    axes = figure.add_subplot()
    for name, cells in columns.items():
        style, legend = CURVES[name]
        logarithms = [math.log10(float(cell)) for cell in cells]
        axes.plot(degrees, logarithms, style, markerfacecolor="none", label=legend)
    canvas.show_decades(axes)
    canvas.show_degrees(axes)
    canvas.finish(axes, "degree N", label)
    return figure


def draw_readme_figure(path: Path) -> None:
    figure = canvas.new_figure(7.2, 2.7)
    cases = (("example4", "10:100:10"), ("example3", "20:340:20"))
    for axes, (name, degrees) in zip(figure.subplots(1, 2), cases, strict=True):
        study = abeltau.study(example(name), degrees)
        draw_against_degree(axes, study.figure_data(), ["y1"], "convergence")
        verdict = study.remark["verdict"]
        axes.set_title(f"{study.problem.name}: the Remark {verdict}", fontsize="medium")
    files.save(figure, path)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=HERE.parent / "build" / "paper", help="the folder to write to"
    )
    parser.add_argument(
        "--readme-figure", action="store_true", help="also redraw docs/images/error-and-tau.png"
    )
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    sections = [
        "# The paper's examples",
        f"Published values are from {PUBLISHED['source']}.",
        *example1(),
        *example2(),
        *tabulated(3, options.out),
        *tabulated(4, options.out),
    ]
    text = "\n\n".join(sections) + "\n"
    write_atomically(options.out / "results.md", text)
    if options.readme_figure:
        draw_readme_figure(HERE.parent / "docs" / "images" / "error-and-tau.png")
    print(f"{text}\nThe tables and the eight figures are in {options.out}.")


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")
    try:
        main()
    except (abeltau.AbelTauError, OSError) as error:
        sys.exit(f"Error: {error}")
