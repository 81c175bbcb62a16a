"""A question's script in each encoding, with the way back from a solution to confirmed bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from qcompile.budget import WORK_A_SECOND, TooLarge
from qcompile.encode.conditions import Conditions
from qcompile.encode.existential import exists_script
from qcompile.encode.linear import equations_of
from qcompile.encode.paper import paper_script
from qcompile.encode.quantified import forall_script
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.kernel.algebra.exponentials import split
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import strings_of
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Type
from qcompile.search.smt.claims import are_settled, claim_system
from qcompile.search.smt.goals import StatedGoal, stated_goal
from qcompile.search.smt.labels import confirmed_labels
from qcompile.search.smt.verify import Verification
from qcompile.search.state import Search
from qcompile.symbolic.elimination import solution_of

ENCODINGS = ("forall", "paper", "exists", "verify")
_MOST_RAISED_TERMS = 400  # In a template of the paper's formula, whose default degree is raised
_MOST_ELIMINATION = WORK_A_SECOND
_SETTLED = "nothing is left to decide: the compiler has worked it all out, down to numbers"


@dataclass(frozen=True, slots=True)
class Encoding:
    name: str
    plain: bool = False

    def __post_init__(self) -> None:
        if self.name not in ENCODINGS:
            raise InputError(
                f"there is no encoding named {self.name!r}", hint=f"choose from {', '.join(ENCODINGS)}"
            )


@dataclass(frozen=True, slots=True)
class Formula:
    """`confirmed` gives the checker's bounds on a quantity, and on any that is to be subtracted from it."""

    script: Script
    confirmed: Callable[[Mapping[str, Real], Search], list[Bounds]]
    conditions: Conditions | None = None  # Of `forall` and `exists`
    chance: Bounds | None = None  # Of the `--given` guard

    @property
    def has_spare_unknowns(self) -> bool:
        """Whether the checker does without some: the paper's labels outside the loops' heads, or a margin."""
        return self.conditions is None or self.conditions.has_margins


def formula_for(
    question: Question, encoding: Encoding, degree: int | None, notes: Iterable[str] = ()
) -> Formula | Verification:
    goal = stated_goal(question)
    script = Script([*notes, *goal.notes])
    if encoding.name == "verify":
        verification = Verification(question, goal, degree, script)
        script.notes += [_SETTLED] * are_settled(verification.cases)
        return verification
    if encoding.name == "paper":
        degree = _paper_degree(question, goal) if degree is None else degree
        paper = paper_script(question, goal.claimed, degree, script, _examples(question, goal), goal.poles)
        script.notes += [_SETTLED] * (not script.quantified and not paper.system.unknowns)

        def at_labels(model: Mapping[str, Real], search: Search) -> list[Bounds]:
            return [confirmed_labels(paper.system, paper.values(model), search)]

        return Formula(script, at_labels, chance=goal.chance)
    system = claim_system(question, degree, plain=encoding.plain, goal=goal)
    if system.is_settled(question.context.domain):
        script.notes.append(f"{_SETTLED}; --plain keeps the conditions")
    conditions = (forall_script if encoding.name == "forall" else exists_script)(
        system, question.context, script
    )

    def confirmed(model: Mapping[str, Real], search: Search) -> list[Bounds]:
        if system.known:
            return [system.known]
        values = conditions.values(model)
        return [search.confirm(part.templates, *part.filled(values)) for part in system.parts]

    return Formula(script, confirmed, conditions, goal.chance)


def _paper_degree(question: Question, goal: StatedGoal) -> int:
    """That of the post and of the invariants which solve the loop equations, where the formula stays small.

    A mean counts as a factor, and so does a bit that the reduced program lists.
    """
    domain, post = question.context.domain, question.problem.post
    degrees = [len(split(m)[1]) + len(strings_of(key)) for (_, m, _), own in post.items() for key in own]
    variables = len(domain.types) + 4 ** len(question.program.qubits)

    def is_small(degree: int) -> bool:
        return math.comb(variables + degree, degree) <= _MOST_RAISED_TERMS

    if question.context.has_loops and is_small(DEFAULT_DEGREE + 1):
        with suppress(TooLarge, InputError):
            system = claim_system(question, None, plain=False, goal=goal)
            for number in solution_of(equations_of(system.equations, domain), _MOST_ELIMINATION) or ():
                role, cut, element = system.unknowns.meanings[number]
                if role in ("value", "upper") and cut and element:
                    has_bit = any(domain.types.get(name) is Type.BOOL for name, _ in cut.valuation)
                    degrees.append(len(split(element.monomial)[1]) + (element.key != 0) + has_bit)
    return max([DEFAULT_DEGREE, *filter(is_small, degrees)])


def _examples(question: Question, goal: StatedGoal) -> list[Real]:
    """At the labels between loops, the examples of the reduced system are mixed by the coins."""
    examples: list[Real] = [ONE]
    if question.context.field.ring is None:
        return examples
    with suppress(TooLarge):
        examples += claim_system(question, None, plain=True, goal=goal).examples
    return [
        example * chance for example in examples for chance in (ONE, *question.context.probabilities.values())
    ]
