"""The probabilities of a cost or a result, from the least value up, with its tail and its quantiles."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb, ctx

from qcompile.answers.distribution.balls import Number, as_float, ball, combined, total, widened
from qcompile.answers.distribution.outcomes import Outcomes
from qcompile.answers.distribution.stepping import Rows, Stepper, Value
from qcompile.answers.forward.chain import Endless
from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import ZERO, rational, sign
from qcompile.language.precision import working_at

_MOST_WORK = 5_000_000  # For all but the tail that was asked for, which has the whole time limit
_STEPS_A_LOOK = 32
_NEGLIGIBLE = 1e-15
_MARGIN = 1e-9


@dataclass(frozen=True, slots=True)
class Wanted:
    threshold: Value | None  # Of the tail
    coverage: float  # Stop once the listed values have this probability.
    no_value: (
        Number | None
    )  # The probability that a run has no value, if that is known. A cost always has one.


@dataclass(frozen=True, slots=True)
class Table:
    """The probability of any set of values is within `slack` of what the entries say.

    Every value up to the last one is listed, unless its probability is at most `slack`.
    """

    entries: list[tuple[Value, Number]]
    unlisted: Number | None  # The probability of a higher value than the last one
    tail: Number | None
    slack: arb | None
    has_trapped_runs: bool = False
    is_from_below: bool = True  # Whether the slack can only add to the entries

    def loosened(self, number: Number) -> Number:
        return number if self.slack is None else widened(number, self.slack)

    def given(self, accepted: Number) -> Table:
        """Over the runs that have a value, which have this probability."""

        def share(number: Number) -> Number:
            return combined(operator.truediv, number, accepted)

        unlisted, tail = (None if number is None else share(number) for number in (self.unlisted, self.tail))
        slack = None if self.slack is None else ball(share(self.slack)).upper()
        entries = [(value, share(chance)) for value, chance in self.entries]
        return replace(self, entries=entries, unlisted=unlisted, tail=tail, slack=slack)

    def at_most(self, value: Value) -> Number:
        return self.loosened(total(chance for own, chance in self.entries if own <= value))

    def quantiles(self, levels: list[Fraction]) -> Iterator[Value | None]:
        """For each rising level, the least value that covers it. None where the table cannot tell."""
        entries, covered, value = iter(self.entries), arb(0), None
        for level in map(rational, levels):
            if self.slack is not None and not self.slack < ball(level):
                yield None  # Values below the first entry may cover it.
                continue
            # Until `covered` may have reached the level, the quantile surely lies further on.
            while value is None or self._reaches(covered, value, level) is False:
                if (entry := next(entries, None)) is None:
                    return
                value, covered = entry[0], covered + ball(entry[1])
            yield value if self._reaches(covered, value, level) else None

    def _reaches(self, covered: arb, value: Value, level: Number) -> bool | None:
        if not (excess := ball(self.loosened(covered)) - ball(level)).contains(0):
            return bool(excess > 0)
        found = total(chance for own, chance in self.entries if own <= value)
        if isinstance(exact := combined(operator.sub, found, level), arb):
            return None
        if sign(exact) >= 0:
            return True if self.is_from_below else None
        return False if self.slack is None else None


class _Vague(Exception):
    """The balls have grown too wide for this precision."""


def tabulate(outcomes: Outcomes, wanted: Wanted) -> Table:
    rows, bits = None, ctx.prec
    while True:
        try:
            with working_at(bits):
                rows = rows or Rows(outcomes, by_rounds=outcomes.most_rounds < math.inf)
                return (_by_rounds if rows.by_rounds else _in_order)(Stepper(rows), outcomes, wanted)
        except Endless:
            if rows and rows.by_rounds:
                raise
            rows = Rows(outcomes, by_rounds=True)
        except _Vague:
            bits *= 4


def _steps(stepper: Stepper) -> Iterator[int]:
    """Yields before each step, and once more at the end."""
    count = 0
    yield count
    while stepper.pending:
        stepper.step()
        if (count := count + 1) % _STEPS_A_LOOK == 0 and stepper.is_vague():
            raise _Vague
        yield count


def _still_to_come(stepper: Stepper, outcomes: Outcomes, wanted: Wanted) -> Number | None:
    """The probability of the runs that are still going, and will have a value."""
    if outcomes.is_cost or not stepper.pending:
        return stepper.running()
    if wanted.no_value is None:
        return None
    return combined(operator.sub, total([stepper.running(), stepper.trapped]), wanted.no_value)


def _in_order(stepper: Stepper, outcomes: Outcomes, wanted: Wanted) -> Table:
    """A value below the frontier has its whole probability."""
    entries: list[tuple[Value, Number]] = []
    threshold, covered = wanted.threshold, 0.0
    coverage = wanted.coverage * (1 + _MARGIN) if outcomes.has_cycle() else math.inf
    for _ in _steps(stepper):
        frontier = stepper.frontier
        for value in sorted(value for value in stepper.found if value < frontier):
            entries.append((value, stepper.found.pop(value)))
            covered += as_float(entries[-1][1])
        if (threshold is None or threshold < frontier) and (covered >= coverage or stepper.work > _MOST_WORK):
            break
    later = _still_to_come(stepper, outcomes, wanted)
    if later is None:
        return Table(entries, None, None, None, bool(stepper.trapped))
    unlisted = total([later, *stepper.found.values()])
    tail = total([later, *_above([*entries, *stepper.found.items()], threshold)])
    return Table(entries, unlisted, None if threshold is None else tail, None, bool(stepper.trapped))


def _above(entries: Iterable[tuple[Value, Number]], threshold: Value | None) -> list[Number]:
    return [chance for value, chance in entries if threshold is not None and value > threshold]


def whole_table(entries: Iterable[tuple[Value, Number]], threshold: Value | None, slack: arb | None) -> Table:
    """From all values, in any order."""
    listed = sorted(entries, key=operator.itemgetter(0))
    return Table(listed, ZERO, None if threshold is None else total(_above(listed, threshold)), slack)


def _by_rounds(stepper: Stepper, outcomes: Outcomes, wanted: Wanted) -> Table:
    """The runs that are still going may have any value, so their probability is the slack."""
    if outcomes.most_rounds < 1:
        raise TooLarge("a counter may wrap around at once")
    slack: Number = ZERO
    for count in _steps(stepper):
        is_last = not stepper.pending or stepper.work > _MOST_WORK or count + 1 >= outcomes.most_rounds
        if is_last or count % _STEPS_A_LOOK == 0:
            later = _still_to_come(stepper, outcomes, wanted)
            slack = stepper.running() if later is None else later
            if is_last or as_float(slack) < _NEGLIGIBLE:
                break
    table = whole_table(stepper.found.items(), wanted.threshold, abs(ball(slack)).upper() if slack else None)
    return replace(table, has_trapped_runs=bool(stepper.trapped))
