"""Where the rows are computed changes nothing, and a worker's death costs one row."""

import multiprocessing
import socket
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from cli_runner import run
from studies.fixtures import EXAMPLES, square_or_die, untimed

import abeltau
from abeltau import report
from abeltau.cli import batch
from abeltau.studies.processes import LocalProcesses
from abeltau.studies.runner import Runner

COMMANDS = [
    ("study", EXAMPLES / "example3.toml", "--degrees", "4:24:4", "--json"),
    ("study", "D^0.5 y = 1 - y^2; y(0) = 0", "--degrees", "4:16:4", "--json"),
    ("sweep", "D[a](y) = -y; y(0) = 1", "--vary", "a=1/3,1/2,3/4", "--at", "1", "--json"),
]


def results(*where):
    outcomes = [run(*command, *where) for command in COMMANDS]
    assert [(outcome.code, outcome.err) for outcome in outcomes] == [(0, "")] * len(COMMANDS)
    return [untimed(outcome.json) for outcome in outcomes]


def test_serial_process_and_dask_runs_give_identical_numbers():
    from distributed import LocalCluster

    serial = results()
    assert results("--jobs", 2) == serial
    with LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=2, dashboard_address=None
    ) as cluster:
        assert results("--scheduler", cluster.scheduler_address) == serial


def test_threads_share_one_solver_safely():
    arguments = "y = 1 - int(y(s)/sqrt(t-s))", "2:30:2"
    with ThreadPoolExecutor(4) as threads:
        threaded = abeltau.study(*arguments, executor=threads)
    assert untimed(threaded.to_json()) == untimed(abeltau.study(*arguments).to_json())


@pytest.mark.parametrize(
    "make",
    [
        lambda: LocalProcesses(1),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ],
    ids=["own", "standard"],
)
def test_a_killed_worker_costs_only_its_own_task(make):
    with make() as executor:
        outcomes = Runner(executor, None, False, None).run(
            square_or_die, {"fatal": 2}, {str(k): k for k in range(5)}
        )
    assert "worker was lost" in outcomes.pop("2").reason
    assert {key: o.row["square"] for key, o in outcomes.items()} == {
        "0": 0,
        "1": 1,
        "3": 9,
        "4": 16,
    }


def test_a_study_survives_the_loss_of_its_reference_task():
    class LosesTheReference(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            if arguments[-1] is not None:
                return super().submit(function, *arguments)
            lost = Future()
            lost.cancel()
            return lost

    with LosesTheReference(1) as executor:
        study = abeltau.study("y = 1 + int(y(s))", "4:12:4", executor=executor)
    assert not study.certified and study.remark["verdict"] == "holds"
    assert "worker was lost" in report.to_html(study)


def test_an_unreachable_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(batch, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        outcome = run(*COMMANDS[2], "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert outcome.code == 2 and "cannot reach" in outcome.err


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = run(*COMMANDS[2], "--scheduler", "")
    assert outcome.code == 2 and "abeltau[dask]" in outcome.err
