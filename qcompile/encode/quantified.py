"""The `forall` and `verify` encodings: each case as a polynomial inequality over real variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq
from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.conditions import Conditions
from qcompile.encode.cones import Cone
from qcompile.encode.parameters import NO_POLES, ParameterCone, Poles
from qcompile.encode.powers import premises_of_powers
from qcompile.encode.smt import Script
from qcompile.encode.system import System
from qcompile.encode.templates import Unknowns
from qcompile.encode.vocabulary import Vocabulary
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import bases_of
from qcompile.kernel.algebra.hermitian import Hermitian
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.moments import mean_name, string_named
from qcompile.kernel.model.problem import Context
from qcompile.kernel.rules.obligations import Case, Terms

BROKEN = "broken"  # In a model of `verify`, this constant numbers the case that fails.
_MOST_VECTOR_QUBITS = 8
_MOST_MIXED_QUBITS = 3


@dataclass(frozen=True, slots=True)
class Inequality:
    """Wherever the premises hold, `value` is not negative."""

    variables: list[FNode]
    premises: list[FNode]
    value: FNode


def forall_script(system: System, context: Context, script: Script) -> Conditions:
    return with_quantifiers(Conditions(system, context, script))


def with_quantifiers(conditions: Conditions) -> Conditions:
    vocabulary, script = conditions.vocabulary, conditions.vocabulary.script
    stater, terms = Stater(vocabulary), script.terms
    for case in (part for each in conditions.cases for part in _by_slope(each, vocabulary.domain)):
        inequality = stater.state(case)
        holds = script.non_negative(inequality.value)
        body = terms.Implies(terms.And(inequality.premises), holds) if inequality.premises else holds
        script.require(formula := script.for_all(inequality.variables, body), vocabulary.reason(case))
        script.hints.tight.update([formula] * case.obligation.tight)
    return conditions


def _by_slope(case: Case, domain: Domain) -> list[Case]:
    """a·n + b >= 0 for all n >= c just if a >= 0 and a·c + b >= 0. Solvers stall on the product with n."""
    exponents = {name for monomial, _ in case.terms for name in bases_of(monomial)}
    for name in sorted(
        {name for monomial, _ in case.terms for name in monomial} & domain.types.keys() - exponents
    ):
        atoms = domain.with_bounds(
            [*domain.bounds((name,)), *(a for a in case.cell.atoms if name in a.variables)]
        )
        if [atom.terms for atom in atoms] != [(((name,), 1),)] or any(
            m.count(name) > 1 for m, _ in case.terms
        ):
            continue
        least = fmpq(-atoms.pop().constant)
        slope: Terms = {}
        start: Terms = {}
        for (monomial, unknown), operator in case.terms.items():
            tag = (tuple(other for other in monomial if other != name), unknown)
            add_scaled(start.setdefault(tag, {}), operator, least if name in monomial else ONE)
            add_scaled(slope.setdefault(tag, {}), operator, ONE if name in monomial else ZERO)
        halves = ({tag: operator for tag, operator in terms.items() if operator} for terms in (slope, start))
        return [part for terms in halves if terms for part in _by_slope(replace(case, terms=terms), domain)]
    return [case]


def violation_script(
    cases: Sequence[Case], context: Context, script: Script, poles: Poles = NO_POLES
) -> Vocabulary:
    """Satisfiable if some state breaks one of the cases, which have no unknowns."""
    vocabulary, terms = Vocabulary(script, context, Unknowns(), poles), script.terms
    stater = Stater(vocabulary)
    stated = [stater.state(vocabulary.parameters.cleared_case(case)) for case in cases]
    for variable in dict.fromkeys(v for inequality in stated for v in inequality.variables):
        script.declare(variable)
    chosen = script.declare(script.symbol(BROKEN)) if cases else None
    choices = [terms.Equals(chosen, terms.Real(number)) for number in range(len(cases))]
    for choice, case, inequality in zip(choices, cases, stated, strict=True):
        fails = terms.And(*inequality.premises, terms.Not(script.non_negative(inequality.value)))
        script.require(terms.Implies(choice, fails), f"breaks {vocabulary.reason(case)}")
    script.require(terms.Or(choices), "one of the conditions is broken")
    return vocabulary


class Stater:
    """Gives the quantum state as few real variables as a case allows."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._script = vocabulary.script
        self._amplitudes: dict[tuple[str, int, int], FNode] = {}

    def state(self, case: Case) -> Inequality:
        vocabulary, script = self._vocabulary, self._script
        cone = ParameterCone(case, vocabulary.domain, vocabulary.parameters)
        strings = [string_named(name) or 0 for name in cone.means]
        quantum: dict[FNode, None] = {}
        if case.obligation.matrices:
            factors = self._on_vector(lambda key: {key: ONE}, cone, quantum)
            premises = []
        elif strings or pauli.all_anticommute([key for key in cone.keys if key]):
            strings = strings or [key for key in cone.keys if key]
            quantum |= dict.fromkeys(vocabulary.variable(mean_name(string)) for string in strings)
            factors = {key: [vocabulary.variable(mean_name(key))] if key else [] for key in cone.keys}
            if len(strings) == 1 and not cone.means:
                # Linear in one mean, so its extremes stand for all that lies between.
                extremes = (script.terms.Equals(*quantum, script.number(end)) for end in (-ONE, ONE))
                premises = [script.terms.Or(extremes)]
            else:
                premises = self._admissible(strings, quantum)
        else:
            if len(cone.qubits) > _MOST_VECTOR_QUBITS:
                raise TooLarge(f"a condition ranges over the states of {len(cone.qubits)} qubits")
            factors = self._on_vector(lambda key: pauli.to_matrix({key: ONE}, cone.qubits), cone, quantum)
            premises = []
        summands = []
        for (monomial, unknown), operator in case.terms.items():
            checkpoint()
            outer = [*vocabulary.unknown_factor(unknown), *vocabulary.factors(monomial)]
            summands += [(value, [*outer, *factors[key]]) for key, value in operator.items()]
        atoms = vocabulary.domain.connected(case.cell.atoms, set(cone.variables))
        monomials = [monomial for monomial, _ in case.terms]
        of_powers = premises_of_powers(monomials, cone.classical_hypotheses, vocabulary.parameters)
        reals, ranges = vocabulary.bound_in([*monomials, *(m for p in of_powers for m in p.polynomial.terms)])
        return Inequality(
            [*reals, *map(vocabulary.variable, cone.variables), *quantum],
            [
                *map(vocabulary.premise, ranges + of_powers),
                *vocabulary.within(atoms, cone.variables),
                *premises,
            ],
            script.multiple(summands),
        )

    def _on_vector(
        self, matrix_of: Callable[[Any], Hermitian], cone: Cone, used: dict[FNode, None]
    ) -> dict[Any, list[FNode]]:
        """v† O v for each key O. The inequality is homogeneous, so v need not be a unit vector."""
        matrices = {key: matrix_of(key) for key in cone.keys}
        indices = {index for matrix in matrices.values() for entry in matrix for index in entry}
        if len(indices) == 1:
            return {key: [] for key in matrices}
        real = all(j <= k for matrix in matrices.values() for j, k in matrix)
        return {key: [self._mean(matrix, [0], real, used)] for key, matrix in matrices.items()}

    def _mean(self, matrix: Hermitian, columns: Iterable[int], real: bool, used: dict[FNode, None]) -> FNode:
        """The sum of v† O v over some vectors."""
        summands = []
        for column in columns:
            for (j, k), value in matrix.items():
                products: list[tuple[Real, str, str]] = [(value, "re", "im"), (-value, "im", "re")]
                if j <= k:
                    products = [(value, part, part) for part in ("re", "im")[: 1 if real else 2]]
                for weight, left, right in products:
                    pair = [self._amplitude(left, j, column), self._amplitude(right, k, column)]
                    used.update(dict.fromkeys(pair))
                    summands.append(self._script.product(weight if j == k else weight * 2, pair))
        return self._script.sum(summands)

    def _amplitude(self, part: str, index: int, column: int) -> FNode:
        if (part, index, column) not in self._amplitudes:
            self._amplitudes[part, index, column] = self._script.symbol(
                part, str(index), *[str(column)] * bool(column)
            )
        return self._amplitudes[part, index, column]

    def _admissible(self, strings: list[int], used: dict[FNode, None]) -> list[FNode]:
        """That some state has these means."""
        script, variable = self._script, self._vocabulary.variable
        if not strings:
            return []
        if pauli.all_anticommute(strings):
            ball = Polynomial({(): ONE, **{(mean_name(string),) * 2: -ONE for string in strings}})
            return [script.non_negative(script.polynomial(ball, variable))]
        qubits = pauli.support(strings)
        if len(qubits) > _MOST_MIXED_QUBITS:
            raise TooLarge(f"a nonlinear condition ranges over the states of {len(qubits)} qubits")
        means = {0: script.number(ONE), **{string: variable(mean_name(string)) for string in strings}}
        columns = range(2 ** len(qubits))
        return [
            script.terms.Equals(
                mean, self._mean(pauli.to_matrix({string: ONE}, qubits), columns, False, used)
            )
            for string, mean in means.items()
        ]
