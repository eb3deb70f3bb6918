"""Solve random problems, and check every certified claim against an independent mpmath oracle."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial

from tests.soundness.campaign import (
    FAILURES,
    PASSES,
    PATIENCE_SECONDS,
    Outcome,
    run_numbered,
    schedule,
)
from tests.soundness.families.catalogue import FAMILIES, draw_case

_SLOWER_ON_MANY = 30  # Hundreds of digits, or small orders, take minutes on a mesh.


def main(arguments: list[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    families = options.family or list(FAMILIES)
    labels = schedule(options.count, families)
    if options.case is not None:
        labels = [(family, options.case) for family in families]
    usual = PATIENCE_SECONDS * (_SLOWER_ON_MANY if options.many else 1)
    patience = usual if options.patience is None else options.patience
    began, results = time.perf_counter(), {family: [] for family in families}
    job = partial(run_numbered, options.seed, patience, options.many)
    with ProcessPoolExecutor(options.jobs) if options.jobs > 1 else nullcontext() as pool:
        outcomes = (pool.map if pool else map)(job, labels)
        for (family, number), outcome in zip(labels, outcomes, strict=True):
            results[family].append(outcome)
            if options.verbose or outcome.verdict in FAILURES:
                _report(options.seed, options.many, family, number, outcome)
    everything = [outcome for outcomes in results.values() for outcome in outcomes]
    headings = ("cases", *PASSES, *FAILURES, "verified", "compared", "tightest", "seconds")
    print(f"{'family':<22}" + "".join(f"{heading:>10}" for heading in headings))
    for family, outcomes in (results | {"all": everything}).items():
        print(f"{family:<22}" + "".join(f"{cell:>10}" for cell in _row(outcomes)))
    print("tightest: the largest ratio of a true error to its bound")
    print(f"seed {options.seed}, {time.perf_counter() - began:.0f} s")
    return int(any(outcome.verdict in FAILURES for outcome in everything))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tests.soundness", description=__doc__)
    add = parser.add_argument
    add("--count", type=_positive, default=2000, help="number of problems (default 2000)")
    add("--seed", type=int, default=1, help="decides every problem (default 1)")
    add("--jobs", type=_positive, default=1, help="number of processes (default 1)")
    add("--family", action="append", choices=FAMILIES, help="only this family; may be repeated")
    add("--case", type=int, help="only the case with this number in each family")
    add(
        "--patience",
        type=float,
        help="processor seconds after which a solve has hung (0 for no limit)",
    )
    add("--many", action="store_true", help="solve on many pieces, and compare with one piece")
    add("--verbose", action="store_true", help="print every case, not only those that fail")
    return parser


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give a positive whole number")
    return int(text)


def _report(seed: int, many: bool, family: str, number: int, outcome: Outcome) -> None:
    print(
        f"{outcome.verdict} ({outcome.seconds:.1f} s): {outcome.detail}\n"
        f"    python -m tests.soundness --seed {seed} --family {family} --case {number}"
        f"{' --many' * many}\n"
        f"    {draw_case(seed, family, number, many).reproduction()}",
        flush=True,
    )


def _row(outcomes: list[Outcome]) -> list[object]:
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    return [
        len(outcomes),
        *(verdicts[verdict] for verdict in PASSES + FAILURES),
        sum(outcome.verified for outcome in outcomes),
        sum(outcome.compared for outcome in outcomes),
        f"{max((outcome.tightness for outcome in outcomes), default=0):.4f}",
        f"{sum(outcome.seconds for outcome in outcomes):.1f}",
    ]


if __name__ == "__main__":
    sys.exit(main())
