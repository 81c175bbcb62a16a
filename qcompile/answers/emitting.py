"""`emit`."""

from __future__ import annotations

from qcompile.answers.details import inputs_text
from qcompile.answers.programs import ProgramLike, Reading, Settings
from qcompile.answers.questions import question_of, refusing_large, require_natural
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.encode.smt import Script
from qcompile.kernel.check.question import Query, Question
from qcompile.language.tree import Apply, statements_of
from qcompile.search.smt.formulas import ENCODINGS as ENCODINGS
from qcompile.search.smt.formulas import Encoding, formula_for


def emit(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    claim: str | None = None,
    finite: bool = False,
    ast: bool = False,
    past: bool = False,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    encoding: str = "forall",
    plain: bool = False,
    get_model: bool = False,
    degree: int | None = None,
    timeout: float = 10 * SECONDS,
    memory: int = MEMORY_MB,
) -> str:
    """The problem as SMT-LIB 2.6. `sat` implies the claim, but for `verify`, where `unsat` does.

    `plain` keeps every condition an inequality, which is harder. `get_model` asks the solver for its model.
    """
    reading = Reading(where=where, noise=noise, noise_scale=noise_scale, precision=precision)
    with refusing_large(f"the {encoding} formula", timeout, memory):
        question = question_of(program, set, Query(post, cost, at, claim, finite, ast, past), reading)
        return script_for(question, Encoding(encoding, plain=plain), degree).text(get_model=get_model)


def script_for(question: Question, encoding: Encoding, degree: int | None) -> Script:
    require_natural("degree", degree or 0)
    return formula_for(question, encoding, degree, notes_for(question, encoding.name)).script


def notes_for(question: Question, encoding: str) -> list[str]:
    source, query = question.program.source, question.query
    # The bare file name, so that the bytes do not depend on where the program lies.
    name = source.name.replace("\\", "/").rpartition("/")[2]
    reading = {"where": source.where, "noise": source.noise, "noise-scale": source.noise_scale}
    options = [*query.options.items(), *source.settings.items(), *reading.items()]
    asked = (
        option if value is True else f"{option} {value}" for option, value in options if value is not None
    )
    goal = "the program ends almost surely" if query.ast else "the value is finite"
    goal = goal if query.claim is None else "the claim holds"
    verdict, goal = (
        ("unsat", f"the invariants are valid, and {goal}") if encoding == "verify" else ("sat", goal)
    )
    notes = [
        f"qcompile, encoding {encoding}: {', '.join([name, *asked])}",
        f"{verdict}: {goal}, for {inputs_text(question)}",
    ]
    if any(isinstance(s, Apply) and s.rounding for s in statements_of(question.program.body)):
        notes.append(
            f"approximate: `{verdict}` speaks of the rounded program, whose angles differ from "
            f"those written by at most {source.precision:g}"
        )
    return notes
