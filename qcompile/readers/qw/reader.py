"""Reads a `.qw` text: its declarations first, and then its statements."""

from __future__ import annotations

from qcompile.language.expressions import TRUE, Op, Operation, Type
from qcompile.language.limits import Limits
from qcompile.language.trampoline import run
from qcompile.language.tree import Program, Source
from qcompile.readers.expressions.lexer import check_size
from qcompile.readers.expressions.parser import parse_program
from qcompile.readers.expressions.scope import Term, Value
from qcompile.readers.expressions.text import Text
from qcompile.readers.qw.declarations import Declarations
from qcompile.readers.qw.elaborate import Elaborator

_PATIENCE = (
    50_000  # Once loops and calls have gone over so many characters more than the text has, it is counted.
)


def read_qw(source: Source, limits: Limits) -> Program:
    text = Text(source.name, source.text, limits)
    check_size(text, program=True)
    root = parse_program(text)
    declared = Declarations(text, root, source.settings)
    scope, names = declared.scope, declared.scope.globals
    conditions, sites = declared.requirements, source.noise is not None

    def count_first() -> None:
        from qcompile.readers.qw.rehearsal import rehearse

        rehearse(Declarations(Text(source.name, source.text, limits), root, source.settings))

    elaborator = Elaborator(declared, sites=sites, alarm=(_PATIENCE + len(source.text), count_first))
    body = run(elaborator.block(scope, declared.body, 0))
    variables = {name: kind or Type.NAT for name, kind in names.variables.items()}
    if elaborator.has_invariants or declared.rotations:
        if declared.rotations:
            declared.rotations.choose(source.precision, limits.field_degree)
        # An invariant may name anything in the program, so it is read once all names are known.
        names.variables.update(variables)
        names.growing = False
        body = run(Elaborator(declared, sites=sites).block(scope, declared.body, 0))
    if source.marks & {"depth", "duration"}:
        from qcompile.readers.qw.written import with_operations

        body = with_operations(body)
    return Program(
        source,
        body,
        tuple(names.qubits),
        variables,
        registers={name: tuple(qubits) for name, qubits in names.registers.items()},
        aliases={name: value.expr for name, value in names.constants.items() if isinstance(value, Value)},
        opaque={
            name: "it is a constant but not a natural, so write its value"
            for name, value in names.constants.items()
            if isinstance(value, Term) and name not in declared.parameters
        },
        bit_registers={
            name: array.elements
            for name, array in names.arrays.items()
            if array.elements and variables[array.elements[0]] is Type.BOOL
        },
        parameters={
            name: values for name, values in declared.parameters.items() if name not in source.settings
        },
        fixed={name: values for name, values in declared.parameters.items() if name in source.settings},
        requires=Operation(Op.AND, tuple(conditions)) if len(conditions) > 1 else [*conditions, TRUE][0],
        warnings=tuple(text.warnings[at] for at in sorted(text.warnings)),
    )
