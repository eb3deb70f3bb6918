"""The command as a process: help, terminals, signals, pipes and full disks."""

import os
import pty
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cli_runner import COMMAND, run, spawn

import abeltau
from abeltau.cli.app import COMMANDS
from abeltau.cli.progress import Progress
from abeltau.cli.terminal import console

RELAXATION = "y = 1 - I^0.5 y"


def test_version():
    assert run("--version").out == f"abeltau {abeltau.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    outcome = run(command, "--help")
    assert outcome.code == 0
    assert re.search(rf"Example:\s+abeltau {command} ", outcome.out)
    assert command in run("--help").out


@pytest.mark.parametrize(
    ("line", "completion"),
    [("so", "solve"), ("solve y.toml --dig", "--digits"), ("examples bas", "basset")],
)
def test_shell_completion(monkeypatch, line, completion):
    monkeypatch.setenv("_ABELTAU_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"abeltau {line}")
    monkeypatch.setenv("COMP_CWORD", str(len(line.split())))
    assert spawn().out.split() == [completion]


def test_text_cannot_drive_the_terminal():
    name = r"[bold]A[/bold] \u001b[2J\u009b\u202e\ny: certified"
    Path("p.toml").write_text(f'name = "{name}"\nequations = "y = 1"')
    outcomes = [
        run("solve", "p.toml", "--out", "y.json"),
        run("verify", "y.json"),
        run("solve", "y = \x1b[2J"),
        run("solve", "y = 1", "--\x1b[2J"),
        run("verify", "\x1b[2J\udcff"),
    ]
    for outcome in outcomes:
        assert (outcome.out + outcome.err).replace("\n", "").isprintable()
    assert re.match(r"\[bold\]A\[/bold\] .*y: certified on \[0, 1\]", outcomes[0].out)


def test_the_progress_bar_reads_no_markup():
    screen, bar = console(), Progress("[/red] :smile:")
    bar.total = 3
    with screen.capture() as captured:
        screen.print(bar)
    assert "0/3" in captured.get() and "[/red] :smile:" in captured.get()


def test_an_ascii_terminal_shows_any_name():
    outcome = spawn("solve", "θ = 1 - I^0.5 θ", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert outcome.code == 0
    assert r"\u03b8: certified" in outcome.out


def test_long_work_shows_progress_and_ctrl_c_keeps_the_old_file():
    Path("y.json").write_text("old")
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "solve", RELAXATION, "--digits", "12000", "--out", "y.json"],
        stderr=terminal,
        env={**os.environ, "NO_COLOR": "1", "TERM": "xterm-256color"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"0:00:\d\d \w", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown and not re.search(rb"\x1b\[[\d;]*m", shown)
    assert b"\x1b[?25h" in shown  # The cursor is visible again.
    assert os.listdir() == ["y.json"] and Path("y.json").read_text() == "old"


def test_a_closed_pipe_is_silent_and_the_file_is_still_saved():
    reader, writer = os.pipe()
    os.close(reader)
    outcome = spawn("solve", RELAXATION, "--out", "y.json", stdout=writer)
    os.close(writer)
    assert (outcome.code, outcome.err) == (141, "")
    assert abeltau.verify("y.json").certified


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_reported_and_the_result_is_still_shown():
    with open("/dev/full", "w") as full:
        outcome = spawn("solve", RELAXATION, stdout=full)
    assert outcome.code == 2
    assert "No space left" in outcome.err and outcome.err.count("\n") == 1
    outcome = run("solve", RELAXATION, "--out", "/dev/full")
    assert outcome.code == 2
    assert "No space left" in outcome.err and "certified error" in outcome.out


def test_a_write_that_fails_half_way_keeps_the_old_file():
    Path("y.json").write_text("old")
    outcome = spawn(
        *("solve", RELAXATION, "--out", "y.json"),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert outcome.code == 2 and "Cannot write y.json" in outcome.err
    assert os.listdir() == ["y.json"] and Path("y.json").read_text() == "old"


def test_the_painter_of_the_bar_has_nothing_to_import():
    # Each import would wait for the interpreter many times, while FLINT holds it.
    script = """if True:
        import sys
        from abeltau.cli.progress import progress_bar
        with progress_bar("Working"):
            before = set(sys.modules)
            input()
        print(sorted(name for name in set(sys.modules) - before if name.startswith("rich")))
    """
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm-256color"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Working" not in shown:
            shown += os.read(screen, 4096)
        assert process.communicate(b"\n")[0].strip() == b"[]"
    os.close(screen)


def test_a_file_that_receives_standard_output_is_not_replaced():
    Path("log").write_text("earlier")
    with open("log", "a") as log:
        outcome = spawn("solve", RELAXATION, "--out", "/dev/stdout", stdout=log)
    assert outcome.code == 2 and "standard output goes there too" in outcome.err
    assert Path("log").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["papers_examples/example4.toml"], "`abeltau examples example4`"),
        (['{"format": 1, "problem": {}}'], "`abeltau eval`"),
        (["y = a + b", "--set", "a=1,b=2"], "Repeat --set"),
        ([RELAXATION, "--at", "0.25", "0.5"], "repeat an option"),
        ([RELAXATION, "--at", "0.25,0.5"], "one value at a time"),
        ([RELAXATION, "--basis", "x"], "'--basis': 'x' is not one of"),
    ],
)
def test_a_beginners_mistake_gets_its_cure(arguments, cure):
    outcome = run("solve", *arguments)
    assert outcome.code == 2 and cure in outcome.err
