"""The closest expectation that is linear in the state and lies above, or below, a given one."""

from __future__ import annotations

from qcompile.encode.system import System
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.expectation import Expectation, combine, instantiate, minus, strings_of
from qcompile.kernel.rules.obligations import Obligation
from qcompile.search.invariants.inequalities import Method, solution
from qcompile.search.state import Workbench


def envelope(expectation: Expectation, bench: Workbench, *, above: bool) -> Expectation | None:
    system, direction = System(), ONE if above else MINUS_ONE
    template: Expectation = {}
    objective: dict[int, float] = {}
    for (region, monomial, _), operator in expectation.items():
        strings = {string for key in operator for string in strings_of(key)}
        for string in sorted(strings | {0}):
            unknown = system.unknowns.fresh("envelope")
            template[region, monomial, unknown] = {string: ONE}
            objective[unknown] = 0 if string else 1 if above else -1
    excess = combine((direction, minus(template, expectation)))
    system.obligations.append(Obligation("envelope", "the envelope encloses it", EVERYWHERE, excess))
    for method in (Method.SQUARES, Method.PRODUCTS):
        if (values := solution(system, objective, method, bench)) is not None:
            return instantiate(template, values)
    return None
