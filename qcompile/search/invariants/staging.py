"""Finds the stages that show a solution of a loop's equation to be its value; see `extensions.stages`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from flint import fmpq

from qcompile.encode.bases import moving_guards
from qcompile.encode.system import System
from qcompile.encode.templates import Shape, Templates
from qcompile.extensions.stages.rule import (
    Argument,
    Motion,
    Stage,
    check_stage,
    leaving_geometrically,
    recurring_along,
)
from qcompile.kernel.algebra.numbers import MINUS_ONE
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.loops import Loop, highest
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts
from qcompile.kernel.rules.lower import vanishing
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.recurrence import recurring
from qcompile.search.invariants.equalities import MOST_UNKNOWNS, Equalities, degree_of, filled
from qcompile.search.invariants.inequalities import Method, solution
from qcompile.search.target import Target

# For the sum over visits: how many levels finer than the bound, and how many degrees higher.
_VISITS_SHAPES = ((0, 1), (0, 2), (1, 1), (2, 1), (2, 2), (0, 3), (0, 4))
_HIGHEST_RISE = 4
_MOST_RANKS = 12
_RANK_SCALE = 32  # Its square must cover the rounds that a lazy walk takes for one step.
MOST_LOOPS = 64

Task = tuple[str, Callable[[], Stage | None]]


def _named(values: Assignment) -> dict[str, Expectation]:
    return {cut.name: value for cut, value in values.items() if value}


@dataclass(frozen=True, slots=True)
class Staging:
    """For one invariant, which goes by `name` and whose pieces are those of `level`."""

    target: Target
    templates: Templates
    invariant: Assignment
    level: int
    name: str

    def stages(self, cuts: list[Node], *, signless: bool = False) -> list[Stage] | None:
        """For every loop among the cuts. With `signless`, only those that spare an upper bound its sign."""
        loops, found = self.templates.cuts.loops, []
        pending = loops.among(cuts)
        while pending:
            if not any(map(self.invariant.get, loop := pending.pop())):
                continue
            tasks = itertools.chain(self._signless(loop), () if signless else self._signed(loop))
            if len(pending) > MOST_LOOPS or (stage := self.first(loop, tasks)) is None:
                return None
            found.append(stage)
            pending += loops.among(cut for cut in loop if cut.name not in stage.settled)
        return found

    def first(self, loop: Loop, tasks: Iterator[Task]) -> Stage | None:
        place = f"for {self.name} at {len(loop)} cuts from {loop[0].name}"
        tried = (self.target.attempt(f"{name} {place}", task, self.templates) for name, task in tasks)
        return next(filter(None, tried), None)

    def _signless(self, loop: Loop) -> Iterator[Task]:
        yield "a countdown", partial(self._countdown, loop)
        yield "geometric rounds", partial(self._geometric, loop)

    def _signed(self, loop: Loop) -> Iterator[Task]:
        """A nest is tried with its outer loop alone, and then as a whole."""
        choices = [outer, loop] if len(outer := self._outermost(loop)) < len(loop) else [loop]
        for settled in choices:
            yield f"equations for visits to {len(settled)} cuts", partial(self._solved_visits, loop, settled)
        if self.target.problem.context.program.parameters:
            return
        for number, atom in enumerate(moving_guards(self.templates, outer)):
            if len(atom.variables) > 1:
                yield (
                    f"recurrence along guard {number}",
                    partial(self._recurrence_along, loop, outer, atom.polynomial),
                )
        shapes = _VISITS_SHAPES[:2], _VISITS_SHAPES[2:]
        for position, (finer, settled) in enumerate(itertools.product((0, 2), choices)):
            for own, rise in shapes[position >= len(choices)]:
                name = f"visits to {len(settled)} cuts, {rise} degrees up and {own} finer"
                yield name, partial(self._visits, loop, settled, rise=rise, finer=own)
            yield (
                f"recurrence at {len(settled)} cuts, {finer} finer",
                partial(self._recurrence, loop, settled, finer),
            )

    def _outermost(self, loop: Loop) -> list[Node]:
        body_of = self.templates.model.flow.body_of
        label = max(dict.fromkeys(cut.label for cut in loop), key=lambda own: len(body_of(own)))
        return [cut for cut in loop if cut.label is label]

    def _cuts(self, loop: Loop) -> Cuts:
        return self.templates.cuts.within(loop)

    def _checked(self, stage: Stage, loop: Loop) -> Stage:
        check_stage(
            stage, self.invariant, self._cuts(loop), lambda own: self.target.search.judge.confirm(own, {})
        )
        return stage

    def _shape(self, loop: Loop, degree: int, finer: int = 0, *, plain: bool = False) -> Shape:
        factors = self.templates.factors_of({} if plain else self.invariant, loop)
        return self.templates.product(degree, self.level + finer, MOST_UNKNOWNS, factors)

    def _degree(self, loop: Loop) -> int:
        return degree_of({cut: self.invariant.get(cut, {}) for cut in loop})

    def _countdown(self, loop: Loop) -> Stage | None:
        """A guard of the outer loop, or the sum of two, with a constant for each cut."""
        settled = self._outermost(loop)
        atoms = dict.fromkeys(
            a.shifted(-a.constant).polynomial for cut in settled for a in sorted(cut.region)
        )
        sums = (first + second for first, second in itertools.combinations(atoms, 2))
        for rank in itertools.islice(itertools.chain(atoms, sums), _MOST_RANKS):
            if ranks := self._ranks(rank, loop, settled):
                named = {cut.name: own for cut, own in ranks.items()}
                return Stage(Argument.COUNTDOWN, tuple(cut.name for cut in settled), named)
        return None

    def _ranks(self, rank: Polynomial, loop: Loop, settled: list[Node]) -> Mapping[Node, Polynomial] | None:
        """The least constants that serve, by the method of Bellman and Ford."""
        cuts, model = self._cuts(loop), self.templates.model
        ranks = {}
        for cut in loop:
            listed = dict(cut.valuation)
            others = rank.variables.difference(model.symbolic_at(cut))
            ranks[cut] = rank.substitute({name: Polynomial.constant(listed.get(name, 0)) for name in others})
        constants: dict[Node, int] = {}
        for cut in loop:
            lack = (
                highest(ranks[cut].scaled(MINUS_ONE), cuts.region(cut), model.domain) if cut in settled else 0
            )
            if lack is None:
                return None
            constants[cut] = lack
        rises = []
        for source, target, region, after in cuts.loops.moves(loop, ranks):
            if (rise := highest(after - ranks[source], region, model.domain)) is None:
                return None
            rises.append((source, target, rise + (source in settled)))
        for _ in range(len(loop) + 1):
            before = dict(constants)
            for source, target, rise in rises:
                constants[source] = max(constants[source], constants[target] + rise)
            if constants == before:
                return {cut: ranks[cut] + constants[cut] for cut in loop}
        return None

    def _geometric(self, loop: Loop) -> Stage | None:
        cuts = self._cuts(loop)
        motion, equalities = Motion(cuts), Equalities(self.templates, self.target.search)
        if not motion.is_tame({cut: self.invariant.get(cut, {}) for cut in loop}):
            return None
        for degree in (0, 1, 2):
            rounds = System().unknowns.template("rounds", self._shape(loop, degree))
            rounds = {
                cut: {
                    tag: own for tag, own in terms.items() if motion.is_tame({cut: {tag: own}}, bounded=True)
                }
                for cut, terms in rounds.items()
            }
            if (values := equalities.solve(list(leaving_geometrically(cuts, rounds)))) is not None:
                names = tuple(cut.name for cut in loop)
                return Stage(Argument.GEOMETRIC, names, visits=_named(filled(rounds, values)))
        return None

    def _solved_visits(self, loop: Loop, settled: list[Node]) -> Stage | None:
        equalities = Equalities(self.templates, self.target.search)
        for rise in range(_HIGHEST_RISE + 1):
            visits = System().unknowns.template("visits", self._shape(loop, self._degree(loop) + rise))
            if (values := equalities.solve(self._vanishing(loop, settled, visits))) is not None:
                names = tuple(cut.name for cut in settled)
                return self._checked(
                    Stage(Argument.VISITS, names, visits=_named(filled(visits, values))), loop
                )
        return None

    def _vanishing(self, loop: Loop, settled: list[Node], visits: Assignment) -> list[Obligation]:
        return list(
            vanishing(self._cuts(loop), {cut: self.invariant.get(cut, {}) for cut in settled}, visits)
        )

    def _visits(self, loop: Loop, settled: list[Node], *, rise: int, finer: int) -> Stage | None:
        system = System()
        visits = system.unknowns.template("visits", self._shape(loop, self._degree(loop) + rise, finer))
        system.obligations += self._vanishing(loop, settled, visits)
        if (values := solution(system, {}, Method.PRODUCTS, self.target.search)) is None:
            return None
        names = tuple(cut.name for cut in settled)
        return self._checked(Stage(Argument.VISITS, names, visits=_named(filled(visits, values))), loop)

    def _recurrence(self, loop: Loop, settled: list[Node], finer: int) -> Stage | None:
        """Where runs end, but may take infinitely long on average."""
        gathered = {cut: self.invariant.get(cut, {}) for cut in settled}
        if not self._cuts(loop).has_degree(gathered, 0) or not (found := self._ending(loop, gathered, finer)):
            return None
        return self._checked(Stage(Argument.RECURRENCE, tuple(cut.name for cut in settled), {}, *found), loop)

    def _recurrence_along(self, loop: Loop, settled: list[Node], guard: Polynomial) -> Stage | None:
        """Where a difference walks fairly, and its two sides need not."""
        cuts, gathered = self._cuts(loop), {cut: self.invariant.get(cut, {}) for cut in settled}
        ranks, system = dict.fromkeys(loop, guard.scaled(fmpq(_RANK_SCALE))), System()
        if not cuts.has_degree(gathered, 0):
            return None
        visits = system.unknowns.template("visits", self._shape(loop, 2, plain=True))
        extent = system.unknowns.template("extent", self._shape(loop, 1, plain=True))
        system.obligations += recurring_along(cuts, ranks, gathered, visits, extent)
        if (values := solution(system, {}, Method.PRODUCTS, self.target.search)) is None:
            return None
        names, found = (
            tuple(cut.name for cut in settled),
            (_named(filled(own, values)) for own in (visits, extent)),
        )
        return self._checked(
            Stage(Argument.RECURRENCE, names, {c.name: ranks[c] for c in loop}, *found), loop
        )

    def floor(self, loop: Loop, rank: Polynomial) -> Stage | None:
        ones = {cut: self.templates.model.one(cut) for cut in loop}
        if not (found := self._ending(loop, ones, 0)):
            return None
        names = tuple(cut.name for cut in loop)
        return self._checked(Stage(Argument.FLOOR, names, dict.fromkeys(names, rank), *found), loop)

    def _ending(self, loop: Loop, gathered: Assignment, finer: int) -> list[dict[str, Expectation]] | None:
        """The visits and the extent."""
        system, flow = System(), self.templates.model.flow
        # The extent must cover what the visits depend on, and a counter that only watches has none.
        steering = {name for cut in gathered for atom in cut.region for name in atom.variables}
        steering = flow.sources_of(steering) | self.templates.tested if finer else steering
        shape = self._shape(loop, 2, finer, plain=True)
        shape = {cut: [e for e in own if steering.issuperset(e.monomial)] for cut, own in shape.items()}
        visits = system.unknowns.template("visits", shape)
        extent = system.unknowns.template("extent", self._shape(loop, 1, finer, plain=True))
        system.obligations += recurring(self._cuts(loop), gathered, visits, extent)
        values = solution(system, {}, Method.PRODUCTS, self.target.search)
        return None if values is None else [_named(filled(own, values)) for own in (visits, extent)]
