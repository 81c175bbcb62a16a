"""The `paper` encoding: the formula in the proof of the paper's decidability theorem."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from flint import fmpq
from pysmt.fnode import FNode

from qcompile.algebra.numbers import MINUS_ONE, ONE, ZERO, Real
from qcompile.algebra.polynomials import Polynomial
from qcompile.budget import checkpoint
from qcompile.certify.question import Question
from qcompile.encode.denominators import Constraint, PaperSystem
from qcompile.encode.smt import Script
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Type
from qcompile.language.query import Relation
from qcompile.reduce.expectation import KNOWN

_Matrix = list[list[tuple[FNode, FNode]]]  # Real and imaginary parts


def paper_script(question: Question, degree: int, script: Script) -> PaperWriter:
    claim = question.claim
    if claim is not None and claim.relation not in (Relation.LE, Relation.LT):
        raise InputError(
            "the paper's formula gives upper bounds only", hint="claim `<=` or `<`, or use --encoding forall"
        )
    system = PaperSystem(question, degree)
    claims = system.claim(strict=claim.relation is Relation.LT) if claim else ()
    writer = PaperWriter(system, script)
    for constraint in itertools.chain(system.conditions(), system.signs(), claims):
        writer.require(constraint)
    return writer


class PaperWriter:
    def __init__(self, system: PaperSystem, script: Script) -> None:
        self.system = system
        self._script = script
        self._variables = {name: script.symbol("v", name) for name in system.domain.types}
        self._variables |= {name: script.symbol("rho", name) for name in system.density.observables}
        self._unknowns = {
            number: script.declare(script.symbol("c", label.name, *(monomial or ["1"])))
            for (label, monomial), number in system.unknowns.items()
        }
        self._polynomials: dict[Polynomial, FNode] = {}
        self._admissible = script.repeated(script.terms.And(*self._types(), *self._semidefinite()))

    def values(self, model: Mapping[str, Real]) -> dict[int, Real]:
        return {number: model.get(symbol.symbol_name(), ZERO) for number, symbol in self._unknowns.items()}

    def _polynomial(self, polynomial: Polynomial) -> FNode:
        if polynomial not in self._polynomials:
            self._polynomials[polynomial] = self._script.polynomial(polynomial, self._variables.__getitem__)
        return self._polynomials[polynomial]

    def require(self, constraint: Constraint) -> None:
        script, terms = self._script, self._script.terms
        summands = []
        for product in constraint.products:
            checkpoint()
            factors = [
                self._polynomial(factor) for factor, power in product.powers.items() for _ in range(power)
            ]
            unknown = [] if product.unknown == KNOWN else [self._unknowns[product.unknown]]
            summands.append((product.coefficient, unknown + factors))
        premises = [
            self._admissible,
            *(script.non_negative(self._polynomial(atom.polynomial)) for atom in sorted(constraint.region)),
            *(script.zero(self._polynomial(zero)) for zero in constraint.zeros),
            *(terms.Not(script.zero(self._polynomial(other))) for other in constraint.non_zeros),
        ]
        holds = (script.positive if constraint.strict else script.non_negative)(script.multiple(summands))
        formula = script.for_all(self._variables.values(), terms.Implies(terms.And(premises), holds))
        script.require(formula, f"line {constraint.line}: {constraint.meaning}")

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
