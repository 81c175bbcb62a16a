"""One formula, and what exact arithmetic shows about it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from qcompile.api.emit import notes_for
from qcompile.budget import TooLarge
from qcompile.certify.question import Question
from qcompile.encode.denominators import PaperSystem
from qcompile.encode.existential import exists_script
from qcompile.encode.linear import scalar_cases
from qcompile.encode.paper import paper_script
from qcompile.encode.quantified import forall_script, violation_script
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.encode.templates import Unknowns
from qcompile.generate.cases import is_broken, is_valid, solution_of
from qcompile.generate.models import OpenScript, is_contradictory, model_of
from qcompile.generate.paper import linear_cases
from qcompile.infer.smt.claims import claim_system
from qcompile.infer.smt.verify import verify_cases


@dataclass(frozen=True, slots=True)
class Evidence:
    status: str
    reason: str | None


UNKNOWN = Evidence("unknown", None)
REFUTED = Evidence("unsat", "the claim is refuted by a checked certificate")
SOLVED = Evidence("sat", "values of the unknowns are confirmed exactly")
CONTRADICTORY = Evidence("unsat", "the assertions add up to a contradiction, exactly")
VALID = Evidence("unsat", "each condition has a positivity certificate over the reals")
BROKEN = Evidence("sat", "a state breaks a condition, in exact arithmetic")


class Formula:
    """The script that `emit` writes. The evidence costs more, so it is sought only on request."""

    def __init__(self, question: Question, encoding: str, degree: int | None) -> None:
        self._question = question
        self._degree = degree
        self._open = OpenScript(notes_for(question, encoding))
        self.script: Script = self._open
        self._is_template = encoding != "verify"
        writers = {"forall": self._forall, "exists": self._exists, "paper": self._paper}
        self._search = writers.get(encoding, self._verify)()

    def evidence(self, *, refuted: bool) -> Evidence:
        if refuted and self._is_template:
            return REFUTED
        with suppress(TooLarge):
            return self._search()
        return UNKNOWN

    def _forall(self) -> Callable[[], Evidence]:
        system, domain = claim_system(self._question, self._degree), self._question.context.domain
        assert not system.margins, "the claims are not strict"
        forall_script(system, self._question.context, self.script)
        return lambda: _if_found(
            solution_of(scalar_cases(system.obligations, domain), domain, system.unknowns)
        )

    def _exists(self) -> Callable[[], Evidence]:
        exists_script(claim_system(self._question, self._degree), self._question.context, self.script)

        def search() -> Evidence:
            if model_of(self._open) is not None:
                return SOLVED
            return CONTRADICTORY if is_contradictory(self._open) else UNKNOWN

        return search

    def _paper(self) -> Callable[[], Evidence]:
        degree = DEFAULT_DEGREE if self._degree is None else self._degree
        paper_script(self._question, degree, self.script)

        def search() -> Evidence:
            system, unknowns = PaperSystem(self._question, degree), Unknowns()
            for _ in system.unknowns:
                unknowns.fresh("upper")
            cases = linear_cases(system, claimed=self._question.claim is not None)
            return _if_found(solution_of(cases, system.domain, unknowns))

        return search

    def _verify(self) -> Callable[[], Evidence]:
        cases = verify_cases(self._question, self._degree, self.script)
        violation_script(cases, self._question.context, self.script)
        domain = self._question.context.domain

        def search() -> Evidence:
            if any(is_broken(case, domain) for case in cases):
                return BROKEN
            return VALID if all(is_valid(case, domain) for case in cases) else UNKNOWN

        return search


def _if_found(values: object) -> Evidence:
    return UNKNOWN if values is None else SOLVED
