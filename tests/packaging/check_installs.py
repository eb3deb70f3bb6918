"""Install abeltau outside the checkout, from a wheel and from a git URL, and run the main job.

It fetches the dependencies, so .ci/run calls it and pytest does not.
"""

import json
import subprocess
import sys
import tempfile
import venv
from fractions import Fraction
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def output(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def require(holds, claim):
    if not holds:
        sys.exit(f"It is not true that {claim}.")


def check_main_job(environment, folder):
    folder.mkdir()

    def abeltau(line):
        return output(environment / "bin" / "abeltau", *line.split(), cwd=folder)

    [package] = environment.glob("lib/*/site-packages/abeltau")
    require((package / "py.typed").exists(), "py.typed is installed")
    sources = [*ROOT.glob("papers_examples/example*.toml"), *ROOT.glob("src/*/examples/*.toml")]
    listed = {line.split()[0] for line in abeltau("examples").splitlines()}
    require(listed == {path.stem for path in sources}, "every example is shipped")

    abeltau("examples example4")
    job = "solve example4.toml --digits 100 --at 1/2 --json --out y.json --plot y.png"
    result = json.loads(abeltau(job))
    [value] = result["unknowns"]["y2"]["values"]
    mid, rad = Fraction(value["mid"]), Fraction(value["rad"])
    require(result["certified"] and rad < Fraction(1, 10**100), "100 digits are certified")
    require((mid - rad) ** 2 <= Fraction(1, 2) <= (mid + rad) ** 2, "y2(1/2) holds sqrt(1/2)")
    require("Verified" in abeltau("verify y.json"), "the saved solution is verified")
    require((folder / "y.png").read_bytes().startswith(b"\x89PNG"), "the plot is written")
    abeltau("study example4.toml --degrees 4:12:4 --report study.html")
    require("<html" in (folder / "study.html").read_text("utf-8"), "the report is written")


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        environment, tools = scratch / "environment", scratch / "tools"
        venv.create(environment, with_pip=True, symlinks=True)
        python = environment / "bin" / "python"
        pip = [python, "-m", "pip", "--disable-pip-version-check"]
        output(*pip, "install", "--quiet", "--target", tools, "build>=1.2", cwd=scratch)
        # By default `build` makes the wheel from the source archive, and so checks both.
        output(python, "-m", "build", "--outdir", scratch / "dist", ROOT, cwd=tools)
        [wheel] = scratch.glob("dist/*.whl")
        for kind, source in (("wheel", wheel), ("git", f"git+{ROOT.as_uri()}")):
            output(*pip, "install", "--quiet", "--no-compile", source, cwd=scratch)
            check_main_job(environment, scratch / kind)
            output(*pip, "uninstall", "--yes", "abeltau", cwd=scratch)
            print(f"Installed from {kind}: the main job runs.")


if __name__ == "__main__":
    main()
