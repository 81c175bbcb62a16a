"""The operators of SMT-LIB's Core, Ints and Reals theories, on exact values.

None stands for a value that the model does not settle, such as a quotient by 0. A result is None unless
it is the same whatever that value is.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import combinations, pairwise
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly

from qcompile.bench.models.algebraic import Roots

Exact: TypeAlias = bool | fmpq | fmpq_mpoly | None
MAX_BITS = 1 << 22
MAX_TERMS = 2000
_RELATIONS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "=": (0,)}
_RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def all_of(truths: Iterable[Exact]) -> bool | None:
    found = list(truths)
    if any(truth is False for truth in found):
        return False
    return True if all(truth is True for truth in found) else None


def _negated(truth: Exact) -> bool | None:
    return not truth if isinstance(truth, bool) else None


def _is_number(value: Exact) -> bool:
    return isinstance(value, fmpq | fmpq_mpoly)


def _quotient(dividend: fmpq, divisor: fmpq) -> fmpq:
    """The remainder is never negative."""
    return fmpq((dividend / divisor).floor() if divisor > 0 else (dividend / divisor).ceil())


class Operators:
    def __init__(self, roots: Roots) -> None:
        self._roots = roots

    def apply(self, name: str, values: Sequence[Exact]) -> Exact:
        match name, values:
            case "not", [truth]:
                return _negated(truth)
            case "and", _:
                return all_of(values)
            case "or", _:
                return _negated(all_of(map(_negated, values)))
            case "=>", [*premises, conclusion]:
                return _negated(all_of([*premises, _negated(conclusion)]))
            case "xor", _ if all(isinstance(value, bool) for value in values):
                return values.count(True) % 2 == 1
            case "distinct", _:
                return all_of(_negated(self._related("=", a, b)) for a, b in combinations(values, 2))
            case _ if name in _RELATIONS:
                return all_of(self._related(name, a, b) for a, b in pairwise(values))
        return self._arithmetic(name, values) if values and all(map(_is_number, values)) else None

    def _related(self, relation: str, left: Exact, right: Exact) -> bool | None:
        if relation == "=" and isinstance(left, bool) and isinstance(right, bool):
            return left == right
        sign = self._sign(self._combined(operator.sub, left, right))
        return None if sign is None else sign in _RELATIONS[relation]

    def _sign(self, value: Exact) -> int | None:
        if isinstance(value, fmpq):
            return (value > 0) - (value < 0)
        return self._roots.sign(value) if isinstance(value, fmpq_mpoly) else None

    def _combined(self, operation: Callable[[Any, Any], Any], left: Exact, right: Exact) -> Exact:
        if not (_is_number(left) and _is_number(right)):
            return None
        result = operation(left, right)
        if isinstance(result, fmpq_mpoly):
            result = self._roots.reduced(result)
        parts = result.coeffs() if isinstance(result, fmpq_mpoly) else [result]
        fits = len(parts) <= MAX_TERMS and sum(part.height_bits() for part in parts) <= MAX_BITS
        return result if fits else None

    def _arithmetic(self, name: str, values: Sequence[Any]) -> Exact:
        first, *others = values
        is_divisible = all(isinstance(divisor, fmpq) and divisor != 0 for divisor in others)
        match name, others:
            case "-", []:
                return self._combined(operator.sub, fmpq(), first)
            case _ if name in _RING:
                return reduce(lambda left, right: self._combined(_RING[name], left, right), values)  # type: ignore[no-any-return]
            case "/", [_, *_] if is_divisible:
                return self._arithmetic("*", [first, *(1 / divisor for divisor in others)])
            case "to_real", []:
                return first  # type: ignore[no-any-return]
            case "abs", [] if (sign := self._sign(first)) is not None:
                return self._combined(operator.mul, first, fmpq(sign))
            case _ if not isinstance(first, fmpq):
                return None
            case "to_int", []:
                return fmpq(first.floor())
            case "is_int", []:
                return bool(first.q == 1)
            case "div", [_, *_] if is_divisible:
                return reduce(_quotient, others, first)
            case "mod", [divisor] if is_divisible:
                return fmpq(first - divisor * _quotient(first, divisor))
        return None
