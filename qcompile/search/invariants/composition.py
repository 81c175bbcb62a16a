"""A model's loops one at a time, from the last to the first: each takes the bounds of those after it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from flint import fmpq

from qcompile.encode.templates import Templates
from qcompile.extensions.stages.rule import Stage, Stages
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.upper import non_negative
from qcompile.search.invariants.one_loop import OneLoop, rounded
from qcompile.search.invariants.staging import Staging
from qcompile.search.target import Target
from qcompile.symbolic.roots import Roots

_MOST_GROUPS = 200


@dataclass(slots=True)
class Composition:
    """`values` bounds the cuts that it names from above. At the `exact` ones it is the value."""

    target: Target
    templates: Templates
    may_bound: bool = False  # Whether inequalities serve where a loop's equations fail
    guess: fmpq | None = None  # A base for them, in place of the roots. With 1, there are no exponentials.
    values: dict[Node, Expectation] = field(default_factory=dict)
    exact: set[Node] = field(default_factory=set)
    stages: list[Stage] = field(default_factory=list)

    def groups(self) -> list[list[Node]]:
        cuts = self.templates.model.cuts
        task = lambda: self.templates.cuts.loops.groups(cuts)  # noqa: E731
        groups = self.target.attempt("ordering the loops", task, self.templates) or []
        return groups if len(groups) <= _MOST_GROUPS else []

    def _successors(self, group: list[Node]) -> set[Node]:
        return {target for cut in group for target in self.templates.cuts.loops.successors[cut]} - set(group)

    def loop(self, group: list[Node]) -> tuple[OneLoop, str]:
        """With a name for the attempts on it, which tells what they were given."""
        later = self._successors(group)
        given = {cut: self.values[cut] for cut in later if cut in self.values}
        name = f"the loop at {group[0].name} before {sum(map(len, given.values()))} terms"
        name += " with no exponential" * (self.guess == 1)
        return OneLoop(self.target, self.templates, group, given), name

    def roots(self, group: list[Node]) -> dict[Polynomial, Roots]:
        if self.guess == 1:
            return {}
        loop, name = self.loop(group)
        return self.target.attempt(f"the roots of {name}", loop.roots, self.templates) or {}

    def add(self, group: list[Node]) -> None:
        later = self._successors(group)
        if not later <= self.values.keys():
            return
        loop, name = self.loop(group)
        found: Assignment | None
        stages: list[Stage] | None = []
        if not self.templates.cuts.loops.is_loop(group):
            found = self.target.attempt(f"one round of {name}", lambda: loop.gathered, self.templates)
        else:
            found, stages = self._solved(loop, name)
            if stages is None and self.may_bound:
                found = self._bounded(loop, name, found)
        self.values |= found or {}
        self.stages += stages or []
        if found and stages is not None and later <= self.exact:
            self.exact.update(group)

    def _bounded(self, loop: OneLoop, name: str, solved: Assignment | None) -> Assignment | None:
        """An exponential may improve on a solution that is not shown to be the least."""
        attempt = partial(self.target.attempt, on=self.templates)
        bases = {guard: rounded(own, up=True) for guard, own in self.roots(loop.cuts).items()}
        bases = {guard: [self.guess] for guard in loop.guards} if self.guess and self.guess != 1 else bases
        if not bases and (found := solved or attempt(f"smoothing {name}", loop.smoothed_solution)):
            return found
        return attempt(f"a bound on {name}, guessing {self.guess}", partial(loop.bound, bases)) or solved

    def _solved(self, loop: OneLoop, name: str) -> tuple[Assignment | None, list[Stage] | None]:
        target, templates = self.target, self.templates
        solved = target.attempt(
            f"the equations of {name}", partial(loop.solution, self.roots(loop.cuts)), templates
        )
        if solved is None:
            return None, None
        value, level = solved
        staging = Staging(target, templates, value, level, name)
        if (stages := staging.stages(loop.cuts, signless=True)) is not None:
            return value, stages

        def is_non_negative() -> bool:
            target.search.judge.confirm(non_negative(templates.cuts.within(loop.cuts), value), {})
            return True

        if not target.attempt(f"the sign of {name}", is_non_negative, templates):
            return None, None
        return value, staging.stages(loop.cuts)

    def composed(self) -> Composition:
        for group in self.groups():
            self.add(group)
        return self

    def bounds(self) -> list[Bounds]:
        cuts = self.templates.model.cuts
        if len(self.values) < len(cuts):
            return []
        is_exact = len(self.exact) == len(cuts)
        rule = Stages(named(self.values), tuple(self.stages), upper=True, lower=is_exact)
        confirm = partial(self.target.search.confirm, self.templates, rule)
        terms = sum(map(len, self.values.values()))
        return self.target.bounds(
            f"{terms} terms loop by loop, on {1 + is_exact} sides, guessing {self.guess}",
            confirm,
            self.templates,
        )

    def lower_bounds(self) -> Bounds | None:
        """From `values` that are empty, and end as lower bounds."""
        for group in self.groups():
            loop, _ = self.loop(group)
            if not self.templates.cuts.loops.is_loop(group):
                self.values |= loop.gathered
            elif found := loop.bound_below({g: rounded(own, up=False) for g, own in loop.roots().items()}):
                self.values |= found[0]
                self.stages.append(found[1])
        return self.target.search.confirm(
            self.templates, Stages(named(self.values), tuple(self.stages), upper=False, lower=True)
        )
