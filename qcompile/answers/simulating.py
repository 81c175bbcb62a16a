"""`simulate`."""

from __future__ import annotations

import math
import time
from typing import Any

from qcompile.answers.details import inputs_text, rounded_angles, stopped, warnings_for
from qcompile.answers.questions import STOPS, Request, at_one_input, require_natural
from qcompile.budget import remaining
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Question
from qcompile.kernel.rules.judge import Judge
from qcompile.kernel.rules.positivity import Positivity
from qcompile.language.diagnostics import InputError
from qcompile.language.digits import number_text
from qcompile.language.printing import format_formula
from qcompile.language.tree import Program
from qcompile.results.result import Result
from qcompile.search.models.posts import is_non_negative
from qcompile.search.positivity.witnesses import Witnesses
from qcompile.simulator.simulation import Simulation

_RUNNING_SHARE = 0.8
_LONGEST_BITS = 10_000  # Python will not print a much longer integer, so it is given as text.


def simulated(request: Request, steps: int, outcomes: int) -> Result:
    require_natural("steps", steps)
    require_natural("outcomes", outcomes)
    try:
        with request.limited():
            question = at_one_input(request)
            _require_values(question.program)
            start = question.problem.inputs.at
            simulation = Simulation(
                question.program, question.problem.quantity, start, keep_outcomes=outcomes > 0
            )
            # The rest of the time is for writing down what was reached.
            simulation.advance(steps, deadline=time.monotonic() + _RUNNING_SHARE * remaining())
            return _described(simulation, question, outcomes)
    except STOPS as error:
        return stopped(error)


def _require_values(program: Program) -> None:
    if program.parameters:
        settings = " ".join(f"--set {name}=VALUE" for name in program.parameters)
        raise InputError(
            f"the simulator needs a value for {', '.join(program.parameters)}",
            hint=f"add {settings}, or use `solve` to get a formula",
        )


def _described(simulation: Simulation, question: Question, outcomes: int) -> Result:
    program, problem = question.program, question.problem
    details: dict[str, Any] = {
        "inputs": inputs_text(question),
        "steps": simulation.steps,
        "running": format_formula(simulation.running(), program),
        "terminal_states": simulation.outcome_count,
        "distribution": [
            {
                "probability": format_formula(o.probability, program),
                "value": o.approximate,
                "store": {
                    n: v if v.bit_length() < _LONGEST_BITS else number_text(v) for n, v in o.values.items()
                },
                "state": o.state,
            }
            for o in (simulation.outcomes(outcomes) if outcomes else ())
        ],
    }
    text = format_formula(simulation.value(), program)
    reason = (
        f"the simulator ran out of {simulation.stopped_by} after {simulation.steps} steps"
        if simulation.stopped_by
        else None
    )
    positivity = Positivity(question.context.domain)
    if not simulation.ended and not is_non_negative(problem, Judge(positivity, Witnesses(positivity))):
        reason = "the post may be negative and some runs have not ended, so the sum so far bounds nothing"
        details["sum_so_far"] = text
        return Result(
            status=Status.UNKNOWN,
            reason=reason,
            hint="raise --steps, or use `solve`",
            warnings=warnings_for(question),
            details=details,
        )
    status = Status.EXACT if simulation.ended else Status.LOWER_BOUND
    # The outcomes' states show every rounded gate, but the status is about the value.
    if rounded := problem.light_cone(resets_erase=False).rounded.intersection(simulation.rounded):
        details |= {"rounded": rounded_angles(rounded), "status_if_rounded": status.value}
        status = Status.APPROXIMATE
        details["error"] = simulation.rounding_error()
    value = simulation.approximate()
    return Result(
        status=status,
        bound=text,
        value=value if math.isfinite(value) else None,
        checked=("simulator",),
        reason=reason,
        warnings=warnings_for(question),
        details=details,
        _formula=(simulation.value(), program),
    )
