"""Checks a model of a generated file with the certificate checker, for `bench --check-models`."""

from __future__ import annotations

from pathlib import PurePosixPath

from qcompile.answers.emitting import confirms
from qcompile.answers.programs import Program
from qcompile.answers.questions import question_of, refusing_large
from qcompile.bench.inputs.manifests import Recipe
from qcompile.bench.models.findings import BY_CHECKER, Finding, Model
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.errors import SolverError
from qcompile.kernel.check.question import Query, Question
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.tree import Source
from qcompile.readers.sources import read_program
from qcompile.search.smt.formulas import Encoding, formula_for
from qcompile.search.smt.models import WrongModel
from qcompile_backends.commands import in_force

_GOALS = ("finite", "ast", "past")
_READING = ("where", "noise", "noise_scale", "durations")
_TEXTS = {"post", "cost", "at", "claim", "given"}


def check_own_model(recipe: Recipe, source: str, output: str) -> Finding:
    """The manifest is believed only if its entry gives the very assertions of the file."""
    name, degree = str(recipe.entry.get("encoding")), recipe.entry.get("degree")
    if recipe.entry.get("free"):
        return Finding(Model.UNCHECKED, "it has free names; `qcompile tune --model` proves their values")
    plain = recipe.entry.get("plain") is not False  # A manifest without this key has only plain files.
    try:
        with refusing_large("its check", SECONDS, MEMORY_MB):
            question = _question(recipe) if degree is None or (type(degree) is int and degree >= 0) else None
            if question is None:
                return Finding(Model.UNCHECKED, "its entry in the manifest is damaged")
            written = formula_for(question, Encoding(name, plain=plain), degree).script.text()
            if _problem(written) != _problem(source):
                return Finding(Model.UNCHECKED, "this version of qcompile writes its formula differently")
            if confirms(question, name, degree, output, plain=plain):
                return Finding(Model.CONFIRMED, BY_CHECKER)
    except WrongModel as wrong:
        return Finding(Model.BAD, wrong.message)
    except (InputError, SolverError) as error:
        return Finding(Model.UNCHECKED, getattr(error, "message", str(error)))
    return Finding(Model.UNCHECKED, "the checker could not tell")


def _problem(script: str) -> list[list[str]]:
    return [command.text.split() for command in in_force(script)]


def _question(recipe: Recipe) -> Question | None:
    entry, path = recipe.entry, PurePosixPath(recipe.entry["program"])
    reading = {key: entry[key] for key in _READING if entry.get(key) is not None}
    query, settings, includes = (
        entry.get("query"),
        entry.get("set"),
        recipe.program_entry.get("includes"),
    )
    if not (isinstance(query, dict) and isinstance(settings, dict) and isinstance(includes, dict)):
        return None
    texts = {name: value for name, value in query.items() if not (name in _GOALS and value is True)}
    is_text = all(
        isinstance(own, str) for table in (texts, settings, includes, reading) for own in table.values()
    )
    language, precision = path.suffix[1:], entry.get("precision")
    is_known = language in ("qw", "qasm", "stim", "qir") and texts.keys() <= _TEXTS
    if not (is_text and is_known and isinstance(precision, float) and 0 < precision < 1):
        return None
    source = Source(
        path.name, recipe.program, language, settings, includes, precision, from_zeros=True, **reading
    )
    return question_of(Program(read_program(source, DEFAULT_LIMITS), DEFAULT_LIMITS), Query(**query))
