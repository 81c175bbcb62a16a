"""Evaluates expressions as far as compile time allows, emitting the calls in them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr
from qcompile.readers.angles import reals
from qcompile.readers.angles.decimals import decimal
from qcompile.readers.angles.reals import NotConstant, Real
from qcompile.readers.builder import words
from qcompile.readers.builder.logic import conjunction, disjunction, negation
from qcompile.readers.builder.ranges import assume
from qcompile.readers.builder.storage import as_real, as_word, convert, load, store
from qcompile.readers.builder.values import (
    BOOL,
    Array,
    Entity,
    Kind,
    Qubits,
    Scalar,
    Unknown,
    Value,
    Word,
    mismatch,
    unbound,
)
from qcompile.readers.expressions.text import limit_error, suggestion
from qcompile.readers.qasm.classical import operators
from qcompile.readers.qasm.classical.indexing import Index, Slice, concatenate, length, select
from qcompile.readers.qasm.classical.pitfalls import note_read, warn_if_wrapping_differs
from qcompile.readers.qasm.classical.promotion import keep_only
from qcompile.readers.qasm.context import Context
from qcompile.readers.qasm.parsing.document import DecimalLiteral

_KINDS = {
    ast.BoolType: Kind.BOOL,
    ast.BitType: Kind.BIT,
    ast.IntType: Kind.INT,
    ast.UintType: Kind.UINT,
    ast.AngleType: Kind.ANGLE,
    ast.FloatType: Kind.FLOAT,
    ast.ComplexType: Kind.COMPLEX,
    ast.DurationType: Kind.DURATION,
    ast.StretchType: Kind.DURATION,
}


def undefined(what: str, name: str, known: Iterable[str], advice: str) -> InputError:
    return InputError(f"unknown {what} `{name}`", hint=suggestion(name, known, advice))


def unmodelled(ctx: Context, node: ast.QASMNode, kind: Kind) -> Unknown:
    origin = "a complex number" if kind is Kind.COMPLEX else "a duration"
    return Unknown(origin, ctx.span(node), "use an integer or a real number")


def declared_type(ctx: Context, node: ast.ClassicalType, value: Value) -> Scalar:
    """Where the author gave no type, as in `for x in {0.5, 1}`, the value keeps its own."""
    if not ctx.frame.document.is_invented(node):
        return scalar_type(ctx, node)
    return value.type if isinstance(value, Word) else Scalar(Kind.FLOAT)


def scalar_type(ctx: Context, node: ast.ClassicalType) -> Scalar:
    kind = _KINDS.get(type(node))
    if kind is None:
        raise InputError("a scalar type is needed here", ctx.span(node), "use the array's items one by one")
    size = getattr(node, "size", None)
    if size is None or kind is Kind.FLOAT:
        return Scalar(kind, 1 if kind in (Kind.BIT, Kind.BOOL) else None)
    width = positive_size(ctx, size)
    if width > 3 * ctx.limits.digits:
        raise limit_error(ctx.limits, "digits", ctx.span(size), "a value of this width")
    return Scalar(kind, width)


def integer(ctx: Context, node: ast.Expression, role: str) -> int:
    if isinstance(node, ast.IntegerLiteral):
        return node.value
    value = evaluate(ctx, node)
    if isinstance(value, Real) and (exact := value.rational) is not None and exact.denominator == 1:
        return int(exact)
    try:
        return ctx.builder.value_of(as_word(value, role), role)
    except InputError as error:
        raise ctx.located(error, node) from None


def positive_size(ctx: Context, node: ast.Expression) -> int:
    size = integer(ctx, node, "a size")
    if size < 1:
        raise InputError("a size must be at least 1", ctx.span(node), "check the declaration")
    if size > ctx.limits.statements:
        raise limit_error(ctx.limits, "statements", ctx.span(node), "this size")
    return size


def angle(ctx: Context, node: ast.Expression) -> Real:
    try:
        return as_real(ctx.builder, evaluate(ctx, node, in_angle=True), "an angle")
    except InputError as error:
        raise ctx.located(error, node) from None


def settled(ctx: Context, node: ast.Expression, type_: Scalar, role: str) -> Word:
    """The value as a condition or an integer, valid after any cases that it took have joined again."""
    found: list[Word] = []
    builder = ctx.builder

    def action() -> None:
        value = evaluate(ctx, node)
        word = as_word(convert(builder, value, BOOL) if type_ == BOOL else value, role)
        if ctx.builder.case_depth and ctx.frame.uses is None:
            store(builder, builder.temporary(id(node), "value", type_), word, ctx.span(node))
        else:
            found.append(word)

    try:
        ctx.by_cases(node, action)
    except InputError as error:
        raise ctx.located(error, node) from None
    return found[0] if found else as_word(load(builder, builder.temporary(id(node), "value", type_)))


def condition(ctx: Context, node: ast.Expression) -> Expr:
    return settled(ctx, node, BOOL, "a condition").expr


def evaluate(ctx: Context, node: ast.QASMNode, in_angle: bool = False) -> Value:
    """With `in_angle`, `/` on integers gives a fraction."""
    entity = resolve(ctx, node, in_angle)
    note_read(ctx, node, entity)
    return load(ctx.builder, entity)


def resolve(ctx: Context, node: ast.QASMNode, in_angle: bool = False) -> Entity:
    """The place that `node` names, or else its value."""
    try:
        return _resolve(ctx, node, in_angle)
    except NotConstant as error:
        return unbound(error)
    except InputError as error:
        raise ctx.located(error, node) from None


def _resolve(ctx: Context, node: ast.QASMNode, in_angle: bool) -> Entity:
    match node:
        case ast.Identifier(name=name):
            return _named(ctx, name)
        case ast.IndexedIdentifier():
            entity = resolve(ctx, node.name)
            for element in node.indices:
                entity = select(entity, _indices(ctx, element))
            return entity
        case ast.IndexExpression():
            return select(resolve(ctx, node.collection), _indices(ctx, node.index))
        case ast.IntegerLiteral():
            return words.constant(node.value)
        case DecimalLiteral():
            return decimal(node.text, loosely=ctx.source.simplifies)
        case ast.BooleanLiteral():
            return words.constant(node.value, BOOL)
        case ast.BitstringLiteral():
            return words.constant(node.value, Scalar(Kind.BIT, node.width))
        case ast.BinaryExpression() if node.op.name in ("&&", "||"):
            return _logical(ctx, node)
        case ast.BinaryExpression():
            symbol = node.op.name
            real = in_angle and symbol in ("+", "-", "*", "/", "**")
            left, right = evaluate_all(ctx, [node.lhs, node.rhs], [real, real])
            value = operators.binary(ctx, node, symbol, left, right, in_angle)
            if not in_angle:
                warn_if_wrapping_differs(ctx, node, [(node.lhs, left), (node.rhs, right)], value)
            return value
        case ast.UnaryExpression():
            real = in_angle and node.op.name == "-"
            operand = evaluate(ctx, node.expression, real)
            value = operators.unary(ctx, node.op.name, operand, real)
            if not in_angle:
                warn_if_wrapping_differs(ctx, node, [(node.expression, operand)], value)
            return value
        case ast.Cast():
            type_ = scalar_type(ctx, node.type)
            if type_.kind in (Kind.COMPLEX, Kind.DURATION):
                return unmodelled(ctx, node, type_.kind)
            real = in_angle and type_.kind in (Kind.FLOAT, Kind.ANGLE)
            keep_only(ctx, node.argument, type_)
            return convert(ctx.builder, evaluate(ctx, node.argument, real), type_)
        case ast.FunctionCall():
            result = invoke(ctx, node, in_angle)
            if result is None:
                raise InputError(
                    f"`{node.name.name}` returns no value", hint="give it a return type with `->`"
                )
            return result
        case ast.ArrayLiteral():
            return Array(tuple(evaluate_all(ctx, node.values, [in_angle] * len(node.values))))
        case ast.Concatenation():
            joined = concatenate(resolve(ctx, node.lhs), resolve(ctx, node.rhs))
            ctx.builder.work += length(joined) // 16
            if length(joined) > ctx.limits.statements:
                raise limit_error(ctx.limits, "statements", None, "the size of this register")
            return joined
        case ast.SizeOf():
            entity = resolve(ctx, node.target)
            for _ in range(0 if node.index is None else min(integer(ctx, node.index, "a dimension"), 8)):
                entity = select(entity, [0])
            return words.constant(length(entity))
        case ast.ImaginaryLiteral():
            return unmodelled(ctx, node, Kind.COMPLEX)
        case ast.DurationLiteral() | ast.DurationOf():
            return unmodelled(ctx, node, Kind.DURATION)
    raise InputError("this expression is not supported here", hint="docs/openqasm.md lists what is")


def _named(ctx: Context, name: str) -> Entity:
    entity = ctx.find(name) or reals.CONSTANTS.get(name)
    if entity is None and name.startswith("$"):
        entity = ctx.hardware.get("$" + (name[1:].lstrip("0") or "0"))
    if entity is None:
        known = (known for scope in ctx.frame.scopes for known in scope)
        raise undefined("name", name, known, "declare it before this line")
    return entity


def _indices(
    ctx: Context, element: ast.DiscreteSet | Sequence[ast.Expression | ast.RangeDefinition]
) -> list[Index]:
    def optional(node: ast.Expression | None) -> int | None:
        return None if node is None else integer(ctx, node, "an index")

    def index(node: ast.Expression | ast.RangeDefinition) -> Index:
        if not isinstance(node, ast.RangeDefinition):
            return integer(ctx, node, "an index")
        step = optional(node.step)
        return Slice(optional(node.start), 1 if step is None else step, optional(node.end))

    if isinstance(element, ast.DiscreteSet):
        return [tuple(integer(ctx, node, "an index") for node in element.values)]
    return [index(node) for node in element]


def _has_calls(ctx: Context, node: ast.QASMNode) -> bool:
    return bool(ctx.subroutines) and not ctx.facts(node).called.isdisjoint(ctx.subroutines)


def evaluate_all(ctx: Context, nodes: Sequence[ast.QASMNode], in_angle: Sequence[bool]) -> list[Value]:
    """Refuses operands whose value depends on the order of evaluation, which the language leaves open."""
    builder = ctx.builder
    calling = [node for node in nodes if _has_calls(ctx, node)] if len(nodes) > 1 else []
    if not calling:
        return [evaluate(ctx, node, real) for node, real in zip(nodes, in_angle, strict=True)]
    values, read, written = [], [], []
    for node, real in zip(nodes, in_angle, strict=True):
        with builder.watch() as (reads, writes):
            values.append(evaluate(ctx, node, real))
        read.append(reads - writes)
        written.append(writes)
    for position, writes in enumerate(written):
        for other, reads in enumerate(read):
            if other != position and (shared := writes & reads):
                raise InputError(
                    f"a call changes `{min(shared)}`, which another operand reads",
                    ctx.span(nodes[position]),
                    "make the call in a statement of its own",
                )
    return values


def invoke(ctx: Context, node: ast.FunctionCall, in_angle: bool = False) -> Entity | None:
    name = node.name.name
    if name in ctx.subroutines:
        if id(node) not in ctx.builder.effects:
            ctx.builder.effects[id(node)] = ctx.call(ctx, node)
        return ctx.builder.effects[id(node)]
    if name not in operators.BUILT_IN_FUNCTIONS:
        known = [*ctx.subroutines, *operators.BUILT_IN_FUNCTIONS]
        raise undefined("function", name, known, "define it with `def` before this line")
    real = name in operators.REAL_FUNCTIONS or (in_angle and name == "pow")
    return operators.built_in(
        ctx, node, evaluate_all(ctx, node.arguments, [real] * len(node.arguments)), in_angle
    )


def _logical(ctx: Context, node: ast.BinaryExpression) -> Entity:
    builder, is_and = ctx.builder, node.op.name == "&&"
    if (done := ctx.builder.effects.get(id(node))) is not None:
        return done
    left = convert(builder, evaluate(ctx, node.lhs), BOOL)
    if _has_calls(ctx, node.rhs):
        return _short_circuit(ctx, node, as_word(left, "a condition").expr)
    if not isinstance(left, Word):
        return left
    outer = builder.state
    builder.state = outer if left.expr == Const(is_and) else assume(outer, left.expr, is_and)
    try:
        if builder.state is None:
            return words.constant(not is_and, BOOL)
        right = convert(builder, evaluate(ctx, node.rhs), BOOL)
    finally:
        builder.state = outer
    if not isinstance(right, Word):
        return right
    return words.boolean((conjunction if is_and else disjunction)([left.expr, right.expr]))


def _short_circuit(ctx: Context, node: ast.BinaryExpression, left: Expr) -> Entity:
    builder, span, is_and = ctx.builder, ctx.span(node), node.op.name == "&&"
    result = builder.temporary(id(node), "value", BOOL)
    builder.branch(
        left if is_and else negation(left),
        lambda: ctx.by_cases(node, lambda: store(builder, result, evaluate(ctx, node.rhs), span)),
        lambda: builder.write(result, words.constant(not is_and, BOOL), span),
        span,
    )
    ctx.builder.effects[id(node)] = result
    return result


def qubits(ctx: Context, node: ast.QASMNode) -> Qubits:
    entity = resolve(ctx, node)
    if not isinstance(entity, Qubits):
        raise ctx.located(mismatch("a qubit", entity), node)
    if ctx.frame.uses is not None and max(entity.indices) >= 0:
        raise InputError(
            "a gate may act only on its own qubits", ctx.span(node), "pass this qubit to the gate"
        )
    return entity
