"""Builds a function's blocks, once for each call."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from qcompile.language.diagnostics import InputError, Span
from qcompile.readers.angles.reals import ZERO
from qcompile.readers.builder import words
from qcompile.readers.builder.blocks import BasicBlock, build_blocks
from qcompile.readers.builder.cases import build_statement
from qcompile.readers.builder.gates.marks import mark_test
from qcompile.readers.builder.storage import as_word, load, position_of, store
from qcompile.readers.builder.values import (
    Array,
    Cell,
    Entity,
    Kind,
    NeedsValue,
    RangeError,
    Scalar,
    Unknown,
    Value,
    Word,
)
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qir.arithmetic import compute, literal, read_as
from qcompile.readers.qir.intrinsics import Call, Machine, method_for
from qcompile.readers.qir.syntax import (
    DOUBLE,
    POINTER,
    Function,
    Instruction,
    Module,
    Operand,
    Type,
    unsupported,
)
from qcompile.readers.qir.uses import is_relay, postponed, private_slots

Values = Sequence[Value]  # The scalars of one value
Go = Callable[[Hashable], None]
_RETURNED = "% returned"  # No value has this name.


class Routine:
    """What holds for every call of a function."""

    def __init__(self, module: Module, function: Function) -> None:
        self.name, self.blocks = function.name, module.blocks(function)
        self.result, self.parameters = module.parameters(function)
        instructions = [own for block in self.blocks.values() for own in block]
        calls = (own for own in instructions if own.opcode == "call" and own.word not in module.functions)
        self.methods = {call: method_for(call) for call in calls}
        private = private_slots(instructions)
        self.postponed = postponed(self.blocks, private, module.is_constant)
        for own in instructions[len(next(iter(self.blocks.values()))) :]:
            # A loop could make many of them, and they would share their cells.
            if (own.opcode == "alloca" and own.name not in private) or own.word == "@create_creg":
                raise unsupported("memory that is allocated after a function's first block", own.span)


@dataclass(frozen=True, eq=False)
class Frame:
    """One call. `path` has the calls that led to it, and `bound` the parameters that need no variable."""

    module: Module
    machine: Machine
    routines: dict[str, Routine]
    routine: Routine
    path: tuple[Instruction, ...]
    bound: dict[str, Callable[[], Values]]

    def build(self) -> None:
        blocks: dict[Hashable, BasicBlock] = {
            label: BasicBlock(
                self._span(block[0]), block[-1].labels, partial(self._block, label), is_relay(block)
            )
            for label, block in self.routine.blocks.items()
        }
        build_blocks(self.machine.builder, self.path, blocks)

    def _span(self, own: Instruction) -> Span:
        return replace(own.span, within=tuple(call.word[1:].strip('"') for call in self.path))

    def cells(self, name: str, type_: Type) -> list[Cell]:
        builder, stem = self.machine.builder, re.sub(r"[^A-Za-z0-9_]", "", name)[:30] or "value"
        owner = self.routine.name if name[0] == "%" else ""
        cells = [builder.temporary((owner, name, k), stem, own) for k, own in enumerate(type_.scalars)]
        for cell in cells:
            if cell.type == DOUBLE:  # Its first value, even if the store that gives it one is put off
                position_of(builder, cell, ZERO)
        return cells

    def _loaded(self, items: Sequence[Entity]) -> Values:
        return [load(self.machine.builder, item) for item in items]

    def store(self, items: Sequence[Entity], values: Values, span: Span) -> None:
        if not all(isinstance(item, Cell) for item in items):
            raise RangeError("this may write to a constant")
        store(self.machine.builder, Array(tuple(items)), Array(tuple(values)), span)

    def value(self, operand: Operand) -> Values:
        type_, word, parts = operand
        if word in self.bound:
            return self.bound[word]()
        if own := self.routine.postponed.get(word):
            return self._computed(own.opcode, own.word, own.type, own.operands)
        if word[0] == "%":
            return self._loaded(self.cells(word, type_))
        if word[0] == "@":
            return [self.machine.memory.find(word) or self.add_global(word)]
        if word == "[":
            return [value for part in parts for value in self.value(part)]
        if word.startswith('c"'):
            codes = (
                int(own[1:], 16) if own[1:] else ord(own)
                for own in re.findall(r"\\\w\w|.", word[2:-1].replace("\\\\", "\\5C"))
            )
            return [words.wrapped(words.constant(code), Scalar(Kind.INT, 8)) for code in codes]
        return (
            self._computed(word, "", type_, parts) if parts else [literal(word, own) for own in type_.scalars]
        )

    def add_global(self, name: str) -> Word:
        initial = self.module.initializer(name)
        items: Sequence[Entity] = (
            self.cells(name, initial.type) if not self.module.is_constant(name) else self.value(initial)
        )
        return self.machine.memory.add(name, initial.type.scalars, items)

    def _computed(self, opcode: str, word: str, type_: Type, operands: Sequence[Operand]) -> Values:
        given = [self.value(operand) for operand in operands if operand.word]
        if opcode == "extractvalue":
            return given[0][int(word) :][: len(type_.scalars)]
        if opcode == "insertvalue":
            return [*given[0][: int(word)], *given[1], *given[0][int(word) + len(given[1]) :]]
        if opcode == "load":
            return self._loaded(self.machine.memory.at(given[0][0], type_.scalars))
        if opcode == "freeze":
            return given[0]
        first, *rest = values = [own[0] for own in given]
        if opcode == "getelementptr":
            pairs = zip(rest, operands[2:], strict=True)
            indices = [read_as(value, own.type.scalars[0], signed=True) for value, own in pairs]
            return [self.machine.memory.element(operands[0].type, first, indices) if rest else first]
        if unknown := [value for value in values if isinstance(value, Unknown)]:
            return unknown[:1]
        if opcode == "select":
            gap = words.constant(int(as_word(rest[0]).low - as_word(rest[1]).low))
            return [
                words.wrapped(
                    words.add(words.multiply(gap, as_word(first)), as_word(rest[1])), *type_.scalars
                )
            ]
        return [
            compute(self.machine.builder, opcode, word, operands[0].type.scalars[0], type_.scalars[0], values)
        ]

    def _assign(self, cells: Sequence[Cell], operands: Sequence[Operand], span: Span) -> None:
        def assign() -> None:
            self.store(cells, [value for operand in operands for value in self.value(operand)], span)

        if cells:
            build_statement(self.machine.builder, span, assign)

    def _settled(self, operand: Operand, span: Span) -> Word:
        """A test is put in a variable if it needs cases, so that what follows it is not built for each."""
        try:
            return as_word(self.value(operand)[0], "a test")
        except NeedsValue:
            self._assign(cells := self.cells("test", operand.type), [operand], span)
            return as_word(self._loaded(cells)[0], "a test")

    def _block(self, label: str, go: Go) -> None:
        for own in self.routine.blocks[label]:
            if own.opcode != "phi" and own.name not in self.routine.postponed:
                span = self._span(own)
                step = partial(self._jump, label, go) if own.labels else self._instruction
                build_statement(self.machine.builder, span, partial(step, own, span))

    def _jump(self, label: str, go: Go, own: Instruction, span: Span) -> None:
        builder = self.machine.builder

        def enter(target: str) -> None:
            phis = [phi for phi in self.routine.blocks[target] if phi.opcode == "phi"]
            cells = [cell for phi in phis for cell in self.cells(phi.name, phi.type)]
            self._assign(cells, [phi.operands[phi.labels.index(label)] for phi in phis], span)
            go(target)

        if not own.operands:
            enter(own.labels[0])
            return
        test = self._settled(own.operands[0], span)
        if test.constant is None:
            mark_test(builder, span)
        if own.opcode == "br":
            builder.branch(
                words.truth(test), partial(enter, own.labels[0]), partial(enter, own.labels[1]), span
            )
            return
        for case, target in zip(own.operands[1:], own.labels[1:], strict=True):
            if builder.state is not None:
                matches = builder.compare("==", test, as_word(self.value(case)[0]))
                builder.branch(matches.expr, partial(enter, target), lambda: None, span)
        if builder.state is not None:
            enter(own.labels[0])

    def _instruction(self, own: Instruction, span: Span) -> None:
        builder, memory, operands = self.machine.builder, self.machine.memory, own.operands
        cells = self.cells(own.name, own.type) if own.name and own.opcode != "alloca" else []
        if own.opcode == "store":
            self.store(
                memory.at(self.value(operands[1])[0], operands[0].type.scalars), self.value(operands[0]), span
            )
        elif own.opcode == "alloca":
            if operands[1:] and operands[1].word != "1":
                raise unsupported("`alloca` with a count")
            slots = self.cells(own.name, operands[0].type)
            self.store(slots, self.value(operands[0]._replace(word="undef")), span)
            address = memory.add((self.routine.name, own.name), operands[0].type.scalars, slots)
            self.bound[own.name] = lambda: [address]
        elif own.opcode == "select":
            then, otherwise = (partial(self._assign, cells, [operand], span) for operand in operands[1:])
            builder.branch(words.truth(self._settled(operands[0], span)), then, otherwise, span)
        elif own.opcode == "ret":
            self._assign(self.cells(_RETURNED, self.routine.result), operands, span)
        elif own.opcode == "unreachable":
            raise RangeError("a run may reach `unreachable`, and then has no result")
        elif own.opcode != "call":
            self.store(cells, self._computed(own.opcode, own.word, own.type, operands), span)
        elif own.word in self.module.functions:
            self._call(own, cells, span)
        else:
            call = Call(
                self.machine, builder, own, lambda k: self.value(operands[k])[0], span, (self.path, own)
            )
            if (result := call.build(self.routine.methods[own])) is not None:
                self.store(cells, [result], span)

    def _call(self, own: Instruction, cells: Sequence[Cell], span: Span) -> None:
        builder = self.machine.builder
        if own.word == self.routine.name or any(call.word == own.word for call in self.path):
            raise InputError(f"`{own.word[1:]}` calls itself", span, "write the recursion as a loop")
        if len(self.path) >= builder.limits.nesting:
            raise limit_error(builder.limits, "nesting", span)
        if own.word not in self.routines:
            self.routines[own.word] = Routine(self.module, self.module.functions[own.word])
        callee = replace(self, routine=self.routines[own.word], path=(*self.path, own), bound={})
        parameters = callee.routine.parameters
        if [*(each.type for each in parameters), callee.routine.result] != [
            *(each.type for each in own.operands),
            own.type,
        ]:
            raise InputError(
                f"this call has other types than `{own.word[1:]}`", span, "compile the program again"
            )
        for parameter, operand in zip(parameters, own.operands, strict=True):
            if operand.word[0] != "%" or operand.type.scalars == (POINTER,):
                callee.bound[parameter.word] = partial(self.value, operand)
            else:
                self._assign(callee.cells(parameter.word, parameter.type), [operand], span)
        builder.charge(1)
        callee.build()
        returned = callee.cells(_RETURNED, own.type)
        if cells:
            build_statement(builder, span, lambda: self.store(cells, self._loaded(returned), span))
