"""Expressions, formulas, inputs and programs for people. Formulas and inputs parse back."""

from __future__ import annotations

from collections.abc import Iterator

from qcompile.language.digits import number_text
from qcompile.language.expressions import Expr, Type
from qcompile.language.formulas import ONE, ZERO, Formula
from qcompile.language.kets import KETS
from qcompile.language.notation import Latex, Notation, Piece
from qcompile.language.query import Amplitudes, GroupState, Input
from qcompile.language.trampoline import run
from qcompile.language.tree import Program

_DENSE_WIDTH = 2


def format_expr(expr: Expr) -> str:
    """As in an expectation: subtraction that stops at 0 is `max(a - b, 0)`."""
    notation = Notation()
    return notation.at(run(notation.expr(expr)))


def format_formula(formula: Formula, program: Program | None) -> str:
    notation = Notation(program)
    return notation.at(run(notation.formula(formula)))


def latex_formula(formula: Formula, program: Program | None) -> str:
    notation = Latex(program)
    return notation.at(run(notation.formula(formula)))


def format_program(program: Program) -> str:
    """The program as it was understood: unrolled, inlined and with its types."""
    from qcompile.language.listing import ProgramPrinter

    return ProgramPrinter(program).text()


def latex_program(program: Program) -> str:
    """An `array`, for math mode."""
    from qcompile.language.listing import LatexListing

    return LatexListing(program).text()


def format_input(input: Input, program: Program) -> str:
    return ", ".join([*_values(input, program), *_states(input, program)])


def _values(given: Input, program: Program) -> Iterator[str]:
    # What is no input starts at zero, and --at may not name it.
    inputs = program.inputs
    values = {
        name: value
        for name, value in given.values.items()
        if value or inputs is None or {name, name.partition("[")[0]} & inputs
    }
    for register, bits in program.bit_registers.items():
        if bits and all(bit in values for bit in bits):
            yield f"{register}={number_text(sum(values.pop(bit) << k for k, bit in enumerate(bits)))}"
    for name, value in values.items():
        boolean = program.variables.get(name) is Type.BOOL
        yield f"{name}={str(bool(value)).lower() if boolean else number_text(value)}"


def _states(given: Input, program: Program) -> Iterator[str]:
    letters: dict[int, str] = {}
    others = []
    for group in given.groups:
        product = _letters(group.mixture[0][1], len(group.qubits)) if _is_pure(group) else None
        if product:
            letters.update(zip(group.qubits, product, strict=True))
        else:
            others.append(group)
    for register, qubits in program.registers.items():
        if qubits and all(letters.get(qubit, "i") in "01+-" for qubit in qubits):
            yield f"{register}=|{''.join(letters.pop(qubit) for qubit in qubits)}>"
    for qubit, letter in letters.items():
        yield f"{program.qubits[qubit]}=|{letter}>"
    for group in others:
        yield _group(group, program)


def _is_pure(group: GroupState) -> bool:
    return [chance for chance, _ in group.mixture] == [ONE]


def _letters(amplitudes: Amplitudes, width: int) -> list[str] | None:
    """The ket of each qubit, for a basis state or a named state of one qubit."""
    if len(amplitudes) == 1 and amplitudes[0][1] == ONE:
        return list(f"{amplitudes[0][0]:0{width}b}")[:width]
    return next(([letter] for letter, ket in KETS.items() if width == 1 and ket == amplitudes), None)


def _group(group: GroupState, program: Program) -> str:
    names = ", ".join(program.qubits[qubit] for qubit in group.qubits)
    width = len(group.qubits)
    register = next((name for name, qubits in program.registers.items() if qubits == group.qubits), None)
    place = register or (names if width == 1 else f"({names})")
    states = [_vector(amplitudes, width) for _, amplitudes in group.mixture]
    if _is_pure(group):
        return f"{place}={states[0]}"
    weighted = (
        f"{format_formula(p, None)}: {state}" for (p, _), state in zip(group.mixture, states, strict=True)
    )
    return f"{place}=mix({', '.join(weighted)})"


def _vector(amplitudes: Amplitudes, width: int) -> str:
    if letters := _letters(amplitudes, width):
        return f"|{''.join(letters)}>"
    if width <= _DENSE_WIDTH:
        entries = dict(amplitudes)
        return f"({', '.join(format_formula(entries.get(k, ZERO), None) for k in range(1 << width))})"
    notation = Notation()
    terms = [
        notation.product([run(notation.formula(amplitude)), Piece(f"|{index:0{width}b}>")])
        for index, amplitude in amplitudes
    ]
    return notation.at(notation.sum(terms))
