"""Makes a failing case as small as single deletions can."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from scripts.campaign.cases import Block, Case, If, Statement, While, rewrites


def shrink(case: Case, fails: Callable[[Case], bool], seconds: float = math.inf) -> Case:
    deadline = time.monotonic() + seconds
    # Going on from the last success, not from the start, spares retrying what has just failed.
    position, tried = 0, 0
    while tried < len(candidates := list(_smaller(case))) and time.monotonic() < deadline:
        position %= len(candidates)
        if fails(candidates[position]):
            case, tried = candidates[position], 0
        else:
            position, tried = position + 1, tried + 1
    return case


def _smaller(case: Case) -> Iterator[Case]:
    for body in rewrites(case.body, _simpler):
        yield replace(case, body=body)
    for term in case.terms if len(case.terms) > 1 else ():
        yield replace(case, terms=(term,))
    for at in case.inputs if len(case.inputs) > 1 else ():
        yield replace(case, inputs=(at,))
    if case.given:
        yield replace(case, given=None)
    for index, declaration in enumerate(case.declarations):
        if declaration.startswith(("requires", "gate", "channel")):
            yield replace(case, declarations=case.declarations[:index] + case.declarations[index + 1 :])


def _simpler(statement: Statement) -> Iterator[Block]:
    yield ()
    match statement:
        case If(_, then, otherwise):
            yield from (branch for branch in (then, otherwise) if branch)
        case While(_, body):
            yield body
    if (
        not isinstance(statement, str)
        and len(parts := re.split(r" && | \|\| ", statement.guard, maxsplit=1)) > 1
    ):
        yield from ((replace(statement, guard=part),) for part in parts)
