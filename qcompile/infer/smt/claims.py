"""From a question to the ∃∀ problem whose solutions answer it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from qcompile.algebra.numbers import Real, ring_of
from qcompile.budget import TooLarge
from qcompile.certify.certificate import Role
from qcompile.certify.obligations import Obligation
from qcompile.certify.parts import Bounds, Judge
from qcompile.certify.positivity import Positivity
from qcompile.certify.question import Question
from qcompile.encode.linear import equations_of
from qcompile.encode.parameters import has_value_everywhere
from qcompile.encode.system import ABOVE, BELOW, DEFAULT_DEGREE, System
from qcompile.encode.templates import Shape, Templates, Unknowns
from qcompile.infer.models.posts import as_difference, is_non_negative
from qcompile.infer.models.reductions import Reductions
from qcompile.infer.positivity.witnesses import solve_in_place
from qcompile.infer.workbench import Workbench
from qcompile.language.query import Relation
from qcompile.reduce.expectation import Expectation, degree, instantiate, minus
from qcompile.reduce.model import Assignment

_LEVELS = 3  # How finely the classical states may be cut into pieces, so that the equations have a solution


@dataclass(slots=True)
class Sought:
    """The templates of one part of a certificate."""

    templates: Templates
    roles: dict[Role, Assignment] = field(default_factory=dict)

    def confirmed(self, values: Mapping[int, Real], bench: Workbench) -> Bounds:
        roles = {
            role: {cut: instantiate(value, values) for cut, value in template.items()}
            for role, template in self.roles.items()
        }
        return bench.confirm(self.templates, roles)


@dataclass(slots=True)
class ClaimSystem(System):
    """The quantity is that of the first part, less that of the second if there is one."""

    parts: list[Sought] = field(default_factory=list)


def claim_system(question: Question, template_degree: int | None, *, plain: bool = True) -> ClaimSystem:
    """With no claim, a solution shows that the value is finite. Termination is a claim from below.

    The `plain` form states each condition as an inequality, even where an equation would do.
    """
    problem, claim = question.problem, question.claim
    claimed = question.claimed(problem.inputs) if claim else {}
    fallback = max(1, degree(claimed)) if claim and not question.query.ast else DEFAULT_DEGREE
    builder = _Builder(template_degree, fallback, plain=plain)
    system = builder.system
    system.examples += (c for operator in claimed.values() for c in operator.values())
    signed = problem.context.has_loops and not is_non_negative(
        problem, Judge(Positivity(problem.context.domain))
    )
    system.parts += (
        Sought(Reductions(own).first_that_fits()) for own in (as_difference(problem) if signed else [problem])
    )
    added, *subtracted = system.parts
    if claim is None:
        for part in system.parts:
            builder.bound(part, above=True)
        return system
    for above, relations in ((True, BELOW), (False, ABOVE)):
        if claim.relation in relations:
            taken = [builder.bound(part, above=not above) for part in subtracted]
            bound = minus(builder.bound(added, above=above), *taken)
            sides = (bound, claimed) if above else (claimed, bound)
            system.at_most(*sides, problem.inputs, strict=claim.relation in (Relation.LT, Relation.GT))
    return system


class _Builder:
    def __init__(self, asked: int | None, fallback: int, *, plain: bool) -> None:
        self.system = ClaimSystem()
        self._asked = asked
        self._fallback = fallback
        self._plain = plain

    def bound(self, part: Sought, *, above: bool) -> Expectation:
        """Adds the conditions under which the result bounds the part's quantity at the entry."""
        templates = part.templates
        closed = templates.closed if self._asked is None and not templates.is_steered else None
        has_parameters = templates.model.problem.context.field.ring is not None
        for level in self._levels(templates, closed) if has_parameters or not self._plain else ():
            with suppress(TooLarge):
                trial = System(Unknowns() if self._plain else self.system.unknowns)
                roles, entry = self._add(trial, templates, closed, level, above=above)
                # In the closed shape, a finite value is itself a solution of the equations.
                is_sure = above and closed is not None and not has_parameters
                if not (is_sure or self._are_solvable(trial.obligations, templates)):
                    continue
                if self._plain:
                    break
                self.system.equations += (o for o in trial.obligations if o.tight)
                self.system.obligations += (o for o in trial.obligations if not o.tight)
                part.roles |= roles
                return entry
        roles, entry = self._add(self.system, templates, closed, 0, above=above)
        part.roles |= roles
        return entry

    @staticmethod
    def _levels(templates: Templates, closed: Shape | None) -> Iterable[int]:
        return templates.distinct_levels(_LEVELS) if closed is None else [0]

    def _add(
        self, system: System, templates: Templates, closed: Shape | None, level: int, *, above: bool
    ) -> tuple[dict[Role, Assignment], Expectation]:
        own = max(self._fallback, templates.degree) if self._asked is None else self._asked
        shape = templates.product(own, level) if closed is None else closed
        if above:
            invariant, entry = system.upper(templates, shape)
            return {Role.UPPER: invariant}, entry
        # The sum over visits is about the bound times the running time.
        wider = templates.product(own + max(own, DEFAULT_DEGREE), level) if templates.is_steered else shape
        invariant, visits, entry = system.lower(templates, shape, wider)
        return {Role.LOWER: invariant, Role.VISITS: visits}, entry

    def _are_solvable(self, obligations: list[Obligation], templates: Templates) -> bool:
        """Whether the tight ones can be equations. A solution tells how unknowns depend on parameters."""
        values = solve_in_place(equations_of(obligations, templates.model.domain))
        if values is None or not all(map(has_value_everywhere, values.values())):
            return False
        self.system.examples += filter(ring_of, values.values())
        return True
