"""Integer functions of the wires, as sums of cubes.

A literal is 2·P + v for a Pauli string P: the projector (1 + (−1)^v·P)/2. Where P is a product of Z on wires,
it says that their parity is v. A cube is a product of commuting literals.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import HALF, ONE
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.algebra.sparse import add_scaled, times

Cube = frozenset[int]
Function = dict[Cube, int]  # A cube of one literal has v = 1, so a parity has only one spelling.

_ALWAYS: Cube = frozenset()
_MOST_CUBES = 2**14


class Unwieldy(TooLarge):
    """A value is no short sum of cubes."""

    def __init__(self) -> None:
        super().__init__("a condition on the measured bits is no short sum of parity checks")


def constant(value: int) -> Function:
    return {_ALWAYS: value} if value else {}


def constant_of(function: Function) -> int | None:
    return function.get(_ALWAYS, 0) if len(function) == (_ALWAYS in function) else None


def of_literal(literal: int) -> Function:
    if literal < 2:
        return constant(1 - literal)
    return {frozenset([literal]): 1} if literal & 1 else {_ALWAYS: 1, frozenset([literal | 1]): -1}


def of_wire(wire: int) -> Function:
    return of_literal(2 * z_on(wire) + 1)


def z_on(wire: int) -> int:
    return 2 << 2 * wire


def literal_of(function: Function) -> int | None:
    """The literal that a function is, if it is a parity. True is 0, and false is 1."""
    negated = function.get(_ALWAYS, 0)
    if negated not in (0, 1) or len(function) > 1 + negated:
        return None
    for cube, weight in function.items():
        if cube:
            return min(cube) ^ negated if len(cube) == 1 and weight == 1 - 2 * negated else None
    return 1 - negated


def weighted_sum(terms: Iterable[tuple[int, Function]]) -> Function:
    total: Function = {}
    for factor, function in terms:
        checkpoint(1 + len(function) // 16)
        for cube, weight in function.items():
            total[cube] = total.get(cube, 0) + factor * weight
    if len(total) > _MOST_CUBES:
        raise Unwieldy
    return {cube: weight for cube, weight in total.items() if weight}


def negation(function: Function) -> Function:
    return weighted_sum([(1, constant(1)), (-1, function)])


def product(left: Function, right: Function) -> Function:
    if len(left) * len(right) > 4 * _MOST_CUBES:
        raise Unwieldy
    pairs = ((a, b, v * w) for a, v in _cubes(left) for b, w in _cubes(right))
    return weighted_sum((weight, _meet(a, b)) for a, b, weight in pairs)


def _cubes(function: Function) -> Iterable[tuple[Cube, int]]:
    literal = literal_of(function)
    return function.items() if literal is None or literal < 2 else [(frozenset([literal]), 1)]


def _meet(left: Cube, right: Cube) -> Function:
    small, large = sorted((left, right), key=len)
    if any(literal ^ 1 in large for literal in small):
        return {}
    both = large | small
    return of_literal(min(both)) if len(both) == 1 else {both: 1}


def all_of(operands: Sequence[Function]) -> Function:
    literals = [literal_of(operand) for operand in operands]
    cube = frozenset(literal for literal in literals if literal)
    others = (operand for operand, literal in zip(operands, literals, strict=True) if literal is None)
    return {} if 1 in cube else reduce(product, others, _meet(cube, cube))


def any_of(operands: Sequence[Function]) -> Function:
    return negation(all_of([negation(operand) for operand in operands]))


def differ(left: Function, right: Function) -> Function:
    """The exclusive or of two Booleans."""
    a, b = literal_of(left), literal_of(right)
    if a is not None and b is not None:
        return of_literal(a ^ b ^ 1)
    return weighted_sum([(1, left), (1, right), (-2, product(left, right))])


def is_odd(function: Function) -> Function:
    return reduce(differ, ({cube: 1} for cube, weight in function.items() if weight % 2), {})


def choice(guard: Function, then: Function, otherwise: Function) -> Function:
    """The shortest of the ways to write `then if guard else otherwise`."""
    a, b = literal_of(then), literal_of(otherwise)
    if a is not None and b is not None and a ^ b == 1:
        return differ(guard, otherwise)
    change = weighted_sum([(1, then), (-1, otherwise)])
    changed = weighted_sum([(1, otherwise), (1, product(guard, change))])
    if len(change) <= 1 < len(otherwise) and constant_of(then) is None:
        return changed
    chosen = weighted_sum([(1, product(guard, then)), (1, product(negation(guard), otherwise))])
    return min(chosen, changed, key=len)


def sign_of(truth: Function) -> Paulis:
    """(−1)^truth, multiplied out."""
    sign: Paulis = {0: ONE}
    for cube, weight in truth.items():
        terms: Paulis = {0: ONE * weight * -2}
        for literal in cube:
            checkpoint(len(terms) // 8)
            terms = times(terms, HALF)
            add_scaled(terms, {s ^ literal >> 1: -v if literal & 1 else v for s, v in terms.items()})
        add_scaled(sign, terms)
    return sign


def as_count(function: Function) -> tuple[int, list[tuple[int, Function]]]:
    """A constant and Booleans with positive weights, heaviest first, which add up to the function."""
    least = sum(weight for cube, weight in function.items() if weight < 0 or not cube)
    terms = [(abs(w), {cube: 1} if w > 0 else negation({cube: 1})) for cube, w in function.items() if cube]
    return least, sorted(terms, key=lambda term: -term[0])


def is_zero(function: Function) -> Function:
    return _compared(function, exactly=True)


def is_not_positive(function: Function) -> Function:
    least, terms = as_count(function)
    if 2 * least + sum(weight for weight, _ in terms) < 0:  # Most ways lead there, so list the others.
        return negation(_compared(weighted_sum([(1, constant(1)), (-1, function)]), exactly=False))
    return _compared(function, exactly=False)


def _compared(function: Function, *, exactly: bool) -> Function:
    """Decide the terms one by one, and keep the ways that leave room for a sum of 0."""
    least, terms = as_count(function)
    rest = sum(weight for weight, _ in terms)
    if least == 0:
        return all_of([negation(term) for _, term in terms])
    ways = {-least: constant(1)}
    for weight, term in terms:
        rest -= weight
        after: dict[int, list[tuple[int, Function]]] = {}
        for room, way in ways.items():
            checkpoint(0)
            if not exactly and room >= rest + weight:
                after.setdefault(rest, []).append((1, way))
                continue
            for left, outcome in ((room, negation(term)), (room - weight, term)):
                if left >= 0 and (left <= rest or not exactly):
                    after.setdefault(min(left, rest), []).append((1, product(way, outcome)))
        ways = {room: weighted_sum(parts) for room, parts in after.items()}
        if sum(map(len, ways.values())) > _MOST_CUBES:
            raise Unwieldy
    return weighted_sum((1, way) for room, way in ways.items() if room == 0 or (room > 0 and not exactly))
