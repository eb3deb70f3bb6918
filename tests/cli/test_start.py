"""The command starts quickly, because a plain solve loads only what it uses."""

import subprocess
import sys

from cli_runner import ROOT

PACKAGES = ["numpy", "mpmath", "sympy", "matplotlib", "rich", "concurrent", "html"]
OWN = ["report", "studies.runner"]
SCRIPT = """
import sys
from abeltau.cli.app import run
assert run(sys.argv[1:]) == 0
print(*sys.modules, file=sys.stderr)
"""


def test_a_plain_solve_loads_no_other_feature():
    example = ROOT / "papers_examples" / "example4.toml"
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, "solve", example], capture_output=True, text=True, check=True
    )
    loaded = set(done.stderr.split())
    assert "certified error" in done.stdout and "abeltau.search.one_piece.engine" in loaded
    assert loaded & {*PACKAGES, *(f"abeltau.{name}" for name in OWN)} == set()
