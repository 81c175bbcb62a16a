"""`tune`: the search under its limits, and what is kept when it is stopped."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from qcompile.answers.details import stopped
from qcompile.answers.questions import STOPS, Request
from qcompile.answers.tuning.curve import curve_of
from qcompile.answers.tuning.result import tuned_result
from qcompile.answers.tuning.task import Texts, task_of
from qcompile.budget import TooLarge, time_slice
from qcompile.extensions.tuning.proof import Judgement, concluded
from qcompile.extensions.tuning.task import Task
from qcompile.kernel.check.certificate import Status
from qcompile.language.diagnostics import InputError
from qcompile.results.tuned import Tuned
from qcompile.search.questions.crosscheck import CONFIRMED, cross_check
from qcompile.search.smt.solvers import Solvers
from qcompile.search.tuning.asking import Asker
from qcompile.search.tuning.tuner import Tuner

_LEAST_GAP = 1e-10  # Guesses are made in floating point.
_SEARCH_SHARE = 0.85  # Of the time; the rest is for checking what was found.
_MOST_COMPARED_LEMMAS = 4
_MORE = "raise --timeout, --memory or --gap"
_NARROW = "narrow the ranges with --where, or loosen a requirement"


def tuned(request: Request, free: Texts, require: Texts, *, maximize: bool, gap: float) -> Tuned:
    if not (isinstance(gap, int | float | Fraction) and _LEAST_GAP <= gap < 1):
        raise InputError(
            f"--gap is a share, from {_LEAST_GAP:g} to below 1, and not {gap!r}", hint="1% is 0.01"
        )
    config = request.solver_config
    solvers = Solvers(request.solver, Path(config) if config else None, request.memory)
    asker = Asker(solvers, request.degree, float(gap) / 16)
    try:
        with request.limited():
            return _Run(
                request, task_of(request, free, require, maximize=maximize), asker, float(gap)
            ).result()
    except STOPS as error:
        plain = stopped(error)
        return Tuned(status=plain.status, reason=plain.reason, hint=plain.hint, _false_if=frozenset(Status))


class _Run:
    def __init__(self, request: Request, task: Task, asker: Asker, gap: float) -> None:
        self._request, self._task, self._asker, self._gap = request, task, asker, gap
        self._tuner = Tuner(task, asker, gap, request.report)
        self._stop: tuple[str, str | None] | None = None
        self._is_interrupted = False

    def result(self) -> Tuned:
        chooser = self._tuner.chooser
        with self._keeping_what_is_found(), time_slice(_SEARCH_SHARE):
            if self._request.encoding is None:
                self._tuner.run()
            else:
                from qcompile.answers.tuning.formula import FormulaTuner

                FormulaTuner(self._task, self._request, self._asker, chooser, self._gap).run()
        judgement = concluded(self._task, chooser.best, [], -math.inf)
        with self._keeping_what_is_found():
            self._request.report("checking the boxes")
            judgement = self._tuner.judgement()
        result = tuned_result(judgement)
        compared = "simulator skipped: " + (
            "it was interrupted" if self._is_interrupted else "the time ran out"
        )
        if result.checked and not self._is_interrupted:
            with suppress(*STOPS):
                self._request.report("comparing with the simulator")
                compared = _compared(judgement)
        details: dict[str, Any] = {"interrupted": self._is_interrupted, "gap": self._gap}
        details["worst_at"] = str(chooser.worst or "") or None
        reason, hint = self._shortfall(judgement) or (None, None)
        return replace(
            result,
            checked=(*result.checked, compared) if result.checked else (),
            solver=", ".join(self._asker.solvers.used) or None,
            reason=reason,
            hint=hint,
            details={**result.details, **details},
            _curve=partial(curve_of, self._request, self._task, chooser),
        )

    @contextmanager
    def _keeping_what_is_found(self) -> Iterator[None]:
        try:
            yield
        except STOPS as error:
            own = stopped(error)
            self._stop = self._stop or (str(own.reason), own.hint if isinstance(error, TooLarge) else _MORE)
        except KeyboardInterrupt:
            self._stop, self._is_interrupted = ("it was interrupted", None), True

    def _shortfall(self, judgement: Judgement) -> tuple[str, str | None] | None:
        """Why the answer is not all that was asked for."""
        ceiling, floor = self._tuner.chooser.ceiling, judgement.floor
        if judgement.status in (Status.PROVED, Status.REFUTED, Status.EXACT):
            return None
        if judgement.status is Status.INFINITE:
            return "the worst case is infinite at all values that meet the requirements", None
        if judgement.choice and ceiling - floor <= self._gap * abs(float(ceiling)):
            return None
        if judgement.choice and self._request.encoding and not self._stop:
            return "a solver's `unsat` is no proof that no values do better", "drop --encoding for that side"
        lack = "better values may exist" if judgement.choice else "no values were found"
        cause, hint = self._stop or self._asker.obstacle or ("the best ones may lie at an edge", _NARROW)
        return f"{lack}: {cause}", hint


def _compared(judgement: Judgement) -> str:
    """The proofs at the values, and some of the lemmas. A lemma that cannot be simulated is passed over."""
    proofs = [
        cross_check(*own, grows=False) for own in (judgement.choice.verdicts if judgement.choice else ())
    ]
    lemmas = [
        cross_check(own.question, own.verdict, grows=False)
        for own in judgement.lemmas[:_MOST_COMPARED_LEMMAS]
    ]
    entries = proofs or [own for own in lemmas if own == CONFIRMED] or lemmas
    return next((own for own in entries if own != CONFIRMED), CONFIRMED) if entries else "simulator skipped"
