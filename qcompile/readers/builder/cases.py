"""Lowers a statement once for each value of the variables that it needs as constants."""

from __future__ import annotations

from collections.abc import Callable

from openqasm3 import ast

from qcompile.language.expressions import Const, Expr, Op, Operation, Var
from qcompile.readers.builder.logic import negation
from qcompile.readers.builder.values import Entity, NeedsValue, RangeError
from qcompile.readers.qasm.context import Context

MOST_SPLITS = 12


def unresolved(need: NeedsValue, problem: str) -> RangeError:
    name = need.variable.lstrip("_")
    return RangeError(
        f"{need.role} depends on `{name}`, which {problem}",
        hint="make it a `const`, give it a narrow type, or bind an `input` with --set NAME=VALUE",
    )


def by_cases(
    ctx: Context,
    node: ast.QASMNode,
    action: Callable[[], object],
    done: dict[int, Entity | None] | None = None,
) -> None:
    """Run `action`; where it needs a constant, halve that variable's range with an `If` and try again.

    `action` may emit nothing before it fails but its calls, which `ctx.effects` keeps from repeating.
    """
    if ctx.frame.uses is not None:  # A gate's body has no branches: the statement that calls it splits.
        action()
        return
    outer = ctx.effects, ctx.case_depth
    depth = 0 if done is None else ctx.case_depth + 1
    effects = dict(done or {})
    ctx.effects, ctx.case_depth = effects, depth
    try:
        try:
            action()
            return
        except NeedsValue as need:
            guard = _lower_half(ctx, need, depth)

        def retry() -> None:
            by_cases(ctx, node, action, effects)

        ctx.machine.branch(guard, retry, retry, ctx.span(node))
    finally:
        ctx.effects, ctx.case_depth = outer


def _lower_half(ctx: Context, need: NeedsValue, depth: int) -> Expr:
    low, high = need.low, need.high
    if isinstance(low, float) or isinstance(high, float) or (high - low) >> max(MOST_SPLITS - depth, 0):
        raise unresolved(
            need, f"may take too many values at run time (the limit is {1 << MOST_SPLITS:,} cases)"
        )
    if ctx.machine.cells[need.variable].type.is_boolean:
        return negation(Var(need.variable))
    return Operation(Op.LE, (Var(need.variable), Const((low + high) // 2)))
