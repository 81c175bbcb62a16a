"""Checks that a conclusion follows from confirmed bounds. Only this makes a `Verdict`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from qcompile.extension_table import extension
from qcompile.kernel.algebra.exponentials import bases_of, split
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, generic_sign, sign
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.algebra.writing import expand, scaled
from qcompile.kernel.check.certificate import Conclusion, Side, Status
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN, Expectation, combine, constant, minus, plus
from qcompile.kernel.model.problem import Enclosure, Inputs
from qcompile.kernel.rules.judge import Judge, Rejected, require
from qcompile.kernel.rules.obligations import Obligation
from qcompile.language.formulas import Formula
from qcompile.language.limits import Limits
from qcompile.language.query import Post, Relation
from qcompile.language.records import record
from qcompile.language.tree import Apply
from qcompile.readers.options import parse_expectation, parse_input


@record
class Exclusions:
    """Numbers that may be 0 somewhere in the range of the parameters."""

    unproved: tuple[Real, ...] = ()  # The proof says nothing where one is.
    meaningless: tuple[Real, ...] = ()  # The question divides by these.

    @property
    def factors(self) -> list[Real]:
        return list(dict.fromkeys((*self.unproved, *self.meaningless)))

    @property
    def formula(self) -> Formula | None:
        """It is 0 wherever one of them is."""
        factors = [factor for value in self.factors for _, own in expand(value) for factor in own]
        return scaled(Fraction(1), factors) if factors else None


_NO_EXCLUSIONS = Exclusions()


class Apart(NamedTuple):
    """A verdict about the program with some parameters fixed; an angle is a multiple of pi."""

    values: Mapping[str, fmpq]
    question: Question
    verdict: Verdict


@record
class Verdict:
    """A confirmed conclusion. Where gates were rounded, it is about the rounded program."""

    conclusion: Conclusion
    parts: Sequence[Bounds]
    rounded: frozenset[Apply]
    formula: Formula | None = None  # The conclusion's bound, as the checker read it
    exclusions: Exclusions = _NO_EXCLUSIONS
    apart: Sequence[Apart] = ()
    holds_for: list[list[float]] | None = None

    @property
    def status(self) -> Status:
        if self.conclusion.status is Status.PROVED and self.exclusions.unproved:
            return Status.UNKNOWN
        return Status.APPROXIMATE if self.rounded else self.conclusion.status


def derived_limits(question: Question) -> Limits:
    """Derived numbers may be far longer than those a person may type."""
    return replace(question.limits, digits=100 * question.limits.digits, source_bytes=10**9)


def witness_inputs(text: str, question: Question) -> Inputs:
    """A witness must be among the inputs that the question speaks of."""
    asked = question.problem.inputs
    if asked.is_single:
        require(text == (question.query.at or ""), "the witness is not the input that was asked about")
        return asked
    at = parse_input(text, question.program, derived_limits(question))
    require(asked.state is None or not at.groups, "the witness sets qubits that start at |0>")
    require(
        all(at.values.get(name, 0) == v for name, v in asked.values.items()),
        "the witness sets a fixed variable",
    )
    return Inputs(question.context, at)


def value_at(expectation: Expectation, point: Inputs) -> Real:
    return point.restrict(expectation).get((EVERYWHERE, (), KNOWN), {}).get(0, ZERO)


def sides(
    parts: Sequence[Bounds], conclusion: Conclusion
) -> tuple[Expectation | None, Expectation | None, Expectation]:
    """The upper bound, the lower bound and the growth of the quantity that was asked about."""
    upper = lower = None
    growth: Expectation = {}
    if (side := conclusion.upper) and (most := parts[side.added].upper) is not None:
        upper = most if side.subtracted is None else minus(most, parts[side.subtracted].lower)
    if side := conclusion.lower:
        taken = {} if side.subtracted is None else parts[side.subtracted].upper
        if taken is not None:
            lower, growth = minus(parts[side.added].lower, taken), parts[side.added].growth
    return upper, lower, growth


class _Check:
    def __init__(
        self, question: Question, parts: Sequence[Bounds], conclusion: Conclusion, judge: Judge
    ) -> None:
        self._question = question
        self._parts = parts
        self._conclusion = conclusion
        self._judge = judge
        self._inputs = question.problem.inputs
        upper, lower, growth = sides(parts, conclusion)
        asked = question.carried_back(Enclosure(upper, lower or {}, growth), self._premise())
        self._upper, self._lower, self._growth = (
            asked.upper,
            None if lower is None else asked.lower,
            asked.growth,
        )
        self.formula: Formula | None = None

    def _premise(self) -> Enclosure | None:
        condition, given = self._question.condition, self._conclusion.given
        require((condition is None) == (given is None), "the chance of the guard is missing or out of place")
        if condition is None or given is None:
            return None
        chance = self._parts[given]
        require(chance.problem.quantity is condition.quantity, "the divisor is not the chance of the guard")
        return Enclosure(chance.upper, chance.lower, chance.growth)

    def linked(self) -> tuple[Expectation | None, Expectation | None]:
        if self._question.context.has_choice:
            extension("scope")(self._question, self._parts, self._conclusion)
        self._link("upper", self._conclusion.upper, ONE)
        self._link("lower", self._conclusion.lower, -ONE)
        return self._upper, self._lower

    def run(self) -> None:
        conclusion, question = self._conclusion, self._question
        self.linked()
        decides = conclusion.status in (Status.PROVED, Status.REFUTED)
        require(
            decides == (question.query.goals > 0), f"the status {conclusion.status} does not answer the query"
        )
        shows_input = conclusion.status in (Status.INFINITE, Status.REFUTED)
        require(shows_input == (conclusion.witness is not None), "a witness input is missing or out of place")
        require(shows_input or not conclusion.pointwise, "the parts speak of one input only")
        has_bound = not decides and not shows_input
        require(has_bound == (conclusion.bound is not None), "a bound is missing or out of place")
        is_close = conclusion.status is Status.APPROXIMATE
        require(sign(conclusion.error) == is_close, "the error is missing or out of place")
        if conclusion.witness is not None:
            self._refutation(witness_inputs(conclusion.witness, question))
        elif conclusion.bound is not None:
            limits = derived_limits(question)
            self.formula = parse_expectation(conclusion.bound, question.program, "bound", limits)
            self._bound(self._inputs.restrict(question.context.lower(self.formula)))
        elif question.claim is not None:
            self._relation(question.claim.relation, question.claimed(self._inputs))
        else:
            require(
                self._upper is not None and self._lower is not None, "finiteness needs a bound on each side"
            )

    def _bound(self, bound: Expectation) -> None:
        status, error = self._conclusion.status, self._conclusion.error
        require(status is not Status.UNKNOWN, f"the status {status} proves nothing")
        margin = constant({0: error} if error else {})
        if status is not Status.LOWER_BOUND:
            self._relation(Relation.LE, plus(bound, margin))
        if status is not Status.UPPER_BOUND:
            self._relation(Relation.GE, minus(bound, margin))

    def _link(self, name: str, side: Side | None, direction: Real) -> None:
        """The parts' posts must enclose the post that was asked about."""
        if side is None:
            return
        asked = self._question.problem
        problems = [
            self._parts[index].problem for index in (side.added, side.subtracted) if index is not None
        ]
        if not isinstance(asked.quantity, Post):
            require([p.quantity for p in problems] == [asked.quantity], "a part bounds another cost")
            return
        require(all(isinstance(p.quantity, Post) for p in problems), "a part bounds a cost, not a post")
        if len(problems) == 1 and problems[0].quantity is asked.quantity:
            return
        excess = combine((direction, minus(*(p.post for p in problems), asked.post)))
        self._confirm([Obligation(f"{name} post", "the parts enclose the post", EVERYWHERE, excess)])

    def _confirm(self, obligations: list[Obligation]) -> None:
        self._judge.confirm(obligations, self._conclusion.witnesses)

    def _relation(self, relation: Relation, claimed: Expectation) -> None:
        margin, stretch = self._conclusion.margin, self._conclusion.stretch
        strict = relation in (Relation.LT, Relation.GT)
        require(
            generic_sign(margin) == strict and sign(stretch) >= 0, "the margin or the stretch is out of range"
        )
        decay = self._conclusion.decay
        is_positive = not split(decay)[1] and all(sign(base) > 0 for base in bases_of(decay).values())
        require(is_positive, "the margin's decay may be 0 or negative")
        gap: Expectation = {(EVERYWHERE, decay, KNOWN): {0: margin}} if strict else {}
        if relation in (Relation.LT, Relation.LE, Relation.EQ):
            if self._upper is None:
                raise Rejected("no upper bound is proved")
            self._on_inputs("at most", "the upper bound meets the claim", minus(claimed, self._upper, gap))
        if relation in (Relation.GT, Relation.GE, Relation.EQ):
            if self._lower is None:
                raise Rejected("no lower bound is proved")
            # Where the growth is positive the value is infinite; elsewhere adding it only lowers the bound.
            lower = combine((ONE, self._lower), (stretch, self._growth))
            self._on_inputs("at least", "the lower bound meets the claim", minus(lower, claimed, gap))

    def _on_inputs(self, name: str, meaning: str, difference: Expectation) -> None:
        regions = enumerate(self._inputs.regions, 1)
        self._confirm([Obligation(f"{name} {k}", meaning, region, difference) for k, region in regions])

    def _falls_without_end(self, point: Inputs) -> bool:
        """The post is at most a part with a finite mean, less one with an infinite mean."""
        side = self._conclusion.upper
        if side is None or side.subtracted is None or self._upper is None:
            return False
        return sign(value_at(self._parts[side.subtracted].growth, point)) > 0

    def _refutation(self, point: Inputs) -> None:
        claim = self._question.claim
        infinite = sign(value_at(self._growth, point)) > 0
        needs_floor = self._conclusion.status is Status.REFUTED and not (
            claim and -1 in SIGNS[claim.relation]
        )
        if needs_floor and self._falls_without_end(point):
            return
        if claim is None:
            require(infinite, "the value is not shown to be infinite at the witness")
            return
        claimed = value_at(self._question.claimed(point), point)
        possible = {-1, 0, 1}  # Signs of the value less the claim
        if self._lower is not None:
            least = 1 if infinite else sign(value_at(self._lower, point) - claimed)
            possible = {s for s in possible if s >= least}
        if self._upper is not None:
            possible = {s for s in possible if s <= sign(value_at(self._upper, point) - claimed)}
        require(possible.isdisjoint(SIGNS[claim.relation]), "the claim is not shown to fail at the witness")


SIGNS = {Relation.LT: {-1}, Relation.LE: {-1, 0}, Relation.EQ: {0}, Relation.GE: {0, 1}, Relation.GT: {1}}


def conclude(question: Question, parts: Sequence[Bounds], conclusion: Conclusion, judge: Judge) -> Verdict:
    """`parts` must be about the question's inputs, or about the witness if the conclusion is pointwise."""
    check = _Check(question, parts, conclusion, judge)
    check.run()
    rounded = frozenset().union(*(bounds.rounded for bounds in parts))
    verdict = Verdict(conclusion, parts, rounded, check.formula)
    if question.context.field.ring is None:
        return verdict
    return replace(verdict, exclusions=extension("exclusions")(question, parts, conclusion, check.formula))


def enclosing_sides(
    question: Question, parts: Sequence[Bounds], conclusion: Conclusion, judge: Judge
) -> tuple[Expectation | None, Expectation | None]:
    """The confirmed upper and lower bound on the quantity, whatever the conclusion makes of them."""
    return _Check(question, parts, conclusion, judge).linked()
