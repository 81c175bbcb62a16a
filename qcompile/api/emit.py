"""`emit`."""

from __future__ import annotations

from qcompile.api.details import inputs_text
from qcompile.api.load import ProgramLike, Reading, Settings
from qcompile.api.questions import question_of, refusing_large, require_natural
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.certify.question import Query, Question
from qcompile.encode.existential import exists_script
from qcompile.encode.paper import paper_script
from qcompile.encode.quantified import forall_script
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.infer.smt.claims import claim_system
from qcompile.language.diagnostics import InputError
from qcompile.language.tree import Apply, statements_of

ENCODINGS = ("forall", "paper", "exists", "verify")


def emit(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    claim: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    encoding: str = "forall",
    degree: int | None = None,
    timeout: float = 10 * SECONDS,
    memory: int = MEMORY_MB,
) -> str:
    """The problem as SMT-LIB 2.6. `sat` implies the claim, but for `verify`, where `unsat` does."""
    reading = Reading(where=where, noise=noise, noise_scale=noise_scale, precision=precision)
    with refusing_large(f"the {encoding} formula", timeout, memory):
        question = question_of(program, set, Query(post, cost, at, claim), reading)
        return script_for(question, encoding, degree).text()


def script_for(question: Question, encoding: str, degree: int | None) -> Script:
    require_natural("degree", degree or 0)
    if encoding not in ENCODINGS:
        raise InputError(
            f"there is no encoding named {encoding!r}", hint=f"choose from {', '.join(ENCODINGS)}"
        )
    script = Script(notes_for(question, encoding))
    if encoding == "paper":
        return paper_script(question, DEFAULT_DEGREE if degree is None else degree, script)
    if encoding == "verify":
        from qcompile.infer.smt.verify import verify_script

        return verify_script(question, degree, script)
    write = forall_script if encoding == "forall" else exists_script
    return write(claim_system(question, degree), question.context, script)


def notes_for(question: Question, encoding: str) -> list[str]:
    program, query = question.program, question.query
    # The bare file name, so that the bytes do not depend on where the program lies.
    name = program.source.name.replace("\\", "/").rpartition("/")[2]
    asked = ", ".join(
        f"{option} {value}" for option, value in (query.given | dict(program.source.settings)).items()
    )
    claim = "the claim holds" if query.claim else "the value is finite"
    meaning = f"unsat: the invariants are valid, and {claim}" if encoding == "verify" else f"sat: {claim}"
    notes = [f"qcompile, encoding {encoding}: {name}, {asked}", f"{meaning}, for {inputs_text(question)}"]
    if any(isinstance(s, Apply) and s.rounding for s in statements_of(program.body)):
        notes.append(
            f"approximate: the program's angles are rounded, by at most {program.source.precision:g}"
        )
    return notes
