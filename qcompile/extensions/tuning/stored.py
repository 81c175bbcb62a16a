"""The certificate of `tune` as JSON; docs/tuning.md describes the format."""

from __future__ import annotations

import json
import math
from typing import Any

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.extensions.tuning.lemmas import Lemma
from qcompile.extensions.tuning.proof import Choice, Cover, Cut, Judgement, Proved, Tree, concluded, on_plane
from qcompile.extensions.tuning.task import Space, Task
from qcompile.kernel.algebra.numbers import fraction
from qcompile.kernel.check.certificate import FORMAT, Status
from qcompile.kernel.check.checker import check_certificate
from qcompile.kernel.check.reading import question_in
from qcompile.kernel.check.writing import stored_question, stored_verdict
from qcompile.kernel.rules.judge import Rejected, require
from qcompile.kernel.rules.shapes import names, natural, optional, required, typed
from qcompile.kernel.rules.stored import RATIONAL
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.readers.sources import read_program

_INFINITE = "infinite"


def dumps(judgement: Judgement) -> str:
    task, choice, floor = judgement.task, judgement.choice, judgement.floor
    tuning = {"free": task.free_text, "require": task.require_text, "maximize": task.maximize}
    document = {
        "format": FORMAT,
        "tuning": tuning,
        "status": judgement.status.value,
        "values": choice and dict(choice.values),
        "bound": None if choice is None or choice.bound is None else str(choice.bound),
        "floor": None if floor == -math.inf else _INFINITE if floor == math.inf else str(floor),
        **stored_question(task.stated),
        "proofs": [stored_verdict(*own) for own in (choice.verdicts if choice else ())],
        "covers": [_stored_cover(cover, task) for cover in judgement.covers if floor > -math.inf],
    }
    return json.dumps(document, indent=1) + "\n"


def _stored_cover(cover: Cover, task: Task) -> dict[str, Any]:
    numbers: dict[Lemma, int] = {}
    words, pending = [], [cover.tree]
    while pending:
        if isinstance(tree := pending.pop(), Cut):
            words.append(f"{tree.side}@{tree.at}")
            pending += (tree.high, tree.low)
        else:
            words.append("-" if tree is None else str(numbers.setdefault(tree, len(numbers))))
    return {
        "boxes": " ".join(words),
        "lemmas": [
            {"goal": task.goals.index(own.goal), "certificate": stored_verdict(own.question, own.verdict)}
            for own in numbers
        ],
        "planes": [
            {"name": name, "value": str(value), "cover": _stored_cover(own, task)}
            for (name, value), own in cover.planes.items()
        ],
    }


def check_tuning(text: str, name: str, limits: Limits) -> Judgement | None:
    """None unless the text is a certificate of `tune`. Raises `Rejected` unless it holds."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(document, dict) or "tuning" not in document:
        return None
    try:
        if (version := required(document, "format", int)) != FORMAT:
            raise ValueError(f"it has format {version}, and this release reads tuning in format {FORMAT}")
        judgement = _Reader(document, name, limits).judgement()
        stated = required(document, "status", str)
    except ValueError as error:
        hint = "certificates come from `tune --certificate`"
        raise InputError(f"{name} is not a well-formed certificate: {error}", hint=hint) from None
    except InputError as error:
        raise Rejected(error.message) from None
    except TooLarge as error:
        raise Rejected(f"its proof does not apply: {error}") from None
    require(judgement.status == stated, f"it states {stated[:40]}, but proves {judgement.status}")
    require(judgement.status is not Status.UNKNOWN or judgement.floor > -math.inf, "it proves nothing")
    return judgement


class _Reader:
    def __init__(self, document: dict[str, Any], name: str, limits: Limits) -> None:
        self._document, self._name, self._limits = document, name, limits
        question, own = question_in(document, limits), required(document, "tuning", dict)
        source, query = question.stated
        free, maximize = names(own, "free"), required(own, "maximize", bool)
        if query.finite or query.ast or query.past or query.choices is not None:
            raise ValueError("its query has an option that `tune` lacks")
        self._task = Task(read_program(source, limits), query, limits, free, names(own, "require"), maximize)

    def judgement(self) -> Judgement:
        document, task = self._document, self._task
        choice = None
        if (values := optional(document, "values", dict)) is not None:
            bound = optional(document, "bound", str)
            choice = Choice(
                {name: typed(text, str, "a value") for name, text in values.items()},
                None if bound is None else fraction(_rational(bound)),
                list(map(self._proved, required(document, "proofs", list))),
            )
        elif document.get("bound") is not None:
            raise ValueError("it has a bound, but no values")
        text, stored = optional(document, "floor", str), required(document, "covers", list)
        floor = -math.inf if text is None else math.inf if text == _INFINITE else fraction(_rational(text))
        return concluded(task, choice, list(map(self._cover, stored, task.spaces())), floor)

    def _proved(self, document: object) -> Proved:
        return check_certificate(json.dumps(document), self._name, self._limits)

    def _cover(self, document: object, space: Space) -> Cover:
        goals = self._task.goals
        lemmas = [
            Lemma(space, goals[natural(own, "goal", len(goals))], *self._proved(own.get("certificate")))
            for own in required(document, "lemmas", list)
        ]
        planes = {}
        for own in required(document, "planes", list):
            plane = required(own, "name", str), _rational(required(own, "value", str))
            planes[plane] = self._cover(own.get("cover"), on_plane(space, plane))
        return Cover(_tree(required(document, "boxes", str), lemmas), planes)


def _tree(text: str, lemmas: list[Lemma]) -> Tree:
    built: list[Tree] = []
    for word in reversed(text.split()):
        side, is_cut, at = word.partition("@")
        if is_cut and len(built) >= 2:
            built.append(Cut(int(side), _rational(at), built.pop(), built.pop()))
        elif word == "-" or 0 <= int(word) < len(lemmas):
            built.append(None if word == "-" else lemmas[int(word)])
        else:
            raise ValueError("a box names a lemma that its cover lacks")
    if len(built) != 1:
        raise ValueError("`boxes` is not one tree")
    return built[0]


def _rational(text: str) -> fmpq:
    if not RATIONAL.fullmatch(text):
        raise ValueError(f"{text[:40]!r} is not rational")
    return fmpq(text)
