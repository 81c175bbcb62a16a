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
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cache
from typing import Any, ClassVar, Self

from flint import fmpq

from qcompile.kernel.algebra.exponentials import bases_of, exponential
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Region, at_least_zero
from qcompile.kernel.algebra.tails import peak
from qcompile.kernel.model.expectation import plus, times_polynomial
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.loops import highest
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.model.steps import are_polynomial_steps
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.lower import covered, falling, vanishing
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.recurrence import confining, recurring
from qcompile.kernel.rules.rule import Confirm, Rule, Setting, Shown
from qcompile.kernel.rules.shapes import names, required
from qcompile.kernel.rules.stored import Reader, stored_invariant, stored_polynomial
from qcompile.kernel.rules.upper import covering, non_negative


class Argument(Enum):
    COUNTDOWN = "countdown"
    GEOMETRIC = "geometric"
    VISITS = "visits"
    RECURRENCE = "recurrence"
    FLOOR = "floor"


@dataclass(frozen=True, slots=True)
class Stage:
    """Why runs do not keep coming back to the `settled` cuts. Cuts go by their names."""

    argument: Argument
    settled: tuple[str, ...]
    ranks: Mapping[str, Polynomial] = field(default_factory=dict)
    visits: Named = field(default_factory=dict)
    extent: Named = field(default_factory=dict)

    def stored(self) -> dict[str, Any]:
        return {
            "argument": self.argument.value,
            "settled": self.settled,
            "ranks": {name: stored_polynomial(rank) for name, rank in self.ranks.items()},
            "visits": stored_invariant(self.visits),
            "extent": stored_invariant(self.extent),
        }

    @classmethod
    def read(cls, document: object, reader: Reader) -> Self:
        ranks = {name: reader.polynomial(rank) for name, rank in required(document, "ranks", dict).items()}
        visits, extent = reader.invariant(document, "visits"), reader.invariant(document, "extent")
        argument = Argument(required(document, "argument", str))
        return cls(argument, names(document, "settled"), ranks, visits, extent)


@dataclass(frozen=True, slots=True)
class Stages(Rule):
    name: ClassVar = "stages"
    invariant: Named
    stages: tuple[Stage, ...]
    upper: bool  # Whether the invariant is to be an upper bound,
    lower: bool  # and whether a lower one

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        cuts, confirm = setting.cuts, setting.confirm
        invariant = cuts.placed(self.invariant)
        looping, signed = self._left(invariant, cuts, confirm)
        stepped = cuts.model.step(invariant)
        if self.upper:
            confirm(covering(cuts, invariant, stepped))
            confirm(non_negative(cuts.within(signed), invariant))
            shown = replace(shown, upper=cuts.at_entry(stepped))
        if self.lower:
            confirm(covered(cuts, invariant, stepped))
            require(not looping, "no stage settles one of the loops")
            shown = replace(shown, lower=cuts.at_entry(stepped), floor=invariant)
        return shown

    def _left(self, invariant: Assignment, cuts: Cuts, confirm: Confirm) -> tuple[list[Node], list[Node]]:
        """The cuts where the invariant is not shown to be tight, and those where an upper one needs a sign.

        A loop where it is 0 needs no stage.
        """
        loop_of = {cut.name: loop for loop in cuts.loops.among(cuts.model.cuts) for cut in loop}
        signed: list[Node] = []
        for number, stage in enumerate(self.stages, 1):
            loop = loop_of.get(stage.settled[0], []) if stage.settled else []
            members = {cut.name for cut in loop}
            require(
                loop and members.issuperset(stage.settled), f"the cuts of stage {number} are not on one loop"
            )
            check_stage(stage, invariant, cuts.within(loop, f"stage {number}: "), confirm)
            signed += () if stage.argument in (Argument.COUNTDOWN, Argument.GEOMETRIC) else loop
            for name in members:
                del loop_of[name]
            inner = cuts.loops.among(cut for cut in loop if cut.name not in stage.settled)
            loop_of |= {cut.name: own for own in inner for cut in own}
        left = {id(loop): loop for loop in loop_of.values()}.values()
        looping = [cut for loop in left if any(map(invariant.get, loop)) for cut in loop]
        return looping, list(dict.fromkeys(signed + looping))

    def invariants(self) -> Mapping[str, Named]:
        held = {side: self.invariant for side in ("upper", "lower") if getattr(self, side)}
        for number, stage in enumerate(self.stages, 1):
            held |= {f"visits {number}": stage.visits, f"extent {number}": stage.extent}
        return held

    def stored(self) -> dict[str, Any]:
        invariant, stages = stored_invariant(self.invariant), [stage.stored() for stage in self.stages]
        return {"upper": self.upper, "lower": self.lower, "invariant": invariant, "stages": stages}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        stages = tuple(Stage.read(stage, reader) for stage in required(document, "stages", list))
        upper, lower = required(document, "upper", bool), required(document, "lower", bool)
        return cls(reader.invariant(document, "invariant"), stages, upper, lower)


def check_stage(stage: Stage, invariant: Assignment, cuts: Cuts, confirm: Confirm) -> None:
    """`cuts` are those of the stage's loop."""
    model, loop = cuts.model, cuts.nodes
    settled = [cut for cut in loop if cut.name in stage.settled]
    visits, extent = cuts.placed(stage.visits), cuts.placed(stage.extent)
    require(stage.ranks.keys() <= {cut.name for cut in loop}, "a stage speaks of a cut outside its loop")
    ranks = {cut: stage.ranks.get(cut.name, Polynomial({})) for cut in loop}
    for cut, rank in ranks.items():
        require(rank.variables <= set(model.symbolic_at(cut)), f"a stray variable occurs at {cut.name}")
    is_whole = len(settled) == len(loop)
    gathered, ones = {cut: invariant.get(cut, {}) for cut in settled}, {cut: model.one(cut) for cut in loop}
    match stage.argument:
        case Argument.COUNTDOWN:
            _countdown(ranks, settled, cuts)
        case Argument.GEOMETRIC:
            require(is_whole, "a geometric stage must settle its whole loop")
            motion = Motion(cuts)
            require(motion.is_tame(visits, bounded=True), "the number of rounds is not bounded")
            require(motion.is_tame(gathered), "the value may grow faster than the rounds become unlikely")
            confirm(leaving_geometrically(cuts, visits))
        case Argument.VISITS:
            confirm(vanishing(cuts, gathered, visits))
        case Argument.RECURRENCE:
            require(cuts.has_degree(gathered, 0), "the lower bound is not bounded")
            if stage.ranks:
                require(_moves_little(ranks, cuts), "the steps of the rank are not bounded")
                confirm(recurring_along(cuts, ranks, gathered, visits, extent))
            else:
                confirm(recurring(cuts, gathered, visits, extent))
        case Argument.FLOOR:
            require(is_whole, "a floor must settle its whole loop")
            require(never_falls(ranks, cuts), "the floor may fall")
            confirm(_floored(cuts, invariant, ranks))
            confirm(recurring(cuts, ones, visits, extent))


def recurring_along(
    cuts: Cuts,
    ranks: Mapping[Node, Polynomial],
    invariant: Assignment,
    visits: Assignment,
    extent: Assignment,
) -> Iterator[Obligation]:
    """As the recurrence rule, for a rank F with bounded steps, where R >= −F² and E >= |F|.

    Until one step after E passes M, F is bounded, so R is bounded below, and that is all it needs.
    """
    yield from falling(cuts, invariant, visits)
    yield from confining(cuts, extent)
    for name, side in (("above", ONE), ("below", MINUS_ONE)):
        signed = {c: times_polynomial(cuts.model.one(c), ranks[c].scaled(side)) for c in cuts}
        yield from cuts.at_least(f"extent {name}", "the extent covers the rank", extent, signed)
    lows = {c: times_polynomial(cuts.model.one(c), (ranks[c] * ranks[c]).scaled(MINUS_ONE)) for c in cuts}
    yield from cuts.at_least("visits floor", "the rank's square covers the visits", visits, lows)


def leaving_geometrically(cuts: Cuts, rounds: Assignment) -> Iterator[Obligation]:
    """If R is bounded and R − TR >= 1, then Tⁿ1 falls geometrically, faster than any polynomial grows."""
    later, ones = cuts.model.pull(rounds, entry=False), {cut: cuts.model.one(cut) for cut in cuts}
    return cuts.at_least("rounds", "the number of rounds falls", rounds, later, ones, tight=True)


def _floored(cuts: Cuts, invariant: Assignment, ranks: Mapping[Node, Polynomial]) -> Iterator[Obligation]:
    """If F never falls in a loop that ends, and the runs that leave it gather at least F, then L >= F."""
    model = cuts.model
    floors = {cut: times_polynomial(model.one(cut), ranks[cut]) for cut in cuts}
    yield from cuts.at_least("floor", "the floor covers the lower bound", floors, invariant)
    staying = model.pull({cut: model.one(cut) for cut in cuts}, entry=False)
    leaving = model.step({c: value for c, value in invariant.items() if c not in floors}, entry=False)
    kept = {c: plus(leaving.get(c, {}), times_polynomial(staying.get(c, {}), ranks[c])) for c in cuts}
    yield from cuts.at_least("leaving", "the runs that leave gather the floor", kept, floors)


def _countdown(ranks: Mapping[Node, Polynomial], settled: list[Node], cuts: Cuts) -> None:
    """No path raises the rank. At a settled cut it is not negative, and every path from there lowers it.

    By induction on the rank, V is right at a settled cut because it is right wherever the next round leads.
    """
    for cut in settled:
        is_natural = _at_most(ranks[cut].scaled(MINUS_ONE), 0, cuts.region(cut), cuts)
        require(is_natural, f"the rank may be negative at {cut.name}")
    for source, _, region, after in cuts.loops.moves(cuts.nodes, ranks):
        falls = _at_most(after - ranks[source], -1 if source in settled else 0, region, cuts)
        require(falls, f"the rank does not fall from {source.name}")


def never_falls(ranks: Mapping[Node, Polynomial], cuts: Cuts) -> bool:
    scale = math.lcm(*(int(c.q) for own in ranks.values() for c in own.terms.values() if isinstance(c, fmpq)))
    ranks = {cut: own.scaled(fmpq(scale)) for cut, own in ranks.items()}
    moves = cuts.loops.moves(cuts.nodes, ranks)
    return all(_at_most(ranks[move.source] - move.after, 0, move.region, cuts) for move in moves)


def _moves_little(ranks: Mapping[Node, Polynomial], cuts: Cuts) -> bool:
    steps = ((move.after - ranks[move.source], move.region) for move in cuts.loops.moves(cuts.nodes, ranks))
    sides = ((own, region) for step, region in steps for own in (step, step.scaled(MINUS_ONE)))
    return all(highest(own, region, cuts.model.domain) is not None for own, region in sides)


def _at_most(polynomial: Polynomial, limit: int, region: Region, cuts: Cuts) -> bool:
    most = highest(polynomial, region, cuts.model.domain)
    return most is not None and most <= limit


class Motion:
    """How the variables move while a run stays in a loop. `cuts` are those of the loop."""

    def __init__(self, cuts: Cuts) -> None:
        self._cuts = cuts
        self._steps = cuts.loops.assignments(cuts.nodes)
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
            name for name in self._moving if None in self._cuts.model.domain.interval((name,), directions)
        }

    def is_tame(self, values: Assignment, *, bounded: bool = False) -> bool:
        """Whether they are at most a polynomial in the number of rounds, or are `bounded`, along each run."""
        for region, monomial in {
            (self._cuts.region(c) | r, m) for c, e in values.items() for r, m, _ in e if m
        }:
            loose = self._loose(region)
            rising = exponential({name: base for name, base in bases_of(monomial).items() if name in loose})
            if peak(rising, region, self._cuts.model.domain) is None:
                return False
            if loose.intersection(monomial) and (bounded or not are_polynomial_steps(self._steps)):
                return False
        return True
