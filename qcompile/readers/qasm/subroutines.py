"""Inlines calls of subroutines; the result of an `extern` is unknown."""

from __future__ import annotations

from dataclasses import replace

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder.code import Unreachable
from qcompile.readers.builder.storage import convert, store
from qcompile.readers.builder.values import Array, Entity, Kind, Qubits, Unknown, Value, Word, mismatch
from qcompile.readers.qasm.classical.evaluation import declared_type, evaluate_all, positive_size, resolve
from qcompile.readers.qasm.classical.variables import allocate, clear
from qcompile.readers.qasm.context import Context


def call(ctx: Context, node: ast.FunctionCall) -> Entity | None:
    name = node.name.name
    definition = ctx.subroutines[name]
    if len(node.arguments) != len(definition.node.arguments):
        raise InputError(
            f"`{name}` takes {len(definition.node.arguments)} argument(s), not {len(node.arguments)}",
            hint="check the call against the definition",
        )
    if isinstance(definition.node, ast.ExternDeclaration):
        return _call_extern(ctx, node, definition.node)
    if name in ctx.frame.callers:
        raise InputError(f"`{name}` calls itself, and recursion is not supported", hint="use a `while` loop")
    subroutine, builder, span = definition.node, ctx.builder, ctx.span(node)
    arguments = _arguments(ctx, node, subroutine)
    flag = builder.flag(id(subroutine), "returned")
    frame = replace(ctx.callee_frame(name, definition.document), return_flag=flag, result=None)
    builder.charge(1)
    with ctx.inside(frame):
        for parameter, argument in zip(subroutine.arguments, arguments, strict=True):
            ctx.bind(parameter.name, _passed(ctx, subroutine, parameter, argument))
        result = None
        if subroutine.return_type is not None:
            result = allocate(ctx, name, subroutine.return_type, (id(node), frame.callers))
            if not subroutine.body or not isinstance(subroutine.body[-1], ast.ReturnStatement):
                clear(ctx, result, span)
        with ctx.inside(replace(frame, result=result)), builder.region(flag, span):
            ctx.inline(subroutine)
    if builder.state is None:
        raise Unreachable
    return result


def _call_extern(ctx: Context, node: ast.FunctionCall, extern: ast.ExternDeclaration) -> Entity | None:
    name = node.name.name
    result = Unknown(
        f"the result of the extern `{name}`",
        ctx.span(node),
        f"write `{name}` as a `def`, so that it can be analysed",
    )
    for parameter, argument in zip(extern.arguments, node.arguments, strict=True):
        place = resolve(ctx, argument)
        if isinstance(place, Qubits):
            raise InputError(f"the extern `{name}` is given a qubit", ctx.span(argument), result.hint)
        if parameter.access is ast.AccessControl.mutable:
            store(ctx.builder, place, result, ctx.span(node))
    return None if extern.return_type is None else result


def _arguments(ctx: Context, node: ast.FunctionCall, subroutine: ast.SubroutineDefinition) -> list[Entity]:
    """Qubits and arrays are passed by reference, all else by value."""
    types = [getattr(parameter, "type", None) for parameter in subroutine.arguments]
    copied = [k for k, type_ in enumerate(types) if type_ and not isinstance(type_, ast.ArrayReferenceType)]
    real = [isinstance(types[k], ast.FloatType | ast.AngleType) for k in copied]
    values = dict(zip(copied, evaluate_all(ctx, [node.arguments[k] for k in copied], real), strict=True))
    return [values.get(k) or resolve(ctx, argument) for k, argument in enumerate(node.arguments)]


def _passed(
    ctx: Context,
    subroutine: ast.SubroutineDefinition,
    parameter: ast.ClassicalArgument | ast.QuantumArgument,
    argument: Entity,
) -> Entity:
    name = parameter.name.name
    if isinstance(parameter, ast.QuantumArgument):
        size = 1 if parameter.size is None else positive_size(ctx, parameter.size)
        if not isinstance(argument, Qubits) or len(argument.indices) != size:
            raise InputError(
                f"the parameter `{name}` needs {size} qubit(s)", hint="check the call's arguments"
            )
        return Qubits(argument.indices, parameter.size is not None)
    if isinstance(parameter.type, ast.ArrayReferenceType):
        if not isinstance(argument, Array):
            raise mismatch("an array", argument)
        return argument
    assert isinstance(argument, Value)
    return local_copy(ctx, subroutine, parameter.name, parameter.type, argument)


def local_copy(
    ctx: Context, owner: ast.QASMNode, name: ast.Identifier, type_: ast.ClassicalType, value: Value
) -> Entity:
    """A parameter or loop variable. It needs no place if it is a constant that `owner` never changes."""
    scalar = declared_type(ctx, type_, value)
    if name.name not in ctx.facts(owner).changed and scalar.kind not in (Kind.COMPLEX, Kind.DURATION):
        converted = convert(ctx.builder, value, scalar)
        if isinstance(converted, Real | Unknown) or (
            isinstance(converted, Word) and converted.constant is not None
        ):
            return converted
    place: Entity
    if ctx.frame.document.is_invented(type_):
        place = ctx.builder.temporary(id(name), name.name, scalar)
    else:
        place = allocate(ctx, name.name, type_, id(name))
    store(ctx.builder, place, value, ctx.span(name))
    return place
