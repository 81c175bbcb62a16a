"""The paper's polynomial constraints: a template for each label, and all denominators cleared."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.density import Branch, Density
from qcompile.kernel.algebra.exponentials import split, variable_of
from qcompile.kernel.algebra.hermitian import mean
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.polynomials import (
    Monomial,
    Polynomial,
    monomials_up_to,
    multiply_monomials,
    substitute_monomial,
)
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, Region
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN, Expectation, strings_of
from qcompile.kernel.model.store import Interpreter, Store, as_polynomial
from qcompile.kernel.terms.normal import Summand, summands
from qcompile.kernel.terms.qinf import RESET_OUTCOME, qinf
from qcompile.kernel.terms.term import Certain, Chance, Condition, Term, Uncertain, Variable, variables_in
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import TRUE, Expr, Type
from qcompile.language.tree import Reset, statements_of

_MOST_QUBITS = 4
_MOST_TERMS = 400_000
_MOST_ADMISSIBLE_TERMS = 3_000_000


@dataclass(slots=True)  # Never changed, but a frozen one takes three times as long to make.
class Product:
    """[region] · coefficient · unknown · the factors, each to its power; a negative power divides."""

    region: Region
    coefficient: Real
    unknown: int
    powers: Mapping[Polynomial, int]


@dataclass(frozen=True, slots=True)
class Constraint:
    """Within the region, where `zeros` are 0 and `non_zeros` are not, the products add up to 0 or more."""

    line: int
    meaning: str
    region: Region
    products: list[Product]
    zeros: tuple[Polynomial, ...] = ()
    non_zeros: tuple[Polynomial, ...] = ()
    strict: bool = False
    divisors: Mapping[Polynomial, int] = field(default_factory=dict)  # What it was multiplied by


def cleared(products: list[Product]) -> tuple[list[Product], dict[Polynomial, int]]:
    """The products times their common denominator, and that. It is positive under a condition's premise."""
    divisors: dict[Polynomial, int] = {}
    for product in products:
        for factor, power in product.powers.items():
            if power < 0 and -power > divisors.get(factor, 0):
                divisors[factor] = -power
    whole = [Product(p.region, p.coefficient, p.unknown, _times(p.powers, divisors)) for p in products]
    return whole, divisors


def _times(left: Mapping[Polynomial, int], right: Mapping[Polynomial, int]) -> Mapping[Polynomial, int]:
    powers = dict(left)
    for factor, power in right.items():
        if total := powers.get(factor, 0) + power:
            powers[factor] = total
        else:
            powers.pop(factor, None)
    return powers


class PaperSystem:
    def __init__(self, question: Question, degree: int) -> None:
        program, self._question = question.program, question
        self.context = question.context
        self.terms = qinf(program, question.problem.quantity)
        self.labels = variables_in(self.terms.conditions)
        resets = any(isinstance(statement, Reset) for statement in statements_of(program.body))
        self.domain = Domain({**program.variables, **({RESET_OUTCOME: Type.BOOL} if resets else {})})
        self._interpreter = Interpreter(self.domain)
        qubits = len(program.qubits)
        if qubits > _MOST_QUBITS:
            raise TooLarge(f"its 4^{qubits} state variables pass the limit of {_MOST_QUBITS} qubits")
        # `admissible` takes 4·16^qubits products to write, in each constraint.
        if 4 * 16**qubits * len(self.terms.conditions) > _MOST_ADMISSIBLE_TERMS:
            raise TooLarge(f"`admissible` would pass the limit of {_MOST_ADMISSIBLE_TERMS} terms in all")
        self.density = Density(self.context)
        self._unchanged = self.density.after(())
        most = _MOST_TERMS // (3 * len(self.terms.conditions) + 1)
        claimed = self.context.lower(question.claim.formula) if question.claim else {}
        exponentials = sorted({(), *(split(m)[0] for _, m, _ in (*question.problem.post, *claimed))})
        names = [*self.domain.types, *self.density.observables]
        plain = monomials_up_to(names, degree, most // len(exponentials))
        self.monomials = [multiply_monomials(own, m) for own in exponentials for m in plain]
        is_entry = self.density.observables.__contains__
        self._factored = {
            m: (tuple(itertools.filterfalse(is_entry, m)), tuple(filter(is_entry, m))) for m in self.monomials
        }
        free = [label for label in self.labels if label.invariant is None]
        self.unknowns: dict[tuple[Variable, Monomial], int] = {}
        for label in free:
            for monomial in self.monomials:
                self.unknowns[label, monomial] = KNOWN + 1 + len(self.unknowns)

    def conditions(self) -> Iterator[Constraint]:
        for condition in self.terms.conditions:
            yield from self._condition(condition)

    def signs(self) -> Iterator[Constraint]:
        for label in [*self.labels, self.terms.post]:
            line, name = label.span.line if label.span else 1, label.name or "the post"
            base = Constraint(line, f"{name} is not negative", EVERYWHERE, self.value(label))
            yield from self._by_cell(base) if base.products else ()

    def claim(self, claimed: Expectation | None = None, *, strict: bool) -> Iterator[Constraint]:
        """By default, the question's own."""
        inputs = self._question.problem.inputs
        claimed = self._question.claimed(inputs) if claimed is None else claimed
        products = [*self._known(claimed, {}, self._unchanged), *_negated(self.value(self.terms.entry))]
        fixed = [Polynomial.of(name) - value for name, value in inputs.values.items()]
        if inputs.state is not None:
            mixture = inputs.state.mixture(2**_MOST_QUBITS * 64)
            for name, observable in self.density.observables.items():
                value = sum((p * mean(observable, vector) for p, vector in mixture), ZERO)
                fixed.append(Polynomial.of(name) - Polynomial.constant(value))
        for region in inputs.regions:
            meaning = "the bound at the entry meets the claim"
            yield from self._by_cell(Constraint(1, meaning, region, products, tuple(fixed), strict=strict))

    def _condition(self, condition: Condition) -> Iterator[Constraint]:
        premise, bound = condition.premise, condition.bound
        assert bound.span is not None
        if bound.sample:
            message = "the paper's encoding has no draw that reads variables"
            raise InputError(message, bound.span, "use another --encoding, which lists their values")
        products = self.value(bound) + _negated(self.value(condition.term))
        base = Constraint(bound.span.line, f"{bound.name} covers what follows it", EVERYWHERE, products)
        guard: Expr = TRUE
        match premise:
            case Certain(qubit, outcome):
                base = replace(base, zeros=(self._unchanged.outcome(qubit, 1 - outcome),))
            case Uncertain(qubit):
                base = replace(base, non_zeros=tuple(self._unchanged.outcome(qubit, k) for k in (0, 1)))
            case _:
                guard = premise
        for region in self._interpreter.where(guard, {}, EVERYWHERE):
            yield from self._by_cell(replace(base, region=region))

    def _by_cell(self, constraint: Constraint) -> Iterator[Constraint]:
        for region, active in self.domain.parts(constraint.region, {p.region for p in constraint.products}):
            products, divisors = cleared([p for p in constraint.products if p.region in active])
            yield replace(constraint, region=region, products=products, divisors=divisors)

    def value(self, term: Term) -> list[Product]:
        """A term as a sum of fractions."""
        return [product for summand in summands(term) for product in self._summand(summand)]

    def _summand(self, summand: Summand) -> Iterator[Product]:
        weight: Real = ONE
        odds: Counter[Polynomial] = Counter()
        for probability, taken in summand.choices:
            if isinstance(probability, Chance):
                chance = self.context.probabilities[probability.value]
                weight = weight * (chance if taken else ONE - chance)
            else:
                before = self.density.after(probability.after or ())
                odds[before.outcome(probability.qubit, int(not taken))] += 1
                odds[before.trace] -= 1
        state = self.density.after(summand.actions)
        weighted = _simplified(EVERYWHERE, weight, odds)
        for region, store, cost in self._interpreter.run(summand.store, {}, EVERYWHERE):
            meet = cache(partial(self.domain.meet, region))
            paid = _simplified(EVERYWHERE, ONE, {cost: 1})
            for product, other in itertools.product(
                [*paid, *self._variable(summand.variable, store, state)], weighted
            ):
                checkpoint()
                if (both := meet(product.region)) is not None:
                    coefficient = product.coefficient * other.coefficient
                    yield Product(both, coefficient, product.unknown, _times(product.powers, other.powers))

    def _variable(self, variable: Variable, store: Store, state: Branch) -> Iterator[Product]:
        if variable is self.terms.post:
            yield from self._known(self._question.problem.post, store, state)
        elif variable.invariant is not None:
            yield from self._known(self.context.lower(variable.invariant), store, state)
        else:
            trace = state.trace

            @cache
            def classical(names: Monomial) -> list[Product]:
                return _simplified(EVERYWHERE, ONE, _classical(names, store))

            @cache
            def quantum(names: Monomial) -> list[Product]:
                if len(names) < 2:
                    powers = _times({state.entries[name]: 1 for name in names}, {trace: -len(names)})
                    return _simplified(EVERYWHERE, ONE, powers)
                return _paired(quantum(names[:-1]), quantum(names[-1:]), KNOWN)

            for monomial, (names, entries) in self._factored.items():
                yield from _paired(classical(names), quantum(entries), self.unknowns[variable, monomial])

    def _known(self, expectation: Expectation, store: Store, state: Branch) -> Iterator[Product]:
        values = {name: as_polynomial(value) for name, value in store.items()}
        for (region, monomial, _), operator in expectation.items():
            if (moved := self.domain.substitute(region, values, EVERYWHERE)) is not None:
                for key, coefficient in operator.items():
                    powers = _classical(monomial, store)
                    powers.update(map(state.string_mean, strings_of(key)))
                    powers[state.trace] -= len(strings_of(key))
                    yield from _simplified(moved, coefficient, powers)


def _classical(monomial: Monomial, store: Store) -> Counter[Polynomial]:
    """Its factors after the store's assignments. Its exponentials are one factor."""
    exponentials, names = split(monomial)
    values = {name: as_polynomial(store[name]) for name in map(variable_of, monomial) if name in store}
    factors = [*filter(None, [exponentials]), *((name,) for name in names)]
    return Counter(substitute_monomial(factor, values) for factor in factors)


def _negated(products: list[Product]) -> list[Product]:
    return [Product(p.region, -p.coefficient, p.unknown, p.powers) for p in products]


def _paired(left: list[Product], right: list[Product], unknown: int) -> list[Product]:
    return [
        Product(EVERYWHERE, a.coefficient * b.coefficient, unknown, _times(a.powers, b.powers))
        for a in left
        for b in right
    ]


def _simplified(region: Region, coefficient: Real, factors: Mapping[Polynomial, int]) -> list[Product]:
    """With constant factors moved into the coefficient; nothing, if that makes it 0."""
    powers = {}
    for factor, power in factors.items():
        if factor.degree and power:
            powers[factor] = power
        elif not factor and power:
            return []  # A branch of trace 0 has weight 0 too.
        elif power:
            base = factor.constant_term if power > 0 else ONE / factor.constant_term
            coefficient = math.prod([base] * abs(power), start=coefficient)
    return [Product(region, coefficient, KNOWN, powers)] if coefficient else []
