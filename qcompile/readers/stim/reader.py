"""Instructions to the program tree: `REPEAT` is unrolled, and each result is a Boolean `rec[k]`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from qcompile.language.channels import CHANNELS, noise_site
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, parity
from qcompile.language.formulas import Formula, Number
from qcompile.language.limits import Limits
from qcompile.language.operations import BARRIER, gate_mark, is_timed
from qcompile.language.tree import (
    Assign,
    Coin,
    If,
    Measure,
    Noise,
    Program,
    Reset,
    Skip,
    Source,
    Statement,
)
from qcompile.readers.expressions.text import Text, limit_error
from qcompile.readers.stim.gates import Step, conjugation, cost_name, steps_of
from qcompile.readers.stim.noise import CORRELATED, HERALDED, Scale, correlated, heralded, pauli_product
from qcompile.readers.stim.observables import unwinding
from qcompile.readers.stim.parsing import Instruction, Repeat, parse, stim_package
from qcompile.readers.stim.reference import Reference

_HERALD, _MISREAD, _PROBED = "_herald", "_misread", "_probed"
_RESETS = {"R": "Z", "RX": "X", "RY": "Y"}
_MEASUREMENTS = {
    **{"M": "Z", "MX": "X", "MY": "Y", "MR": "Z", "MRX": "X", "MRY": "Y"},
    **{"MXX": "X", "MYY": "Y", "MZZ": "Z", "MPP": "", "MPAD": ""},
}
# For each gate and the place of its control, the Pauli that a result there applies.
_FEEDBACK = {("CX", 0): "X", ("CY", 0): "Y", ("CZ", 0): "Z", ("CZ", 1): "Z", ("XCZ", 1): "X", ("YCZ", 1): "Y"}


def read_stim(source: Source, scale: Scale | None, limits: Limits) -> Program:
    """`scale` maps the probabilities of each channel to formulas."""
    for name in source.settings:
        hint = f"give it one with --noise-scale {name}=0.001, or with --noise"
        raise InputError(f"--set {name}: the circuit has no parameter `{name}`", hint=hint)
    text = Text(source.name, source.text, limits)
    circuit = parse(text, ticks=is_timed(source))
    reader = _Reader(circuit, scale or _as_written, limits, source)
    reader.read(circuit)
    numbers = list(reader.places)
    return Program(
        source,
        tuple(reader.body) or (Skip(circuit.span),),
        (
            *(f"q[{number}]" for number in numbers),
            *[_HERALD] * reader.has_herald,
            *(f"_probe_{name}" for name in reader.probes),
        ),
        dict.fromkeys([*reader.records, *reader.detectors, *reader.observables, *reader.hidden], Type.BOOL),
        registers={"q": tuple(numbers)} if numbers == list(range(len(numbers))) else {},
        aliases={
            "detectors": Operation(Op.ADD, tuple(map(Var, reader.detectors)))
            if reader.detectors
            else Const(0)
        },
        bit_registers={"rec": tuple(reader.records)} if reader.records else {},
        opaque={"failed": "it says whether a decoder fails, so it needs --decoder"},
        inputs=frozenset(),
        warnings=tuple(text.warnings.values()),
    )


def _as_written(probabilities: Sequence[Fraction]) -> list[Formula]:
    return [*map(Number, probabilities)]


def _instructions(block: Repeat, *, unrolled: bool) -> Iterator[Instruction]:
    pending = [iter(block.body)]
    while pending:
        item = next(pending[-1], None)
        if item is None:
            pending.pop()
        elif isinstance(item, Repeat):
            pending.append(iter(item.body * (item.times if unrolled else 1)))
        else:
            yield item


def _inverted(expr: Expr, inverted: bool) -> Expr:
    if isinstance(expr, Const):
        return Const(expr.value != inverted)
    return Operation(Op.NOT, (expr,)) if inverted else expr


class _Reader:
    def __init__(self, circuit: Repeat, scale: Scale, limits: Limits, source: Source) -> None:
        self.scale, self.limits = scale, limits
        self.sites, self.is_timed = source.noise is not None, is_timed(source)
        written = list(_instructions(circuit, unrolled=False))
        targets = (t for item in written if item.name != "MPAD" for group in item.groups for t in group)
        numbers = sorted({target.qubit_value for target in targets} - {None})
        self.places = {number: place for place, number in enumerate(numbers)}  # Unused qubits are left out.
        self.has_herald = any(item.name in HERALDED for item in written)
        compared = any(item.name in ("DETECTOR", "OBSERVABLE_INCLUDE") for item in written)
        probed = dict.fromkeys(
            f"L{item.arguments[0]}"
            for item in written
            if item.name == "OBSERVABLE_INCLUDE" and any(t.qubit_value is not None for t in item.groups[0])
        )
        width = len(numbers) + self.has_herald
        self.probes = {name: qubit for qubit, name in enumerate(probed, width)}
        self.reference = Reference(width + len(probed)) if compared else None
        self.body: list[Statement] = []
        self.records: list[str] = []
        self.detectors: list[str] = []
        self.observables: list[str] = []
        self.hidden: set[str] = set()
        self._included: set[str] = set()
        self._shared: dict[Instruction, list[Statement]] = {}

    def read(self, circuit: Repeat) -> None:
        self._emit([Step("H", (probe,)).applied(circuit.span) for probe in self.probes.values()])
        chain: list[Instruction] = []  # Correlated errors, of which at most one happens
        for instruction in _instructions(circuit, unrolled=True):
            if instruction.name == "TICK":
                self._emit([BARRIER.at(instruction.span)])
                continue
            if instruction.name != "ELSE_CORRELATED_ERROR":
                self._end_chain(chain)
            elif not chain:
                message = "`ELSE_CORRELATED_ERROR` must directly follow a correlated error"
                raise InputError(message, instruction.span, "move it there, or write `E`")
            if instruction.name in CORRELATED:
                chain.append(instruction)
            else:
                self._instruction(instruction)
        self._end_chain(chain)
        if self.probes:
            self._read_probes(circuit.span)

    def _read_probes(self, span: Span) -> None:
        self.hidden.add(_PROBED)
        self._emit([step.applied(span) for step in unwinding(self.body[len(self.probes) :], self.probes)])
        for name, probe in self.probes.items():
            self._emit([Step("H", (probe,)).applied(span), Measure(_PROBED, probe, span)])
            self._emit([self._compared(name, [Var(name), Var(_PROBED)], span)])

    def _end_chain(self, chain: list[Instruction]) -> None:
        if chain:
            self._emit(correlated(chain, self.places, self.scale))
            chain.clear()

    def _emit(self, statements: Sequence[Statement]) -> None:
        self.body += statements
        if len(self.body) > self.limits.statements:
            raise limit_error(self.limits, "statements", statements[0].span)
        if self.reference:
            self.reference.run(statements)

    def _instruction(self, instruction: Instruction) -> None:
        """What neither makes nor reads a result is the same in every round, and is built once."""
        if instruction in self._shared:
            self._emit(self._shared[instruction])
            return
        build, results, start = self._builder(instruction), len(self.records), len(self.body)
        for group in instruction.groups:
            self._emit(build(instruction, group))
        reads = any(target.is_measurement_record_target for group in instruction.groups for target in group)
        if not reads and len(self.records) == results and build != self._parity:
            self._shared[instruction] = self.body[start:]

    def _builder(self, instruction: Instruction) -> Callable[[Instruction, list[Any]], list[Statement]]:
        name = instruction.name
        for names, build in (
            (CHANNELS, self._channel),
            (HERALDED, self._heralded),
            (_RESETS, self._reset),
            (_MEASUREMENTS, self._measurement),
            (("DETECTOR", "OBSERVABLE_INCLUDE"), self._parity),
            (("SPP", "SPP_DAG"), self._product_phase),
            (("T", "T_DAG"), self._gate),
        ):
            if name in names:
                return build
        data = stim_package().gate_data(name)
        if data.is_unitary and (data.is_single_qubit_gate or data.is_two_qubit_gate):
            return self._gate
        raise InputError(f"`{name}` is not supported", instruction.span, "write it with other instructions")

    def _qubits(self, group: list[Any]) -> tuple[int, ...]:
        return tuple(self.places[target.value] for target in group)

    def _site(self, name: str, qubits: Sequence[int], span: Span) -> list[Statement]:
        """Each operation has one: for --noise, and for depth and duration."""
        marks = [gate_mark(name, qubits, span)] if self.is_timed and qubits else []
        return [*marks, *([noise_site(name, qubits, span)] if self.sites and qubits else [])]

    def _new_record(self) -> str:
        self.records.append(f"rec[{len(self.records)}]")
        return self.records[-1]

    def _record(self, target: Any, span: Span) -> Var:
        if not 0 < -target.value <= len(self.records):
            message = f"there is no `rec[{target.value}]` here: the results so far number {len(self.records)}"
            raise InputError(message, span, "rec[-1] is the latest result")
        return Var(self.records[target.value])

    def _counted(self, name: str, steps: list[Step], qubits: Sequence[int], span: Span) -> list[Statement]:
        """Several steps that count as one gate."""
        applied = [step.applied(span, None if place else cost_name(name)) for place, step in enumerate(steps)]
        return [*applied, *self._site(cost_name(name), qubits, span)]

    def _gate(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        name, span = instruction.name, instruction.span
        controls = [place for place, target in enumerate(group) if target.is_measurement_record_target]
        if not controls:
            return self._counted(name, steps_of(name, self._qubits(group)), self._qubits(group), span)
        if any((name, place) not in _FEEDBACK for place in controls):
            message = f"this `{name}` would change a measurement result"
            raise InputError(message, span, "a result can only be a control, as in `CX rec[-1] 0`")
        guard, *others = (self._record(group[place], span) for place in controls)
        if others:  # A phase between two results.
            return []
        letter, qubits = _FEEDBACK[name, controls[0]], self._qubits([group[1 - controls[0]]])
        return [
            If(guard, tuple(self._counted(letter, [Step(letter, qubits)], qubits, span)), (Skip(span),), span)
        ]

    def _hermitian(self, instruction: Instruction, group: list[Any]) -> tuple[dict[int, str], bool]:
        """The product of Paulis that a group names, and whether its sign is minus."""
        letters, sign = pauli_product(group, self.places, _MEASUREMENTS.get(instruction.name, ""))
        if sign.imag:
            message = f"a product in this `{instruction.name}` is not Hermitian"
            raise InputError(message, instruction.span, "name each qubit once: Y0 in place of X0*Z0")
        return letters, sign.real < 0

    def _product_phase(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        letters, negative = self._hermitian(instruction, group)
        if not letters:
            return []
        before, pivot, after = conjugation(letters)
        phase = Step("S_DAG" if negative != (instruction.name == "SPP_DAG") else "S", (pivot,))
        return self._counted(instruction.name, [*before, phase, *after], list(letters), instruction.span)

    def _channel(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        channel = CHANNELS[instruction.name].at(self.scale(instruction.arguments), instruction.span)
        return [Noise(channel, self._qubits(group), instruction.span)] if any(instruction.arguments) else []

    def _heralded(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        """The error also flips a spare qubit, which is then read. So it stays a Pauli channel."""
        herald, record, span = len(self.places), self._new_record(), instruction.span
        return [
            Noise(heralded(instruction, self.scale), (herald, *self._qubits(group)), span),
            Measure(record, herald, span),
            If(Var(record), (Step("X", (herald,)).applied(span),), (Skip(span),), span),
        ]

    def _reset(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        (qubit,), span = self._qubits(group), instruction.span
        _, _, after = conjugation({qubit: _RESETS[instruction.name]})
        return [
            Reset(qubit, span),
            *(step.applied(span) for step in after),
            *self._site("reset", [qubit], span),
        ]

    def _measurement(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        """An error changes the result, and not the state."""
        name, span, record = instruction.name, instruction.span, self._new_record()
        letters, negative = (
            ({}, group[0].value == 1) if name == "MPAD" else self._hermitian(instruction, group)
        )
        error = self.scale(instruction.arguments) if any(instruction.arguments) else None
        statements = self._site("measure", list(letters), span)
        if letters:
            before, pivot, after = conjugation(letters)
            statements += (step.applied(span) for step in before)
            if error and name.startswith("MR"):  # The reset hides that the state was changed too.
                statements.append(Noise(CHANNELS["X_ERROR"].at(error, span), (pivot,), span))
                error = None
            statements.append(Measure(record, pivot, span))
            statements += [noise_site("readout", [pivot], span, bit=record)] * self.sites
            statements += [Reset(pivot, span)] * name.startswith("MR")
            statements += (step.applied(span) for step in after)
            statements += self._site("reset", [pivot] * name.startswith("MR"), span)
        parts = [Var(record)] if letters else []
        if error:
            self.hidden.add(_MISREAD)
            statements.append(Coin(_MISREAD, error[0], span, misreads=True))
            parts.append(Var(_MISREAD))
        if error or negative or not letters:
            statements.append(Assign(record, _inverted(parity(parts), negative), span))
        return statements

    def _parity(self, instruction: Instruction, group: list[Any]) -> list[Statement]:
        span = instruction.span
        parts = [self._record(target, span) for target in group if target.is_measurement_record_target]
        if instruction.name == "DETECTOR":
            self.detectors.append(name := f"D{len(self.detectors)}")
        else:
            number = int(instruction.arguments[0])
            if number > self.limits.statements:
                raise limit_error(self.limits, "statements", span, "at one statement an observable, this")
            self.observables += (f"L{k}" for k in range(len(self.observables), number + 1))
            name = self.observables[number]
            parts[:0] = [Var(name)] * (name in self._included)
            self._included.add(name)
        paulis = (target for target in group if not target.is_measurement_record_target)
        steps = (Step(f"C{t.pauli_type}", (self.probes[name], self.places[t.value])) for t in paulis)
        return [*(step.applied(span) for step in steps), self._compared(name, parts, span)]

    def _compared(self, name: str, parts: list[Var], span: Span) -> Assign:
        """Sets `name` to whether the parity differs from that in the reference run."""
        assert self.reference
        value = parity(parts)
        return Assign(name, _inverted(value, self.reference.value(value)), span)
