"""Decides a script with quantifiers by a solver that has none, through a counterexample-guided loop."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.assertions import Expansion
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.search.smt.models import Solution, exact_solution
from qcompile.search.state import Search
from qcompile_backends import Reply, Verdict

_ROUNDS = 200


def by_instances(script: Script, search: Search) -> Solution | Reply:
    """Each ∀ is replaced by its instances at the states that broke earlier candidates."""
    seen, expansion = Script(), Expansion(script, {})
    for reason, formula in script.assertions:
        if not formula.is_forall():
            seen.require(expansion.restated(formula, seen), reason)
    known: set[FNode] = set()
    for _ in range(_ROUNDS):
        if (reply := search.solvers.reply(seen)).verdict is not Verdict.SAT:
            return reply
        candidate = exact_solution(seen, reply.values, search.question.context.field)
        before, is_broken = len(known), False
        for reason, body, state in counterexamples(script, candidate.values, search):
            is_broken = True
            if (instance := Expansion(script, state).restated(body, seen)) not in known:
                known.add(instance)
                seen.require(instance, reason)
        if len(known) == before:
            # With no new instance, what still breaks the candidate is a rounding of its own or of the state.
            return replace(candidate, is_exact=candidate.is_exact and not is_broken)
    raise TooLarge(f"{reply.solver} found no solution in {_ROUNDS} rounds of counterexamples")


def counterexamples(
    script: Script, values: Mapping[str, Real], search: Search, cpu_seconds: float | None = None
) -> Iterator[tuple[str, FNode, Mapping[str, Real]]]:
    """For each ∀ that the values break: its comment, its body and a state. A constant with no value is 0.

    With `cpu_seconds`, a ∀ that takes longer is passed over.
    """
    zeros = dict.fromkeys(script.names, ZERO)
    expansion = Expansion(script, {**zeros, **values})
    for reason, formula in script.assertions:
        if formula.is_forall():
            query, body = Script(), formula.arg(0)
            query.require(query.terms.Not(expansion.restated(body, query)))
            reply = search.solvers.reply(query, cpu_seconds)
            if not reply.verdict.decided and cpu_seconds is None:
                checkpoint()  # The time limit is the likeliest cause.
                raise TooLarge(f"{reply.solver}: {reply.detail}")
            if reply.verdict is Verdict.SAT:
                state = exact_solution(query, reply.values, search.question.context.field).values
                names = (variable.symbol_name() for variable in formula.quantifier_vars())
                yield reason, body, {name: state.get(name, ZERO) for name in names}
