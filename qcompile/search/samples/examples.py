"""Finds inputs at which an expectation is positive, in the form that `--at` takes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial

from flint import fmpq

from qcompile.budget import checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import variable_of
from qcompile.kernel.algebra.gates import Vector
from qcompile.kernel.algebra.hermitian import Hermitian, negative_direction, null_direction
from qcompile.kernel.algebra.numbers import (
    HALF,
    MINUS_ONE,
    ONE,
    ZERO,
    Real,
    estimate,
    rational,
    sign,
    squared_modulus,
)
from qcompile.kernel.algebra.regions import Cell, Domain
from qcompile.kernel.algebra.sparse import times
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.model import moments
from qcompile.kernel.model.expectation import (
    Expectation,
    Moment,
    Operator,
    combine,
    has_exponentials,
    strings_of,
    variables,
)
from qcompile.kernel.rules.obligations import Case, cases, on_inputs
from qcompile.language import formulas as f
from qcompile.language.printing import format_input
from qcompile.language.query import GroupState, Input
from qcompile.search.samples.points import Point, Violation, nearest, operator_at, sample, violation_at
from qcompile.search.samples.trials import product_groups
from qcompile.search.state import Search

_SCALES = (1, 2, 3, 5, 10, 100, 10**4, 10**12, 10**60)
_MOST_CELLS = 200
_MOST_ENTANGLED_QUBITS = 8
_MOST_STARTS = 8
_SECONDS_A_QUERY = 3  # A nonlinear query that takes longer seldom ends at all.
_DENOMINATORS = (1, 10, 10**3, 10**6, 10**20)

# The means that are not 0, of each state that `product_groups` knows.
_AXES = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "i": ("Y", 1), "-i": ("Y", -1)}
_MEANS: dict[str, dict[str, Real]] = {name: {letter: fmpq(s)} for name, (letter, s) in _AXES.items()}
_MEANS |= {"mixed": {}, "tilted": {"X": fmpq(120, 169), "Z": fmpq(119, 169)}}


def vector_group(vector: Vector, qubits: list[int]) -> tuple[GroupState, ...]:
    if not qubits:
        return ()
    norm = sum(map(squared_modulus, vector.values()), ZERO)
    scale = [] if norm == ONE else [f.Sqrt(to_formula(ONE / norm))]
    amplitudes = [
        (
            sum((index >> q & 1) << k for k, q in enumerate(reversed(qubits))),
            f.Product((to_formula(value), *scale)),
        )
        for index, value in vector.items()
    ]
    plain = [(index, f.ONE) for index, _ in amplitudes] if len(amplitudes) == 1 else amplitudes
    return (GroupState(tuple(qubits), ((f.ONE, tuple(sorted(plain, key=lambda entry: entry[0]))),)),)


def input_text(at: Input, search: Search) -> str:
    question = search.question
    if question.problem.inputs.is_single:
        return question.query.at or ""
    program = question.program
    if not at.values and not at.groups and program.inputs is None:
        # An empty --at is easily lost on a command line.
        at = (
            Input({}, product_groups({0: "0"}))
            if program.qubits
            else Input(dict.fromkeys(list(program.variables)[:1], 0))
        )
    return format_input(at, program)


def inputs_where_positive(
    expectation: Expectation, search: Search, *, or_zero: bool = False
) -> Iterator[str]:
    """Small inputs first. The expectation is over the question's inputs."""
    for point in _points(expectation, search):
        if (groups := state_where_positive(operator_at(expectation, point), or_zero=or_zero)) is not None:
            yield input_text(Input(point, groups), search)


def _points(expectation: Expectation, search: Search) -> Iterator[Point]:
    inputs, domain = search.question.problem.inputs, search.domain
    guards = {region for region, _, _ in expectation}
    parts = (part for region in inputs.regions for part, _ in domain.parts(region, guards))
    names = variables(expectation)
    scales = (*range(1, 8), 10, 15, 30, 100, 300, 2000, 10**4) if has_exponentials(expectation) else _SCALES
    points = [p for part in itertools.islice(parts, _MOST_CELLS) for p in sample(part, names, domain, scales)]
    yield from sorted(points, key=lambda point: sum(map(abs, point.values())))
    negated = () if has_exponentials(expectation) else on_inputs(combine((MINUS_ONE, expectation)), inputs)
    for case in (case.scalar() for obligation in negated for case in cases(obligation, domain)):
        if any(monomial for monomial, _ in case.terms) and search.witness(case) is None:
            violation = search.try_once("looking for a witness", partial(solver_violation, case, search))
            if violation and (point := whole_point(case.cell, violation, domain)) is not None:
                yield point


def solver_violation(case: Case, search: Search) -> Violation | None:
    """A state that breaks a case, with the solver's values rounded as coarsely as still breaks it."""
    # pysmt is slow to load, and most searches never get here.
    from qcompile.encode.quantified import violation_script
    from qcompile.encode.smt import Script

    vocabulary = violation_script([case], search.question.context, Script())
    if (model := search.solvers.model_of(vocabulary.script, _SECONDS_A_QUERY)) is None:
        return None
    names = {variable_of(name) for monomial, _ in case.terms for name in monomial}
    names |= {name for atom in case.cell.atoms for name in atom.variables}
    exact = {name: model.get(vocabulary.variable(name).symbol_name()) for name in names}
    bounds = [atom.polynomial for atom in search.domain.connected(case.cell.atoms, names)]
    means = names - search.domain.types.keys()
    for most in _DENOMINATORS:
        # Means are rounded towards 0, which keeps them those of a state.
        point: dict[str, Real] = {
            name: rational(int(value * most)) / most
            if name in means
            else rational(value.limit_denominator(most))
            for name, value in exact.items()
            if value is not None
        }
        if all(sign(bound.at(point)) >= 0 for bound in bounds) and (violation := violation_at(case, point)):
            return violation
    return None


def whole_point(cell: Cell, violation: Violation, domain: Domain) -> Point | None:
    """An integer point of the cell near a violation, with the variables that the cell has solved for."""
    values = {name: value for name, value in violation.point.items() if name in domain.types}
    values |= {name: polynomial.at(values) for name, polynomial in cell.solved.items()}
    target = {name: int(estimate(HALF + value).floor()) for name, value in values.items()}
    return nearest(cell.region, target, domain)


def state_where_positive(operator: Operator, *, or_zero: bool) -> tuple[GroupState, ...] | None:
    least_sign = 0 if or_zero else 1
    qubits = pauli.support(string for key in operator for string in strings_of(key))
    linear = not any(isinstance(key, Moment) for key in operator)
    if linear and sign(operator.get(0, ZERO) + pauli.spread(operator)) < least_sign:
        return None
    for names in _product_states(operator, qubits, list(_AXES if linear else _MEANS)):
        if sign(_value(operator, names)) >= least_sign:
            return product_groups(names)
    if not linear or len(qubits) > _MOST_ENTANGLED_QUBITS:
        return None
    matrix: Hermitian = pauli.to_matrix(times(operator, MINUS_ONE), qubits)
    vector = negative_direction(matrix)
    if vector is None and least_sign == 0:
        vector = null_direction(matrix, pauli.basis_states(qubits))
    return None if vector is None else vector_group(vector, qubits)


def _value(operator: Operator, names: Mapping[int, str]) -> Real:
    def mean(string: int) -> Real:
        return math.prod(
            (_MEANS[names.get(q, "0")].get(p, ZERO) for q, p in pauli.factors_of(string)), start=ONE
        )

    return moments.evaluate(operator, mean)


def _product_states(operator: Operator, qubits: list[int], choices: list[str]) -> Iterator[dict[int, str]]:
    """From the eigenstates of some strings, each qubit in turn takes the state that gives most."""
    zeros = dict.fromkeys(qubits, "0")
    yield zeros
    positive = {letter: name for name, (letter, s) in _AXES.items() if s > 0}
    strings = [string for key in operator for string in strings_of(key)][:_MOST_STARTS]
    for string in dict.fromkeys(strings):
        names = zeros | {qubit: positive[letter] for qubit, letter in pauli.factors_of(string)}
        for qubit in qubits:
            checkpoint()
            names = max(
                (names | {qubit: name} for name in choices), key=lambda n: estimate(_value(operator, n))
            )
        yield names
