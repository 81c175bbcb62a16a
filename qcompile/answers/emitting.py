"""One formula: what `emit` writes, and the answer that `--encoding` and `--model` get from it."""

from __future__ import annotations

import itertools
import os
import re
from pathlib import Path

from qcompile.answers.details import inputs_text
from qcompile.answers.programs import SOURCE_OPTIONS, flag
from qcompile.answers.questions import ModelLike, Request, refusing_large
from qcompile.answers.tuning.task import Texts, task_of
from qcompile.budget import MEMORY_MB
from qcompile.encode.free import FreeScript
from qcompile.encode.smt import Script
from qcompile.extensions.tuning.task import STEPS_VARY, Task, steps_vary
from qcompile.files import protect
from qcompile.kernel.check.question import Question
from qcompile.language.diagnostics import InputError
from qcompile.language.tree import Apply, statements_of
from qcompile.readers.decoding import clean, decode, read_bytes
from qcompile.readers.options import parse_cost
from qcompile.search.questions.outcome import Outcome
from qcompile.search.smt.answers import by_encoding
from qcompile.search.smt.formulas import Encoding, formula_for
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile.search.tuning.formula import free_script

_OUTPUT = re.compile(r"[\r\n]|^\s*(?:(?:sat|unsat|unknown)\s*)?(?:\(|$)")  # No path looks like this.
_MOST_MODEL_BYTES = 256 * 2**20


def emitted(request: Request, free: Texts, require: Texts, *, get_model: bool) -> str:
    with refusing_large(f"the {request.encoding} formula", request.timeout, request.memory):
        return requested_script(request, free, require)[0].text(get_model=get_model)


def requested_script(request: Request, free: Texts, require: Texts) -> tuple[Script, Question]:
    if free is None and not require:
        question = request.question()
        return script_for(question, _encoding(request), request.degree), question
    task = task_of(request, free, require)
    for space, query in itertools.product(task.spaces(), task.queries):
        cost = query.cost and query.claim and parse_cost(query.cost, space.program)
        if cost and steps_vary(space.program, cost, space.free):
            hint = "count gates by name, or use `tune`, which checks the values that it finds"
            raise InputError(f"{STEPS_VARY}, so `sat` would prove nothing", hint=hint)
    return task_script(task, request), task.stated


def task_script(task: Task, request: Request, claim: str | None = None) -> FreeScript:
    encoding = _encoding(request)
    heading, meaning, *others = notes_for(task.stated, encoding.name)
    asked = [f"free {', '.join(task.free_text)}", *(f"require {own}" for own in task.require_text)]
    notes = [
        ", ".join([heading, *asked]),
        f"{meaning}, at the values of the constants `free.*`" + "; so do the requirements" * len(asked[1:2]),
    ]
    return free_script(task, encoding, request.degree, [*notes, *others], claim)


def _encoding(request: Request) -> Encoding:
    return Encoding(str(request.encoding), plain=request.plain)


def script_for(question: Question, encoding: Encoding, degree: int | None) -> Script:
    return formula_for(question, encoding, degree, notes_for(question, encoding.name)).script


def notes_for(question: Question, encoding: str) -> list[str]:
    source, query = question.program.source, question.query
    # The bare file name, so that the bytes do not depend on where the program lies.
    name = source.name.replace("\\", "/").rpartition("/")[2]
    reading = {flag(name)[2:]: getattr(source, name) for name in SOURCE_OPTIONS if name != "precision"}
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


def encoded_outcome(request: Request, search: Search) -> Outcome:
    encoding = _encoding(request)
    text = None if request.model is None else model_text(request.model)
    return by_encoding(search, encoding, text, notes_for(search.question, encoding.name))


def confirms(question: Question, encoding: str, degree: int | None, output: str, *, plain: bool) -> bool:
    """Whether a solver's `sat` with its model is confirmed. Raises `WrongModel` if it is provably wrong."""
    search = Search(question, Solvers("z3", None, MEMORY_MB), Tuning(degree))
    outcome = by_encoding(search, Encoding(encoding, plain=plain), output)
    return outcome.verdict is not None or outcome.broken_at is not None


def model_text(model: ModelLike) -> str:
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a path or text, not a {type(model).__name__}")
    if isinstance(model, str) and _OUTPUT.search(model) and not os.path.exists(model):  # noqa: PTH110
        return clean(model)
    protect(model, "the model")
    name, data = read_bytes(Path(model), _MOST_MODEL_BYTES, lambda: "--model takes a solver's output")
    if len(data) > _MOST_MODEL_BYTES:
        raise InputError(f"{name} is larger than {_MOST_MODEL_BYTES // 2**20} MB, which no model is")
    return decode(data, name)
