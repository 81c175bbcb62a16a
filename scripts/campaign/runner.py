"""Runs the checks on one case."""

from __future__ import annotations

import os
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

_MADE_FOR = {
    "qw": ("procedure", "device costs", "invariant"),
    "parameters": ("emit termination", "emit forall", "invariant", "profile"),
    "draws": ("procedure", "device costs", "distribution", "profile"),
    "noise": ("noise written out",),
    "channels": ("budget", "faults", "procedure"),
    "clifford": ("faults", "faults", "budget", "device costs"),
}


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


def processor_time(since: float = 0) -> float:
    """Of this process, and of the solvers that have ended."""
    times = os.times()
    return round(time.process_time() + times.children_user + times.children_system - since, 3)


def rotation(case: Case, share: float = 1) -> list[str]:
    """The checks of the first answer, those that the family is made for, and some of the others."""
    random = Random(f"{case.seed} rotation")
    if case.family == "tuning":
        return ["bound", "tuning"]
    costly = {
        f"emit {random.choice(ENCODINGS)}": 2,
        f"solve by {random.choice(('forall', 'exists'))}": 1,
        "emit termination": 0.5,
        "solvers": 1,
        "distribution": 2,
        "profile": 2 * (case.language == "qw"),
        "invariant": 2 * (case.language == "qw"),
        "termination": 6 if case.family in ("walks", "angles") else 1,
        "one input": 1,
        "tuning": 4 * (case.family == "parameters"),
    }
    others = [
        *["one input"] * (case.family in ("parameters", "stim")),
        "claim",
        "later strategies",
        *random.sample(list(VARIANTS), 1),
        random.choice(("second opinion", f"without {random.choice(list(OMISSIONS))}")),
        *random.choices(list(costly), list(costly.values())),
    ]
    own = [random.choice(_MADE_FOR[case.family])] if case.family in _MADE_FOR else []
    own += [f"emit {random.choice(ENCODINGS)}"] * bool(case.given)
    return ["bound", "simulator", "sampler", *own, *(name for name in others if random.random() < share)]


def run_case(case: Case, limits: Session, checks: Sequence[str] = (), shrinking: float = 0) -> Record:
    """With no `checks` named, they rotate. The first fault ends them, and is shrunk for some seconds."""
    seed, session, simulated = case.seed, replace(limits, counts=Counter()), False
    status, reason, faults, seconds, name = "fault", None, [], {}, "bound"
    try:
        subject = Subject(case, session)
        for name in checks or dict.fromkeys(rotation(case, limits.share)):
            start = processor_time()
            try:
                run_check(name, subject)
            finally:
                seconds[name] = processor_time(start)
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
