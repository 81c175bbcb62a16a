"""Reads OpenQASM 3 or 2 into the program tree."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.digits import number_text
from qcompile.language.expressions import Type
from qcompile.language.limits import Limits
from qcompile.language.tree import Assign, Block, If, Measure, Program, Source, While, statements_of
from qcompile.readers.angles.rotations import Rotations
from qcompile.readers.builder.code import Machine
from qcompile.readers.builder.gates.merging import merged
from qcompile.readers.builder.jumps import structured, turns_of
from qcompile.readers.builder.logic import conjunction
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm import statements, subroutines
from qcompile.readers.qasm.classical.pitfalls import early_read_warnings
from qcompile.readers.qasm.context import Context, Frame
from qcompile.readers.qasm.declarations import add_qubits
from qcompile.readers.qasm.global_names import Names
from qcompile.readers.qasm.parsing.parser import parse

FRAMES_PER_LEVEL = 40
MOST_FRAMES = 12_000  # More could overflow the C stack.
_READING = threading.RLock()


@contextmanager
def _room_to_recurse(limits: Limits) -> Iterator[None]:
    """One reader at a time: the recursion limit and ANTLR's prediction tables are both shared."""
    with _READING:
        usual = sys.getrecursionlimit()
        sys.setrecursionlimit(usual + min(FRAMES_PER_LEVEL * limits.nesting, MOST_FRAMES))
        try:
            yield
        finally:
            sys.setrecursionlimit(usual)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Parsing frees little, and searching its growing tree for garbage would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_qasm(source: Source, limits: Limits) -> Program:
    with _room_to_recurse(limits):
        ctx = _lowered(source, limits)
        code = merged(ctx.machine.block) if source.simplifies else ctx.machine.block
        rotations = Rotations(turns_of(code), source.precision, limits.field_degree)
        body = tuple(structured(code, rotations.realise)[0])
    _check_nesting(body, limits)
    names = Names(ctx)
    return Program(
        source,
        body,
        tuple(ctx.qubits),
        _variables(ctx, body, names.variables),
        names.registers,
        names.aliases,
        names.bit_registers,
        names.opaque,
        conjunction(ctx.requires),
        frozenset(ctx.inputs),
        (*ctx.warnings.values(), *early_read_warnings(ctx)),
        names.parameters,
        names.fixed,
    )


def _lowered(source: Source, limits: Limits) -> Context:
    with _no_collection():
        main = parse(source.name, source.text, limits)
        included = {
            name: parse(name, text, limits, is_version_2=main.is_version_2)
            for name, text in source.includes.items()
        }
    documents = [main, *included.values()]
    machine = Machine(limits, {name for document in documents for name in document.identifiers})
    ctx = Context(source, limits, machine, Frame(main, ({},)), included, statements.lower, subroutines.call)
    for number in sorted({number for document in documents for number in document.hardware_qubits}):
        name = f"${number_text(number)}"
        ctx.hardware[name] = add_qubits(ctx, [name], False)
    with machine.region(ctx.end_flag, main.place(1, 0)):
        statements.lower_program(ctx, main.statements)
    for name in sorted(source.settings.keys() - ctx.used_settings):
        raise InputError(
            f"{source.name} has no `input` or `const` called `{name}`",
            Span("--set", 1, 1, len(name), f"{name}={source.settings[name]}"),
            "check the name against the program's declarations",
        )
    return ctx


def _check_nesting(body: Block, limits: Limits) -> None:
    level = list(body)
    for _ in range(limits.nesting):
        inner = [
            s.then + s.otherwise if isinstance(s, If) else s.body for s in level if isinstance(s, If | While)
        ]
        level = [statement for block in inner for statement in block]
    for statement in level:
        if isinstance(statement, If | While):
            raise limit_error(limits, "nesting", statement.span)


def _variables(ctx: Context, body: Block, declared: list[str]) -> dict[str, Type]:
    """The globals and whatever else the body sets: natural numbers, unless a value may be negative."""
    machine = ctx.machine
    signed = dict.fromkeys(declared, False)
    signed.update((name, machine.cells[name].type.range[0] < 0) for name in ctx.inputs)
    for statement in statements_of(body):
        if isinstance(statement, Assign | Measure):
            signed[statement.target] = signed.get(statement.target, False) or statement in machine.negative
    return {
        name: Type.BOOL if machine.cells[name].type.is_boolean else Type.INT if negative else Type.NAT
        for name, negative in signed.items()
    }
