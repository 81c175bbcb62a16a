"""The values that `tune --encoding` and `--model` get from the formula that `emit --free` writes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from qcompile.answers.emitting import model_text, task_script
from qcompile.answers.questions import Request
from qcompile.budget import OutOfBudget, checkpoint, time_slice
from qcompile.encode.free import FreeScript
from qcompile.extensions.tuning.proof import bare_floor, claim_for
from qcompile.extensions.tuning.task import Task, spelled
from qcompile.kernel.algebra.numbers import estimate, fraction
from qcompile.search.smt.instances import by_instances
from qcompile.search.smt.models import read_output
from qcompile.search.tuning.asking import Asker
from qcompile.search.tuning.choices import Chooser, rounded_up
from qcompile.search.tuning.formula import proposals
from qcompile_backends import Reply, Verdict

_MOST_HALVINGS = 60
_SHARE = 1 / 4  # Of the time that is left, for a formula that only improves the values


class FormulaTuner:
    """A solver proposes values. For an optimum, the bound in its formula is found by bisection."""

    def __init__(self, task: Task, request: Request, asker: Asker, chooser: Chooser, gap: float) -> None:
        self._task, self._request, self._asker, self._chooser, self._gap = task, request, asker, chooser, gap

    def run(self) -> None:
        task, chooser = self._task, self._chooser
        self._follow(None)
        if task.objective is None or self._request.model is not None:
            return
        floor = bare_floor(task)
        for _ in range(_MOST_HALVINGS):
            if not isinstance(ceiling := chooser.ceiling, Fraction) or ceiling - floor <= self._gap * abs(
                ceiling
            ):
                return
            wanted = (ceiling + Fraction(floor)) / 2 if floor > -math.inf else ceiling - 1 - abs(ceiling)
            wanted = rounded_up(wanted, self._gap / 10)
            with suppress(OutOfBudget), time_slice(_SHARE):
                self._follow(claim_for(task, wanted * task.objective.sign))
            checkpoint()
            if chooser.ceiling >= ceiling:
                floor = wanted

    def _follow(self, claim: str | None) -> None:
        request, before = self._request, self._chooser.ceiling
        request.report(f"writing the {request.encoding} formula")
        script = task_script(self._task, request, claim)
        request.report(f"solving the {request.encoding} formula" + (f" for {claim}" if claim else ""))
        if (model := self._model(script)) is None:
            return
        for number, (space, values) in enumerate(proposals(self._task, script, model)):
            self._asker.obstacle = None if not number else self._asker.obstacle
            self._chooser.attempt(space, values)
            if self._chooser.ceiling < before:
                return
            if not number:
                reason = f"the solver's values, {spelled({**space.settings, **values})}, could not be proved"
        self._asker.obstacle = reason, "drop --encoding to let the search try"

    def _model(self, script: FreeScript) -> Mapping[str, Fraction] | None:
        solvers, given = self._asker.solvers, self._request.model
        if given is not None:
            reply = read_output(model_text(given), script)
        elif script.quantified and not solvers.supports(script.logic):
            found = by_instances(script, self._asker.search_for(self._task.stated))
            if not isinstance(found, Reply):
                return {name: fraction(estimate(value)) for name, value in found.values.items()}
            reply = found
        else:
            reply = solvers.reply(script)
        if reply.verdict is Verdict.SAT:
            return {
                name: v if isinstance(v, Fraction) else v.approximate() for name, v in reply.values.items()
            }
        said = "answered `unsat`: no values have an invariant of the formula's shape"
        reason = (
            f"{reply.solver} {said if reply.verdict is Verdict.UNSAT else f'gave no answer: {reply.detail}'}"
        )
        self._asker.obstacle = reason, "drop --encoding to let the search try, which can also refute"
        return None
