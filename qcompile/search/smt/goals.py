"""The claim as every encoding states it: with `--given`, multiplied by the chance of the guard."""

from __future__ import annotations

from dataclasses import dataclass

from qcompile.budget import MEMORY_MB
from qcompile.encode.parameters import NARROW, Poles
from qcompile.extension_table import extension
from qcompile.extensions.parameters.field import FunctionField
from qcompile.extensions.passes.given import divisors
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, combine, substitute
from qcompile.kernel.model.problem import Enclosure
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula
from qcompile.language.query import Claim, Post
from qcompile.search.conditions import has_many_bits
from qcompile.search.questions.given import chance_of_guard
from qcompile.search.schedule import EQUATIONS, settle
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile.search.target import Target


@dataclass(frozen=True, slots=True)
class StatedGoal:
    """The bound at the entry must meet each of `claimed`. An enclosed chance gives one for each end."""

    claimed: list[Expectation]
    chance: Bounds | None
    poles: Poles
    notes: list[str]
    divisors: list[Real]  # All that the question divides by, also where `poles` need not hold them


def stated_goal(question: Question) -> StatedGoal:
    _require_steady_guards(question)
    field, inputs = question.context.field, question.problem.inputs
    claimed = [question.claimed(inputs)] if question.claim else []
    zeros, notes = [], []
    # Only a loop or a guard can give the value a pole, so no other claim needs one.
    if question.claim and isinstance(field, FunctionField) and (question.context.has_loops or question.guard):
        zeros += field.divisors(question.claim.formula)
    if chance := chance_of_guard(_own_search(question)):
        _require_proved_everywhere(chance, question)
        regions, *ends = zip(
            *divisors(Enclosure(chance.upper, chance.lower, {}), chance.problem), strict=True
        )
        claimed = [
            combine(
                *zip(end, (substitute(own, {}, question.context.domain, r) for r in regions), strict=True)
            )
            for own in claimed
            for end in dict.fromkeys(ends)
        ]
        zeros += ends[0]
        notes.append("given: the claim is multiplied by the chance of the guard, which the checker confirmed")
    poles = Poles.at(zeros)
    if isinstance(field, FunctionField) and (excluded := field.ring.vanishing(zeros, frozenset())):
        listed = " or ".join(_text(value, question) for value in excluded)
        notes.append(f"except: the question has no meaning where {listed} is 0")
    written = [part.formula for part in (question.asked, question.claim) if isinstance(part, Post | Claim)]
    zeros += field.divisors(*written) if isinstance(field, FunctionField) else ()
    return StatedGoal(claimed, chance, poles, notes, zeros)


def evaluated(question: Question) -> Bounds | None:
    """The value of a program with no loop and too many measured bits for a model without wires."""
    if question.context.has_loops or not has_many_bits(question.problem):
        return None
    settle(target := Target(_own_search(question), question.problem), EQUATIONS)
    if target.upper is None or not target.is_enclosed or target.upper.added.problem is not question.problem:
        return None
    return target.upper.added


def _own_search(question: Question) -> Search:
    """z3 is always installed, so every machine finds the same."""
    return Search(question, Solvers("z3", None, MEMORY_MB), Tuning())


def _text(value: Real, question: Question) -> str:
    return format_formula(to_formula(value), question.program)


def _require_steady_guards(question: Question) -> None:
    """A guard on the parameters counts as a constant, so it must be the same on the whole range."""
    if isinstance(field := question.context.field, FunctionField):
        for value in field.guarded(*question.context.formulas):
            if field.ring.may_vanish(value):
                tested = _text(value, question)
                message = f"a guard on the parameters may change within their range, where {tested} is 0"
                raise InputError(message, hint=NARROW)


def _require_proved_everywhere(chance: Bounds, question: Question) -> None:
    if question.context.field.ring is None:
        return
    gaps = extension("exclusions")(question, [chance], Conclusion(Status.PROVED, given=0), None).unproved
    if gaps:
        message = f"the chance of the --given guard is not known where {_text(gaps[0], question)} is 0"
        raise InputError(message, hint=NARROW)
