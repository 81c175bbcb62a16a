"""The text of --durations."""

from __future__ import annotations

import re
from collections.abc import Iterator, Set
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Notice
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.operations import NANOSECONDS
from qcompile.language.tree import Program
from qcompile.readers.decoding import clean
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.text import Text
from qcompile.readers.options import meant_names

_ITEM = re.compile(r"(?:[^,\[]|\[[^\]]*\]?)+")
_RULE = re.compile(
    r"\s*(?P<name>[^\W\d][\w†]*)\s*(?:\[(?P<qubits>\s*[0-9]{1,9}\s*(?:,\s*[0-9]{1,9}\s*)*)\])?\s*=\s*"
    r"(?P<amount>(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?"
    r"|[0-9]{1,40}/[1-9][0-9]{0,40})\s*(?P<unit>[^\W\d]*)\s*"
)
_HINT = 'write --durations "h=30ns, cx[0,1]=0.3us, gates=50ns, measure=1us"'
_NO_GATES = ("measure", "reset")


def device_number(program: Program, qubit: int) -> int:
    """That of `$3`, or of Stim's qubit 3. Any other qubit has its position in the program."""
    name = program.qubits[qubit]
    if name.startswith("$"):
        return int(name[1:])
    return int(name[2:-1]) if program.source.language == "stim" else qubit


class _Rule(NamedTuple):
    name: Syntax
    qubits: tuple[int, ...]
    amount: Fraction
    unit: str


def _rules(text: Text) -> Iterator[_Rule]:
    for item in _ITEM.finditer(text.content):
        place = Syntax("name", "", [], *item.span())
        if not item[0].strip():
            continue
        if not (rule := _RULE.fullmatch(text.content, *item.span())):
            raise text.error(place, "expected GATE=TIME", _HINT)
        amount, unit = Fraction(rule["amount"]), rule["unit"] or ("" if Fraction(rule["amount"]) else "ns")
        if unit not in NANOSECONDS and (unit != "dt" or rule["name"] == "dt"):
            raise text.error(place, "a time needs a unit: ps, ns, us, ms, s, or for a gate dt", _HINT)
        qubits = tuple(map(int, rule["qubits"].split(","))) if rule["qubits"] else ()
        yield _Rule(Syntax("name", rule["name"], [], *rule.span("name")), qubits, amount, unit)


class Durations:
    """In nanoseconds, for a program whose operations have the `used` names.

    Other names are let be, since one device serves many programs.
    """

    def __init__(self, written: str | None, used: Set[str]) -> None:
        text = Text("--durations", clean(written or ""), DEFAULT_LIMITS)
        rules = list(_rules(text))
        self.warnings: list[Notice] = []
        self._times: dict[tuple[str, tuple[int, ...]], Fraction] = {}
        for name, qubits, amount, unit in sorted(rules, key=lambda rule: rule.name.word != "dt"):
            if name.word == "delay":
                raise text.error(name, "a delay states its own duration", "leave it out")
            time = amount * (self.dt if unit == "dt" else NANOSECONDS[unit])
            try:
                names = meant_names(text, name, used, (*_NO_GATES, "gates", "dt"), "gate")
            except InputError as unknown:
                self.warnings += [] if qubits else [Notice(unknown.message, unknown.span, unknown.hint or "")]
                continue
            if any(self._times.setdefault((meant, qubits), time) != time for meant in names):
                raise text.error(name, f"`{name.word}` is given two durations", "name it once")

    @property
    def dt(self) -> Fraction:
        if ("dt", ()) not in self._times:
            raise InputError("a time in `dt` needs the length of dt", hint='add "dt=0.222ns" to --durations')
        return self._times["dt", ()]

    def of(self, name: str, qubits: tuple[int, ...]) -> Fraction | None:
        names = [name] if name in _NO_GATES else [name, "gates"]
        keys = ((own, on) for own in names for on in (qubits, ()))
        return next((self._times[key] for key in keys if key in self._times), None)
