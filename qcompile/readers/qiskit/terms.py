"""Qiskit's parameter expressions and classical expressions, as OpenQASM text."""

from __future__ import annotations

import cmath
from typing import Any

from qiskit.circuit import Clbit, Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types

from qcompile.language.digits import number_text
from qcompile.readers.circuits.angles import (
    AGREEMENT,
    Scope,
    constant_angle,
    generic_point,
    number,
    parameter_text,
    symbolic,
    unsupported,
)

_OPERATORS = {
    **{"BIT_NOT": "~", "LOGIC_NOT": "!", "NEGATE": "-", "LOGIC_AND": "&&", "LOGIC_OR": "||"},
    **{"BIT_AND": "&", "BIT_OR": "|", "BIT_XOR": "^", "SHIFT_LEFT": "<<", "SHIFT_RIGHT": ">>"},
    **{"EQUAL": "==", "NOT_EQUAL": "!=", "LESS": "<", "LESS_EQUAL": "<="},
    **{"GREATER": ">", "GREATER_EQUAL": ">=", "ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/"},
}


def angle(value: Any, scope: Scope) -> str:
    if not isinstance(value, ParameterExpression):
        return constant_angle(value, scope)
    if not value.parameters:
        return constant_angle(value.numeric(), scope)
    return (
        parameter_text(value.name, scope) if isinstance(value, Parameter) else symbolic(_tree(value), scope)
    )


def _tree(expression: Any) -> Any:
    """A SymPy tree that has the value which Qiskit gives. No text is parsed.

    Where all but one parameter have dropped out, as `w` has from `w*0 + b`, Qiskit's tree is any one of them.
    """
    import sympy

    tree, point = sympy.S(expression.sympify()), generic_point(expression.parameters)
    values = {sympy.Symbol(parameter.name): sympy.Float(value) for parameter, value in point.items()}
    try:
        expected = float(expression.bind(point).numeric())
    except (TypeError, ZeroDivisionError):  # It is not real there, so it is no lone parameter.
        return tree
    for candidate in (tree, *values):
        if cmath.isclose(complex(candidate.xreplace(values)), expected, rel_tol=AGREEMENT, abs_tol=1e-14):
            return candidate
    raise unsupported(f"the angle `{str(expression)[:60]}`, whose formula in Qiskit differs from its value")


def type_name(type_: Any) -> str:
    if type_.kind is types.Uint:
        return f"uint[{type_.width}]"
    return {"Bool": "bool", "Float": "float[64]", "Duration": "duration"}[type_.kind.__name__]


def place(target: Any, scope: Scope) -> str:
    """A bit, or a register. A block's register is whichever outer bits it was given."""
    if isinstance(target, Clbit):
        return scope[target]
    bits = [scope[bit] for bit in target]
    name = bits[0].partition("[")[0] if bits else ""
    if bits and all(bit.startswith(f"{name}[") for bit in bits):
        if bits == [f"{name}[{index}]" for index in range(len(bits))]:
            return f"{name}[0:{len(bits) - 1}]"
        return f"{name}[{{{', '.join(bit[len(name) + 1 : -1] for bit in bits)}}}]"
    shifted = (f"uint[{len(bits)}]({bit}) << {index}" for index, bit in enumerate(bits))
    return f"({' | '.join(shifted) or 0})"


def condition(test: Any, scope: Scope) -> str:
    if isinstance(test, tuple):
        return f"{place(test[0], scope)} == {number_text(int(test[1]))}"
    return classical(test, scope) if isinstance(test, expr.Expr) else place(test, scope)


def target_of(node: Any, scope: Scope) -> str:
    """What a store writes to."""
    if isinstance(node, expr.Index):
        return f"{target_of(node.target, scope)}[{classical(node.index, scope)}]"
    return scope[node] if node.standalone else place(node.var, scope)


def classical(node: Any, scope: Scope) -> str:
    """Each operand is cast to its type in Qiskit, so that it wraps as it does there."""
    type_ = type_name(node.type)
    if type_ == "duration":
        return "0ns"  # The reader models no duration, whatever its value.
    if isinstance(node, expr.Var):
        text = target_of(node, scope)
        return text if node.standalone or type_ == "bool" else f"{type_}({text})"
    if isinstance(node, expr.Value):
        value = node.value
        return f"{type_}({number(value) if type_.startswith('float') else number_text(int(value))})"
    if isinstance(node, expr.Cast):
        return f"{type_}({classical(node.operand, scope)})"
    if isinstance(node, expr.Index):
        return f"{classical(node.target, scope)}[{classical(node.index, scope)}]"
    if isinstance(node, expr.Unary):
        return f"({_OPERATORS[node.op.name]}{classical(node.operand, scope)})"
    if isinstance(node, expr.Binary):
        return f"({classical(node.left, scope)} {_OPERATORS[node.op.name]} {classical(node.right, scope)})"
    raise unsupported(f"an expression of the kind `{type(node).__name__}`")
