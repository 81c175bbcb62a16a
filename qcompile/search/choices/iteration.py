"""Policy iteration: in floating point while that helps, and then exactly.

A policy is kept such that every run ends, so that its equations have one solution. A chooser that can idle
is given a move that ends with nothing. A strict improvement can then trap runs only where they pay for ever.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.choices.moves import Move, Picks, ending, following, idle, reached, sources
from qcompile.extensions.choices.optimum import Value, worth
from qcompile.extensions.choices.process import Process
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, ring_of, sign
from qcompile.kernel.algebra.sparse import add_entry, add_scaled
from qcompile.symbolic.elimination import Equation, TooDense, eliminate

_STOP = Move(ZERO, (), ())
_FEW_NODES = 300  # For which loading the floating-point libraries takes longer than exact arithmetic
_GAIN = 1e-11
_MOST_GUESSES = 200
_SMALL_WORK = 5000
_MOST_BITS = 2**17


class Iteration:
    def __init__(self, process: Process, beyond: Value, *, greatest: bool) -> None:
        self._process = process
        self._direction = 1 if greatest else -1
        self._moves = moves = process.moves(process.explored, beyond)
        nodes = range(len(moves))
        self._idle = idle(moves, nodes, process.heads)
        for node in self._idle:
            moves[node] = [*moves[node], _STOP]
        self._picks = ending(moves, nodes, {})  # At the nodes whose value is finite
        self._endless: Picks = {}
        self._trap([node for node in nodes if node not in self._picks])
        self._values: dict[int, Value] = {}
        if len(self._picks) > _FEW_NODES:
            self._guess()

    def _trap(self, nodes: list[int]) -> None:
        """Their value is infinite. So is the greatest, wherever they can be reached."""
        self._endless |= {node: self._picks.pop(node, 0) for node in nodes}
        before = sources(self._moves, self._picks) if nodes and self._direction > 0 else {}
        for node in nodes:
            for source, place in before.get(node, ()):
                if self._picks.pop(source, None) is not None:
                    self._endless[source] = place
                    nodes.append(source)

    def _stuck(self, picks: Picks) -> list[int]:
        ends = ending(following(self._moves, picks.items()), picks, {})
        return [node for node in picks if node not in ends]

    def _better(self, gain: Callable[[int, int], Any]) -> Picks:
        """`gain` is that of a node's move over its picked one."""
        changes = {}
        for node in (*self._process.choices, *self._idle):
            if node in self._picks:
                best, place = max((gain(node, place), -place) for place in range(len(self._moves[node])))
                if best > 0:
                    changes[node] = -place
        return changes

    def _guess(self) -> None:
        from qcompile.search.choices.floating import Approximation

        approximation = Approximation(self._moves)
        for _ in range(_MOST_GUESSES):
            if (gains := approximation.gains(self._picks, self._direction, _GAIN)) is None:
                return
            if not (changes := self._better(gains)):
                return
            stuck = self._stuck(self._picks | changes) if self._idle or self._direction > 0 else []
            if stuck and self._idle:  # A rounding may have led to waiting for ever.
                return
            self._picks |= changes
            self._trap(stuck)

    def improve(self) -> bool:
        """One exact step from the last `solution`. False if its policy is the best."""
        values = self._values | dict.fromkeys(self._endless)
        for node in self._process.targets_first(list(self._picks)):
            values[node] = worth(self._moves[node][self._picks[node]], values)

        def gain(node: int, place: int) -> Any:
            other, own = worth(self._moves[node][place], values), values[node]
            if other is None or own is None:
                return 0
            ring = ring_of(difference := (other - own) * self._direction)
            return sign(ring.typical(difference) if ring else difference)

        changes = self._better(gain)
        self._picks |= changes
        self._trap(self._stuck(self._picks) if changes and self._direction > 0 else [])
        return bool(changes)

    def solution(self) -> tuple[tuple[Value, ...], tuple[int, ...]]:
        """The present policy's values at the explored loop heads, and its picks."""
        process, moves = self._process, following(self._moves, self._picks.items())
        heads = [head for head in process.heads if head in self._picks]
        forms: dict[int, Equation] = {head: {number: ONE} for number, head in enumerate(heads, 1)}

        def form(node: int) -> Equation:
            (move,), total = moves[node], Equation()
            for target, chance in zip(move.targets, move.chances, strict=True):
                add_scaled(total, forms[target], chance)
            add_entry(total, 0, move.cost)
            checkpoint(1 + len(total) // 4)
            return total

        for node in process.targets_first(reached(moves, heads)):
            forms[node] = form(node)
        equations = list(map(form, heads))
        for number, equation in enumerate(equations, 1):
            add_entry(equation, number, MINUS_ONE)
        solved = _solved(equations, is_plain=not process.varying)
        self._values = {head: solved.get(number, ZERO) for number, head in enumerate(heads, 1)}
        values = tuple(map(self._values.get, process.heads[: process.explored]))
        # Where a run would stop, it idles instead, and so it does at all nodes that it then reaches.
        stops = [node for node in self._idle if moves[node][0] is _STOP and node in self._picks]
        waiting = reached(following(self._moves, self._idle.items()), stops)
        picks = self._endless | self._picks | {node: self._idle[node] for node in waiting}
        return values, tuple(picks[node] for node in process.choices)


def _solved(equations: list[Equation], *, is_plain: bool) -> dict[int, Real]:
    def eliminated(most_work: float) -> dict[int, Real]:
        solved = eliminate(equations, most_work, balanced=not is_plain) or {}
        return {number: own.get(0, ZERO) for number, own in solved.items()}

    if is_plain and not any(ring_of(own.get(0, ZERO)) for own in equations):
        with suppress(TooDense):
            return eliminated(_SMALL_WORK)
        from qcompile.search.equations.refinement import Refinement, SquareSystem

        with suppress(TooLarge):
            if (exact := Refinement(SquareSystem(equations), 0).exactly(_MOST_BITS)) is not None:
                return exact
    return eliminated(float("inf"))
