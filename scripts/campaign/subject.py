"""qcompile, asked about one case. Every call is guarded, and every certificate is checked."""

from __future__ import annotations

import shlex
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import qcompile
from qcompile import InputError, Result, Status
from qcompile.api.search import decide
from qcompile.certify.question import Query
from qcompile.infer.workbench import Tuning
from qcompile.language.formulas import Formula
from qcompile.language.query import Post, Quantity
from qcompile.readers.options import parse_cost, parse_expectation, parse_input
from qcompile.simulator.machine import evaluate
from scripts.campaign.cases import Case
from scripts.campaign.oracle import Oracle

Returned = TypeVar("Returned")


class Fault(Exception):
    """`kind` stays the same while a case is shrunk."""

    def __init__(self, kind: str, report: str) -> None:
        super().__init__(f"{kind}\n{report}")
        self.kind = kind


@dataclass(slots=True)
class Session:
    """The time limits, in seconds, and a count of what was checked."""

    timeout: float = 3
    follow_up: float = 1
    overrun: float = 2  # How far past its limit a call may run
    counts: Counter[str] = field(default_factory=Counter)


class Subject:
    def __init__(self, case: Case, session: Session) -> None:
        self.case = case
        self.session = session
        self._oracles: dict[str, Oracle] = {}
        self._command = ""
        self._loaded = self._guarded(lambda: qcompile.load(case.text), session.timeout)
        self._program = self._loaded._tree

    @cached_property
    def answer(self) -> Result:
        return self.ask(timeout=self.session.timeout)

    @cached_property
    def quantity(self) -> Quantity:
        (text,) = self.case.quantity.values()
        return parse_cost(text, self._program) if self.case.is_cost else Post(self.formula(text))

    def formula(self, text: str) -> Formula:
        return parse_expectation(text, self._program)

    def value(self, text: str, at: str) -> float:
        """Computed exactly, and only then rounded, so the sign is right."""
        return evaluate(self.formula(text), self._program, parse_input(at, self._program))

    def oracle(self, at: str) -> Oracle:
        if at not in self._oracles:
            start = parse_input(at, self._program)
            self._oracles[at] = Oracle(self._program, self.quantity, start, self.case.signed)
        return self._oracles[at]

    def ask(
        self, *, timeout: float | None = None, solver: str = "auto", without: str = "", **goal: Any
    ) -> Result:
        """`solve`, or with a goal such as `claim`, `prove`."""
        quantity: dict[str, Any] = {} if goal.get("ast") or goal.get("past") else self.case.quantity
        query = Query(**(quantity | goal), at=self.case.at)
        seconds = timeout or self.session.follow_up
        self._note("prove" if goal else "solve", query.options | {"solver": solver, "timeout": seconds})
        self._command += f"  # without {without}" * bool(without)
        tuning = Tuning(without=frozenset({without}))
        result = self._guarded(
            partial(decide, self._loaded, None, query, tuning, solver, timeout=seconds), seconds
        )
        self._command += f"\n{result}"
        if result.status is not Status.UNKNOWN:
            self._check_certificate(result)
        return result

    def emit(self, claim: str, encoding: str, degree: int | None) -> str | None:
        """None if the encoding is refused."""
        options: dict[str, Any] = {**self.case.quantity, "at": self.case.at, "claim": claim}
        options |= {"encoding": encoding, "degree": degree, "timeout": self.session.follow_up}
        self._note("emit", options)

        def script() -> str | None:
            try:
                return qcompile.emit(self._loaded, **options)
            except InputError:
                return None

        return self._guarded(script, self.session.follow_up)

    def fault(self, kind: str, detail: str) -> Fault:
        return Fault(kind, f"{self.case.text}{self._command}\n{detail}")

    def _note(self, command: str, options: dict[str, Any]) -> None:
        words = ["qcompile", command, "case.qasm" if self.case.qasm else "case.qw"]
        for name, value in options.items():
            if value is not None and value != "auto":
                words.append(f"--{name}" if value is True else f"--{name}={shlex.quote(str(value))}")
        self._command = f"$ {' '.join(words)}"

    def _check_certificate(self, result: Result) -> None:
        seconds = 10 * self.session.timeout
        checked = self._guarded(lambda: qcompile.check(result.certificate or "", timeout=seconds), seconds)
        if (checked.status, checked.bound, checked.witness) != (result.status, result.bound, result.witness):
            raise self.fault("the certificate proves something else", f"check says {checked}")
        self.session.counts["certificate: confirmed"] += 1

    def _guarded(self, call: Callable[[], Returned], seconds: float) -> Returned:
        # Processor time, so that a busy machine raises no alarm.
        start = time.thread_time()
        try:
            returned = call()
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[-4:]
            places = [f"{Path(frame.filename).name}:{frame.lineno} {frame.name}" for frame in frames]
            raise self.fault(
                f"{type(error).__name__} in {frames[-1].name}", f"{error}\n{' > '.join(places)}"
            ) from error
        if (spent := time.thread_time() - start) > seconds + self.session.overrun:
            raise self.fault("the time limit was overrun", f"{spent:.1f} s of {seconds} s")
        return returned
