"""qcompile, asked about one case. Every call is guarded, and every certificate is checked."""

from __future__ import annotations

import math
import shlex
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import qcompile
from qcompile import InputError, Program, Result, Status
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from qcompile.language.query import Post
from qcompile.readers.options import parse_cost, parse_expectation, parse_guard, parse_input, split_parameters
from qcompile.readers.sources import read_program
from qcompile.search.questions.crosscheck import CONFIRMED, sample_points
from qcompile.simulator.enclosure import Setting
from scripts.campaign.cases import Case
from scripts.campaign.oracle import Oracle

_TRUE_PRECISION = 1e-15  # The oracle's gates are rounded too, but by less than floating point can see.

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
    share: float = 1  # Of the checks that rotate, how many a program gets
    counts: Counter[str] = field(default_factory=Counter)


def put(program: Program, question: dict[str, Any], *, without: frozenset[str], **options: Any) -> Result:
    """`solve` or `prove`. Only the search itself can be told to leave something out."""
    if without:
        return decide(Request(program, Query(**question), **options), without=without)
    command = qcompile.prove if Query(**question).goals else qcompile.solve
    return command(program, **question, **options)


class Subject:
    def __init__(self, case: Case, session: Session) -> None:
        self.case = case
        self.session = session
        self._oracles: dict[str, Oracle] = {}
        self._command = ""
        reading: dict[str, Any] = dict(case.reading)
        self.loaded = self.guarded(lambda: qcompile.load(case.text, **reading), session.timeout)

    @cached_property
    def answer(self) -> Result:
        return self.ask(timeout=self.session.timeout)

    def oracle(self, at: str) -> Oracle:
        """`at` may fix parameters. The program is then read again, so the oracle meets plain constants."""
        if at not in self._oracles:
            self._oracles[at] = Oracle(self._setting(at))
        return self._oracles[at]

    def _setting(self, at: str) -> Setting:
        case, source = self.case, self.loaded._tree.source
        settings, rest = split_parameters(at, self.loaded._tree)
        program = read_program(
            replace(source, settings=settings, precision=_TRUE_PRECISION, from_zeros=False)
        )
        asked = case.quantity
        return Setting(
            program,
            parse_cost(asked["cost"], program)
            if case.is_cost
            else Post(parse_expectation(asked["post"], program)),
            parse_input(rest, program),
            point=sample_points(program.parameters)[0],
            given=parse_guard(case.given, program) if case.given else None,
            is_non_negative=not case.signed,
        )

    def speaks_of(self, result: Result, at: str) -> bool:
        """Whether an answer says anything at an input: not where that is excluded, or --given never holds."""
        oracle = self.oracle(at)
        if result.excluded and not oracle.value(result.excluded):
            return False
        return not self.case.given or math.isfinite(oracle.guess)

    def ask(
        self, *, timeout: float | None = None, without: frozenset[str] = frozenset(), **options: Any
    ) -> Result:
        """`solve`, or with a goal such as `claim`, `prove`."""
        goal = {name: options.pop(name) for name in ("claim", "finite", "ast", "past") if name in options}
        quantity: dict[str, Any] = {} if goal.get("ast") or goal.get("past") else self.case.quantity
        question = quantity | goal | {"at": self.case.at}
        options["timeout"] = seconds = timeout or self.session.follow_up
        self.note("prove" if goal else "solve", question | options)
        self._command += f"  # without {', '.join(sorted(without))}" * bool(without)

        def answered() -> Result:
            try:
                return put(self.loaded, question, without=without, **options)
            except InputError as error:
                if "encoding" in options or self.may_lack_condition():
                    return Result(status=Status.UNKNOWN, reason=f"refused: {error.message}")
                raise

        result = self.guarded(answered, seconds)
        self._command += f"\n{result}"
        if result.status is not Status.UNKNOWN:
            self.check_certificate(result)
            self.session.counts[
                f"compared with the simulator: {'yes' if CONFIRMED in result.checked else 'no'}"
            ] += 1
            if not without and (strategy := result.details.get("strategy")):
                self.session.counts[f"decided by: {strategy}"] += 1
        return result

    def may_lack_condition(self) -> bool:
        """A guard of probability 0 is refused, and so is one whose probability varies with the input."""
        return bool(self.case.given) and not (
            self.case.fixed and math.isfinite(self.oracle(self.case.inputs[0]).guess)
        )

    def emit(self, goal: dict[str, object], encoding: str, degree: int | None) -> str | None:
        """None if the encoding is refused. A script speaks of rounded gates, so it gets the oracle's."""
        reading: dict[str, Any] = dict(self.case.reading) | {"precision": _TRUE_PRECISION}
        options: dict[str, Any] = {
            **(self.case.quantity if "claim" in goal else {}),
            "at": self.case.at,
            **goal,
        }
        options |= {"encoding": encoding, "degree": degree, "timeout": self.session.follow_up}
        self.note("emit", options | reading)

        def script() -> str | None:
            try:
                return qcompile.emit(qcompile.load(self.case.text, **reading), **options)
            except InputError:
                return None

        return self.guarded(script, self.session.follow_up)

    def fault(self, kind: str, detail: str) -> Fault:
        return Fault(kind, f"{self.case.text}{self._command}\n{detail}")

    def note(self, command: str, options: dict[str, Any]) -> None:
        words = ["qcompile", command, f"case.{self.case.language}"]
        for name, value in (dict(self.case.reading) | options).items():
            if value is not None and value is not False:
                name = name.replace("_", "-")
                words.append(f"--{name}" if value is True else f"--{name}={shlex.quote(str(value))}")
        self._command = f"$ {' '.join(words)}"

    def check_certificate(self, result: Result) -> None:
        seconds = 10 * self.session.timeout
        checked = self.guarded(lambda: qcompile.check(result.certificate or "", timeout=seconds), seconds)
        if any(
            getattr(checked, key) != getattr(result, key)
            for key in ("status", "bound", "witness", "error", "excluded")
        ):
            raise self.fault("the certificate proves something else", f"check says {checked}")
        self.session.counts["certificate: confirmed"] += 1

    def guarded(self, call: Callable[[], Returned], seconds: float) -> Returned:
        # Processor time, so that a busy machine raises no alarm.
        start = time.thread_time()
        try:
            returned = call()
        except Fault:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[-4:]
            places = [f"{Path(frame.filename).name}:{frame.lineno} {frame.name}" for frame in frames]
            raise self.fault(
                f"{type(error).__name__} in {frames[-1].name}", f"{error}\n{' > '.join(places)}"
            ) from error
        if (spent := time.thread_time() - start) > seconds + self.session.overrun:
            raise self.fault("the time limit was overrun", f"{spent:.1f} s of {seconds} s")
        return returned
