"""`--encoding` and `--model`: an answer that comes from one emitted formula."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from qcompile.budget import MEMORY_MB
from qcompile.kernel.check.question import Question
from qcompile.language.diagnostics import InputError
from qcompile.readers.decoding import clean, decode
from qcompile.readers.opening import read_bytes
from qcompile.search.outcome import Outcome
from qcompile.search.smt.solvers import Solvers
from qcompile.search.workbench import Tuning, Workbench

ModelLike: TypeAlias = str | os.PathLike[str]  # A solver's output, or the path of a file that holds it
_OUTPUT = re.compile(r"[\r\n]|^\s*(?:(?:sat|unsat|unknown)\s*)?(?:\(|$)")  # No path looks like this.
_MOST_MODEL_BYTES = 256 * 2**20


@dataclass(frozen=True, slots=True)
class Encoded:
    """The options, as the caller gave them."""

    encoding: str | None = None
    model: ModelLike | None = None
    plain: bool = False

    def __post_init__(self) -> None:
        if self.encoding is None and (self.model is not None or self.plain):
            option = "--plain" if self.model is None else "--model"
            hint = "name the one that `emit` used; its default is --encoding forall"
            raise InputError(f"{option} needs --encoding", hint=hint)

    def outcome(self, bench: Workbench) -> Outcome:
        from qcompile.answers.emitting import notes_for
        from qcompile.search.smt.answers import by_encoding
        from qcompile.search.smt.formulas import Encoding

        assert self.encoding is not None
        encoding = Encoding(self.encoding, plain=self.plain)
        text = None if self.model is None else _model_text(self.model)
        return by_encoding(bench, encoding, text, notes_for(bench.question, self.encoding))


def confirms(question: Question, encoding: str, degree: int | None, output: str, *, plain: bool) -> bool:
    """Whether a solver's `sat` with its model is confirmed. Raises `WrongModel` if it is provably wrong."""
    from qcompile.search.smt.answers import by_encoding
    from qcompile.search.smt.formulas import Encoding

    bench = Workbench(question, Solvers("z3", None, MEMORY_MB), Tuning(degree))
    outcome = by_encoding(bench, Encoding(encoding, plain=plain), output)
    return outcome.verdict is not None or outcome.broken_at is not None


def _model_text(model: ModelLike) -> str:
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a path or text, not a {type(model).__name__}")
    if isinstance(model, str) and _OUTPUT.search(model) and not os.path.exists(model):  # noqa: PTH110
        return clean(model)
    name, data = read_bytes(Path(model), _MOST_MODEL_BYTES, lambda: "--model takes a solver's output")
    if len(data) > _MOST_MODEL_BYTES:
        raise InputError(f"{name} is larger than {_MOST_MODEL_BYTES // 2**20} MB, which no model is")
    return decode(data, name)
