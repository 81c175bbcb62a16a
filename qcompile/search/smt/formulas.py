"""A question's script in each encoding, with the way back from a solution to confirmed bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from qcompile.budget import TooLarge
from qcompile.encode.conditions import Conditions
from qcompile.encode.existential import exists_script
from qcompile.encode.paper import paper_script
from qcompile.encode.parameters import NARROW
from qcompile.encode.quantified import forall_script
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.extensions.parameters.field import FunctionField
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula
from qcompile.search.smt.claims import claim_system
from qcompile.search.smt.labels import confirmed_labels
from qcompile.search.smt.verify import Verification
from qcompile.search.state import Search

ENCODINGS = ("forall", "paper", "exists", "verify")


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

    @property
    def has_spare_unknowns(self) -> bool:
        """Whether the checker does without some: the paper's labels outside the loops' heads, or a margin."""
        return self.conditions is None or self.conditions.has_margins


def formula_for(
    question: Question, encoding: Encoding, degree: int | None, notes: Iterable[str] = ()
) -> Formula | Verification:
    _require_encodable(question)
    script = Script(notes)
    if encoding.name == "verify":
        return Verification(question, degree, script)
    if encoding.name == "paper":
        paper = paper_script(
            question, DEFAULT_DEGREE if degree is None else degree, script, _examples(question)
        )
        return Formula(
            script, lambda model, search: [confirmed_labels(paper.system, paper.values(model), search)]
        )
    system = claim_system(question, degree, plain=encoding.plain)
    conditions = (forall_script if encoding.name == "forall" else exists_script)(
        system, question.context, script
    )

    def confirmed(model: Mapping[str, Real], search: Search) -> list[Bounds]:
        values = conditions.values(model)
        return [search.confirm(part.templates, *part.filled(values)) for part in system.parts]

    return Formula(script, confirmed, conditions)


def _require_encodable(question: Question) -> None:
    """A guard on the parameters counts as a constant, so it must be the same on the whole range."""
    if question.guard is not None:
        raise InputError("no encoding takes --given", hint="put the guard in the post, as in [guard]*E")
    field = question.context.field
    if isinstance(field, FunctionField):
        for value in field.guarded(*question.context.formulas):
            if field.ring.may_vanish(value):
                tested = format_formula(to_formula(value), question.program)
                message = f"a guard on the parameters may change within their range, where {tested} is 0"
                raise InputError(message, hint=NARROW)


def _examples(question: Question) -> list[Real]:
    """At the labels between loops, the examples of the reduced system are mixed by the coins."""
    examples: list[Real] = [ONE]
    if question.context.field.ring is None:
        return examples
    with suppress(TooLarge):
        examples += claim_system(question, None, plain=True).examples
    return [
        example * chance for example in examples for chance in (ONE, *question.context.probabilities.values())
    ]
