"""The rows of results.jsonl: one finished run a line."""

import json
import re
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from qcompile.bench.inputs.manifests import MAX_SIZE, read_optional_json
from qcompile.bench.models.findings import Model
from qcompile.language.diagnostics import InputError
from qcompile_backends import Verdict

FORMAT = 2
DESCRIPTION_FORMAT = 1
RESULTS = "results.jsonl"
DESCRIPTION = "run.json"
MAX_LINE = 1 << 20
MAX_SOLVERS = 100
MAX_CHECKS = 500_000
DECIDED = ("sat", "unsat")
LETTERS = {"sat": "s", "unsat": "u"}
_STARVED_SHARE = 0.8
_STARVED_SECONDS = 0.25
_WHOLE_NUMBERS = ("size", "seed", "core", "checks", "format")
_GENERATED = re.compile(r"(?P<plain>-plain)?(?:-d\d+)?-(?P<kind>true|tight|false|finite)\.smt2")
_ANSWERS = tuple(verdict.value for verdict in Verdict)


@dataclass(frozen=True, slots=True)
class Row:
    """Times are in seconds and memory in MiB. `key` changes with anything that forbids reusing the row.

    `answers` has a letter for each verdict printed, however the run then ended: s, u, or ? for any other.
    """

    file: str
    solver: str
    version: str
    expected: str | None
    answer: str
    wall: float
    cpu: float
    memory: float
    timeout: float | None = None
    memory_limit: float | None = None
    logic: str | None = None
    family: str | None = None
    size: int | None = None
    encoding: str | None = None
    detail: str = ""
    host: str = ""
    sha256: str = ""
    key: str = ""
    cpu_limit: float | None = None
    seed: int | None = None
    core: int | None = None
    checks: int = 1
    answers: str = ""
    model: str | None = None
    output: str | None = None
    plain: bool | None = None
    claim_kind: str | None = None
    format: int = FORMAT

    @property
    def form(self) -> str | None:
        """The encoding, with its plain form as one of its own."""
        return f"{self.encoding}, plain" if self.encoding and self.plain else self.encoding

    @property
    def wrong(self) -> bool:
        return self.contradicts_status or self.model == Model.BAD

    @property
    def contradicts_status(self) -> bool:
        return self.answer in DECIDED and self.expected in DECIDED and self.answer != self.expected

    @property
    def solved(self) -> bool:
        return self.answer in DECIDED and not self.wrong

    @property
    def said(self) -> str:
        return self.answers or LETTERS.get(self.answer, "")

    @property
    def time(self) -> float:
        """What scores: CPU time if that was limited, and else wall time."""
        return self.wall if self.cpu_limit is None else self.cpu

    @property
    def time_limit(self) -> float:
        return self.cpu_limit or self.timeout or self.wall

    @property
    def starved(self) -> bool:
        """Whether its `time`, or its running out of time, owes much to waiting for a core."""
        if self.cpu_limit is not None and (self.answer != "timeout" or self.cpu >= self.cpu_limit):
            return False
        return self.cpu < min(_STARVED_SHARE * self.wall, self.wall - _STARVED_SECONDS)

    @property
    def outdated(self) -> bool:
        """Whether format 1 may have judged the run otherwise than format 2 does."""
        misread = self.answer == "error" or (self.answer == "unsupported" and "logic" not in self.detail)
        return self.format == 1 and (misread or (self.solved and self.wall > self.time_limit))

    def mistake(self, solver: str) -> str:
        """A sentence about a wrong answer."""
        why = f"which is {self.expected}" if self.contradicts_status else f"but {self.detail}"
        more = f" ({self.detail})" if self.contradicts_status and self.detail else ""
        return f"{solver} says {self.answer} on {self.file}, {why}{more}"

    def line(self) -> bytes:
        return json.dumps({"format": self.format, **asdict(self), "wrong": self.wrong}).encode() + b"\n"


_TYPES: dict[str, Any] = {field.name: field.type for field in fields(Row)}


def _parse(line: bytes, place: str) -> Row | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict):
        return None
    if record.setdefault("format", 1) not in (1, FORMAT):
        raise InputError(
            f"{place}: only formats 1 and {FORMAT} of results are known",
            hint="upgrade qcompile, or use another folder",
        )
    if record.get("answer") not in _ANSWERS:
        return None
    values = {name: record[name] for name in _TYPES if name in record}
    for name, value in values.items():
        if type(value) in (int, float):
            if not 0 <= value <= MAX_SIZE:
                return None
            values[name] = value if name in _WHOLE_NUMBERS else float(value)
        elif isinstance(value, str) and name not in ("key", "output"):
            values[name] = sys.intern(value)
        if (isinstance(value, bool) and name != "plain") or not isinstance(values[name], _TYPES[name]):
            return None
    try:
        row = Row(**values)
    except TypeError:
        return None
    return row if "plain" in values else _with_form_from_name(row)


def _with_form_from_name(row: Row) -> Row:
    """Releases wrote no `plain` or `claim_kind`, but the names of generated files hold both."""
    named = row.encoding and _GENERATED.search(row.file)
    if not named:
        return row
    kind = None if named["kind"] == "finite" else named["kind"]
    return replace(row, plain=bool(named["plain"]) if row.format > 1 else None, claim_kind=kind)


def read_lines(path: Path) -> Iterator[tuple[int, bytes, Row | None]]:
    """Each line that is not blank, with its number, and its row unless it is torn or damaged."""
    try:
        with path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), b""), 1):
                if len(line) > MAX_LINE:
                    raise InputError(
                        f"{path}:{number}: this line is over the limit of 1 MB",
                        hint="delete the line; `qcompile bench` then repeats its run",
                    )
                if line.strip():
                    yield number, line, _parse(line, f"{path}:{number}")
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}", hint="name a folder that `qcompile bench --out` wrote"
        ) from None


def folder_of(path: Path) -> Path:
    return path.parent if path.name == RESULTS else path


def read_starts(folder: Path) -> list[dict[str, Any]]:
    """From run.json, how the batch was started each time. Results stand without it."""
    match read_optional_json(folder / DESCRIPTION):
        case {"format": 1, "starts": list(starts)}:
            return [start for start in starts if isinstance(start, dict) and _nests_within(start, 8)]
    return []


def _nests_within(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return True
    parts = value.values() if isinstance(value, dict) else value
    return levels > 0 and all(_nests_within(part, levels - 1) for part in parts)
