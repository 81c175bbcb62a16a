"""The `paper` encoding: the formula in the proof of the paper's decidability theorem."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flint import fmpq
from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.denominators import Constraint, PaperSystem, Product
from qcompile.encode.parameters import Poles, Premise, coordinates_note
from qcompile.encode.powers import premises_of_powers
from qcompile.encode.smt import Script
from qcompile.encode.templates import Unknowns
from qcompile.encode.vocabulary import Vocabulary, factor_word
from qcompile.kernel.algebra.exponentials import bases_of, split
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, ring_of
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN, Expectation
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Type
from qcompile.language.query import Relation

_Matrix = list[list[tuple[FNode, FNode]]]  # Real and imaginary parts
_MOST_UNKNOWNS = 400_000


class _Cleared(NamedTuple):
    """The term is a polynomial times `scale`, which clears the denominators that hold parameters."""

    term: FNode
    scale: Real
    mentioned: set[Monomial]


def paper_script(
    question: Question,
    claimed: list[Expectation],
    degree: int,
    script: Script,
    examples: Iterable[Real],
    poles: Poles,
) -> PaperWriter:
    """`examples` are functions of the parameters that a coefficient may be."""
    claim = question.claim
    if claim is not None and claim.relation not in (Relation.LE, Relation.LT):
        raise InputError(
            "the paper's formula gives upper bounds only", hint="claim `<=` or `<`, or use --encoding forall"
        )
    system = PaperSystem(question, degree)
    claims = (
        system.claim(own, strict=claim is not None and claim.relation is Relation.LT) for own in claimed
    )
    writer = PaperWriter(system, script, examples, poles)
    for constraint in system.conditions():
        writer.require(constraint, tight=True)
    for constraint in itertools.chain(system.signs(), *claims):
        writer.require(constraint)
    return writer


class PaperWriter:
    """With parameters, each coefficient of a template is a combination of fixed functions of them."""

    def __init__(self, system: PaperSystem, script: Script, examples: Iterable[Real], poles: Poles) -> None:
        self.system = system
        self._script = script
        self._vocabulary = Vocabulary(script, system.context, Unknowns(), poles)
        self._parameters = self._vocabulary.parameters
        self._variables = {name: self._vocabulary.variable(name) for name in system.domain.types}
        self._variables |= {name: script.symbol("rho", name) for name in system.density.observables}
        members = self._parameters.members(examples)
        if len(members) * len(system.unknowns) > _MOST_UNKNOWNS:
            raise TooLarge(f"its templates have more than {_MOST_UNKNOWNS} unknowns")
        prefixes = ["c"] if members == [ONE] else [f"c_{k}" for k in range(len(members))]
        script.notes += [coordinates_note(members)] if members != [ONE] else []
        self._unknowns = {
            number: [
                (
                    member,
                    script.declare(script.symbol(prefix, label.name, *map(factor_word, monomial or ["1"]))),
                )
                for member, prefix in zip(members, prefixes, strict=True)
            ]
            for (label, monomial), number in system.unknowns.items()
        }
        self._polynomials: dict[Polynomial, _Cleared] = {}
        self._mentioned: set[Monomial] = (
            set()
        )  # Those with a parameter or a power, in the constraint that is being written
        semidefinite = self._semidefinite()
        self._admissible = script.repeated(script.terms.And(*self._types(), *semidefinite))
        script.hints.semidefinite.update(semidefinite)
        script.hints.entries |= {self._variables[name]: own for name, own in system.density.places.items()}
        script.hints.nonlinear.update(
            symbol.symbol_name()
            for (_, monomial), number in system.unknowns.items()
            if sum(name in system.density.places for name in monomial) > 1
            for _, symbol in self._unknowns[number]
        )

    def values(self, model: Mapping[str, Real]) -> dict[int, Real]:
        return {
            number: sum((member * model.get(symbol.symbol_name(), ZERO) for member, symbol in parts), ZERO)
            for number, parts in self._unknowns.items()
        }

    def _cleared(self, polynomial: Polynomial) -> _Cleared:
        if (known := self._polynomials.get(polynomial)) is None:
            whole, scale = self._parameters.cleared(polynomial)
            terms = sorted(whole.terms.items())
            term = self._script.sum(self._script.product(c, self._factors(m)) for m, c in terms)
            others = {m for m in whole.terms if not self._variables.keys() >= set(m)}
            known = self._polynomials[polynomial] = _Cleared(term, scale, others)
        self._mentioned |= known.mentioned
        return known

    def _factors(self, monomial: Monomial) -> list[FNode]:
        entries = self.system.density.observables
        others = self._vocabulary.factors(tuple(name for name in monomial if name not in entries))
        return others + [self._variables[name] for name in monomial if name in entries]

    def _polynomial(self, polynomial: Polynomial) -> FNode:
        """A positive multiple of it."""
        return self._cleared(polynomial).term

    def _total(self, products: list[Product]) -> FNode:
        """A positive multiple of their sum."""
        summands: list[tuple[Real, list[FNode]]] = []
        for product in products:
            checkpoint()
            value, terms = product.coefficient, []
            for own, power in product.powers.items():
                term, scale, _ = self._cleared(own)
                terms += [term] * power
                if scale is not ONE:
                    value /= math.prod([scale] * power, start=ONE)
            if product.unknown == KNOWN:
                summands.append((value, terms))
            else:
                summands += [
                    (value * own, [symbol, *terms]) for own, symbol in self._unknowns[product.unknown]
                ]
        if self.system.context.field.ring is None:
            return self._script.multiple(summands)
        scale = self._parameters.poles.clearing(value for value, _ in summands)
        whole = ((value * scale, terms) for value, terms in summands)
        return self._script.multiple(
            [
                (ONE, [self._polynomial(Polynomial.constant(value)), *terms])
                if ring_of(value)
                else (value, terms)
                for value, terms in whole
            ]
        )

    def require(self, constraint: Constraint, *, tight: bool = False) -> None:
        script, terms = self._script, self._script.terms
        self._mentioned.clear()
        holds = (script.positive if constraint.strict else script.non_negative)(
            self._total(constraint.products)
        )
        premises = [
            self._admissible,
            *(script.non_negative(self._polynomial(atom.polynomial)) for atom in sorted(constraint.region)),
            *(script.zero(self._polynomial(zero)) for zero in constraint.zeros),
            *(terms.Not(script.zero(self._polynomial(other))) for other in constraint.non_zeros),
        ]
        of_powers = self._premises_of_powers(constraint)
        held = [*self._mentioned, *(monomial for own in of_powers for monomial in own.polynomial.terms)]
        reals, ranges = self._vocabulary.bound_in(held)
        premises += map(self._vocabulary.premise, ranges + of_powers)
        formula = script.for_all(
            [*reals, *self._variables.values()], terms.Implies(terms.And(premises), holds)
        )
        script.require(formula, f"line {constraint.line}: {constraint.meaning}")
        script.hints.tight.update([formula] * tight)

    def _premises_of_powers(self, constraint: Constraint) -> list[Premise]:
        domain, powers = self.system.domain, sorted({split(monomial)[0] for monomial in self._mentioned})
        names = {name for own in powers for name in bases_of(own)}
        bounds = (bound for name in names for bound in domain.bounds((name,)))
        atoms = domain.with_bounds([*domain.connected(constraint.region, names), *bounds])
        hypotheses = [atom.polynomial for atom in sorted(atoms)]
        fixed = (zero for zero in constraint.zeros if zero.variables and zero.variables <= names)
        hypotheses += (zero.scaled(side) for zero in fixed for side in (ONE, MINUS_ONE))
        return premises_of_powers(
            [*powers, *((name,) for name in sorted(names))], hypotheses, self._parameters
        )

    def _types(self) -> list[FNode]:
        script, conditions = self._script, []
        for name, kind in self.system.domain.types.items():
            variable = self._variables[name]
            if kind is Type.BOOL:
                conditions.append(
                    script.terms.Or(script.zero(variable), script.terms.Equals(variable, script.number(ONE)))
                )
            elif kind is Type.NAT:
                conditions.append(script.non_negative(variable))
        return conditions

    def _semidefinite(self) -> list[FNode]:
        """The characteristic polynomial's signs alternate; Newton's identities give its coefficients."""
        script, density = self._script, self.system.density
        rho = [
            [
                (
                    self._polynomial(density.part(j, k, imaginary=False)),
                    self._polynomial(density.part(j, k, imaginary=True)),
                )
                for k in density.indices
            ]
            for j in density.indices
        ]
        power, traces, symmetric = rho, [script.number(ONE)], [script.number(ONE), script.number(ONE)]
        for order in range(2, density.dimension + 1):
            power = self._times(power, rho)
            traces.append(script.sum(row[j][0] for j, row in enumerate(power)))
            signed = (
                script.product(fmpq((-1) ** k, order), [symmetric[order - 1 - k], trace])
                for k, trace in enumerate(traces)
            )
            symmetric.append(script.sum(signed))
        return [script.non_negative(coefficient) for coefficient in symmetric[2:]]

    def _times(self, left: _Matrix, right: _Matrix) -> _Matrix:
        script = self._script
        zero = script.sum([])

        def entry(
            row: list[tuple[FNode, FNode]], column: tuple[tuple[FNode, FNode], ...]
        ) -> tuple[FNode, FNode]:
            checkpoint()
            pairs = list(zip(row, column, strict=True))
            real = [t for (a, b), (c, d) in pairs for t in ((ONE, a, c), (MINUS_ONE, b, d))]
            imaginary = [t for (a, b), (c, d) in pairs for t in ((ONE, a, d), (ONE, b, c))]
            first, second = (
                script.sum(script.product(sign, [x, y]) for sign, x, y in part if zero not in (x, y))
                for part in (real, imaginary)
            )
            return first, second

        return [[entry(row, column) for column in zip(*right, strict=True)] for row in left]
