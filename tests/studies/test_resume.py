"""Finished rows outlive any stop, and a journal never supplies a row of other work."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from cli_runner import COMMAND, run
from studies.fixtures import untimed

import abeltau
from abeltau.studies import measurement, parameters
from abeltau.studies.journal import Journal, holds_rows

RELAXATION = "D^0.5 y = -c y; y(0) = 1"
SAMPLES = Path(__file__).parent / "saved"


def swept(values="1,2,3", text=RELAXATION, **options):
    options = {"digits": 10, "at": [1], "journal": "rows", "resume": True, **options}
    return abeltau.sweep(text, {"c": values}, **options)


@pytest.fixture
def solved(monkeypatch):
    """The values of c that are solved from now on."""
    values, solve = [], parameters.solve

    def counting(problem, *arguments, **options):
        values.append(problem.parameters["c"])
        return solve(problem, *arguments, **options)

    monkeypatch.setattr(parameters, "solve", counting)
    return values


@pytest.mark.parametrize(
    ("stop", "code", "where"), [(signal.SIGKILL, -9, ["--jobs", "2"]), (signal.SIGINT, 130, [])]
)
def test_a_stopped_sweep_resumes_with_nothing_lost(stop, code, where, solved):
    values = [str(k) for k in range(1, 13)]
    command = ["sweep", RELAXATION, "--vary", "c=" + ",".join(values), "--at", "1", "--digits", "9"]
    os.mkfifo("unread")  # The run cannot end by itself, however late the signal comes.
    with subprocess.Popen(
        [*COMMAND, *command, *where, "--csv", "unread"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not any(p.read_bytes().count(b"\n") > 2 for p in Path().glob("*.journal")):
                assert process.poll() is None
                time.sleep(0.005)
            process.send_signal(stop)
            # Workers hold this pipe too, so it closes only when none is left behind.
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == code and "Traceback" not in errors
    assert ("--resume" in errors) == (stop == signal.SIGINT)
    [path] = Path().glob("*.journal")
    kept = {json.loads(key)["c"] for key in Journal(path, {}).rows}

    resumed = run(*command, "--json", "--resume")
    assert len(kept) >= 2 and solved == [value for value in values if value not in kept]
    assert resumed.code == 0 and not path.exists()
    assert untimed(resumed.json) == untimed(run(*command, "--json").json)


def test_an_interrupted_study_resumes_with_its_figures(monkeypatch):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    arguments = "y = 1 + int(y(s))", "4:16:4"
    whole, measured, solve = abeltau.study(*arguments), [], measurement.DegreeSolver.solve
    with pytest.raises(KeyboardInterrupt):
        abeltau.study(*arguments, journal="rows", progress=interrupt)
    monkeypatch.setattr(
        measurement.DegreeSolver, "solve", lambda s, n: measured.append(n) or solve(s, n)
    )
    resumed = abeltau.study(*arguments, journal="rows", resume=True)
    assert measured == [12, 16]
    assert untimed(resumed.to_json()) == untimed(whole.to_json())
    assert resumed._sketches == whole._sketches


def test_a_journal_cut_anywhere_keeps_its_whole_rows_and_can_grow():
    journal = Journal("rows", {})
    header = os.path.getsize("rows")
    journal.add("a", {"value": "1"})
    first = os.path.getsize("rows")
    journal.add("b", {"value": "2"})
    whole = Path("rows").read_bytes()
    for size in range(header, len(whole)):
        Path("rows").write_bytes(whole[:size])
        Journal("rows", {}).add("c", {})
        assert list(Journal("rows", {}).rows) == (["a", "c"] if size >= first else ["c"])


def test_a_damaged_row_is_computed_again(solved):
    expected = swept()
    value = expected.rows[1]["unknowns"]["y"]["values"][0]["mid"]
    Path("rows").write_text(Path("rows").read_text().replace(value, "0.5"))
    assert untimed(swept().to_json()) == untimed(expected.to_json())
    assert solved == ["1", "2", "3", "2"]


def test_a_journal_serves_a_larger_grid_but_only_on_request(solved):
    swept("1,2")
    swept("3,2,1")
    swept("1", resume=False)
    swept("2")
    assert solved == ["1", "2", "3", "1"]


@pytest.mark.parametrize(
    "change",
    [{"digits": 11}, {"at": ["1/2"]}, {"basis": "chebyshev"}, {"text": "D^0.5 y = c y; y(0) = 1"}],
)
def test_a_journal_of_other_work_is_refused_and_untouched(change):
    swept("1")
    before = Path("rows").read_bytes()
    with pytest.raises(abeltau.InputError, match="other work"):
        swept("1", **change)
    assert Path("rows").read_bytes() == before


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"my notes\nmore", "not a journal"),
        (b"\xff\x00", "not a journal"),
        (b"[1]", "not a journal"),
        (b'{"abeltau journal": 2, "work": {}}', "format is 2"),
    ],
)
def test_another_file_is_refused_and_untouched(content, words):
    Path("rows").write_bytes(content)
    outcome = run("sweep", RELAXATION, "--vary", "c=1", "--journal", "rows")
    assert outcome.code == 2 and words in outcome.err and "kept" not in outcome.err
    assert Path("rows").read_bytes() == content and not holds_rows("rows")


def test_saved_journals_of_format_1_still_resume(solved, monkeypatch):
    shutil.copy(SAMPLES / "sweep.journal", "rows")  # Its row for c = 3 is torn.
    assert swept().rows[0]["unknowns"]["y"]["values"][0]["mid"].startswith("0.427583576")
    assert solved == ["3"]

    shutil.copy(SAMPLES / "study.journal", "study")
    monkeypatch.delattr(measurement, "DegreeSolver")
    command = ["study", "y = 1 + int(y(s))", "--degrees", "2:6:2", "--journal", "study", "--resume"]
    outcome = run(*command, "--csv", "a.csv", "--latex", "a.tex", "--plot", "a.svg")
    assert outcome.code == 0 and "Remark: holds" in outcome.out and "4 of 4" in outcome.err


def test_resuming_needs_a_journal():
    with pytest.raises(abeltau.InputError, match="journal"):
        swept(journal=None)
    outcome = run("sweep", RELAXATION, "--vary", "c=1", "--resume")
    assert outcome.code == 0 and "no journal" in outcome.err


def test_the_journal_of_a_stopped_sweep_does_not_block_one_with_other_pieces(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    command = ["sweep", RELAXATION, "--vary", "c=1", "--digits", "5"]
    with monkeypatch.context() as patch:
        patch.setattr("abeltau.cli.sweep.show", interrupt)
        assert run(*command).code == 130
    assert run(*command, "--pieces", "one").code == 0
    assert "1 of 1 tasks are already finished" in run(*command, "--resume").err
