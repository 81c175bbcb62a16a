"""Trades a long upper bound for a shorter one that is about as good."""

from __future__ import annotations

from contextlib import suppress

from qcompile.budget import WORK_A_SECOND, OutOfWork, allowing
from qcompile.encode.system import System
from qcompile.kernel.algebra.numbers import ONE, ZERO, to_float
from qcompile.kernel.algebra.polynomials import monomials_up_to
from qcompile.kernel.algebra.regions import EVERYWHERE, Atom
from qcompile.kernel.model.expectation import Expectation, degree, has_exponentials, instantiate, variables
from qcompile.search.findings import grows
from qcompile.search.invariants.inequalities import Method, solution
from qcompile.search.samples.points import operator_at, sample
from qcompile.search.samples.weights import weights_over
from qcompile.search.state import Search

_MOST_ATOMS = 24
_MOST_TERMS = 200
_WORK = WORK_A_SECOND
# Inputs of these sizes, and how much larger the shorter bound may be on them, on average.
_TOLERANCES = {(1, 2, 3, 5, 8): 1.5, (10, 20, 40): 1.15, (70, 100, 300): 1.05}


def shortened(bound: Expectation, search: Search) -> Expectation | None:
    """The least bound above it that does without some of its guards. They are dropped one by one."""
    problem, domain = search.question.problem, search.domain
    atoms = {max(atom, atom.negated()) for region, _, _ in bound for atom in region}
    is_scalar = all(operator.keys() == {0} for operator in bound.values()) and not has_exponentials(bound)
    if not is_scalar or len(atoms) > _MOST_ATOMS or problem.context.field.ring:
        return None
    names, inputs = variables(bound), problem.inputs
    monomials = monomials_up_to(names, degree(bound) if grows(bound, problem) else 0, _MOST_TERMS)
    guards = {region for region, _, _ in bound}
    cells = [part for region in inputs.regions for part, _ in domain.parts(region, guards)]
    # Each cell has its samples, so that a bound stays 0 where it was.
    samples = {
        scales: [p for cell in cells for p in sample(cell, names, domain, scales)[::3]]
        for scales in _TOLERANCES
    }

    def values(expectation: Expectation, scales: tuple[int, ...]) -> list[float]:
        return [to_float(operator_at(expectation, point).get(0, ZERO)) for point in samples[scales]]

    before = {scales: values(bound, scales) for scales in _TOLERANCES}

    def is_close(candidate: Expectation, scales: tuple[int, ...]) -> bool:
        old, new = before[scales], values(candidate, scales)
        keeps_zeros = all(a or not b for a, b in zip(old, new, strict=True))
        return keeps_zeros and sum(new) - sum(old) <= (_TOLERANCES[scales] - 1) * sum(map(abs, old))

    def fitted(kept: set[Atom]) -> Expectation | None:
        system = System()
        pieces = [part for part, _ in domain.parts(EVERYWHERE, (frozenset([atom]) for atom in kept))]
        template: Expectation = {
            (p, m, system.unknowns.fresh("bound")): {0: ONE} for p in pieces for m in monomials
        }
        system.at_most(bound, template, inputs, strict=False)
        weights = weights_over(template, [point for points in samples.values() for point in points])
        if (found := solution(system, weights, Method.PRODUCTS, search)) is None:
            return None
        candidate = instantiate(template, found)
        return candidate if all(is_close(candidate, scales) for scales in _TOLERANCES) else None

    best = None
    with suppress(OutOfWork), allowing(_WORK):
        for atom in sorted(atoms, key=lambda atom: (-abs(atom.constant), -len(atom.terms), atom)):
            if (candidate := fitted(atoms - {atom})) is not None:
                best, atoms = candidate, atoms - {atom}
    return best
