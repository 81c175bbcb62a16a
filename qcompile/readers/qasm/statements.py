"""Lowers statements, one case for each kind."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Expr
from qcompile.readers.angles.reals import NotConstant
from qcompile.readers.builder import words
from qcompile.readers.builder.cases import unresolved
from qcompile.readers.builder.code import Unreachable
from qcompile.readers.builder.gates.emitting import emit_reset
from qcompile.readers.builder.gates.marks import mark_test
from qcompile.readers.builder.logic import disjunction
from qcompile.readers.builder.storage import as_word, store
from qcompile.readers.builder.values import INTEGER, NeedsValue, Word, unbound
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm import declarations
from qcompile.readers.qasm.classical import operators
from qcompile.readers.qasm.classical.evaluation import (
    condition,
    evaluate_all,
    integer,
    invoke,
    qubits,
    resolve,
    settled,
)
from qcompile.readers.qasm.classical.pitfalls import in_loop
from qcompile.readers.qasm.classical.promotion import keep_only
from qcompile.readers.qasm.classical.variables import assign, holds_reals, measure
from qcompile.readers.qasm.context import Context
from qcompile.readers.qasm.directives import follow
from qcompile.readers.qasm.gate_calls import apply_gate, only_waits
from qcompile.readers.qasm.includes import include_name
from qcompile.readers.qasm.loops import lower_for, lower_while
from qcompile.readers.qasm.timing import note_times, wait

Statements = Sequence[ast.Statement | ast.Pragma]
_ACTING_PRAGMA = re.compile(r"braket\s+(?:noise|unitary)\b")


def lower(ctx: Context, statements: Statements) -> None:
    for node in statements:
        if ctx.builder.state is None:
            if len(ctx.frame.scopes) > 1:
                return
            _declare_unreached(ctx, node)
            continue
        ctx.count_statement()
        try:
            _lower(ctx, node)
            note_times(ctx, node)
        except Unreachable:
            pass
        except NeedsValue as need:
            if ctx.frame.uses is not None:
                raise
            ctx.builder.defer(ctx.located(unresolved(need, "is not known at compile time"), node))
        except InputError as error:
            ctx.builder.defer(ctx.located(error, node))
        except RecursionError:
            raise limit_error(ctx.limits, "nesting", ctx.span(node)) from None


def _declare_unreached(ctx: Context, node: ast.Statement | ast.Pragma) -> None:
    """An expectation may name what is declared after `end` or an endless loop."""
    if isinstance(node, ast.ClassicalDeclaration):
        bare = replace(node, init_expression=None)
        bare.span = node.span
        ctx.kept_nodes.append(node := bare)
    elif not isinstance(node, ast.QubitDeclaration | ast.IODeclaration | ast.ConstantDeclaration):
        return
    ctx.builder.state = {}
    with ctx.builder.capture():
        lower(ctx, [node])
    ctx.builder.state = None


def _block(ctx: Context, statements: Statements) -> None:
    if statements:
        with ctx.inside(ctx.nested()):
            lower(ctx, statements)


def _lower(ctx: Context, node: ast.Statement | ast.Pragma) -> None:
    builder, frame = ctx.builder, ctx.frame
    match node:
        case ast.QuantumGate() if _calls_subroutine(ctx, node):
            call = _as_call(ctx, node)
            ctx.by_cases(node, lambda: invoke(ctx, call))
        case ast.QuantumGate() if only_waits(ctx, node):
            for operand in node.qubits:
                ctx.by_cases(node, partial(qubits, ctx, operand))
            ctx.by_cases(node, partial(wait, ctx, node))
        case ast.QuantumBarrier() | ast.ClassicalAssignment() if node.annotations and follow(ctx, node):
            pass
        case ast.QuantumBarrier() | ast.DelayInstruction():
            ctx.by_cases(node, partial(wait, ctx, node))
        case ast.QuantumGate() | ast.QuantumPhase():
            ctx.by_cases(node, lambda: apply_gate(ctx, node))
        case (
            ast.QuantumMeasurementStatement()
            | ast.QuantumReset()
            | ast.ClassicalAssignment()
            | ast.ExpressionStatement()
        ):
            ctx.by_cases(node, lambda: _simple(ctx, node))
        case ast.BranchingStatement():
            with builder.watch() as (reads, _):
                guard = condition(ctx, node.condition)
            if frame.uses is not None:
                builder.value_of(words.boolean(guard), "a condition in a gate")
            with _tested(ctx, node, reads):
                builder.branch(
                    guard,
                    lambda: _block(ctx, node.if_block),
                    lambda: _block(ctx, node.else_block),
                    ctx.span(node),
                )
        case ast.SwitchStatement():
            _switch(ctx, node)
        case ast.WhileLoop():
            with in_loop(ctx):
                lower_while(ctx, node)
        case ast.ForInLoop():
            with in_loop(ctx):
                lower_for(ctx, node)
        case ast.BreakStatement():
            builder.jump(frame.break_flag, ctx.span(node))
        case ast.ContinueStatement():
            builder.jump(frame.continue_flag, ctx.span(node))
        case ast.EndStatement():
            builder.jump(ctx.end_flag, ctx.span(node))
        case ast.ReturnStatement():
            ctx.by_cases(node, lambda: _simple(ctx, node))
            builder.jump(frame.return_flag, ctx.span(node))
        case ast.CompoundStatement(statements=body) | ast.Box(body=body):
            _block(ctx, body)
        case ast.QubitDeclaration():
            declarations.declare_qubits(ctx, node)
        case ast.ClassicalDeclaration():
            declarations.declare_variable(ctx, node)
        case ast.ConstantDeclaration():
            ctx.by_cases(node, lambda: _once(ctx, node))
        case ast.IODeclaration():
            declarations.declare_io(ctx, node)
        case ast.AliasStatement():
            ctx.by_cases(node, lambda: _once(ctx, node))
        case ast.QuantumGateDefinition() | ast.SubroutineDefinition() | ast.ExternDeclaration():
            declarations.define(ctx, node)
        case ast.Include():
            _include(ctx, node)
        case ast.CalibrationStatement() | ast.CalibrationDefinition() | ast.CalibrationGrammarDeclaration():
            name = f"defcal {node.name.name}" if isinstance(node, ast.CalibrationDefinition) else "cal"
            name = "defcalgrammar" if isinstance(node, ast.CalibrationGrammarDeclaration) else name
            raise InputError(
                f"`{name}` describes pulses, which cannot be analysed",
                hint="remove the calibrations, and define each gate with `gate`",
            )
        case ast.Pragma(command=command) if acting := _ACTING_PRAGMA.match(command):
            raise InputError(
                f"`#pragma {acting[0]}` changes the state in a way that is not supported",
                hint="remove it, or write its effect with gates and measurements",
            )
        case _:
            if not isinstance(node, ast.Pragma) and type(node).__name__ != "QuantumNop":
                raise InputError("this statement is not supported", hint="docs/openqasm.md lists what is")


@contextmanager
def _tested(ctx: Context, node: ast.Statement, reads: set[str]) -> Iterator[None]:
    """A test that reads a variable is made at run time, even where its outcome is known."""
    is_marked = reads and ctx.frame.uses is None
    if is_marked:
        mark_test(ctx.builder, ctx.span(node))
    yield
    if is_marked:
        mark_test(ctx.builder, ctx.span(node))


def _calls_subroutine(ctx: Context, node: ast.QuantumGate) -> bool:
    name = node.name.name
    return name in ctx.subroutines and name not in ctx.gates and not node.modifiers and ctx.frame.uses is None


def _as_call(ctx: Context, node: ast.QuantumGate) -> ast.FunctionCall:
    """The specification's own examples still call a subroutine like a gate, as in `prepare q;`."""
    if id(node) not in ctx.made_calls:
        ctx.made_calls[id(node)] = ast.FunctionCall(node.name, [*node.arguments, *node.qubits])  # type: ignore[list-item]
        ctx.made_calls[id(node)].span = node.span
    return ctx.made_calls[id(node)]


def _once(ctx: Context, node: ast.ConstantDeclaration | ast.AliasStatement) -> None:
    """A name has one meaning, so these cannot be split into cases."""
    try:
        if isinstance(node, ast.ConstantDeclaration):
            declarations.declare_constant(ctx, node)
            return
        entity = resolve(ctx, node.value)
        if isinstance(entity, Word):
            ctx.builder.value_of(entity, "an alias of a computed value")
        ctx.bind(node.target, entity)
    except NeedsValue as need:
        raise unresolved(need, "is not known at compile time") from None


def _simple(ctx: Context, node: ast.Statement) -> None:
    span = ctx.span(node)
    match node:
        case ast.QuantumMeasurementStatement():
            if not isinstance(node.measure, ast.QuantumMeasurement):
                raise InputError(
                    f"`{node.measure.name.name}` is no measurement", hint="use `measure`, or a `def`"
                )
            measure(ctx, node.measure, None if node.target is None else resolve(ctx, node.target), span)
        case ast.QuantumReset():
            for qubit in qubits(ctx, node.qubits).indices:
                emit_reset(ctx.builder, qubit, span)
        case ast.ClassicalAssignment() if node.op.name == "=":
            assign(ctx, resolve(ctx, node.lvalue), node.rvalue, span)
        case ast.ClassicalAssignment():
            place, symbol = resolve(ctx, node.lvalue), node.op.name[:-1]
            if symbol == "~":
                raise InputError("`~=` has no defined meaning", hint="write `a = ~b;`")
            keep_only(ctx, node, place)
            real = holds_reals(place) and symbol in ("+", "-", "*", "/", "**")
            left, right = evaluate_all(ctx, [node.lvalue, node.rvalue], [False, real])
            try:
                result = operators.binary(ctx, node, symbol, left, right, False)
            except NotConstant as error:
                result = unbound(error)
            store(ctx.builder, place, result, span)
        case ast.ExpressionStatement(expression=ast.FunctionCall() as call):
            invoke(ctx, call)
        case ast.ExpressionStatement(expression=expression):
            resolve(ctx, expression)
        case ast.ReturnStatement(expression=value):
            if (value is None) != (ctx.frame.result is None):
                raise InputError(
                    "this `return` does not match the subroutine's signature",
                    hint="return a value exactly when a type follows `->`",
                )
            if value is not None and ctx.frame.result is not None:
                assign(ctx, ctx.frame.result, value, span)


def _switch(ctx: Context, node: ast.SwitchStatement) -> None:
    """A balanced tree of `If`s, so that many cases do not nest deeply."""
    with ctx.builder.watch() as (reads, _):
        subject = settled(ctx, node.target, INTEGER, "the subject of a `switch`")
    arms: list[tuple[list[Expr], Statements]] = []
    seen: set[int] = set()
    for labels, body in node.cases:
        arms.append(([], body.statements))
        for label in labels:
            value = integer(ctx, label, "a `case` label")
            if value in seen:
                raise InputError("this value has a `case` already", ctx.span(label), "remove one of the two")
            seen.add(value)
            match = operators.binary(ctx, label, "==", subject, words.constant(value), False)
            arms[-1][0].append(as_word(match).expr)
    arms.append(([], node.default.statements if node.default else []))

    def choose(arms: list[tuple[list[Expr], Statements]]) -> None:
        if len(arms) == 1:
            _block(ctx, arms[0][1])
            return
        first, second = arms[: len(arms) // 2], arms[len(arms) // 2 :]
        guard = disjunction(test for tests, _ in first for test in tests)
        ctx.builder.branch(guard, lambda: choose(first), lambda: choose(second), ctx.span(node))

    with _tested(ctx, node, reads):
        choose(arms)


def _include(ctx: Context, node: ast.Include) -> None:
    name = include_name(node.filename, ctx.frame.include_key)
    if name is None or name in ctx.included:
        return
    if name not in ctx.source.includes:
        raise InputError(
            f"cannot read the included file `{node.filename}`",
            hint="put it beside the program, and give the program by its path",
        )
    ctx.included.add(name)
    with ctx.inside(replace(ctx.frame, document=ctx.documents[name], include_key=name)):
        lower(ctx, ctx.documents[name].statements)
