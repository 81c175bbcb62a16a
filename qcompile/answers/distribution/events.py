"""Probabilities as the chances of events, which `solve` finds by whatever method suits the program."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from qcompile.answers.distribution.balls import Number, as_float, combined, total
from qcompile.answers.distribution.stepping import Value
from qcompile.answers.distribution.table import Table, whole_table
from qcompile.answers.distribution.task import Found, Task
from qcompile.answers.distribution.values import VALUE, as_quotient, assigning
from qcompile.answers.forward.stretches import without_invariants
from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import ONE, ZERO
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import TRUE, Const, Expr, Op, Operation, Type, Var, is_boolean
from qcompile.language.query import Post

_FEW_VALUES = 16
_MANY_BITS = 8


class _Count(NamedTuple):
    """A constant plus weighted Booleans."""

    constant: int
    terms: list[tuple[int, Expr]]

    def scaled(self, factor: int) -> _Count:
        return _Count(
            factor * self.constant, [(factor * weight, bit) for weight, bit in self.terms if factor]
        )

    @property
    def values(self) -> range:
        """All that it can take are among these."""
        weights = [weight for weight, _ in self.terms]
        least, most = (self.constant + sum(pick(weight, 0) for weight in weights) for pick in (min, max))
        return range(least, most + 1, math.gcd(*weights) or 1)


def _as_count(expr: Expr, types: Mapping[str, Type]) -> _Count | None:
    if isinstance(expr, Const):
        return _Count(int(expr.value), [])
    if is_boolean(expr, types):
        return _Count(0, [(1, expr)])
    if isinstance(expr, Var) or expr.op not in (Op.ADD, Op.SUB, Op.MUL):
        return None
    parts = [part for operand in expr.operands if (part := _as_count(operand, types)) is not None]
    if len(parts) < len(expr.operands):
        return None
    if expr.op is Op.MUL:
        *factors, last = sorted(parts, key=lambda part: len(part.terms))
        return None if any(own.terms for own in factors) else last.scaled(math.prod(c for c, _ in factors))
    if expr.op is Op.SUB:
        parts[1:] = (part.scaled(-1) for part in parts[1:])
    return _Count(sum(part.constant for part in parts), [term for part in parts for term in part.terms])


def _count_of(task: Task) -> _Count | None:
    question = task.answers.question
    if not isinstance(question.asked, Post):
        return None
    return _as_count(as_quotient(question.asked.formula)[0], question.program.variables)


def _fresh(stem: str, program: tree.Program) -> str:
    """A name that a post can spell, and that starts none of the program's."""
    names = [*program.variables, *program.aliases, *program.qubits, *program.fixed, *program.opaque]
    while any(name.startswith(stem) for name in names):
        stem += "_"
    return stem


def by_generating_function(task: Task) -> Found | None:
    """For a count of n Booleans, such as `detectors`: all probabilities from one formula.

    Toss a coin of bias t for each. All agree with their Booleans with the chance G = Σ P(k)·tᵏ(1 - t)ⁿ⁻ᵏ, and
    that event only compares parities, which is quick however wide the circuit. With G = Σ aⱼ·tʲ, multiply
    each term by (t + (1 - t))ⁿ⁻ʲ to read off P(k) = Σ aⱼ·C(n - j, k - j).
    """
    count, question = _count_of(task), task.answers.question
    if count is None or len(count.terms) < _MANY_BITS or len({abs(weight) for weight, _ in count.terms}) != 1:
        return None
    event, bias, size = (
        _fresh("_event", question.program),
        _fresh("_bias", question.program),
        len(count.terms),
    )
    coins = [f"the coin {k}" for k in range(size)]

    def rewrite(program: tree.Program) -> tree.Program:
        span, program = Span(program.source.name, 1, 1), without_invariants(program)
        tossing = replace(
            program,
            body=(*program.body, *(tree.Coin(coin, f.Parameter(bias), span) for coin in coins)),
            variables={**program.variables, **dict.fromkeys(coins, Type.BOOL)},
            parameters={bias: tree.Range(Fraction(0), Fraction(1))},
        )
        agree = (
            Operation(Op.EQ if weight > 0 else Op.NE, (bit, Var(coin)))
            for (weight, bit), coin in zip(count.terms, coins, strict=True)
        )
        return assigning(tossing, event, Type.BOOL, Operation(Op.AND, (question.guard or TRUE, *agree)))

    query = Query(post=f"[{event}]")
    result = task.answers.solve("finding the probabilities", rewrite, query, rounds=1)
    if result.status is not Status.EXACT or result._formula is None:
        return None
    from qcompile.answers.series import series
    from qcompile.extensions.parameters.field import ring_for

    field = task.answers.question_about(rewrite, query).context.field
    ring = ring_for(field)
    assert ring is not None
    found = field.number(result._formula[0])
    if (terms := series(found, ring.variable[bias], size + 1) if found else {}) is None:
        return None
    # Each question has a number field of its own.
    a = {j: task.problem.context.field.number(to_formula(term)) for j, term in terms.items()}
    chances = (sum((a[j] * math.comb(size - j, k - j) for j in a if j <= k), ZERO) for k in range(size + 1))
    entries = [
        (task.counted.value(k), chance) for k, chance in zip(count.values, chances, strict=True) if chance
    ]
    table = whole_table(entries, task.threshold, None)
    return Found(table, task.accepted, compared=task.compared(table, true_angles=True))


def value_by_value(task: Task, *, only_if_few: bool = False) -> Found | None:
    """From the least value up, until the quantiles are covered or the values run out."""
    count, is_post = _count_of(task), isinstance(task.answers.question.asked, Post)
    is_few = count is not None and len(count.values[: _FEW_VALUES + 1]) <= _FEW_VALUES
    if (only_if_few and not is_few) or (valued := task.accepted) is None:
        return None
    if not is_post and valued != ONE:
        return None  # No event tells the cost of a run that never ends.
    if count is None and is_post and _chance(task, "a negative value", _comparing(Op.LT, 0)):
        return None
    values: Iterable[int] = itertools.count() if count is None else count.values
    entries, covered, coverage = list[tuple[Value, Number]](), 0.0, task.coverage(valued)
    for whole in values:
        if chance := _chance(task, f"the value {task.counted.value(whole)}", _comparing(Op.EQ, whole)):
            entries.append((task.counted.value(whole), chance))
            covered += as_float(chance)
            if not is_few and covered > coverage:
                break
    else:
        return Found(whole_table(entries, task.threshold, None), valued)
    tail = None
    if task.threshold is not None:
        last = Const(math.floor(task.threshold * task.counted.scale))
        tail = _chance(task, "the tail", lambda value: Operation(Op.LT, (last, value)))
    unlisted = combined(operator.sub, valued, total(chance for _, chance in entries))
    return Found(Table(entries, unlisted, tail, None), valued)


def _comparing(op: Op, whole: int) -> Callable[[Expr], Expr]:
    return lambda value: Operation(op, (value, Const(whole)))


def _chance(task: Task, name: str, test: Callable[[Expr], Expr]) -> Number:
    """Of ending where `--given` holds and the value passes a test."""
    question = task.answers.question
    event, holds = (
        _fresh("_event", question.program),
        Operation(Op.AND, (question.guard or TRUE, test(Var(VALUE)))),
    )

    def rewrite(program: tree.Program) -> tree.Program:
        return assigning(task.count(without_invariants(program)).program, event, Type.BOOL, holds)

    found = task.moments.figure(f"the probability of {name}", Query(post=f"[{event}]"), rewrite)
    if found is None or isinstance(found, str):
        raise TooLarge(task.moments.missing.pop())
    return found
