import pickle
from fractions import Fraction

import numpy as np
import pytest
from cli_runner import run

from abeltau import InputError, Problem, limits
from abeltau.reduction.second_kind import normal_form

DRIVEN = "y' = u(t) - y; y(0) = 0"
EXPECTED = Problem(DRIVEN, data={"u": ([0, "1/2", 1], [1, Fraction(-5, 4), "0.1"])})


@pytest.mark.parametrize(
    "content",
    [
        b"0,1\n0.5,-1.25\n1,0.1\n",
        b"Run 7\r\n\r\ntime (s),note,u (V)\r\n0,a,1\r\n\r\n0.5,b,-1.25\r\n1,c,0.1\r\n,,\r\n",
        "\ufeffZeit;Größe\n0;1\n0,5;-1,25\n1;0,1\n".encode(),
        "u\tt\n1\t0\n-1.25\t5e-1\n.1\t1.0\n".encode("utf-16"),
    ],
)
def test_a_file_is_found_beside_its_problem_and_read_as_it_was_saved(content, tmp_path):
    (tmp_path / "input.csv").write_bytes(content)
    (tmp_path / "p.toml").write_text(f'equations = "{DRIVEN}"\n[data]\nu = "input.csv"\n')
    assert Problem.from_file(tmp_path / "p.toml") == EXPECTED


def test_a_problem_holds_its_samples(tmp_path):
    (path := tmp_path / "input.csv").write_text("0,1\n0.5,-1.25\n1,0.1\n")
    problem = Problem(DRIVEN, data={"u": path})
    path.unlink()
    assert pickle.loads(pickle.dumps(problem)) == Problem.from_dict(problem.to_dict()) == EXPECTED
    assert Problem(DRIVEN, data={"u": np.array([[0, 0.5, 1], [1, -1.25, 0.1]])}) == EXPECTED
    assert Problem(DRIVEN, data={"u": ([0, 0.5, 1], [1, -1.25, 0.2])}) != EXPECTED


def test_a_saved_problem_cannot_name_a_file(tmp_path):
    (path := tmp_path / "input.csv").write_text("0,1\n1,2\n")
    with pytest.raises(InputError, match="samples themselves belong here"):
        Problem.from_dict({"equations": DRIVEN, "data": {"u": str(path)}})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1\n0.6,2\n0.5,3\n1,4", "row 4: the time 0.5 follows 0.6"),
        ("0,1\n0.5,2\n\n0.5,3\n1,4", "row 5: the time 0.5 is repeated"),
        ("0,1\n0.5,\n0.7,1\n1,4", "row 3: column 2 .* is empty"),
        ("0,1\n0.5,NaN\n1,4", "row 3, column 2"),
        ("0.1,1\n1,4", "row 2: the samples of u start at 0.1, but it is needed at 0"),
        ("0,1\n0.9,4", "row 3: the samples of u end at 0.9, but it is needed at 1"),
        ("0,1", "at least two samples"),
    ],
)
def test_a_faulty_file_is_refused_with_its_row(rows, message, tmp_path):
    (path := tmp_path / "input.csv").write_text(f"t,u\n{rows}\n")
    with pytest.raises(InputError, match=message):
        normal_form(Problem(DRIVEN, data={"u": path}))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"u": ([0, 1], [1])}, "2 times and 1 values"),
        ({"u": ([0, 1], [1, float("nan")])}, "sample 2: infinity and NaN"),
        ({"u": ([0, 1], [1, 2j])}, "sample 2: .* not a real number"),
        ({"u": ([0, 1], [1, "1e999999999"])}, "sample 2: .* not a real number"),
        ({"u": [0, 1, 2]}, "a pair of the times and the values"),
        ({"u": (range(limits.SAMPLES + 1),) * 2}, "more samples than the limit"),
        ({"u": ([0, 1], [1, 2]), "v": ([0, 1], [1, 2])}, "do not use 'v'"),
        ({"t": ([0, 1], [1, 2])}, "also the variable"),
        ([0, 1], "expected names"),
    ],
)
def test_faulty_arrays_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        Problem(DRIVEN, data=data)


def test_only_the_bends_in_the_interval_count_toward_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES_USED", 1_200)
    times = range(2 * limits.SAMPLES_USED)
    zigzag, straight = {"u": (times, [k % 2 for k in times])}, {"u": (times, times)}
    with pytest.raises(InputError, match="past the limit of 1,200"):
        normal_form(Problem(DRIVEN, (0, times[-1]), data=zigzag))
    for end, data in ((10, zigzag), (times[-1], straight)):
        assert normal_form(Problem(DRIVEN, (0, end), data=data)).size == 1


def test_no_output_replaces_the_samples(tmp_path):
    (path := tmp_path / "input.csv").write_text("0,1\n1,2\n")
    outcome = run("solve", DRIVEN, "--data", f"u={path}", "--csv", path)
    assert outcome.code == 2 and "holds the samples of u" in outcome.err
    assert path.read_text() == "0,1\n1,2\n"
