"""The `abeltau` command. Each module named in `app.COMMANDS` holds one subcommand."""

import gc
import sys
from typing import NoReturn

from abeltau.cli.exits import exit_code
from abeltau.cli.terminal import prepare_streams

# More spare the collector's scans, and let more garbage in cycles pile up.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> NoReturn:
    # A short run is mostly imports, whose objects the collector would scan in vain, also at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    prepare_streams()
    code = exit_code(_run)
    gc.freeze()
    sys.exit(code)


def _run() -> int:
    # Imported here, so that Ctrl-C during the import is handled like any other.
    from abeltau.cli.app import run

    return run(sys.argv[1:])
