"""Integer arithmetic that carries a range with each expression, and wraps only where it must.

Results are unbounded integers; `wrapped` brings one into a type.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence

from qcompile.language.expressions import FALSE, TRUE, Const, Expr, Op, Operation
from qcompile.readers.builder.logic import conjunction, disjunction, equivalence, negation
from qcompile.readers.builder.values import BOOL, INTEGER, Bound, Kind, RangeError, Scalar, Word


def constant(value: int, type_: Scalar = INTEGER) -> Word:
    return Word(Const(bool(value) if type_.is_boolean else int(value)), value, value, type_)


def ranged(expr: Expr, low: Bound, high: Bound, type_: Scalar = INTEGER) -> Word:
    if low == high:
        return constant(int(low), type_)
    return Word(expr, low, high, type_, (expr,) if type_.is_boolean else None)


def boolean(expr: Expr) -> Word:
    return constant(int(expr.value), BOOL) if isinstance(expr, Const) else ranged(expr, 0, 1, BOOL)


def plus(left: Bound, right: Bound) -> Bound:
    """A huge integer must not be converted to a float on meeting an infinity."""
    return left if isinstance(left, float) else right if isinstance(right, float) else left + right


def _times(left: Bound, right: Bound) -> Bound:
    if not left or not right:
        return 0
    if isinstance(left, float) or isinstance(right, float):
        return math.inf if (left > 0) == (right > 0) else -math.inf
    return left * right


def _flattened(op: Op, left: Expr, right: Expr) -> Expr:
    first = left.operands if isinstance(left, Operation) and left.op is op else (left,)
    return Operation(op, (*first, right))


def add(left: Word, right: Word) -> Word:
    if left.constant is not None:
        left, right = right, left
    if right.constant == 0:
        return ranged(left.expr, left.low, left.high)
    expr = _flattened(Op.ADD, left.expr, right.expr)
    return ranged(expr, plus(left.low, right.low), plus(left.high, right.high))


def subtract(left: Word, right: Word) -> Word:
    expr = left.expr if right.constant == 0 else Operation(Op.SUB, (left.expr, right.expr))
    return ranged(expr, plus(left.low, -right.high), plus(left.high, -right.low))


def multiply(left: Word, right: Word) -> Word:
    if right.constant is not None:
        left, right = right, left
    corners = [_times(a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
    expr = right.expr if left.constant == 1 else _flattened(Op.MUL, left.expr, right.expr)
    return ranged(expr, min(corners), max(corners))


def positive_part(word: Word) -> Word:
    expr = word.expr if word.low >= 0 else Operation(Op.MONUS, (word.expr, Const(0)))
    return ranged(expr, max(word.low, 0), max(word.high, 0))


def floor_divide(word: Word, divisor: int) -> Word:
    low, high = (end if isinstance(end, float) else end // divisor for end in (word.low, word.high))
    return ranged(word.expr if divisor == 1 else Operation(Op.DIV, (word.expr, Const(divisor))), low, high)


def modulo(word: Word, divisor: int) -> Word:
    if (laps := floor_divide(word, divisor).constant) is not None:
        return subtract(word, constant(laps * divisor))
    return ranged(Operation(Op.MOD, (word.expr, Const(divisor))), 0, divisor - 1)


def _sign_and_size(word: Word) -> tuple[Word, Word]:
    sign = subtract(constant(1), multiply(constant(2), boolean(less(word, constant(0)))))
    size = multiply(sign, word)
    return sign, ranged(size.expr, max(size.low, 0), size.high)


def divide(left: Word, right: Word, *, remainder: bool) -> Word:
    """As in C: the quotient is cut towards zero, and the remainder has the dividend's sign."""
    if right.low <= 0 <= right.high:
        certain = right.constant == 0
        raise RangeError(
            "division by zero" if certain else "this divisor may be zero",
            hint="put the division under a test such as `if (d > 0)`",
        )
    (sign, top), (divisor_sign, bottom) = _sign_and_size(left), _sign_and_size(right)
    if bottom.constant is not None:
        size = (modulo if remainder else floor_divide)(top, bottom.constant)
    else:
        # Never zero, even where an `and` is evaluated in full although its first operand fails.
        divisor = Operation(Op.ADD, (Operation(Op.MONUS, (bottom.expr, Const(1))), Const(1)))
        high = min(top.high, plus(bottom.high, -1)) if remainder else top.high
        size = ranged(Operation(Op.MOD if remainder else Op.DIV, (top.expr, divisor)), 0, high)
    return multiply(sign if remainder else multiply(sign, divisor_sign), size)


def wrapped(word: Word, type_: Scalar) -> Word:
    """The value of `type_` that has the same low bits."""
    low, high = type_.range
    if word.type == type_:
        return word
    if word.bits is not None and type_.width is not None:
        return from_bits(bits_of(word, type_.width), type_)
    if type_.is_boolean:
        return from_bits(bits_of(word, 1), type_)
    if not low <= word.low <= word.high <= high:
        if type_.width is None:
            raise RangeError(
                "this may be negative, and a `uint` with no width has no defined value below 0",
                hint="give it a width, as in `uint[32]`, or make it an `int`",
            )
        offset = constant(-int(low))
        word = subtract(modulo(add(word, offset), 1 << type_.width), offset)
    if word.bits is not None and word.low >= 0:
        return Word(word.expr, word.low, word.high, type_, (*word.bits, FALSE))
    return ranged(word.expr, word.low, word.high, type_)


def from_bits(bits: Sequence[Expr], type_: Scalar) -> Word:
    terms: list[Expr] = []
    fixed = low = high = 0
    for position, bit in enumerate(bits):
        signed = type_.kind is Kind.INT and position == len(bits) - 1
        if bit == FALSE:
            continue
        weight = -(1 << position) if signed else 1 << position
        if isinstance(bit, Const):
            fixed += weight
        else:
            terms.append(bit if weight == 1 else Operation(Op.MUL, (Const(weight), bit)))
            low, high = low + min(weight, 0), high + max(weight, 0)
    if not terms:
        return constant(fixed, type_)
    if fixed:
        terms.append(Const(fixed))
    expr = terms[0] if len(terms) == 1 else Operation(Op.ADD, tuple(terms))
    return Word(expr, fixed + low, fixed + high, type_, tuple(bits))


def bits_of(word: Word, width: int) -> tuple[Expr, ...]:
    """The low bits in two's complement."""
    if (value := word.constant) is not None:
        return tuple(TRUE if value >> position & 1 else FALSE for position in range(width))
    if word.bits is not None:
        padding = word.bits[-1] if word.type.kind is Kind.INT else FALSE
        return (word.bits + (padding,) * width)[:width]
    return tuple(truth(modulo(floor_divide(word, 1 << position), 2)) for position in range(width))


def bitwise(symbol: str, left: Word, right: Word) -> Word:
    op, on_integers = {
        "&": (Op.BIT_AND, operator.and_),
        "|": (Op.BIT_OR, operator.or_),
        "^": (Op.BIT_XOR, operator.xor),
    }[symbol]
    if left.constant is not None and right.constant is not None:
        return constant(on_integers(left.constant, right.constant))
    if (pairs := _paired_bits(left, right)) is not None:
        bits = [
            conjunction(pair)
            if symbol == "&"
            else disjunction(pair)
            if symbol == "|"
            else negation(equivalence(*pair))
            for pair in pairs
        ]
        return from_bits(bits, Scalar(Kind.INT, len(bits)))
    if symbol != "&" and 0 in (left.constant, right.constant):
        return add(left, right)
    expr = Operation(op, (left.expr, right.expr))
    if symbol == "&" and (left.low >= 0 or right.low >= 0):
        return ranged(expr, 0, min(word.high for word in (left, right) if word.low >= 0))
    size = max(left.high, right.high, plus(-left.low, -1), plus(-right.low, -1))
    high = size if isinstance(size, float) else (1 << size.bit_length()) - 1
    return ranged(expr, 0 if min(left.low, right.low) >= 0 else plus(-high, -1), high)


def _paired_bits(left: Word, right: Word) -> list[tuple[Expr, Expr]] | None:
    """Both words bit by bit, up to a common sign bit, if that takes no arithmetic."""
    if any(word.bits is None and word.constant is None for word in (left, right)):
        return None
    width = 1 + max(len(word.bits) if word.bits else int(word.low).bit_length() for word in (left, right))
    return list(zip(bits_of(left, width), bits_of(right, width), strict=True))


def equal(left: Word, right: Word) -> Expr:
    if left.high < right.low or right.high < left.low:
        return FALSE
    if left.constant is not None and right.constant is not None:
        return TRUE
    if (pairs := _paired_bits(left, right)) is not None:
        literals = (equivalence(*pair) for pair in {(id(a), id(b)): (a, b) for a, b in pairs}.values())
        return conjunction(literals)
    return Operation(Op.EQ, (left.expr, right.expr))


def less(left: Word, right: Word) -> Expr:
    if left.high < right.low:
        return TRUE
    return FALSE if left.low >= right.high else Operation(Op.LT, (left.expr, right.expr))


def compare(symbol: str, left: Word, right: Word) -> Expr:
    if symbol in ("==", "!="):
        return equal(left, right) if symbol == "==" else negation(equal(left, right))
    if symbol in (">", ">="):
        left, right = right, left
    if symbol in ("<", ">"):
        return less(left, right)
    opposite = less(right, left)
    return negation(opposite) if isinstance(opposite, Const) else Operation(Op.LE, (left.expr, right.expr))


def truth(word: Word) -> Expr:
    if word.low > 0 or word.high < 0:
        return TRUE
    return disjunction(word.bits) if word.bits is not None else negation(equal(word, constant(0)))
