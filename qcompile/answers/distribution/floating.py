"""All probabilities of a loop-free program from one run in floating point, with a proved error."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from flint import arb

from qcompile.answers.distribution.balls import ball
from qcompile.answers.distribution.table import whole_table
from qcompile.answers.distribution.task import Found, Task
from qcompile.answers.distribution.values import VALUE
from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.floating.classical import Integers
from qcompile.extensions.floating.ensemble import Ensemble
from qcompile.extensions.floating.means import mean_of, row_means
from qcompile.extensions.floating.plan import Plan
from qcompile.extensions.floating.run import follow
from qcompile.kernel.algebra.numbers import rational
from qcompile.language import formulas as f
from qcompile.language.expressions import TRUE, Expr, Var
from qcompile.language.query import Post
from qcompile.search.strategies.floating import FEW_NUMBERS, MOST_MIXED_QUBITS

_NOISE = 1e-24  # Rounding alone gives an impossible value such a probability.


class _Tally:
    """The bound on the mean of 1 holds for the mean of any indicator, and so for any set of values."""

    def __init__(self, given: Expr, qubits: int) -> None:
        self._given, self._qubits = given, qubits
        self.chances: defaultdict[int, arb] = defaultdict(arb)
        self.slack = arb(0)

    def __call__(self, _: f.Formula, ensemble: Ensemble, integers: Integers) -> None:
        low, high = mean_of(f.ONE, ensemble, integers, self._qubits)
        self.slack += ball(rational(high - low))
        if not ensemble.rows:
            return
        rows = np.flatnonzero(integers.values(self._given, ensemble.column, ensemble.rows))
        rows = rows[np.argsort(ensemble.column(VALUE)[rows], kind="stable")]
        values, starts = np.unique(ensemble.column(VALUE)[rows], return_index=True)
        weights = np.split(row_means(ensemble, None, self._qubits)[rows], starts)[1:]
        for value, own in zip(values.tolist(), weights, strict=True):
            checkpoint()
            if (chance := math.fsum(own.tolist())) > _NOISE:
                self.chances[value] += chance
            else:
                self.slack += abs(chance)


def in_floating_point(task: Task) -> Found:
    """Noise and resets multiply the vectors. On few qubits, density matrices are then the smaller."""
    program, question = task.counted.program, task.answers.question
    task.answers.request.report("running in floating point")
    given, start = question.guard or TRUE, question.problem.inputs.at
    plan = Plan(program, Post(f.Product((f.Classical(Var(VALUE)), f.Classical(given)))))

    def tally(*, mixed: bool, most_numbers: int | None = None) -> _Tally:
        found = _Tally(given, len(program.qubits))
        follow(program, plan, start, found, mixed=mixed, most_numbers=most_numbers)
        return found

    is_small = len(plan.qubits) <= MOST_MIXED_QUBITS
    try:
        found = tally(mixed=False, most_numbers=FEW_NUMBERS if is_small else None)
    except TooLarge:
        if not is_small:
            raise
        found = tally(mixed=True)
    entries = ((task.counted.value(whole), chance) for whole, chance in found.chances.items())
    table = whole_table(entries, task.threshold, found.slack.upper())
    return Found(table, task.accepted, compared=task.compared(table, true_angles=True))
