"""A judgement as a result. `check` needs this too, so it imports no search."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import Any

from qcompile.answers.details import inputs_text, warnings_for
from qcompile.extensions.tuning.proof import Judgement
from qcompile.extensions.tuning.stored import dumps
from qcompile.extensions.tuning.task import Task
from qcompile.kernel.check.certificate import Status
from qcompile.language import formulas as f
from qcompile.language.printing import format_formula
from qcompile.results.tuned import Tuned


def tuned_result(judgement: Judgement) -> Tuned:
    task, choice, floor = judgement.task, judgement.choice, judgement.floor
    bound = choice.bound if choice else None
    details: dict[str, Any] = {
        "values": choice and dict(choice.values),
        "free": task.free_text,
        "require": task.require_text,
        "maximize": task.maximize,
        "inputs": _scope(task),
    }
    if task.objective:
        limit = str(floor * task.objective.sign) if isinstance(floor, Fraction) else None
        details["at_most" if task.maximize else "at_least"] = limit
    if excluded := _meaningless(judgement):
        details["excluded"] = format_formula(f.Product(tuple(excluded)), task.stated.program)
    is_proved = choice is not None or floor > -math.inf
    return Tuned(
        status=judgement.status,
        bound=None if bound is None else str(bound),
        value=None if bound is None else float(bound),
        checked=("certificate",) if is_proved else (),
        warnings=warnings_for(task.stated),
        details=details,
        _formula=None if bound is None else (f.Number(bound), task.stated.program),
        _certificate=partial(dumps, judgement) if is_proved else None,
        _false_if=frozenset({Status.UNKNOWN, Status.REFUTED, Status.INFINITE}),
    )


def _scope(task: Task) -> str:
    others = [name for name in task.stated.program.parameters if name not in task.free.parameters]
    return inputs_text(task.stated) + (f", and every value of {', '.join(others)}" if others else "")


def _meaningless(judgement: Judgement) -> list[f.Formula]:
    verdicts = judgement.choice.verdicts if judgement.choice else ()
    at_values = (verdict.exclusions.formula for _, verdict in verdicts)
    return list(dict.fromkeys([*judgement.meaningless, *filter(None, at_values)]))
