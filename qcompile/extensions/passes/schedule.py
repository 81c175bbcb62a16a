"""`--cost depth` and `--cost duration`.

A test at run time waits for all qubits, and so does the end of a branch or round. So a run is a series of
straight pieces that do not overlap, and each piece takes the same time whenever it runs: that of its
longest chain of operations. The pass charges the operations of one such chain, and no others.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from qcompile.budget import checkpoint
from qcompile.kernel.model.problem import TreePass, located
from qcompile.language import tree
from qcompile.language.diagnostics import Notice, Span
from qcompile.language.effects import effects, without
from qcompile.language.expressions import Const
from qcompile.language.operations import Operation, Role
from qcompile.readers.durations import Durations, device_number
from qcompile.readers.expressions.text import listing

Length = Callable[[Operation, Span], Fraction | int]


class _Link(NamedTuple):
    """An operation at the end of a longest chain that leads to it."""

    end: Fraction | int
    length: Fraction | int = 0
    place: int = -1
    before: _Link | None = None


_START = _Link(0)


def _operation(statement: tree.Statement) -> Operation | None:
    own = statement.operation if isinstance(statement, tree.Mark) else None
    return own if isinstance(own, Operation) else None


def _flattened(block: tree.Block) -> Iterator[tree.Statement]:
    """A branch on constants is decided before the run."""
    for statement in block:
        if isinstance(statement, tree.If) and isinstance(statement.guard, Const):
            yield from _flattened(statement.then if statement.guard.value else statement.otherwise)
        else:
            yield statement


class _Clock:
    """Schedules each operation as soon as its qubits are free, and the bits of registers that it sets."""

    def __init__(self, program: tree.Program, cost: str, length: Length) -> None:
        self._cost, self._length = cost, length
        self._qubits = range(len(program.qubits))
        self._bits = {bit for register in program.bit_registers.values() for bit in register}

    def charged(self, block: tree.Block) -> tree.Block:
        statements, charges = list(_flattened(block)), dict[int, Fraction | int]()
        free: dict[int | str, _Link] = {}
        opened = 0
        for place, statement in enumerate(statements):
            checkpoint()
            own = _operation(statement)
            is_part = opened > 0
            opened += (own.role is Role.OPENING) - (own.role is Role.CLOSING) if own else 0
            if is_part:
                continue
            if inner := effects(statement).blocks:
                if any(map(_operation, tree.statements_of(sum(inner, ())))):
                    self._close(free, charges)
                    statements[place] = self._inside(statement)
            elif own and own.role is Role.TEST:
                self._close(free, charges)
            elif own:
                wires = [*(own.qubits or self._qubits), *self._bits.intersection(own.bits)]
                before = max((free.get(wire, _START) for wire in wires), key=_rank, default=_START)
                length = 0 if own.role in (Role.BARRIER, Role.CLOSING) else self._length(own, statement.span)
                free.update(dict.fromkeys(wires, _Link(before.end + length, length, place, before)))
        self._close(free, charges)
        result: list[tree.Statement] = []
        for place, statement in enumerate(statements):
            result += [tree.Mark(self._cost, statement.span, charges[place])] if charges.get(place) else []
            result.append(statement)
        return tuple(result)

    def _inside(self, statement: tree.Statement) -> tree.Statement:
        blocks = tuple(map(self.charged, effects(statement).blocks))
        if isinstance(statement, tree.If):
            return replace(statement, then=blocks[0], otherwise=blocks[1])
        if isinstance(statement, tree.While):
            return replace(statement, body=blocks[0])
        assert isinstance(statement, tree.Choose)
        return replace(statement, alternatives=blocks)

    @staticmethod
    def _close(free: dict[int | str, _Link], charges: dict[int, Fraction | int]) -> None:
        link = max(free.values(), key=_rank, default=_START)
        while link.before is not None:
            charges[link.place], link = link.length, link.before
        free.clear()


def _rank(link: _Link) -> tuple[Fraction | int, int]:
    return link.end, -link.place


class _Timer:
    def __init__(self, program: tree.Program) -> None:
        operations = filter(None, map(_operation, tree.statements_of(program.body)))
        self._program = program
        self._durations = Durations(program.source.durations, {own.name for own in operations} - {""})
        self._missing: dict[str, Span] = {}

    def __call__(self, operation: Operation, span: Span) -> Fraction:
        if operation.role is Role.DELAY:
            with located(span):
                return operation.nanoseconds + (operation.samples and operation.samples * self._durations.dt)
        qubits = tuple(device_number(self._program, qubit) for qubit in operation.qubits)
        if (time := self._durations.of(operation.name, qubits)) is None:
            self._missing.setdefault(operation.name, span)
        return time or Fraction(0)

    def warnings(self) -> Iterator[Notice]:
        yield from self._durations.warnings
        if self._missing:
            name, span = next(iter(self._missing.items()))
            hint = f'give one, as in --durations "{name}=50ns"; `gates` names all gates that have none'
            yield Notice(f"what has no duration takes no time: {listing(self._missing)}", span, hint)


@dataclass(frozen=True)
class Schedule(TreePass):
    """Turns the marks of operations into marks that count under `depth` and `duration`."""

    name = "schedule"

    def program(self, program: tree.Program) -> tree.Program:
        body, warnings = program.body, program.warnings
        if "depth" in program.source.marks:
            body = _Clock(program, "depth", lambda *_: 1).charged(body)
        if "duration" in program.source.marks:
            timer = _Timer(program)
            body = _Clock(program, "duration", timer).charged(body)
            warnings += tuple(timer.warnings())
        return replace(program, body=without(body, _operation), warnings=warnings)
