"""The order of the search. Each lap runs the table from the top, with more work for what is unfinished."""

from __future__ import annotations

import itertools
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from qcompile.budget import WORK_A_SECOND, Hopeless, OutOfBudget, TooLarge, time_slice
from qcompile.language.records import record
from qcompile.search import conditions as when
from qcompile.search.covers import by_covers, directly
from qcompile.search.findings import Finding
from qcompile.search.state import Search, Turn
from qcompile.search.target import Postponed, Target

_FOLDER = "qcompile.search.strategies"
_GROWTH = 4  # Of the work from lap to lap. Doubling repeats more work than it saves.
_LAPS = 3  # For a strategy that may never succeed, while there is no bound
_SEARCH_SHARE = 0.9


class Kind(Enum):
    """What a strategy can be expected to give. The middle three get only quantities that are not negative."""

    EVALUATES = auto()  # The value of any post, by the bounded rule or a run. Only the time limit ends it.
    DECIDES = auto()  # The value, by the other rules. Only the time limit ends it.
    SOLVES = auto()  # Perhaps the value, from equations
    GUESSES = auto()  # Perhaps a bound, by way of floating point, which rules out parameters
    REFUTES = auto()  # Perhaps a `Finding` at one input that breaks the claim. No parameters either.


@record
class Row:
    name: str
    kind: Kind
    strategy: str  # `file:function` in `strategies/`, which is loaded when the row first runs
    needs: Callable[[Target], bool] = when.free
    seconds: float = 1  # The work for each attempt in the first lap, in seconds of an idle core

    def run(self, target: Target) -> Iterable[Finding]:
        strategy: Callable[[Target], Iterable[Any]] = pkgutil.resolve_name(f"{_FOLDER}.{self.strategy}")
        if self.kind is REFUTES:
            return strategy(target)
        return (directly if self.kind is EVALUATES else by_covers)(target, strategy)


EVALUATES, DECIDES, SOLVES, GUESSES, REFUTES = Kind
SCHEDULE = (
    Row("joint table", EVALUATES, "tables:summed", when.decoded, seconds=120),
    Row("long numbers", EVALUATES, "floating:after_short_tries", when.one_run, seconds=60),
    Row("device noise", EVALUATES, "dense:after_a_short_try", when.noisy_loops, seconds=20),
    Row("concrete states", EVALUATES, "bounded:on_concrete_states", when.classical, seconds=8),
    Row("many wires", EVALUATES, "wires:bounded", when.many_bits, seconds=20),
    Row("few Pauli strings", EVALUATES, "bounded:on_few_strings", when.always, seconds=8),
    Row("equations on wires", SOLVES, "wires:equations", when.many_bits_in_loops, seconds=2),
    Row("wires", EVALUATES, "wires:bounded", when.quantum, seconds=4),
    Row("a whole run", EVALUATES, "runs:to_the_end", seconds=4),
    Row("no wrap-around", EVALUATES, "bounded:without_wrapping", seconds=2),
    Row("larger operators", EVALUATES, "bounded:on_larger_operators", when.always, seconds=2),
    Row("many strings on wires", EVALUATES, "wires:bounded_on_many_strings", when.quantum, seconds=4),
    Row("few states", EVALUATES, "bounded:on_few_states", when.always, seconds=8),
    Row("large circuit", EVALUATES, "floating:unless_at_the_claim", when.one_run, seconds=60),
    Row("least solution", DECIDES, "equations:least_solution", seconds=2),
    Row("piecewise equations", SOLVES, "equations:piecewise", seconds=2),
    Row("loop by loop", SOLVES, "loop_by_loop:by_equations", seconds=2),
    Row("simulation", REFUTES, "runs:against_the_claim", when.proving, seconds=0.3),
    Row("products for the claim", GUESSES, "templates:claim_by_products", when.claim),
    Row("products", GUESSES, "templates:upper_by_products"),
    Row("far inputs", REFUTES, "single_inputs:far_out", when.claim),
    Row("growth", GUESSES, "divergence:growth", when.one_sided),
    Row("drift", GUESSES, "divergence:drift", when.one_sided),
    Row("growth in one loop", GUESSES, "divergence:in_one_loop", when.one_sided),
    Row("bounds loop by loop", GUESSES, "loop_by_loop:by_inequalities", when.undecided),
    Row("falling bases", GUESSES, "loop_by_loop:with_falling_bases", when.claim),
    Row("many states", EVALUATES, "bounded:on_many_states", when.always, seconds=4),
    Row("squares", GUESSES, "templates:upper_by_squares"),
    Row("products from below", GUESSES, "templates:lower_by_products", when.bounded),
    Row("unrolling", GUESSES, "templates:unrolling", when.undecided, seconds=0.3),
    Row("single inputs", REFUTES, "single_inputs:analysed", when.proving),
    Row("lower bounds loop by loop", GUESSES, "loop_by_loop:from_below", when.claim),
    Row("rising bases", GUESSES, "loop_by_loop:with_rising_bases", when.past_any_degree),
)
NAMES = tuple(row.name for row in SCHEDULE)
EQUATIONS = [row for row in SCHEDULE if row.kind not in (GUESSES, REFUTES)]
# Without these, every upper bound comes with invariants for the Upper rule, on the program's own qubits.
BOUNDED = frozenset(
    row.name for row in SCHEDULE if row.kind is EVALUATES or row.strategy.startswith("wires:")
)


def findings(target: Target, schedule: Sequence[Row] = SCHEDULE) -> Iterator[Finding]:
    """Each new finding, until the caller has enough or nothing is left to try."""
    search = target.search
    if target.problem.context.has_choice:
        yield from pkgutil.resolve_name("qcompile.search.choices.schedule:findings")(target)
        return
    rows = [row for row in schedule if row.name not in search.tuning.without]
    if search.question.program.parameters:
        rows = [row for row in rows if row in EQUATIONS]
    for number in itertools.islice(itertools.count(), search.tuning.rounds):
        postponed = 0
        for row in (row for row in rows if row.needs(target)):
            only_improves = target.upper is not None and not when.proving(target)
            may_give_up = number + 1 >= _LAPS or (only_improves and number > 0)
            work = row.seconds * WORK_A_SECOND * _GROWTH**number
            turn = Turn(work, is_last=may_give_up and row.kind not in (EVALUATES, DECIDES))
            with suppress(Postponed):
                for finding in row.run(replace(target, turn=turn)):
                    search.strategy = row.name
                    yield finding
            postponed += search.postponed[turn]
        if not postponed:
            return


def settle(target: Target, schedule: Sequence[Row] = SCHEDULE) -> None:
    """Search until the value is known, or is infinite somewhere."""
    for finding in findings(target, schedule):
        if target.is_settled or finding.growth:
            return


@contextmanager
def searching(search: Search) -> Iterator[None]:
    """A limit ends the block, early enough that what was found can still be stated and checked."""
    try:
        with time_slice(_SEARCH_SHARE):
            yield
    except OutOfBudget as error:
        search.stop = error
    except Hopeless:
        raise
    except TooLarge as error:
        search.note(error)
