"""From programs to the files of a set and their manifest."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from qcompile.api.emit import ENCODINGS
from qcompile.api.questions import question_of
from qcompile.budget import TooLarge
from qcompile.generate.claims import Claim, claims_for
from qcompile.generate.families import Degrees
from qcompile.generate.folder import Replacement
from qcompile.generate.statuses import Formula
from qcompile.generate.subjects import Subject
from qcompile.generate.submission import Submission
from qcompile.language.diagnostics import InputError

_MOST_BYTES = 50_000_000  # SMT-LIB takes larger files only by arrangement.


@dataclass(frozen=True, slots=True)
class Selection:
    """What is left empty is up to each program."""

    encodings: tuple[str, ...] = ()
    degrees: Degrees = ()
    with_claims: bool = True

    def variants(self, subject: Subject) -> Iterator[tuple[str, int | None]]:
        for encoding in (known for known in ENCODINGS if known in (self.encodings or ENCODINGS)):
            if encoding == "verify":
                yield encoding, None
            elif encoding != "paper":
                yield from ((encoding, degree) for degree in self.degrees or subject.degrees)
            elif subject.paper_degrees or self.encodings:
                yield from ((encoding, degree) for degree in self.degrees or subject.paper_degrees or (None,))


class SetWriter:
    def __init__(
        self, folder: Replacement, selection: Selection, submission: Submission, warn: Callable[[str], None]
    ) -> None:
        self._folder = folder
        self._selection = selection
        self._submission = submission
        self._warn = warn
        self.files: list[dict[str, Any]] = []
        self.skipped: list[dict[str, str]] = []
        self._extras: list[dict[str, Any]] = []
        self._contents: dict[bytes, str] = {}

    def add(self, subject: Subject) -> None:
        program = self._add_program(subject)
        with_claims = self._selection.with_claims
        for claim in claims_for(subject.program, subject.query) if with_claims else [Claim(None, None)]:
            for encoding, degree in self._selection.variants(subject):
                words = [
                    subject.name,
                    encoding,
                    *[f"d{degree}"] * (degree is not None),
                    claim.kind or "finite",
                ]
                name = "-".join(words)
                try:
                    self._add_formula(name, subject, program, claim, encoding, degree)
                except (TooLarge, _NoFormula) as error:
                    self.skipped.append({"name": name, "reason": str(error)})
                    self._warn(f"{name} is left out: {error}")

    def _add_program(self, subject: Subject) -> str:
        source = subject.program._tree.source
        path = f"generated-programs/{subject.name}.{source.language}"
        self._extras.append({**self._folder.add(path, source.text), "includes": dict(source.includes)})
        return path

    def _add_formula(
        self, name: str, subject: Subject, program: str, claim: Claim, encoding: str, degree: int | None
    ) -> None:
        question = question_of(subject.program, None, replace(subject.query, claim=claim.text))
        try:
            formula = Formula(question, encoding, degree)
        except InputError as error:
            if error.span or encoding != "verify":
                raise
            raise _NoFormula(error.message) from None
        script = formula.script
        if len(bare := re.sub(r"(?m)^;.*\n", "", script.text())) > _MOST_BYTES:
            raise TooLarge(f"it has more than {_MOST_BYTES:,} bytes")
        first = self._contents.setdefault(hashlib.sha256(bare.encode()).digest(), name)
        if first != name:
            self.skipped.append({"name": name, "reason": f"a duplicate of {first}"})
            return
        evidence = formula.evidence(refuted=claim.kind == "false")
        description = [
            f"Family {subject.family}, size {subject.size}: {subject.summary}.",
            f"Encoding {encoding}" + (f", with a {claim.kind} claim." if claim.kind else ", with no claim."),
            *([f"The status is known because {evidence.reason}."] if evidence.reason else []),
        ]
        text = script.text(self._submission.header(description, subject.category, evidence.status))
        path = f"{self._submission.folder(script.logic)}/{subject.family}/{name}.smt2"
        source = subject.program._tree.source
        self.files.append(
            {
                **self._folder.add(path, _without_commands_in_comments(text)),
                "family": subject.family,
                "size": subject.size,
                "encoding": encoding,
                "degree": degree,
                "claim_kind": claim.kind,
                "logic": script.logic,
                "status": evidence.status,
                "evidence": evidence.reason,
                "program": program,
                "query": question.query.options,
                "set": dict(source.settings),
                "precision": source.precision,
                "seed": subject.seed,
            }
        )

    def finish(self) -> None:
        if not self.files:
            raise InputError("no formula could be made", hint="try another --encoding, or a lower --degree")
        self._folder.commit(self.files, self._extras, skipped=self.skipped)


class _NoFormula(Exception):
    """The encoding does not apply to this program."""


def _without_commands_in_comments(text: str) -> str:
    """SMT-LIB counts commands with `grep`, and a comment may quote a file or a variable named `exit`."""
    words = r"\((?=exit|check-sat|forall |exists |set-info)"
    return re.sub(r"(?m)^;.*", lambda comment: re.sub(words, "( ", comment[0]), text)
