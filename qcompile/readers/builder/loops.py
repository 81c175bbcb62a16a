"""Loops: unrolled where compile time decides them, else built again until the ranges at their head hold."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import FALSE, TRUE, Expr
from qcompile.readers.builder.code import Builder, Snapshot, Unreachable
from qcompile.readers.builder.jumps import Item, Loop
from qcompile.readers.builder.ranges import State, assume, hull, widen
from qcompile.readers.builder.values import Bound, RangeError, Unknown

MOST_UNROLLED_ROUNDS = 1024
MOST_UNROLLING_WORK = 20_000
GENTLE_ROUNDS = 5  # In these, a range stops at the constants that the loop compares with.
REAL_ROUNDS = 16  # A real variable that still takes new values after these is no longer followed.
NARROWINGS = 2
PRECISE_DEPTH = 2  # A deeper loop starts from its earlier ranges, or the passes would grow exponentially.


@dataclass(frozen=True, slots=True)
class _Pass:
    code: list[Item]
    back: State | None  # At the end of the body
    exit: Snapshot
    faults: list[InputError]


@dataclass(frozen=True, slots=True)
class WhileLoop:
    """`body` is given the flag by which `Builder.jump` leaves the loop.

    With `has_gotos`, a jump to any outer region is its way out, and so is one of its tests.
    """

    key: Hashable
    span: Span
    guard: Callable[[], Expr]
    body: Callable[[str], None]
    has_gotos: bool = False


def build_loop(builder: Builder, loop: WhileLoop) -> None:
    if not unrolled(builder, loop):
        run_time_loop(builder, loop)


def unrolled(builder: Builder, loop: WhileLoop) -> bool:
    """Unroll a loop whose every test is decided at compile time and that soon ends; else do nothing."""
    if builder.loop_depth >= PRECISE_DEPTH or loop.key in builder.never_unrolled:
        return False
    entry, budget = builder.snapshot(), builder.work + MOST_UNROLLING_WORK
    flag, ended = builder.flag(loop.key, "broke"), False
    with (
        builder.deferring(None),
        builder.capture() as code,
        builder.region(flag, loop.span),
        suppress(RangeError),
    ):
        for _ in range(MOST_UNROLLED_ROUNDS):
            reads, arrivals = builder.run_time_reads, dict(builder.arrivals)
            with builder.watch() as (_, writes):
                test = loop.guard()
            ended = test == FALSE
            if test != TRUE or writes or builder.run_time_reads != reads or builder.work > budget:
                break
            before = dict(builder.known)
            builder.charge(1)
            loop.body(flag)
            ended = builder.state is None
            exits = arrivals if loop.has_gotos else [flag]
            if (
                ended
                or builder.state == before
                or any(builder.arrivals[own] is not arrivals[own] for own in exits)
            ):
                break
    if ended:
        builder.block += code
    else:
        builder.restore(entry)
        builder.never_unrolled.add(loop.key)
    return ended


def run_time_loop(builder: Builder, loop: WhileLoop) -> None:
    entry = builder.snapshot()
    start = head = dict(builder.known)
    is_deep = builder.loop_depth >= PRECISE_DEPTH
    if is_deep:
        head = _including(start, builder.loop_heads.get(loop.key))
    accepted, narrowings = None, NARROWINGS if is_deep else 0
    outer_landmarks, builder.landmarks = builder.landmarks, set()
    for round_ in itertools.count():
        builder.restore(replace(entry, state=head))
        builder.loop_depth += 1
        try:
            latest = _build_once(builder, loop)
        finally:
            builder.loop_depth -= 1
        reached = _including(start, latest.back)
        if _including(head, reached) == head:
            accepted = accepted if latest.faults else latest
            if reached == head or (narrowings >= NARROWINGS and accepted) or narrowings > NARROWINGS:
                break
            head, narrowings = reached, narrowings + 1
        elif accepted:
            break
        else:
            head = _widened(builder, loop.span, head, reached, round_, is_deep)
    builder.landmarks |= outer_landmarks
    builder.loop_heads[loop.key] = {key: known for key, known in head.items() if known != start[key]}
    if accepted is None:
        builder.restore(latest.exit)
        raise latest.faults[0]
    builder.restore(accepted.exit)
    builder.block += accepted.code


def _including(state: State, other: State | None) -> State:
    """The join, without the variables declared in the body."""
    changed = [key for key, known in (other or {}).items() if state.get(key, known) is not known]
    return state | {key: hull(state[key], other[key]) for key in changed} if other else state


def _widened(builder: Builder, span: Span, head: State, reached: State, round_: int, is_deep: bool) -> State:
    gently = round_ < GENTLE_ROUNDS and not is_deep
    near = [mark + step for mark in builder.landmarks if abs(mark) > 1 for step in (-1, 0)] if gently else []

    def stops(name: str) -> list[Bound]:
        type_ = builder.cells[name].type
        if type_.is_real:
            return []
        low, high = type_.range
        return [0, low, high, *(stop for stop in near if low <= stop <= high)]

    widened = widen(head, reached, stops)
    for name in builder.reals if round_ >= REAL_ROUNDS else ():
        before, after = head.get(name), widened.get(name)
        if before != after and isinstance(after, tuple):
            widened[name] = Unknown(
                f"`{name.lstrip('_')}`, a real number that keeps changing in a loop",
                span,
                "use a `for` loop over a constant range, or a sized `angle`",
            )
    return widened


def _build_once(builder: Builder, loop: WhileLoop) -> _Pass:
    span = loop.span
    flag = builder.flag(loop.key, "broke")
    faults: list[InputError] = []
    test: Expr = TRUE
    with builder.deferring(faults), builder.capture() as code, builder.region(flag, span):
        with builder.capture() as block:
            try:
                test = loop.guard()
                if block:  # The guard makes calls, so it is tested inside the body.
                    builder.branch(test, lambda: None, lambda: builder.jump(flag, span), span)
                    test = TRUE
                else:
                    builder.arrive(flag, assume(builder.state, test, False))
                    builder.state = assume(builder.state, test)
            except RangeError as fault:
                faults.append(fault)
            except Unreachable:
                pass
            if builder.state is not None:
                loop.body(flag)
        back, builder.state = builder.state, None
        if test != FALSE:
            builder.emit(Loop(test, block, span))
    return _Pass(code, back, builder.snapshot(), faults)
