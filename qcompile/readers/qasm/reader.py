"""Reads OpenQASM 3 or 2 into the program tree."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.digits import number_text
from qcompile.language.limits import Limits
from qcompile.language.tree import Program, Source
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.program import finished, room_to_recurse
from qcompile.readers.builder.values import Qubits
from qcompile.readers.qasm import statements, subroutines
from qcompile.readers.qasm.classical.pitfalls import early_read_warnings
from qcompile.readers.qasm.context import Context, Frame, Inconclusive
from qcompile.readers.qasm.global_names import Names
from qcompile.readers.qasm.parsing.document import Document
from qcompile.readers.qasm.parsing.parser import parse

# Past so many statements more than are written, a program is first only counted.
PATIENCE = 5_000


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
    with room_to_recurse(limits):
        with _no_collection():
            main = parse(source.name, source.text, limits)
            included = {
                name: parse(name, text, limits, is_version_2=main.is_version_2)
                for name, text in source.includes.items()
            }
        ctx, rehearsal = (_context(source, limits, main, included) for _ in range(2))
        patience = PATIENCE + sum(text.count(";") for text in (source.text, *source.includes.values()))
        ctx.alarm = patience, lambda: _rehearse(rehearsal, patience)
        _lower(ctx)
        _check_settings(ctx)
        names = Names(ctx)
        program = finished(ctx.builder, names.variables)
    return replace(
        program,
        registers=names.registers,
        aliases=names.aliases,
        bit_registers=names.bit_registers,
        opaque=names.opaque,
        warnings=(*program.warnings, *early_read_warnings(ctx)),
        fixed=names.fixed,
    )


def _context(source: Source, limits: Limits, main: Document, included: dict[str, Document]) -> Context:
    builder = Builder(
        source, limits, main.identifiers.union(*(each.identifiers for each in included.values()))
    )
    return Context(source, limits, builder, Frame(main, ({},)), included, statements.lower, subroutines.call)


def _rehearse(ctx: Context, patience: int) -> None:
    """Refuse a huge program early. Gates are only counted, and what is repeated alike is lowered once."""

    def give_up() -> None:
        raise Inconclusive

    ctx.sizes, ctx.alarm = {}, (4 * patience, give_up)
    try:
        _lower(ctx)
    except Inconclusive:
        pass
    except InputError:  # Any other error is reported when it is met.
        if ctx.builder.is_full:
            raise


def _lower(ctx: Context) -> None:
    main = ctx.frame.document
    documents = [main, *ctx.documents.values()]
    for number in sorted({number for document in documents for number in document.hardware_qubits}):
        name = f"${number_text(number)}"
        ctx.hardware[name] = Qubits(ctx.builder.add_qubits([name]), False)
    with ctx.builder.region(ctx.end_flag, main.place(1, 0)):
        statements.lower(ctx, main.statements)


def _check_settings(ctx: Context) -> None:
    source = ctx.source
    for name in sorted(source.settings.keys() - ctx.used_settings):
        raise InputError(
            f"{source.name} has no `input` or `const` called `{name}`",
            Span("--set", 1, 1, len(name), f"{name}={source.settings[name]}"),
            "check the name against the program's declarations",
        )
