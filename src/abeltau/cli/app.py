"""The Typer application. It imports only the chosen command, so `verify` never loads the solver."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from abeltau import __version__
from abeltau.cli.exits import BAD_INPUT, DONE
from abeltau.cli.terminal import one_line, show
from abeltau.errors import InputError

# Each is a module of this package with a function `command`, whose docstring is its help and
# ends with an example.
COMMANDS = (
    "solve",
    "verify",
    "eval",
    "compare",
    "canonical",
    "study",
    "sweep",
    "examples",
)


class _Command(TyperCommand):
    """Accepts equations that start with a minus, and refuses an option that would be overridden."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # Shell completion, of a line that is not finished.
            return super().parse_args(ctx, args)
        options: dict[str, Any] = {name: param for param in self.params for name in param.opts}
        kept, arguments, seen, rest = list[str](), list[str](), set[str](), list(args)
        while rest and (word := rest.pop(0)) != "--":
            name, joined, _ = word.partition("=")
            if not word.startswith("--") and (joined or not word.startswith("-") or word == "-"):
                arguments.append(word)
                continue
            kept.append(word)
            if (option := options.get(name)) is None or option.is_flag:
                continue
            if name in seen and not option.multiple:
                raise InputError(f"{name} is given twice. Give it once.")
            seen.add(name)
            count = option.nargs - len(joined)
            values, rest = rest[:count], rest[count:]
            if len(values) < count or any(value.startswith("--") for value in values):
                wanted = "a value" if option.nargs == 1 else f"{option.nargs} values"
                raise InputError(f"{name} needs {wanted}. See `{ctx.command_path} --help`.")
            kept += values
        return super().parse_args(ctx, [*kept, "--", *arguments, *rest])


def _show_version(asked: bool) -> None:
    if asked:
        show(f"abeltau {__version__}")
        raise typer.Exit


def _abeltau(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve Abel-Volterra and fractional differential equations to any number of proved digits.

    Example: abeltau solve "D^0.5 y = -y; y(0) = 1" --digits 50 --at 1
    """


def build(names: Iterable[str], *, completion: bool) -> typer.Typer:
    app = typer.Typer(
        callback=_abeltau,
        add_completion=completion,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # The help holds equations, and their brackets are not markup.
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    for name in names:
        command = import_module(f"abeltau.cli.{name}").command
        summary = (command.__doc__ or "").partition("\n\n")[0]
        app.command(name, cls=_Command, short_help=summary)(command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code. The errors of abeltau pass through."""
    chosen = [name for name in arguments[:1] if name in COMMANDS]
    app = build(chosen or COMMANDS, completion=not chosen)
    try:
        code = app(arguments or ["--help"], prog_name="abeltau", standalone_mode=False)
    except SystemExit as stop:
        # Typer ends a closed pipe with exit 1, which here would mean that a file was rejected.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        raise
    except typer.TyperException as error:
        help_line = " ".join(["abeltau", *chosen, "--help"])
        message = one_line(error.format_message()[:300]).removesuffix(".")
        message = message.replace("Value error, ", "").partition(", unable to parse")[0]
        if "extra argument" in message:
            message += (
                ". Put quotes around equations and paths that hold spaces, and repeat an option "
                "for each value"
            )
        raise InputError(
            f"{message}{'' if message.endswith('?') else '.'} See `{help_line}`."
        ) from None
    return code or (DONE if arguments else BAD_INPUT)
