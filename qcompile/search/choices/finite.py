"""The best chooser of the decision process, or of as much of it as has been explored."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from qcompile.budget import TooLarge
from qcompile.extensions.choices.optimum import Optimum, Value
from qcompile.extensions.choices.process import Process
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.check.certificate import Part
from qcompile.kernel.check.parts import Bounds, check_part
from qcompile.kernel.model.expectation import constant, minus, number_of
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.sizes import size
from qcompile.language.query import Post
from qcompile.search.choices.iteration import Iteration
from qcompile.search.target import Target

_VALUES = 200  # Of one variable, or states of the qubits, before a process is first taken to be infinite
_GROWTH = 8  # From lap to lap
_BATCH = 16


class _Explorer:
    def __init__(self, target: Target) -> None:
        self.process = Process(target.problem)
        self._values: dict[str, set[int]] = defaultdict(set)
        self._counted = 0

    def explore(self, most: int) -> bool:
        """Until it is whole, or something has taken too many values."""
        process = self.process
        process.explore(process.explored)
        while (
            not process.is_whole and max([len(process.knowledge), *map(len, self._values.values())]) <= most
        ):
            process.explore(process.explored + _BATCH)
            for head in process.heads[self._counted :]:
                for name, value in process.place(head)[1].items():
                    self._values[name].add(value)
            self._counted = len(process.heads)
        return True

    @property
    def cause(self) -> TooLarge:
        count, name = max(((len(own), name) for name, own in self._values.items()), default=(0, ""))
        if count > len(self.process.knowledge):
            return TooLarge(f"`{name}` takes ever more values", f"bound `{name}` in the program")
        message = "the qubits reach ever more states, and the best chooser may need to remember them all"
        return TooLarge(message, "bound the rounds between two resets with a counter")


def optima(target: Target, senses: list[bool], lap: int) -> Iterator[Bounds]:
    """For each sense, bounds on the greatest value if it is true, and else on the least."""
    if (explorer := target.attempt("starting the decision process", partial(_Explorer, target))) is None:
        return
    most, process = _VALUES * _GROWTH**lap, explorer.process
    if not target.attempt(f"exploring up to {most} values", partial(explorer.explore, most)):
        return
    if not process.is_whole and not lap:
        target.search.note(explorer.cause)
    for greatest in senses:
        name = f"the {'greatest' if greatest else 'least'} value on {process.explored} loop heads"
        yield from target.bounds(
            name, partial(_whole if process.is_whole else _cut_short, target, process, greatest)
        )
    if not process.is_whole and not target.turn.is_last:
        target.search.postponed[target.turn] += 1


def _checked(target: Target, rule: Optimum) -> Bounds:
    return check_part(Part(target.problem.quantity, (rule,)), target.problem, target.search.judge)


def _whole(target: Target, process: Process, greatest: bool) -> Bounds:
    """The guess is nearly always right, and then the checker's own pass is the only exact one."""
    iteration = Iteration(process, ZERO, greatest=greatest)
    while True:
        values, picks = iteration.solution()
        rule = Optimum(greatest, values, values, picks, chances=tuple(process.varying), processes=[process])
        try:
            bounds = _checked(target, rule)
        except Rejected as rejection:
            if iteration.improve():
                continue
            if not process.problem.context.program.parameters:
                raise
            message = "no one policy was shown to be the best for all values of the parameters"
            raise TooLarge(message, "narrow their ranges with --where") from rejection
        # The check passes whatever is picked before the first loop, but its two sides then differ.
        if bounds.upper == bounds.lower or not iteration.improve():
            return bounds


def _cut_short(target: Target, process: Process, greatest: bool) -> Bounds:
    def best(beyond: Value) -> tuple[tuple[Value, ...], tuple[int, ...]]:
        iteration = Iteration(process, beyond, greatest=greatest)
        solution = iteration.solution()
        while iteration.improve():
            solution = iteration.solution()
        return solution

    floor, ceiling = _extent(target)
    (every, _), (one, picks) = map(best, (ceiling, floor) if greatest else (floor, ceiling))
    return _checked(
        target, Optimum(greatest, every, one, picks, floor, ceiling, tuple(process.varying), [process])
    )


def _extent(target: Target) -> tuple[Real, Value]:
    """What a run may still gather. The checker refuses a floor that is none."""
    problem = target.problem
    largest = size(problem.post, EVERYWHERE, problem.context.domain)
    if not isinstance(problem.quantity, Post) or largest.degree:
        return ZERO, None
    ceiling: Real = number_of(problem.post) or largest.coefficient
    if not target.is_non_negative:
        return -largest.coefficient, largest.coefficient
    try:
        target.search.plain_judge.confirm(
            [Obligation("", "", EVERYWHERE, minus(constant({0: ONE}), problem.post))], {}
        )
    except Rejected:
        return ZERO, ceiling
    return ZERO, ONE
