"""U = c + TU and R = 1 + TR on a rational Markov chain: equivalent states once, and one loop at a time."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping
from operator import mul
from typing import cast

from flint import fmpq, fmpq_mat

from qcompile.budget import checkpoint
from qcompile.encode.templates import Templates
from qcompile.extensions.chains.model import Row
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, height
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.model.expectation import Expectation, constant, number_of
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.loops import components
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.growth import Growth
from qcompile.search.equations.loops import ROUNDS, VALUE, LoopEquations, Values
from qcompile.search.smt.solvers import Solvers
from qcompile.symbolic.elimination import Equation, eliminate

_DENSE = 8  # Targets of a state, on average
_LUMPING_PASSES = 20
_PRIME = 2**61 - 1
_LARGEST_LOOP = 400  # For a larger one, floating point guesses faster.
_MOST_BITS_IN_ALL = 2**29
_MOST_BITS_ADDED = 2 * 10**10
_ROUNDS_BITS = 64


class ChainEquations(LoopEquations):
    """One unknown for each class of states that have the same future."""

    def __init__(self, templates: Templates, rows: Mapping[Node, Row]) -> None:
        super().__init__(templates)
        self._rows = rows
        self._classes: dict[Node, int] = {}

    def close(self) -> None:
        if self.equations:
            return
        cuts = self._model.active_cuts()
        equations: list[Equation] = []
        gathered = {cut: number_of(self._templates.constant.get(cut, {})) or ZERO for cut in cuts}
        is_dense = sum(len(self._rows[cut].targets) for cut in cuts) > _DENSE * len(cuts)
        classes = (is_dense and _lumped(self._rows, gathered)) or {cut: k for k, cut in enumerate(cuts, 1)}
        for cut, number in classes.items():
            if number > len(equations):
                row, equation = self._rows[cut], Equation({number: MINUS_ONE, ROUNDS: ONE})
                checkpoint(1 + len(row.targets) // 2)
                add_entry(equation, VALUE, gathered[cut])
                for target, share in zip(row.targets, row.shares, strict=True):
                    if target in classes:
                        add_entry(equation, classes[target], fmpq(share, row.whole))
                equations.append(equation)
        self._classes, self.equations = classes, equations

    def assignment(self, values: Values, *, tagged: bool = False) -> dict[Node, Expectation]:
        return {cut: constant({0: values[k]}) for cut, k in self._classes.items() if values.get(k)}

    def solve(self, solvers: Solvers) -> tuple[Values, Values] | None:
        loops = components(dict(enumerate(self.equations, 1)))
        if solvers.is_named or any(len(loop) > _LARGEST_LOOP for loop in loops):
            return super().solve(solvers)
        value: dict[int, Real] = {}
        rounds: dict[int, Real] = {}
        bits = 0
        for loop in loops:
            own = [_within(self.equations[k - 1], value, rounds) for k in loop]
            if (solved := _solved(own, loop)) is None:
                return None
            for unknown in loop:
                value[unknown] = solved[unknown].get(VALUE, ZERO)
                rounds[unknown] = _shortened(solved[unknown].get(ROUNDS, ZERO))
                bits += height(value[unknown])
            if bits > _MOST_BITS_IN_ALL:
                return super().solve(solvers)
        return value, rounds


def endless_cost(rows: Mapping[Node, Row], starts: Iterable[Node]) -> Growth | None:
    """A proof that the cost is infinite, if runs can be trapped in a loop that has one.

    The slack shrinks so fast with the distance from a cost that a step towards it at least doubles its mean.
    """
    loops = components({cut: row.targets for cut, row in rows.items()})
    closed = (own for own in map(set, loops) if all(own.issuperset(rows[cut].targets) for cut in own))
    if (trap := next((own for own in closed if any(rows[cut].cost for cut in own)), None)) is None:
        return None
    sources: dict[Node, list[Node]] = {cut: [] for cut in rows if cut in trap}
    for cut in sources:
        for target in rows[cut].targets:
            sources[target].append(cut)
    distances = _distances([cut for cut in sources if rows[cut].cost], sources)
    ratio = min(fmpq(min(rows[cut].shares), rows[cut].whole) for cut in trap) / 2
    first = min(rows[cut].cost for cut in trap if rows[cut].cost) / 2
    slack = {cut: constant({0: first * ratio**distance}) for cut, distance in distances.items()}
    growth = dict.fromkeys(slack, constant({0: first * ratio ** max(distances.values())}))
    depths = _distances(starts, {cut: row.targets for cut, row in rows.items()})
    return Growth(named(growth), named(slack), min(depths[cut] for cut in trap))


def _distances(starts: Iterable[Node], neighbours: Mapping[Node, list[Node]]) -> dict[Node, int]:
    distances = dict.fromkeys(starts, 0)
    pending = list(distances)
    for node in pending:
        checkpoint()
        for other in neighbours.get(node, ()):
            if other not in distances:
                distances[other] = distances[node] + 1
                pending.append(other)
    return distances


def is_short_enough(rows: Mapping[Node, Row], targets_first: list[Node]) -> bool:
    """Whether one exact pass over a chain in which no state recurs keeps its numbers short enough."""
    bits = dict.fromkeys(targets_first, 0)
    work = 0
    for node in targets_first:
        if row := rows.get(node):
            bits[node] = max(map(bits.__getitem__, row.targets), default=0) + (row.whole - 1).bit_length()
            work += bits[node] * len(row.targets)
    return work < _MOST_BITS_ADDED


def _lumped(rows: Mapping[Node, Row], gathered: Mapping[Node, Real]) -> dict[Node, int] | None:
    """Classes, numbered as they first occur, whose states gather the same and go to each class alike.

    Classes are split by the mean of random colours, modulo a prime. A collision would only fail the check.
    """
    chance, marks = random.Random(0), list(map(str, gathered.values()))
    shares = {cut: list(map(int, rows[cut].shares)) for cut in gathered}
    if any(rows[cut].whole % _PRIME == 0 for cut in gathered):
        return None
    inverses = {cut: pow(int(rows[cut].whole), -1, _PRIME) for cut in gathered}
    colours = dict.fromkeys((target for cut in gathered for target in rows[cut].targets), 0)
    count = 0
    for _ in range(_LUMPING_PASSES):
        checkpoint(sum(map(len, shares.values())) // 16)
        numbers: dict[str, int] = {}
        classes = {
            cut: numbers.setdefault(m, len(numbers) + 1) for cut, m in zip(gathered, marks, strict=True)
        }
        if len(numbers) in (count, len(classes)):
            return classes
        count, palette = len(numbers), [chance.randrange(_PRIME) for _ in numbers]
        colours.update((cut, palette[number - 1]) for cut, number in classes.items())
        sums = (sum(map(mul, shares[cut], map(colours.get, rows[cut].targets))) for cut in classes)
        marks = [
            f"{classes[c]} {total * inverses[c] % _PRIME}" for c, total in zip(classes, sums, strict=True)
        ]
    return None


def _within(equation: Equation, value: Values, rounds: Values) -> Equation:
    """With the values of the unknowns that are solved already."""
    checkpoint(len(equation))
    left = {key: own for key, own in equation.items() if key not in value}
    for key, own in equation.items():
        if key in value:
            add_entry(left, VALUE, own * value[key])
            add_entry(left, ROUNDS, own * rounds[key])
    return left


def _solved(equations: list[Equation], unknowns: list[int]) -> Mapping[int, Equation] | None:
    """None where runs stay among these states for ever."""
    if len(unknowns) == 1:
        (equation,), (unknown,) = equations, unknowns
        leaving = -equation.pop(unknown, ZERO)
        return {unknown: {key: own / leaving for key, own in equation.items()}} if leaving else None
    is_rational = all(isinstance(equation.get(VALUE, ZERO), fmpq) for equation in equations)
    if not is_rational or sum(map(len, equations)) < _DENSE * len(equations):
        return eliminate(equations)
    checkpoint(len(unknowns) ** 2)
    matrix, sides = (
        fmpq_mat([[cast(fmpq, equation.get(key, ZERO)) for key in keys] for equation in equations])
        for keys in (unknowns, (VALUE, ROUNDS))
    )
    try:
        solution = matrix.solve(-sides)
    except ZeroDivisionError:
        return None
    return {unknown: {VALUE: solution[k, 0], ROUNDS: solution[k, 1]} for k, unknown in enumerate(unknowns)}


def _shortened(rounds: Real) -> Real:
    """The rule needs the number of rounds only nearly."""
    if not isinstance(rounds, fmpq) or rounds.q.bit_length() <= _ROUNDS_BITS:
        return rounds
    return fmpq((rounds * 2**_ROUNDS_BITS).floor(), 2**_ROUNDS_BITS)
