"""From a question to the ∃∀ problem whose solutions answer it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from qcompile.budget import WORK_A_SECOND, TooLarge
from qcompile.encode.linear import Form, equations_of
from qcompile.encode.parameters import has_value_everywhere, positive_denominator
from qcompile.encode.system import ABOVE, BELOW, DEFAULT_DEGREE, System
from qcompile.encode.templates import Shape, Templates, Unknowns
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.numbers import ONE, Real, ring_of
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN, Expectation, degree, has_exponentials, instantiate, minus
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.bounded import Bounded, grows_polynomially
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.judge import Judge
from qcompile.kernel.rules.lower import Lower, vanishing
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.positivity import Positivity
from qcompile.kernel.rules.rule import Rule
from qcompile.kernel.rules.sizes import degree_within
from qcompile.kernel.rules.upper import Upper, bounding
from qcompile.language.query import Relation
from qcompile.search.models.posts import as_difference, is_non_negative
from qcompile.search.models.reductions import Reductions
from qcompile.symbolic.elimination import solution_of

_LEVELS = 3  # How finely the classical states may be cut into pieces, so that the equations have a solution
_MOST_ELIMINATION = 20 * WORK_A_SECOND

_Held = dict[Callable[..., Rule], tuple[Assignment, ...]]  # Each rule with its templates


@dataclass(slots=True)
class Sought:
    """The templates of one part of a certificate."""

    templates: Templates
    rules: _Held = field(default_factory=dict)

    def filled(self, values: Mapping[int, Real]) -> list[Rule]:
        return [
            kind(*(named({cut: instantiate(own, values) for cut, own in each.items()}) for each in held))
            for kind, held in self.rules.items()
        ]


@dataclass(slots=True)
class ClaimSystem(System):
    """The quantity is that of the first part, less that of the second if there is one."""

    parts: list[Sought] = field(default_factory=list)


def claim_system(question: Question, template_degree: int | None, *, plain: bool) -> ClaimSystem:
    """With no claim, a solution shows that the value is finite. Termination is a claim from below.

    The `plain` form states each condition as an inequality, even where an equation would do.
    """
    problem, claim = question.problem, question.claim
    claimed = question.claimed(problem.inputs) if claim else {}
    fallback = max(1, degree(claimed)) if claim and not question.query.ast else DEFAULT_DEGREE
    builder = _Builder(problem, claimed, template_degree, fallback, plain=plain)
    system = builder.system
    if claim is None:
        builder.finite()
        return system
    for above, relations in ((True, BELOW), (False, ABOVE)):
        if claim.relation in relations:
            bound = builder.bound(above=above)
            sides = (bound, claimed) if above else (claimed, bound)
            system.at_most(*sides, problem.inputs, strict=claim.relation in (Relation.LT, Relation.GT))
    return system


def _sought(problem: Problem) -> Sought:
    templates = Reductions(problem).first_that_fits()
    if problem.context.field.ring:
        # Conditions in a frame say nothing at a value of the parameters where the frame has a pole.
        positive_denominator(templates.model.space.entries())
    return Sought(templates)


class _Builder:
    """Prefers the bounded rule, then other equations, then inequalities."""

    def __init__(
        self, problem: Problem, claimed: Expectation, asked: int | None, fallback: int, *, plain: bool
    ) -> None:
        self.system = system = ClaimSystem()
        self._claimed = claimed
        self._asked = asked
        self._fallback = fallback
        self._plain = plain
        self._has_parameters = problem.context.field.ring is not None
        self._value: Expectation | None = None  # At the entry, if the bounded rule gives it
        system.examples += (c for operator in claimed.values() for c in operator.values())
        system.parts = [_sought(problem)]
        with suppress(TooLarge):
            self._value = None if plain else self._by_bounded_rule(system.parts[0])
        is_exact = self._value is not None or not problem.context.has_loops
        if not (is_exact or is_non_negative(problem, Judge(Positivity(problem.context.domain)))):
            system.parts = [_sought(own) for own in as_difference(problem)]

    def finite(self) -> None:
        for part in self.system.parts if self._value is None else ():
            self._one_side(part, above=True)

    def bound(self, *, above: bool) -> Expectation:
        """Adds the conditions under which the result bounds the quantity at the entry."""
        if self._value is not None:
            return self._value
        added, *subtracted = self.system.parts
        taken = [self._one_side(part, above=not above) for part in subtracted]
        return minus(self._one_side(added, above=above), *taken)

    def _by_bounded_rule(self, part: Sought) -> Expectation | None:
        """Its side conditions hold of the templates, whatever their unknowns; see `kernel.rules.bounded`."""
        templates, model, cuts = part.templates, part.templates.model, part.templates.cuts
        if not model.cuts or templates.is_steered or templates.closed is None:
            return None
        ones = {cut: model.one(cut) for cut in model.active_cuts()}
        if (rounds_shape := templates.closure_of(ones)) is None:
            return None
        shape: Shape = templates.closed
        if self._asked is not None:
            shape = {cut: own for cut, own in templates.product(self._asked).items() if cut in ones}
        value = self.system.unknowns.template("value", shape)
        rounds = self.system.unknowns.template("rounds", rounds_shape)
        sizes = (*value.items(), *model.posts.items())
        degrees = [degree_within(own, cuts.region(node), model.domain) for node, own in sizes]
        if any(degrees) and not grows_polynomially(model):
            return None
        stepped = model.step(value)
        sides = [
            ("the value is that of one more round", bounding(cuts, value, stepped)),
            ("one more round is counted", vanishing(cuts, ones, rounds)),
        ]
        equations = [replace(o, meaning=meaning) for meaning, own in sides for o in own if o.tight]
        if not self._are_solvable(equations, templates):
            return None
        self.system.equations += equations
        part.rules = {Bounded: (value, rounds)}
        return cuts.at_entry(stepped)

    def _one_side(self, part: Sought, *, above: bool) -> Expectation:
        templates = part.templates
        closed = templates.closed if self._asked is None and not templates.is_steered else None
        # In the closed shape, a finite value is itself a solution of the equations.
        is_sure = above and closed is not None and not self._has_parameters
        for level in self._levels(templates, closed):
            with suppress(TooLarge):
                trial = System(Unknowns() if self._plain else self.system.unknowns)
                held, entry = self._add(trial, templates, closed, level, above=above)
                if not (is_sure or self._are_solvable(trial.obligations, templates)):
                    continue
                if self._plain or (closed is None and self._excludes_exponentials(trial, templates)):
                    break
                self.system.equations += (o for o in trial.obligations if o.tight)
                self.system.obligations += (o for o in trial.obligations if not o.tight)
                part.rules |= held
                return entry
        held, entry = self._add(self.system, templates, closed, 0, above=above)
        part.rules |= held
        return entry

    def _levels(self, templates: Templates, closed: Shape | None) -> Iterable[int]:
        """The plain form solves the equations only to learn how its unknowns depend on the parameters."""
        if self._plain and not self._has_parameters:
            return []
        return templates.distinct_levels(_LEVELS) if closed is None else [0]

    def _add(
        self, system: System, templates: Templates, closed: Shape | None, level: int, *, above: bool
    ) -> tuple[_Held, Expectation]:
        own = max(self._fallback, templates.degree) if self._asked is None else self._asked
        shape = self._product(templates, own, level) if closed is None else closed
        if above:
            invariant, entry = system.upper(templates, shape)
            return {Upper: (invariant,)}, entry
        # The sum over visits is about the bound times the running time.
        wider = (
            self._product(templates, own + max(own, DEFAULT_DEGREE), level) if templates.is_steered else shape
        )
        invariant, visits, entry = system.lower(templates, shape, wider)
        return {Lower: (invariant, visits)}, entry

    def _product(self, templates: Templates, degree: int, level: int) -> Shape:
        """With the exponentials of the claim, beside those of the post."""
        cuts = templates.model.cuts
        sources = {cut: {**templates.constant.get(cut, {}), **self._claimed} for cut in cuts}
        return templates.product(degree, level, factors=templates.factors_of(sources, cuts))

    def _excludes_exponentials(self, trial: System, templates: Templates) -> bool:
        """Whether the claim has some, and no solution of the equations has any. Inequalities may use them."""
        if not has_exponentials(self._claimed):
            return False
        equations = equations_of(trial.obligations, templates.model.domain)
        elements = ((k, trial.unknowns.meanings[k][-1]) for form in equations for k in form if k != KNOWN)
        total: Form = {k: ONE for k, element in elements if element and has_exponential(element.monomial)}
        # Unless their sum is always 0, it cannot be 0 or it can be 1.
        can_be = [
            solution_of([*equations, {**total, **own}], _MOST_ELIMINATION) for own in ({}, {KNOWN: -ONE})
        ]
        return can_be[0] is not None and can_be[1] is None

    def _are_solvable(self, obligations: list[Obligation], templates: Templates) -> bool:
        """Whether the tight ones can be equations. A solution tells how unknowns depend on parameters."""
        values = solution_of(equations_of(obligations, templates.model.domain), _MOST_ELIMINATION)
        if values is None or not all(map(has_value_everywhere, values.values())):
            return False
        self.system.examples += filter(ring_of, values.values())
        return True
