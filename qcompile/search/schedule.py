"""The order of the search. Each round runs the table from the top, with more work for what is unfinished."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

from qcompile.budget import WORK_A_SECOND
from qcompile.search.covers import Analysis, Method
from qcompile.search.findings import Finding
from qcompile.search.strategies import (
    bounded,
    divergence,
    equations,
    floating,
    loop_by_loop,
    runs,
    single_inputs,
    templates,
    wires,
)
from qcompile.search.target import Postponed, Turn

_GROWTH = 4  # Of the work from round to round. Doubling repeats more work than it saves.
_ROUNDS = 3  # For a strategy that may never succeed, while there is no bound


def _always(analysis: Analysis) -> bool:
    return True


def _quantum(analysis: Analysis) -> bool:
    return bool(analysis.problem.context.program.qubits) and _no_equations_wait(analysis)


def _many_bits(analysis: Analysis) -> bool:
    return wires.has_many_bits(analysis.problem)


def _too_many_bits(analysis: Analysis) -> bool:
    return analysis.problem.context.has_loops and wires.has_too_many_bits(analysis.problem)


def _no_equations_wait(analysis: Analysis) -> bool:
    return not analysis.search.equations


def _unbounded(analysis: Analysis) -> bool:
    return analysis.upper is None and _no_equations_wait(analysis)


def _past_any_degree(analysis: Analysis) -> bool:
    """Where the user has capped the degree, a higher one is a better guess than an exponential."""
    return _unbounded(analysis) and analysis.bench.tuning.degree is None


def _one_sided(analysis: Analysis) -> bool:
    return _unbounded(analysis) or (_proving(analysis) and analysis.lower is None)


def _bounded(analysis: Analysis) -> bool:
    return analysis.upper is not None


def _claim(analysis: Analysis) -> bool:
    return analysis.goal is not None and _no_equations_wait(analysis)


def _proving(analysis: Analysis) -> bool:
    return analysis.problem is analysis.bench.question.problem and analysis.bench.question.query.goals > 0


def _undecided(analysis: Analysis) -> bool:
    return _proving(analysis) or _unbounded(analysis)


def _long_numbers(analysis: Analysis) -> bool:
    return floating.has_long_numbers(analysis.problem)


def _directly(method: Method) -> Callable[[Analysis], Iterable[Finding]]:
    return lambda analysis: analysis.directly(method)


def _by_parts(method: Method) -> Callable[[Analysis], Iterable[Finding]]:
    return lambda analysis: analysis.by_parts(method)


class Kind(Enum):
    """What a strategy can be expected to give."""

    EVALUATES = auto()  # The value, by the bounded rule or a run. Only the time limit ends it.
    DECIDES = auto()  # The same, by the other rules
    SOLVES = auto()  # Perhaps the value, from equations
    GUESSES = auto()  # Perhaps a bound, by way of floating point, which rules out parameters


@dataclass(frozen=True, slots=True)
class Strategy:
    name: str
    kind: Kind
    gives: Callable[[Analysis], Iterable[Finding]]
    needs: Callable[[Analysis], bool] = _no_equations_wait
    seconds: float = 1  # The work for each attempt in the first round, in seconds of an idle core


EVALUATES, DECIDES, SOLVES, GUESSES = Kind
SCHEDULE = (
    Strategy("long numbers", EVALUATES, _directly(floating.after_short_tries), _long_numbers, seconds=60),
    Strategy("many wires", EVALUATES, _directly(wires.bounded), _many_bits, seconds=20),
    Strategy("few Pauli strings", EVALUATES, _directly(bounded.on_few_strings), _always, seconds=8),
    Strategy("equations on many wires", SOLVES, _by_parts(wires.equations), _too_many_bits, seconds=2),
    Strategy("wires", EVALUATES, _directly(wires.bounded), _quantum, seconds=4),
    Strategy("a whole run", EVALUATES, _directly(runs.to_the_end), seconds=4),
    Strategy("no wrap-around", EVALUATES, _directly(bounded.without_wrapping), seconds=2),
    Strategy("larger operators", EVALUATES, _directly(bounded.on_larger_operators), _always, seconds=2),
    Strategy(
        "many strings on wires", EVALUATES, _directly(wires.bounded_on_many_strings), _quantum, seconds=4
    ),
    Strategy("few states", EVALUATES, _directly(bounded.on_few_states), _always, seconds=8),
    Strategy("large circuit", EVALUATES, _directly(floating.unless_at_the_claim), seconds=60),
    Strategy("least solution", DECIDES, _by_parts(equations.least_solution), seconds=2),
    Strategy("piecewise equations", SOLVES, _by_parts(equations.piecewise), seconds=2),
    Strategy("loop by loop", SOLVES, _by_parts(loop_by_loop.by_equations), seconds=2),
    Strategy("equations on wires", SOLVES, _by_parts(wires.equations), _many_bits, seconds=2),
    Strategy("simulation", GUESSES, runs.against_the_claim, _proving, seconds=0.3),
    Strategy("products for the claim", GUESSES, _by_parts(templates.claim_by_products), _claim),
    Strategy("products", GUESSES, _by_parts(templates.upper_by_products)),
    Strategy("far inputs", GUESSES, single_inputs.far_out, _claim),
    Strategy("growth", GUESSES, _by_parts(divergence.growth), _one_sided),
    Strategy("drift", GUESSES, _by_parts(divergence.drift), _one_sided),
    Strategy("growth in one loop", GUESSES, _by_parts(divergence.in_one_loop), _one_sided),
    Strategy("bounds loop by loop", GUESSES, _by_parts(loop_by_loop.by_inequalities), _undecided),
    Strategy("falling bases", GUESSES, _by_parts(loop_by_loop.with_falling_bases), _claim),
    Strategy("many states", EVALUATES, _directly(bounded.on_many_states), _always, seconds=4),
    Strategy("squares", GUESSES, _by_parts(templates.upper_by_squares)),
    Strategy("counterexamples", GUESSES, _by_parts(templates.upper_by_counterexamples), _unbounded),
    Strategy("products from below", GUESSES, _by_parts(templates.lower_by_products), _bounded),
    Strategy("unrolling", GUESSES, _by_parts(templates.unrolling), _undecided, seconds=0.3),
    Strategy("single inputs", GUESSES, single_inputs.analysed, _proving),
    Strategy("lower bounds loop by loop", GUESSES, _by_parts(loop_by_loop.from_below), _claim),
    Strategy("rising bases", GUESSES, _by_parts(loop_by_loop.with_rising_bases), _past_any_degree),
    Strategy("counterexamples for the claim", GUESSES, _by_parts(templates.claim_by_counterexamples), _claim),
)
NAMES = tuple(strategy.name for strategy in SCHEDULE)
EQUATIONS = [strategy for strategy in SCHEDULE if strategy.kind is not GUESSES]
# Without these, every upper bound comes with invariants for the Upper rule, on the program's own qubits.
BOUNDED = frozenset(
    {"equations on wires", "equations on many wires"}
    | {own.name for own in SCHEDULE if own.kind is EVALUATES}
)


def findings(analysis: Analysis, schedule: Sequence[Strategy] = SCHEDULE) -> Iterator[Finding]:
    """Each new finding, until the caller has enough or nothing is left to try."""
    bench = analysis.bench
    if bench.question.program.parameters:
        schedule = [strategy for strategy in schedule if strategy.kind is not GUESSES]
    for number in itertools.islice(itertools.count(), bench.tuning.rounds):
        postponed = 0
        for strategy in schedule:
            if strategy.name in bench.tuning.without or not strategy.needs(analysis):
                continue
            only_improves = analysis.upper is not None and not _proving(analysis)
            is_last = strategy.kind in (SOLVES, GUESSES) and (
                number + 1 >= _ROUNDS or (only_improves and number > 0)
            )
            work = strategy.seconds * WORK_A_SECOND * _GROWTH**number
            analysis.turn = turn = Turn(work, is_last)
            with suppress(Postponed):
                for finding in strategy.gives(analysis):
                    bench.strategy = strategy.name
                    yield finding
            postponed += turn.postponed
        if not postponed:
            return


def settle(analysis: Analysis, schedule: Sequence[Strategy] = SCHEDULE) -> None:
    """Search until the value is known, or is infinite somewhere."""
    for finding in findings(analysis, schedule):
        if analysis.is_settled or finding.growth:
            return
