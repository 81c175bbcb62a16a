"""A decoded circuit, by the joint table of its detectors and observables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.extensions.decoders.rule import Tabled, terms_of
from qcompile.kernel.check.certificate import Part
from qcompile.kernel.check.parts import Bounds, check_part
from qcompile.search.strategies.enclosures import off_the_claim
from qcompile.search.target import Target


def summed(target: Target) -> Iterator[Bounds]:
    """Exactly where that is quick. Otherwise in doubles first, which may leave a claim open."""
    problem = target.problem

    def is_quick() -> bool:
        return all(term.joint.is_quick for term in terms_of(problem))

    def confirmed(rule: Tabled) -> Bounds:
        return check_part(Part(problem.quantity, (rule,)), problem, target.search.judge)

    if (quick := target.attempt("planning the joint table", is_quick)) is None:
        return
    if not quick and not problem.context.program.parameters:
        task = partial(confirmed, Tabled(exact=False))
        yield from off_the_claim(target, target.bounds("summing the joint table in doubles", task))
    yield from target.bounds("summing the joint table", partial(confirmed, Tabled(exact=True)))
