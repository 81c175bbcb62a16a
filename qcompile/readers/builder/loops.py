"""Lowers a run-time loop: its body is lowered again until the ranges at its head hold."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import FALSE, TRUE, Expr
from qcompile.readers.builder.code import Snapshot, Unreachable
from qcompile.readers.builder.jumps import Loop, Node
from qcompile.readers.builder.ranges import State, assume, hull, widen
from qcompile.readers.builder.values import Bound, RangeError, Unknown
from qcompile.readers.qasm.context import Context

GENTLE_ROUNDS = 5  # In these, a range stops at the constants that the loop compares with.
REAL_ROUNDS = 16  # A real variable that still takes new values after these is no longer followed.
NARROWINGS = 2
PRECISE_DEPTH = 2  # A deeper loop starts from its earlier ranges, or the passes would grow exponentially.


@dataclass(frozen=True, slots=True)
class _Pass:
    code: list[Node]
    back: State | None  # At the end of the body
    exit: Snapshot
    faults: list[InputError]


def run_time_loop(
    ctx: Context, node: ast.Statement, guard: Callable[[], Expr], body: Callable[[], None]
) -> None:
    machine, entry = ctx.machine, ctx.machine.snapshot()
    start = head = dict(machine.known)
    is_deep = ctx.frame.loop_depth >= PRECISE_DEPTH
    if is_deep:
        head = _including(start, ctx.loop_heads.get(id(node)))
    accepted, narrowings = None, NARROWINGS if is_deep else 0
    outer_landmarks, ctx.landmarks = ctx.landmarks, set()
    for round_ in itertools.count():
        machine.restore(replace(entry, state=head))
        latest = _lower_once(ctx, node, guard, body)
        reached = _including(start, latest.back)
        if _including(head, reached) == head:
            accepted = accepted if latest.faults else latest
            if reached == head or (narrowings >= NARROWINGS and accepted) or narrowings > NARROWINGS:
                break
            head, narrowings = reached, narrowings + 1
        elif accepted:
            break
        else:
            head = _widened(ctx, node, head, reached, round_, is_deep)
    ctx.landmarks |= outer_landmarks
    ctx.loop_heads[id(node)] = {key: known for key, known in head.items() if known != start[key]}
    if accepted is None:
        machine.restore(latest.exit)
        raise latest.faults[0]
    machine.restore(accepted.exit)
    machine.block += accepted.code


def _including(state: State, other: State | None) -> State:
    """The join, without the variables declared in the body."""
    changed = [key for key, known in (other or {}).items() if state.get(key, known) is not known]
    return state | {key: hull(state[key], other[key]) for key in changed} if other else state


def _widened(
    ctx: Context, node: ast.Statement, head: State, reached: State, round_: int, is_deep: bool
) -> State:
    machine, gently = ctx.machine, round_ < GENTLE_ROUNDS and not is_deep
    near = [mark + step for mark in ctx.landmarks if abs(mark) > 1 for step in (-1, 0)] if gently else []

    def stops(name: str) -> list[Bound]:
        type_ = machine.cells[name].type
        if type_.is_real:
            return []
        low, high = type_.range
        return [0, low, high, *(stop for stop in near if low <= stop <= high)]

    widened = widen(head, reached, stops)
    for name in machine.reals if round_ >= REAL_ROUNDS else ():
        before, after = head.get(name), widened.get(name)
        if before != after and isinstance(after, tuple):
            widened[name] = Unknown(
                f"`{name.lstrip('_')}`, a real number that keeps changing in a loop",
                ctx.span(node),
                "use a `for` loop over a constant range, or a sized `angle`",
            )
    return widened


def _lower_once(
    ctx: Context, node: ast.Statement, guard: Callable[[], Expr], body: Callable[[], None]
) -> _Pass:
    machine, span = ctx.machine, ctx.span(node)
    flag = machine.flag(id(node), "broke")
    faults: list[InputError] = []
    frame = replace(ctx.frame, break_flag=flag, faults=faults, loop_depth=ctx.frame.loop_depth + 1)
    test: Expr = TRUE
    with ctx.inside(frame), machine.capture() as code, machine.region(flag, span):
        with machine.capture() as block:
            try:
                test = guard()
                if block:  # The guard makes calls, so it is tested inside the body.
                    machine.branch(test, lambda: None, lambda: machine.jump(flag, span), span)
                    test = TRUE
                else:
                    machine.arrive(flag, assume(machine.state, test, False))
                    machine.state = assume(machine.state, test)
            except RangeError as fault:
                faults.append(fault)
            except Unreachable:
                pass
            if machine.state is not None:
                body()
        back, machine.state = machine.state, None
        if test != FALSE:
            machine.emit(Loop(test, block, span))
    return _Pass(code, back, machine.snapshot(), faults)
