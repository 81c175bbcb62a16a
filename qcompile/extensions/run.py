"""The rule of a run: at one input, what the simulator has gathered after some steps is a lower bound.

If every run has ended, it is the value, whatever the sign of the post.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.budget import OutOfBudget, checkpoint, deadline
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.model.expectation import constant, is_linear
from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.judge import post_sign, require
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.shapes import natural
from qcompile.kernel.rules.stored import Reader, stored_number
from qcompile.simulator.simulation import Simulation


@dataclass(frozen=True, slots=True)
class Run(Rule):
    name: ClassVar = "run"
    allows_any_sign: ClassVar = True
    steps: int
    value: Real  # What the simulator reaches in these steps

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        problem = setting.problem
        require(not problem.lowered, "a simulation runs the program as it is written")
        require(problem.inputs.is_single, "a simulation speaks of one input only")
        require(problem.context.field.ring is None, "a simulation needs algebraic numbers, and no parameter")
        simulation = Simulation(
            problem.context.program, problem.quantity, problem.inputs.at, keep_outcomes=False
        )
        if not simulation.advance(self.steps, deadline=deadline()):
            checkpoint()
            raise OutOfBudget(f"the simulator ran out of {simulation.stopped_by}")
        if not simulation.ended:
            setting.confirm([post_sign(problem)])
        excess = simulation.compare(to_formula(self.value))
        require(excess >= 0, "the simulation does not reach the stated value")
        rounded = problem.light_cone(resets_erase=is_linear(problem.post)).rounded.intersection(
            simulation.rounded
        )
        value = constant({0: self.value} if self.value else {})
        upper = value if simulation.ended and not excess else shown.upper
        return replace(shown, upper=upper, lower=value, rounded=frozenset(rounded))

    def invariants(self) -> Mapping[str, Named]:
        return {}

    def stored(self) -> dict[str, Any]:
        return {"steps": self.steps, "value": stored_number(self.value)}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(natural(document, "steps"), reader.number(document.get("value")))
