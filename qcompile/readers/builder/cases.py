"""Lowers a statement once for each value of the variables that it needs as constants."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Const, Expr, Op, Operation, Var
from qcompile.readers.builder.code import Builder, Unreachable
from qcompile.readers.builder.logic import negation
from qcompile.readers.builder.values import Entity, NeedsValue, RangeError, located

MOST_SPLITS = 12


def unresolved(need: NeedsValue, problem: str) -> RangeError:
    name = need.variable.lstrip("_")
    return RangeError(
        f"{need.role} depends on `{name}`, which {problem}",
        hint="make it a `const`, give it a narrow type, or bind an `input` with --set NAME=VALUE",
    )


def build_statement(builder: Builder, span: Span, action: Callable[[], object]) -> None:
    """One statement of the source, if a run can reach it: split where it must be, and named in its errors."""
    try:
        if builder.state is not None:
            by_cases(builder, span, action)
    except Unreachable:
        pass
    except InputError as error:
        builder.defer(located(error, span))


def by_cases(
    builder: Builder,
    span: Span,
    action: Callable[[], object],
    done: dict[Hashable, Entity | None] | None = None,
) -> None:
    """Run `action`; where it needs a constant, halve that variable's range with an `If` and try again.

    `action` may emit nothing before it fails but its calls, which `builder.effects` keeps from repeating.
    """
    outer = builder.effects, builder.case_depth
    depth = 0 if done is None else builder.case_depth + 1
    effects = dict(done or {})
    builder.effects, builder.case_depth = effects, depth
    try:
        try:
            action()
            return
        except NeedsValue as need:
            guard = _lower_half(builder, need, depth)

        def retry() -> None:
            by_cases(builder, span, action, effects)

        builder.branch(guard, retry, retry, span)
    finally:
        builder.effects, builder.case_depth = outer


def _lower_half(builder: Builder, need: NeedsValue, depth: int) -> Expr:
    low, high = need.low, need.high
    if isinstance(low, float) or isinstance(high, float) or (high - low) >> max(MOST_SPLITS - depth, 0):
        raise unresolved(
            need, f"may take too many values at run time (the limit is {1 << MOST_SPLITS:,} cases)"
        )
    if builder.cells[need.variable].type.is_boolean:
        return negation(Var(need.variable))
    return Operation(Op.LE, (Var(need.variable), Const((low + high) // 2)))
