"""Runs the checks on one case."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

from qcompile.search.questions.crosscheck import CONFIRMED
from scripts.campaign.cases import Case
from scripts.campaign.checks import ENCODINGS, OMISSIONS, VARIANTS, run_check
from scripts.campaign.shrinker import shrink
from scripts.campaign.subject import Fault, Session, Subject


@dataclass(frozen=True, slots=True)
class Record:
    """One line of the journal."""

    seed: int
    family: str
    finite: bool
    status: str
    simulated: bool  # Whether the first answer was compared with the simulator
    reason: str | None
    counts: dict[str, int]
    faults: list[str]
    seconds: dict[str, float]


def rotation(case: Case) -> list[str]:
    """The bound, a claim, and a share of the other checks."""
    random = Random(f"{case.seed} rotation")
    if case.family == "tuning":
        return ["bound", "tuning"]
    costly = {
        f"emit {random.choice(ENCODINGS)}": 2,
        f"solve by {random.choice(('forall', 'exists'))}": 1,
        "solvers": 1,
        "distribution": 2,
        "profile": 2 * (case.language == "qw"),
        "invariant": case.language == "qw",
        "termination": 6 if case.family in ("walks", "angles") else 1,
        "one input": 1,
        "tuning": 4 * (case.family == "parameters"),
    }
    return [
        "bound",
        "simulator",
        "sampler",
        *["one input"] * (case.family in ("parameters", "stim")),
        "claim",
        "later strategies",
        *random.sample(list(VARIANTS), 1),
        random.choice(("second opinion", f"without {random.choice(list(OMISSIONS))}")),
        *random.choices(list(costly), list(costly.values())),
    ]


def run_case(case: Case, limits: Session, checks: Sequence[str] = (), shrinking: float = 0) -> Record:
    """With no `checks` named, they rotate. The first fault ends them, and is shrunk for some seconds."""
    seed, session, simulated = case.seed, replace(limits, counts=Counter()), False
    status, reason, faults, seconds, name = "fault", None, [], {}, "bound"
    try:
        subject = Subject(case, session)
        for name in checks or dict.fromkeys(rotation(case)):
            start = time.monotonic()
            run_check(name, subject)
            seconds[name] = round(time.monotonic() - start, 3)
        status, reason = subject.answer.status.value, subject.answer.reason
        simulated = CONFIRMED in subject.answer.checked
    except Fault as fault:
        faults.append(
            f"seed {seed} of {case.family}, {name}: {_shrunk(fault, name, case, limits, shrinking)}"
        )
    return Record(
        seed, case.family, case.finite, status, simulated, reason, dict(session.counts), faults, seconds
    )


def _shrunk(fault: Fault, name: str, case: Case, limits: Session, seconds: float) -> Fault:
    found = [fault]

    def fails(smaller: Case) -> bool:
        try:
            run_check(name, Subject(smaller, replace(limits, counts=Counter())))
        except Fault as again:
            if again.kind == fault.kind:
                found.append(again)
                return True
        return False

    shrink(case, fails, seconds)
    return found[-1]
