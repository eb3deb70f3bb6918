"""The `abeltau` command. Each module named in `app.COMMANDS` holds one subcommand."""

import sys
from typing import NoReturn

from abeltau.cli.exits import exit_code
from abeltau.cli.terminal import prepare_streams


def main() -> NoReturn:
    prepare_streams()
    sys.exit(exit_code(_run))


def _run() -> int:
    # Imported here, so that Ctrl-C during the import is handled like any other.
    from abeltau.cli.app import run

    return run(sys.argv[1:])
