"""The optimum rule: bounds on the greatest or the least value of a decision process.

One side is shown for every chooser. The other is shown for one, in the same way, on the process that has
only its moves. A node is idle if a chooser can go on from there for ever at no cost.

Let U >= c + TU for every move, and U >= 0 at idle heads. Then what n rounds gather, plus the mean of U over
the runs that still go on, is at most U. Almost all of those come to stay among idle nodes, since they cannot
pay for ever. So U bounds the value from above. Let V <= c + TV for every move, and V <= 0 at idle heads. If a
chooser's value is finite, then likewise it is at least V. It is infinite for all choosers where none can
make sure of ending or becoming idle.

A loop head that is not explored counts as the least or the most that any run may still gather.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from qcompile.budget import checkpoint
from qcompile.extensions.choices.moves import Move, Moves, ending, following, idle, reached
from qcompile.extensions.choices.process import Process
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, is_non_negative, typical_float
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.expectation import KNOWN, Expectation, add_term, constant, minus
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.shapes import required, typed
from qcompile.kernel.rules.stored import Reader, stored_number
from qcompile.language.query import Post

Value = Real | None  # None is infinite.


@dataclass(frozen=True)
class Optimum(Rule):
    name: ClassVar = "optimum"
    allows_any_sign: ClassVar = True
    greatest: bool
    every: tuple[Value, ...]  # At each explored loop head, a bound for every chooser
    one: tuple[Value, ...]  # And one from the other side, for the chooser that makes the picks
    picks: tuple[int, ...]  # At each choice
    floor: Real = ZERO
    ceiling: Value = None
    chances: tuple[Real, ...] = ()  # Those that vary. Where one is 0, the graph is another.
    processes: list[Process] = field(default_factory=list, compare=False)  # Its own, once that is explored

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        require(setting.reduced is None, "the optimum rule takes no model")
        if not (self.processes and self.processes[0].problem is setting.problem):
            self.processes[:] = [Process(setting.problem)]
        (process,) = self.processes
        process.explore(len(self.every))
        require(process.explored == len(self.every) == len(self.one), "the values are not one a loop head")
        require(len(self.picks) == len(process.choices), "the picks are not one a choice")
        require(process.varying.keys() <= set(self.chances), "a probability that varies is not listed")
        require(all(self.chances), "a probability is 0")
        if not process.is_whole:
            setting.confirm(enclosing(setting.problem, self.floor, self.ceiling))
        upper: Expectation = {}
        lower: Expectation = {}
        growth: Expectation = {}
        most, least = self._side(above=True), self._side(above=False)
        for region, node in process.starts:
            add_term(upper, (region, (), KNOWN), {0: ONE}, most[node] or ZERO)
            add_term(lower, (region, (), KNOWN), {0: ONE}, least[node] or ZERO)
            add_term(growth, (region, (), KNOWN), {0: ONE}, ONE if least[node] is None else ZERO)
        is_finite = all(most[node] is not None for _, node in process.starts)
        return replace(shown, upper=upper if is_finite else None, lower=lower, growth=growth)

    def moves(self, *, above: bool) -> Moves:
        """Of every chooser, or of the one."""
        (process,) = self.processes
        moves = process.moves(len(self.every), self.ceiling if above else self.floor)
        if above == self.greatest:
            return moves
        picks = list(zip(process.choices, self.picks, strict=False))
        require(all(0 <= pick < len(moves[node]) for node, pick in picks), "a pick is no alternative")
        return following(moves, picks)

    def _side(self, *, above: bool) -> dict[int, Value]:
        """A bound at each node that is reached."""
        (process,), moves = self.processes, self.moves(above=above)
        nodes = reached(moves, (node for _, node in process.starts))
        given = dict(zip(process.heads, self.every if above == self.greatest else self.one, strict=False))
        beyond = self.ceiling if above else self.floor
        heads = {node: given.get(node, beyond) for node in nodes if process.is_head(node)}
        values = dict(heads)
        for node in process.targets_first(nodes):
            values[node] = _extreme([worth(move, values) for move in moves[node]], above)
        resting = idle(moves, nodes, heads)
        for node, value in heads.items():
            if value is not None:
                (move,) = moves[node]
                require(_covers(value, worth(move, values), above), "a value does not cover one more round")
                require(node not in resting or _covers(value, ZERO, above), "a chooser can wait for ever")
        if not above and (endless := {node for node, value in heads.items() if value is None}):
            require(endless.isdisjoint(ending(moves, nodes, resting)), "a chooser can keep a value finite")
        return values

    def invariants(self) -> Mapping[str, Named]:
        numbers = [*self.every, *self.one, self.floor, self.ceiling, *self.chances]
        numbers += (ONE / chance for chance in self.chances)
        return {"upper": {str(k): constant({0: own}) for k, own in enumerate(numbers) if own}}

    def stored(self) -> dict[str, Any]:
        def spelled(values: Sequence[Value]) -> list[str | None]:
            return [None if value is None else stored_number(value) for value in values]

        return {
            "greatest": self.greatest,
            "every": spelled(self.every),
            "one": None if self.one == self.every else spelled(self.one),
            "picks": " ".join(map(str, self.picks)),
            "beyond": spelled([self.floor, self.ceiling]),
            "chances": spelled(self.chances),
        }

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        def values(key: str) -> tuple[Value, ...]:
            return tuple(
                None if text is None else reader.number(text) for text in required(document, key, list)
            )

        every, (floor, ceiling) = values("every"), values("beyond")
        return cls(
            required(document, "greatest", bool),
            every,
            every if document.get("one") is None else values("one"),
            tuple(map(int, typed(document.get("picks"), str, "`picks`").split())),
            floor or ZERO,
            ceiling,
            tuple(map(reader.number, required(document, "chances", list))),
        )


def enclosing(problem: Problem, floor: Real, ceiling: Value) -> Iterator[Obligation]:
    """Whatever a run still gathers lies between the two. One that never ends gathers no post."""
    require(ceiling is None or isinstance(problem.quantity, Post), "a cost has no ceiling")
    low, high = (constant({0: end} if end else {}) for end in (floor, ceiling))
    for name, last in (("post", problem.post), ("no end", {})):
        yield Obligation(f"floor, {name}", "no run gathers less than the floor", EVERYWHERE, minus(last, low))
        if ceiling is not None:
            yield Obligation(f"ceiling, {name}", "no run passes the ceiling", EVERYWHERE, minus(high, last))


def worth(move: Move, values: Mapping[int, Value]) -> Value:
    checkpoint()
    total = move.cost
    for target, chance in zip(move.targets, move.chances, strict=True):
        if (value := values[target]) is None:
            return None
        total = total + chance * value
    return total


def _covers(value: Value, other: Value, above: bool) -> bool:
    """Whether the first is at least the other, or if not `above` at most. With parameters: everywhere."""
    high, low = (value, other) if above else (other, value)
    return high is None or (low is not None and (high == low or is_non_negative(high - low)))


def _extreme(values: list[Value], above: bool) -> Value:
    best, *others = values
    for other in others:
        best = best if _covers(best, other, above) else other
    if others and not all(_covers(best, other, above) for other in values):
        # Only functions of parameters fail to compare. One of three or more may still cover the rest.
        sizes = [float("inf") if value is None else typical_float(value) for value in values]
        best = values[sizes.index(max(sizes) if above else min(sizes))]
        is_best = all(_covers(best, other, above) for other in values)
        require(is_best, "no alternative is the best for all values of the parameters")
    return best
