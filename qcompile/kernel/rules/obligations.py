"""Obligations: inequalities between expectations, cut into cases that have no guard left."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.polynomials import Monomial, multiply_monomials, substitute_monomial
from qcompile.kernel.algebra.regions import Cell, Domain, Region
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model import moments
from qcompile.kernel.model.expectation import Expectation, Moment, Operator
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.problem import Inputs
from qcompile.language.records import record

# A polynomial in the classical variables and linear in the unknowns, with operators as coefficients.
Terms = dict[tuple[Monomial, int], Operator]


@record
class Obligation:
    """`difference` is at least 0 at every classical state of `region` and every quantum state."""

    name: str
    meaning: str
    region: Region
    difference: Expectation
    node: Node | None = None
    matrices: bool = False  # Whether operators are matrices in a frame, not Pauli strings.
    tight: bool = False  # Whether the least solution makes it an equation.


@record
class Case:
    name: str
    obligation: Obligation
    cell: Cell
    terms: Terms

    def scalar(self) -> Case:
        """Where the state occurs nonlinearly: the same with Pauli means as variables and no denominators."""
        if not any(isinstance(key, Moment) for operator in self.terms.values() for key in operator):
            return self
        powers = moments.denominators(self.terms.values())
        terms: Terms = {}
        for (monomial, unknown), operator in self.terms.items():
            for means, coefficient in moments.cleared(operator, powers).terms.items():
                terms[multiply_monomials(monomial, means), unknown] = {0: coefficient}
        return replace(self, terms=terms)


def cases(obligation: Obligation, domain: Domain) -> Iterator[Case]:
    if not obligation.difference:
        return
    by_region: dict[Region, list[tuple[Monomial, int, Operator]]] = {}
    for (region, monomial, unknown), operator in obligation.difference.items():
        by_region.setdefault(region, []).append((monomial, unknown, operator))
    for number, (cell, active) in enumerate(domain.split(obligation.region, by_region)):
        terms: Terms = {}
        for region in active:
            for monomial, unknown, operator in by_region[region]:
                checkpoint()
                for image, coefficient in substitute_monomial(monomial, cell.solved).terms.items():
                    add_scaled(terms.setdefault((image, unknown), {}), operator, coefficient)
        if terms := {tag: operator for tag, operator in terms.items() if operator}:
            yield Case(f"{obligation.name}, case {number + 1}", obligation, cell, terms)


def on_inputs(difference: Expectation, inputs: Inputs) -> Iterator[Obligation]:
    for number, region in enumerate(inputs.regions, 1):
        yield Obligation(f"claim {number}", "the bound at the entry meets the claim", region, difference)
