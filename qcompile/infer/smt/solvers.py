"""Puts scripts to the chosen solver, and confirms what comes back."""

from __future__ import annotations

from collections.abc import Set
from fractions import Fraction
from pathlib import Path

from qcompile.algebra.numbers import Real
from qcompile.budget import OutOfSlice, TooLarge, checkpoint, remaining
from qcompile.encode.linear import Form, LinearScript, value_of
from qcompile.encode.smt import Script
from qcompile.errors import SolverError, setup_errors_as_bad_input
from qcompile_backends import Verdict, ask, find_solver, installed_solvers

# Fastest first on sparse linear systems. Nonlinear scripts race the first two.
_PREFERRED = ("yices", "z3", "cvc5")


class Solvers:
    def __init__(self, name: str, config: Path | None, memory_mb: int) -> None:
        self._memory_mb = memory_mb
        self.used: list[str] = []
        with setup_errors_as_bad_input():
            found = {solver.name: solver for solver in installed_solvers(config)} if name == "auto" else {}
            preferred = [found[known] for known in _PREFERRED if known in found]
            self._solvers = preferred or [find_solver("z3" if name == "auto" else name, config)]

    def model_of(self, script: Script, seconds: float = 1e6) -> dict[str, Fraction] | None:
        """None means `unsat`. Irrational values come back rounded."""
        racers = self._solvers[: 2 if script.nonlinear else 1]
        text = script.text()
        reply = ask(racers, text, timeout=min(remaining(), seconds), memory_mb=self._memory_mb)
        if reply.verdict is Verdict.ERROR:
            raise SolverError(f"{reply.solver} failed: {reply.detail}")
        if reply.verdict is Verdict.TIMEOUT:
            checkpoint()
            raise OutOfSlice(f"{reply.solver} gave no answer in time")
        if not reply.verdict.decided:
            raise TooLarge(f"{reply.solver}: {reply.detail}")
        if reply.solver not in self.used:
            self.used.append(reply.solver)
        if reply.verdict is Verdict.UNSAT:
            return None
        return {name: v if isinstance(v, Fraction) else v.approximate() for name, v in reply.values.items()}

    def solution(self, equations: list[Form], non_negative: Set[int] = frozenset()) -> dict[int, Real] | None:
        system = LinearScript(equations, non_negative)
        if (model := self.model_of(system.script)) is None:
            return None
        values = system.read(model)
        if any(value_of(form, values) for form in equations):
            raise SolverError(f"{self.used[-1]} answered `sat` with a model that breaks the formula")
        return values
