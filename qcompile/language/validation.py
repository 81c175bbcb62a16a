"""The shapes that the compiler, the checker and the simulator take for granted, checked in one place.

The readers make only such trees. If one of them slips, the result is a refusal, and not a wrong answer.
What needs arithmetic, such as unitarity, or a range analysis, is left to those who do that.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import assert_never
from weakref import WeakSet

from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.effects import effects
from qcompile.language.expressions import (
    Const,
    Expr,
    Op,
    Operation,
    Type,
    Var,
    is_boolean,
    is_linear,
)
from qcompile.language.query import Cost, Input, Post, Quantity

_ANY_NUMBER = (Op.ADD, Op.MUL, Op.AND, Op.OR)
_VALID: WeakSet[tree.Program] = WeakSet()


def check_program(program: tree.Program) -> None:
    if program not in _VALID:
        _Validator(program).whole_program()
        _VALID.add(program)


def check_expectations(program: tree.Program, formulas: Iterable[f.Formula]) -> None:
    """For the compiler, which unlike the simulator needs exponents to be linear."""
    validator = _Validator(program)
    for formula in formulas:
        validator.formula(formula)
        exponents = (node.exponent for node in f.subformulas(formula) if isinstance(node, f.Exponential))
        validator.require(all(map(is_linear, exponents)), "an exponent is not linear")


def check_query(program: tree.Program, quantity: Quantity, at: Input | None) -> None:
    """The program too."""
    check_program(program)
    validator = _Validator(program)
    match quantity:
        case Post(formula):
            validator.formula(formula)
        case Cost(weights):
            validator.require(all(weight >= 0 for weight in weights.values()), "a cost has a negative weight")
    if at is not None:
        validator.input(at)


class _Validator:
    def __init__(self, program: tree.Program) -> None:
        self.program = program
        self.span: Span | None = None
        # By identity: parts are widely shared, and hashing a deep one would recurse.
        self.seen: dict[int, object] = {}

    def require(self, holds: object, otherwise: str) -> None:
        if not holds:
            hint = "this is a fault in qcompile; please report it"
            raise InputError(f"cannot analyse this: {otherwise}", self.span, hint)

    def _is_new(self, part: object) -> bool:
        new = id(part) not in self.seen
        self.seen[id(part)] = part
        return new

    def whole_program(self) -> None:
        self._guard(self.program.requires)
        self.require(not any(r.is_empty for r in self.program.parameters.values()), "a range is empty")
        pending = [self.program.body]
        for block in pending:
            for statement in dict.fromkeys(block):
                self.span = statement.span
                self._statement(statement)
                if not isinstance(statement, tree.Apply) and self._is_new(statement):
                    pending += effects(statement).blocks

    def _statement(self, statement: tree.Statement) -> None:
        match statement:
            case tree.Apply(gate, targets, controls):
                self._qubits(statement.qubits if controls else targets)
                self.require(statement.times >= 0, "a gate counts negatively")
                if isinstance(gate, tree.MatrixGate):
                    self._matrix(gate.rows, len(targets))
                    return
                self.require(
                    len(targets) == 1 + (gate.kind is tree.Builtin.SWAP), "a gate has the wrong width"
                )
                if gate.turns:
                    self._turns(gate.turns)
            case tree.Noise(channel, targets):
                self._qubits(targets)
                self._channel(channel, len(targets))
            case tree.Measure(target, qubit):
                self._qubits((qubit,))
                self.require(self._type(target) is Type.BOOL, "a measurement sets a number")
            case tree.Reset(qubit):
                self._qubits((qubit,))
            case tree.Coin(target, probability):
                self.require(self._type(target) is Type.BOOL, "a coin sets a number")
                self._constant(probability)
            case tree.Uniform(target, low, high):
                self.require(low <= high, "a draw has no values")
                self._value(target, Const(low))
                self._value(target, Const(high))
            case tree.Sample(target, law):
                is_range = isinstance(law, tree.Between)
                self.require((self._type(target) is Type.BOOL) != is_range, "a draw sets another type")
                for expr in effects(statement).expressions:
                    self._expr(expr)
                if not isinstance(law, tree.Between):
                    means = (node for node in f.subformulas(law) if isinstance(node, f.PauliMean | f.Entry))
                    self.require(not any(means), "a probability depends on the quantum state")
                    self.formula(law, may_divide=True)
            case tree.Assign(target, value):
                self._value(target, value)
            case tree.Tick(amount):
                self._expr(amount)
                self.require(not isinstance(amount, Const) or amount.value >= 0, "a tick is negative")
            case tree.If(guard):
                self._guard(guard)
            case tree.While(guard, _, _, invariant):
                self._guard(guard)
                self.formula(invariant or f.ZERO)
            case tree.Choose(alternatives):
                self.require(bool(alternatives), "a choice has no alternative")
            case tree.Skip() | tree.Mark():
                pass
            case _:
                assert_never(statement)

    def _type(self, name: str) -> Type:
        self.require(name in self.program.variables, f"there is no variable `{name}`")
        return self.program.variables[name]

    def _qubits(self, qubits: Sequence[int]) -> None:
        if not qubits or min(qubits) < 0 or max(qubits) >= len(self.program.qubits):
            self.require(False, "a qubit is missing")
        self.require(len(set(qubits)) == len(qubits), "a qubit is named twice")

    def _matrix(self, rows: Sequence[Sequence[f.Formula]], width: int) -> None:
        self.require(len(rows) == 1 << width, "a matrix has the wrong size")
        for row in rows if self._is_new(rows) else ():
            self.require(len(row) == len(rows), "a matrix is not square")
            for entry in row:
                self._constant(entry)

    def _channel(self, channel: tree.Channel, width: int) -> None:
        if isinstance(channel, tree.KrausChannel):
            for weight, rows in channel.operators:
                self._constant(weight)
                self._matrix(rows, width)
            return
        first = channel.errors[:1]
        for string, probability in channel.errors if self._is_new(channel) else first:
            self.require(len(string) == width and not string.strip("IXYZ"), "an error is no Pauli string")
            self._constant(probability)

    def _value(self, target: str, value: Expr) -> None:
        self._expr(value)
        kind = self._type(target)
        if isinstance(value, Const):
            fits = value.value in (0, 1) if kind is Type.BOOL else kind is Type.INT or value.value >= 0
        else:
            fits = kind is not Type.BOOL or is_boolean(value, self.program.variables)
        self.require(fits, f"a value lies outside the type of `{target}`")

    def _is_test(self, expr: Expr) -> bool:
        return expr.value in (0, 1) if isinstance(expr, Const) else is_boolean(expr, self.program.variables)

    def _guard(self, guard: Expr) -> None:
        self._expr(guard)
        self.require(self._is_test(guard), "a guard is a number")

    def _expr(self, expr: Expr) -> None:
        pending = [expr]
        for node in pending:
            if isinstance(node, Var):
                self._type(node.name)
            elif isinstance(node, Operation) and self._is_new(node):
                op, operands = node.op, node.operands
                pending += operands
                fitting = op in _ANY_NUMBER or len(operands) == (1 if op is Op.NOT else 2)
                self.require(fitting, "an operator has the wrong number of operands")
                if op in (Op.NOT, Op.AND, Op.OR):
                    self.require(all(map(self._is_test, operands)), "a logical operator is given a number")
                elif op in (Op.DIV, Op.MOD):
                    self.require(not isinstance(operands[1], Const) or operands[1].value, "a divisor is 0")

    def _turns(self, turns: f.Turns) -> None:
        self.require(len(dict(turns)) == len(turns), "an angle is named twice")
        for angle, _ in turns:
            self._parameter(f.parameter_in(angle), is_angle=True)

    def _parameter(self, name: str, *, is_angle: bool) -> None:
        values = self.program.parameters.get(name)
        self.require(values is None or values.is_angle == is_angle, f"`{name}` is not that kind of parameter")

    def _constant(self, formula: f.Formula) -> None:
        if not isinstance(formula, f.Number) and self._is_new(formula):
            self.require(f.is_constant(formula), "a constant depends on the state")
            self.formula(formula)

    def formula(self, formula: f.Formula, *, may_divide: bool = False) -> None:
        for node in f.subformulas(formula):
            match node:
                case f.Power(base, exponent) if exponent < 0:
                    self.require(may_divide or f.is_constant(base), "a divisor depends on the state")
                case f.Sqrt(inner) | f.SignGuard(inner):
                    self.require(f.is_constant(inner), "a root or a sign depends on the state")
                case f.Exponential(base, power):
                    self._expr(power)
                    self.require(f.is_constant(base), "a base and its exponent depend on the state")
                case f.Classical(expr):
                    self._expr(expr)
                case f.Parameter(name):
                    self._parameter(name, is_angle=False)
                case f.Trig(turns=turns):
                    self._turns(turns)
                case f.PauliMean(factors) if factors:
                    self._qubits([qubit for qubit, _ in factors])
                    self.require(
                        all(letter in ("X", "Y", "Z") for _, letter in factors), "a letter is no Pauli"
                    )
                case f.Entry(_, row, column):
                    self.require((row | column) >> len(self.program.qubits) == 0, "an entry is outside rho")

    def input(self, at: Input) -> None:
        for name, value in at.values.items():
            self._value(name, Const(value))
        if qubits := [qubit for group in at.groups for qubit in group.qubits]:
            self._qubits(qubits)
        for group in at.groups:
            for chance, amplitudes in group.mixture:
                indices = {index for index, _ in amplitudes if index >> len(group.qubits) == 0}
                self.require(len(indices) == len(amplitudes), "an amplitude has no place of its own")
                for constant in (chance, *(amplitude for _, amplitude in amplitudes)):
                    self._constant(constant)
