"""`prove`: bounds that meet a claim everywhere prove it, and one that breaks it somewhere refutes it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

from flint import fmpq

from qcompile.encode.system import ABOVE, BELOW
from qcompile.kernel.algebra.exponentials import bases_of, exponential, magnitude
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, is_non_negative
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, product
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.model.expectation import Expectation, minus
from qcompile.kernel.rules.judge import Rejected
from qcompile.language.query import Relation
from qcompile.search.findings import MARGINS, Finding
from qcompile.search.questions.given import chance_of_guard
from qcompile.search.questions.outcome import BrokenInvariant, Outcome, broken_outcome, why_not
from qcompile.search.questions.solve import infinite
from qcompile.search.samples.examples import inputs_where_positive
from qcompile.search.schedule import findings, searching
from qcompile.search.state import Search
from qcompile.search.target import Goal, Target

_MOST_DECAYS = 4
_STRETCHES = [fmpq(2**bits) for bits in (0, 10, 40, 400)]


def prove(search: Search) -> Outcome:
    prover = Prover(search)
    target = prover.target
    try:
        with searching(search):
            if verdict := next(filter(None, prover.verdicts()), None):
                return Outcome(verdict)
    except BrokenInvariant as broken:
        return broken_outcome(broken)
    if target.is_enclosed and not target.is_exact:
        reason = "the claim is closer to the value than the error with which the value is known"
        return Outcome(None, reason=reason, hint="give the claim a margin", wants_precision=True)
    reason, hint = why_not("neither a proof nor a refutation was found", target)
    return Outcome(None, target.upper, target.lower, reason, hint, wants_precision=search.rounding_matters)


class Prover:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._question = question = search.question
        self._relation = relation = question.claim.relation if question.claim else None
        self._claimed = question.claimed(question.problem.inputs) if question.claim else {}
        self._strict = relation in (Relation.LT, Relation.GT)
        self._needed = [above for above, own in ((True, BELOW), (False, ABOVE)) if relation in (*own, None)]
        goal = Goal(self._claimed, self._strict, above=self._needed[0]) if len(self._needed) == 1 else None
        self.target = Target(search, question.problem, goal=goal, chance=chance_of_guard(search))

    def verdicts(self) -> Iterator[Verdict | None]:
        yield from self._from_written()
        for finding in findings(self.target):
            yield self._decide(finding) if finding.witness is None else self._refuted_at_witness(finding)
            if not finding.above and self.target.is_enclosed and not self.target.is_exact:
                return

    def _from_written(self) -> Iterator[Verdict | None]:
        query = self._question.query
        is_meant = not query.ast and query.given is None
        if self._question.context.invariants and is_meant and self.target.is_non_negative:
            from qcompile.search.invariants.written import written_bound

            # With --past the invariant may well be meant for another quantity.
            with suppress(*[BrokenInvariant] * query.past):
                bounds = written_bound(self._search)
                yield self.proved([Finding(above, bounds) for above in self._needed])

    def _decide(self, finding: Finding) -> Verdict | None:
        sides = {True: self.target.upper, False: self.target.lower, finding.above: finding}
        found = [own for above in self._needed if (own := sides[above])]
        complete = finding.above in self._needed and len(found) == len(self._needed)
        proved = (
            self._search.try_once("comparing with the claim", partial(self.proved, found))
            if complete
            else None
        )
        return proved or self._search.try_once("looking for a witness", partial(self._refuted, finding))

    def proved(self, found: list[Finding]) -> Verdict | None:
        stretches = [ZERO, *(_STRETCHES if found[-1].growth else ())]
        falling = _decays([self._claimed, *(own.bound for own in found)]) if self._strict else [()]
        for decay, margin, stretch in itertools.product(
            falling, MARGINS if self._strict else [ZERO], stretches
        ):
            with suppress(Rejected):
                draft = Conclusion(Status.PROVED, margin=margin, decay=decay, stretch=stretch)
                return self._search.conclude(found, draft)
        return None

    def _refuted(self, finding: Finding) -> Verdict | None:
        if (not finding.above) not in self._needed:
            return None
        if verdict := infinite(finding, self._search, Status.REFUTED):
            return verdict
        if self._relation is None:
            return None
        excess = minus(self._claimed, finding.bound) if finding.above else minus(finding.bound, self._claimed)
        for witness in itertools.islice(inputs_where_positive(excess, self._search, or_zero=self._strict), 3):
            with suppress(Rejected):
                return self._search.conclude([finding], Conclusion(Status.REFUTED, witness=witness))
        return None

    def _refuted_at_witness(self, finding: Finding) -> Verdict | None:
        if not (finding.is_rounded and self._search.rounding_matters):
            with suppress(Rejected):
                draft = Conclusion(Status.REFUTED, witness=finding.witness, pointwise=True)
                return self._search.conclude([finding], draft)
        return None


def _decays(expectations: Iterable[Expectation]) -> Iterator[Monomial]:
    """Factors for a strict claim's margin: none, each exponential term, and one that falls faster still."""
    yield ()
    sizes = sorted({magnitude(monomial) for own in expectations for _, monomial, _ in own} - {()})
    falling: list[dict[str, Real]] = [
        {name: base * fmpq(1, 2) for name, base in bases_of(size).items() if is_non_negative(ONE - base)}
        for size in sizes
    ]
    (fastest,) = product(Polynomial.of(*exponential(bases)) for bases in falling).terms
    yield from (own for own in [*sizes[:_MOST_DECAYS], fastest] if own)
