"""The programs that a set is made from: members of the families, and users' own."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from qcompile.answers.programs import Program
from qcompile.answers.questions import question_of
from qcompile.generate.families.catalog import FAMILIES
from qcompile.generate.families.family import Degrees
from qcompile.kernel.check.question import Query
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
    )


def own_programs(programs: Sequence[Program], query: Query, taken: Sequence[str]) -> Iterator[Subject]:
    """Each is a family of its own, whose size is its number of qubits."""
    used = set(taken)
    for program in programs:
        question_of(program, query)
        stem = re.sub(r"\W+", "_", PurePath(program.name).stem, flags=re.ASCII)[:_MOST_NAME_LENGTH]
        stem = stem.strip("_") or "program"
        # Some file systems ignore letter case.
        names = (stem, *(f"{stem}_{number}" for number in range(2, len(used) + 2)))
        name = next(name for name in names if name.lower() not in used)
        used.add(name.lower())
        size = len(program.qubits)
        paper = (None,) if size <= _MOST_PAPER_QUBITS else ()
        yield Subject(name, name, size, "a user's program", "industrial", program, query, (None,), paper)


def chosen_families(names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in FAMILIES:
            raise InputError(f"there is no family named {name!r}", hint=f"choose from {', '.join(FAMILIES)}")
    return [name for name in FAMILIES if name in names]
