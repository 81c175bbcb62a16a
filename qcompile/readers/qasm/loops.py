"""`for` and `while`: unrolled where compile time decides them, and a `While` elsewhere."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.digits import range_length
from qcompile.language.expressions import Expr
from qcompile.readers.builder import words
from qcompile.readers.builder.gates.marks import mark_test
from qcompile.readers.builder.loops import WhileLoop, build_loop, run_time_loop, unrolled
from qcompile.readers.builder.storage import as_word, load, store
from qcompile.readers.builder.values import (
    INTEGER,
    Cell,
    Entity,
    Qubits,
    Value,
    Word,
    mismatch,
)
from qcompile.readers.qasm.classical.evaluation import condition, evaluate, integer, resolve, settled
from qcompile.readers.qasm.classical.indexing import inclusive, length, select
from qcompile.readers.qasm.context import Context, Inconclusive
from qcompile.readers.qasm.subroutines import local_copy

SURELY_UNROLLED = 1_000  # A rehearsal works less, so past this it may unroll a `while` that will stay a loop.
PERIOD = 2  # Rounds that leave all that is known as it was are copied; two, as a flip undoes itself.
SAMPLE = 4_000  # After this many statements, the size of a whole `for` loop is projected.


def _round(
    ctx: Context, node: ast.ForInLoop | ast.WhileLoop, break_flag: str, value: Value | None = None
) -> None:
    flag = ctx.builder.flag(id(node), "continued")
    frame = replace(ctx.frame, scopes=(*ctx.frame.scopes, {}), break_flag=break_flag, continue_flag=flag)
    with ctx.inside(frame), ctx.builder.region(flag, ctx.span(node)):
        if isinstance(node, ast.ForInLoop) and value is not None:
            ctx.bind(node.identifier, local_copy(ctx, node, node.identifier, node.type, value))
        ctx.lower(ctx, node.block)
    if node.block and isinstance(last := node.block[-1], ast.AliasStatement) and ctx.find(last.target.name):
        ctx.warn(
            last,
            f"this `let` ends with its block: the next round sees the outer `{last.target.name}` again",
            "index the register with the loop variable instead",
        )


def lower_while(ctx: Context, node: ast.WhileLoop) -> None:
    def body(break_flag: str) -> None:
        if ctx.frame.uses is None:
            mark_test(ctx.builder, loop.span)
        _round(ctx, node, break_flag)

    loop = WhileLoop(id(node), ctx.span(node), partial(condition, ctx, node.while_condition), body)
    work = ctx.builder.work
    if ctx.frame.uses is None:
        build_loop(ctx.builder, loop)
        mark_test(ctx.builder, loop.span)
    elif not unrolled(ctx.builder, loop):
        raise InputError("a gate's body cannot hold a run-time loop", hint="make it a `def`")
    if (
        ctx.sizes is not None
        and loop.key not in ctx.builder.never_unrolled
        and ctx.builder.work - work > SURELY_UNROLLED
    ):
        raise Inconclusive


def lower_for(ctx: Context, node: ast.ForInLoop) -> None:
    values = node.set_declaration
    if not isinstance(values, ast.RangeDefinition):
        items = _items(ctx, node, values)
        _unroll_for(ctx, node, (load(ctx.builder, item) for item in items), len(items))
        return
    if values.start is None or values.end is None:
        raise InputError("a loop's range needs both ends", ctx.span(values), "write it as [start:stop]")
    step = 1 if values.step is None else integer(ctx, values.step, "the step of a range")
    start = _frozen(ctx, values.start, settled(ctx, values.start, INTEGER, "the start of a range"))
    stop = settled(ctx, values.end, INTEGER, "the end of a range")
    first = as_word(load(ctx.builder, start))
    numbers = inclusive(first.constant or 0, step, stop.constant or 0)
    if first.constant is not None and stop.constant is not None:
        if not numbers:
            _warn_of_empty_range(ctx, values)
        _unroll_for(ctx, node, map(words.constant, numbers), range_length(numbers))
    elif ctx.frame.uses is not None:
        for end in (first, stop):
            ctx.builder.value_of(end, "a range in a gate")
    else:
        _count_at_run_time(ctx, node, first, step, stop)


def _warn_of_empty_range(ctx: Context, values: ast.RangeDefinition) -> None:
    """Not where it depends on a variable: `[0:i - 1]` is rightly empty in the first round."""
    if all(
        isinstance(ctx.find(name), Word) and ctx.find(name) is ctx.globals.get(name)
        for name in ctx.facts(values).mentioned
    ):
        hint = "a range is [start:stop] or [start:step:stop]; to count down, give a step of -1"
        ctx.warn(values, "this range is empty, so the loop does nothing", hint)


def _frozen(ctx: Context, node: ast.QASMNode, value: Value) -> Entity:
    """A value that later assignments do not change."""
    if not isinstance(value, Word) or value.constant is not None or ctx.frame.uses is not None:
        return value
    cell = ctx.builder.temporary(id(node), "bound", value.type)
    ctx.builder.write(cell, value, ctx.span(node))
    return cell


def _items(ctx: Context, node: ast.ForInLoop, values: ast.QASMNode) -> list[Entity]:
    if isinstance(values, ast.DiscreteSet):
        real = isinstance(node.type, ast.FloatType | ast.AngleType)
        return [_frozen(ctx, item, evaluate(ctx, item, real)) for item in values.values]
    collection = resolve(ctx, values)
    if isinstance(collection, Qubits) or (isinstance(collection, Cell | Word) and not collection.type.width):
        raise ctx.located(mismatch("a range, a set, a bit register or an array", collection), values)
    if isinstance(collection, Word):
        collection = _frozen(ctx, values, collection)
    return [select(collection, [position]) for position in range(length(collection))]


def _unroll_for(ctx: Context, node: ast.ForInLoop, values: Iterable[Value], rounds: int) -> None:
    builder = ctx.builder
    may_leave, first = ctx.facts(node).jumps, builder.size
    flag = builder.flag(id(node), "broke")
    are_alike = not may_leave and not _uses_variable(ctx, node) and ctx.frame.uses is None
    is_steady = _is_steady(ctx, node)
    builder.reserve(0 if may_leave else rounds)
    with builder.region(flag, ctx.span(node)):
        earlier, start = builder.snapshot(), len(builder.block)
        for done, value in enumerate(values, 1):
            size, reads = builder.size, builder.run_time_reads
            with builder.watch() as (_, writes):
                _round(ctx, node, flag, value)
            builder.charge(builder.size == size)
            if builder.state is None:
                break
            may_skip = ctx.sizes is not None and 1 < done < rounds and reads == builder.run_time_reads
            if may_skip and _is_steady(ctx, node):
                ctx.skip(node, (builder.size - size) * (rounds - done), bool(writes))
                break
            if are_alike and (rounds - done) % PERIOD == 0:
                latest = builder.snapshot()
                if done > PERIOD and (latest.state, latest.arrivals) == (earlier.state, earlier.arrivals):
                    builder.repeat(start, latest.size - earlier.size, (rounds - done) // PERIOD)
                    break
                earlier, start = latest, len(builder.block)
            if builder.size - first > SAMPLE and done > 1:
                # Where later rounds may be smaller, only a loop far past the limit is refused early.
                rest = min(
                    (builder.size - first) * (rounds - done) // done, (builder.size - size) * (rounds - done)
                )
                builder.reserve(rest if is_steady else rest // 2)


def _is_steady(ctx: Context, node: ast.ForInLoop) -> bool:
    """Whether nothing that changes from round to round decides how long a round's code is."""
    facts = ctx.facts(node)
    changing = facts.assigned | {node.identifier.name}
    is_opaque = facts.jumps or ctx.calls_vary(facts)
    return not is_opaque and facts.steering.isdisjoint(changing)


def _uses_variable(ctx: Context, node: ast.ForInLoop) -> bool:
    return any(node.identifier.name in ctx.facts(statement).mentioned for statement in node.block)


def _count_at_run_time(ctx: Context, node: ast.ForInLoop, start: Word, step: int, stop: Word) -> None:
    builder, span = ctx.builder, ctx.span(node)
    counter = builder.temporary(id(node), node.identifier.name, INTEGER)
    is_used = _uses_variable(ctx, node)
    if not is_used and abs(step) == 1:
        # One counter that runs down to zero has far simpler invariants than a counter and a limit.
        gap = words.subtract(stop, start) if step > 0 else words.subtract(start, stop)
        start, step, stop = words.positive_part(words.add(gap, words.constant(1))), -1, words.constant(1)
    limit = _frozen(ctx, node, stop)
    builder.write(counter, start, span)

    def current() -> Word:
        return as_word(builder.read(counter))

    def body(break_flag: str) -> None:
        _round(ctx, node, break_flag, current() if is_used else None)
        if builder.state is not None:
            store(builder, counter, words.add(current(), words.constant(step)), span)

    def guard() -> Expr:
        return words.compare("<=" if step > 0 else ">=", current(), as_word(load(builder, limit)))

    run_time_loop(builder, WhileLoop(id(node), span, guard, body))
    mark_test(builder, span)
