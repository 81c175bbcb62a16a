"""Confirms obligations, or rejects the proof."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.obligations import Case, Obligation, cases
from qcompile.kernel.rules.positivity import Positivity, Witness


class Rejected(Exception):
    """The certificate does not prove what it says."""

    def __init__(self, reason: str, case: Case | None = None) -> None:
        super().__init__(reason)
        self.case = case


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


class Judge:
    """`propose` lets the search offer the witnesses that are missing."""

    def __init__(
        self, positivity: Positivity, propose: Callable[[Case], Witness | None] | None = None
    ) -> None:
        self._positivity = positivity
        self._propose = propose

    def confirm(self, obligations: Iterable[Obligation], witnesses: dict[str, Witness]) -> None:
        for obligation in obligations:
            for case in map(Case.scalar, cases(obligation, self._positivity.domain)):
                if self._positivity.holds(case, witnesses.get(case.name, [])):
                    continue
                offered = self._propose(case) if self._propose else None
                if offered is None or not self._positivity.holds(case, offered):
                    raise Rejected(f"it is not shown that {obligation.meaning} ({case.name})", case)
                witnesses[case.name] = offered


def post_sign(problem: Problem) -> Obligation:
    return Obligation("post sign", "the post is not negative", EVERYWHERE, problem.post)
