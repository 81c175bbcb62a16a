"""The `verify` encoding's invariants: the written ones, and inferred ones for loops that have none."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from contextlib import suppress

from qcompile.budget import MEMORY_MB, TooLarge
from qcompile.encode.linear import equations_of, scalar_cases
from qcompile.encode.quantified import BROKEN, violation_script
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.encode.templates import Templates
from qcompile.kernel.algebra.numbers import Real, to_float
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import instantiate, minus
from qcompile.kernel.model.model import Assignment, model_of
from qcompile.kernel.rules.bounded import Bounded
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.obligations import Obligation, on_inputs
from qcompile.kernel.rules.upper import Upper, bounding
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Relation
from qcompile.search.invariants.inequalities import Inequalities, Method
from qcompile.search.invariants.written import annotated_templates, completed
from qcompile.search.questions.outcome import Outcome
from qcompile.search.samples.weights import Yardstick
from qcompile.search.schedule import BOUNDED, settle
from qcompile.search.smt.broken import broken_case
from qcompile.search.smt.claims import claim_system
from qcompile.search.smt.goals import StatedGoal
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile.search.target import Goal, Target
from qcompile.symbolic.elimination import solution_of


class Verification:
    """A script that is satisfiable if some state breaks one of `cases`."""

    def __init__(self, question: Question, goal: StatedGoal, degree: int | None, script: Script) -> None:
        if question.claim is not None and question.claim.relation is not Relation.LE:
            raise InputError(
                "an invariant shows only claims with `<=`", hint="use --encoding forall or exists"
            )
        self.script = script
        self.chance = goal.chance
        # z3 is always installed, so every machine infers the same invariants.
        search = Search(question, Solvers("z3", None, MEMORY_MB), Tuning(degree, without=BOUNDED))
        target = Target(search, question.problem)
        has_cuts = question.context.has_loops or question.context.has_choice
        if has_cuts and not target.is_non_negative:
            raise InputError(
                "an invariant bounds only a post that is not negative", hint="add a constant to the post"
            )
        if question.context.has_choice:
            self._templates, self._invariant = _for_every_chooser(target, goal)
        elif question.context.invariants or not has_cuts:
            self._templates, self._invariant = _written(search)
        else:
            self._templates, self._invariant = _the_value(question, goal) or _inferred(target)
            script.notes.append("no loop has a written invariant, so these were inferred")
        obligations: list[Obligation] = []
        for cuts in self._templates.alternatives:
            stepped = cuts.model.step(self._invariant)
            obligations += bounding(cuts, self._invariant, stepped)
        for claimed in goal.claimed:
            obligations += on_inputs(minus(claimed, cuts.at_entry(stepped)), question.problem.inputs)
        self.cases = scalar_cases(obligations, search.domain)
        self._vocabulary = violation_script(self.cases, question.context, script, goal.poles)

    @property
    def state_names(self) -> set[str]:
        return set(self.script.names) - {BROKEN, *self.script.irrationals}

    def confirmed(self, search: Search) -> list[Bounds]:
        return [search.confirm(self._templates, Upper(named(self._invariant)))]

    def failure(self, model: Mapping[str, Real], search: Search) -> Outcome:
        case = self.cases[round(to_float(model[BROKEN]))]
        return broken_case(
            case, self._vocabulary.variables_in(model), self._vocabulary.parameters, search.question
        )


def _no_invariant() -> InputError:
    hint = "write one on each loop: while b invariant E { … }"
    return InputError("the verify encoding needs invariants, and none could be inferred", hint=hint)


def _written(search: Search) -> tuple[Templates, Assignment]:
    templates = annotated_templates(search)
    if (invariant := completed(templates, search)) is None:
        raise _no_invariant()
    return templates, invariant


def _for_every_chooser(target: Target, goal: StatedGoal) -> tuple[Templates, Assignment]:
    """A choice has no written invariant, so the least that fits the loops' is inferred."""
    templates = annotated_templates(target.search)
    inequalities = Inequalities(templates, target.search, Yardstick(templates.model.flow))
    aims = [*(Goal(own, strict=False, above=True) for own in goal.claimed), None]
    for aim, method, degree in itertools.product(aims, Method, range(DEFAULT_DEGREE + 1)):
        with suppress(Rejected, TooLarge):
            if found := inequalities.upper(degree, 0, method, aim):
                return templates, found[0]
    raise _no_invariant()


def _the_value(question: Question, goal: StatedGoal) -> tuple[Templates, Assignment] | None:
    """Under the bounded rule, the loop equations have one solution, which is the least invariant."""
    with suppress(TooLarge):
        system = claim_system(question, None, plain=False, goal=goal)
        part = system.parts[0]
        if Bounded in part.rules:
            values = solution_of(equations_of(system.equations, question.context.domain))
            assert values is not None
            value, _ = part.rules[Bounded]
            return part.templates, {cut: instantiate(own, values) for cut, own in value.items()}
    return None


def _inferred(target: Target) -> tuple[Templates, Assignment]:
    settle(target)
    if target.upper is None or target.upper.added.problem is not target.problem:
        raise _no_invariant()
    part = target.upper.added.part
    if part.reduction is None:
        raise _no_invariant()
    model = model_of(target.problem, part.reduction)
    cuts = {cut.name: cut for cut in model.cuts}
    templates = Templates(model, lambda _: {cuts[name]: facts for name, facts in part.facts.items()})
    return templates, {cuts[name]: value for name, value in part.invariants.get("upper", {}).items()}
