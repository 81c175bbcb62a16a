"""What is known at a point of the program: a range for each variable, and for each qubit.

A qubit's range lies within [0, 1] where every run has it in a basis state, and is `SUPERPOSED` elsewhere.
`None` is the state of a point that no run reaches.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from qcompile.language.expressions import Const, Expr, Op, Operation, Var
from qcompile.readers.builder.values import Bound, Range, Unknown
from qcompile.readers.builder.words import plus

State = dict[str | int, Range | Unknown]
OFF, ON, EITHER, SUPERPOSED = (0, 0), (1, 1), (0, 1), (0, 2)
EVERYTHING = (-math.inf, math.inf)


def hull(left: Range | Unknown, right: Range | Unknown) -> Range | Unknown:
    if isinstance(left, Unknown) or isinstance(right, Unknown):
        return left if isinstance(left, Unknown) else right
    return min(left[0], right[0]), max(left[1], right[1])


def join(left: State | None, right: State | None) -> State | None:
    """A new state. A variable that one side lacks is out of scope there, or not yet declared."""
    if left is None or right is None:
        only = right if left is None else left
        return None if only is None else dict(only)
    joined = right | left
    for key in [key for key, known in right.items() if joined[key] is not known]:
        joined[key] = hull(left[key], right[key])
    return joined


def widen(old: State, new: State, stops: Callable[[str], Iterable[Bound]]) -> State:
    """Move each end of a variable's range that grew out to the next of its `stops`."""
    widened = dict(old)
    for key, before in old.items():
        widened[key] = after = hull(before, new.get(key, before))
        if after != before and isinstance(key, str) and isinstance(after, tuple):
            assert isinstance(before, tuple)
            low, high = after
            if low < before[0]:
                low = max((stop for stop in stops(key) if stop <= low), default=low)
            if high > before[1]:
                high = min((stop for stop in stops(key) if stop >= high), default=high)
            widened[key] = low, high
    return widened


def assume(state: State | None, guard: Expr, holds: bool = True) -> State | None:
    """A new state, for the runs in which `guard` has the value `holds`."""
    if state is None:
        return None
    narrowed: State = {}
    return state | narrowed if _narrow(state, narrowed, guard, holds) else None


def _narrow(state: State, narrowed: State, guard: Expr, holds: bool) -> bool:
    def range_of(expr: Expr) -> Range:
        match expr:
            case Const(value):
                return int(value), int(value)
            case Var(name):
                known = narrowed.get(name) or state.get(name)
                return known if isinstance(known, tuple) else EVERYTHING
            case Operation(Op.ADD | Op.SUB as op, (first, Const(value))):
                low, high = range_of(first)
                shift = value if op is Op.ADD else -value
                return plus(low, shift), plus(high, shift)
        return EVERYTHING

    def confine(expr: Expr, low: Bound, high: Bound) -> bool:
        known = range_of(expr)
        low, high = max(low, known[0]), min(high, known[1])
        match expr:
            case Var(name):
                narrowed[name] = low, high
            case Operation(Op.ADD | Op.SUB as op, (first, Const(value))):
                shift = -value if op is Op.ADD else value
                return confine(first, plus(low, shift), plus(high, shift))
        return low <= high

    def exclude(expr: Expr, other: Range) -> bool:
        low, high = range_of(expr)
        if other[0] != other[1]:
            return True
        return confine(expr, plus(low, int(low == other[0])), plus(high, -int(high == other[0])))

    match guard:
        case Const() | Var():
            return confine(guard, int(holds), int(holds))
        case Operation(Op.NOT, (operand,)):
            return _narrow(state, narrowed, operand, not holds)
        case Operation(Op.AND | Op.OR as op, operands) if (op is Op.AND) == holds:
            return all(_narrow(state, narrowed, operand, holds) for operand in operands)
        case Operation(Op.AND | Op.OR, operands):
            options = [dict(narrowed) for _ in operands]
            options = [o for o, part in zip(options, operands, strict=True) if _narrow(state, o, part, holds)]
            for key in options[0] if options else ():
                if all(key in option for option in options):
                    narrowed[key] = options[0][key]
                    for option in options:
                        narrowed[key] = hull(narrowed[key], option[key])
            return bool(options)
        case Operation(Op.EQ, (left, right)):
            if holds:
                return confine(left, *range_of(right)) and confine(right, *range_of(left))
            return exclude(left, range_of(right)) and exclude(right, range_of(left))
        case Operation(Op.LT | Op.LE as op, (left, right)):
            gap = int((op is Op.LT) == holds)
            if not holds:
                left, right = right, left
            return confine(left, -math.inf, plus(range_of(right)[1], -gap)) and confine(
                right, plus(range_of(left)[0], gap), math.inf
            )
    return True
