"""From programs to the files of a set and their manifest."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from qcompile.bench.inputs.archives import PROGRAMS
from qcompile.budget import TooLarge
from qcompile.generate.claims import KINDS, Claim, claims_of, undecided
from qcompile.generate.drafts import Draft, name_of, problem_of, stem_of
from qcompile.generate.families.catalog import DEFAULT_FAMILIES
from qcompile.generate.families.family import Degrees
from qcompile.generate.folder import Replacement
from qcompile.generate.subjects import Subject
from qcompile.generate.submission import Submission
from qcompile.generate.twins import Twins
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Relation
from qcompile.search.smt.formulas import ENCODINGS, Encoding

# The kinds of claim take turns. Solvers break an invariant at once, so `verify` gets fewer false ones.
_TURNS = ("true", "false", "tight", "false")
_VERIFY_TURNS = ("true", "tight", "true", "tight", "true", "tight", "true", "false")


@dataclass(frozen=True, slots=True)
class Selection:
    """What is left empty is up to each program.

    With `is_planned`, a family's member gets the encodings of the default set, one claim each, and no twins.
    """

    encodings: tuple[str, ...] = ()
    degrees: Degrees = ()
    with_claims: bool = True
    plain: bool = False
    is_planned: bool = False

    def follows_plan(self, subject: Subject) -> bool:
        return self.is_planned and bool(subject.planned)

    def variants(self, subject: Subject) -> Iterator[tuple[Encoding, int | None]]:
        names = [name for name in ENCODINGS if name in (self.encodings or ENCODINGS)]
        if self.follows_plan(subject):
            chosen = [encoding for encoding in subject.planned if encoding.name in names]
        else:
            wanted = (name for name in names if self.encodings or _suits(name, subject))
            chosen = [Encoding(name, plain=self.plain and name in ("forall", "exists")) for name in wanted]
        for encoding in chosen:
            own = (subject.paper_degrees or (None,)) if encoding.name == "paper" else subject.degrees
            degrees = (None,) if encoding.name == "verify" else self.degrees or own
            yield from ((encoding, degree) for degree in degrees)


def _suits(encoding: str, subject: Subject) -> bool:
    """`paper` and `verify` state only upper bounds, with no free names."""
    if encoding in ("forall", "exists"):
        return True
    claim = subject.question().claim
    is_upper = not subject.is_lower and (claim is None or claim.relation in (Relation.LE, Relation.LT))
    return is_upper and not subject.free and (encoding == "verify" or bool(subject.paper_degrees))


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
        self._programs: dict[str, dict[str, Any]] = {}
        self._contents: dict[bytes, str] = {}
        self._twins = Twins()
        for entry in folder.kept_files:
            text = folder.text_of(entry["path"])
            self._contents.setdefault(_digest(problem_of(text)), PurePosixPath(entry["path"]).stem)

    def add(self, subject: Subject) -> None:
        if not (variants := list(self._selection.variants(subject))):
            return
        claims = claims_of(subject) if self._selection.with_claims else lambda _: iter([undecided(subject)])
        for encoding, degree in variants:
            for draft in self._drafts(subject, claims, encoding, degree):
                if reason := self._reason_to_skip(draft):
                    self.skipped.append({"name": draft.name, "reason": reason})
                else:
                    self._add_file(draft, self._program_of(subject))

    def _drafts(
        self,
        subject: Subject,
        claims: Callable[[Sequence[str]], Iterator[Claim]],
        encoding: Encoding,
        degree: int | None,
    ) -> list[Draft]:
        """The files of one formula's claims would be near twins, so a plan takes one, of known status."""
        follows_plan = self._selection.follows_plan(subject)
        kinds = _kinds_in_turn(stem_of(subject, encoding, degree), encoding) if follows_plan else KINDS
        drafts = []
        for claim in claims(kinds):
            try:
                drafts.append(draft := Draft(subject, claim, encoding, degree))
            except TooLarge as error:
                name = name_of(subject, claim, encoding, degree)
                self.skipped.append({"name": name, "reason": str(error)})
                self._warn(f"{name} is left out: {error}")
                if follows_plan:
                    break
            else:
                if follows_plan and draft.evidence.reason:
                    return [draft]
        return drafts[:1] if follows_plan else drafts

    def _reason_to_skip(self, draft: Draft) -> str | None:
        follows_plan = self._selection.follows_plan(draft.subject)
        if follows_plan and draft.is_empty:
            return "it leaves a solver nothing to find"
        if follows_plan and draft.subject.family in DEFAULT_FAMILIES and draft.logic == "QF_LRA":
            return "it is small and linear, which every solver decides at once"
        if follows_plan and self._selection.with_claims and not draft.evidence.reason:
            return "its status is not known"
        if (digest := _digest(draft.bare)) in self._contents:
            return f"a duplicate of {self._contents[digest]}"
        self._contents[digest] = draft.name
        twin = self._twins.earlier(draft.name, draft.bare) if follows_plan else None
        return twin and f"a near twin of {twin}"

    def _program_of(self, subject: Subject) -> str:
        source = subject.program._tree.source
        path = f"{PROGRAMS}/{subject.name}.{source.language}"
        if path not in self._programs:
            self._programs[path] = {**self._folder.add(path, source.text), "includes": dict(source.includes)}
        return path

    def _add_file(self, draft: Draft, program: str) -> None:
        path = f"{self._submission.folder(draft.logic)}/{draft.subject.family}/{draft.name}.smt2"
        self.files.append(self._folder.add(path, draft.text(self._submission)) | draft.entry(program))

    def finish(self) -> None:
        if not (self.files or self._folder.kept_files):
            raise InputError("no formula could be made", hint="try another --encoding, or a lower --degree")
        self._folder.commit(self.files, list(self._programs.values()), skipped=self.skipped)


def _digest(problem: str) -> bytes:
    return hashlib.sha256(problem.encode()).digest()


def _kinds_in_turn(stem: str, encoding: Encoding) -> tuple[str, ...]:
    turns = _VERIFY_TURNS if encoding.name == "verify" else _TURNS
    first = turns[hashlib.sha256(stem.encode()).digest()[0] % len(turns)]
    return tuple(dict.fromkeys([first, *KINDS]))
