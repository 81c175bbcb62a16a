"""Reading a model exactly, from the response to `get-value` or `get-model`."""

import math
import re
import time
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import TypeAlias

from qcompile_backends.values import Approximation, Root, Value

MAX_DEPTH = 100
MAX_VALUE_LENGTH = 200_000
MAX_DEGREE = 256
MAX_ROOT_BITS = 100_000
_MAX_WIDTH = 2**64
_TOKENS_PER_VALUE = 20
_SPARE_TOKENS = 2_000_000
_TOKEN = re.compile(r'[()]|\|[^|]*+\||"[^"]*+"|;[^\n]*+|[^\s()|";]++|\S')
_NUMBER = re.compile(r"(-?)([0-9]++)(?:\.([0-9]++)|/([0-9]++))?(\??)")
_CVC5_TERM = re.compile(r"(-?)([0-9]*+)\*?(x(?:\^([0-9]++))?)?")

Expression: TypeAlias = "str | list[Expression]"


class ModelError(Exception):
    """The text is not a whole model."""


def read_model(
    text: str, names: Collection[str], *, linear: bool, seconds: float = math.inf
) -> dict[str, Value]:
    """The value of each of `names`. In a `linear` logic no decimal stands for an irrational number."""
    return values_of(definitions(text, len(names)), names, linear=linear, seconds=seconds)


def definitions(text: str, count: int) -> dict[str, Expression]:
    """The term for each constant that a model names. `count` is about how many there should be."""
    lists = _lists(text, _SPARE_TOKENS + _TOKENS_PER_VALUE * count)
    if (entries := next(lists, None)) is None:
        raise ModelError("it is missing")
    if entries[:1] in (["="], ["define-fun"]):  # Yices prints no list around its entries.
        entries = [entries, *lists]
    terms: dict[str, Expression] = {}
    for entry in entries:
        match entry:
            case [str(name), term] | ["=", str(name), term] | ["define-fun", str(name), [], _, term]:
                if terms.setdefault(name.strip("|"), term) != term:
                    raise ModelError(f"it gives two values for {name}")
    return terms


def values_of(
    terms: dict[str, Expression], names: Collection[str], *, linear: bool, seconds: float = math.inf
) -> dict[str, Value]:
    deadline = time.monotonic() + seconds
    values = {}
    for name in (name.strip("|") for name in names):
        if name not in terms:
            raise ModelError(f"it has no value for {name}")
        try:
            _check_time(deadline)
            if len(_flattened([terms[name]])) > MAX_VALUE_LENGTH:
                raise ModelError(f"it has over {MAX_VALUE_LENGTH:,} characters")
            values[name] = _value(terms[name], linear, deadline)
        except (ModelError, ZeroDivisionError) as error:
            cause = error if isinstance(error, ModelError) else "it divides by zero"
            raise ModelError(f"the value of {name} cannot be read: {cause}") from None
    return values


def _lists(text: str, max_tokens: int) -> Iterator[list[Expression]]:
    stack: list[list[Expression]] = []
    for count, found in enumerate(_TOKEN.finditer(text)):
        token = found[0]
        if count > max_tokens or len(stack) > MAX_DEPTH:
            raise ModelError("it is too large or too deeply nested")
        if token == "(":
            stack.append([])
        elif not stack or token[0] == ";":
            continue
        elif token != ")":
            stack[-1].append(token)
        else:
            closed = stack.pop()
            if stack:
                stack[-1].append(closed)
            else:
                yield closed
    if stack:
        raise ModelError("it is cut short")


def _natural(digits: str) -> int:
    """Halving avoids both Python's limit on int(str) and its quadratic time."""
    if len(digits) <= 600:
        return int(digits)
    half = len(digits) // 2
    scale: int = 10**half
    return _natural(digits[:-half]) * scale + _natural(digits[-half:])


def _number(text: str, linear: bool) -> Fraction | Approximation:
    found = _NUMBER.fullmatch(text)
    if found is None:
        raise ModelError(f"{text[:40]!r} is not a number")
    sign, whole, decimals, denominator, rounded = found.groups("")
    numerator = _natural(whole + decimals)
    number = Fraction(-numerator if sign else numerator, _natural(denominator or "1") * 10 ** len(decimals))
    # Z3 marks a rounded decimal with `?`. Yices leaves no mark, but always prints six places.
    return Approximation(number) if rounded or (len(decimals) == 6 and not linear) else number


def _value(term: Expression, linear: bool, deadline: float | None) -> Value:
    match term:
        case "true" | "false":
            return Fraction(term == "true")
        case str():
            return _number(term, linear)
        case ["-", operand]:
            return _negated(_value(operand, linear, deadline))
        case ["/", numerator, denominator]:
            return _rational(numerator, linear) / _rational(denominator, linear)
        case ["to_real", operand]:
            return _value(operand, linear, deadline)
        case ["root-obj", polynomial, str(index)] if deadline is not None:
            return _z3_root(polynomial, _integer(index), deadline)
        case ["_", "real_algebraic_number", *parts]:
            return _cvc5_root(_flattened(parts))
        case ["root-of-with-interval", ["coeffs", *whole], low, high] if 0 < len(whole) <= MAX_DEGREE + 1:
            return _root(list(map(_integer, whole)), _rational(low), _rational(high))
    raise ModelError("it is not a number")


def _negated(value: Value) -> Value:
    if isinstance(value, Root):
        mirrored = tuple(-c if power % 2 else c for power, c in enumerate(value.coefficients))
        return Root(mirrored, -value.high, -value.low)
    return Approximation(-value.decimal) if isinstance(value, Approximation) else -value


def _rational(term: Expression, linear: bool = True) -> Fraction:
    value = _value(term, linear, deadline=None)  # No root is sought where none may stand.
    if not isinstance(value, Fraction):
        raise ModelError("a part of it is not rational")
    return value


def _integer(term: Expression) -> int:
    value = _rational(term)
    if value.denominator != 1:
        raise ModelError("a part of it is not an integer")
    return value.numerator


def _coefficients(monomials: list[tuple[int, int]]) -> list[int]:
    if not all(0 <= power <= MAX_DEGREE for _, power in monomials):
        raise ModelError(f"its degree is over {MAX_DEGREE}")
    coefficients = [0] * (1 + max(power for _, power in monomials))
    for coefficient, power in monomials:
        coefficients[power] += coefficient
    return coefficients


def _z3_monomial(term: Expression) -> tuple[int, int]:
    match term:
        case "x":
            return 1, 1
        case ["^", "x", power]:
            return 1, _integer(power)
        case ["*", factor, rest]:
            coefficient, degree = _z3_monomial(rest)
            return _integer(factor) * coefficient, degree
    return _integer(term), 0


def _z3_root(term: Expression, index: int, deadline: float) -> Value:
    """`(root-obj (+ (^ x 2) (- 2)) 1)` is the least real root of x² - 2."""
    from qcompile_backends.roots import nth_root

    summands = term[1:] if isinstance(term, list) and len(term) > 1 and term[0] == "+" else [term]
    coefficients = _coefficients([_z3_monomial(summand) for summand in summands])
    _check_size(coefficients)
    root = nth_root(coefficients, index, lambda: _check_time(deadline))
    if root is None:
        raise ModelError("its polynomial has no such root")
    return root


def _check_size(coefficients: list[int], *ends: Fraction) -> None:
    numbers = [*coefficients, *(part for end in ends for part in end.as_integer_ratio())]
    if (len(coefficients) - 1) * max(number.bit_length() for number in numbers) > MAX_ROOT_BITS:
        raise ModelError(f"its degree times the bits of its longest number is over {MAX_ROOT_BITS:,}")


def _check_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise ModelError("the time ran out")


def _flattened(parts: list[Expression]) -> str:
    return "".join(part if isinstance(part, str) else _flattened(part) for part in parts)


def _cvc5_root(text: str) -> Value:
    """`<1*x^2 + (-2), (5/4, 3/2)>`, here without its spaces and parentheses."""
    parts = text.removeprefix("<").removesuffix(">").split(",")
    if len(parts) != 3:
        raise ModelError("it is not a polynomial with an interval")
    monomials = []
    for summand in parts[0].split("+"):
        found = _CVC5_TERM.fullmatch(summand)
        if found is None or not (found[2] or found[3]):
            raise ModelError(f"{summand[:40]!r} is not a monomial")
        sign, factor, variable, power = found.groups("")
        monomials.append((_integer(sign + (factor or "1")), _natural(power or "1") if variable else 0))
    return _root(_coefficients(monomials), _rational(parts[1]), _rational(parts[2]))


def _root(coefficients: list[int], low: Fraction, high: Fraction) -> Value:
    _check_size(coefficients, low, high)
    if high - low > _MAX_WIDTH:
        raise ModelError("its interval is too wide")
    root = Root(tuple(coefficients), low, high)
    if low == high and root.polynomial_at(low) == 0:
        return low
    if low >= high or root.polynomial_at(low) * root.polynomial_at(high) >= 0:
        raise ModelError("its interval isolates no root")
    return root
