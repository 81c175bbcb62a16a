"""Answers a question by one formula alone: a solver decides it, and the checker confirms the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial

from qcompile.budget import TooLarge
from qcompile.errors import SolverError
from qcompile.kernel.algebra.numbers import Real, Undecided
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.rules.bounded import RoundingMatters
from qcompile.kernel.rules.judge import Rejected
from qcompile.search.findings import Finding, coincide, is_enclosure
from qcompile.search.printing.decimals import approximation
from qcompile.search.questions.outcome import Outcome
from qcompile.search.questions.prove import Prover
from qcompile.search.questions.solve import bounded
from qcompile.search.smt.counterexamples import counterexamples
from qcompile.search.smt.formulas import Encoding, Formula, formula_for
from qcompile.search.smt.models import Solution, WrongModel, exact_solution, read_output
from qcompile.search.smt.racing import Runner, raced
from qcompile.search.smt.verify import Verification
from qcompile.search.state import Search
from qcompile_backends import Reply
from qcompile_backends import Verdict as Answer

_SECONDS_AN_ASSERTION = 2  # To show that a model is wrong
_SEARCH = "drop --encoding to let the search try"


def by_encoding(
    search: Search, encoding: Encoding, model: str | None = None, notes: Iterable[str] = ()
) -> Outcome:
    """`model` is the output of a solver that the user ran. `notes` head the script, as in `emit`."""
    search.report(f"writing the {encoding.name} formula")
    formula = formula_for(search.question, encoding, search.tuning.degree, notes)
    if model is not None:
        optional = formula.state_names if isinstance(formula, Verification) else ()
        return _from_answer(read_output(model, formula.script, optional), formula, encoding, search)
    search.report(f"solving the {encoding.name} formula")
    try:
        return _solved(formula, encoding, search)
    except WrongModel as wrong:
        raise SolverError(f"{search.solvers.used[0]} answered `sat`, but {wrong.message}") from None


def _solved(formula: Formula | Verification, encoding: Encoding, search: Search) -> Outcome:
    script, solvers = formula.script, search.solvers
    is_supported = solvers.supports(script.logic)
    if (
        isinstance(formula, Verification)
        or not script.quantified
        # Equations mostly fix the invariants, and solvers are then quick.
        or (is_supported and (solvers.is_named or (formula.conditions and formula.conditions.equations)))
    ):
        return _from_answer(solvers.reply(script), formula, encoding, search)

    tried: list[tuple[Mapping[str, Real], Outcome]] = []

    def is_enough(values: Mapping[str, Real]) -> bool:
        tried.append((values, _from_bounds(partial(formula.confirmed, values), formula.chance, search)))
        return tried[-1][1].verdict is not None

    def loop(runner: Runner) -> Outcome | Reply:
        from qcompile.search.smt.instances import by_instances

        if isinstance(found := by_instances(script, search, runner, is_enough), Reply):
            return found
        outcome = next((own for values, own in tried if values is found.values), None)
        outcome = outcome or _from_answer(found, formula, encoding, search)
        if is_supported and outcome.verdict is None:
            raise TooLarge("the checker may yet confirm a solver's model")
        search.strategy = "instances"
        return outcome

    answer = raced(script, solvers, loop) if is_supported else loop(Runner(solvers))
    return answer if isinstance(answer, Outcome) else _from_answer(answer, formula, encoding, search)


def _from_answer(
    answer: Reply | Solution, formula: Formula | Verification, encoding: Encoding, search: Search
) -> Outcome:
    if isinstance(answer, Reply):
        if isinstance(formula, Verification) and answer.verdict is Answer.UNSAT:
            return _from_bounds(formula.confirmed, formula.chance, search)
        if answer.verdict is not Answer.SAT:
            return _without_model(answer, encoding)
        answer = exact_solution(formula.script, answer.values, search.question.context.field)
    if isinstance(formula, Verification):
        return formula.failure(answer.values, search)
    values = answer.values
    outcome = _from_bounds(lambda search: formula.confirmed(values, search), formula.chance, search)
    if answer.is_exact and (outcome.verdict is None or formula.has_spare_unknowns):
        with suppress(TooLarge):
            runner = Runner(search.solvers)
            for reason, _, _ in counterexamples(
                formula.script, values, search, runner, _SECONDS_AN_ASSERTION
            ):
                raise WrongModel(reason)
    if outcome.verdict is None and not answer.is_exact:
        hint = "the model has rounded numbers; z3 and cvc5 print exact ones"
        return Outcome(None, reason=outcome.reason, hint=hint)
    return outcome


def _without_model(reply: Reply, encoding: Encoding) -> Outcome:
    if reply.verdict is Answer.UNSAT:
        wider = " or --plain" * (not encoding.plain and encoding.name != "paper")
        reason = (
            f"{reply.solver} answered `unsat`: no invariant has the shape that the {encoding.name} formula "
            "allows, which refutes nothing"
        )
        return Outcome(None, reason=reason, hint=f"try a higher --degree{wider}, or {_SEARCH}")
    detail = reply.detail if f"{reply.solver}: " in reply.detail else f"{reply.solver}: {reply.detail}"
    cause = " before the time ran out" if reply.verdict is Answer.TIMEOUT else f": {detail}"
    reason = f"the {encoding.name} formula was not decided{cause}"
    return Outcome(None, reason=reason, hint=f"try another --solver or a higher --timeout, or {_SEARCH}")


def _from_bounds(
    confirmed: Callable[[Search], list[Bounds]], chance: Bounds | None, search: Search
) -> Outcome:
    search.report("checking the solver's answer")
    try:
        added, *others = confirmed(search)
        taken = others[0] if others else None
        upper = Finding(True, added, taken, chance) if added.upper is not None else None
        lower = Finding(False, added, taken, chance) if taken is None or taken.upper is not None else None
        if not search.question.query.goals:
            assert upper is not None and lower is not None
            return _bound(upper, lower, search)
        if verdict := Prover(search).proved([finding for finding in (upper, lower) if finding]):
            return Outcome(verdict)
        raise Rejected("it is not shown that its bound meets the claim")
    except (Rejected, Undecided) as rejection:
        reason = f"the checker could not confirm the solver's answer: {rejection}"
        is_rounding = isinstance(rejection, RoundingMatters)
        return Outcome(
            None, reason=reason, hint=_SEARCH if is_rounding else f"try another --solver, or {_SEARCH}"
        )


def _bound(upper: Finding, lower: Finding, search: Search) -> Outcome:
    is_exact = coincide(upper.bound, lower.bound, search.question.problem)
    if not is_exact and all(map(is_enclosure, upper.parts)):
        return Outcome(search.conclude([upper, lower], approximation(upper.bound, lower.bound, search)))
    if (verdict := bounded(upper, lower, search)) is None:
        raise Rejected("its bound at the entry is a quotient of means")
    if is_exact:
        return Outcome(verdict)
    reason = "the true value may be less: the formula asks for any bound, not for the least"
    return Outcome(verdict, reason=reason, hint=f"use `prove` with a lower --claim, or {_SEARCH}")
