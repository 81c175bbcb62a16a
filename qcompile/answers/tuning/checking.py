"""`check` on a certificate of `tune`."""

from __future__ import annotations

from dataclasses import replace

from qcompile.answers.tuning.result import tuned_result
from qcompile.extensions.tuning.stored import check_tuning
from qcompile.kernel.check.question import Question
from qcompile.language.limits import Limits
from qcompile.results.result import Result


def checked_tuning(text: str, name: str, limits: Limits) -> tuple[Question, Result] | None:
    """None for any other certificate. One that bounds only what no values can reach holds too."""
    if (judgement := check_tuning(text, name, limits)) is None:
        return None
    return judgement.task.stated, replace(tuned_result(judgement), _false_if=frozenset())
