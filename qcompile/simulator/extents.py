"""The least and the greatest value that a post can have when a run ends, by interval arithmetic."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce

from qcompile.language import formulas as f
from qcompile.language.expressions import BOOLEAN_OPS, Const, Expr, Op, Type, Var
from qcompile.language.query import Input
from qcompile.language.tree import Assign, Between, Program, Sample, Uniform, statements_of
from qcompile.simulator.classical import children_first, operands_of
from qcompile.simulator.evaluation import Evaluator, children_of
from qcompile.simulator.meter import Meter
from qcompile.simulator.reals import estimate

End = Fraction | int | float  # The only floats are the infinities.
Extent = tuple[End, End]

ALL: Extent = (-math.inf, math.inf)
_ZERO: Extent = (0, 0)
_ONE: Extent = (1, 1)
_OF_TYPE: dict[Type, Extent] = {Type.BOOL: (0, 1), Type.NAT: (0, math.inf), Type.INT: ALL}
_GROWING_PASSES = 3  # An end that still moves after these is taken to be infinite.
_LARGE = 1 << 500  # Larger ends count as infinite, so that the product of two fits a float.


def _tamed(low: End, high: End) -> Extent:
    return -math.inf if low < -_LARGE else min(low, _LARGE), math.inf if high > _LARGE else max(high, -_LARGE)


def _plus(left: Extent, right: Extent) -> Extent:
    return _tamed(left[0] + right[0], left[1] + right[1])


def _times(left: Extent, right: Extent) -> Extent:
    corners = [_product(a, b) for a in left for b in right]
    return _tamed(min(corners), max(corners))


def _product(left: End, right: End) -> End:
    if not (left and right):
        return 0
    if isinstance(left, float) or isinstance(right, float):
        return math.inf if (left > 0) == (right > 0) else -math.inf
    return left * right


def _of_operation(op: Op, operands: Sequence[Extent]) -> Extent:
    if op in BOOLEAN_OPS:
        return 0, 1
    match op, operands:
        case Op.ADD, _:
            return reduce(_plus, operands, _ZERO)
        case Op.MUL, _:
            return reduce(_times, operands, _ONE)
        case Op.SUB | Op.MONUS, (left, right):
            low, high = _plus(left, (-right[1], -right[0]))
            return (low, high) if op is Op.SUB else (max(low, 0), max(high, 0))
        case Op.MOD, (_, (least, greatest)) if least > 0:
            return 0, greatest - 1
        case Op.DIV, ((low, high), (least, _)) if least > 0:
            return min(low, 0), max(high, 0)
    return (0, 2 * sum(high for _, high in operands)) if all(low >= 0 for low, _ in operands) else ALL


def _of_expr(expr: Expr, variables: Mapping[str, Extent], meter: Meter) -> Extent:
    extents: dict[int, Extent] = {}
    for node in meter.each(children_first(expr, operands_of), 4):
        if isinstance(node, Var):
            extents[id(node)] = variables[node.name]
        elif isinstance(node, Const):
            extents[id(node)] = _tamed(node.value, node.value)
        else:
            extents[id(node)] = _of_operation(node.op, [extents[id(operand)] for operand in node.operands])
    return extents[id(expr)]


def _written(write: Assign | Uniform | Sample, variables: Mapping[str, Extent], meter: Meter) -> Extent:
    if isinstance(write, Assign):
        return _of_expr(write.value, variables, meter)
    if isinstance(write, Uniform):
        return _tamed(write.low, write.high)
    assert isinstance(write.law, Between)
    return _of_expr(write.law.low, variables, meter)[0], _of_expr(write.law.high, variables, meter)[1]


def variable_extents(program: Program, start: Input, meter: Meter) -> dict[str, Extent]:
    """These hold the input, and are closed under every assignment, wherever it stands."""
    types = program.variables
    initial = {name: int(start.values.get(name, 0)) for name in types}
    extents = {name: (0, 1) if types[name] is Type.BOOL else _tamed(v, v) for name, v in initial.items()}
    writes = [
        s
        for s in statements_of(program.body)
        if isinstance(s, Assign | Uniform | Sample) and types[s.target] is not Type.BOOL
    ]
    passes, changed = 0, True
    while changed:
        passes, changed = passes + 1, False
        for write in meter.each(writes, 3):
            old, widest = extents[write.target], _OF_TYPE[types[write.target]]
            new = _written(write, extents, meter)
            low, high = max(min(old[0], new[0]), widest[0]), max(old[1], new[1])
            if passes > _GROWING_PASSES:
                low, high = low if low == old[0] else widest[0], high if high == old[1] else widest[1]
            extents[write.target], changed = (low, high), changed or (low, high) != old
    return extents


def post_extent(post: f.Formula, variables: Mapping[str, Extent], evaluator: Evaluator) -> Extent:
    meter = evaluator.field.meter
    extents: dict[int, Extent] = {}
    for node in meter.each(children_first(post, children_of), 10):
        inner = [extents[id(child)] for child in children_of(node)]
        extent: Extent
        match node:
            case f.Classical(expr):
                extent = _of_expr(expr, variables, meter)
            case f.PauliMean() | f.Entry():
                extent = (-1, 1)
            case f.Sum():
                extent = reduce(_plus, inner, _ZERO)
            case f.Product():
                extent = reduce(_times, inner, _ONE)
            case f.Power(_, exponent) if exponent >= 0:
                extent = _power(inner[0], (exponent, exponent))
            case f.Exponential(_, exponent):
                extent = _power(inner[0], _of_expr(exponent, variables, meter))
            case _:
                value = evaluator.value(node)
                near = estimate(value)
                doubt = 0 if value.is_rational else abs(near) / 2**60
                extent = _tamed(near - doubt, near + doubt)
        extents[id(node)] = extent
    return extents[id(post)]


def _power(base: Extent, exponent: Extent) -> Extent:
    size, (least, most) = max(-base[0], base[1]), exponent
    if least < 0 or (size > 1 and (size == math.inf or most > _LARGE.bit_length())):
        high: End = math.inf
    else:
        high = 1 if size <= 1 else size ** int(most)
    is_even = least == most and least % 2 == 0
    return _tamed(0 if base[0] >= 0 or is_even else -high, high)
