"""Floats and SymPy expressions, as the angles of OpenQASM text."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from qcompile.language.diagnostics import InputError

# The text for each qubit, bit and variable in scope. A parameter is found by its name.
Scope = Mapping[Any, str]
PI = math.pi  # The key of the constant, whose usual name a register may have

SIMPLEST = 99  # The largest numerator and denominator that is recognised
TRANSPILER_NOISE = 1e-12  # As a multiple of pi; that of Qiskit's exporter for OpenQASM 2
AGREEMENT = 1e-9  # Of two readings of one thing, at a generic point
_HINT = "docs/openqasm.md and docs/cirq.md list what a circuit may hold"
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log")} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan")
}


def unsupported(what: str) -> InputError:
    return InputError(f"the circuit has {what}", hint=_HINT)


def number(value: Any) -> str:
    """Every digit of the double, so that the reader decides what is a multiple of pi."""
    as_complex = complex(value)
    if as_complex.imag or not math.isfinite(as_complex.real):
        raise unsupported(f"the angle {value}, which is not a real number")
    return repr(as_complex.real)


def multiple_of_pi(value: float) -> Fraction | None:
    """A transpiler's arithmetic misses a multiple of pi by a few digits, which Qiskit's exporters restore."""
    ratio = value / math.pi
    multiple = Fraction(ratio).limit_denominator(SIMPLEST)
    is_near = 0 < abs(multiple.numerator) <= SIMPLEST and abs(ratio - multiple) < TRANSPILER_NOISE
    return multiple if is_near else None


def constant_angle(value: Any, scope: Scope) -> str:
    text = number(value)
    multiple = multiple_of_pi(float(text))
    return f"{multiple.numerator}*{scope[PI]}/{multiple.denominator}" if multiple else text


def _factor(value: Any, scope: Scope) -> str:
    """An SDK may hold `theta / 3` as a product with the double nearest to 1/3, and `pi * theta` likewise."""
    simple = Fraction(float(text := number(value))).limit_denominator(SIMPLEST)
    return (
        f"({simple.numerator}.0 / {simple.denominator})"
        if float(simple) == float(text)
        else f"({constant_angle(value, scope)})"
    )


def parameter_text(name: str, scope: Scope) -> str:
    if name not in scope:
        raise unsupported(f"a gate whose definition has the parameter `{name}`, which the gate itself lacks")
    return scope[name]


def generic_point(parameters: Iterable[Any]) -> dict[Any, float]:
    """Values at which two expressions agree only if they are the same."""
    draw = random.Random(0)
    return {own: draw.uniform(0.2, 0.8) for own in sorted(parameters, key=lambda own: own.name)}


def symbolic(node: Any, scope: Scope) -> str:
    if node.is_Symbol:
        return parameter_text(node.name, scope)
    if node.is_Rational and node.q > 1:
        return f"({node.p}.0 / {node.q})"
    if not node.free_symbols:
        return f"({constant_angle(node, scope)})"
    kind = type(node).__name__
    parts = [
        _factor(part, scope) if kind == "Mul" and part.is_Float else symbolic(part, scope)
        for part in node.args
    ]
    if symbol := {"Add": " + ", "Mul": " * ", "Pow": " ** "}.get(kind):
        return f"({symbol.join(parts)})"
    if kind not in _FUNCTIONS:
        raise unsupported(f"`{kind}` of a parameter")
    return f"{_FUNCTIONS[kind]}({parts[0]})"
