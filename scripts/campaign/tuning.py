"""Programs with something to tune, and the check of `tune` against the reference on a grid."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

import qcompile
from qcompile import InputError, Status, Tuned
from qcompile.language.tree import Range
from qcompile.readers.options import split_parameters
from scripts.campaign.cases import Block, Case, If, Term, While
from scripts.campaign.subject import Subject

_POINTS = {1: 40, 2: 7}  # On each side of the grid, by the number of free parameters
_OTHER_POINTS = 5
_RANGES = ("[0, 1]", "(0, 1)", "(0, 1]", "[1/10, 9/10]")
_CHANCES = ("r", "1 - r", "r*(1 - p)", "4*r*p*(1 - p)", "r*p + (1 - r)*(1 - p)", "(r - p)^2", "r*s", "1 - s")
_TURNS = ("RY(r)", "RX(r)", "RY(2*r)", "RY(s)", "RZ(s)", "H", "T", "DEPOLARIZE1(p)", "X_ERROR(p)")

Settings = Mapping[str, str]


class Tunable:
    """`r`, and sometimes `s`, trade one cost against another. The worst `p` often lies inside its range."""

    def __init__(self, seed: int) -> None:
        self._seed, self._random = seed, Random(f"{seed} tuning")

    def case(self, family: str) -> Case:
        random = self._random
        is_quantum, has_two = random.random() < 0.5, random.random() < 0.3
        pool = [own for own in (_TURNS if is_quantum else _CHANCES) if has_two or "s" not in own]
        free = ["r", "s"][: 1 + has_two]
        declared = [
            f"param {name}" + ("" if is_quantum else f" in {random.choice(_RANGES)}") for name in free
        ]
        declared += [f"param p in {random.choice(('[0, 1/5]', '(1/10, 1/2]', '[0, 1]'))}", "bool a", "bool b"]

        def toss(name: str, first: str) -> Block:
            if is_quantum:
                return *(f"q *= {own}" for own in (first, *random.sample(pool, 2))), f"{name} := meas q"
            return (f"{name} := coin({random.choice([first, *pool])})",)

        penalty = If("b", (f"tick {random.randint(1, 5)}",), (f"tick {random.randint(0, 2)}",))
        escape = ("b := coin(1/3)", "a := a or b") * (random.random() < 0.6)
        attempt = ("tick 1", *toss("b", pool[1]), penalty, *toss("a", pool[0]), *escape)
        body = ("a := false", While("not a", attempt)) if random.random() < 0.8 else attempt
        is_cost = random.random() < 0.6
        posts = ("[b]", "[b] + <Z q>", "<Z q>*[b]") if is_quantum else ("[b]", "[a and not b]")
        terms = (Term("ticks") if is_cost else Term(random.choice(posts), signed=is_quantum),)
        fixed = ", ".join(f"{name}={'pi/3' if is_quantum else '1/3'}" for name in free) + ", p=1/5"
        inputs = tuple(f"{fixed}, {own}" for own in (("q=|+>", "q=|1>") if is_quantum else ("b=true",)))
        qubits = ("q",) * is_quantum
        return Case(
            self._seed,
            family,
            "qw",
            qubits,
            tuple(declared),
            body,
            is_cost,
            terms,
            inputs,
            False,
            ("1",),
            True,
        )


def tuning(subject: Subject, random: Random) -> Iterator[str]:
    """The bound holds at the values, and at each point of a grid some case is as bad as the limit says."""
    ranges = subject.loaded._tree.parameters
    if not ranges or subject.case.given:
        yield "nothing to tune"
        return
    free = [name for name in ("r", "s") if name in ranges] or [random.choice(sorted(ranges))]
    options: dict[str, Any] = {
        **subject.case.quantity,
        "free": ",".join(free),
        "maximize": random.random() < 0.3,
    }
    required = random.choice([None, None, "1/4", "1/2", "2/3"]) if subject.case.family == "tuning" else None
    options |= {"require": required and f"[b] <= {required}", "timeout": 3 * subject.session.timeout}
    subject.note("tune", options)
    result = subject.guarded(lambda: qcompile.tune(subject.loaded, **options), options["timeout"])
    if result.certificate is None:
        yield "unknown"
        return
    checked = subject.guarded(lambda: qcompile.check(result.certificate or ""), 10 * options["timeout"])
    if any(
        getattr(checked, key) != getattr(result, key)
        for key in ("status", "bound", "values", "at_least", "at_most")
    ):
        raise subject.fault("the certificate proves something else", f"{result}, but check says {checked}")
    judge = _Judge(subject, result, -1 if options["maximize"] else 1, required)
    if result.values:
        judge.confirm_values({name: own for name, own in ranges.items() if name not in free})
    limit = result.at_most if options["maximize"] else result.at_least
    if (limit or result.status is Status.REFUTED) and not result.excluded:
        judge.confirm_limit({name: ranges[name] for name in free}, float(Fraction(limit)) if limit else None)
    yield result.status.value + (", with the gap open" if result.values and result.reason else "")


def _grid(ranges: Mapping[str, Range], points: int) -> Iterator[Settings]:
    def line(own: Range) -> list[str]:
        if own.is_angle or own.low is None or own.high is None:
            return [str(round(4 * math.pi * k / points, 3)) for k in range(points)]
        values = (own.low + (own.high - own.low) * Fraction(k, points) for k in range(points + 1))
        return [str(value) for value in values if value in own]

    return (dict(zip(ranges, own, strict=True)) for own in itertools.product(*map(line, ranges.values())))


class _Judge:
    def __init__(self, subject: Subject, result: Tuned, sign: int, required: str | None) -> None:
        self._subject, self._result, self._sign = subject, result, sign
        self._required = required and float(Fraction(required))
        self._side = Subject(replace(subject.case, is_cost=False, terms=(Term("[b]"),)), subject.session)

    def _losses(self, settings: Settings, at: str) -> Iterator[tuple[bool, float, float]]:
        """Whether it is the requirement's, and two numbers around a loss. Nothing, where none is known."""
        text = ", ".join(filter(None, [*(f"{name}={value}" for name, value in settings.items()), at]))
        goals = [
            (False, self._subject, self._sign, 0.0),
            *[(True, self._side, 1, self._required or 0)] * bool(self._required),
        ]
        for is_required, subject, sign, claimed in goals:
            try:
                limit = subject.oracle(text).estimated_limit
            except InputError:
                limit = None
            middle, error = (sign * limit.value - claimed, limit.error) if limit else (0, math.inf)
            yield is_required, middle - error, middle + error

    def confirm_values(self, others: Mapping[str, Range]) -> None:
        tree, bound = self._subject.loaded._tree, self._sign * float(Fraction(self._result.bound or 0))
        inputs = [split_parameters(at, tree)[1].strip() for at in self._subject.case.inputs]
        for settings, at in itertools.product(_grid(others, _OTHER_POINTS), inputs):
            for is_required, least, _ in self._losses({**(self._result.values or {}), **settings}, at):
                if least > (0 if is_required else bound):
                    raise self._subject.fault(
                        "the tuned values fall short", f"{self._result} at {settings} {at}"
                    )

    def confirm_limit(self, free: Mapping[str, Range], limit: float | None) -> None:
        """The certificate names the cases, and the reference evaluates them."""
        cases = list(dict.fromkeys(_cases(json.loads(self._result.certificate or "")["covers"], free)))
        floor = math.inf if limit is None else self._sign * limit
        for point in _grid(free, _POINTS[len(free)]) if cases and floor else ():
            losses = (own for fixed, at in cases for own in self._losses({**point, **dict(fixed)}, at))
            if not any(most >= (0 if is_required else floor) for is_required, _, most in losses):
                raise self._subject.fault("other values do better", f"{self._result}, {limit}: {point}")


def _cases(covers: list[Any], free: Mapping[str, Range]) -> Iterator[tuple[tuple[tuple[str, str], ...], str]]:
    for cover in covers:
        for own in (lemma["certificate"] for lemma in cover["lemmas"]):
            settings = own["program"]["settings"].items()
            yield tuple(item for item in settings if item[0] not in free), own["query"].get("at", "")
        yield from _cases([plane["cover"] for plane in cover["planes"]], free)
