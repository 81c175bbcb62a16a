"""Checks the invariants that a program's author wrote, and finds the state that breaks one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.obligations import Case
from qcompile.kernel.rules.upper import Upper
from qcompile.language.printing import format_input
from qcompile.language.query import Input
from qcompile.search.invariants.equalities import Equalities
from qcompile.search.invariants.inequalities import Inequalities, Method
from qcompile.search.models.reductions import Reductions
from qcompile.search.questions.outcome import BrokenInvariant
from qcompile.search.samples.examples import solver_violation, vector_group, whole_point
from qcompile.search.samples.points import sampled_violation, violation_at
from qcompile.search.samples.weights import Yardstick
from qcompile.search.state import Search

_DEGREES = range(4)


def annotated_templates(search: Search) -> Templates:
    return Reductions(search.question.problem, annotated=True, every=True).first_that_fits()


def completed(templates: Templates, search: Search) -> Assignment | None:
    """The written invariants, with solutions of the equations for the loops that have none."""
    equalities = Equalities(templates, search)
    if not templates.keys:
        return templates.given
    if (shape := equalities.closed_shape()) is not None:
        return equalities.fixed_point(shape)
    found = equalities.piecewise_fixed_point()
    return found and found[0]


def written_bound(search: Search) -> Bounds:
    templates = annotated_templates(search)
    broken: Case | None = None
    if (invariant := completed(templates, search)) is not None:
        try:
            return search.confirm(templates, Upper(named(invariant)))
        except Rejected as rejection:
            broken = rejection.case
    inequalities = Inequalities(templates, search, Yardstick(templates.model.flow))
    for degree in _DEGREES if templates.keys else ():
        work = partial(inequalities.upper, degree, 0, Method.PRODUCTS, None)
        if found := search.try_once("completing the written invariants", work):
            return found[1]
    if broken is None or broken.obligation.node not in templates.given:
        raise BrokenInvariant("no invariants were found for the other loops that fit the written ones")
    raise _explained(broken, search)


def _explained(case: Case, search: Search) -> BrokenInvariant:
    node = case.obligation.node
    assert node is not None and node.label.span is not None
    place, meaning = f"the invariant at {node.label.span}", case.obligation.meaning
    violation = sampled_violation(case, search.domain) or search.try_once(
        "looking for a state that breaks the invariant", partial(solver_violation, case, search)
    )
    is_plain = (
        violation and not case.obligation.matrices and violation.point.keys() <= search.domain.types.keys()
    )
    point = whole_point(case.cell, violation, search.domain) if violation and is_plain else None
    if point is not None and (whole := violation_at(case, point)):
        state = Input(dict(node.valuation) | point, vector_group(whole.vector, whole.qubits))
        text = format_input(state, replace(search.question.program, inputs=None))
        return BrokenInvariant(
            f"{place} is broken at {text or 'every state'}, where it is false that {meaning}", text
        )
    return BrokenInvariant(f"{place} could not be confirmed: it is not shown that {meaning}")
