"""A question's script in each encoding, with the way back from a solution to confirmed bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from qcompile.algebra.numbers import Real
from qcompile.certify.parts import Bounds
from qcompile.certify.question import Question
from qcompile.encode.existential import exists_script
from qcompile.encode.paper import paper_script
from qcompile.encode.quantified import forall_script
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.infer.smt.claims import claim_system
from qcompile.infer.smt.labels import confirmed_labels
from qcompile.infer.smt.verify import Verification
from qcompile.infer.workbench import Workbench
from qcompile.language.diagnostics import InputError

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
    confirmed: Callable[[Mapping[str, Real], Workbench], list[Bounds]]


def formula_for(
    question: Question, encoding: Encoding, degree: int | None, notes: Iterable[str] = ()
) -> Formula | Verification:
    script = Script(notes)
    if encoding.name == "verify":
        return Verification(question, degree, script)
    if encoding.name == "paper":
        paper = paper_script(question, DEFAULT_DEGREE if degree is None else degree, script)
        return Formula(
            script, lambda model, bench: [confirmed_labels(paper.system, paper.values(model), bench)]
        )
    system = claim_system(question, degree, plain=encoding.plain)
    conditions = (forall_script if encoding.name == "forall" else exists_script)(
        system, question.context, script
    )

    def confirmed(model: Mapping[str, Real], bench: Workbench) -> list[Bounds]:
        values = conditions.values(model)
        return [part.confirmed(values, bench) for part in system.parts]

    return Formula(script, confirmed)
