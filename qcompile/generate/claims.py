"""Claims around a program's value, each known to hold or to fail by a checked certificate."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from qcompile.api.load import Program
from qcompile.api.questions import question_of
from qcompile.budget import MEMORY_MB
from qcompile.certify.certificate import Status
from qcompile.certify.question import Query
from qcompile.infer.inequalities import Method
from qcompile.infer.prove import prove
from qcompile.infer.smt.solvers import Solvers
from qcompile.infer.solve import bound_text, solve
from qcompile.infer.workbench import Tuning, Workbench
from qcompile.reduce.moments import denominators

# Only a share of the time would stop these searches, and the files must not depend on timing.
_TUNING = Tuning(without=frozenset({Method.SQUARES.value, Method.COUNTEREXAMPLES.value}))


@dataclass(frozen=True, slots=True)
class Claim:
    """`kind` is true, tight or false. With no text, the formula asks whether the value is finite."""

    kind: str | None
    text: str | None


def _bench(program: Program, query: Query) -> Workbench:
    # z3 is always installed, so every machine finds the same bounds.
    return Workbench(question_of(program, None, query), Solvers("z3", None, MEMORY_MB), _TUNING)


def claims_for(program: Program, query: Query) -> Iterator[Claim]:
    outcome = solve(bench := _bench(program, query))
    verdict, lower = outcome.verdict, outcome.lower
    status, bound = (verdict.status, verdict.conclusion.bound) if verdict else (Status.UNKNOWN, None)
    if status is Status.INFINITE:
        yield Claim("false", "<= 1000")
    elif status is Status.EXACT:
        yield Claim("true", f"<= {bound} + 1")
        yield Claim("tight", f"<= {bound}")
        yield from _just_below(str(bound), program, query)
    elif status is Status.UPPER_BOUND:
        yield Claim("true", f"<= {bound}")
        if lower and lower.bound and not denominators(lower.bound.values()):
            yield from _just_below(bound_text(lower.bound, bench), program, query)
    else:
        yield Claim(None, None)


def _just_below(bound: str, program: Program, query: Query) -> Iterator[Claim]:
    # The first holds where the value is nowhere positive.
    for text in (f"<= 999/1000*({bound})", f"<= {bound} - 1/1000"):
        refutation = prove(_bench(program, replace(query, claim=text))).verdict
        if refutation and refutation.status is Status.REFUTED:
            yield Claim("false", text)
            return
