"""`prove`: bounds that meet a claim everywhere prove it, and one that breaks it somewhere refutes it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from flint import fmpq

from qcompile.algebra.field import to_formula
from qcompile.algebra.numbers import ZERO, Real
from qcompile.budget import OutOfBudget, TooLarge, deadline, time_slice
from qcompile.certify.certificate import Conclusion, Part, Run, Status
from qcompile.certify.conclusions import Verdict, value_at, witness_inputs
from qcompile.certify.parts import Rejected, check_run
from qcompile.encode.system import ABOVE, BELOW
from qcompile.infer.analysis import Analysis, Finding, concluded
from qcompile.infer.annotations import BrokenInvariant, written_bound
from qcompile.infer.inequalities import Goal, Method
from qcompile.infer.outcome import Outcome, broken_outcome, why_not
from qcompile.infer.samples.examples import input_text, inputs_where_positive
from qcompile.infer.samples.trials import trial_inputs
from qcompile.infer.solve import infinite
from qcompile.infer.workbench import SEARCH_SHARE, Workbench
from qcompile.language.query import Input, Relation
from qcompile.reduce.expectation import minus
from qcompile.reduce.problem import Problem
from qcompile.simulator.simulation import Simulation

_MARGINS = [fmpq(1, 2**bits) for bits in (0, 4, 12, 24, 64, 256, 4096)]
_STRETCHES = [fmpq(2**bits) for bits in (0, 10, 40, 400)]
_SIMULATED_INPUTS = 12
_ANALYSED_INPUTS = 6
_WORK = 60_000


def prove(bench: Workbench) -> Outcome:
    prover = _Prover(bench)
    analysis, stop = prover.analysis, None
    try:
        with time_slice(SEARCH_SHARE):
            if verdict := next(filter(None, prover.verdicts()), None):
                return Outcome(verdict)
    except BrokenInvariant as broken:
        return broken_outcome(broken)
    except OutOfBudget as error:
        stop = error
    except TooLarge as error:
        bench.obstacles[str(error)] = None
    failure = "neither a proof nor a refutation was found"
    return Outcome(None, analysis.upper, analysis.lower, *why_not(failure, bench, stop))


class _Prover:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._question = question = bench.question
        self.analysis = Analysis(question.problem, bench)
        self._relation = question.claim.relation if question.claim else None
        self._claimed = question.claimed(question.problem.inputs) if question.claim else {}
        self._strict = self._relation in (Relation.LT, Relation.GT)
        self._needed = [
            above for above, own in ((True, BELOW), (False, ABOVE)) if self._relation in (*own, None)
        ]

    def verdicts(self) -> Iterator[Verdict | None]:
        """Cheapest first."""
        analysis = self.analysis
        yield from self._from_written()
        yield from map(self._decide, analysis.by_equations())
        yield from self._by_simulation(_WORK)
        yield from self._towards_claim(Method.PRODUCTS)
        yield from map(self._decide, analysis.by_inequalities())
        yield from self._towards_claim(Method.SQUARES)
        yield from map(self._decide, analysis.by_unrolling())
        yield from self._at_single_inputs()
        yield from self._towards_claim(Method.COUNTEREXAMPLES)
        yield from self._by_simulation(10 * _WORK)

    def _from_written(self) -> Iterator[Verdict | None]:
        query = self._question.query
        if self._question.context.invariants and not query.ast and self.analysis.is_non_negative:
            # With --past the invariant may well be meant for another quantity.
            with suppress(*[BrokenInvariant] * query.past):
                bounds = written_bound(self._bench)
                yield self._proved([Finding(above, bounds) for above in self._needed])

    def _towards_claim(self, method: Method) -> Iterator[Verdict | None]:
        if self._relation not in (None, Relation.EQ):
            goal = Goal(self._claimed, self._strict)
            yield from map(self._decide, self.analysis.towards(goal, method, above=self._needed[0]))

    def _decide(self, finding: Finding) -> Verdict | None:
        sides = {True: self.analysis.upper, False: self.analysis.lower, finding.above: finding}
        findings = [own for above in self._needed if (own := sides[above])]
        complete = finding.above in self._needed and len(findings) == len(self._needed)
        work = partial(self._proved, findings)
        proved = self._bench.attempt("comparing with the claim", 0.5, work) if complete else None
        return proved or self._bench.attempt("looking for a witness", 0.3, partial(self._refuted, finding))

    def _proved(self, findings: list[Finding]) -> Verdict | None:
        stretches = [ZERO, *(_STRETCHES if findings[-1].growth else ())]
        for margin, stretch in itertools.product(_MARGINS if self._strict else [ZERO], stretches):
            with suppress(Rejected):
                return concluded(
                    self._bench, findings, Conclusion(Status.PROVED, margin=margin, stretch=stretch)
                )
        return None

    def _refuted(self, finding: Finding) -> Verdict | None:
        if (not finding.above) not in self._needed:
            return None
        if verdict := infinite(finding, self._bench, Status.REFUTED):
            return verdict
        if self._relation is None:
            return None
        excess = minus(self._claimed, finding.bound) if finding.above else minus(finding.bound, self._claimed)
        for witness in itertools.islice(inputs_where_positive(excess, self._bench, or_zero=self._strict), 3):
            with suppress(Rejected):
                return concluded(self._bench, [finding], Conclusion(Status.REFUTED, witness=witness))
        return None

    def _at(self, at: Input) -> tuple[Problem, Conclusion]:
        witness = input_text(at, self._bench)
        inputs = witness_inputs(witness, self._question)
        problem = Problem(self._question.context, self._question.problem.quantity, inputs)
        return problem, Conclusion(Status.REFUTED, witness=witness, pointwise=True)

    def _by_simulation(self, work: int) -> Iterator[Verdict | None]:
        if self._relation in BELOW and self.analysis.is_non_negative:
            self._bench.tried["the simulator"] = None
            for at in itertools.islice(trial_inputs(self._question), _SIMULATED_INPUTS):
                yield self._bench.attempt("simulating", 0.2, partial(self._simulated, at, work))

    def _simulated(self, at: Input, work: int) -> Verdict | None:
        problem, draft = self._at(at)
        claimed = value_at(self._question.claimed(problem.inputs), problem.inputs)
        simulation = Simulation(self._question.program, problem.quantity, at, keep_outcomes=False)
        targets: list[Real] = [claimed] if self._strict else [claimed + margin for margin in _MARGINS]
        while simulation.compare(to_formula(targets[-1])) < 0:
            if simulation.ended or simulation.stopped_by:
                return None
            simulation.advance(simulation.steps + 16, work=work, deadline=deadline())
        run = Run(simulation.steps, next(t for t in targets if simulation.compare(to_formula(t)) >= 0))
        bounds = check_run(Part(problem.quantity, run), run, problem, self._bench.judge)
        return concluded(self._bench, [Finding(False, bounds)], draft)

    def _at_single_inputs(self) -> Iterator[Verdict | None]:
        """One input may have finitely many states where all of them together do not."""
        if not self._question.problem.inputs.is_single:
            for at in itertools.islice(trial_inputs(self._question), _ANALYSED_INPUTS):
                yield self._bench.attempt("analysing single inputs", 0.1, partial(self._analysed, at))

    def _analysed(self, at: Input) -> Verdict | None:
        problem, draft = self._at(at)
        analysis = Analysis(problem, self._bench)
        for finding in analysis.by_equations():
            with suppress(Rejected):
                return concluded(self._bench, [finding], draft)
            if analysis.is_exact:
                break
        return None
