"""One benchmark before it is written: its formula, its status, its header and its entry in the manifest."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

from qcompile.answers.emitting import notes_for, task_script
from qcompile.answers.questions import Request
from qcompile.budget import TooLarge
from qcompile.encode.free import FreeScript
from qcompile.generate.claims import Claim
from qcompile.generate.statuses import Evidence, evidence_for
from qcompile.generate.subjects import Subject
from qcompile.generate.submission import Submission
from qcompile.language.diagnostics import InputError
from qcompile.search.smt.formulas import Encoding, Formula, formula_for
from qcompile.search.smt.verify import Verification

_MOST_BYTES = 50_000_000  # SMT-LIB takes larger files only by arrangement.


def stem_of(subject: Subject, encoding: Encoding, degree: int | None) -> str:
    words = [subject.name, encoding.name, *["plain"] * encoding.plain, *[f"d{degree}"] * (degree is not None)]
    return "-".join(words)


def name_of(subject: Subject, claim: Claim, encoding: Encoding, degree: int | None) -> str:
    return (
        f"{stem_of(subject, encoding, degree)}-{claim.kind or ('open' if subject.query.goals else 'finite')}"
    )


class Draft:
    """The script is the one that `emit` writes. Raises `TooLarge` if there is none."""

    def __init__(self, subject: Subject, claim: Claim, encoding: Encoding, degree: int | None) -> None:
        self.subject = subject
        self.name = name_of(subject, claim, encoding, degree)
        self._claim = claim
        self._encoding = encoding
        self._degree = degree
        self._question = subject.question(claim.text)
        try:
            self._formula = self._stated()
        except InputError as error:
            if error.span:
                raise
            raise TooLarge(
                error.message
            ) from None  # The program is sound, but this encoding cannot state it.
        self._script = self._formula if isinstance(self._formula, FreeScript) else self._formula.script
        self.logic = self._script.logic
        self.bare = problem_of(self._script.text())
        if len(self.bare) > _MOST_BYTES:
            raise TooLarge(f"it has more than {_MOST_BYTES:,} bytes")

    def _stated(self) -> Formula | Verification | FreeScript:
        subject, encoding, degree = self.subject, self._encoding, self._degree
        if not subject.free:
            return formula_for(self._question, encoding, degree, notes_for(self._question, encoding.name))
        task = subject.task(self._claim.text)
        request = Request(
            subject.program, subject.query, degree=degree, encoding=encoding.name, plain=encoding.plain
        )
        return task_script(task, request)

    @property
    def is_empty(self) -> bool:
        """Whether a solver has nothing to find."""
        return not self._script.assertions or self._script.irrationals.keys() >= set(self._script.names)

    @cached_property
    def evidence(self) -> Evidence:
        return evidence_for(self._formula, self._question, self._claim, self._encoding.name, self._degree)

    def text(self, submission: Submission) -> str:
        subject, evidence, kind = self.subject, self.evidence, self._claim.kind
        description = [
            f"Family {subject.family}, size {subject.size}: {subject.summary}.",
            f"Encoding {self._encoding.name}{' in plain form' * self._encoding.plain}, "
            + (f"with a {kind} claim." if kind else "with no claim that is decided."),
            *([f"The status is known because {evidence.reason}."] if evidence.reason else []),
        ]
        header = submission.header(description, self.logic, subject.category, evidence.status)
        return _without_commands_in_comments(self._script.text(header))

    def entry(self, program: str) -> dict[str, Any]:
        source = self.subject.program._tree.source
        return {
            "family": self.subject.family,
            "size": self.subject.size,
            "encoding": self._encoding.name,
            "plain": self._encoding.plain,
            "degree": self._degree,
            "claim_kind": self._claim.kind,
            "logic": self.logic,
            "status": self.evidence.status,
            "evidence": self.evidence.reason,
            "program": program,
            "query": self._question.query.options,
            "free": list(self.subject.free),
            "require": list(self.subject.require),
            "set": dict(source.settings),
            "where": source.where,
            "noise": source.noise,
            "noise_scale": source.noise_scale,
            "durations": source.durations,
            "precision": source.precision,
            "seed": self.subject.seed,
        }


def problem_of(text: str) -> str:
    """The declarations and assertions of a generated file."""
    return "".join(re.findall(r"(?m)^\((?:declare-fun|assert) .*\n", text))


def _without_commands_in_comments(text: str) -> str:
    """SMT-LIB counts commands with `grep`, and a comment may quote a file or a variable named `exit`."""
    words = r"\((?=exit|check-sat|forall |exists |set-info)"
    return re.sub(r"(?m)^;.*", lambda comment: re.sub(words, "( ", comment[0]), text)
