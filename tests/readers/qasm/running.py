"""Reads OpenQASM text and runs it on the exact simulator."""

from collections import Counter

import numpy as np
import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import ONE
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.query import Input, Post
from qcompile.language.tree import Apply, Source, statements_of
from qcompile.readers.options import parse_cost, parse_expectation, parse_input
from qcompile.readers.qasm.reader import read_qasm
from qcompile.simulator.simulation import Simulation


def read(text, limits=DEFAULT_LIMITS, **settings):
    if not isinstance(text, str):
        return text
    return read_qasm(Source("test.qasm", text, "qasm", settings), limits)


def run(text, post="1", *, cost=None, at=None, steps=3000):
    program = read(text)
    quantity = parse_cost(cost, program) if cost else Post(parse_expectation(post, program))
    start = parse_input(at, program) if at else Input({})
    simulation = Simulation(program, quantity, start, keep_outcomes=False)
    assert simulation.advance(steps)
    return simulation


def is_exactly(text, expected, post="1", **options):
    program = read(text)
    simulation = run(program, post, **options)
    assert simulation.ended and not simulation.rounded
    return simulation.compare(parse_expectation(str(expected), program)) == 0


def distribution(text, names, steps=3000):
    """The probability of each tuple of final values; a bit register has its unsigned value."""
    program = read(text)
    simulation = Simulation(program, Post(ONE), Input({}))
    assert simulation.advance(steps)
    found = Counter()
    for outcome in simulation.outcomes():
        places = [program.bit_registers.get(name, [name]) for name in names]
        values = tuple(sum(outcome.values[bit] << k for k, bit in enumerate(bits)) for bits in places)
        found[values] += outcome.approximate
    return found


def agree(found, expected):
    """Whether two distributions are the same, but for rounding."""
    return all(abs(found[values] - expected[values]) < 1e-8 for values in {*found, *expected})


def refusal(text, limits=DEFAULT_LIMITS, **settings):
    with pytest.raises(InputError) as caught:
        read(text, limits, **settings)
    assert caught.value.span is not None and caught.value.hint
    return caught.value


def warnings_of(text):
    return " ".join(notice.message for notice in read(text).warnings)


def gates_of(text):
    return [statement for statement in statements_of(read(text).body) if isinstance(statement, Apply)]


def _complex(formula):
    match type(formula).__name__:
        case "Number":
            return complex(formula.value)
        case "ImaginaryUnit":
            return 1j
        case "Sqrt":
            return np.sqrt(_complex(formula.radicand))
        case "Cos":
            return np.cos(float(formula.multiple) * np.pi)
        case "Sum":
            return sum(map(_complex, formula.terms))
        case "Product":
            return np.prod([_complex(factor) for factor in formula.factors])
    return _complex(formula.base) ** formula.exponent


def operator_of(text):
    """The matrix of a program of gates, in Qiskit's order of qubits."""
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.quantum_info import Operator

    program, known = read(text), get_standard_gate_name_mapping()
    total = Operator(np.eye(1 << len(program.qubits)))
    for apply in gates_of(program):
        if hasattr(apply.gate, "rows"):
            matrix = np.array([[_complex(entry) for entry in row] for row in apply.gate.rows])
        else:
            gate = known[apply.gate.kind.value.lower().replace("i", "id")]
            matrix = (gate.base_class(float(apply.gate.angle) * np.pi) if gate.params else gate).to_matrix()
        for _, value in apply.controls:
            on, off = np.diag([not value, value]), np.diag([value, not value])
            matrix = np.kron(on, matrix) + np.kron(off, np.eye(len(matrix)))
        wires = [*apply.targets, *(qubit for qubit, _ in apply.controls)]
        total = total.compose(Operator(matrix), wires)
    return total
