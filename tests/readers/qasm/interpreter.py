"""Runs OpenQASM 3 text, straight from the reference parser's tree. It imports nothing from qcompile.

It follows docs/openqasm.md. A value is a number with its type; gates are Qiskit's matrices.
"""

import math
import operator
from collections import ChainMap, Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import openqasm3
from openqasm3 import ast
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

GATES = get_standard_gate_name_mapping()
KINDS = {ast.IntType: "int", ast.UintType: "uint", ast.BitType: "bit", ast.BoolType: "bool"}
INTEGER, BOOL, REAL = ("int", None), ("bool", 1), ("float", None)
RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
TESTS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt}
TESTS |= {">=": operator.ge, "&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b)}


class Value(NamedTuple):
    number: int | Fraction | float
    type: tuple[str, int | None] = INTEGER


class Jump(Exception):
    pass


class NeedsOutcome(Exception):
    pass


def cast(number, type_):
    kind, width = type_
    if kind == "float":
        return Value(number, type_)
    if kind == "bool":
        return Value(int(number != 0), type_)
    number = int(number) if width is None else int(number) % 2**width
    return Value(
        number - 2**width if kind == "int" and width and number >= 2 ** (width - 1) else number, type_
    )


def type_of(node):
    if isinstance(node, ast.FloatType):
        return REAL
    kind, size = KINDS[type(node)], getattr(node, "size", None)
    return kind, size.value if size else 1 if kind in ("bit", "bool") else None


def binary(symbol, left, right):
    types = [left.type, right.type]
    if REAL in types:
        result = (RING | TESTS | {"/": operator.truediv})[symbol](left.number, right.number)
        return cast(result, BOOL if symbol in TESTS else REAL)
    if symbol in ("<<", ">>"):
        return cast(left.number << right.number if symbol == "<<" else left.number >> right.number, left.type)
    if symbol in ("&&", "||"):
        return cast(TESTS[symbol](left.number, right.number), BOOL)
    are_sized = all(kind in ("int", "uint") and width for kind, width in types)
    common = max(types, key=lambda type_: (type_[1], type_[0] == "uint")) if are_sized else INTEGER
    a, b = cast(left.number, common).number, cast(right.number, common).number
    if symbol in TESTS:
        return cast(TESTS[symbol](a, b), BOOL)
    if symbol in ("/", "%"):
        quotient = math.trunc(Fraction(a, b))
        return cast(quotient if symbol == "/" else a - b * quotient, common)
    return cast((RING | BITWISE)[symbol](a, b), common)


class Run:
    """One run, in which the measurements have the given outcomes."""

    def __init__(self, lines, outcomes):
        self.lines, self.outcomes = lines, list(outcomes)
        self.names, self.gates, self.state = ChainMap({"pi": Value(math.pi, REAL)}), {}, None

    def value(self, node):
        match node:
            case ast.IntegerLiteral():
                return Value(node.value)
            case ast.FloatLiteral(span=span):
                text = self.lines[span.start_line - 1][span.start_column :]
                return Value(Fraction(text[: len(text) - len(text.lstrip("0123456789."))]), REAL)
            case ast.BitstringLiteral():
                return Value(node.value, ("bit", node.width))
            case ast.Identifier():
                return self.names[node.name]
            case ast.IndexExpression():
                return cast(
                    self.value(node.collection).number >> self.value(node.index[0]).number, ("bit", 1)
                )
            case ast.Cast():
                return cast(self.value(node.argument).number, type_of(node.type))
            case ast.BinaryExpression():
                return binary(node.op.name, self.value(node.lhs), self.value(node.rhs))
        number, type_ = self.value(node.expression)
        if node.op.name == "!":
            return cast(not number, BOOL)
        return (
            cast(~number, type_)
            if node.op.name == "~"
            else cast(-number, INTEGER if type_[0] in ("bit", "bool") else type_)
        )

    def store(self, place, number):
        is_bit = isinstance(place, ast.IndexedIdentifier)
        name = place.name.name if is_bit else place.name
        scope = next(scope for scope in self.names.maps if name in scope)
        if is_bit:
            position = self.value(place.indices[0][0]).number
            number = scope[name].number & ~(1 << position) | (number & 1) << position
        scope[name] = cast(number, scope[name].type)

    def qubit(self, node):
        return self.value(node.indices[0][0]).number

    def matrix(self, node):
        """Its first qubit is the low bit of an index."""
        angles = [self.value(argument).number for argument in node.arguments]
        if (own := self.gates.get(node.name.name)) is None:
            matrix = GATES[node.name.name].base_class(*map(float, angles)).to_matrix()
        else:
            outer, total = self.names, Operator(np.eye(2 ** len(own.qubits)))
            self.names = outer.new_child(
                {p.name: Value(a, REAL) for p, a in zip(own.arguments, angles, strict=True)}
            )
            for call in own.body:
                if isinstance(call, ast.QuantumPhase):
                    total *= np.exp(1j * float(self.value(call.argument).number))
                else:
                    total = total.compose(self.matrix(call), [own.qubits.index(q) for q in call.qubits])
            self.names, matrix = outer, total.data
        for modifier in reversed(node.modifiers):
            kind = modifier.modifier.name
            if kind in ("inv", "pow"):
                matrix = np.linalg.matrix_power(
                    matrix, -1 if kind == "inv" else self.value(modifier.argument).number
                )
            else:
                on = np.diag([0, 1] if kind == "ctrl" else [1, 0])
                matrix = np.kron(matrix, on) + np.kron(np.eye(len(matrix)), np.eye(2) - on)
        return matrix

    def measure(self, qubit):
        parts = [self.state.evolve(np.diag([1 - bit, bit]), [qubit]) for bit in (0, 1)]
        possible = [bit for bit in (0, 1) if np.linalg.norm(parts[bit].data) > 1e-9]
        if len(possible) == 2 and not self.outcomes:
            raise NeedsOutcome
        outcome = self.outcomes.pop(0) if len(possible) == 2 else max(possible, default=0)
        self.state = parts[outcome]
        return outcome

    def block(self, statements, **names):
        outer, self.names = self.names, self.names.new_child(names)
        try:
            for statement in statements:
                self.execute(statement)
        finally:
            self.names = outer

    def goes_on(self, body, **names):
        try:
            self.block(body, **names)
        except Jump as jump:
            return isinstance(jump.args[0], ast.ContinueStatement)
        return True

    def execute(self, node):
        match node:
            case ast.QubitDeclaration():
                self.state = Statevector.from_int(0, 2**node.size.value)
            case ast.ClassicalDeclaration():
                first = self.value(node.init_expression).number if node.init_expression else 0
                self.names[node.identifier.name] = cast(first, type_of(node.type))
            case ast.QuantumGateDefinition():
                self.gates[node.name.name] = node
            case ast.QuantumGate():
                self.state = self.state.evolve(self.matrix(node), [self.qubit(q) for q in node.qubits])
            case ast.QuantumMeasurementStatement():
                self.store(node.target, self.measure(self.qubit(node.measure.qubit)))
            case ast.QuantumReset():
                if self.measure(qubit := self.qubit(node.qubits)):
                    self.state = self.state.evolve(GATES["x"], [qubit])
            case ast.ClassicalAssignment():
                value = self.value(node.rvalue)
                if node.op.name != "=":
                    value = binary(node.op.name[:-1], self.value(node.lvalue), value)
                self.store(node.lvalue, value.number)
            case ast.BranchingStatement():
                self.block(node.if_block if self.value(node.condition).number else node.else_block)
            case ast.SwitchStatement():
                subject = self.value(node.target).number
                arms = (
                    arm for labels, arm in node.cases if subject in [self.value(x).number for x in labels]
                )
                self.block(next(arms, node.default).statements)
            case ast.WhileLoop():
                while self.value(node.while_condition).number and self.goes_on(node.block):
                    pass
            case ast.ForInLoop(set_declaration=ends):
                start, step, stop = (self.value(end).number for end in (ends.start, ends.step, ends.end))
                for number in range(start, stop + (1 if step > 0 else -1), step):
                    if not self.goes_on(
                        node.block, **{node.identifier.name: cast(number, type_of(node.type))}
                    ):
                        break
            case ast.BreakStatement() | ast.ContinueStatement():
                raise Jump(node)
            case _:
                raise NotImplementedError(node)


def interpret(text, names, most_outcomes=6):
    """The probability of each tuple of final values; None if a run has more uncertain outcomes."""
    statements, found, pending = openqasm3.parse(text).statements, Counter(), [[]]
    while pending:
        run = Run(text.split("\n"), outcomes := pending.pop())
        try:
            for statement in statements:
                run.execute(statement)
        except NeedsOutcome:
            if len(outcomes) == most_outcomes:
                return None
            pending += [*outcomes, 0], [*outcomes, 1]
        else:
            found[tuple(run.names[name].number for name in names)] += np.linalg.norm(run.state.data) ** 2
    return found
