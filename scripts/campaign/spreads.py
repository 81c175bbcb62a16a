"""Checks of `distribution` and `profile`. Each figure is the mean of a quantity that the oracle knows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

import qcompile
from qcompile import InputError, Result, Status
from qcompile.language.expressions import Type
from scripts.campaign.cases import Block, Case, If, Statement, Term, While
from scripts.campaign.subject import Subject

_TICK = re.compile(r"tick (.*);")
_WHILE = re.compile(r"while (.*?)(?: invariant .*)? \{")
_PAID = "paid"
_LISTED = 3
_FAR = 60  # A finite quantile that is called infinite may well lie below this.


def _asking(case: Case, text: str, *, is_cost: bool = False) -> Case:
    return replace(
        case, is_cost=is_cost, terms=(Term(text, signed=not is_cost),), given=None if is_cost else case.given
    )


def _ticking(subject: Subject, random: Random) -> Case:
    """Mostly with more ticks, whose amounts depend on the variables."""
    case = subject.case
    if case.language != "qw" or random.random() < 0.2:
        return case
    forms = {
        Type.BOOL: ("[{}]", "2*[not {}]"),
        Type.NAT: ("{}", "4 - {}", "{} - 1", "[{} == 1]"),
        Type.INT: ("[{} > 0]",),
    }
    variables = subject.loaded._tree.variables.items()
    amounts = [
        "1",
        *(form.format(name) for name, kind in variables if name[0] != "_" for form in forms[kind]),
    ]

    def ticking(block: Block) -> Iterator[Statement]:
        for own in block:
            if random.random() < 0.3:
                yield f"tick {random.choice(amounts)}"
            if isinstance(own, If):
                yield If(own.guard, tuple(ticking(own.then)), tuple(ticking(own.otherwise)))
            else:
                yield replace(own, body=tuple(ticking(own.body))) if isinstance(own, While) else own

    return replace(case, body=tuple(ticking(case.body)))


def _paying_more(counted: Case, limit: int) -> Case:
    """The chance of paying more than a limit. Loops stop there, so it covers runs that never end too."""
    text = _WHILE.sub(rf"while (\1) and {_PAID} <= {limit} {{", counted.text)
    return _asking(counted.with_text(text), f"[{_PAID} > {limit}]")


def _result(subject: Subject, command: Callable[..., Result], **options: Any) -> Result:
    options |= {**subject.case.quantity, "at": subject.case.at, "timeout": subject.session.timeout}
    subject.note(command.__name__, options)

    def answered() -> Result:
        try:
            return command(subject.loaded, **options)
        except InputError:
            if subject.may_lack_condition():
                return Result(status=Status.UNKNOWN)
            raise

    return subject.guarded(answered, subject.session.timeout)


def _confirm(subject: Subject, result: Result, figure: str | None, case: Case) -> Iterator[str]:
    """The figure is the value of the case's quantity, at each of its inputs."""
    if figure in (None, "infinite") or (result.status is Status.APPROXIMATE and result.error is None):
        return
    other = Subject(case, subject.session)
    for at in filter(partial(other.speaks_of, result), case.inputs):
        oracle = other.oracle(at)
        if 0 not in oracle.signs(figure or "", result.error or 0):
            raise subject.fault(
                "a wrong figure", f"{case.quantity} is {oracle.guess} at {at!r}, not {figure}"
            )
        yield "a figure agrees"


def distribution(subject: Subject, random: Random) -> Iterator[str]:
    """Of a counter at the end, or of the ticks, which the oracle counts in a variable."""
    case = _ticking(subject, random).only_at(random.choice(subject.case.inputs))
    name = "detectors" if case.language == "stim" else "n"
    counted = asked = _asking(case, name)
    if "tick" in case.text and random.random() < 0.6:
        asked, name = _asking(case, "ticks", is_cost=True), _PAID
        counted = asked.with_text(f"nat {name};\n" + _TICK.sub(rf"{name} := {name} + (\1);", case.text))
    subject, threshold = Subject(asked, subject.session), random.randrange(5)
    result = _result(subject, qcompile.distribution, tail=threshold)
    figures = result.details
    yield result.status.value
    yield from _confirm(subject, result, figures.get("mean"), asked)
    if figures.get("never_ends") == "0":
        posts = {f"[{name} == {e['value']}]": e["probability"] for e in figures["probabilities"][:_LISTED]}
        posts[f"[{name} > {threshold}]"] = figures["tail"]
        if result.status is Status.EXACT and result.bound:
            posts[f"({name} - ({result.bound}))^2"] = figures["variance"]
        for post, figure in posts.items():
            yield from _confirm(subject, result, figure, _asking(counted, post))
        if isinstance(quantile := figures["quantiles"]["0.9"], int):
            for relation, possible in (("<=", {0, 1}), ("<", {-1})):
                below = Subject(_asking(counted, f"[{name} {relation} {quantile}]"), subject.session)
                if below.oracle(case.inputs[0]).signs("9/10").isdisjoint(possible):
                    raise subject.fault("a wrong quantile", f"90% is not at {quantile}")
    elif figures.get("never_ends"):
        ending = replace(_asking(case, "1"), given=None)
        yield from _confirm(subject, result, f"1 - ({figures['never_ends']})", ending)
        if asked.is_cost:
            yield from _confirm(subject, result, figures["tail"], _paying_more(counted, threshold))
            yield from _confirm_median(subject, figures["quantiles"]["0.5"], counted)
        else:
            yield from _confirm(subject, result, figures["tail"], _asking(case, f"[{name} > {threshold}]"))


def _confirm_median(subject: Subject, median: int | str | None, counted: Case) -> Iterator[str]:
    limits = (
        {median: {-1, 0}, median - 1: {1}} if isinstance(median, int) else {_FAR: {0, 1}} if median else {}
    )
    for limit, possible in limits.items():
        oracle = (
            Subject(_paying_more(counted, limit), subject.session).oracle(counted.inputs[0])
            if limit >= 0
            else None
        )
        if oracle and oracle.signs("1/2").isdisjoint(possible):
            raise subject.fault("a wrong quantile", f"50% is not at {median}")
        yield "a figure agrees"


def profile(subject: Subject, random: Random) -> Iterator[str]:
    """A line costs what the program does when no other line ticks."""
    case = _asking(_ticking(subject, random), "ticks", is_cost=True)
    if "tick" not in case.text:
        return
    if random.random() < 0.5:
        case = case.only_at(random.choice(case.inputs))
    subject, lines = Subject(case, subject.session), case.text.splitlines(keepends=True)
    result = _result(subject, qcompile.profile)
    yield result.status.value
    if result.status in (Status.EXACT, Status.APPROXIMATE):
        for place, figure in result.details["lines"].items():
            kept = (line if str(k) == place else _TICK.sub("skip;", line) for k, line in enumerate(lines, 1))
            yield from _confirm(subject, result, figure, case.with_text("".join(kept)))
