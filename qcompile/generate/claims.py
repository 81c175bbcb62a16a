"""Claims around a program's value, each known to hold or to fail by a checked certificate."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from qcompile.answers.programs import Program
from qcompile.answers.questions import question_of
from qcompile.budget import MEMORY_MB, TooLarge
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.axes import ball_at
from qcompile.extensions.parameters.numbers.points import grid
from qcompile.kernel.algebra.numbers import ZERO, Real, ring_of
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query
from qcompile.kernel.model.moments import denominators
from qcompile.language.diagnostics import InputError
from qcompile.search.models.reductions import has_rounded_gates
from qcompile.search.printing.simplify import bound_text
from qcompile.search.questions.answer import answer
from qcompile.search.questions.outcome import Outcome
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning

KINDS = ("true", "tight", "false")
# "squares" would ask whichever solvers are installed, and every machine must write the same files.
# Few programs that suit a solver need "wires", and it is slow on the others.
_TUNING = Tuning(without=frozenset({"squares", "wires"}), rounds=2)
_GRID_POINTS = 200
_MARGIN = 0.02


@dataclass(frozen=True, slots=True)
class Claim:
    """`kind` is one of `KINDS`. With no text, the formula asks whether the value is finite."""

    kind: str | None
    text: str | None


FINITE = Claim(None, None)


class Claims:
    """Each is sought only when it is asked for, since a true or false one may take a proof of its own."""

    def __init__(self, program: Program, query: Query) -> None:
        self._program = program
        self._query = query
        search = self._search(None)
        # A formula speaks of the rounded program, and an answer of the true one.
        is_rounded = has_rounded_gates(search.question.program)
        self._outcome, self._bench = (Outcome(None), search) if is_rounded else answer(search)
        verdict = self._outcome.verdict
        self._status, self._bound = (
            (verdict.status, verdict.conclusion.bound) if verdict else (Status.UNKNOWN, None)
        )
        self._found: dict[str, str | None] = {}

    def of_kinds(self, kinds: tuple[str, ...] = KINDS) -> Iterator[Claim]:
        """Those that the program has, or else the question whether its value is finite."""
        for kind in kinds:
            if kind not in self._found:
                self._found[kind] = {"true": self._true, "tight": self._tight, "false": self._false}[kind]()
            if self._found[kind]:
                yield Claim(kind, self._found[kind])
        if not any(self._found.values()):
            yield FINITE

    def _search(self, claim: str | None) -> Search:
        question = question_of(self._program, replace(self._query, claim=claim))
        return Search(question, Solvers("auto", None, MEMORY_MB), _TUNING)

    def _first(self, texts: list[str], status: Status) -> str | None:
        verdicts = ((text, answer(self._search(text))[0].verdict) for text in texts)
        return next((text for text, verdict in verdicts if verdict and verdict.status is status), None)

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
