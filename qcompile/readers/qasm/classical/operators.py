"""OpenQASM's operators and built-in functions, with its rules for the type of a result."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import FALSE, TRUE
from qcompile.readers.angles import enclosures, reals
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder import words
from qcompile.readers.builder.logic import negation
from qcompile.readers.builder.storage import as_real, as_word, bit_string, convert
from qcompile.readers.builder.values import INTEGER, Kind, RangeError, Scalar, Unknown, Value, Word
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm.classical.promotion import bitwise_type, common_type, warn_if_c_differs
from qcompile.readers.qasm.context import Context

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_REAL_ARITHMETIC: dict[str, Callable[[Real, Real], Real]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "%": lambda left, right: left - right.scaled(_truncated(left / right)),
}
_RING = {"+": words.add, "-": words.subtract, "*": words.multiply}
_ALIASES = {"ln": "log", "acos": "arccos", "asin": "arcsin", "atan": "arctan", "ceil": "ceiling"}
_ARITIES = {
    **dict.fromkeys([*reals.FUNCTIONS, "floor", "ceiling", "popcount", "real", "imag"], 1),
    **dict.fromkeys(["mod", "pow", "rotl", "rotr"], 2),
}
BUILT_IN_FUNCTIONS = frozenset(_ARITIES) | frozenset(_ALIASES)
REAL_FUNCTIONS = reals.FUNCTIONS | {"ln", "acos", "asin", "atan"}
LARGEST_RUN_TIME_POWER = 64


def _truncated(value: Real) -> int:
    sign = enclosures.sign(value)
    return sign * enclosures.floor(value.scaled(sign))


def _is_angle(value: Value) -> bool:
    return isinstance(value, Word) and value.type.kind is Kind.ANGLE


def _check_digits(ctx: Context, bits: float) -> None:
    if bits > ctx.limits.digits * math.log2(10):
        raise limit_error(ctx.limits, "digits", None)


def _tamed(ctx: Context, word: Word) -> Word:
    """Refuse a huge constant, and forget a huge bound."""
    if word.constant is not None:
        _check_digits(ctx, word.constant.bit_length() - 1)
        return word
    huge = 1 << 40_000
    low, high = (
        -math.inf if word.low < -huge else min(word.low, huge),
        math.inf if word.high > huge else word.high,
    )
    return word if (low, high) == (word.low, word.high) else Word(word.expr, low, high, word.type, word.bits)


def _check_not_a_power(ctx: Context, node: ast.QASMNode, left: Value, right: Value) -> None:
    """In an angle `a ^ b` on bits is ordinary, but `pi^2` and `2^k` are meant as powers."""
    kinds = {value.type.kind if isinstance(value, Word) else Kind.FLOAT for value in (left, right)}
    message, hint = "`^` is exclusive or in OpenQASM 3", "write a power as `**`"
    if Kind.FLOAT in kinds or (
        kinds.isdisjoint([Kind.BIT, Kind.BOOL]) and isinstance(getattr(node, "lhs", None), ast.IntegerLiteral)
    ):
        raise InputError(message, hint=hint)
    if kinds.isdisjoint([Kind.BIT, Kind.BOOL]):
        ctx.warn(node, message, hint)


def binary(ctx: Context, node: ast.QASMNode, symbol: str, left: Value, right: Value, in_angle: bool) -> Value:
    for value in (left, right):
        if isinstance(value, Unknown):
            return value
    if symbol in ("<<", ">>"):
        return _shift(ctx, symbol, as_word(left), as_word(right))
    if symbol in ("&", "|", "^"):
        if symbol == "^" and in_angle:
            _check_not_a_power(ctx, node, left, right)
        first, second = as_word(left), as_word(right)
        if first.type.kind in (Kind.INT, Kind.UINT) or first.type.width != second.type.width:
            return words.wrapped(words.bitwise(symbol, first, second), bitwise_type(first, second))
        return words.wrapped(words.bitwise(symbol, first, second), first.type)
    if (_is_angle(left) or _is_angle(right)) and (result := _on_angles(ctx, symbol, left, right)):
        return result
    if isinstance(left, Word) and isinstance(right, Word) and not _is_angle(left) and not _is_angle(right):
        if symbol in COMPARISONS:
            return _compare(ctx, node, symbol, left, right)
        if not in_angle or symbol not in ("/", "**") or (symbol == "**" and right.low >= 0):
            return _on_integers(ctx, node, symbol, left, right)
    a, b = as_real(ctx.builder, left), as_real(ctx.builder, right)
    if symbol in COMPARISONS:
        sign = enclosures.sign(a - b)
        if sign == 0 and a != reals.ZERO:
            ctx.warn(
                node,
                "these real numbers are exactly equal here; in floating point they might differ",
                "compare integers instead",
            )
        return words.boolean(words.compare(symbol, words.constant(sign), words.constant(0)))
    real = _REAL_ARITHMETIC[symbol](a, b)
    of_integers = all(isinstance(value, Word) and not _is_angle(value) for value in (left, right))
    if of_integers and symbol == "/" and (quotient := real.rational) is not None:
        if quotient.denominator == 1:
            return words.constant(int(quotient))
        if not ctx.frame.document.is_version_2:
            ctx.warn(
                node,
                "this division of integers is read as a fraction, although OpenQASM 3 would round it",
                "write one side as a decimal, as in `3.0 / 5`; or put it in `int(...)` to round it",
            )
    return real


def _on_integers(ctx: Context, node: ast.QASMNode, symbol: str, left: Word, right: Word) -> Word:
    type_ = common_type(left.type, right.type)
    if symbol in _RING:
        result = _RING[symbol](left, right)
        if symbol == "-" and result.low < 0 <= right.low and left.type == Scalar(Kind.UINT):
            ctx.warn(
                node,
                "this difference may be negative; it is read as a signed integer",
                "give the `uint` a width to make it wrap, or make it an `int`",
            )
    elif symbol == "**":
        result = _power(ctx, left, ctx.builder.value_of(right, "an exponent"))
    else:
        for operand in (left, right):
            warn_if_c_differs(ctx, node, operand, left.type, right.type)
        result = words.divide(
            words.wrapped(left, type_), words.wrapped(right, type_), remainder=symbol == "%"
        )
    warn_if_c_differs(ctx, node, result, left.type, right.type)
    return words.wrapped(_tamed(ctx, result), type_)


def _power(ctx: Context, base: Word, exponent: int) -> Word:
    if exponent < 0:
        raise RangeError("an integer is raised to a negative power", hint="write the base as a decimal")
    if exponent > LARGEST_RUN_TIME_POWER or base.constant is not None:
        value = ctx.builder.value_of(base, "the base of a large power")
        _check_digits(ctx, min(exponent, 10**12) * math.log2(abs(value) or 1))
        return words.constant(value**exponent)
    return reduce(words.multiply, [base] * exponent, words.constant(1))


def _shift(ctx: Context, symbol: str, word: Word, distance: Word) -> Word:
    count, width = ctx.builder.value_of(distance, "the length of a shift"), word.type.width
    if count < 0:
        raise RangeError("a shift by a negative length", hint="shift the other way")
    count = count if width is None else min(count, width)
    _check_digits(ctx, count)
    if width and word.bits is not None:
        bits = words.bits_of(word, width + count)
        return words.from_bits(
            ((FALSE,) * count + bits)[:width] if symbol == "<<" else bits[count:], word.type
        )
    if symbol == "<<":
        return words.wrapped(_tamed(ctx, words.multiply(word, words.constant(1 << count))), word.type)
    return words.wrapped(words.floor_divide(word, 1 << count), word.type)


def _on_angles(ctx: Context, symbol: str, left: Value, right: Value) -> Word | None:
    """Sized angles compute as unsigned integers. None where the operands are to be read as reals."""
    angles = [value for value in (left, right) if isinstance(value, Word) and _is_angle(value)]
    type_ = max((angle.type for angle in angles), key=lambda type_: type_.width or 0)
    if symbol in ("+", "-", *COMPARISONS) or (symbol == "/" and len(angles) == 2):
        first, second = (as_word(convert(ctx.builder, value, type_)) for value in (left, right))
        if symbol in COMPARISONS:
            return words.boolean(words.compare(symbol, first, second))
        if symbol == "/":
            return words.wrapped(words.divide(first, second, remainder=False), Scalar(Kind.UINT, type_.width))
        return words.wrapped(_RING[symbol](first, second), type_)
    if isinstance(left, Word) and isinstance(right, Word) and len(angles) == 1:
        if symbol == "*":
            return words.wrapped(words.multiply(left, right), type_)
        if symbol == "/" and _is_angle(left):
            return words.wrapped(words.divide(left, right, remainder=False), type_)
    return None


def _compare(ctx: Context, node: ast.QASMNode, symbol: str, left: Word, right: Word) -> Word:
    if (type_ := common_type(left.type, right.type)) != INTEGER:
        for operand in (left, right):
            warn_if_c_differs(ctx, node, operand, left.type, right.type)
        left, right = words.wrapped(left, type_), words.wrapped(right, type_)
    for word, other in ((left, right), (right, left)):
        if word.type != INTEGER and other.type == INTEGER and other.constant is not None:
            low, high = word.type.range
            anything = Word(word.expr, low, high, word.type)
            verdict = words.compare(symbol, *((anything, other) if word is left else (other, anything)))
            if verdict == FALSE or (verdict == TRUE and symbol == "!="):
                span = f"from {low} to {high}" if high < 1 << 64 and low > -(1 << 64) else "of its own range"
                ctx.warn(
                    node,
                    f"this comparison can never {'hold' if verdict == FALSE else 'fail'}: "
                    f"{word.type} has only the values {span}",
                    "`int[n]` is signed; cast to `uint[n]`"
                    if low < 0
                    else "check the width and the constant",
                )
    return ctx.builder.compare(symbol, left, right)


def unary(ctx: Context, symbol: str, value: Value, in_angle: bool) -> Value:
    if isinstance(value, Unknown):
        return value
    if symbol == "-" and isinstance(value, Real):
        return -value
    if symbol == "!":
        return words.boolean(negation(as_word(convert(ctx.builder, value, Scalar(Kind.BOOL, 1))).expr))
    word = as_word(value)
    if symbol == "-":
        wraps = word.type.width and word.type.kind not in (Kind.BIT, Kind.BOOL)
        keeps_type = wraps and (not in_angle or word.type.kind is Kind.ANGLE)
        return words.wrapped(words.subtract(words.constant(0), word), word.type if keeps_type else INTEGER)
    if word.type.width and word.bits is not None:
        return words.from_bits([negation(bit) for bit in words.bits_of(word, word.type.width)], word.type)
    return words.wrapped(words.subtract(words.constant(-1), word), word.type)


def built_in(ctx: Context, node: ast.FunctionCall, arguments: list[Value], in_angle: bool) -> Value:
    name = _ALIASES.get(node.name.name, node.name.name)
    if len(arguments) != _ARITIES[name]:
        raise InputError(
            f"`{name}` takes {_ARITIES[name]} argument(s), not {len(arguments)}", hint="check the call"
        )
    for argument in arguments:
        if isinstance(argument, Unknown):
            return argument
    if name in ("mod", "pow"):
        return binary(ctx, node, "%" if name == "mod" else "**", arguments[0], arguments[1], in_angle)
    if name in ("popcount", "rotl", "rotr"):
        word = as_word(arguments[0], "a bit register")
        if word.type.width is None:
            raise InputError(f"`{name}` needs a value with a width", hint="cast it, as in `uint[8](n)`")
        bits = words.bits_of(word, word.type.width)
        if name == "popcount":
            return reduce(words.add, [bit_string([bit]) for bit in bits], words.constant(0))
        count = ctx.builder.value_of(as_word(arguments[1]), "the length of a rotation")
        cut = (-count if name == "rotl" else count) % len(bits)
        return words.from_bits(bits[cut:] + bits[:cut], word.type)
    real = as_real(ctx.builder, arguments[0])
    if name in ("floor", "ceiling"):
        return reals.rational(enclosures.floor(real) if name == "floor" else -enclosures.floor(-real))
    if name in ("real", "imag"):
        return real if name == "real" else reals.ZERO
    return reals.function(name, real)
