"""Which expressions are naturals by their form alone."""

from __future__ import annotations

from collections.abc import Mapping

from qcompile.language.expressions import Const, Expr, Op, Type, Var
from qcompile.language.trampoline import Steps, run


def is_natural(expr: Expr, variables: Mapping[str, Type | None]) -> bool:
    """True only if it is never negative."""
    seen: dict[int, bool] = {}

    def visit(node: Expr) -> Steps[bool]:
        if isinstance(node, Const):
            return node.value >= 0
        if isinstance(node, Var):
            return variables.get(node.name) is not Type.INT
        if id(node) not in seen:
            doubtful = []
            for operand in node.operands:
                if not (yield visit(operand)):
                    doubtful.append(operand)
            match node.op:
                case Op.ADD | Op.DIV | Op.BIT_OR | Op.BIT_XOR:
                    natural = not doubtful
                case Op.MUL:  # A square is a natural.
                    keys = [factor if isinstance(factor, Var) else id(factor) for factor in doubtful]
                    natural = all(keys.count(key) % 2 == 0 for key in set(keys))
                case Op.MOD:
                    natural = all(operand is not node.operands[1] for operand in doubtful)
                case Op.BIT_AND:
                    natural = len(doubtful) < len(node.operands)
                case _:
                    natural = node.op is not Op.SUB
            seen[id(node)] = natural
        return seen[id(node)]

    return run(visit(expr))
