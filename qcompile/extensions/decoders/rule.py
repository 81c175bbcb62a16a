"""The rule of a joint table: a classical post's mean is the sum of its values times their chances.

The program runs straight through, so every run ends, and the post may have any sign. The graph of faults
gives the chances of the parities that the post reads. A decoder's assignment at the end is read as part
of the post. In doubles, the positive and the negative values are summed apart, so nothing cancels.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import dropwhile, takewhile
from typing import Any, ClassVar, Self, cast

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from qcompile.budget import TooLarge
from qcompile.extensions.decoders.decoded import Lookup, unpacked
from qcompile.extensions.decoders.joint import Chunks, Joint, Parities, conjuncts
from qcompile.extensions.floating.classical import Integers
from qcompile.extensions.wires.balls import Ball
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.model.expectation import constant
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.shapes import required
from qcompile.kernel.rules.stored import Reader
from qcompile.language import formulas as f
from qcompile.language.expressions import (
    Const,
    Expr,
    Op,
    Operation,
    Type,
    Var,
    is_boolean,
    subexpressions,
    variables_of,
)
from qcompile.language.query import Post
from qcompile.language.tree import Assign, Block

_MOST_TERMS = 256
_LONGEST_INDEX = 30
_ROW = 64  # So many doubles are added with a rounding each, and their sums with just one.


@dataclass(frozen=True, slots=True)
class Tabled(Rule):
    name: ClassVar = "table"
    allows_any_sign: ClassVar = True
    exact: bool  # Otherwise the tables hold doubles.

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        problem = setting.problem
        require(not problem.lowered, "a table is of the program as it is written")
        require(problem.inputs.is_single, "a table speaks of one input only")
        require(self.exact or problem.context.field.ring is None, "a parameter needs exact numbers")
        value = sum((term.mean(exact=self.exact) for term in terms_of(problem)), ZERO)
        centre, radius = (value.centre, value.radius) if isinstance(value, Ball) else (value, ZERO)
        upper, lower = (constant({0: end} if end else {}) for end in (centre + radius, centre - radius))
        return replace(shown, upper=upper, lower=lower, rounded=None)

    def invariants(self) -> Mapping[str, Named]:
        return {}

    def stored(self) -> dict[str, Any]:
        return {"exact": self.exact}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(required(document, "exact", bool))


def terms_of(problem: Problem) -> list[Term]:
    if not isinstance(problem.quantity, Post):
        raise TooLarge("a table needs a post")
    products = _multiplied_out(problem.quantity.formula, problem)
    return [Term(problem, weight, factors) for weight, factors in products if weight]


def _multiplied_out(post: f.Formula, problem: Problem) -> list[tuple[Real, list[Expr]]]:
    if f.is_constant(post):
        return [(problem.context.field.number(post), [])]
    match post:
        case f.Classical(expr):
            return [(ONE, [expr])]
        case f.Sum(terms):
            return _merged([own for term in terms for own in _multiplied_out(term, problem)])
        case f.Power(base, exponent) if 0 <= exponent <= _MOST_TERMS:
            return _multiplied_out(f.Product((base,) * exponent), problem)
        case f.Product(factors):
            found: list[tuple[Real, list[Expr]]] = [(ONE, [])]
            for factor in factors:
                found = [(v * w, a + b) for w, b in _multiplied_out(factor, problem) for v, a in found]
                if len(found) > _MOST_TERMS:
                    raise TooLarge("the post has too many terms for a table")
            return found
    raise TooLarge("a table needs a post that is a polynomial in measured bits")


def _merged(products: list[tuple[Real, list[Expr]]]) -> list[tuple[Real, list[Expr]]]:
    """Those with rational weights need only one table."""
    rational = [(weight, factors) for weight, factors in products if isinstance(weight, fmpq)]
    if len(rational) < 2:
        return products
    scale = math.lcm(*(int(weight.q) for weight, _ in rational))
    terms = (Operation(Op.MUL, (Const(int((weight * scale).p)), *factors)) for weight, factors in rational)
    others = [(weight, factors) for weight, factors in products if not isinstance(weight, fmpq)]
    return [(ONE / scale, [Operation(Op.ADD, tuple(terms))]), *others]


class Term:
    """A weight times some integers. Those that only fix parities take no room in the table."""

    def __init__(self, problem: Problem, weight: Real, factors: Sequence[Expr]) -> None:
        program, self._weight = problem.context.program, weight
        self._lookups: dict[str, Lookup] = {}
        defined = self._defined_last(program.body)
        parts = [part for factor in factors for part in conjuncts(factor)]
        plain = [
            p for p in parts if is_boolean(p, program.variables) and not variables_of(p) & defined.keys()
        ]
        rest = [_substituted(part, defined) for part in parts if not any(part is own for own in plain)]
        read = variables_of(Operation(Op.MUL, (*rest, *plain))) - self._lookups.keys()
        indices = [name for own in self._lookups.values() for name in own.variables]
        if any(program.variables[name] is not Type.BOOL or name in defined for name in (*read, *indices)):
            raise TooLarge("a table needs a post that reads only bits")
        parities = Parities(problem, [*indices, *read], plain)

        self._expr = Operation(Op.MUL, (Const(1), *rest, *parities.others))
        read = variables_of(self._expr)
        self._lookups = {name: own for name, own in self._lookups.items() if name in read}
        indices = [name for own in self._lookups.values() for name in own.variables]
        names = list(dict.fromkeys([*indices, *(name for name in program.variables if name in read)]))
        self.joint: Joint = parities.joint(names, parities.required)
        self._forms = dict(zip(names, self.joint.forms, strict=True))
        self._integers = Integers((), dict.fromkeys([*names, *self._lookups], 1))

    def _defined_last(self, body: Block) -> dict[str, Expr]:
        """By the last assignments, from the first with a lookup on, in terms of the values before them."""
        last = takewhile(lambda own: isinstance(own, Assign), reversed(body))
        defined: dict[str, Expr] = {}
        for statement in dropwhile(lambda own: not _has_lookup(own), reversed(cast("list[Assign]", [*last]))):
            defined[statement.target] = _substituted(self._without_lookups(statement.value), defined)
        return defined

    def _without_lookups(self, expr: Expr) -> Expr:
        if (lookup := Lookup.of(expr)) and len(lookup.variables) <= _LONGEST_INDEX:
            self._lookups[name := f"lookup {len(self._lookups)}"] = lookup
            return Var(name)
        if isinstance(expr, Operation):
            return Operation(expr.op, tuple(map(self._without_lookups, expr.operands)))
        return expr

    def values(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        """The product of the integers, at each entry of the joint table."""
        chunks, bits = (
            Chunks(len(self.joint.opened)),
            {name: _bits(own) for name, own in self._lookups.items()},
        )
        places = {name: [self._forms[bit] for bit in own.variables] for name, own in self._lookups.items()}

        def column(chunk: slice, name: str) -> NDArray[Any]:
            if name in bits:
                return bits[name].take(chunks.packed(places[name], chunk))
            return chunks.packed([self._forms[name]], chunk)

        for chunk in chunks:
            yield chunk, self._integers.values(self._expr, partial(column, chunk), chunks.size)

    def mean(self, *, exact: bool) -> Real:
        table, ring = self.joint.table(exact=exact)
        if exact:
            terms = (zip(table[chunk], values.tolist(), strict=True) for chunk, values in self.values())
            total = sum((entry * value for own in terms for entry, value in own if value), ring.zero)
            return cast("Real", ring.lowered(total) * self._weight)
        low, high = self._integers.extent(self._expr)
        if (unit := 1 << max(-low, high).bit_length()) > 2**53:
            raise TooLarge("the post's values are too large for doubles")
        sums: dict[int, list[float]] = {sign: [] for sign, end in ((1, high), (-1, -low)) if end > 0}
        for chunk, values in self.values():
            shares = values / unit  # Exactly; and below 1, so that they enlarge no error of underflow.
            for sign, own in sums.items():
                products = table[chunk] * np.maximum(sign * shares, 0)
                own += products.reshape(min(_ROW, len(products)), -1).sum(axis=0).tolist()
        balls = (ring.lowered(math.fsum(own), _ROW + 2) * (sign * unit) for sign, own in sums.items())
        return cast("Real", sum(balls, ZERO) * self._weight)


def _has_lookup(statement: Assign) -> bool:
    return any(map(Lookup.of, subexpressions(statement.value)))


def _bits(lookup: Lookup) -> NDArray[np.uint8]:
    size = 1 << len(lookup.variables)
    return unpacked((lookup.table & (1 << size) - 1).to_bytes(size // 8 + 1, "little"))


def _substituted(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    if isinstance(expr, Operation):
        return Operation(expr.op, tuple(_substituted(operand, values) for operand in expr.operands))
    return values.get(expr.name, expr) if isinstance(expr, Var) else expr
