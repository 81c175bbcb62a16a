"""Expectations as sums of terms  [region] · monomial · unknown · tr(operator · rho)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qcompile.budget import checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import has_exponential, split, variable_of
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.hermitian import Hermitian, add_pair
from qcompile.kernel.algebra.numbers import HALF, I_UNIT, MINUS_ONE, ONE, ZERO, Real, parts
from qcompile.kernel.algebra.polynomials import (
    Monomial,
    Polynomial,
    multiply_monomials,
    raised,
    substitute_monomial,
)
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, Region, at_least_zero
from qcompile.kernel.algebra.sparse import add_entry, add_scaled
from qcompile.kernel.model.store import Interpreter, as_polynomial
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr, Op, Operation, subexpressions

# What its keys are depends on the space: Pauli strings and `Moment`s, or matrix coordinates.
Operator = dict[Any, Real]
KNOWN = 0  # In place of an unknown's number: the term has no unknown factor.
Tag = tuple[Region, Monomial, int]
Expectation = dict[Tag, Operator]


class Moment(NamedTuple):
    """A term that is not linear in the state: the product of the means of `strings`.

    Where there is a `denominator`, the product is divided by its mean, once less than there are strings.
    """

    strings: tuple[int, ...]
    denominator: tuple[tuple[int, Real], ...] = ()


def strings_of(key: int | Moment) -> tuple[int, ...]:
    return key.strings if isinstance(key, Moment) else (key,) if key else ()


def key_of(strings: Sequence[int]) -> int | Moment:
    return Moment(tuple(sorted(strings))) if len(strings) > 1 else sum(strings)


def is_linear(expectation: Expectation) -> bool:
    return not any(isinstance(key, Moment) for operator in expectation.values() for key in operator)


def constant(operator: Operator) -> Expectation:
    return {(EVERYWHERE, (), KNOWN): operator} if operator else {}


def scalar(polynomial: Polynomial, region: Region = EVERYWHERE) -> Expectation:
    return {(region, monomial, KNOWN): {0: c} for monomial, c in polynomial.terms.items()}


def number_of(expectation: Expectation) -> Real | None:
    """Its value, if it is written as one number."""
    value = expectation.get((EVERYWHERE, (), KNOWN), {}).get(0, ZERO)
    return value if expectation == constant({0: value} if value else {}) else None


def add_term(total: Expectation, tag: Tag, operator: Operator, factor: Real = ONE) -> None:
    target = total.setdefault(tag, {})
    add_scaled(target, operator, factor)
    if not target:
        del total[tag]


def combine(*weighted: tuple[Real, Expectation]) -> Expectation:
    total: Expectation = {}
    for factor, expectation in weighted:
        for tag, operator in expectation.items():
            checkpoint()
            add_term(total, tag, operator, factor)
    return total


def plus(*expectations: Expectation) -> Expectation:
    return combine(*((ONE, expectation) for expectation in expectations))


def minus(left: Expectation, *rights: Expectation) -> Expectation:
    return combine((ONE, left), *((MINUS_ONE, right) for right in rights))


def times_polynomial(expectation: Expectation, factor: Polynomial) -> Expectation:
    result: Expectation = {}
    for (region, monomial, unknown), operator in expectation.items():
        for own, coefficient in factor.terms.items():
            add_term(result, (region, multiply_monomials(monomial, own), unknown), operator, coefficient)
    return result


def degree(expectation: Expectation) -> int:
    """Of its polynomial factors. It limits the growth only where there are no exponentials."""
    return max((len(split(monomial)[1]) for _, monomial, _ in expectation), default=0)


def has_exponentials(expectation: Expectation) -> bool:
    return any(has_exponential(monomial) for _, monomial, _ in expectation)


def variables(expectation: Expectation) -> set[str]:
    names = {variable_of(name) for _, monomial, _ in expectation for name in monomial}
    return names.union(*(atom.variables for region, _, _ in expectation for atom in region))


def substitute(
    expectation: Expectation, values: Mapping[str, Polynomial], domain: Domain, within: Region = EVERYWHERE
) -> Expectation:
    """[within] · E[values]."""
    if not values and not within:
        return expectation
    result: Expectation = {}
    regions: dict[Region, Region | None] = {}
    polynomials: dict[Monomial, Polynomial] = {}
    for (region, monomial, unknown), operator in expectation.items():
        checkpoint()
        if region not in regions:
            regions[region] = domain.substitute(region, values, within)
        if (moved := regions[region]) is None:
            continue
        if monomial not in polynomials:
            polynomials[monomial] = substitute_monomial(monomial, values)
        for image, coefficient in polynomials[monomial].terms.items():
            add_term(result, (moved, image, unknown), operator, coefficient)
    return result


def fix(expectation: Expectation, values: Mapping[str, int], domain: Domain) -> Expectation:
    return substitute(expectation, {name: as_polynomial(value) for name, value in values.items()}, domain)


def instantiate(expectation: Expectation, values: Mapping[int, Real]) -> Expectation:
    """Give the unknowns their values; one that has none is 0."""
    result: Expectation = {}
    for (region, monomial, unknown), operator in expectation.items():
        if value := ONE if unknown == KNOWN else values.get(unknown):
            add_term(result, (region, monomial, KNOWN), operator, value)
    return result


class Lowering:
    """Turns formulas into expectations over Pauli strings."""

    def __init__(self, field: Field, domain: Domain, qubits: int) -> None:
        self._field = field
        self._domain = domain
        self._qubits = qubits

    def __call__(self, formula: f.Formula) -> Expectation:
        match formula:
            case f.Sum(terms):
                return plus(*map(self, terms))
            case f.Product(factors):
                return self._product([self(factor) for factor in factors])
            case f.Power(base, exponent) if not f.is_constant(base):
                if exponent < 0:
                    raise InputError("a divisor must not depend on the state")
                return self._product([self(base)] * exponent)
            case f.PauliMean(factors):
                return constant({pauli.string_of(factors): ONE})
            case f.Entry():
                return constant(self._entry(formula))
            case f.Classical(expr) if parity := _parity_in(expr):
                # (1 ± (−1)^e) / 2 tells the even e from the odd ones.
                sign = self(f.Exponential(f.Number(Fraction(-1)), parity.operands[0]))
                even, odd = (self(f.Classical(_replaced(expr, parity, Const(k)))) for k in (0, 1))
                return combine((HALF, plus(even, odd)), (HALF, self._product([sign, minus(even, odd)])))
            case f.Classical(expr):
                cases = Interpreter(self._domain).cases(expr, {}, EVERYWHERE)
                return plus(*(scalar(as_polynomial(value), region) for region, value in cases))
            case f.Exponential(base, power):
                cases = Interpreter(self._domain).cases(power, {}, EVERYWHERE)
                number = self._field.number(base)
                return plus(*(self._raised(number, as_polynomial(value), region) for region, value in cases))
        value = self._field.number(formula)
        return constant({0: value} if value else {})

    def _raised(self, base: Real, exponent: Polynomial, region: Region) -> Expectation:
        if parts(base)[1]:
            raise InputError("the base of a power with a variable exponent must be real")
        if base:
            return scalar(raised(base, exponent), region)
        if not self._domain.implies(region, at_least_zero(exponent)):
            raise InputError("division by zero", hint="the base is 0, and its exponent may be negative")
        at_zero = self._domain.meet(region, [at_least_zero(exponent.scaled(MINUS_ONE))])
        return {} if at_zero is None else scalar(Polynomial.of(), at_zero)

    def _entry(self, entry: f.Entry) -> Operator:
        row, column = (int(f"{index:0{self._qubits}b}"[::-1], 2) for index in (entry.row, entry.column))
        matrix: Hermitian = {}
        add_pair(matrix, row, column, I_UNIT * HALF if entry.imaginary else HALF)
        return pauli.from_matrix(matrix, range(self._qubits))

    def _product(self, factors: list[Expectation]) -> Expectation:
        result = constant({0: ONE})
        for factor in factors:
            previous, result = result, {}
            for (region, monomial, _), left in previous.items():
                for (other_region, other_monomial, _), right in factor.items():
                    checkpoint(0)
                    if (both := self._domain.meet(region, other_region)) is not None:
                        tag = (both, multiply_monomials(monomial, other_monomial), KNOWN)
                        add_term(result, tag, _multiply(left, right))
        return result


def _parity_in(expr: Expr) -> Operation | None:
    """An innermost `e % 2`."""
    nodes = (node for node in reversed(subexpressions(expr)) if isinstance(node, Operation))
    return next((node for node in nodes if node.op is Op.MOD and node.operands[1] == Const(2)), None)


def _replaced(expr: Expr, old: Expr, new: Expr) -> Expr:
    if expr == old or not isinstance(expr, Operation):
        return new if expr == old else expr
    return Operation(expr.op, tuple(_replaced(operand, old, new) for operand in expr.operands))


def _multiply(left: Operator, right: Operator) -> Operator:
    result: Operator = {}
    for a, x in left.items():
        checkpoint()
        for b, y in right.items():
            add_entry(result, key_of(strings_of(a) + strings_of(b)), x * y)
    return result
