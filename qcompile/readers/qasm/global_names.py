"""The names that an expectation may use, and those it may not."""

from __future__ import annotations

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Expr, Var
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder.storage import bit_string
from qcompile.readers.builder.values import (
    Array,
    Cell,
    Entity,
    Kind,
    Qubits,
    Register,
    Unknown,
    Word,
    describe,
)
from qcompile.readers.expressions.angles import Angle
from qcompile.readers.expressions.arithmetic import angle_term
from qcompile.readers.expressions.parameters import ANGLE, parameter_term
from qcompile.readers.qasm.context import Context

# On a global register: an expectation reads it as a number whose highest bit is bit 0, as Cirq reads a key.
HIGH_BIT_FIRST = "qcompile.high_bit_first"


def _is_read_alike(ctx: Context, name: str) -> bool:
    """An expectation reads a setting as `.qw` does, which neither wraps an angle nor has `tau`."""
    try:
        term = parameter_term(name, ANGLE, ctx.source.settings[name], ctx.limits)
    except InputError:
        return False
    meant = angle_term(Angle(ctx.bound_reals[name]))
    return (term.formula, term.pi, term.angle) == (meant.formula, meant.pi, meant.angle)


class Names:
    def __init__(self, ctx: Context) -> None:
        self.variables: list[str] = []
        self.registers: dict[str, tuple[int, ...]] = {}
        self.aliases: dict[str, Expr] = {}
        self.bit_registers: dict[str, tuple[str, ...]] = {}
        self.opaque: dict[str, str] = {}
        self._qubits = ctx.builder.qubits
        self._final = ctx.builder.state or {}
        self._reversed = {
            own.identifier.name
            for own in ctx.frame.document.statements
            if isinstance(own, ast.ClassicalDeclaration)
            and any(note.keyword == HIGH_BIT_FIRST for note in own.annotations)
        }
        for name, entity in ctx.globals.items():
            self._add(name, entity)
        self.fixed = {name: ANGLE for name in ctx.bound_reals if _is_read_alike(ctx, name)}
        for name in {*ctx.builder.parameters, *self.fixed}:
            del self.opaque[name]

    def _add(self, name: str, entity: Entity) -> None:
        match entity:
            case Qubits(indices, is_register):
                if is_register or name != self._qubits[indices[0]]:
                    self.registers[name] = indices
            case Word():
                self.aliases[name] = entity.expr
            case Array(items):
                for index, item in enumerate(items):
                    self._add(f"{name}[{index}]", item)
            case Register(cells):
                for index, cell in enumerate(cells):
                    self._add(f"{name}[{index}]", cell)
                cells = cells[::-1] if name in self._reversed else cells
                self.bit_registers[name] = tuple(cell.name for cell in cells)
                reasons = [self.opaque[cell.name] for cell in cells if cell.name in self.opaque]
                if reasons:
                    self.opaque[name] = reasons[0]
                else:
                    self.aliases[name] = bit_string([Var(cell.name) for cell in cells]).expr
            case Cell() if entity.type.kind not in (Kind.FLOAT, Kind.ANGLE):
                self.variables.append(entity.name)
                if isinstance(known := self._final.get(entity.name), Unknown):
                    self.opaque[name] = f"it depends on {known.origin} ({known.span})"
                elif name != entity.name:
                    self.aliases[name] = Var(entity.name)
            case _:
                what = describe(entity) if isinstance(entity, Cell | Real | Unknown) else "part of an integer"
                self.opaque[name] = f"it is {what}, and expectations use only whole bits and integers"
