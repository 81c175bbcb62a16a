"""The search for an exact value: each reduction in turn, and the loop equations on those that fit."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import cached_property, partial

from qcompile.budget import deadline
from qcompile.certify.certificate import Part, Role, Run
from qcompile.certify.parts import Bounds, check_run
from qcompile.encode.templates import Shape, Templates, size
from qcompile.infer.equalities import Equalities, degree_of
from qcompile.infer.inequalities import Inequalities
from qcompile.infer.models.facts import infer_facts
from qcompile.infer.models.reductions import SMALL_SPAN, Choice, Listing, Reductions
from qcompile.infer.samples.points import Yardstick
from qcompile.infer.workbench import Workbench
from qcompile.language.diagnostics import InputError
from qcompile.reduce.model import Assignment
from qcompile.reduce.problem import Problem
from qcompile.reduce.space import Basis
from qcompile.simulator.simulation import Simulation

_SOLVING = "solving the loop equations"
_MOST_EXACT_UNKNOWNS = 100
_SIMULATOR_WORK = 3_000_000
# For the sum over visits: how many levels finer than the bound, and how many degrees higher.
_VISITS_SHAPES = ((0, 1), (0, 2), (1, 1), (2, 1), (2, 2), (0, 3), (0, 4))


def if_any(bounds: Bounds | None) -> list[Bounds]:
    return [] if bounds is None else [bounds]


class ExactSearch:
    """Each method yields confirmed bounds; the caller stops it once they are good enough."""

    def __init__(self, problem: Problem, bench: Workbench) -> None:
        self.problem = problem
        self._bench = bench
        self.fitting: list[Templates] = []
        self._seen: set[tuple[Basis, frozenset[str]]] = set()
        self._has_listed_long = False
        self.is_as_close_as_it_gets = False

    @cached_property
    def _reductions(self) -> Reductions:
        return Reductions(self.problem)

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick(self._reductions.flow)

    def by_equations(self) -> Iterator[Bounds]:
        listings = self._reductions.listings
        skipped = "symbolic data" in self._bench.tuning.without and len(listings) > 1
        for listing in listings[skipped:]:
            yield from self._in_each_space(listing)
        bounded = self._bench.attempt("bounding the counters", 0.1, self._counters_are_bounded)
        if bounded:
            yield from self.by_long_listing()

    def _counters_are_bounded(self) -> bool:
        if not self.fitting:
            return False
        rules, interval = self.fitting[0].rules, self._bench.domain.interval
        return all(
            None not in interval((name,), rules.region(cut))
            for cut in rules.model.cuts
            for name in self._reductions.cut_short.intersection(rules.model.symbolic_at(cut))
        )

    def by_long_listing(self) -> Iterator[Bounds]:
        if self._reductions.longest and self._reductions.cut_short and not self._has_listed_long:
            self._has_listed_long = True
            yield from self._in_each_space(self._reductions.longest)

    def _in_each_space(self, listing: Listing) -> Iterator[Bounds]:
        fitting: list[Templates] = []
        for choice in self._reductions.choices():
            if choice.basis.value in self._bench.tuning.without or not _is_promising(choice, fitting):
                continue
            if choice is SMALL_SPAN and self.problem.inputs.is_single and not self._reductions.flow.loops:
                yield from if_any(self._bench.attempt("running the program", 0.3, self._run_to_the_end))
            stage = f"reducing to {choice.description}"
            templates = self._bench.attempt(stage, 0.7, partial(self._fit, listing, choice))
            if templates is None:
                continue
            if _signature(templates) in self._seen:
                return
            if not templates.model.cuts:
                yield from if_any(
                    self._bench.attempt(stage, 0.8, partial(self._bench.confirm, templates, {}))
                )
                continue
            self._seen.add(_signature(templates))
            fitting.append(templates)
            self.fitting.append(templates)
            yield from self._equations(templates)

    def _fit(self, listing: Listing, choice: Choice) -> Templates:
        templates = Templates(self._reductions.model(listing, choice), infer_facts)
        if templates.model.cuts and _signature(templates) not in self._seen:
            templates.try_on()
        return templates

    def _equations(self, templates: Templates) -> Iterator[Bounds]:
        attempt = partial(self._bench.attempt, _SOLVING, 0.8)
        if "equations" in self._bench.tuning.without:
            return
        if (equalities := attempt(partial(Equalities, templates, self._bench))) is None:
            return
        if (shape := attempt(equalities.closed_shape)) is not None:
            yield from self._closed_equations(templates, equalities, shape)
            return
        found = self._bench.attempt(_SOLVING, 0.4, equalities.piecewise_fixed_point)
        if found and (upper := attempt(partial(self._bench.confirm, templates, {Role.UPPER: found[0]}))):
            yield upper
            yield from self.made_exact(templates, *found)

    def _closed_equations(
        self, templates: Templates, equalities: Equalities, shape: Shape
    ) -> Iterator[Bounds]:
        bench = self._bench
        bench.tried["the loop equations"] = None
        can_round = (
            templates.has_operators and not templates.has_variables and size(shape) > _MOST_EXACT_UNKNOWNS
        )
        # Where angles were rounded, the answer is approximate anyway, and the exact one is very long.
        if can_round and templates.model.space.take_rounded():
            yield from self._nearly(templates)
        timeouts = bench.timeouts
        invariant = bench.attempt(_SOLVING, 0.7 if can_round else 0.8, partial(equalities.fixed_point, shape))
        if bench.timeouts > timeouts:
            self.fitting.remove(templates)  # Its inequalities would take longer still.
            yield from self._nearly(templates) if can_round else ()
            return
        attempt = partial(bench.attempt, _SOLVING, 0.8)
        if invariant is not None:
            yield from if_any(attempt(partial(equalities.exactly, invariant, shape, 0)))
            yield from if_any(attempt(partial(equalities.least, shape)))
            yield from if_any(attempt(partial(bench.confirm, templates, {Role.UPPER: invariant})))
        yield from if_any(attempt(equalities.divergence))

    def _nearly(self, templates: Templates) -> list[Bounds]:
        from qcompile.infer.rounding import near_fixed_point

        bounds = self._bench.attempt(
            "bounding the loop equations", 0.8, partial(near_fixed_point, templates, self._bench)
        )
        self.is_as_close_as_it_gets = bounds is not None
        return if_any(bounds)

    def _run_to_the_end(self) -> Bounds | None:
        """The simulator keeps independent qubits apart, which no basis of operators does."""
        problem = self.problem
        simulation = Simulation(
            problem.context.program, problem.quantity, problem.inputs.at, keep_outcomes=False
        )
        simulation.advance(sys.maxsize, work=_SIMULATOR_WORK, deadline=deadline())
        try:
            run = Run(simulation.steps, problem.context.field.number(simulation.value()))
        except InputError:  # The simulator spells the value with a cosine that the compiler's field lacks.
            return None
        return (
            check_run(Part(problem.quantity, run), run, problem, self._bench.judge)
            if simulation.ended
            else None
        )

    def made_exact(self, templates: Templates, invariant: Assignment, level: int) -> Iterator[Bounds]:
        attempt = partial(self._bench.attempt, "proving the bound exact", 0.3)
        yield from if_any(
            attempt(partial(Equalities(templates, self._bench).exactly, invariant, None, level))
        )
        inequalities = Inequalities(templates, self._bench, self.yardstick)
        for finer, rise in _VISITS_SHAPES:
            yield from if_any(
                attempt(partial(inequalities.exactly, invariant, degree_of(invariant) + rise, level + finer))
            )
        for finer in (0, 2) if degree_of(invariant) == 0 else ():
            yield from if_any(attempt(partial(inequalities.recurrently, invariant, level + finer)))


def _signature(templates: Templates) -> tuple[Basis, frozenset[str]]:
    return templates.model.reduction.basis, frozenset(cut.name for cut in templates.model.cuts)


def _is_promising(choice: Choice, fitting: list[Templates]) -> bool:
    """Once a space fits, another helps only by leaving out quantum states that are never reached."""
    if not fitting or choice.basis is Basis.RAYS:
        return True
    first = fitting[0]
    if choice.basis is not Basis.SPAN or any(t.model.reduction.basis is Basis.SPAN for t in fitting):
        return False
    if not first.is_steered:
        return True
    return choice is SMALL_SPAN and first.has_operators
