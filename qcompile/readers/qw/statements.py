"""Statements that hold no other statement."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from qcompile.language.digits import brief_number
from qcompile.language.effects import effects
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, variables_of
from qcompile.language.formulas import Number, is_constant
from qcompile.language.kets import PREPARATIONS
from qcompile.language.trampoline import run
from qcompile.language.tree import (
    Apply,
    Assign,
    Builtin,
    Coin,
    Measure,
    Reset,
    Sample,
    Skip,
    StandardGate,
    Statement,
    Tick,
    Uniform,
    While,
)
from qcompile.readers.expressions.classical import Mode, Reader, integer
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import probabilities
from qcompile.readers.expressions.places import ket_letters, qubits_of, spliced, variable_of
from qcompile.readers.expressions.scope import Array, Scope, Value
from qcompile.readers.expressions.text import counted
from qcompile.readers.qw.declarations import Declarations, declare_variables
from qcompile.readers.qw.gates import applications
from qcompile.readers.qw.samples import reads_variables, varying_probability, varying_range

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import Angle

# A large statement takes the memory of several, and counts as so many towards the limit.
_CONTROLS_A_STATEMENT = 16
_OPERANDS_A_STATEMENT = 32
_HALF = Number(Fraction(1, 2))


class SimpleStatements:
    """With `sites`, they come with the places where --noise may add channels."""

    def __init__(self, declared: Declarations, *, sites: bool) -> None:
        self.declared = declared
        self.text = declared.scope.text
        self.sites = sites
        self.count = 0  # Of the statements so far, towards their limit

    def _add(self, node: Syntax, count: int) -> None:
        self.count += count
        if self.count > self.text.limits.statements:
            raise self.text.past_limit(node, "statements")

    def _kept(self, node: Syntax, value: Value) -> Expr:
        self._add(node, value.size // _OPERANDS_A_STATEMENT)
        return value.expr

    def _typed(self, scope: Scope, node: Syntax, boolean: bool) -> Expr:
        reader = Reader(scope, Mode.PROGRAM)
        return self._kept(node, (reader.as_boolean if boolean else reader.natural)(node, reader.value(node)))

    def simple(self, scope: Scope, node: Syntax) -> list[Statement]:
        statements = self._simple(scope, node)
        heavy = sum(
            len(each.controls) // _CONTROLS_A_STATEMENT for each in statements if isinstance(each, Apply)
        )
        self._add(node, len(statements) + heavy)
        if not self.sites:
            return statements
        from qcompile.readers.qw.written import with_sites

        return with_sites(statements)

    def _simple(self, scope: Scope, node: Syntax) -> list[Statement]:
        span = self.text.span(node)
        match node.kind:
            case "apply":
                return [*applications(scope, node, self.declared.gates, self._realise)]
            case "skip":
                return [Skip(span)]
            case "tick":
                return [Tick(self._typed(scope, node.parts[0], boolean=False), span)]
            case "measure":
                return self._measurement(scope, node)
            case "assign":
                return self._assignment(scope, node)
            case "declare" if node.word != "qubit":
                declare_variables(scope, node)
                return []
        raise self.text.error(node, f"`{node.word}` cannot be inside a block", "move it to the top level")

    def _realise(self, shape: Apply, axis: Builtin, angle: Angle) -> Apply:
        if self.declared.rotations is None:
            from qcompile.readers.expressions.angles import RealRotations

            self.declared.rotations = RealRotations()
        return self.declared.rotations.realise(shape, axis, angle)

    def _target(self, scope: Scope, node: Syntax, boolean: bool | None) -> str:
        places = node.parts[0]
        if len(places.parts) != 1:
            raise self.text.error(places, "a statement sets one variable", "write one statement for each")
        (name,) = variables_of(variable_of(scope, places.parts[0], boolean).expr)
        return name

    def _measurement(self, scope: Scope, node: Syntax) -> list[Statement]:
        (place, *others), measured = node.parts[0].parts, node.parts[1]
        array = scope.lookup(place) if place.kind == "name" and not others else None
        targets = array.elements if isinstance(array, Array) else (self._target(scope, node, boolean=True),)
        qubits = qubits_of(scope, measured).indices
        if not isinstance(array, Array) and len(qubits) != 1:
            raise self.text.error(
                measured, "`meas` takes one qubit", "measure a register into an array of Booleans"
            )
        if len(qubits) != len(targets) or any(scope.globals.variables[t] is not Type.BOOL for t in targets):
            message = f"an array of {counted(len(qubits), 'Boolean')} is needed here"
            raise self.text.error(place, message, f"declare `bool {place.word}[{len(qubits)}];`")
        return [Measure(*pair, self.text.span(node)) for pair in zip(targets, qubits, strict=True)]

    def _uniform(self, scope: Scope, node: Syntax) -> Uniform | Sample:
        call = node.parts[1]
        if len(call.parts) != 2:
            raise self.text.error(call, "`uniform` takes two whole numbers", "write uniform(1, 6)")
        if reads_variables(scope, call.parts):
            target = self._target(scope, node, boolean=False)
            ends = varying_range(scope, call.parts, signed=scope.globals.variables[target] is Type.INT)
            if effects(sample := Sample(target, ends, self.text.span(node))).reads:
                return sample
        low, high = (run(integer(scope, part)) for part in call.parts)
        target = self._target(scope, node, boolean=False)
        if low > high:
            message = f"the range from {brief_number(low)} to {brief_number(high)} is empty"
            raise self.text.error(call, message, "write the lower end first; both are included")
        if low < 0 and scope.globals.variables[target] is not Type.INT:
            raise self.text.error(call.parts[0], "a natural cannot be negative", f"declare `int {target};`")
        self._add(call, (high - low).bit_length() // 2)  # It is drawn digit by digit.
        return Uniform(target, low, high, self.text.span(node))

    def _assignment(self, scope: Scope, node: Syntax) -> list[Statement]:
        source, span = node.parts[1], self.text.span(node)
        if source.kind == "ket":
            return self._preparation(scope, node)
        if source.kind == "call" and source.word == "coin":
            if len(source.parts) > 1:
                raise self.text.error(source, "`coin` takes one probability", "write coin() or coin(1/3)")
            if reads_variables(scope, source.parts):
                law = varying_probability(scope, source.parts[0])
                target = self._target(scope, node, boolean=True)
                return [Coin(target, law, span) if is_constant(law) else Sample(target, law, span)]
            (probability,) = probabilities(scope, source.parts) or [_HALF]
            return [Coin(self._target(scope, node, boolean=True), probability, span)]
        if source.kind == "call" and source.word == "geo":
            return self._geometric(scope, node)
        if source.kind == "call" and source.word == "uniform":
            return [self._uniform(scope, node)]
        target = self._target(scope, node, None)
        reader = Reader(scope, Mode.PROGRAM)
        reader.signed = scope.globals.variables[target] is Type.INT
        value, kind = reader.value(source), scope.globals.variables[target]
        if kind is not None:
            value = (reader.as_boolean if kind is Type.BOOL else reader.as_number)(source, value)
        elif value.boolean is None:
            scope.globals.link(target, *variables_of(value.expr))
        else:
            self._target(scope, node, value.boolean)
        if scope.globals.variables[target] is Type.NAT and value.boolean is False:
            value = reader.natural(source, value)
        return [Assign(target, self._kept(source, value), span)]

    def _preparation(self, scope: Scope, node: Syntax) -> list[Statement]:
        places, ket = node.parts
        qubits, span = spliced(scope, places.parts), self.text.span(node)
        statements: list[Statement] = []
        for qubit, letter in zip(qubits, ket_letters(self.text, ket, len(qubits)), strict=True):
            statements.append(Reset(qubit, span))
            statements += (
                Apply(StandardGate(gate), (qubit,), (), None, span) for gate in PREPARATIONS[letter]
            )
        return statements

    def _geometric(self, scope: Scope, node: Syntax) -> list[Statement]:
        """Count the heads before the first tail."""
        if node.parts[1].parts:
            raise self.text.error(
                node.parts[1], "`geo` takes no argument", "for another bias, loop on coin(p)"
            )
        target, span = self._target(scope, node, boolean=False), self.text.span(node)
        again = self.declared.hidden_variable(node)
        toss = Coin(again, _HALF, span)
        increment = Assign(target, Operation(Op.ADD, (Var(target), Const(1))), span)
        return [Assign(target, Const(0), span), toss, While(Var(again), (increment, toss), span)]
