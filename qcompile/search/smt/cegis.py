"""The counterexample-guided loop: ∃∀ problems for solvers that have no quantifiers.

Candidates come from QF_LRA over the states seen so far, and the next state from QF_NRA.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from qcompile.encode.system import System
from qcompile.kernel.algebra.exponentials import variable_of
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real, rational, sign
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.rules.obligations import Case, Terms
from qcompile.search.positivity.handelman import LinearProgram
from qcompile.search.samples.points import Violation, sampled_violation, violation_at
from qcompile.search.state import Search

_ROUNDS = 40
_SECONDS_A_QUERY = 3  # A nonlinear query that takes longer seldom ends at all.
_DENOMINATORS = (1, 10, 10**3, 10**6, 10**20)


def guided_solution(cases: Sequence[Case], system: System, search: Search) -> dict[int, Real] | None:
    program = LinearProgram(system.unknowns)
    # Candidates keep clear of the states seen, where they can, so that curved boundaries are left behind.
    clearance = program.weight()
    program.at_least_zero({KNOWN: ONE, clearance: MINUS_ONE})
    for margin in system.margins:
        program.at_least_zero({margin: ONE, KNOWN: MINUS_ONE / 2**20})
    for _ in range(_ROUNDS):
        guess = program.guess({clearance: -1})
        if (values := program.finish(guess, search.solvers.solution) if guess else None) is None:
            return None
        concrete = [(case, _filled(case, values)) for case in cases]
        open_cases = [(case, own) for case, own in concrete if not search.positivity.holds(own, [])]
        found = [(case, sampled_violation(own, search.domain)) for case, own in open_cases]
        if not any(violation for _, violation in found):
            found = [(case, solver_violation(own, search)) for case, own in open_cases]
        if not any(violation for _, violation in found):
            return values
        for case, violation in found:
            if violation:
                program.at_least_zero({**violation.form(case), clearance: MINUS_ONE})
    return None


def _filled(case: Case, values: Mapping[int, Real]) -> Case:
    terms: Terms = {}
    for (monomial, unknown), operator in case.terms.items():
        if weight := ONE if unknown == KNOWN else values.get(unknown):
            add_scaled(terms.setdefault((monomial, KNOWN), {}), operator, weight)
    return replace(case, terms={tag: operator for tag, operator in terms.items() if operator})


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
