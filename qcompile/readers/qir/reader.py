"""Reads a QIR module: its entry point, with every call inlined."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Var
from qcompile.language.limits import Limits
from qcompile.language.tree import Program, Source
from qcompile.readers.builder.cases import build_statement
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.program import finished, room_to_recurse
from qcompile.readers.builder.storage import bit_string
from qcompile.readers.builder.values import RangeError
from qcompile.readers.expressions.text import Text, limit_error, listing
from qcompile.readers.qir.functions import Frame, Routine
from qcompile.readers.qir.intrinsics import Machine
from qcompile.readers.qir.llvm import canonical
from qcompile.readers.qir.memory import Memory
from qcompile.readers.qir.syntax import DOUBLE, Function, Module, unsupported

_RANGE_HINT = "the reader knows only a range for each integer; bound this one with a test in the program"


def read_qir(source: Source, limits: Limits) -> Program:
    for name in source.settings:
        raise InputError(f"--set {name}: the program has no parameter `{name}`", hint="QIR has no inputs")
    with room_to_recurse(limits):
        module = Module(canonical(source.name, source.text), Text(source.name, source.text, limits))
        entry = _entry_point(module, source.name)
        needed = {kind: _required(entry, kind, limits) for kind in ("qubit", "result")}
        while True:
            declared, builder = dict(needed), Builder(source, limits, set())
            machine = Machine(builder, Memory(builder), needed)
            try:
                _build(module, entry, machine)
            except RangeError as error:
                raise InputError(error.message, error.span, _RANGE_HINT) from None
            if needed == declared:
                return _program(machine)


def _entry_point(module: Module, name: str) -> Function:
    marked = [
        own for own in module.functions.values() if re.search('"(entry_point|EntryPoint)"', own.attributes)
    ]
    entries = marked or [own for own in module.functions.values() if own.name == "@main"]
    if len(entries) != 1:
        found = (
            f"several entry points: {listing(own.name for own in entries)}" if entries else "no entry point"
        )
        raise InputError(f"{name} has {found}", hint='give one function the attribute "entry_point"')
    return entries[0]


def _required(entry: Function, kind: str, limits: Limits) -> int:
    found = re.search(rf'"required_?(?:num_)?{kind}s"="(\d{{1,30}})"', entry.attributes, re.I)
    if (count := int(found[1]) if found else 0) > limits.statements:
        raise limit_error(limits, "statements", entry.span, f"the number of {kind}s")
    return count


def _build(module: Module, entry: Function, machine: Machine) -> None:
    frame = Frame(module, machine, {}, Routine(module, entry), (), {})
    if frame.routine.parameters:
        raise unsupported("an entry point with parameters", entry.span)

    def initialise(name: str) -> None:
        cells = machine.memory.at(frame.add_global(name))
        frame.store(cells, frame.value(module.initializer(name)), entry.span)

    for name in module.globals:
        if not module.is_constant(name) and "external" not in module.globals[name].split():
            build_statement(machine.builder, entry.span, partial(initialise, name))
    frame.build()


def _program(machine: Machine) -> Program:
    builder, results = machine.builder, tuple(cell.name for cell in machine.results)
    outputs = [builder.cell(name, type_).name for name, type_ in machine.outputs.items() if type_ != DOUBLE]
    for name in machine.outputs.keys() - outputs:
        builder.cell(name, DOUBLE)
    program = finished(builder, [*sorted(outputs, key=lambda name: int(name[3:])), *results], prunes=True)
    reason = "it is a real number, and expectations use only bits and integers"
    return replace(
        program,
        registers={"q": tuple(range(len(program.qubits)))},
        bit_registers={"r": results} if results else {},
        aliases={"r": bit_string([Var(name) for name in results]).expr} if results else {},
        opaque=dict.fromkeys(sorted(machine.outputs.keys() - outputs), reason),
    )
