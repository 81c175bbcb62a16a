"""Declarations of qubits, variables, constants, inputs, gates and subroutines."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from openqasm3 import ast

from qcompile.language.diagnostics import InputError, Span
from qcompile.readers.angles import reals
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder.gates.library import LIBRARY
from qcompile.readers.builder.storage import cells_of, convert, load, position_of, store
from qcompile.readers.builder.values import (
    Array,
    Cell,
    Entity,
    Kind,
    Qubits,
    Scalar,
    Unknown,
    Value,
    Word,
)
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm.classical.evaluation import (
    declared_type,
    evaluate,
    positive_size,
    scalar_type,
    unmodelled,
)
from qcompile.readers.qasm.classical.variables import allocate, assign, clear, holds_reals
from qcompile.readers.qasm.context import Context, Definition
from qcompile.readers.qasm.parsing.parser import parse_expression


def declare_qubits(ctx: Context, node: ast.QubitDeclaration) -> None:
    _must_be_global(ctx, "qubits")
    name = node.qubit.name
    size = 1 if node.size is None else positive_size(ctx, node.size)
    if len(ctx.builder.qubits) + size > ctx.limits.statements:
        raise limit_error(ctx.limits, "statements", None, "the number of qubits")
    names = [name] if node.size is None else [f"{name}[{index}]" for index in range(size)]
    ctx.bind(node.qubit, Qubits(ctx.builder.add_qubits(names), node.size is not None))


def _must_be_global(ctx: Context, what: str) -> None:
    if len(ctx.frame.scopes) > 1:
        raise InputError(f"{what} must be declared at the top level", hint="move this out of the block")


def _place(ctx: Context, node: ast.ClassicalDeclaration | ast.IODeclaration) -> Entity:
    return allocate(ctx, node.identifier.name, node.type, id(node) if len(ctx.frame.scopes) > 1 else None)


def declare_variable(ctx: Context, node: ast.ClassicalDeclaration) -> None:
    place, span, initial = _place(ctx, node), ctx.span(node), node.init_expression
    if initial is None:
        clear(ctx, place, span)
    try:
        if initial is not None:
            ctx.by_cases(node, lambda: assign(ctx, place, initial, span))
    finally:  # Even if that failed for now, later statements must find the name.
        ctx.bind(node.identifier, place)


def _setting(ctx: Context, name: str, real: bool) -> Value | None:
    if name not in ctx.source.settings or len(ctx.frame.scopes) > 1:
        return None
    ctx.used_settings.add(name)
    document, expression = parse_expression(f"--set {name}", ctx.source.settings[name], ctx.limits)
    document.is_version_2 = True  # No warning that `1/2` is a fraction.
    ctx.kept_nodes.append(expression)
    with ctx.inside(replace(ctx.frame, document=document, scopes=({},))):
        return evaluate(ctx, expression, real)


def _check_fits(name: str, value: Value, type_: Scalar) -> None:
    low, high = type_.range
    if type_.kind not in (Kind.FLOAT, Kind.ANGLE) and not (
        isinstance(value, Word) and low <= value.low <= high
    ):
        raise InputError(
            f"the value set for `{name}` does not fit its type, {type_}",
            hint='give an integer in range; bits can be written as 0b101 or "101"',
        )


def declare_constant(ctx: Context, node: ast.ConstantDeclaration) -> None:
    type_, name = scalar_type(ctx, node.type), node.identifier.name
    if type_.kind in (Kind.COMPLEX, Kind.DURATION):
        ctx.bind(node.identifier, unmodelled(ctx, node, type_.kind))
        return
    real = type_.kind in (Kind.FLOAT, Kind.ANGLE)
    setting = _setting(ctx, name, real)
    value = setting or evaluate(ctx, node.init_expression, real)
    type_ = declared_type(ctx, node.type, value)
    if setting is not None:
        _check_fits(name, setting, type_)
    converted = convert(ctx.builder, value, type_)
    if isinstance(converted, Word):
        ctx.builder.value_of(converted, "a `const`")
    ctx.bind(node.identifier, converted)


def _bind_input(ctx: Context, name: str, place: Entity, value: Value, span: Span) -> None:
    store(ctx.builder, place, value, span)
    if isinstance(place, Cell) and isinstance(stored := load(ctx.builder, place), Real):
        ctx.bound_reals[name] = stored


def _real_inputs(ctx: Context, node: ast.IODeclaration, place: Entity, name: str) -> Entity:
    """Each is a parameter, unless --set names it, as in `th[0]=1`."""
    if isinstance(place, Array):
        items = (_real_inputs(ctx, node, item, f"{name}[{k}]") for k, item in enumerate(place.items))
        return Array(tuple(items))
    assert isinstance(place, Cell)
    builder, span = ctx.builder, ctx.span(node)
    if (value := _setting(ctx, name, True)) is not None:
        _bind_input(ctx, name, place, value, span)
        return place
    if place.type.width:
        ctx.warn(
            node,
            f"this unbound {place.type} is read as any real angle, and arithmetic on it as exact",
            f"to keep its width, give it a value with --set {name}=VALUE",
        )
        place = builder.temporary(name, node.identifier.name, Scalar(Kind.ANGLE))
    parameter = reals.combination([(reals.Free(name, place.type.kind is Kind.ANGLE, span), Fraction(1))])
    position = position_of(builder, place, parameter)  # It is 0, as every variable is at the start.
    builder.learn(place, (position.low, position.high))
    return place


def declare_io(ctx: Context, node: ast.IODeclaration) -> None:
    _must_be_global(ctx, "inputs and outputs")
    place, name, span = _place(ctx, node), node.identifier.name, ctx.span(node)
    if node.io_identifier is ast.IOKeyword.output:
        clear(ctx, place, span)
    elif (value := _setting(ctx, name, holds_reals(place))) is not None:
        if not isinstance(node.type, ast.ArrayType) and not isinstance(place, Unknown):
            _check_fits(name, value, scalar_type(ctx, node.type))
        _bind_input(ctx, name, place, value, span)
    elif holds_reals(place):
        place = _real_inputs(ctx, node, place, name)
    else:
        for cell in cells_of(place):
            ctx.builder.add_input(cell)
    ctx.bind(node.identifier, place)


def define(
    ctx: Context, node: ast.QuantumGateDefinition | ast.SubroutineDefinition | ast.ExternDeclaration
) -> None:
    _must_be_global(ctx, "gates and subroutines")
    name, document = node.name.name, ctx.frame.document
    if name in (ctx.gates if isinstance(node, ast.QuantumGateDefinition) else ctx.subroutines):
        raise InputError(f"`{name}` is already defined", ctx.span(node.name), "choose another name")
    if not isinstance(node, ast.QuantumGateDefinition):
        ctx.subroutines[name] = Definition(node, document, len(ctx.gates))
    elif not (document.is_invented(node) and name in LIBRARY):
        ctx.gates[name] = Definition(node, document, len(ctx.gates))
