"""The programs that a set is made from: members of the families, and users' own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import NamedTuple

from qcompile.answers.programs import Program
from qcompile.answers.questions import Request, question_of
from qcompile.answers.tuning.task import task_of
from qcompile.extensions.tuning.task import Task
from qcompile.generate.families.catalog import FAMILIES
from qcompile.generate.families.family import Degrees
from qcompile.kernel.check.question import Query, Question
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.tree import Source
from qcompile.readers.sources import read_program
from qcompile.search.smt.formulas import Encoding

_MOST_NAME_LENGTH = 80
_MOST_PAPER_QUBITS = 2  # Past this, one file takes megabytes.


@dataclass(frozen=True, slots=True)
class Subject:
    name: str
    family: str
    size: int
    summary: str
    category: str
    program: Program
    query: Query
    degrees: Degrees
    paper_degrees: Degrees
    seed: int | None = None
    planned: tuple[Encoding, ...] = ()  # Its encodings in the default set
    free: Sequence[str] = ()
    require: Sequence[str] = ()
    is_lower: bool = False  # Whether claims that are made for it bound the quantity from below

    def question(self, claim: str | None = None) -> Question:
        return question_of(self.program, replace(self.query, claim=claim or self.query.claim))

    def task(self, claim: str | None = None) -> Task:
        query = replace(self.query, claim=claim or self.query.claim)
        maximize = self.is_lower and not query.goals
        return task_of(Request(self.program, query), self.free, self.require, maximize=maximize)


class Asked(NamedTuple):
    """A question about a user's program."""

    program: Program
    query: Query
    free: Sequence[str] = ()
    require: Sequence[str] = ()
    is_lower: bool = False


def family_member(name: str, size: int, seed: int) -> Subject:
    family = FAMILIES[name]
    is_random = family.seeds is not None
    member, stem = family.member(size, seed), f"{name}-{size}" + f"-s{seed}" * is_random
    return Subject(
        stem,
        name,
        size,
        f"{family.summary}; the size is {family.parameter}",
        "random" if is_random else "crafted",
        Program(
            read_program(Source(f"{stem}.qw", member.text, "qw", from_zeros=True), DEFAULT_LIMITS),
            DEFAULT_LIMITS,
        ),
        member.query,
        member.degrees,
        member.paper_degrees,
        seed if is_random else None,
        tuple(encoding for encoding, sizes in family.plan.items() if size in sizes),
        member.free,
        member.require,
        member.is_lower,
    )


def own_programs(
    files: Iterable[Sequence[Asked]], families: Iterable[str], earlier: Iterable[str] = ()
) -> Iterator[Subject]:
    """Each file is a family, whose size is its number of qubits. `earlier` names the programs in the set."""
    taken_families = set(families)
    taken_names = {name.lower() for name in earlier}
    for questions in files:
        stem = re.sub(r"\W+", "_", PurePath(questions[0].program.name).stem, flags=re.ASCII)
        family = _unused(stem[:_MOST_NAME_LENGTH].strip("_") or "program", "_", taken_families)
        for asked in questions:
            size = len(asked.program.qubits)
            yield Subject(
                _unused(family, "-q", taken_names),
                family,
                size,
                "a user's program",
                "industrial",
                degrees=(None,),
                paper_degrees=(None,) if size <= _MOST_PAPER_QUBITS else (),
                **asked._asdict(),
            )


def _unused(stem: str, joint: str, taken: set[str]) -> str:
    """It is then taken. Some file systems ignore letter case."""
    names = (stem, *(f"{stem}{joint}{number}" for number in range(2, len(taken) + 2)))
    name = next(name for name in names if name.lower() not in taken)
    taken.add(name.lower())
    return name


def chosen_families(names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in FAMILIES:
            raise InputError(f"there is no family named {name!r}", hint=f"choose from {', '.join(FAMILIES)}")
    return [name for name in FAMILIES if name in names]
