"""Each pair of features is enclosed, or refused for a reason that the manual gives."""

from dataclasses import replace
from pathlib import Path

import pytest

from tests.soundness.campaign import run
from tests.soundness.families.draw import Draw
from tests.soundness.families.pairs import FEATURES, PAIRS, with_features
from tests.soundness.families.refused_pairs import REASONS, reason_for

LIMITS = Path(__file__).parents[2] / "docs" / "limits.md"
QUICK = {
    ("convolution", "proportional-limit"),
    ("general-kernel", "right-end"),
    ("real-order", "pantograph"),
    ("first-kind", "implicit"),
    ("riemann-liouville", "caputo-fabrizio"),
    ("constraint", "pantograph"),
    ("unbounded", "fredholm"),
}


def _case(*features):
    return replace(with_features(Draw("+".join(features)), features), options={"digits": 2})


def _parameter(pair):
    is_quick = pair in QUICK or reason_for(pair)
    return pytest.param(pair, id="+".join(pair), marks=[] if is_quick else [pytest.mark.slow])


@pytest.mark.parametrize("pair", [*map(_parameter, PAIRS)])
def test_a_pair_is_enclosed_unless_it_is_listed_as_refused(pair):
    outcome = run(case := _case(*pair))
    expected = "refused" if reason_for(pair) else "enclosed"
    assert outcome.verdict == expected, f"{outcome.detail}\n{case.reproduction()}"


@pytest.mark.parametrize("reason", REASONS, ids=lambda reason: reason.row)
def test_each_reason_is_a_row_of_the_manual(reason):
    section = LIMITS.read_text("utf-8").split("## What is not supported")[1].split("\n## ")[0]
    assert section.count(f"\n| {reason.row}") == 1
    assert {*reason.first.split(), *reason.second.split()} <= FEATURES.keys()


def test_a_refusal_counts_only_for_its_own_reason_and_pair():
    refused, enclosed = _case("logarithm", "first-kind"), _case("complex", "system")
    assert run(replace(refused, refusal="")).verdict == "unsolved"
    assert run(replace(refused, refusal=_case("kink", "complex").refusal)).verdict == "unsolved"
    assert run(replace(enclosed, refusal=refused.refusal)).verdict == "miss"


def test_each_feature_changes_the_problem():
    plain = with_features(Draw(""), ()).problem()
    for feature in FEATURES:
        assert with_features(Draw(""), (feature,)).problem() != plain, feature
