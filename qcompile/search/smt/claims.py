"""From a question to the ∃∀ problem whose solutions answer it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from qcompile.budget import WORK_A_SECOND, OutOfWork, TooLarge, allowing
from qcompile.encode.linear import Form, equations_of, scalar_cases
from qcompile.encode.parameters import has_value_everywhere
from qcompile.encode.system import ABOVE, BELOW, DEFAULT_DEGREE, System
from qcompile.encode.templates import MOST_ELEMENTS, Element, Shape, Templates
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.numbers import ONE, Real, ring_of
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN, Expectation, degree, has_exponentials, instantiate, minus
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.bounded import Bounded, grows_polynomially
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.judge import Judge
from qcompile.kernel.rules.lower import Lower, vanishing
from qcompile.kernel.rules.obligations import Case, Obligation, cases, on_inputs
from qcompile.kernel.rules.positivity import Positivity
from qcompile.kernel.rules.rule import Rule
from qcompile.kernel.rules.sizes import degree_within
from qcompile.kernel.rules.upper import Upper, bounding
from qcompile.language.query import Relation
from qcompile.search.models.posts import as_difference, is_non_negative
from qcompile.search.models.reductions import Reductions
from qcompile.search.smt.goals import StatedGoal, evaluated, stated_goal
from qcompile.symbolic.elimination import solution_of

_LEVELS = 3  # How finely the classical states may be cut into pieces, so that the equations have a solution
_MOST_ELIMINATION = 20 * WORK_A_SECOND
_MUCH_FILL = 10_000  # Terms beyond three an equation, which make elimination slower than loading SciPy
_MOST_GUESSING = WORK_A_SECOND
_MOST_RISE = 2  # Of the default degree, above that of the claim and the quantity
_MOST_RAISED = 600  # Unknowns in a template of such a degree

_Held = dict[Callable[..., Rule], tuple[Assignment, ...]]  # Each rule with its templates


class _Size(NamedTuple):
    degree: int
    level: int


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
    known: Bounds | None = None  # In place of the parts, where the compiler has evaluated the quantity

    def is_settled(self, domain: Domain) -> bool:
        """Whether the compiler has left a solver nothing to decide."""
        obligations = (*self.equations, *self.obligations)
        return are_settled((case for own in obligations for case in cases(own, domain)), self.margins)


def are_settled(conditions: Iterable[Case], margins: Collection[int] = ()) -> bool:
    """Whether they only compare numbers."""
    return all(
        not monomial and (unknown == KNOWN or unknown in margins) and key == 0 and not ring_of(value)
        for case in conditions
        for (monomial, unknown), operator in case.terms.items()
        for key, value in operator.items()
    )


def claim_system(
    question: Question, template_degree: int | None, *, plain: bool, goal: StatedGoal | None = None
) -> ClaimSystem:
    """With no claim, a solution shows that the value is finite. Termination is a claim from below.

    The `plain` form states each condition as an inequality, even where an equation would do.
    """
    problem, claim, goal = question.problem, question.claim, goal or stated_goal(question)
    is_written = claim and not question.query.ast
    least = max(1, *map(degree, goal.claimed)) if is_written else DEFAULT_DEGREE
    sides = [above for above, own in ((True, BELOW), (False, ABOVE)) if claim and claim.relation in own]
    if known := None if question.context.has_choice else evaluated(question):
        system = ClaimSystem(poles=goal.poles.polynomial, known=known)
        bounds = {above: (known.upper or {}) if above else known.lower for above in sides or [True]}
    else:
        builder = _Builder(problem, goal, template_degree, least, plain=plain)
        system = builder.system
        bounds = {above: builder.bound(above=above) for above in sides} or {True: builder.finite()}

    def require_claim() -> None:
        strict = claim is not None and claim.relation in (Relation.LT, Relation.GT)
        for (above, bound), claimed in itertools.product(bounds.items(), goal.claimed):
            system.at_most(*_ordered(bound, claimed, above=above), problem.inputs, strict=strict)

    before_claim = len(system.obligations)
    require_claim()
    if plain and system.is_settled(problem.context.domain):
        del system.obligations[before_claim:]
        system.margins.clear()
        bounds = {above: _named(bound, system, problem, above=above) for above, bound in bounds.items()}
        require_claim()
    return system


def _ordered(bound: Expectation, other: Expectation, *, above: bool) -> tuple[Expectation, Expectation]:
    return (bound, other) if above else (other, bound)


def _named(value: Expectation, system: System, problem: Problem, *, above: bool) -> Expectation:
    """A template at the entry that bounds a known value, so that the two are not compared beforehand."""
    terms = (Element(region, monomial, key) for (region, monomial, _), own in value.items() for key in own)
    role = "upper" if above else "lower"
    template: Expectation = {
        (e.region, e.monomial, system.unknowns.fresh(role, None, e)): {e.key: ONE}
        for e in dict.fromkeys([Element(EVERYWHERE, (), 0), *terms])
    }
    covers = on_inputs(minus(*_ordered(template, value, above=above)), problem.inputs)
    system.obligations += (replace(own, meaning=f"the {role} bound encloses the value") for own in covers)
    system.examples += (c for operator in value.values() for c in operator.values())
    return template


class _Builder:
    """Prefers the bounded rule, then other equations, then inequalities."""

    def __init__(
        self, problem: Problem, goal: StatedGoal, asked: int | None, least: int, *, plain: bool
    ) -> None:
        self.system = system = ClaimSystem(poles=goal.poles.polynomial)
        self._poles = goal.poles
        self._claimed = claimed = goal.claimed[0] if goal.claimed else {}
        self._has_claim = bool(goal.claimed)
        self._asked = asked
        self._least = least
        self._has_choice = problem.context.has_choice
        self._plain = plain = plain or self._has_choice  # No equation can hold for every alternative.
        self._has_parameters = problem.context.field.ring is not None
        self._value: Expectation | None = None  # At the entry, if the bounded rule gives it
        system.examples += (c for operator in claimed.values() for c in operator.values())
        system.parts = [self._sought(problem)]
        with suppress(TooLarge):
            self._value = None if plain else self._by_bounded_rule(system.parts[0])
        is_exact = self._value is not None or not (problem.context.has_loops or self._has_choice)
        if not (is_exact or is_non_negative(problem, Judge(Positivity(problem.context.domain)))):
            system.parts = [self._sought(own) for own in as_difference(problem)]

    def _sought(self, problem: Problem) -> Sought:
        templates = Reductions(problem, every=True).first_that_fits()
        if self._has_parameters:
            # Conditions in a frame say nothing at a value of the parameters where the frame has a pole.
            self._poles.clearing(templates.model.space.entries())
        return Sought(templates)

    def finite(self) -> Expectation:
        """Adds the conditions under which every part is finite, and returns the bound on the first."""
        if self._value is not None:
            return self._value
        first, *_ = (self._one_side(part, above=True) for part in self.system.parts)
        return first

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
        """At the least degree and level where the equations, or else the inequalities, have a solution."""
        templates = part.templates
        closed = templates.closed if self._asked is None and not templates.is_steered else None
        # In the closed shape, a finite value is itself a solution of the equations.
        is_sure = closed is not None and not self._has_parameters and (above or self._plain)
        degrees = self._degrees(templates) if closed is None else [0]
        levels = templates.distinct_levels(_LEVELS) if closed is None else [0]
        add = partial(self._add, templates=templates, closed=closed, above=above)

        def stated(size: _Size, *, as_equations: bool) -> Expectation:
            own = System(self.system.unknowns)
            held, entry = add(own, size)
            for obligation in own.obligations:
                is_equation = as_equations and obligation.tight
                (self.system.equations if is_equation else self.system.obligations).append(obligation)
            part.rules |= held
            return entry

        for sizes in ([_Size(own, level) for level in levels] for own in degrees):
            trials: dict[_Size, tuple[System, Expectation]] = {}
            for size in sizes:
                if is_sure:
                    return stated(size, as_equations=not self._plain)
                with suppress(TooLarge):
                    trial = System()
                    most = _MOST_RAISED if size.degree > degrees[0] else MOST_ELEMENTS
                    trials[size] = trial, add(trial, size, most=most)[1]
                    if self._are_solvable(trial.obligations, templates):
                        is_enough = closed is not None or not self._excludes_exponentials(trial, templates)
                        return stated(size, as_equations=is_enough and not self._plain)
            for size, (trial, entry) in trials.items() if len(degrees) > 1 else ():
                if self._seems_solvable(trial, entry, templates, above=above):
                    return stated(size, as_equations=False)
        return stated(_Size(degrees[0], 0), as_equations=False)

    def _degrees(self, templates: Templates) -> Sequence[int]:
        if self._asked is not None:
            return [self._asked]
        least = max(self._least, templates.degree)
        is_polynomial = not any(map(has_exponentials, (self._claimed, *templates.constant.values())))
        return range(least, least + 1 + _MOST_RISE * is_polynomial)

    def _seems_solvable(
        self, trial: System, entry: Expectation, templates: Templates, *, above: bool
    ) -> bool:
        """Whether a linear program, in floating point, finds a solution of the inequalities."""
        if self._has_parameters or len(trial.unknowns.meanings) > _MOST_RAISED:
            return False
        from qcompile.search.positivity.handelman import Handelman

        model = templates.model
        if self._has_claim and len(self.system.parts) == 1:
            trial.at_most(*_ordered(entry, self._claimed, above=above), model.problem.inputs, strict=False)
        with suppress(TooLarge, OutOfWork), allowing(_MOST_GUESSING):
            program = Handelman(scalar_cases(trial.obligations, model.domain), model.domain, trial.unknowns)
            return program.optimum({}, grow=False) is not None
        return False

    def _add(
        self,
        system: System,
        size: _Size,
        templates: Templates,
        closed: Shape | None,
        *,
        above: bool,
        most: int = MOST_ELEMENTS,
    ) -> tuple[_Held, Expectation]:
        shape = self._product(templates, size, most) if closed is None else closed
        if above:
            invariant, entry = system.upper(templates, shape)
            return {Upper: (invariant,)}, entry
        # The sum over visits is about the bound times the running time.
        higher = size._replace(degree=size.degree + max(size.degree, DEFAULT_DEGREE))
        wider = self._product(templates, higher, most) if templates.is_steered else shape
        invariant, visits, entry = system.lower(templates, shape, wider)
        return {Lower: (invariant, visits)}, entry

    def _product(self, templates: Templates, size: _Size, most: int) -> Shape:
        """With the exponentials of the claim, beside those of the post."""
        cuts = templates.model.cuts
        sources = {cut: {**templates.constant.get(cut, {}), **self._claimed} for cut in cuts}
        return templates.product(*size, most, templates.factors_of(sources, cuts))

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
        equations = equations_of(obligations, templates.model.domain)
        if not self._has_parameters and sum(max(0, len(form) - 3) for form in equations) > _MUCH_FILL:
            from qcompile.search.smt.regularity import seems_regular

            if seems_regular(equations):
                return True
        values = solution_of(equations, _MOST_ELIMINATION)
        if values is None or not all(has_value_everywhere(v, self._poles) for v in values.values()):
            return False
        self.system.examples += filter(ring_of, values.values())
        return True
