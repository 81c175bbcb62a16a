"""Where the oracle does not know a feature, or shares its reader, it gets a plain counterpart."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

import qcompile
from qcompile import InputError, Result, Status
from scripts.campaign.cases import Block, Case, If, Statement, Term, While
from scripts.campaign.subject import Subject

NOISE_PARAMETERS = ("param p in [0, 1/4]", "param u in [0, 1/4]")  # Those of the family `noise`
_CHANNEL = re.compile(r"K$|\w+_ERROR|DEPOLARIZE|AMPLITUDE_DAMP|PAULI_CHANNEL")
_PAULI_RATE = re.compile(r"((?:_ERROR|DEPOLARIZE\d)\()([\d/]+)\)")
_TIMES = {"h": 2, "t": 0, "cx": 5, "measure": 7, "reset": 3, "gates": 1}
_CLIFFORD = re.compile(r"([HXYZS]|SX|Sdg|R.\(pi/2\))$")
_TLIKE = re.compile(r"(T|Tdg|R.\((3\*)?pi/4\))$")
_STEP = Fraction(1, 10**7)


def _operation(statement: str) -> tuple[str, list[str]] | None:
    """The gate, `measure` or `reset` of a `.qw` statement, with its qubits."""
    if found := re.fullmatch(r"(.*) \*= (.*)", statement):
        return None if _CHANNEL.match(found[2]) else (found[2], found[1].split(", "))
    if found := re.fullmatch(r".* := meas (\w+)", statement):
        return "measure", [found[1]]
    found = re.fullmatch(r"(\w+) := \|.*>", statement)
    return ("reset", [found[1]]) if found else None


def _mapped(block: Block, change: Callable[[str], Block], at_tests: Block = ()) -> Block:
    """`at_tests` goes before each test, and at the end of each block."""

    def one(statement: Statement) -> Block:
        match statement:
            case If(guard, then, otherwise):
                return *at_tests, If(guard, *(_mapped(own, change, at_tests) for own in (then, otherwise)))
            case While(guard, body):
                return *at_tests, While(guard, _mapped(body, change, at_tests))
        return change(statement)

    return *(new for statement in block for new in one(statement)), *at_tests


def noise_written_out(case: Case) -> Case | None:
    """With statements and parameters in place of --noise and --where."""
    reading = dict(case.reading)
    if case.language != "qw" or "noise" not in reading or Term("steps") in case.terms:
        return None
    sites = dict(own.split("=") for own in str(reading["noise"]).split(", "))

    def noisy(statement: str) -> Block:
        if not (operation := _operation(statement)):
            return (statement,)
        name, qubits = operation[0].lower(), operation[1]
        channels = [
            f"{target} *= {channel}"
            for site, channel in sites.items()
            if site == name or (site == "gates" and name not in ("measure", "reset"))
            for target in ([", ".join(qubits)] if channel.startswith("DEPOLARIZE2") else qubits)
        ]
        if name != "measure":
            return statement, *channels
        bit = statement.partition(" ")[0]
        misread = (f"wrong := coin({sites.get('readout')})", If("wrong", (f"{bit} := !{bit}",)))
        return *channels, statement, *misread * ("readout" in sites)

    declarations = (*NOISE_PARAMETERS, *case.declarations)
    return replace(case, declarations=declarations, body=_mapped(case.body, noisy), reading=())


def device_cost(case: Case, random: Random) -> tuple[Case, Case]:
    """A question about rotations or time, and a program whose ticks have that value."""
    cost, clocks = (
        random.choice(("tlike", "rotations", "depth", "duration")),
        [f"at_{q}" for q in case.qubits],
    )

    def latest(names: list[str]) -> str:
        return names[0] if len(names) == 1 else f"max({names[0]}, {latest(names[1:])})"

    def charged(statement: str) -> Block:
        if not (operation := _operation(statement)):
            return ("skip" if statement.startswith("tick") else statement,)
        name, qubits = operation
        if cost in ("tlike", "rotations"):
            is_plain = len(qubits) > 1 or name in ("measure", "reset") or _CLIFFORD.match(name)
            is_counted = not is_plain and bool(_TLIKE.match(name)) == (cost == "tlike")
            return statement, *("tick 1",) * is_counted
        time = 1 if cost == "depth" else _TIMES.get(name.lower(), _TIMES["gates"])
        first, *rest = used = [f"at_{qubit}" for qubit in qubits]
        return statement, f"{first} := {latest(used)} + {time}", *(f"{own} := {first}" for own in rest)

    waiting = (f"tick {latest(clocks)}", *(f"{clock} := 0" for clock in clocks))
    durations = (("durations", ", ".join(f"{name}={time}ns" for name, time in _TIMES.items())),)
    case = replace(case, is_cost=True, given=None)
    return (
        replace(case, terms=(Term(cost),), reading=case.reading + durations * (cost == "duration")),
        replace(
            case,
            terms=(Term("ticks"),),
            declarations=(*case.declarations, f"nat {', '.join(clocks)}"),
            body=_mapped(case.body, charged, waiting),
        ),
    )


def _at_one_input(
    command: Callable[..., Result], subject: Subject, random: Random
) -> tuple[Subject, Result | None]:
    """No result if the question is refused, as one with other channels or a nonlinear post may be."""
    case = subject.case.only_at(random.choice(subject.case.inputs))
    if case.is_cost:
        case = replace(case, is_cost=False, terms=(Term(random.choice(case.probes), signed=True),))
    subject = Subject(case, subject.session)
    options: dict[str, Any] = {**case.quantity, "at": case.at, "timeout": subject.session.timeout}
    subject.note(command.__name__, options)

    def answered() -> Result | None:
        try:
            return command(subject.loaded, **options)
        except InputError:
            return None

    result = subject.guarded(answered, subject.session.timeout)
    if result and result.certificate:
        subject.check_certificate(result)
    return subject, result


def _with_noise_scaled(subject: Subject, factor: Fraction, line: str | None = None) -> float | None:
    """The exact value, if the simulator finds it."""
    lines = subject.case.text.splitlines(keepends=True)
    text = "".join(
        _PAULI_RATE.sub(lambda own: f"{own[1]}{Fraction(own[2]) * factor})", own)
        if line in (None, str(number))
        else own
        for number, own in enumerate(lines, 1)
    )
    oracle = Subject(subject.case.with_text(text), subject.session).oracle(subject.case.inputs[0])
    return oracle.limit.value if oracle.enclosure and oracle.limit and not oracle.limit.error else None


def _has_plain_noise(case: Case) -> bool:
    return case.language == "qw" and not case.reading and bool(_PAULI_RATE.search(case.text))


def faults(subject: Subject, random: Random) -> Iterator[str]:
    """The leading term is the value at a very weak noise."""
    if (
        not _has_plain_noise(subject.case)
        or "PAULI_CHANNEL" in subject.case.text
        or subject.loaded.parameters
    ):
        return
    subject, result = _at_one_input(qcompile.faults, subject, random)
    yield result.status.value if result else "refused"
    if result and result.bound and (weak := _with_noise_scaled(subject, _STEP**2)) is not None:
        term = weak / float(_STEP**2) ** (result.details["order"] or 0)
        if abs(term - subject.oracle(subject.case.inputs[0]).value(result.bound)) > 1e-6 * abs(term):
            raise subject.fault("a wrong leading term", f"{result}, but the simulator has {term}")
        yield "a figure agrees"


def budget(subject: Subject, random: Random) -> Iterator[str]:
    """A line's slope is the difference quotient of the value, as that line's noise is weakened."""
    if not _has_plain_noise(subject.case) or subject.loaded.parameters:
        return
    subject, result = _at_one_input(qcompile.profile, subject, random)
    yield result.status.value if result else "refused"
    if not result or result.status not in (Status.EXACT, Status.APPROXIMATE):
        return
    # At a rate of 1, the value may jump.
    rates = {str(k): _PAULI_RATE.search(own) for k, own in enumerate(subject.case.text.splitlines(), 1)}
    lines = [line for line in result.details["lines"] if (rate := rates[line]) and rate[2] != "1"]
    for line in random.sample(lines, min(2, len(lines))):
        down, up = (_with_noise_scaled(subject, 1 + sign * _STEP, line) for sign in (-1, 1))
        if down is not None and up is not None:
            slope = subject.oracle(subject.case.inputs[0]).value(result.details["lines"][line])
            if abs((wanted := (up - down) / float(2 * _STEP)) - slope) > 1e-6 * (1 + abs(up) + abs(slope)):
                raise subject.fault("a wrong slope", f"line {line} has {wanted}, not {slope}")
            yield "a figure agrees"
