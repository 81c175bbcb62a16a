"""A circuit's registers, instructions and control flow, as OpenQASM text.

Qiskit's own exporter refuses sub-circuits, `initialize` and annotated gates, and drops a definition's phase.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import CASE_DEFAULT, ControlFlowOp, Gate, Instruction, Parameter
from qiskit.circuit.library import Isometry

from qcompile.language.digits import number_text
from qcompile.language.limits import Limits
from qcompile.readers.circuits.angles import PI, unsupported
from qcompile.readers.circuits.lines import Lines
from qcompile.readers.circuits.naming import Namer, identifier
from qcompile.readers.noise_models import escaped
from qcompile.readers.qasm.directives import LABEL, channel_line, misread_line, operation_lines
from qcompile.readers.qiskit.gates import GateWriter
from qcompile.readers.qiskit.library import is_idle
from qcompile.readers.qiskit.terms import classical, condition, target_of, type_name

Scope = ChainMap[Any, str]
_CONSTANTS = ("pi", "π")  # Only a register keeps such a name.
_AER_ERRORS = ("quantum_channel", "kraus", "roerror")
_WHOLE_IN_AER = ("unitary", "diagonal", "multiplexer", "pauli")  # So their bodies get no noise.
_JUMPS = {"break_loop": "break;", "continue_loop": "continue;"}


class ProgramWriter:
    def __init__(self, limits: Limits) -> None:
        self.inputs: dict[str, str] = {}  # The OpenQASM name of each parameter and input variable
        self._namer = Namer()
        self._gates = GateWriter()
        self._lines = Lines(limits)

    def text(self, circuit: Any) -> str:
        is_captured = any(identifier(own.name) == "pi" for own in (*circuit.cregs, *circuit.qregs))
        scope: Scope = ChainMap({PI: "arccos(-1)" if is_captured else "pi"})
        named = (*circuit.cregs, *circuit.qregs, *circuit.parameters, *circuit.iter_vars())
        self._namer.promise(own.name for own in named)
        self._declare_bits("bit", circuit.clbits, circuit.cregs, scope)
        self._declare_bits("qubit", circuit.qubits, circuit.qregs, scope)
        for parameter in circuit.parameters:
            scope[parameter.name] = self._declare_input(parameter.name, "float[64]")
        for variable in (*circuit.iter_input_vars(), *circuit.iter_captured_vars()):
            scope[variable] = self._declare_input(variable.name, type_name(variable.type))
        self._instructions(circuit, scope)
        return "\n".join(["OPENQASM 3.0;", *self._gates.definitions, *self._lines, ""])

    def _declare_input(self, name: str, type_: str) -> str:
        self.inputs[name] = self._namer.fresh(name, avoiding=_CONSTANTS)
        self._lines.write(f"input {type_} {self.inputs[name]};")
        return self.inputs[name]

    def _declare_bits(self, kind: str, bits: Sequence[Any], registers: Sequence[Any], scope: Scope) -> None:
        """Where the registers do not list the bits once each and in order, they are aliases into one."""
        named = [
            (self._namer.fresh(register.name), list(register)) for register in registers if len(register)
        ]
        are_whole = [bit for _, members in named for bit in members] == list(bits)
        whole = named if are_whole else [(self._namer.fresh("q" if kind == "qubit" else "c"), list(bits))]
        for name, members in whole:
            self._lines.write(f"{kind}[{len(members)}] {name};")
            scope.update((bit, f"{name}[{index}]") for index, bit in enumerate(members))
        positions = {bit: str(index) for index, bit in enumerate(bits)}
        for name, members in () if are_whole else named:
            self._lines.write(
                f"let {name} = {whole[0][0]}[{{{', '.join(positions[bit] for bit in members)}}}];"
            )

    def _instructions(self, circuit: Any, scope: Scope) -> None:
        for variable in circuit.iter_declared_vars():
            scope[variable] = self._namer.fresh(variable.name, avoiding=_CONSTANTS)
            self._lines.write(f"{type_name(variable.type)} {scope[variable]};")
        for item in circuit.data:
            operation, wires = item.operation, [scope[bit] for bit in (*item.qubits, *item.clbits)]
            # Qiskit 1 lets any instruction carry a condition.
            test = None if isinstance(operation, ControlFlowOp) else getattr(operation, "_condition", None)
            if test is not None:
                self._lines.write(f"if ({condition(test, scope)}) {{")
            self._instruction(operation, wires, scope)
            if test is not None:
                self._lines.write("}")

    def _instruction(self, operation: Any, wires: list[str], scope: Scope) -> None:
        name = operation.name
        if isinstance(operation, ControlFlowOp):
            self._control_flow(operation, wires, scope)
        elif is_idle(operation):
            self._wait(operation, wires)
        elif isinstance(operation, Gate | Isometry) or not isinstance(operation, Instruction):
            label = getattr(operation, "label", None) or (name if name in _WHOLE_IN_AER else "")
            if label:  # Aer attaches noise by it.
                self._lines.write(f"@{LABEL} {escaped(label)}")
            self._lines.write(self._gates.call(operation, wires, scope))
        elif name in _AER_ERRORS and self._noise(operation, wires):
            pass
        elif operation.definition is not None:
            on, bits = wires[: operation.num_qubits], wires[operation.num_qubits :]
            opening, closing = operation_lines(identifier(name), on, bits) if on else ("", "")
            self._lines.write(opening)
            self._inline(operation.definition, wires, scope)
            self._lines.write(closing)
        elif name == "measure":
            self._lines.write(f"{wires[1]} = measure {wires[0]};")
        elif name == "reset":
            self._lines.write(f"reset {wires[0]};")
        elif name == "store":
            self._lines.write(f"{target_of(operation.lvalue, scope)} = {classical(operation.rvalue, scope)};")
        elif name in _JUMPS:
            self._lines.write(_JUMPS[name])
        else:
            raise unsupported(f"the instruction `{name}`, which has no definition")

    def _wait(self, operation: Any, wires: list[str]) -> None:
        if operation.name == "delay" and wires:
            self._lines.write(f"delay[{_length(operation)}] {', '.join(wires)};")
        elif wires:  # Aer's `save_` instructions are barriers too.
            self._lines.write(f"barrier {', '.join(wires)};")

    def _noise(self, operation: Any, wires: list[str]) -> bool:
        from qcompile.readers.qiskit.aer import channel_in, misreadings

        if operation.name == "roerror" and operation.definition is None:
            chances = misreadings(operation.params)
            self._lines.write(misread_line(wires[0], *chances))
        elif description := channel_in(operation):
            self._lines.write(channel_line(description, wires))
        else:
            return False
        return True

    def _inline(self, body: Any, wires: list[str], scope: Scope) -> None:
        self._lines.charge(16)  # Even bodies that write nothing count towards the limit.
        self._instructions(body, scope.new_child(dict(zip((*body.qubits, *body.clbits), wires, strict=True))))

    def _block(self, head: str, body: Any, wires: list[str], scope: Scope) -> None:
        with self._lines.block(head):
            self._inline(body, wires, scope)

    def _control_flow(self, operation: Any, wires: list[str], scope: Scope) -> None:
        name, blocks = operation.name, operation.blocks
        if name in ("if_else", "while_loop"):
            head = f"{'if' if name == 'if_else' else 'while'} ({condition(operation.condition, scope)})"
            for start, block in zip((head, "else"), blocks, strict=False):
                self._block(start, block, wires, scope)
        elif name == "for_loop":
            values, variable, body = operation.params
            inner, type_, counter = scope.new_child(), "int", self._namer.fresh("_i")
            if isinstance(variable, Parameter):
                inner[variable.name] = counter
            elif variable is not None:
                inner[variable], type_ = counter, type_name(variable.type)
            self._block(f"for {type_} {counter} in {_index_set(values)}", body, wires, inner)
        elif name == "switch_case":
            self._lines.write(f"switch ({condition(operation.target, scope)}) {{")
            for labels, body in operation.cases_specifier():
                numbers = (number_text(int(label)) for label in labels)
                head = "default" if CASE_DEFAULT in labels else f"case {', '.join(numbers)}"
                self._block(head, body, wires, scope)
            self._lines.write("}")
        elif name == "box":
            self._block(
                "box" if operation.duration is None else f"box[{_length(operation)}]", blocks[0], wires, scope
            )
        else:
            raise unsupported(f"the control flow `{name}`")


def _length(timed: Any) -> str:
    """One that is no number is written as `durationof`, which cannot be timed either."""
    try:
        amount, unit = float(timed.duration), timed.unit
    except (TypeError, AttributeError):
        return "durationof({})"
    return f"{amount / 1000:.15g}ns" if unit == "ps" else f"{amount:.15g}{unit}"


def _index_set(values: Sequence[Any]) -> str:
    if not values:
        return "[1:0]"
    if isinstance(values, range):
        return f"[{values[0]}:{values.step}:{values[-1]}]"
    if any(value != int(value) for value in values):
        raise unsupported("a `for_loop` over numbers that are not integers")
    return f"{{{', '.join(number_text(int(value)) for value in values)}}}"
