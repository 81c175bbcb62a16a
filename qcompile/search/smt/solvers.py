"""Puts scripts to the chosen solver, and confirms what comes back."""

from __future__ import annotations

import math
import os
from collections.abc import Set
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from qcompile.budget import WORK_A_SECOND, OutOfWork, TooLarge, checkpoint, remaining, work_left
from qcompile.errors import SolverError, setup_errors_as_bad_input
from qcompile.files import protect
from qcompile.kernel.algebra.numbers import Real
from qcompile.symbolic.elimination import TooDense, solution_of

if TYPE_CHECKING:
    from qcompile.encode.linear import Form
    from qcompile.encode.smt import Script
    from qcompile_backends import Reply, Solver

_PREFERRED = ("yices", "z3", "cvc5")  # Fastest first on sparse linear systems
_LEAST_SECONDS = 1  # A solver must have time to start.
_MOST_OWN_WORK = 200_000


class Solvers:
    """Unless a solver `is_named`, plain equations are solved in this process, which is far quicker."""

    def __init__(self, name: str, config: Path | None, memory_mb: int) -> None:
        self._name, self._config, self._memory_mb = name, config, memory_mb
        self.is_named = name != "auto"
        self.used: list[str] = []
        protect(config or os.environ.get("QCOMPILE_SOLVERS"), "the solver settings")
        if self.is_named or config:
            self._solvers  # noqa: B018  A wrong name is reported even if no solver is needed.

    @cached_property
    def _solvers(self) -> list[Solver]:
        from qcompile_backends import find_solver, installed_solvers

        with setup_errors_as_bad_input():
            found = {} if self.is_named else {own.name: own for own in installed_solvers(self._config)}
            preferred = [found[known] for known in _PREFERRED if known in found]
            return preferred or [find_solver(self._name if self.is_named else "z3", self._config)]

    def supports(self, logic: str) -> bool:
        return any(solver.supports(logic) for solver in self._solvers)

    def reply(self, script: Script, cpu_seconds: float | None = None, cancel: Event | None = None) -> Reply:
        """From the first to decide, of those that know the script's logic. Its model is not confirmed."""
        racers = [solver for solver in self._solvers if solver.supports(script.logic)] or self._solvers
        return self._ask(racers[: 1 if script.logic == "QF_LRA" else None], script, cpu_seconds, cancel)

    def _ask(
        self, solvers: list[Solver], script: Script, seconds: float | None, cancel: Event | None
    ) -> Reply:
        from qcompile_backends import Verdict, ask

        text, timeout, memory = script.text(), min(remaining(), 1e6), self._memory_mb
        reply = ask(solvers, text, timeout=timeout, cpu_seconds=seconds, memory_mb=memory, cancel=cancel)
        if reply.verdict is Verdict.ERROR:
            raise SolverError(f"{reply.solver} failed: {reply.detail}")
        if reply.verdict.decided and reply.solver not in self.used:
            self.used.append(reply.solver)
        return reply

    def model_of(self, script: Script, cpu_seconds: float = math.inf) -> dict[str, Fraction] | None:
        """None means `unsat`. Irrational values come back rounded.

        A solver's work is counted as its processor time. Solvers take turns, as load would decide a race.
        """
        from qcompile_backends import Verdict

        seconds = max(_LEAST_SECONDS, min(cpu_seconds, work_left() / WORK_A_SECOND))
        for solver in self._solvers[: 2 if script.nonlinear else 1]:
            reply = self._ask([solver], script, None if seconds == math.inf else seconds, None)
            checkpoint()
            if reply.verdict.decided:
                break
        if reply.verdict is Verdict.TIMEOUT and seconds < cpu_seconds:
            raise OutOfWork(f"{reply.solver} gave no answer in time")
        if not reply.verdict.decided:
            raise TooLarge(f"{reply.solver}: {reply.detail}")
        if reply.verdict is Verdict.UNSAT:
            return None
        return {name: v if isinstance(v, Fraction) else v.approximate() for name, v in reply.values.items()}

    def solution(self, equations: list[Form], non_negative: Set[int] = frozenset()) -> dict[int, Real] | None:
        if not (self.is_named or non_negative):
            with suppress(TooDense):
                return solution_of(equations, _MOST_OWN_WORK)
        from qcompile.encode.linear import value_of
        from qcompile.encode.linear_script import LinearScript

        system = LinearScript(equations, non_negative)
        if (model := self.model_of(system.script)) is None:
            return None
        values = system.read(model)
        if any(value_of(form, values) for form in equations):
            raise SolverError(f"{self.used[-1]} answered `sat` with a model that breaks the formula")
        return values
