"""Nodes to the program tree: declarations are read first, then loops unrolled and procedures inlined."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from qcompile.language.channels import noise_site
from qcompile.language.diagnostics import Span
from qcompile.language.digits import brief_number
from qcompile.language.expressions import TRUE, Const, Expr, Op, Operation, Type, Var, variables_of
from qcompile.language.formulas import Number
from qcompile.language.kets import PREPARATIONS
from qcompile.language.limits import Limits
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import (
    Apply,
    Assign,
    Block,
    Coin,
    If,
    Measure,
    Program,
    Reset,
    Skip,
    Source,
    StandardGate,
    Statement,
    Tick,
    Uniform,
    While,
    statements_of,
)
from qcompile.readers.qw.angles import RealRotations
from qcompile.readers.qw.binding import argument, evaluated, is_plain, length, range_of
from qcompile.readers.qw.classical import Mode, Reader, constant, integer
from qcompile.readers.qw.declarations import Declarations, declare_variables, is_declaration
from qcompile.readers.qw.gates import applications
from qcompile.readers.qw.kets import ket_letters
from qcompile.readers.qw.nodes import Node
from qcompile.readers.qw.parameters import probabilities
from qcompile.readers.qw.parser import parse_program
from qcompile.readers.qw.places import qubits_of, spliced, variable_of
from qcompile.readers.qw.real import expectation
from qcompile.readers.qw.scope import Array, Scope, Term, Value
from qcompile.readers.qw.sizing import OPERANDS_A_STATEMENT, check_unrolled_size, surcharge, weight
from qcompile.readers.qw.text import Text, counted

_HALF = Number(Fraction(1, 2))


def read_qw(source: Source, limits: Limits) -> Program:
    text = Text(source.name, source.text, limits)
    root = parse_program(text)
    declared = Declarations(text, root, source.settings)
    scope, names = declared.scope, declared.scope.globals
    conditions = [Reader(scope, Mode.PROGRAM).guard(node) for node in declared.requirements]
    root.parts = [node for node in root.parts if not is_declaration(node)]
    check_unrolled_size(declared, root)

    rotations = RealRotations()
    elaborator = _Elaborator(declared, rotations, sites=source.noise is not None)
    body = run(elaborator.block(scope, root, 0))
    variables = {name: kind or Type.NAT for name, kind in names.variables.items()}
    if elaborator.has_invariants or rotations.noted:
        rotations.choose(source.precision, limits.field_degree)
        # An invariant may name anything in the program, so it is read once all names are known.
        names.variables.update(variables)
        names.growing = False
        body = run(_Elaborator(declared, rotations, sites=elaborator.sites).block(scope, root, 0))
    return Program(
        source,
        body,
        tuple(names.qubits),
        variables,
        registers={name: tuple(qubits) for name, qubits in names.registers.items()},
        aliases={name: value.expr for name, value in names.constants.items() if isinstance(value, Value)},
        opaque={
            name: "it is a constant but not a natural, so write its value"
            for name, value in names.constants.items()
            if isinstance(value, Term) and name not in declared.parameters
        },
        bit_registers={
            name: array.elements
            for name, array in names.arrays.items()
            if array.elements and variables[array.elements[0]] is Type.BOOL
        },
        parameters={
            name: values for name, values in declared.parameters.items() if name not in source.settings
        },
        fixed={name: values for name, values in declared.parameters.items() if name in source.settings},
        requires=Operation(Op.AND, tuple(conditions)) if len(conditions) > 1 else [*conditions, TRUE][0],
        warnings=tuple(text.warnings[at] for at in sorted(text.warnings)),
    )


def _with_sites(statements: list[Statement]) -> list[Statement]:
    """What one written statement stands for, with the places where --noise may add channels."""
    result: list[Statement] = []
    for statement in statements:
        match statement:
            case Measure(_, qubit, span):
                result += noise_site("measure", [qubit], span), statement
            case Reset(qubit, span):
                result += statement, noise_site("reset", [qubit], span)
            case Apply(name=None):  # Part of the reset before it.
                result.insert(-1, statement)
            case Apply(name=str(name)):
                result += statement, noise_site(name, statement.qubits, statement.span)
            case _:
                result.append(statement)
    return result


class _Elaborator:
    def __init__(self, declared: Declarations, rotations: RealRotations, *, sites: bool) -> None:
        self.sites = sites
        self.rotations = rotations
        self.declared = declared
        self.text = declared.scope.text
        self.has_invariants = False
        self.count = 0
        self.inlined: dict[object, tuple[list[Statement], int]] = {}
        self.mentions: dict[Node, bool] = {}

    def _add(self, node: Node, count: int) -> None:
        self.count += count
        if self.count > self.text.limits.statements:
            raise self.text.past_limit(node, "statements")

    def _kept(self, node: Node, value: Value) -> Expr:
        """A large expression takes the memory of several statements."""
        self._add(node, value.size // OPERANDS_A_STATEMENT)
        return value.expr

    def _typed(self, scope: Scope, node: Node, boolean: bool) -> Expr:
        reader = Reader(scope, Mode.PROGRAM)
        return self._kept(node, (reader.as_boolean if boolean else reader.natural)(node, reader.value(node)))

    def block(self, scope: Scope, node: Node, depth: int) -> Steps[Block]:
        return tuple((yield self._sequence(scope, node, depth))) or (Skip(self.text.span(node)),)

    def _sequence(self, scope: Scope, block: Node, depth: int) -> Steps[list[Statement]]:
        if depth > self.text.limits.nesting:
            raise self.text.past_limit(block, "nesting", "with `else if` and procedure calls, this")
        statements: list[Statement] = []
        for node in block.parts if block.kind != "conditional" else [block]:
            before = self.count
            match node.kind:
                case "conditional":
                    statements.append((yield self._conditional(scope, node, depth + 1)))
                case "loop":
                    statements.append((yield self._loop(scope, node, depth + 1)))
                case "unroll":
                    statements += yield self._unroll(scope, node, depth + 1)
                case "call":
                    statements += yield self._call(scope, node, depth + 1)
                case "define" if node.word == "const":
                    scope = scope.bind(node.parts[0], evaluated(scope, node.parts[1], Mode.CONSTANT))
                case _:
                    simple = self._simple(scope, node)
                    self._add(node, sum(map(weight, simple)))
                    statements += _with_sites(simple) if self.sites else simple
            if self.count == before:  # What unrolls to nothing still takes time to unroll.
                self._add(node, 1)
            self._add(node, surcharge(node))
        if not block.parts:
            self._add(block, 1)
        return statements

    def _conditional(self, scope: Scope, node: Node, depth: int) -> Steps[If]:
        self._add(node, 1)
        guard = self._typed(scope, node.parts[0], boolean=True)
        span, before = self._head(node), self.count
        branches: list[Block] = [(Skip(span),)] * 2
        for place, branch in enumerate(node.parts[1:]):
            if not isinstance(guard, Const) or guard.value != place:
                branches[place] = yield self.block(scope, branch, depth)
        self._add(node, self.count == before)  # The `skip` of a missing `else`, if nothing else is left.
        return If(guard, branches[0], branches[1], span)

    def _head(self, node: Node) -> Span:
        return self.text.span_at(node.at, node.parts[0].end)

    def _loop(self, scope: Scope, node: Node, depth: int) -> Steps[While]:
        self._add(node, 1)
        guard = self._typed(scope, node.parts[0], boolean=True)
        body = yield self.block(scope, node.parts[-1], depth)
        invariant = None
        if len(node.parts) == 3:
            self.has_invariants = True
            if not scope.globals.growing:
                invariant = expectation(scope, node.parts[1])
        return While(guard, body, self._head(node), invariant)

    def _unroll(self, scope: Scope, node: Node, depth: int) -> Steps[list[Statement]]:
        variable, bounds, body = node.parts
        values = range_of(scope, bounds)
        if length(values) > self.text.limits.statements:
            raise self.text.past_limit(node, "statements")
        if not values and not any(inner.word in scope.bindings for inner in bounds.descendants()):
            hint = "range(a, b) runs from a up to b - 1; count down with range(a, b, -1)"
            self.text.warn(
                bounds, f"the range {self.text.quote(bounds)} is empty, so this loop never runs", hint
            )
        if node not in self.mentions:
            self.mentions[node] = any(inner.word == variable.word for inner in body.descendants())
        statements: list[Statement] = []
        before = self.count
        for value in values:
            statements += yield self._sequence(scope.bind(variable, constant(value)), body, depth)
            if not self.mentions[node]:
                self._add(node, (self.count - before) * (len(values) - 1))
                return statements * len(values)
        return statements

    def _call(self, scope: Scope, node: Node, depth: int) -> Steps[list[Statement]]:
        parameters, body = self.declared.procedure(node)
        calls = self.text.calls
        if node.word in calls:
            cycle = " → ".join([*calls[calls.index(node.word) :], node.word])
            raise self.text.error(node, f"procedures cannot be recursive: {cycle}", "use a `while` loop")
        arguments = [argument(scope, part) for part in node.parts]
        computed = [a.expr for a in arguments if isinstance(a, Value) and isinstance(a.expr, Operation)]
        key = (
            (node.word, calls, depth, *((type(a), a) for a in arguments))
            if all(map(is_plain, arguments))
            else None
        )
        if key in self.inlined:
            self._add(node, self.inlined[key][1])
            return self.inlined[key][0]
        before = self.count
        self.text.calls = (*calls, node.word)
        inner = Scope(self.text, scope.globals, dict(zip(parameters, arguments, strict=True)))
        statements: list[Statement] = yield self._sequence(inner, body, depth)
        self.text.calls = calls
        if computed:
            self._check_unchanged(node, computed, statements)
        if key:
            self.inlined[key] = statements, self.count - before
        return statements

    def _check_unchanged(self, node: Node, arguments: Sequence[Expr], body: list[Statement]) -> None:
        """Passing by name and by value agree only if the body leaves the argument's variables alone."""
        read = frozenset().union(*map(variables_of, arguments))
        for statement in statements_of(tuple(body)):
            if isinstance(statement, Assign | Measure | Coin | Uniform) and statement.target in read:
                message = f"`{node.word}` changes `{statement.target}`, which an argument is computed from"
                raise self.text.error(node, message, "assign the argument to a variable, and pass that")

    def _simple(self, scope: Scope, node: Node) -> list[Statement]:
        span = self.text.span(node)
        match node.kind:
            case "apply":
                return [*applications(scope, node, self.declared.gates, self.rotations)]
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

    def _target(self, scope: Scope, node: Node, boolean: bool | None) -> str:
        places = node.parts[0]
        if len(places.parts) != 1:
            raise self.text.error(places, "a statement sets one variable", "write one statement for each")
        (name,) = variables_of(variable_of(scope, places.parts[0], boolean).expr)
        return name

    def _measurement(self, scope: Scope, node: Node) -> list[Statement]:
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

    def _uniform(self, scope: Scope, node: Node) -> Uniform:
        call = node.parts[1]
        if len(call.parts) != 2:
            raise self.text.error(call, "`uniform` takes two whole numbers", "write uniform(1, 6)")
        low, high = (run(integer(scope, part)) for part in call.parts)
        target = self._target(scope, node, boolean=False)
        if low > high:
            message = f"the range from {brief_number(low)} to {brief_number(high)} is empty"
            raise self.text.error(call, message, "write the lower end first; both are included")
        if low < 0 and scope.globals.variables[target] is not Type.INT:
            raise self.text.error(call.parts[0], "a natural cannot be negative", f"declare `int {target};`")
        self._add(call, (high - low) // OPERANDS_A_STATEMENT)
        return Uniform(target, low, high, self.text.span(node))

    def _assignment(self, scope: Scope, node: Node) -> list[Statement]:
        source, span = node.parts[1], self.text.span(node)
        if source.kind == "ket":
            return self._preparation(scope, node)
        if source.kind == "call" and source.word == "coin":
            if len(source.parts) > 1:
                raise self.text.error(source, "`coin` takes one probability", "write coin() or coin(1/3)")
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

    def _preparation(self, scope: Scope, node: Node) -> list[Statement]:
        places, ket = node.parts
        qubits, span = spliced(scope, places.parts), self.text.span(node)
        statements: list[Statement] = []
        for qubit, letter in zip(qubits, ket_letters(self.text, ket, len(qubits)), strict=True):
            statements.append(Reset(qubit, span))
            statements += (
                Apply(StandardGate(gate), (qubit,), (), None, span) for gate in PREPARATIONS[letter]
            )
        return statements

    def _geometric(self, scope: Scope, node: Node) -> list[Statement]:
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
