"""Decides a script with quantifiers through instances of its ∀, with a solver that needs none."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from pysmt.fnode import FNode

from qcompile.budget import TooLarge
from qcompile.encode.assertions import Expansion
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.search.smt.counterexamples import counterexamples
from qcompile.search.smt.models import Solution, exact_solution
from qcompile.search.smt.racing import Runner
from qcompile.search.smt.sampling import Condition, Sample, Sampler
from qcompile.search.smt.slack import LeastSlack
from qcompile.search.state import Search
from qcompile_backends import Reply, Verdict

_ROUNDS = 200
_ROUNDS_INSIDE = 10
_SECONDS_AN_ASSERTION = 2
_Test = Callable[[Mapping[str, Real]], bool]
_Broken = tuple[FNode, Mapping[str, Real]]  # An assertion and a state


def by_instances(
    script: Script, search: Search, runner: Runner | None = None, is_enough: _Test = lambda _: False
) -> Solution | Reply:
    """Each ∀ is replaced by instances: at sample states, and at those that broke earlier candidates.

    The loop ends at a candidate that `is_enough` accepts, or that is not seen to break a ∀.
    """
    return _Loop(script, search, runner or Runner(search.solvers), is_enough).answer()


class _Loop:
    def __init__(self, script: Script, search: Search, runner: Runner, is_enough: _Test) -> None:
        self._script, self._search, self._runner, self._is_enough = script, search, runner, is_enough
        self._sampler = Sampler(script)
        self._seen = Script()  # The instances that a solver gets
        self._known: set[FNode] = set()
        self._broken: list[_Broken] = []

    def answer(self) -> Solution | Reply:
        pause = self._runner.pause
        with suppress(TooLarge):  # The instances are no linear program, or too large a one.
            conditions = list(self._sampler.conditions())
            every = [name for name in self._script.names if name not in self._script.irrationals]
            # The value of a linear quantity is linear in the state, and has far fewer unknowns.
            linear = [name for name in every if name not in self._script.hints.nonlinear]
            for unknowns in [linear, every] if linear != every else [every]:
                programs = partial(LeastSlack, self._script, self._sampler, conditions, unknowns, pause)
                if solution := self._by_least_slack(program := programs(), partial(programs, inside=True)):
                    return solution
            for condition, sample in program.conflict():
                self._show_all(condition, sample)
        return self._by_any_solution()

    def _by_least_slack(
        self, program: LeastSlack, inner: Callable[[], LeastSlack] | None = None
    ) -> Solution | None:
        """None if there seems to be no solution, or floating point cannot find one."""
        for number in range(_ROUNDS if inner else _ROUNDS_INSIDE):
            if inner and number == 1 and (solution := self._by_least_slack(inner())):
                return solution
            if (vertex := program.vertex()) is None:
                return None
            first = None
            for values in program.candidates(vertex, self._search.solvers.solution):
                if self._is_enough(values := dict.fromkeys(self._script.names, ZERO) | values):
                    return Solution(values, is_exact=False)
                first = values if first is None else first
            if first is None:
                return None
            if not (broken := self._counterexamples(first, _SECONDS_AN_ASSERTION)):
                return Solution(first, is_exact=False)
            if not (new := [own for own in broken if own not in self._broken]):
                return None
            self._broken += new
            for assertion, state in new:
                program.add(assertion, state)
        return None

    def _by_any_solution(self) -> Solution | Reply:
        """A solver takes the instances, so `unsat` is exact, and the unknowns need not occur linearly."""
        for _, formula in self._script.assertions:
            if not formula.is_forall():
                self._show(formula, {})
        for assertion, state in self._broken:
            self._show(assertion, state)
        for _ in range(_ROUNDS):
            if (reply := self._runner.reply(self._seen)).verdict is not Verdict.SAT:
                return reply
            candidate = exact_solution(self._seen, reply.values, self._search.question.context.field)
            before, broken = len(self._known), self._counterexamples(candidate.values, None)
            for assertion, state in broken:
                self._show(assertion, state)
            if len(self._known) == before:
                # With no new instance, what still breaks the candidate is a rounding, in it or the state.
                return replace(candidate, is_exact=candidate.is_exact and not broken)
        raise TooLarge(f"{reply.solver} found no solution in {_ROUNDS} rounds of counterexamples")

    def _counterexamples(self, values: Mapping[str, Real], seconds: float | None) -> list[_Broken]:
        found = counterexamples(self._script, values, self._search, self._runner, seconds)
        return [(assertion, state) for _, assertion, state in found]

    def _show_all(self, condition: Condition, sample: Sample) -> None:
        for position in range(sample.size if condition.variables else 0):
            self._runner.pause()
            # A sample is a density matrix by construction. Its other premises are evaluated exactly.
            body = self._script.terms.Implies(
                self._script.terms.And(condition.premises), condition.comparison
            )
            self._show(body, sample.state(position))

    def _show(self, formula: FNode, state: Mapping[str, Real]) -> None:
        body = formula.arg(0) if formula.is_forall() else formula
        if (instance := Expansion(self._script, state).restated(body, self._seen)) not in self._known:
            self._known.add(instance)
            self._seen.require(instance)
