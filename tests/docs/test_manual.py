"""Every example in the README and the manual runs, and prints what the page says."""

import doctest
import itertools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_session(text, folder):
    """Run each `$ command`; it must succeed, unless `$ echo $?` follows and shows its code."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "COLUMNS": "100", "NO_COLOR": "1", "PYTHONUTF8": "1"}
    steps = [step.split("\n", 1) for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
    for (command, expected), following in zip(steps, [*steps[1:], ["", ""]], strict=True):
        if command == "echo $?":
            continue
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=folder,
            env=environment,
            encoding="utf-8",
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        assert done.returncode == (int(following[1]) if following[0] == "echo $?" else 0), (
            done.stdout
        )
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), (
            f"{command}\n{done.stdout}"
        )


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.stem == "gallery")) for p in PAGES],
)
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "papers_examples", tmp_path / "papers_examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert kind in ("toml", "console", "pycon", "sh", "text"), f"{kind} blocks are not run"
        if kind == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            (tmp_path / name[1]).write_text(text, encoding="utf-8")
        elif kind == "console":
            run_session(text, tmp_path)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
        elif kind == "sh":
            targets = re.findall(r"^make (\w+)", text, re.MULTILINE)
            assert all(f"\n{target}:" in (ROOT / "Makefile").read_text() for target in targets)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """GitHub's rule: lower case, no punctuation, hyphens for spaces, and a count for repeats."""
    found = set()
    for heading in re.findall(r"^#{1,6} +(.*\S)", prose(page), re.MULTILINE):
        slug = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        names = itertools.chain([slug], (f"{slug}-{n}" for n in itertools.count(1)))
        found.add(next(name for name in names if name not in found))
    return found


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page(page):
    text = re.sub(r"`[^`\n]*`|^    .*$", "", prose(page), flags=re.MULTILINE)
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", text)
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_links_to_missing_headings_are_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# Bratu's `τ`, N-fold\n## A\n## A\n```toml\n# b\n```\n", encoding="utf-8")
    assert anchors(page) == {"bratus-τ-n-fold", "a", "a-1"}
    assert all(leads_somewhere(page, link) for link in ("#a", "page.md", "page.md#a-1"))
    assert not any(leads_somewhere(page, link) for link in ("#b", "page.md#A", "other.md#a"))
