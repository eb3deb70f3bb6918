"""Files as they are saved: each gives the clean file's problem, or a message with the cause."""

import pytest

from abeltau import InputError, Problem, limits
from abeltau.problem.files import problem_from_bytes, problem_from_path

CLEAN = """name = "Détente"
equations = ["D[a](y) = -lam*y'", "y(0) = 1"]
interval = [-1, 0.1]

[parameters]
a = 0.6
lam = "10"
"""
EXPECTED = Problem(
    "D[a](y) = -lam y'; y(0) = 1", (-1, "0.1"), {"a": "0.6", "lam": 10}, name="Détente"
)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "mon problème 1.toml"
    path.write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    assert Problem.from_file(path) == Problem.from_file(str(path)) == EXPECTED


@pytest.mark.parametrize(
    "changes",
    [
        {'= "': "= “", '["': "[“", ', "': ", “", '"': "”", "'": "’"},
        {'"Détente"': "„Détente“", '"10"': "‘10’"},
        {"-": "−"},
        {"-": "–", " ": "\u00a0"},
        {"name": "Name", "equations": "EQUATIONS", "[parameters]": "[Parameters]"},
        {'["D': '"D', '", "': "; ", '1"]': '1"'},
        {'["D': '"""\nD', '", "': "  # it's first\n", '1"]': '1\n"""'},
        {'["D': '"D', '", "': "\\n", '1"]': '1"'},
        {"name": "```toml\nname", '"10"': '"10"\n```'},
        {"0.6": "6_0e-2", '"10"': "+10.0"},
    ],
)
def test_other_spellings_of_the_same_file(changes):
    text = CLEAN
    for old, new in changes.items():
        text = text.replace(old, new)
    assert problem_from_bytes(text.encode()) == EXPECTED


def test_the_name_is_kept_as_it_is():
    name = "“Abel’s” – problem <b>"
    assert problem_from_bytes(f'name = "{name}"\nequations = "y = 1"').name == name
    assert problem_from_bytes('name = "A\u00a0B"\nequations = "y = 1"').name == "A B"


def test_another_code_page_is_not_guessed_but_may_fill_a_comment():
    for data in (
        CLEAN.replace("Détente", "Релаксация").encode("cp1251"),
        CLEAN.encode() + b"#\xe9",
    ):
        with pytest.raises(InputError, match="Save it as plain text in UTF-8"):
            problem_from_bytes(data)
    assert problem_from_bytes("y = 1 # Релаксация".encode("cp1251")) == Problem("y = 1")


def test_floats_are_exact_as_written():
    digits = "0.1000000000000000000000000000001"
    assert problem_from_bytes(CLEAN.replace("0.6", digits)).parameters["a"] == digits


@pytest.mark.parametrize(
    "written", [r'"y = \frac{\nu}{2}\tan(t)"', r"'y = \frac{\nu}{2}\tan(t)'", r'"y = \\nu/2 tan t"']
)
def test_latex_and_greek_keys_in_toml(written):
    problem = problem_from_bytes(f"equations = [{written}]\n[parameters]\nν = 1")
    assert problem.equations == ("y = (ν/2)*tan(t)",)


def test_a_plain_file_of_equations_and_its_overrides(tmp_path):
    path = tmp_path / "model.txt"
    path.write_text("# Relaxation\n\nD^a y = -y  # Caputo\n% start\ny(0) = 1\n")
    problem = problem_from_path(path, interval=["0", "5"], parameters={"a": "0.5"})
    assert problem == Problem("D[a](y) = -y; y(0) = 1", (0, 5), {"a": 0.5})
    with pytest.raises(InputError, match=r"model\.txt, line 3, column 3: 'a' has no value"):
        problem_from_path(path)
    with pytest.raises(InputError, match="parameter b: the problem does not use"):
        problem_from_path(path, parameters={"a": 1, "b": 2})


def test_overrides_replace_what_the_file_says():
    problem = problem_from_bytes(CLEAN, interval=(0, 3), parameters={"lam": "2a"})
    assert (problem.interval, problem.parameters) == (("0", "3"), {"a": "0.6", "lam": "2*a"})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.6", "0,6", "line 6, column 6: 0,6 looks like a decimal comma"),
        ("0.1", "0,1", "interval: .*decimal comma"),
        ('"10"', '"1,5"', "parameter lam, column 2: 1,5 looks like a decimal comma"),
        ("0.6", "3/5", "line 6.*formulas in quotes"),
        ("0.6", "nan", "parameter a.*finite"),
        ("0.6", "1e999999999", "parameter a.*limit"),
        ("0.6", "9" * 5000, "too long"),
        ("0.6", "[" * 5000, "nested too deeply"),
        ("0.6", "2020-01-01", "parameter a: expected a number"),
        ("lam =", "a =", "line 7.*given twice"),
        ("lam =", "x." * 200 + "lam =", "too many dots"),
        ("interval", "intervall", "Did you mean 'interval'"),
        ("equations", "equation", "Did you mean 'equations'"),
        ("[parameters]", "[params]", "Did you mean 'parameters'"),
        ("[parameters]", "", "'a' is not a key.*under \\[parameters\\]"),
        ("interval", "digits = 5\ninterval", "--digits"),
        ("interval", "Name = 'B'\ninterval", "'name' is given twice"),
        ("a = 0.6", "a = 0.6\nmanufacture = true", "Move it above"),
        ("equations", "# equations", "'equations' is missing"),
        ("y(0) = 1", "y(0) = = 1", "equation 2, column 8"),
        ('"10"', '"10', "line 7.*not valid TOML"),
    ],
    ids=lambda value: value[:20],
)
def test_messages_name_the_file_and_the_cause(old, new, cause):
    with pytest.raises(InputError, match=f"^p.toml.*{cause}"):
        problem_from_bytes(CLEAN.replace(old, new).encode(), label="p.toml")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no equation"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"#" * (5 * limits.TEXT_CHARACTERS), "limit of"),
    ],
    ids=["empty", "binary", "huge"],
)
def test_files_that_hold_no_problem(tmp_path, content, cause):
    (tmp_path / "p.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Problem.from_file(tmp_path / "p.toml")


def test_paths_that_cannot_be_read(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="cannot read"):
            Problem.from_file(path)
