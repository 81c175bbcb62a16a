"""Claims around a program's value, each known to hold or to fail by a checked certificate."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

from qcompile.answers.questions import question_of
from qcompile.budget import MEMORY_MB, TooLarge
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.axes import ball_at
from qcompile.extensions.parameters.numbers.points import grid
from qcompile.generate.subjects import Subject
from qcompile.kernel.algebra.numbers import ZERO, Real, ring_of
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.model.moments import denominators
from qcompile.language.diagnostics import InputError
from qcompile.search.models.reductions import has_rounded_gates
from qcompile.search.printing.simplify import bound_text
from qcompile.search.questions.answer import answer
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile.search.tuning.asking import Asker
from qcompile.search.tuning.tuner import Tuner

KINDS = ("true", "tight", "false")
# "squares" would ask whichever solvers are installed, and every machine must write the same files.
# Few programs that suit a solver need "wires", and it is slow on the others. So is a "decision process".
_TUNING = Tuning(without=frozenset({"squares", "wires", "decision process"}), rounds=2)
_GRID_POINTS = 200
_MARGIN = 0.02
_GAP = 0.02  # Within which the best values of free names are sought


@dataclass(frozen=True, slots=True)
class Claim:
    """`kind` is one of `KINDS`, if it is known. With no text, the query's own goal or finiteness is asked.

    `values` are those of the free names at which the claim is proved.
    """

    kind: str | None
    text: str | None
    values: Mapping[str, str] | None = None


def undecided(subject: Subject) -> Claim:
    return Claim(None, subject.query.claim)


def claims_of(subject: Subject) -> Callable[[Sequence[str]], Iterator[Claim]]:
    """A function from kinds to those claims that the program has, or else to the question as it stands.

    Each is sought only when it is asked for, since a true or false one may take a proof of its own.
    """
    # A formula speaks of the rounded program, and an answer of the true one.
    if has_rounded_gates(subject.question().program):
        return lambda _: iter([undecided(subject)])
    seek = cache(_tuned(subject).get if subject.free else _Around(subject).claim)

    def of_kinds(kinds: Sequence[str]) -> Iterator[Claim]:
        found = filter(None, map(seek, kinds))
        yield next(found, undecided(subject))
        yield from found

    return of_kinds


def _tuned(subject: Subject) -> dict[str, Claim]:
    """One certificate has both sides: values that reach a bound, and a floor that none pass."""
    tuner = Tuner(
        subject.task(), Asker(Solvers("z3", None, MEMORY_MB), None, _GAP / 16), _GAP, lambda _: None
    )
    tuner.run()
    judgement = tuner.judgement()
    choice, floor, objective = judgement.choice, judgement.floor, judgement.task.objective
    texts: dict[str, str | None] = {}
    if objective is None:
        decided = {Status.PROVED: "true", Status.REFUTED: "false"}.get(judgement.status)
        texts = {decided: subject.query.claim} if decided else {}
    else:
        relation = "<=" if objective.is_small else ">="
        if choice and choice.bound is not None:
            texts["true"] = f"{relation} {_beyond(choice.bound, objective.sign)}"
        if isinstance(floor, Fraction):
            texts["false"] = f"{relation} {_beyond(floor * objective.sign, -objective.sign)}"
    if judgement.meaningless:  # The floor says nothing where the question divides by 0.
        texts.pop("false", None)
    return {kind: Claim(kind, text, choice.values if choice else None) for kind, text in texts.items()}


def _beyond(value: Fraction, side: int) -> Fraction:
    """A short number, strictly above the value or below it. Three digits round by less than the margin."""
    return Fraction(f"{float(value) + side * _MARGIN * (abs(float(value)) or 1):.3g}")


class _Around:
    """Claims from above or below, near what the search finds. A query with a goal has that one alone."""

    def __init__(self, subject: Subject) -> None:
        self._program = subject.program
        self._query = subject.query
        self._is_lower = subject.is_lower
        # A claim speaks of every chooser, so the most extreme one decides it.
        is_open = subject.question().context.has_choice and not subject.query.goals
        chooser = ("min" if subject.is_lower else "max") if is_open else None
        self._outcome, self._bench = answer(self._search(subject.query.claim, chooser))
        verdict = self._outcome.verdict
        self._status, self._bound = (
            (verdict.status, verdict.conclusion.bound) if verdict else (Status.UNKNOWN, None)
        )

    def claim(self, kind: str) -> Claim | None:
        if self._query.goals:
            decided = {Status.PROVED: "true", Status.REFUTED: "false"}.get(self._status)
            return Claim(kind, self._query.claim) if kind == decided else None
        seek = {"true": self._true, "tight": self._tight, "false": self._false}[kind]
        text = self._from_below(kind) if self._is_lower else seek()
        return Claim(kind, text) if text else None

    def _search(self, claim: str | None, choices: str | None = None) -> Search:
        question = question_of(self._program, replace(self._query, claim=claim, choices=choices))
        return Search(question, Solvers("auto", None, MEMORY_MB), _TUNING)

    def _first(self, texts: list[str], status: Status) -> str | None:
        verdicts = ((text, answer(self._search(text))[0].verdict) for text in texts)
        return next((text for text, verdict in verdicts if verdict and verdict.status is status), None)

    def _from_below(self, kind: str) -> str | None:
        if self._status is not Status.EXACT:
            return None
        if kind == "false":
            return self._first(
                [f">= 1001/1000*({self._bound})", f">= {self._bound} + 1/1000"], Status.REFUTED
            )
        return f">= {self._bound}" + " - 1/10" * (kind == "true")

    def _tight(self) -> str | None:
        return f"<= {self._bound}" if self._status is Status.EXACT else None

    def _true(self) -> str | None:
        if self._status is Status.EXACT:
            return self._first(self._threshold(1 + _MARGIN), Status.PROVED) or f"<= {self._bound} + 1"
        return f"<= {self._bound}" if self._status is Status.UPPER_BOUND else None

    def _false(self) -> str | None:
        bound, lower = self._bound, self._outcome.lower
        if self._status is Status.INFINITE:
            return "<= 1000"
        if (
            self._status is Status.UPPER_BOUND
            and lower
            and lower.bound
            and not denominators(lower.bound.values())
        ):
            bound = bound_text(lower.bound, self._bench)
        elif self._status is not Status.EXACT:
            return None
        # The second holds where the value is nowhere positive.
        texts = [*self._threshold(1 - _MARGIN), f"<= 999/1000*({bound})", f"<= {bound} - 1/1000"]
        return self._first(texts, Status.REFUTED)

    def _threshold(self, factor: float) -> list[str]:
        if self._steepest is None:
            return []
        slope, yardstick = self._steepest
        return [f"<= {Fraction(f'{slope * factor:.3g}')}{yardstick}"]

    @cached_property
    def _steepest(self) -> tuple[float, str] | None:
        """A guess at the greatest value, or if it is 0 at 0, at its greatest ratio to the parameters' sum."""
        if not self._program.parameters or self._status is not Status.EXACT:
            return None
        with suppress(InputError, TooLarge, ValueError):
            question = self._search(f"<= {self._bound}").question
            claimed, ring = question.claimed(question.problem.inputs), ring_for(question.context.field)
            [((region, monomial, _), operator)] = claimed.items()
            if ring is None or region or monomial or operator.keys() != {0} or not ring_of(operator[0]):
                return None
            value: Real = operator[0]
            points = list(itertools.islice(grid(ring.axes, set(range(len(ring.axes)))), _GRID_POINTS))
            values = [float(ball_at(value, ring.axes, point, lambda _: True)) for point in points]
            sums = [float(sum(point.values(), ZERO)) for point in points]
            if values[0] or sums[0] or any(axis.range.is_angle for axis in ring.axes):
                return max(values), ""
            return max(
                v / s for v, s in zip(values, sums, strict=True) if s
            ), f"*({' + '.join(self._program.parameters)})"
        return None
