"""LLVM's operations on scalars. An integer is held signed, an `i1` as 0 or 1, and a double exactly."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Sequence
from fractions import Fraction

from qcompile.readers.angles.reals import ZERO, Real, rational
from qcompile.readers.builder import words
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.storage import as_real, as_word
from qcompile.readers.builder.values import BIT, Kind, RangeError, Scalar, Value, Word
from qcompile.readers.qir.syntax import DOUBLE, POINTER

_RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ON_DOUBLES = {"fadd": operator.add, "fsub": operator.sub, "fmul": operator.mul, "fdiv": operator.truediv}
_ON_WORDS = {"add": words.add, "sub": words.subtract, "mul": words.multiply}
_BITWISE = {"and": "&", "or": "|", "xor": "^"}


def literal(word: str, type_: Scalar) -> Word | Real:
    """`undef` and `poison` may be anything, and are 0."""
    is_number = word[0] in "-0123456789"
    if type_ != DOUBLE:
        return words.constant(int(word) if is_number else word == "true", type_)
    if word.startswith("0x"):
        return _double(struct.unpack(">d", int(word, 16).to_bytes(8))[0])
    return _double(float(word)) if is_number else ZERO


def _double(value: float) -> Real:
    if not math.isfinite(value):
        raise RangeError("this may be infinite, or not a number")
    return rational(Fraction(value))


def as_float(builder: Builder, value: Value) -> float:
    return float(as_real(builder, value).rational or 0)


def read_as(value: Value, type_: Scalar, *, signed: bool) -> Word:
    word = as_word(value)
    if type_ == BIT and signed:
        return words.subtract(words.constant(0), word)
    return word if signed or type_ in (BIT, POINTER) else words.wrapped(word, Scalar(Kind.UINT, type_.width))


def compute(
    builder: Builder, opcode: str, predicate: str, given: Scalar, type_: Scalar, values: Sequence[Value]
) -> Value:
    """`given` is the type of the operands. Doubles are rounded at each step, as a machine rounds them."""
    if opcode in ("freeze", "bitcast") and given == type_:
        return values[0]
    if opcode == "bitcast":
        raise RangeError("a `bitcast` between a double and an integer is not supported")
    if given == DOUBLE:
        return _on_doubles(opcode, predicate, type_, [as_float(builder, value) for value in values])
    is_unsigned = opcode[0] in "uzl" or opcode == "inttoptr" or predicate.startswith("u")
    is_signed = opcode in ("sdiv", "srem", "sext", "sitofp", "ashr") or predicate.startswith("s")
    left, *others = (
        read_as(value, given, signed=is_signed) if is_signed or is_unsigned else as_word(value)
        for value in values
    )
    if type_ == DOUBLE:
        return _double(float(builder.value_of(left, "a real number")))
    if opcode == "icmp":
        return builder.compare(_RELATIONS[predicate[-2:]], left, others[0])
    return words.wrapped(_on_words(builder, opcode, type_, left, others[0]) if others else left, type_)


def _on_words(builder: Builder, opcode: str, type_: Scalar, left: Word, right: Word) -> Word:
    if opcode in _ON_WORDS:
        return _ON_WORDS[opcode](left, right)
    if opcode in _BITWISE:
        return words.bitwise(_BITWISE[opcode], left, right)
    if opcode[1:] in ("div", "rem"):
        return words.divide(left, right, remainder=opcode.endswith("rem"))
    if not 0 <= (places := builder.value_of(right, "a shift")) < (type_.width or 0):
        raise RangeError(f"this may shift by {places} places, which LLVM leaves undefined")
    return (
        words.multiply(left, words.constant(1 << places))
        if opcode == "shl"
        else words.floor_divide(left, 1 << places)
    )


def _on_doubles(opcode: str, predicate: str, type_: Scalar, values: list[float]) -> Value:
    if opcode == "fneg":
        return _double(-values[0])
    if opcode in _ON_DOUBLES:
        return _double(math.nan if opcode == "fdiv" and not values[1] else _ON_DOUBLES[opcode](*values))
    if opcode != "fcmp":
        return words.wrapped(words.constant(int(values[0])), type_)
    # No value is NaN, so the ordered and the unordered comparisons agree.
    is_fixed = predicate[1:] not in _RELATIONS
    holds = predicate in ("true", "ord") if is_fixed else getattr(operator, predicate[1:])(*values)
    return words.constant(holds, BIT)
