"""Evaluation of formulas in a field that is chosen to hold all their constants."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import (
    Classical,
    Cos,
    Entry,
    Formula,
    ImaginaryUnit,
    Number,
    PauliMean,
    Power,
    Product,
    Sqrt,
    Sum,
)
from qcompile.simulator.classical import children_first
from qcompile.simulator.field import Field, Scalar
from qcompile.simulator.meter import Meter
from qcompile.simulator.reals import real_part
from qcompile.simulator.roots import square_root

Observable = Classical | PauliMean | Entry


def _children(formula: Formula) -> Sequence[Formula]:
    match formula:
        case Sum(children) | Product(children):
            return children
        case Sqrt(child) | Power(child):
            return (child,)
    return ()


class Evaluator:
    """Evaluates the formulas it was made for, and no others. Formulas are known by identity."""

    def __init__(self, formulas: Iterable[Formula], meter: Meter) -> None:
        everything: Formula = Sum(tuple(formulas))
        self._nodes: list[Formula] = children_first(everything, _children)
        orders = {2 * node.multiple.denominator for node in self._nodes if isinstance(node, Cos)}
        self.field = Field(math.lcm(8, *orders), meter)
        self._constants: dict[int, Scalar] = {}
        self._roots: dict[tuple[frozenset[tuple[int, int]], int], Scalar] = {}
        # The field must be complete before the first state is made; other constants can wait.
        for node in self._nodes:
            if isinstance(node, Sqrt):
                self.value(node)

    def value(self, formula: Formula, observe: Callable[[Observable], Scalar] | None = None) -> Scalar:
        constants = self._constants
        if id(formula) in constants:
            return constants[id(formula)]
        values: dict[int, Scalar] = {}
        order = children_first(formula, lambda node: () if id(node) in constants else _children(node))
        for node in self.field.meter.each(order, 4):
            if id(node) in constants:
                value = constants[id(node)]
            elif isinstance(node, Observable):
                assert observe is not None
                value = observe(node)
            else:
                children = _children(node)
                value = self._combine(node, [values[id(child)] for child in children])
                if all(id(child) in constants for child in children):
                    constants[id(node)] = value
            values[id(node)] = value
        return value

    def _combine(self, node: Formula, operands: list[Scalar]) -> Scalar:
        field = self.field
        match node:
            case Number(value):
                return field.rational(value)
            case ImaginaryUnit():
                return field.phase(Fraction(1, 2))
            case Cos(multiple):
                return real_part(field.phase(multiple))
            case Sqrt():
                key = frozenset(operands[0].terms.items()), operands[0].denominator
                if key not in self._roots:
                    self._roots[key] = square_root(operands[0])
                return self._roots[key]
            case Power(_, exponent):
                if exponent < 0 and not operands[0]:
                    raise InputError("division by zero", hint="divide by a constant that is not 0")
                return operands[0] ** exponent
            case Sum():
                return sum(operands, field.zero)
        product = field.one
        for operand in operands:
            product *= operand
        return product
