"""The functions that a program only declares: gates, measurements, output, and pytket's registers."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.operations import Operation, Role
from qcompile.readers.angles.decimals import decimal
from qcompile.readers.builder import words
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.emitting import emit_gate, emit_measure, emit_reset
from qcompile.readers.builder.gates.library import LIBRARY
from qcompile.readers.builder.gates.marks import mark, mark_barrier
from qcompile.readers.builder.storage import as_word, load, store
from qcompile.readers.builder.values import BIT, Cell, Kind, RangeError, Register, Scalar, Value, Word
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qir.arithmetic import as_float
from qcompile.readers.qir.memory import FIRST_ADDRESS, Memory
from qcompile.readers.qir.syntax import DOUBLE, POINTER, Instruction

_GATES = {
    **{
        f"{name}__body": name for name in ("h", "x", "y", "z", "s", "t", "sx", "id", "swap", "cx", "cy", "cz")
    },
    **{f"{name}__body": name for name in ("ccx", "rx", "ry", "rz", "rxx", "ryy", "rzz", "cnot")},
    **{f"{name}__adj": f"{name}dg" for name in ("s", "t", "sx")},
    **dict.fromkeys(("phasedx__body", "u1q__body", "rxy__body", "r1xy__body"), "r"),
    **dict.fromkeys(("zzmax__body", "zz__body"), "ZZ"),
    "rxxyyzz__body": "Rxxyyzz",
}
# Each with the method that builds it, and its signature: b is i1, i a wider integer, d double, p a pointer.
_OTHERS = {
    "m__body|mz__body": ("measure", "pp:"),
    "mresetz__body": ("measure_and_reset", "pp:"),
    "reset__body": ("reset", "p:"),
    "read_result|read_result__body": ("read_result", "p:b"),
    "write_result": ("write_result", "bp:"),
    "read_loss": ("no_loss", "p:b"),
    "result_record_output": ("record_result", "pp?:"),
    "(bool|int|integer|double)_record_output": ("record_value", "[bid]p?:"),
    "result_array_record_output": ("record_results", "ipp:"),
    r"initialize|(array|tuple)(_start|_end)?_record_output|llvm\.(lifetime\..*|assume)": ("nothing", ".*:"),
    r"(barrier|order|group)\d*__body": ("barrier", "p*:"),
    "sleep__body": ("sleep", "pd:"),
    "create_creg": ("create_register", "i:p"),
    "get_creg_bit": ("get_bit", "pi:b"),
    "set_creg_bit": ("set_bit", "pib:"),
    "get_int_from_creg": ("get_register", "p:i"),
    "set_creg_to_int": ("set_register", "pi:"),
    "mz_to_creg_bit": ("measure_to_bit", "ppi:"),
    "abort|fail": ("abort", ".*"),
}
_LETTERS = {BIT: "b", DOUBLE: "d", POINTER: "p"}
_OUTPUT = Scalar(Kind.INT)
_PROFILE_HINT = "compile for the base or the adaptive profile; docs/qir.md lists the intrinsics"


def method_for(call: Instruction) -> str:
    """The name of a gate in the library, or of a method of `Call`."""
    name = re.sub("^__quantum__(qis|rt)__", "", full := call.word[1:])
    types = [*(own.type for own in call.operands), call.type]
    *given, result = ("".join(_LETTERS.get(scalar, "i") for scalar in own.scalars) for own in types)
    found = next((row for pattern, row in _OTHERS.items() if re.fullmatch(pattern, name)), None)
    if name in _GATES:
        gate = LIBRARY[_GATES[name]]
        found = _GATES[name], "d" * gate.parameters + "p" * (gate.controls + gate.targets) + ":"
    if found and re.fullmatch(found[1], f"{''.join(given)}:{result}"):
        return found[0]
    if (full.startswith("__quantum__rt__") and not found) or (
        full.startswith("__quantum__") and result == "p"
    ):
        raise InputError(f"`{full}` belongs to the full runtime, which is not read", call.span, _PROFILE_HINT)
    fault = "has other types than that intrinsic takes" if found else "is not a known intrinsic"
    raise InputError(f"`{full}` {fault}, and this file does not define it", call.span, _PROFILE_HINT)


@dataclass
class Machine:
    """Qubits and results are declared first. `needed` has their numbers, which grow if they were too low."""

    builder: Builder
    memory: Memory
    needed: dict[str, int]
    outputs: dict[str, Scalar] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.builder.add_qubits([f"q[{number}]" for number in range(self.needed["qubit"])])
        self.results = [self.builder.variable(f"r[{k}]", BIT) for k in range(self.needed["result"])]
        self.recorded = self.builder.variable(
            self.builder.fresh_name("recorded", "recorded"), Scalar(Kind.INT, 64)
        )

    def _number(self, kind: str, pointer: Value) -> int:
        number = self.builder.value_of(as_word(pointer), f"a {kind}")
        if number >= FIRST_ADDRESS:
            raise RangeError(f"a {kind} is needed here, and this may be the address of memory")
        if number >= self.builder.limits.statements:
            raise RangeError(limit_error(self.builder.limits, "statements", None, f"{kind} {number}").message)
        self.needed[kind] = max(self.needed[kind], number + 1)
        return number

    def qubit(self, pointer: Value) -> int:
        self.builder.known.setdefault(number := self._number("qubit", pointer), (0, 2))
        return number

    def result(self, pointer: Value) -> Cell:
        return self.builder.cell(f"r[{self._number('result', pointer)}]", BIT)


@dataclass(frozen=True)
class Call:
    """One call, with its arguments computed on demand. Each method asks for its constants before it emits."""

    machine: Machine
    builder: Builder
    instruction: Instruction
    argument: Callable[[int], Value]
    span: Span
    key: object

    def build(self, method: str) -> Value | None:
        if method not in LIBRARY and method != "reset":
            result: Value | None = getattr(self, method)()
            return result
        count = 0 if method == "reset" else LIBRARY[method].parameters
        angles = [decimal(repr(as_float(self.builder, self.argument(k)))) for k in range(count)]
        qubits = [self.machine.qubit(self.argument(k)) for k in range(count, len(self.instruction.operands))]
        if method == "reset":
            emit_reset(self.builder, qubits[0], self.span)
        else:
            emit_gate(self.builder, method, angles, qubits, self.span)
        return None

    def nothing(self) -> None:
        pass

    def barrier(self) -> None:
        qubits = [self.machine.qubit(self.argument(k)) for k in range(len(self.instruction.operands))]
        mark_barrier(self.builder, qubits, self.span)

    def sleep(self) -> None:
        if "duration" in self.builder.source.marks:
            raise InputError("the length of this delay is not known", hint="QIR gives `sleep` no unit")
        mark(self.builder, Operation(Role.DELAY, "", (self.machine.qubit(self.argument(0)),)), self.span)

    def abort(self) -> None:
        raise RangeError(f"a run may reach `{self.instruction.word[1:]}`, and then has no result")

    def measure(self) -> None:
        qubit, result = self.machine.qubit(self.argument(0)), self.machine.result(self.argument(1))
        emit_measure(self.builder, qubit, result, self.span)

    def measure_and_reset(self) -> None:
        qubit = self.machine.qubit(self.argument(0))
        self.measure()
        emit_reset(self.builder, qubit, self.span)

    def read_result(self) -> Value:
        return self.builder.read(self.machine.result(self.argument(0)))

    def write_result(self) -> None:
        store(self.builder, self.machine.result(self.argument(1)), self.argument(0), self.span)

    def no_loss(self) -> Value:
        return words.constant(0, BIT)

    def _record(self, type_: Scalar, values: Sequence[Value]) -> None:
        builder, machine = self.builder, self.machine
        first = builder.value_of(as_word(builder.read(machine.recorded)), "the number of this output")
        for number, value in enumerate(values, first):
            seen = machine.outputs.setdefault(name := f"out{number}", type_)
            machine.outputs[name] = DOUBLE if DOUBLE in (seen, type_) else _OUTPUT if seen != type_ else seen
            if type_ != DOUBLE:
                builder.write(Cell(name, type_), as_word(value), self.span)
                del builder.known[name]  # The program never reads it.
        builder.write(machine.recorded, words.constant(first + len(values)), self.span)

    def record_result(self) -> None:
        self._record(BIT, [self.read_result()])

    def record_results(self) -> None:
        pointers = self.machine.memory.at(self.argument(1), (POINTER,) * self._size(0))
        results = [self.machine.result(load(self.builder, pointer)) for pointer in pointers]
        self._record(BIT, [self.builder.read(result) for result in results])

    def record_value(self) -> None:
        (type_,) = self.instruction.operands[0].type.scalars
        value = words.constant(0) if type_ == DOUBLE else as_word(self.argument(0))
        self._record(type_ if type_ in (BIT, DOUBLE) else _OUTPUT, [value])

    def _size(self, position: int) -> int:
        if (size := self.builder.value_of(as_word(self.argument(position)), "a size")) < 0:
            raise RangeError("this size may be negative")
        self.builder.reserve(size)
        return size

    def create_register(self) -> Word:
        size = self._size(0)
        cells = [self.builder.temporary((self.key, k), "creg", BIT) for k in range(size)]
        for cell in cells:
            self.builder.write(cell, words.constant(0, BIT), self.span)
        return self.machine.memory.add((self.key, size), (BIT,) * size, cells)

    def _register(self, position: int) -> Register:
        cells = self.machine.memory.at(self.argument(position))
        if not all(isinstance(cell, Cell) and cell.type == BIT for cell in cells):
            raise RangeError("this may be no register of bits")
        return Register(tuple(cell for cell in cells if isinstance(cell, Cell)))

    def _bit(self, position: int) -> Cell:
        cells = self._register(position).cells
        index = self.builder.value_of(as_word(self.argument(position + 1)), "an index")
        if not 0 <= index < len(cells):
            raise RangeError("this index may lie outside its register")
        return cells[index]

    def get_bit(self) -> Value:
        return self.builder.read(self._bit(0))

    def set_bit(self) -> None:
        store(self.builder, self._bit(0), self.argument(2), self.span)

    def get_register(self) -> Value:
        return load(self.builder, self._register(0))

    def set_register(self) -> None:
        register = self._register(0)
        bits = words.wrapped(as_word(self.argument(1)), Scalar(Kind.BIT, len(register.cells)))
        store(self.builder, register, bits, self.span)

    def measure_to_bit(self) -> None:
        emit_measure(self.builder, self.machine.qubit(self.argument(0)), self._bit(1), self.span)
