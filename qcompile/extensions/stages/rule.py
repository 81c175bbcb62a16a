"""Proofs that an invariant V is the value, one loop at a time.

A loop S is a set of cuts that all lead to each other, and T_S is the part of T that stays in S. Let
V <= c + TV. V is *tight* on S if V <= Σ T_Sᵏ c' for every c' >= 0 that is at least what a round gathers
with V at the cuts outside S. If V is tight on every loop then V <= L, by induction from the last loop to
the first: for c' take what a round gathers with L outside.

A stage shows that V is tight on a loop, provided it is tight on the inner loops that remain once the
stage's settled cuts are taken out. Countdown and Geometric show the reverse inequality as well, so on their
loops an upper bound needs no sign.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeVar

from flint import fmpq

from qcompile.extensions.stages.stage import Argument, Stage
from qcompile.kernel.algebra.exponentials import bases_of, exponential
from qcompile.kernel.algebra.numbers import MINUS_ONE
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Region, at_least_zero
from qcompile.kernel.algebra.tails import peak
from qcompile.kernel.check.parts import require
from qcompile.kernel.model.expectation import KNOWN, variables
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.loops import Loop, are_polynomial_steps, highest
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.rules import Rules

Confirm = Callable[[Iterable[Obligation]], None]
Own = TypeVar("Own")


class Remainder(NamedTuple):
    looping: list[Node]  # The cuts on loops where the invariant is not shown to be tight
    signed: list[Node]  # Those where it must not be negative, if it is to be an upper bound


def check_stages(stages: Sequence[Stage], invariant: Assignment, rules: Rules, confirm: Confirm) -> Remainder:
    """A loop where the invariant is 0 needs no stage."""
    loop_of = {cut.name: loop for loop in rules.loops.among(rules.model.cuts) for cut in loop}
    signed: list[Node] = []
    for number, stage in enumerate(stages, 1):
        loop = loop_of.get(stage.settled[0], []) if stage.settled else []
        names = {cut.name for cut in loop}
        require(loop and names.issuperset(stage.settled), f"the cuts of stage {number} are not on one loop")
        check_stage(stage, invariant, rules.within(loop, f"stage {number}: "), confirm)
        signed += () if stage.argument in (Argument.COUNTDOWN, Argument.GEOMETRIC) else loop
        for name in names:
            del loop_of[name]
        inner = rules.loops.among(cut for cut in loop if cut.name not in stage.settled)
        loop_of |= {cut.name: own for own in inner for cut in own}
    left = {id(loop): loop for loop in loop_of.values()}.values()
    looping = [cut for loop in left if any(map(invariant.get, loop)) for cut in loop]
    return Remainder(looping, list(dict.fromkeys(signed + looping)))


def check_stage(stage: Stage, invariant: Assignment, rules: Rules, confirm: Confirm) -> None:
    """`rules` are those within the stage's loop."""
    model, loop = rules.model, rules.cuts
    settled = [cut for cut in loop if cut.name in stage.settled]
    visits, extent = _on(loop, stage.visits), _on(loop, stage.extent)
    ranks = dict.fromkeys(loop, Polynomial({})) | _on(loop, stage.ranks)
    for cut in loop:
        own = [visits.get(cut, {}), extent.get(cut, {})]
        names = ranks[cut].variables.union(*map(variables, own))
        require(names <= set(model.symbolic_at(cut)), f"a stray variable occurs at {cut.name}")
        is_plain = all(tag[2] == KNOWN for each in own for tag in each)
        require(
            is_plain and not any(denominators(e.values()) for e in own), f"a stray term occurs at {cut.name}"
        )
    is_whole = len(settled) == len(loop)
    gathered, ones = {cut: invariant.get(cut, {}) for cut in settled}, {cut: model.one(cut) for cut in loop}
    match stage.argument:
        case Argument.COUNTDOWN:
            _countdown(ranks, settled, rules)
        case Argument.GEOMETRIC:
            require(is_whole, "a geometric stage must settle its whole loop")
            motion = Motion(rules)
            require(motion.is_tame(visits, bounded=True), "the number of rounds is not bounded")
            require(motion.is_tame(gathered), "the value may grow faster than the rounds become unlikely")
            confirm(rules.geometric(visits))
        case Argument.VISITS:
            confirm(rules.vanishing(gathered, visits))
        case Argument.RECURRENCE:
            require(rules.has_degree(gathered, 0), "the lower bound is not bounded")
            if stage.ranks:
                require(_moves_little(ranks, rules), "the steps of the rank are not bounded")
                confirm(rules.recurrence_along(ranks, gathered, visits, extent))
            else:
                confirm(rules.recurrence(gathered, visits, extent))
        case Argument.FLOOR:
            require(is_whole, "a floor must settle its whole loop")
            require(never_falls(ranks, rules), "the floor may fall")
            confirm(rules.floor(invariant, ranks))
            confirm(rules.recurrence(ones, visits, extent))


def _on(loop: Loop, named: Mapping[str, Own]) -> dict[Node, Own]:
    require(named.keys() <= {cut.name for cut in loop}, "a stage speaks of a cut outside its loop")
    return {cut: named[cut.name] for cut in loop if cut.name in named}


def _countdown(ranks: Mapping[Node, Polynomial], settled: list[Node], rules: Rules) -> None:
    """No path raises the rank. At a settled cut it is not negative, and every path from there lowers it.

    By induction on the rank, V is right at a settled cut because it is right wherever the next round leads.
    """
    for cut in settled:
        is_natural = _at_most(ranks[cut].scaled(MINUS_ONE), 0, rules.region(cut), rules)
        require(is_natural, f"the rank may be negative at {cut.name}")
    for source, _, region, after in rules.loops.moves(rules.cuts, ranks):
        falls = _at_most(after - ranks[source], -1 if source in settled else 0, region, rules)
        require(falls, f"the rank does not fall from {source.name}")


def never_falls(ranks: Mapping[Node, Polynomial], rules: Rules) -> bool:
    scale = math.lcm(*(int(c.q) for own in ranks.values() for c in own.terms.values() if isinstance(c, fmpq)))
    ranks = {cut: own.scaled(fmpq(scale)) for cut, own in ranks.items()}
    moves = rules.loops.moves(rules.cuts, ranks)
    return all(_at_most(ranks[move.source] - move.after, 0, move.region, rules) for move in moves)


def _moves_little(ranks: Mapping[Node, Polynomial], rules: Rules) -> bool:
    steps = ((move.after - ranks[move.source], move.region) for move in rules.loops.moves(rules.cuts, ranks))
    sides = ((own, region) for step, region in steps for own in (step, step.scaled(MINUS_ONE)))
    return all(highest(own, region, rules.model.domain) is not None for own, region in sides)


def _at_most(polynomial: Polynomial, limit: int, region: Region, rules: Rules) -> bool:
    most = highest(polynomial, region, rules.model.domain)
    return most is not None and most <= limit


class Motion:
    """How the variables move while a run stays in a loop. `rules` are those within the loop."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._steps = rules.loops.assignments(rules.cuts)
        self._moving = {name for name, value in self._steps if value.degree and value != Polynomial.of(name)}
        self._loose = cache(self._find_loose)

    def _find_loose(self, region: Region) -> set[str]:
        """The moving variables that the region does not confine, once the others have their values."""
        kept = (
            {m: c for m, c in atom.polynomial.terms.items() if self._moving.intersection(m)}
            for atom in region
        )
        directions = frozenset(at_least_zero(Polynomial(terms)) for terms in kept)
        return {
            name for name in self._moving if None in self._rules.model.domain.interval((name,), directions)
        }

    def is_tame(self, values: Assignment, *, bounded: bool = False) -> bool:
        """Whether they are at most a polynomial in the number of rounds, or are `bounded`, along each run."""
        for region, monomial in {
            (self._rules.region(c) | r, m) for c, e in values.items() for r, m, _ in e if m
        }:
            loose = self._loose(region)
            rising = exponential({name: base for name, base in bases_of(monomial).items() if name in loose})
            if peak(rising, region, self._rules.model.domain) is None:
                return False
            if loose.intersection(monomial) and (bounded or not are_polynomial_steps(self._steps)):
                return False
        return True
