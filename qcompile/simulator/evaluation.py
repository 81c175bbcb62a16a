"""Evaluation of formulas in a field that is chosen to hold all their constants."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType

from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import (
    Classical,
    Cos,
    Entry,
    Exponential,
    Formula,
    ImaginaryUnit,
    Number,
    Parameter,
    PauliMean,
    Power,
    Product,
    SignGuard,
    Sqrt,
    Sum,
    Trig,
    Turns,
    parameter_in,
    subformulas,
)
from qcompile.simulator.classical import children_first
from qcompile.simulator.field import CyclotomicField, Scalar
from qcompile.simulator.meter import Meter
from qcompile.simulator.reals import NEAR_BITS, estimate, near_cosine, real_part, sign
from qcompile.simulator.roots import square_root

Observable = Classical | PauliMean | Entry
# A value for each real parameter, and for each angle as `Turns` name it. An angle's is a multiple of pi.
Point = Mapping[str, Fraction]
NO_PARAMETERS: Point = MappingProxyType({})


def value_of(name: str, point: Point) -> Fraction:
    if name not in point:
        name = parameter_in(name)
        raise InputError(f"the simulator needs a value for {name}", hint=f"add --set {name}=VALUE")
    return point[name]


def turned(multiple: Fraction, turns: Turns, point: Point) -> Fraction:
    """An angle as a multiple of pi."""
    return sum((share * value_of(name, point) for name, share in turns), multiple)


def is_algebraic(formula: Formula) -> bool:
    """If not, it has a number such as sin(0.15), which is evaluated only to `NEAR_BITS` bits."""
    return not any(isinstance(node, Trig) and node.radians for node in subformulas(formula))


def children_of(formula: Formula) -> Sequence[Formula]:
    match formula:
        case Sum(children) | Product(children):
            return children
        case Sqrt(child) | Power(child) | SignGuard(child) | Exponential(child):
            return (child,)
    return ()


def is_linear(formula: Formula) -> bool:
    """Whether no means are multiplied together, so that mixing states mixes the values."""
    degrees: dict[int, int] = {}
    for node in children_first(formula, children_of):
        inner = [degrees[id(child)] for child in children_of(node)]
        if isinstance(node, Product | Power):
            degrees[id(node)] = sum(inner) * (node.exponent if isinstance(node, Power) else 1)
        else:
            degrees[id(node)] = max(inner, default=isinstance(node, PauliMean | Entry))
    return degrees[id(formula)] <= 1


def _power(base: Scalar, exponent: int) -> Scalar:
    if exponent < 0 and not base:
        raise InputError("division by zero", hint="divide by a constant that is not 0")
    return base**exponent


class Evaluator:
    """Evaluates the formulas it was made for, and no others. Formulas are known by identity."""

    def __init__(self, formulas: Iterable[Formula], meter: Meter, point: Point = NO_PARAMETERS) -> None:
        self._point = point
        everything: Formula = Sum(tuple(formulas))
        self._nodes: list[Formula] = children_first(everything, children_of)
        angles = [node.multiple for node in self._nodes if isinstance(node, Cos)]
        angles += [self._angle(node) for node in self._nodes if isinstance(node, Trig) and not node.radians]
        self.is_algebraic = not any(isinstance(node, Trig) and node.radians for node in self._nodes)
        orders = {2 * angle.denominator for angle in angles}
        self.field = CyclotomicField(math.lcm(8, *orders), meter)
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
        order = children_first(formula, lambda node: () if id(node) in constants else children_of(node))
        for node in self.field.meter.each(order, 4):
            if id(node) in constants:
                value = constants[id(node)]
            elif isinstance(node, Observable):
                assert observe is not None
                value = observe(node)
            elif isinstance(node, Exponential):
                assert observe is not None
                value = _power(values[id(node.base)], observe(Classical(node.exponent)).terms.get(0, 0))
            else:
                children = children_of(node)
                value = self._combine(node, [values[id(child)] for child in children])
                if all(id(child) in constants for child in children):
                    constants[id(node)] = value
            values[id(node)] = value
        return value

    def _angle(self, node: Trig) -> Fraction:
        """The multiple of pi that, with the node's radians, has the node's value as its cosine."""
        return turned(node.multiple - Fraction(node.sine, 2), node.turns, self._point)

    def _combine(self, node: Formula, operands: list[Scalar]) -> Scalar:
        field = self.field
        match node:
            case Number(value):
                return field.rational(value)
            case ImaginaryUnit():
                return field.phase(Fraction(1, 2))
            case Cos(multiple):
                return real_part(field.phase(multiple))
            case Trig(radians=radians) if radians:
                return field.rational(near_cosine(radians, self._angle(node)))
            case Trig():
                return real_part(field.phase(self._angle(node)))
            case Parameter(name):
                return field.rational(value_of(name, self._point))
            case SignGuard(tested, signs):
                # A number that is only near would give the sign of its error where it should be 0.
                is_lost = not is_algebraic(tested) and abs(estimate(operands[0])) < Fraction(
                    1, 2 ** (NEAR_BITS // 2)
                )
                return field.one if (0 if is_lost else sign(operands[0])) in signs else field.zero
            case Sqrt():
                key = frozenset(operands[0].terms.items()), operands[0].denominator
                if key not in self._roots:
                    self._roots[key] = square_root(operands[0])
                return self._roots[key]
            case Power(_, exponent):
                return _power(operands[0], exponent)
            case Sum():
                return sum(operands, field.zero)
        product = field.one
        for operand in operands:
            product *= operand
        return product
