"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
import graphlib
import re
from functools import cache

import pytest
from support import ROOT

SOURCE = ROOT / "src"
FILES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(SOURCE.rglob("*.py"))
}
TRUSTED = ["balls", "algebra", "language", "tables", "problem", "form", "reduction", "proof"]
TRUSTED += ["solution", "solving"]
MOST_FILES_IN_A_FOLDER = 22


@cache
def parsed(path):
    text = path.read_text(encoding="utf-8")
    return ast.parse(text), text.splitlines()


def nodes(kind):
    for module, path in FILES.items():
        tree, lines = parsed(path)
        yield from ((module, node, lines) for node in ast.walk(tree) if isinstance(node, kind))


def has_comment(node, lines):
    return any("# " in line for line in lines[node.lineno - 1 : node.end_lineno]) or _under_comment(
        node.lineno - 1, lines
    )


def _under_comment(row, lines):
    """A comment may serve the few lines that follow it without a gap."""
    block = lines[max(row - 3, 0) : row]
    while "" in block:
        block = block[block.index("") + 1 :]
    return any(line.lstrip().startswith("#") for line in block)


def test_there_is_no_ring_of_imports():
    """Imports inside functions, and those for typing alone, count too."""
    graph = {module: set() for module in FILES}
    for module, node, _ in nodes(ast.ImportFrom):
        for alias in node.names:
            whole = f"{node.module}.{alias.name}"
            graph[module] |= {whole if whole in FILES else node.module} & FILES.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_an_import_inside_a_function_is_rare_and_gives_its_reason():
    inner = {
        (module, node.lineno): has_comment(node, lines)
        for module, function, lines in nodes(ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert [place for place, explained in inner.items() if not explained] == []
    assert len(inner) < len(FILES) / 6


def is_number(node):
    match node:
        case ast.Constant(value):
            return type(value) in (int, float)
        case ast.Tuple(items) | ast.List(items):
            return any(map(is_number, items))
        case ast.BinOp(left, _, right):
            return is_number(left) and is_number(right)
        case ast.UnaryOp(_, operand):
            return is_number(operand)
        case ast.Call(ast.Name("fmpq" | "Fraction" | "power_of_two"), arguments):
            return all(map(is_number, arguments))
    return False


def test_each_numeric_constant_has_its_reason():
    """Exit codes, format numbers and a half are names, and no choices."""
    bare = [
        f"{module}: {lines[node.lineno - 1]}"
        for module, tree, lines in nodes(ast.Module)
        for node, after in zip(tree.body, [*tree.body[1:], None], strict=True)
        if isinstance(node, ast.Assign) and is_number(node.value)
        if module != "abeltau.cli.exits" and ast.unparse(node.targets[0]) not in ("_HALF", "FORMAT")
        if not has_comment(node, lines) and not isinstance(after, ast.Expr)
    ]
    assert bare == []


def test_only_the_door_makes_a_certificate():
    def users(pattern):
        return {module for module, path in FILES.items() if re.search(pattern, path.read_text())}

    assert users(r"__new__\(Certificate\)|\b_sealed\(") == {"abeltau.proof.door"}
    assert users(r"\brestored\(") == {"abeltau.proof.door", "abeltau.solution.pickling"}


def test_each_folder_is_small_enough_to_take_in():
    folders = {path.parent for path in FILES.values()}
    assert [f for f in folders if len(list(f.glob("*.py"))) > MOST_FILES_IN_A_FOLDER] == []


def test_the_tests_mirror_the_source():
    own = {"docs", "packaging", "saved", "soundness", "__pycache__"}
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/*.py")}
    strays = [
        f for f in folders if own.isdisjoint(f.parts) and not (SOURCE / "abeltau" / f).is_dir()
    ]
    assert strays == []


def test_no_test_patches_a_private_function():
    pattern = re.compile(r'(?:setattr|delattr)\(\s*(?:[\w.]+,\s*"|"[\w.]+\.)_[a-z]')
    tests = ROOT.glob("tests/**/*.py")
    assert [path.name for path in tests if pattern.search(path.read_text("utf-8"))] == []


def test_the_manual_says_how_many_lines_a_certificate_trusts():
    files = (path for name in TRUSTED for path in (SOURCE / "abeltau" / name).rglob("*.py"))
    count = sum(len(parsed(path)[1]) for path in files)
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    stated = re.search(r"trusts about ([\d,]+) lines", page)[1]
    assert int(stated.replace(",", "")) == pytest.approx(count, rel=0.05)
