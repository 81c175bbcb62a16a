"""`for` and `while`: unrolled where compile time decides them, and a `While` elsewhere."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import FALSE, TRUE
from qcompile.readers.builder import words
from qcompile.readers.builder.loops import PRECISE_DEPTH, run_time_loop
from qcompile.readers.builder.storage import as_word, load, store
from qcompile.readers.builder.values import (
    INTEGER,
    Cell,
    Entity,
    Qubits,
    RangeError,
    Value,
    Word,
    mismatch,
)
from qcompile.readers.qasm.classical.evaluation import condition, evaluate, integer, resolve, settled
from qcompile.readers.qasm.classical.indexing import inclusive, length, select
from qcompile.readers.qasm.context import Context
from qcompile.readers.qasm.subroutines import local_copy
from qcompile.readers.qasm.unrolled_size import count, reserve_loop

MOST_UNROLLED_ROUNDS = 1024
MOST_UNROLLING_WORK = 20_000
PERIOD = 2  # Rounds that leave all that is known as it was are copied; two, as a flip undoes itself.
SAMPLE = 4_000  # After this many statements, the size of a whole `for` loop is projected.


def _round(ctx: Context, node: ast.ForInLoop | ast.WhileLoop, value: Value | None = None) -> None:
    flag = ctx.machine.flag(id(node), "continued")
    frame = replace(ctx.frame, scopes=(*ctx.frame.scopes, {}), continue_flag=flag)
    with ctx.inside(frame), ctx.machine.region(flag, ctx.span(node)):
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
    if not _unroll_while(ctx, node):
        if ctx.frame.uses is not None:
            raise InputError("a gate's body cannot hold a run-time loop", hint="make it a `def`")
        run_time_loop(ctx, node, lambda: condition(ctx, node.while_condition), lambda: _round(ctx, node))


def _unroll_while(ctx: Context, node: ast.WhileLoop) -> bool:
    """Unroll a loop whose every test is decided at compile time and that soon ends; else do nothing."""
    machine, span = ctx.machine, ctx.span(node)
    if ctx.frame.loop_depth >= PRECISE_DEPTH or id(node) in ctx.run_time_loops:
        return False
    entry, budget = machine.snapshot(), machine.work + MOST_UNROLLING_WORK
    flag, ended = machine.flag(id(node), "broke"), False
    frame = replace(ctx.frame, break_flag=flag, faults=None)
    with ctx.inside(frame), machine.capture() as code, machine.region(flag, span), suppress(RangeError):
        for _ in range(MOST_UNROLLED_ROUNDS):
            reads, arrivals = machine.run_time_reads, dict(machine.arrivals)
            with machine.watch() as (_, writes):
                test = condition(ctx, node.while_condition)
            ended = test == FALSE
            if test != TRUE or writes or machine.run_time_reads != reads or machine.work > budget:
                break
            before = dict(machine.known)
            machine.charge(1)
            _round(ctx, node)
            ended = machine.state is None
            if ended or machine.state == before or machine.arrivals[flag] is not arrivals[flag]:
                break
    if ended:
        machine.block += code
    else:
        machine.restore(entry)
        ctx.run_time_loops.add(id(node))
    return ended


def lower_for(ctx: Context, node: ast.ForInLoop) -> None:
    values = node.set_declaration
    if not isinstance(values, ast.RangeDefinition):
        items = _items(ctx, node, values)
        _unroll_for(ctx, node, (load(ctx.machine, item) for item in items), len(items))
        return
    if values.start is None or values.end is None:
        raise InputError("a loop's range needs both ends", ctx.span(values), "write it as [start:stop]")
    step = 1 if values.step is None else integer(ctx, values.step, "the step of a range")
    start = _frozen(ctx, values.start, settled(ctx, values.start, INTEGER, "the start of a range"))
    stop = settled(ctx, values.end, INTEGER, "the end of a range")
    first = as_word(load(ctx.machine, start))
    numbers = inclusive(first.constant or 0, step, stop.constant or 0)
    if first.constant is not None and stop.constant is not None:
        if not count(numbers):
            _warn_of_empty_range(ctx, values)
        reserve_loop(ctx, node, numbers)
        _unroll_for(ctx, node, map(words.constant, numbers), count(numbers))
    elif ctx.frame.uses is not None:
        for end in (first, stop):
            ctx.machine.value_of(end, "a range in a gate")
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
    cell = ctx.machine.temporary(id(node), "bound", value.type)
    ctx.machine.write(cell, value, ctx.span(node))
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
    machine = ctx.machine
    may_leave, first = ctx.facts(node).jumps, machine.size
    flag = machine.flag(id(node), "broke")
    are_alike = not may_leave and not _uses_variable(ctx, node) and ctx.frame.uses is None
    is_steady = _is_steady(ctx, node)
    with ctx.inside(replace(ctx.frame, break_flag=flag)), machine.region(flag, ctx.span(node)):
        earlier, start = machine.snapshot(), len(machine.block)
        for done, value in enumerate(values, 1):
            size = machine.size
            _round(ctx, node, value)
            machine.charge(machine.size == size)
            if machine.state is None:
                break
            if are_alike and (rounds - done) % PERIOD == 0:
                latest = machine.snapshot()
                if done > PERIOD and (latest.state, latest.arrivals) == (earlier.state, earlier.arrivals):
                    machine.repeat(start, latest.size - earlier.size, (rounds - done) // PERIOD)
                    break
                earlier, start = latest, len(machine.block)
            if machine.size - first > SAMPLE and done > 1:
                # Where later rounds may be smaller, only a loop far past the limit is refused early.
                rest = min(
                    (machine.size - first) * (rounds - done) // done, (machine.size - size) * (rounds - done)
                )
                machine.reserve(rest if is_steady else rest // 2)


def _is_steady(ctx: Context, node: ast.ForInLoop) -> bool:
    """Whether nothing that changes from round to round decides how long a round's code is."""
    facts = ctx.facts(node)
    changing = facts.assigned | {node.identifier.name}
    is_opaque = (
        facts.jumps
        or not facts.mentioned.isdisjoint(ctx.subroutines)
        or any(name in ctx.gates and ctx.facts(ctx.gates[name].node).steering for name in facts.mentioned)
    )
    return not is_opaque and facts.steering.isdisjoint(changing)


def _uses_variable(ctx: Context, node: ast.ForInLoop) -> bool:
    return any(node.identifier.name in ctx.facts(statement).mentioned for statement in node.block)


def _count_at_run_time(ctx: Context, node: ast.ForInLoop, start: Word, step: int, stop: Word) -> None:
    machine, span = ctx.machine, ctx.span(node)
    counter = machine.temporary(id(node), node.identifier.name, INTEGER)
    is_used = _uses_variable(ctx, node)
    if not is_used and abs(step) == 1:
        # One counter that runs down to zero has far simpler invariants than a counter and a limit.
        gap = words.subtract(stop, start) if step > 0 else words.subtract(start, stop)
        start, step, stop = words.positive_part(words.add(gap, words.constant(1))), -1, words.constant(1)
    limit = _frozen(ctx, node, stop)
    machine.write(counter, start, span)

    def current() -> Word:
        return as_word(machine.read(counter))

    def body() -> None:
        _round(ctx, node, current() if is_used else None)
        if machine.state is not None:
            store(machine, counter, words.add(current(), words.constant(step)), span)

    symbol = "<=" if step > 0 else ">="
    run_time_loop(ctx, node, lambda: words.compare(symbol, current(), as_word(load(machine, limit))), body)
