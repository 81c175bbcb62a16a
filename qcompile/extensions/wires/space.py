"""Pauli strings on qubits and wires. A string may carry a product of projectors, not multiplied out.

Such a product lives only between cuts: at a cut and at the entry, operators are plain strings.
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires import tuning
from qcompile.extensions.wires.binary import Echelon, bits_of, mask_of
from qcompile.extensions.wires.functions import Cube, z_on
from qcompile.extensions.wires.steps import (
    Copy,
    Correct,
    Define,
    Erase,
    Evaluate,
    Incoherent,
    LoopChannel,
    Record,
    Repeat,
    Toss,
)
from qcompile.extensions.wires.summing import Orders, evaluated
from qcompile.extensions.wires.sums import Sum
from qcompile.extensions.wires.transfers import Transfers, x_part, y_count
from qcompile.kernel.algebra.numbers import HALF, ONE, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.algebra.sparse import add_entry, add_scaled, times
from qcompile.kernel.model.expectation import Moment, Operator
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node
from qcompile.kernel.model.pauli_space import PauliSpace
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.term import Action, Projection
from qcompile.language.tree import Apply, Noise

Groups = dict[Cube, Paulis]  # Strings by the literals that they carry


class Projected(NamedTuple):
    literals: Cube
    string: int


class WireSpace(PauliSpace):
    def __init__(
        self,
        problem: Problem,
        graph: Graph,
        caps: Caps,
        loops: Sequence[LoopChannel],
        precision: int = 0,
        orders: Orders | None = None,
    ) -> None:
        super().__init__(problem, graph, caps)
        self._loops, self._precision = loops, precision
        self._orders = {} if orders is None else orders
        self._transfers = Transfers(problem.context, self._image)
        self._images: dict[tuple[object, int], Paulis] = {}
        if self._precision and any(arrow.target.is_cut for arrow in self.arrows):
            raise TooLarge("a loop needs exact numbers")

    def entries(self) -> tuple[Real, ...]:
        return tuple(number for loop in self._loops for number in loop.numbers)

    def _pull(self, source: Node, edge: Edge, operator: Operator) -> Operator:
        groups: Groups = {}
        for key, value in operator.items():
            if type(key) is Moment:
                raise TooLarge("with bits as wires, an invariant must be linear in the state")
            literals, string = key if type(key) is Projected else (frozenset(), key)
            groups.setdefault(literals, {})[string] = value
        for on_keys, run in itertools.groupby(
            reversed(edge.actions), lambda a: type(a) in (Projection, Evaluate, Repeat)
        ):
            if on_keys:
                for action in run:
                    parts = (
                        self._repeated(action, groups) if type(action) is Repeat else _before(action, groups)
                    )
                    groups = _joined(parts)
            else:
                actions = tuple(run)[::-1]
                groups = _joined(part for own in groups.items() for part in self._over(actions, *own))
            self._admit(sum(map(len, groups.values())))
        result: Operator = {}
        for literals, strings in groups.items():
            if tuning.is_short(literals) or source.is_cut or source is self.entry:
                add_scaled(result, self._multiplied_out(literals, strings))
            else:
                result |= {Projected(literals, string): value for string, value in strings.items()}
        return result if edge.weight is ONE else times(result, edge.weight)

    def _multiplied_out(self, literals: Cube, strings: Paulis) -> Paulis:
        self._admit(len(strings) << min(len(Echelon(literal >> 1 for literal in literals)), 64))
        return _multiplied_out(literals, strings)

    def _repeated(self, loop: Repeat, groups: Groups) -> Iterable[tuple[Cube, Paulis]]:
        """Solve once for each string on the loop's ports, or for each on the rest if those are fewer."""
        mask = sum(3 << 2 * port for port in loop.ports)
        for literals, strings in groups.items():
            inside = frozenset(literal for literal in literals if literal >> 1 & mask)
            beside: dict[int, Paulis] = {}
            for string, value in self._multiplied_out(inside, strings).items():
                beside.setdefault(string & ~mask, {})[_renamed(string, loop.ports, loop.own_ports)] = value
            new = {own for part in beside.values() for own in part if (loop.channel, own) not in self._images}
            is_by_string = tuning.solves_by_string(len(new), len(beside))
            self._images |= {
                (loop.channel, own): loop.channel.pull({own: ONE}) for own in new if is_by_string
            }
            for rest, part in beside.items():
                checkpoint()
                image = {} if is_by_string else loop.channel.pull(part)
                for own, value in part.items() if is_by_string else ():
                    add_scaled(image, self._images[loop.channel, own], value)
                yield (
                    literals - inside,
                    {rest | _renamed(s, loop.own_ports, loop.ports): v for s, v in image.items()},
                )

    def _over(self, actions: Sequence[Action], literals: Cube, strings: Paulis) -> list[tuple[Cube, Paulis]]:
        """By one table where the strings fill most of their span; otherwise a table for each, or none."""
        checkpoint(len(strings) // 8)
        is_dense = tuning.fills_its_span(strings)
        parts = [strings] if is_dense else ({string: value} for string, value in strings.items())
        if literals:
            return [self._summed(actions, literals, part) for part in parts]
        if tuning.multiplies_strings(action.sign for action in actions if type(action) is Define):
            with suppress(TooLarge):
                return [self._summed(actions, literals, part, sys.maxsize) for part in parts]
        if is_dense and (entries := tuning.entries_worth(len(strings), len(actions))):
            with suppress(TooLarge):
                return [self._summed(actions, literals, strings, entries)]
        return [(literals, self._each_string(actions, strings))]

    def _summed(
        self, actions: Sequence[Action], literals: Cube, strings: Paulis, most_entries: int | None = None
    ) -> tuple[Cube, Paulis]:
        whole = Sum(strings, literals, self._transfers)
        for action in reversed(actions):
            whole.pull(action)
        self._rounded |= whole.rounded
        return evaluated(
            whole, self._problem.context, self._precision, self._caps, most_entries, self._orders
        )

    def _each_string(self, actions: Sequence[Action], strings: Paulis) -> Paulis:
        for is_gate, run in itertools.groupby(reversed(actions), lambda a: isinstance(a, Apply | Noise)):
            if is_gate:
                strings = self.pull_back(tuple(run)[::-1], strings)
                continue
            for step in run:
                checkpoint(1 + len(strings) // 8)
                strings = _before_step(step, strings)
                self._admit(len(strings))
        return strings


def _renamed(string: int, old: Sequence[int], new: Sequence[int]) -> int:
    return sum((string >> 2 * a & 3) << 2 * b for a, b in zip(old, new, strict=True))


def _joined(parts: Iterable[tuple[Cube, Paulis]]) -> Groups:
    groups: Groups = {}
    for literals, strings in parts:
        add_scaled(groups.setdefault(literals, {}), strings)
    return {literals: strings for literals, strings in groups.items() if strings}


def _multiplied_out(literals: Iterable[int], strings: Paulis) -> Paulis:
    for literal in literals:
        strings = times(strings, HALF)
        for string, value in list(strings.items()):
            checkpoint()
            add_entry(strings, string ^ literal >> 1, -value if _is_negative(string, literal) else value)
    return strings


def _is_negative(string: int, literal: int) -> bool:
    """The sign of the product of a string and a literal's signed string, which commute."""
    other = literal >> 1
    crossings = (string >> 1 & x_part(other)).bit_count()
    return (y_count(string) + y_count(other) - y_count(string ^ other) + 2 * (crossings + literal)) % 4 == 2


def _before(action: Action, groups: Groups) -> Iterable[tuple[Cube, Paulis]]:
    """The wire that either action reads occurs in no literal."""
    if isinstance(action, Projection):
        literal = 2 * z_on(action.qubit) + action.outcome
        yield from ((literals, _multiplied_out([literal], strings)) for literals, strings in groups.items())
        return
    assert isinstance(action, Evaluate)
    z, cubes = z_on(action.wire), action.function
    is_small = tuning.has_few_parities(cubes)
    for literals, strings in groups.items():
        yield literals, {string: value for string, value in strings.items() if not string & z}
        reading = {string ^ z: value for string, value in strings.items() if string & z}
        for cube, weight in cubes.items() if reading else ():
            checkpoint(len(reading) // 8)
            weighted = times(reading, ONE * weight / action.scale)
            if is_small or tuning.is_short(cube):
                yield literals, _multiplied_out(cube, weighted)
            else:
                yield literals | cube, weighted


def _before_step(step: Action, strings: Paulis) -> Paulis:
    """Most strings are not touched, so only the others are taken out and put back."""
    touched = _touched_by(step)
    moved = [(string, strings[string]) for string in strings if string & touched]
    if not moved:
        return strings
    strings = dict(strings)
    for string, _ in moved:
        del strings[string]
    for string, value in moved:
        if type(step) is Define:
            add_scaled(strings, {string ^ touched ^ own: v for own, v in step.sign.items()}, value)
        elif image := _image_of(step, string, value):
            add_entry(strings, *image)
    return strings


def _touched_by(step: Action) -> int:
    match step:
        case Record(qubit, wire):
            return 1 << 2 * qubit | z_on(wire)
        case Define(wire):
            return z_on(wire)
        case Erase(qubit) | Toss(qubit):
            return 3 << 2 * qubit
        case Copy(literals):
            return sum(map(z_on, literals))
    return -1  # Any string


def _image_of(step: Action, string: int, value: Real) -> tuple[int, Real] | None:
    match step:
        case Record(qubit, wire):
            return None if string >> 2 * qubit & 1 else (string ^ z_on(wire) ^ z_on(qubit), value)
        case Erase(qubit):
            return None if string >> 2 * qubit & 1 else (string ^ z_on(qubit), value)
        case Toss(wire, bias):
            return string ^ z_on(wire), value * bias
        case Correct(applied, literal):
            crossings = (string >> 1 & x_part(applied)) ^ (applied >> 1 & x_part(string))
            return _signed(string, value, [literal] * (crossings.bit_count() % 2))
        case Copy(literals):
            read = [wire for wire in literals if string & z_on(wire)]
            return _signed(string ^ sum(map(z_on, read)), value, [literals[wire] for wire in read])
    assert isinstance(step, Incoherent)
    flips = mask_of(bit // 2 for bit in bits_of(x_part(string)))
    return None if flips and step.impossible(flips) else (string, value)


def _signed(string: int, value: Real, literals: Iterable[int]) -> tuple[int, Real]:
    """A term times −1 for each literal that holds."""
    for literal in literals:
        string, value = string ^ literal >> 1, value if literal & 1 else -value
    return string, value
