"""All probabilities of a function of some parities, such as detectors, from one joint table."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from flint import arb

from qcompile.answers.distribution.balls import Number, widened
from qcompile.answers.distribution.table import whole_table
from qcompile.answers.distribution.task import Found, Task
from qcompile.answers.distribution.values import Counted, as_quotient
from qcompile.budget import Hopeless, TooLarge, checkpoint
from qcompile.extensions.decoders.joint import SAMPLE
from qcompile.extensions.decoders.rule import Term
from qcompile.extensions.wires.balls import Ball
from qcompile.extensions.wires.faults.graph import NoGraph
from qcompile.kernel.algebra.numbers import ONE
from qcompile.language.expressions import TRUE, Const, Op, Operation
from qcompile.language.query import Post

_MOST_ROW_BITS = 16


def by_joint_table(task: Task) -> Found | None:
    question = task.answers.question
    assert isinstance(question.asked, Post)
    task.answers.request.report("finding the probabilities")
    value, scale = as_quotient(question.asked.formula)
    odd = Operation(Op.ADD, (value, value, Const(1)))  # So that 0 is left for the runs that --given rejects
    try:
        term = Term(question.problem, ONE, [odd, question.guard or TRUE])
    except NoGraph:
        return None
    if min(len(term.joint.opened), len(task.bits)) > _MOST_ROW_BITS:
        message = f"{len(task.bits)} bits are listed, and a table of noisy parities takes {_MOST_ROW_BITS}"
        kind = Hopeless if term.joint.graph.sources else TooLarge
        raise kind(message, f"list fewer, or {SAMPLE}")
    is_exact = term.joint.is_quick
    table, ring = term.joint.table(exact=is_exact)
    sums: dict[int, Any] = {}
    additions = Counter[int]()
    for chunk, values in term.values():
        order = np.argsort(values, kind="stable")
        distinct, starts, counts = np.unique(values[order], return_index=True, return_counts=True)
        checkpoint(len(distinct))
        totals = np.add.reduceat(table[chunk][order], starts)
        for own, count, total in zip(distinct.tolist(), counts.tolist(), totals.tolist(), strict=True):
            sums[own] = sums.get(own, ring.zero) + total
            additions[own] = max(additions[own], count) + 1  # That any one entry has been through

    def chance(own: int) -> Number:
        found = ring.lowered(sums[own]) if is_exact else ring.lowered(sums[own], additions[own])
        return widened(found.centre, arb(found.radius)) if isinstance(found, Ball) else found

    counted = Counted(question.program, scale)
    entries = [(counted.value(own // 2), chance(own)) for own, total in sums.items() if own and total]
    found = whole_table(entries, task.threshold, None if is_exact else arb(ring.lowered(0).radius).upper())
    return Found(found, task.accepted, compared=task.compared(found, true_angles=True))
