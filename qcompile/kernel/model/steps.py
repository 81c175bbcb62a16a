"""How fast the assignments of a round can make variables grow."""

from __future__ import annotations

from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter

from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE
from qcompile.kernel.algebra.polynomials import Polynomial

Assignments = Collection[tuple[str, Polynomial]]


def are_bounded_steps(assignments: Assignments) -> bool:
    """Whether each adds at most a constant to the largest magnitude of a variable."""
    slopes = ([(len(m), c) for m, c in value.terms.items() if m] for _, value in assignments)
    return all(slope in ([], [(1, ONE)], [(1, MINUS_ONE)]) for slope in slopes)


def are_polynomial_steps(assignments: Assignments) -> bool:
    """Whether steps are bounded, or each is ± its own variable, if any, plus a polynomial in earlier ones."""
    earlier: dict[str, set[str]] = {}
    for name, value in assignments:
        own = [(monomial, c) for monomial, c in value.terms.items() if name in monomial]
        if own not in ([], [((name,), ONE)], [((name,), MINUS_ONE)]):
            return False
        earlier.setdefault(name, set()).update(value.variables - {name})
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError:
        return are_bounded_steps(assignments)
    return True
