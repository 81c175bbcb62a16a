"""States that break the ∀ of a script, once its constants have values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from pysmt.fnode import FNode

from qcompile.budget import TooLarge
from qcompile.encode.assertions import Expansion
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.search.smt.models import exact_solution
from qcompile.search.smt.racing import Runner
from qcompile.search.state import Search
from qcompile_backends import Verdict


def counterexamples(
    script: Script,
    values: Mapping[str, Real],
    search: Search,
    runner: Runner,
    cpu_seconds: float | None = None,
) -> Iterator[tuple[str, FNode, Mapping[str, Real]]]:
    """For each ∀ that the values break: its comment, itself and a state. A constant with no value is 0.

    With `cpu_seconds`, a ∀ that takes longer is passed over.
    """
    zeros = dict.fromkeys(script.names, ZERO)
    expansion = Expansion(script, {**zeros, **values})
    for reason, formula in script.assertions:
        if formula.is_forall():
            query, body = Script(), formula.arg(0)
            query.require(query.terms.Not(expansion.restated(body, query)))
            reply = runner.reply(query, cpu_seconds)
            if not reply.verdict.decided and cpu_seconds is None:
                raise TooLarge(f"{reply.solver}: {reply.detail}")
            if reply.verdict is Verdict.SAT:
                state = exact_solution(query, reply.values, search.question.context.field).values
                names = (variable.symbol_name() for variable in formula.quantifier_vars())
                yield reason, formula, {name: state.get(name, ZERO) for name in names}
