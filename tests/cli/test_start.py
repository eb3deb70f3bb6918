"""A plain solve does not wait for the large libraries that other features need."""

import subprocess
import sys

from cli_runner import ROOT

SLOW = {"numpy", "scipy", "mpmath", "gmpy2", "sympy", "matplotlib", "rich", "distributed"}
SCRIPT = """
import sys
from abeltau.cli.app import run
assert run(sys.argv[1:]) == 0
print(*sys.modules, file=sys.stderr)
"""


def test_a_plain_solve_loads_no_slow_library():
    example = ROOT / "papers_examples" / "example4.toml"
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, "solve", example], capture_output=True, text=True, check=True
    )
    loaded = set(done.stderr.split())
    assert "certified error" in done.stdout and "flint" in loaded
    assert loaded & SLOW == set()
