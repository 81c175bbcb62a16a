"""The outcomes of a `Sample`, once the variables that it reads are listed."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.model.concrete import Evaluators, Symbolic, Undrawable
from qcompile.kernel.model.problem import Context
from qcompile.kernel.model.store import Store
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.effects import effects
from qcompile.language.expressions import Expr
from qcompile.language.samples import NO_PROBABILITY, NO_QUOTIENT, empty_range, undrawable
from qcompile.language.tree import Between, Sample

_MOST_VALUES = 10**6
_MOST_POWER = 10**5
_WORK = 10  # To evaluate a probability


class Samples:
    def __init__(self, context: Context, evaluators: Evaluators) -> None:
        self._context = context
        self._evaluators = evaluators
        self._chances: dict[f.Formula, Real] = {}

    def outcomes(self, sample: Sample, store: Store, *, matters: bool) -> list[tuple[Real, int]]:
        """Each value with its probability, which is not 0. One serves where the target is never read."""
        try:
            outcomes = self._outcomes(sample, store, matters=matters)
        except Symbolic:
            names = ", ".join(
                f"`{n}`" for n in sorted(effects(sample).reads) if not isinstance(store.get(n), int)
            )
            raise TooLarge(
                f"the draw on line {sample.span.line} depends on {names}, whose values cannot be listed",
                "fix the input with --at, or bound it with `requires`",
            ) from None
        if isinstance(outcomes, str):
            error = undrawable(
                sample, outcomes, lambda name: value if isinstance(value := store.get(name), int) else 0
            )
            raise Undrawable(error, sample.span.line)
        return outcomes

    def _outcomes(self, sample: Sample, store: Store, *, matters: bool) -> list[tuple[Real, int]] | str:
        """Or what is wrong."""
        law = sample.law
        if isinstance(law, Between):
            low, high = self._evaluators[law.low](store), self._evaluators[law.high](store)
            if low > high:
                return empty_range(low, high)
            count = high - low + 1 if matters else 1
            if count > _MOST_VALUES:
                message = f"the draw on line {sample.span.line} has more than {_MOST_VALUES} values"
                raise TooLarge(message, "narrow its range")
            checkpoint(count)
            chance = fmpq(1, count)
            return [(chance, value) for value in range(low, low + count)]
        checkpoint(_WORK)
        formula = _fixed(law, lambda expr: self._evaluators[expr](store))
        if formula not in self._chances:
            try:
                self._context.field.number(formula)
            except InputError:
                return NO_QUOTIENT
            try:
                self._chances[formula] = self._context.probability(formula, sample.span)
            except InputError:
                return NO_PROBABILITY + " for all values of the parameters" * bool(f.parameters_of(formula))
        heads = self._chances[formula] if matters else ONE
        return [(chance, value) for chance, value in ((heads, 1), (ONE - heads, 0)) if chance]


def _fixed(formula: f.Formula, value_of: Callable[[Expr], int]) -> f.Formula:
    match formula:
        case f.Classical(expr):
            return f.Number(Fraction(value_of(expr)))
        case f.Exponential(base, exponent):
            if abs(power := value_of(exponent)) > _MOST_POWER:
                raise TooLarge(f"a probability has a power above {_MOST_POWER}", "bound its exponent")
            return f.Power(base, power)
        case f.Sum(terms):
            return f.Sum(tuple(_fixed(term, value_of) for term in terms))
        case f.Product(factors):
            return f.Product(tuple(_fixed(factor, value_of) for factor in factors))
        case f.Power(base, exponent):
            return f.Power(_fixed(base, value_of), exponent)
    return formula
