"""Past each stated limit the command refuses, within 2 GiB of address space."""

import resource

import pytest
from cli_runner import ROOT, spawn

from abeltau import limits

RELAXATION = "y = 1 - I^0.5 y"
CAP = 2 * 2**30

OPTIONS = {
    "DIGITS": ["--digits", limits.DIGITS + 1],
    "DEGREE": ["--degree", limits.DEGREE + 1],
    "PRECISION_BITS": ["--precision", limits.PRECISION_BITS + 1],
}
TEXTS = {
    "TEXT_CHARACTERS": "y = 1" + " + t" * (limits.TEXT_CHARACTERS // 4),
    "NESTING": "y = " + "sin(" * 5_000 + "t" + ")" * 5_000,
    "NUMBER_DIGITS": "y = 10^10^10",
    "EXPONENT": f"y = t^{limits.EXPONENT + 1}",
    "UNKNOWNS": ";".join(f"y{k} = 1" for k in range(limits.UNKNOWNS + 1)),
    "ORDER": f"y = 1 - I[{limits.ORDER + 1}](y)",
    "GAMMA": "y = 1 - I[1/997](y) - I[1/991](y)",
}


def refusal(*arguments, **options):
    outcome = spawn(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)), **options
    )
    assert (outcome.code, outcome.out) == (2, "")
    assert len(outcome.err) < 1_000
    return outcome.err


@pytest.mark.parametrize("name", [*OPTIONS, *TEXTS])
def test_the_refusal_and_the_manual_state_the_limit(name):
    stated = f"{getattr(limits, name):,}"
    text = TEXTS.get(name, RELAXATION)
    options = ["--pieces", "one"] if name == "GAMMA" else OPTIONS.get(name, [])
    assert stated in refusal("solve", "-", *options, input=text.encode())
    assert f"| {stated} " in (ROOT / "docs" / "limits.md").read_text("utf-8")


def test_memory_is_estimated_before_it_is_taken():
    arguments = ["--degree", limits.DEGREE, "--precision", limits.PRECISION_BITS]
    assert "GiB of memory" in refusal("solve", RELAXATION, *arguments)


def test_huge_files_are_not_read():
    with open("huge.json", "wb") as file:
        file.truncate(2 * CAP)
    assert f"{limits.SAVED_FILE_BYTES // 2**20} MiB" in refusal("verify", "huge.json")
    assert f"{limits.TEXT_CHARACTERS:,} characters" in refusal("solve", "huge.json")
