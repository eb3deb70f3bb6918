"""Draw cases from a seed, solve them, and sort the results."""

import signal
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from random import Random

import abeltau
from abeltau.balls.numbers import PrecisionLost
from abeltau.errors import Fault, ReportedFault
from abeltau.proof.approximation import Reduced
from abeltau.search.one_piece.engine import Engine
from abeltau.search.options import Options
from abeltau.solution.veto import require_agreement
from abeltau.watch import OutOfWork, within
from tests.soundness.case import Case
from tests.soundness.checks import Miss, check
from tests.soundness.families.catalogue import FAMILIES, draw_case
from tests.soundness.oracle.special import NotConverged

PATIENCE_SECONDS = 20
_QUICK_WORK, _RANDOM_POINTS = 1, 8
PASSES = ("enclosed", "refused")
FAILURES = ("miss", "unsolved", "crash", "hang", "unchecked")


@dataclass
class Outcome:
    """`refused` is a refusal that the case allows, and `unsolved` one that it does not."""

    verdict: str
    detail: str = ""
    verified: bool = False
    compared: bool = False
    tightness: float = 0.0
    seconds: float = 0.0


class _Hang(BaseException):
    """Not an Exception, so that no handler in the solver can swallow it."""


def schedule(total: int, families: list[str]) -> list[tuple[str, int]]:
    """Return (family, number) for each case. A longer campaign extends a shorter one."""
    cases = (
        (family, lap * FAMILIES[family].weight + k)
        for lap in count()
        for family in families
        for k in range(FAMILIES[family].weight)
    )
    return list(islice(cases, total))


def run_numbered(seed: int, patience: float, many: bool, label: tuple[str, int]) -> Outcome:
    return run(draw_case(seed, *label, many), patience)


def run(case: Case, patience: float = 0) -> Outcome:
    """`patience` limits the processor time of each call to abeltau; 0 sets no limit."""
    began = time.process_time()
    try:
        outcome = _judge(case, patience)
    except (Miss, Fault, ReportedFault) as miss:
        outcome = Outcome("miss", str(miss))
    except NotConverged as error:
        outcome = Outcome("unchecked", str(error))
    except _Hang:
        outcome = Outcome("hang", f"no answer after {patience:g} s")
    except Exception:
        outcome = Outcome("crash", traceback.format_exc(limit=-3))
    outcome.seconds = time.process_time() - began
    return outcome


def _judge(case: Case, patience: float) -> Outcome:
    try:
        with _at_most(patience):
            solution = abeltau.solve(abeltau.Problem(**case.problem()), **case.options)
    except ReportedFault:
        raise  # No case allows this refusal.
    except abeltau.AbelTauError as refusal:
        outcome = Outcome("refused" if _is_allowed(case, refusal) else "unsolved", str(refusal))
        attached = getattr(refusal, "solution", None)
        if attached is not None and attached.certified:
            outcome.tightness = _check_claims(case, attached, promised=False)
        if (partial := getattr(refusal, "partial", None)) is not None:
            shorter = replace(case, length=f"{partial.problem.interval[1]} - ({case.left})")
            _check_claims(shorter, partial, promised=False)
        return outcome
    if not solution.certified:
        raise Miss("a result without a certificate was returned")
    if case.refusal:
        raise Miss(f"a problem that is listed as refused was solved: {case.refusal}")
    outcome = Outcome("enclosed", tightness=_check_claims(case, solution, promised=True))
    if case.options.get("pieces") == "many":
        outcome.compared = _check_other_route(case, solution)
    if case.verify:
        with _at_most(patience):
            _check_saved(case, solution)
        outcome.verified = True
    return outcome


def _is_allowed(case: Case, refusal: abeltau.AbelTauError) -> bool:
    if case.refusal:
        return isinstance(refusal, abeltau.InputError) and case.refusal in str(refusal)
    return case.may_refuse


def _check_claims(case: Case, solution, promised: bool) -> float:
    if case.truth is None:
        raise Miss("a problem without a solution was certified")
    require_agreement(solution._record, always=True)
    return check(case, solution, promised)


def _check_other_route(case: Case, solution) -> bool:
    """One piece and many share little, so each checks the other wherever one piece is quick."""
    try:
        with within(_QUICK_WORK):
            engine = Engine(Reduced(solution.problem), Options())
            other = engine.certified(3.4 * case.options["digits"], True).record
    except (abeltau.AbelTauError, OutOfWork, PrecisionLost):
        return False
    draw, other = Random(case.reproduction()), abeltau.Solution(other)
    for _ in range(_RANDOM_POINTS):
        point = case.point(f"{draw.randint(1, 999)}/{1000 ** draw.randint(1, 3)}")
        for name in solution.unknowns:
            ours, theirs = solution[name](point), other[name](point)
            if not (ours.is_finite() and theirs.is_finite() and ours.overlaps(theirs)):
                raise Miss(f"{name}({point}) is {ours} on many pieces, but {theirs} on one")
    return True


def _check_saved(case: Case, solution) -> None:
    with tempfile.TemporaryDirectory() as folder:
        solution.save(path := Path(folder, "solution.json"))
        try:
            again = abeltau.verify(path)
        except abeltau.AbelTauError as error:
            raise Miss(f"the saved file is rejected: {error}") from None
    for name in solution.unknowns:
        before, after, point = solution[name], again[name], case.point("1/3")
        if not after.error_bound <= before.error_bound * 1.02:
            raise Miss(f"the saved bound of {name} is {after.error_bound}")
        if not after.approximation(point).overlaps(before.approximation(point)):
            raise Miss(f"the saved {name} is another function")


@contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    def interrupt(*_):
        raise _Hang

    if not seconds:
        yield
        return
    previous = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
