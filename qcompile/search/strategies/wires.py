"""The other strategies, on the program with its bits as wires."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from qcompile.budget import Hopeless
from qcompile.encode.templates import Templates
from qcompile.extensions.wires.faults.progress import reporting
from qcompile.extensions.wires.summing import DOUBLES, TooLong, TooWide
from qcompile.extensions.wires.wiring import Wires, with_precision
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, minus
from qcompile.kernel.rules.bounded import Bounded
from qcompile.kernel.rules.cuts import named
from qcompile.language.tree import Coin, Noise, statements_of
from qcompile.search.conditions import has_many_bits
from qcompile.search.findings import total_size
from qcompile.search.models.facts import infer_facts
from qcompile.search.models.reductions import LARGE_PAULI, SMALL_PAULI, Choice
from qcompile.search.strategies.bounded import on_each, unrolled_model
from qcompile.search.strategies.enclosures import off_the_claim
from qcompile.search.strategies.equations import least_solution, piecewise
from qcompile.search.target import Target

_PRECISIONS = (256, 1024, 4096)
_CLOSE, _CLOSE_IN_DOUBLES = 10**15, 10**8
_MOST_CUTS = 500
_FEW_UNKNOWNS = 32  # At one cut. So many equations are soon listed.


def bounded(target: Target) -> Iterator[Bounds]:
    """Without noise, a program that needs many strings is better served by the subspace that it reaches."""
    program = target.problem.context.program
    is_noisy = any(isinstance(own, Noise | Coin) for own in statements_of(program.body))
    is_wide = len(program.variables) > SMALL_PAULI.size // 3  # Each bit may need a string of its own.
    wants_many = program.qubits and (is_wide or (is_noisy and has_many_bits(target.problem)))
    return _closely(target, LARGE_PAULI if wants_many else SMALL_PAULI)


def _closely(target: Target, choice: Choice) -> Iterator[Bounds]:
    """Exactly, if the numbers are short enough. Otherwise with doubles or balls, as fine as is needed."""
    if not target.problem.context.program.qubits and not has_many_bits(target.problem):
        return
    yield from _bounded(target, 0, choice)
    if target.problem.context.program.parameters or not any(
        isinstance(o, TooLong) for o in target.search.obstacles
    ):
        return
    is_wide = any(isinstance(obstacle, TooWide) for obstacle in target.search.obstacles)
    best = None
    for precision in (DOUBLES, *_PRECISIONS) if is_wide else _PRECISIONS:
        with reporting(target.search.report):
            found = next(_bounded(target, precision, choice), None)
        if found is None or found.upper is None:
            if precision != DOUBLES:
                break
            continue
        best = found
        if _is_close(found.upper, found.lower, _CLOSE_IN_DOUBLES if precision == DOUBLES else _CLOSE):
            break
    if best:
        yield best


def bounded_on_many_strings(target: Target) -> Iterator[Bounds]:
    return _closely(target, LARGE_PAULI)


def equations(target: Target) -> Iterator[Bounds]:
    """For loops that may never end, or that counters steer."""
    wired = _wired(target, 0, defines=True) if target.problem.context.has_loops else None
    if wired := _wired(target, 0, defines=False) if wired and _defines(wired) else wired:
        yield from least_solution(wired)
        yield from piecewise(wired)


def _bounded(target: Target, precision: int, choice: Choice) -> Iterator[Bounds]:
    """Functions on wires of their own save branches, but may add to the width."""
    wired = _wired(target, precision, defines=True)
    if wired and _defines(wired):
        with suppress(Hopeless):
            yield from _solved(wired, choice)
        wired = _wired(target, precision, defines=False)
    if wired:
        yield from _solved(wired, choice)


def _defines(wired: Target) -> bool:
    return any(isinstance(step, Wires) and step.defines for step in wired.problem.passes)


def _solved(wired: Target, choice: Choice) -> Iterator[Bounds]:
    for listing in wired.reductions.listings:
        for templates in wired.fit(listing, [choice]):
            if _may_iterate(wired, templates):
                found = wired.bounds("iterating the loops", partial(_iterated, wired, templates), templates)
                yield from off_the_claim(wired, found)
        yield from on_each(wired, [listing], [choice])
        if wired.progress.equations:
            return


def _may_iterate(wired: Target, templates: Templates) -> bool:
    model = templates.model
    is_quantum = bool(model.problem.context.program.qubits)
    is_small = 0 < len(model.cuts) <= _MOST_CUTS
    return is_quantum and is_small and not templates.is_steered and not wired.search.solvers.is_named


def _iterated(wired: Target, templates: Templates) -> Bounds | None:
    """Where the equations would be slow to list: each of their unknowns takes a table."""
    if max(map(len, templates.keys.values()), default=0) <= _FEW_UNKNOWNS:
        return None
    if unrolled := unrolled_model(templates.model):  # The rounds are capped, so one pass is exact.
        return wired.search.confirm_in_full(Templates(unrolled, infer_facts), Bounded({}, {}))
    from qcompile.search.equations.iteration import is_dense, iterated  # It needs numpy.

    if wired.problem.context.program.parameters or not is_dense(templates):
        return None
    value, rounds = iterated(templates)
    return wired.search.confirm_in_full(templates, Bounded(named(value), named(rounds)))


def _wired(target: Target, precision: int, *, defines: bool) -> Target | None:
    label = f", with {'bits' if defines else 'only parities'} as wires"
    label += f" and {precision} binary digits" if precision else ""
    wired = target.attempt(f"rewriting{label}", partial(_prepared, target, precision, label, defines=defines))
    return wired and replace(wired, turn=target.turn, goal=target.goal)


def _prepared(target: Target, precision: int, label: str, *, defines: bool) -> Target:
    if precision and (exact := _wired(target, 0, defines=defines)):
        problem = with_precision(exact.problem, precision)
    else:
        problem = Wires(precision, defines=defines).apply(target.problem)
    wired = Target(target.search, problem, label + target.label)
    wired.reductions  # noqa: B018
    return wired


def _is_close(upper: Expectation, lower: Expectation, ratio: int) -> bool:
    return bool(total_size(minus(upper, lower)) * ratio <= total_size(upper))
