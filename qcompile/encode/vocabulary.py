"""Readable names in a script for unknowns, classical variables and Pauli means, and comments for cases."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pysmt.fnode import FNode

from qcompile.encode.parameters import NO_POLES, Parameters, Poles, Premise
from qcompile.encode.smt import Script
from qcompile.encode.templates import Unknowns
from qcompile.extensions.parameters.field import ring_for
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import Exponential, split
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.model.expectation import KNOWN, strings_of
from qcompile.kernel.model.moments import string_named
from qcompile.kernel.model.problem import Context
from qcompile.kernel.rules.obligations import Case
from qcompile.language.printing import format_expr, format_formula
from qcompile.language.query import Relation
from qcompile.symbolic.formulas import region_guard


def factor_word(factor: str) -> str:
    if isinstance(factor, Exponential):
        return f"{format_formula(to_formula(factor.base), None).replace('-', 'minus ')} to {factor.variable}"
    return factor


class Vocabulary:
    def __init__(self, script: Script, context: Context, unknowns: Unknowns, poles: Poles = NO_POLES) -> None:
        self.script = script
        self.domain = context.domain
        self.parameters = Parameters(ring_for(context.field), poles)
        self._qubits = context.program.qubits
        self._unknowns = unknowns
        self._powers: dict[Monomial, FNode] = {}
        self._symbols: dict[int | str, FNode] = {}

    def unknown(self, number: int) -> FNode:
        if number not in self._symbols:
            role, cut, element = self._unknowns.meanings[number]
            words = [cut.name] if cut else []
            if element:
                words += [*map(factor_word, element.monomial), self._key(element.key)]
            self._symbols[number] = self.script.declare(self.script.symbol(role, *words))
        return self._symbols[number]

    def unknown_factor(self, number: int) -> list[FNode]:
        return [] if number == KNOWN else [self.unknown(number)]

    def unknowns_in(self, model: Mapping[str, Real]) -> dict[int, Real]:
        named = self._symbols.items()
        return {key: model.get(symbol.symbol_name(), ZERO) for key, symbol in named if isinstance(key, int)}

    def variables_in(self, model: Mapping[str, Real]) -> dict[str, Real]:
        named = self._symbols.items()
        return {key: model.get(symbol.symbol_name(), ZERO) for key, symbol in named if isinstance(key, str)}

    def variable(self, name: str) -> FNode:
        """A classical variable, a parameter or a Pauli mean. The caller declares or binds it."""
        if name not in self._symbols:
            if name in self.parameters.variables:
                words = "param", format_formula(self.parameters.variables[name].formula, None)
            else:
                words = ("mean", self._key(string)) if (string := string_named(name)) else ("v", name)
            self._symbols[name] = self.script.symbol(*words)
        return self._symbols[name]

    def power(self, exponentials: Monomial) -> FNode:
        if exponentials not in self._powers:
            self._powers[exponentials] = self.script.symbol("power", *map(factor_word, exponentials))
        return self._powers[exponentials]

    def factors(self, monomial: Monomial) -> list[FNode]:
        exponentials, names = split(monomial)
        return [*([self.power(exponentials)] if exponentials else []), *map(self.variable, names)]

    def bound_in(self, monomials: Iterable[Monomial]) -> tuple[list[FNode], list[Premise]]:
        """The parameters and powers that some monomials hold, and the parameters' premises."""
        listed = list(monomials)
        names = self.parameters.among({name for monomial in listed for name in monomial})
        powers = sorted({split(monomial)[0] for monomial in listed} - {()})
        return [*map(self.variable, names), *map(self.power, powers)], self.parameters.premises(names)

    def _key(self, key: Any) -> str:
        if type(key) is tuple:
            return f"{'re' if key[0] <= key[1] else 'im'}_{min(key)}_{max(key)}"
        factors = (factor for string in strings_of(key) for factor in pauli.factors_of(string))
        return "_".join(letter + self._qubits[qubit] for qubit, letter in factors) or "1"

    def within(self, atoms: Region, names: Iterable[str]) -> list[FNode]:
        """The atoms, and what the variables' types say."""
        bounds = {bound for name in names for bound in self.domain.bounds((name,))}
        polynomials = (atom.polynomial for atom in sorted(self.domain.with_bounds(atoms | bounds)))
        return [self.script.non_negative(self.script.polynomial(p, self.variable)) for p in polynomials]

    def premise(self, premise: Premise) -> FNode:
        script, terms = self.script, sorted(premise.polynomial.terms.items())
        compare = {Relation.EQ: script.zero, Relation.GT: script.positive, Relation.GE: script.non_negative}
        return compare[premise.relation](script.multiple([(c, self.factors(m)) for m, c in terms]))

    def reason(self, case: Case) -> str:
        node, region = case.obligation.node, case.cell.region
        place = f"line {node.label.span.line} ({node.name})" if node and node.label.span else "line 1 (entry)"
        where = f", where {format_expr(region_guard(region, self.domain))}" if region else ""
        return f"{place}: {case.obligation.meaning}{where}"
