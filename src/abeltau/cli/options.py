"""The arguments and options that several commands share."""

from typing import Annotated, Literal

from typer import Argument, Option

ProblemArgument = Annotated[
    str,
    Argument(metavar="PROBLEM", help="A problem file, - for standard input, or the equations."),
]
SavedArgument = Annotated[str, Argument(metavar="FILE", help="A file saved by solve --out.")]
IntervalOption = Annotated[
    tuple[str, str] | None,
    Option("--interval", metavar="A B", help="Solve on this interval instead of the problem's."),
]
VariableOption = Annotated[
    str | None,
    Option("--variable", metavar="NAME", help="The variable's name, if it is not t."),
]
SetOption = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Give a parameter a value. May be repeated."),
]
DataOption = Annotated[
    list[str] | None,
    Option("--data", metavar="NAME=FILE", help="Read a known function's samples. May be repeated."),
]
AtOption = Annotated[
    list[str] | None,
    Option(
        "--at",
        metavar="T",
        help="A point, or a range as in 0:1:0.1. May be repeated; the right end by default.",
    ),
]
JsonOption = Annotated[bool, Option("--json", help="Print the result as JSON.")]
DigitsOption = Annotated[
    int | None,
    Option("--digits", metavar="D", help="Digits to prove on the whole interval (30 by default)."),
]
PrecisionOption = Annotated[
    int | None,
    Option("--precision", metavar="BITS", help="Fix the working precision instead of choosing it."),
]
MemoryOption = Annotated[
    str | None,
    Option(
        "--memory", metavar="SIZE", help="Memory for one process, as in 8GiB (1.5GiB by default)."
    ),
]
BasisOption = Annotated[
    Literal["auto", "legendre", "chebyshev"],
    Option("--basis", help="The Muntz basis of the perturbation."),
]
MethodOption = Annotated[
    Literal["auto", "canonical", "series", "dense"],
    Option("--method", help="The route to the Tau solution."),
]
PiecesOption = Annotated[
    Literal["auto", "one", "many"],
    Option("--pieces", help="One polynomial on the whole interval, or an adaptive mesh of them."),
]
AsPrintedOption = Annotated[
    bool, Option("--as-printed", help="Use the paper's trial space, without its repair.")
]
CsvOption = Annotated[str | None, Option("--csv", metavar="FILE", help="Write the rows as CSV.")]
ValuesCsvOption = Annotated[
    str | None,
    Option("--csv", metavar="FILE", help="Write the values at --at, or at 101 points, as CSV."),
]
PlotOption = Annotated[
    str | None, Option("--plot", metavar="FILE", help="Draw the result as PNG, SVG or PDF.")
]
PhaseOption = Annotated[
    str | None,
    Option("--phase", metavar="X,Y", help="Plot two or three unknowns against each other."),
]
JobsOption = Annotated[
    int | None, Option("--jobs", metavar="N", help="Work in this many local processes.")
]
SchedulerOption = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address."),
]
JournalOption = Annotated[
    str | None,
    Option("--journal", metavar="FILE", help="Keep finished rows here, also after the run."),
]
ResumeOption = Annotated[
    bool, Option("--resume", help="Skip the rows that a stopped run of this command finished.")
]
