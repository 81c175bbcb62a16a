"""Running classical code on a store that is partly known: values are integers or polynomials."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import height, rational
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Domain, Region, at_least_zero
from qcompile.kernel.model.concrete import INTEGER_ONLY, MAX_BITS, Evaluators, Symbolic
from qcompile.kernel.terms.term import Assignment, StoreStep
from qcompile.language.expressions import Const, Expr, Op, Var

Value = int | Polynomial
Store = Mapping[str, Value]  # A variable that it lacks stands for itself.
Cases = list[tuple[Region, Value]]  # The regions are disjoint.

_MAX_CASES = 20_000
_LISTING = "fix the input with --at, or bound it with `requires`"
FREE = Polynomial({})


def as_polynomial(value: Value) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial.constant(int(value))


def _as_value(polynomial: Polynomial) -> Value:
    return polynomial if polynomial.degree else int(polynomial.constant_term.p)  # type: ignore[union-attr]


def _minus(left: Value, right: Value) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        return left - right
    return _as_value(as_polynomial(left) - right)


def _times(left: Value, right: Value) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        result: Value = left * right
        bits = (left * right).bit_length()
    else:
        polynomial = as_polynomial(left) * as_polynomial(right)
        result, bits = _as_value(polynomial), max(map(height, polynomial.terms.values()), default=0)
    if bits > MAX_BITS:
        raise TooLarge(f"a number grows past {MAX_BITS} bits")
    return result


class Interpreter:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._evaluators = Evaluators()

    def known(self, expr: Expr, store: Store) -> int | None:
        """The value, if the listed variables decide it."""
        try:
            return self._evaluators[expr](store)
        except Symbolic:
            return None

    def run(
        self, steps: Iterable[StoreStep], store: Store, region: Region
    ) -> list[tuple[Region, Store, Polynomial]]:
        """For each case: where it applies, the store after the steps, and their cost."""
        states = [(region, dict(store), FREE)]
        for step in steps:
            checkpoint()
            previous, states = states, []
            for where, values, cost in previous:
                if isinstance(step, Assignment):
                    cases = self.cases(step.value, values, where)
                    for part, value in cases:
                        updated = values if len(cases) == 1 else dict(values)
                        updated[step.target] = value
                        states.append((part, updated, cost))
                else:
                    cases = self.cases(step.amount, values, where)
                    for part, value in cases:
                        charge = as_polynomial(value).scaled(rational(step.weight) * step.factor)
                        states.append((part, values if len(cases) == 1 else dict(values), cost + charge))
            _admit(len(states))
        return list(states)

    def where(self, guard: Expr, store: Store, region: Region) -> list[Region]:
        """The disjoint parts of a region in which a guard holds."""
        if (value := self.known(guard, store)) is not None:
            return [region] if value > 0 else []
        return [part for part, holds in self._truth(guard, store, region) if holds]

    def cases(self, expr: Expr, store: Store, region: Region) -> Cases:
        if isinstance(expr, Const):
            return [(region, int(expr.value))]
        if isinstance(expr, Var):
            return [(region, store[expr.name] if expr.name in store else Polynomial.of(expr.name))]
        if store and (value := self.known(expr, store)) is not None:
            return [(region, value)]
        first, *others = expr.operands
        if expr.op is Op.NOT:
            return [(part, int(not holds)) for part, holds in self._truth(first, store, region)]
        logical = expr.op in (Op.AND, Op.OR)
        results = self._truth(first, store, region) if logical else self.cases(first, store, region)
        for operand in others:
            previous, results = results, []
            for part, left in previous:
                if not logical:
                    for inner, right in self.cases(operand, store, part):
                        results += self._combine(expr.op, left, right, inner)
                elif bool(left) == (expr.op is Op.OR):
                    results.append((part, left))
                else:
                    results += self._truth(operand, store, part)
            _admit(len(results))
        return results

    def _truth(self, guard: Expr, store: Store, region: Region) -> Cases:
        cases = self.cases(guard, store, region)
        return [case for part, value in cases for case in self._non_negative(_minus(value, 1), part)]

    def _non_negative(self, value: Value, region: Region) -> Cases:
        if isinstance(value, int):
            return [(region, int(value >= 0))]
        atom = at_least_zero(value)
        holds, fails = self._domain.meet(region, [atom]), self._domain.meet(region, [atom.negated()])
        if holds is None or fails is None:
            return [(region, int(fails is None))]
        return [(holds, 1), (fails, 0)]

    def _combine(self, op: Op, left: Value, right: Value, region: Region) -> Cases:
        match op:
            case Op.ADD:
                return [(region, _minus(left, _minus(0, right)))]
            case Op.SUB:
                return [(region, _minus(left, right))]
            case Op.MUL:
                return [(region, _times(left, right))]
            case Op.MONUS:
                difference = _minus(left, right)
                return [
                    (part, difference if fits else 0) for part, fits in self._non_negative(difference, region)
                ]
            case Op.LE:
                return self._non_negative(_minus(right, left), region)
            case Op.LT:
                return self._non_negative(_minus(_minus(right, left), 1), region)
            case Op.EQ | Op.NE:
                equal: Cases = []
                for part, above in self._non_negative(_minus(left, right), region):
                    equal += self._non_negative(_minus(right, left), part) if above else [(part, 0)]
                return equal if op is Op.EQ else [(part, int(not same)) for part, same in equal]
        if isinstance(left, int) and isinstance(right, int):
            return [(region, INTEGER_ONLY[op](left, right))]
        names = ", ".join(sorted(as_polynomial(left).variables | as_polynomial(right).variables))
        raise TooLarge(
            f"`{op.value}` (or a wrap-around) meets {names}, whose values cannot be listed", _LISTING
        )


def _admit(cases: int) -> None:
    if cases > _MAX_CASES:
        raise TooLarge(f"classical code splits into more than {_MAX_CASES} cases")
