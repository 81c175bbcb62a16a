"""Rewrites a program so that its bits are wires, which keeps every cost and every post that is linear.

A variable is followed forwards as a function of the outcomes so far. Only a branch that is no Pauli
correction reads the wires, so only there does the graph split. Costs become plain charges.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple, assert_never

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.closed_loops import ClosedLoops, Solver
from qcompile.extensions.wires.functions import Function, Unwieldy
from qcompile.extensions.wires.liveness import Liveness, Names
from qcompile.extensions.wires.post import wired_post
from qcompile.extensions.wires.steps import Correct, Erase, Record, Toss
from qcompile.extensions.wires.support import with_incoherence
from qcompile.extensions.wires.writer import Writer, as_block
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.qinf import Step, price, weights_of
from qcompile.kernel.terms.term import Charge
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import TRUE, Const, Expr, Op, Operation, Type, Var, variables_of
from qcompile.language.formulas import variables_read
from qcompile.language.query import Post

_AGAIN = "again?"  # Whether the wires let a loop go on. Only its guard reads it, right after it is set.
_PAULIS = {tree.StandardGate(tree.Builtin(letter)): letter for letter in "XYZ"}


class Wired(NamedTuple):
    body: list[Step]
    post: Expectation
    defines: bool = False  # Whether a Boolean that is no parity got a wire


def with_wires(problem: Problem, solve: Solver, most_carried: int, *, defines: bool) -> Wired:
    post = problem.quantity.formula if isinstance(problem.quantity, Post) else f.ZERO
    writer = rewritten(problem, frozenset(variables_read([post])), solve, most_carried, defines=defines)
    lowered = wired_post(post, writer, problem.context)
    return Wired(
        with_incoherence(writer.steps, len(problem.context.program.qubits)), lowered, bool(writer.defined)
    )


def rewritten(
    problem: Problem, read: Names, solve: Solver, most_carried: int, *, defines: bool = False
) -> Writer:
    """The program's steps, and the final values of the variables that are `read`."""
    program, inputs = problem.context.program, problem.inputs
    values = {name: fn.constant(int(value)) for name, value in inputs.values.items()}
    writer = Writer(problem.context.domain, len(program.qubits), values, Span(program.source.name, 1, 1))
    writer.names = {} if defines else None
    if inputs.state is not None:
        given = {qubit for group in inputs.at.groups for qubit in group.qubits}
        writer.steps += [Erase(qubit) for qubit in range(len(program.qubits)) if qubit not in given]
    _Rewriter(problem, read, solve, most_carried).block(writer, program.body, read)
    return writer


class _Rewriter:
    def __init__(self, problem: Problem, read_by_post: Names, solve: Solver, most_carried: int) -> None:
        self._context = problem.context
        self._types = problem.context.program.variables
        self._weights = weights_of(problem.quantity)
        body = problem.context.program.body
        self._liveness = Liveness(body, read_by_post)
        self._closed = ClosedLoops(self._types, solve, self._loop, most_carried)
        outer = [statement for statement in body if isinstance(statement, tree.While)]
        self._main_loop = outer[0] if len(outer) == 1 else None  # Nothing is gained by solving it apart.
        self._stored: dict[tree.While, set[str]] = {}  # What a loop's body does not leave as a parity

    def block(self, out: Writer, block: tree.Block, live_at_end: Names) -> None:
        live = self._liveness.after_branches(block, live_at_end)
        for place, statement in enumerate(block):
            checkpoint()
            out.span = statement.span
            if not isinstance(statement, tree.While):
                self._charge(out, statement)
            self._statement(out, statement, live.get(place, frozenset()))

    def _charge(self, out: Writer, statement: tree.Statement) -> None:
        if self._weights and (weight := price(statement, self._weights)):
            out.steps.append(Charge(weight, Const(1)))

    def _statement(self, out: Writer, statement: tree.Statement, live: Names) -> None:
        match statement:
            case tree.Apply() | tree.Noise():
                out.steps.append(statement)
            case tree.Reset(qubit):
                out.steps.append(Erase(qubit))
            case tree.Measure(target, qubit):
                out.steps.append(Record(qubit, wire := next(out.wires)))
                out.values[target] = fn.of_wire(wire)
            case tree.Coin(target, probability):
                bias = ONE - self._context.probabilities[probability] * 2
                out.steps.append(Toss(wire := next(out.wires), bias, statement))
                out.values[target] = fn.of_wire(wire)
            case tree.Uniform(target):
                out.steps.append(statement)
                out.values.pop(target, None)
            case tree.Choose():
                raise TooLarge("a choice has no wire")
            case tree.Sample():
                raise TooLarge("a draw that reads variables has no wire")
            case tree.Assign(target, value) if target in self._liveness.relevant:
                self._assign(out, target, value)
            case tree.Tick(amount) if weight := self._weights.get("ticks"):
                rest, terms = out.summands(amount)
                out.steps.append(Charge(weight, rest))
                out.add_each(terms, lambda amount: Charge(weight, amount))
            case tree.If():
                self._branch(out, statement, live)
            case tree.While():
                use = self._liveness.of(statement)
                if statement is self._main_loop or not self._closed.replace(out, statement, use, live):
                    self._loop(out, statement, live)
            case tree.Skip() | tree.Mark() | tree.Assign() | tree.Tick():
                pass
            case _:
                assert_never(statement)

    def _assign(self, out: Writer, target: str, value: Expr) -> None:
        if (function := out.value_of(value)) is not None:
            out.values[target] = function
            return
        rest, terms = (
            (out.in_store(value), []) if self._types[target] is Type.BOOL else out.summands(value, target)
        )
        out.steps.append(tree.Assign(target, rest, out.span))
        out.values.pop(target, None)
        out.add_each(terms, lambda amount: out.increase(target, amount))

    def _branch(self, out: Writer, statement: tree.If, live: Names) -> None:
        truth = out.value_of(statement.guard)
        if truth is not None and (known := fn.constant_of(truth)) is not None:
            self.block(out, statement.then if known else statement.otherwise, live)
            return
        then, otherwise = out.inner(), out.inner()
        self.block(then, statement.then, live)
        self.block(otherwise, statement.otherwise, live)
        changed = self._liveness.of(statement).changes
        if truth is not None and self._flatten(out, truth, then, otherwise, live):
            return
        parities = (n for n in sorted(live) if None not in (then.literal_of(n), otherwise.literal_of(n)))
        homes = {name: next(out.wires) for name in parities}
        then.hand_over(live, homes)
        otherwise.hand_over(live, homes)
        guard = out.in_store(statement.guard) if truth is None else out.read_out(truth)
        out.branch(guard, then.steps, otherwise.steps)
        out.take_over(changed, homes)

    def _flatten(self, out: Writer, truth: Function, then: Writer, otherwise: Writer, live: Names) -> bool:
        """Do without the branch, if each side only assigns, pays, and applies Paulis under a parity."""
        sides = _correction(then.steps), _correction(otherwise.steps)
        if (
            sides[0] is None
            or sides[1] is None
            or not all(n in then.values and n in otherwise.values for n in live)
        ):
            return False
        (string, cost), (other_string, other_cost) = sides[0], sides[1]
        literal = fn.literal_of(out.named(truth) if string | other_string else truth)
        if literal is None and string | other_string:
            return False
        try:
            out.values |= {n: fn.choice(truth, then.values[n], otherwise.values[n]) for n in live}
        except Unwieldy:
            return False
        if literal is not None:
            out.steps += [Correct(s, literal ^ k) for k, s in enumerate((string, other_string)) if s]
        paid, other_paid = ([Charge(own, Const(1))] if own else [] for own in (cost, other_cost))
        if cost == other_cost:
            out.steps += paid
        else:
            out.branch(out.read_out(truth), paid, other_paid)
        return True

    def _loop(self, out: Writer, loop: tree.While, live: Names) -> None:
        """At the head, the wires' part of the guard is in the store, and each parity has its own wire."""
        of_bits, of_numbers = self._guard_parts(loop.guard)
        use = self._liveness.of_block(loop.body)
        read = use.reads | (variables_of(of_bits) - use.writes) | variables_of(of_numbers)
        carried = (live | read) & use.changes
        enters = variables_of(loop.guard) <= out.values.keys() and out.inner().value_of(
            loop.guard
        ) == fn.constant(1)
        needed = carried - (use.writes - read) if enters else carried
        stored = self._stored.setdefault(loop, set(variables_of(of_numbers)))
        while True:
            fitting = (
                n for n in sorted(carried - stored) if n not in needed or out.literal_of(n) is not None
            )
            homes = {name: next(out.wires) for name in fitting}
            body = out.inner()
            body.take_over(use.changes, homes)
            self._charge(body, loop)
            self.block(body, loop.body, carried | variables_of(loop.guard))
            if not (misfits := {name for name in homes if body.literal_of(name) is None}):
                break
            stored |= misfits
        for name in sorted(carried - needed - homes.keys()):  # Any value will do, so that it is no input.
            out.steps.append(tree.Assign(name, Const(0), loop.span))
        out.in_store(of_numbers)
        for writer, names in ((out, needed), (body, carried)):
            self._decide(writer, of_bits)
            writer.hand_over(names, homes)
        guard = Operation(Op.AND, (Var(_AGAIN), of_numbers))
        out.steps.append(tree.While(guard, as_block(body.steps), loop.span))
        out.take_over(use.changes, homes)
        self._charge(out, loop)

    def _guard_parts(self, guard: Expr) -> tuple[Expr, Expr]:
        """The conjuncts that read only Booleans, and the others."""
        conjuncts = guard.operands if isinstance(guard, Operation) and guard.op is Op.AND else (guard,)
        bits: list[Expr] = [TRUE]
        numbers: list[Expr] = [TRUE]
        for conjunct in conjuncts:
            (bits if all(self._types[n] is Type.BOOL for n in variables_of(conjunct)) else numbers).append(
                conjunct
            )
        return Operation(Op.AND, tuple(bits)), Operation(Op.AND, tuple(numbers))

    def _decide(self, out: Writer, guard: Expr) -> None:
        if (truth := out.value_of(guard)) is not None:
            out.read_out(truth, _AGAIN)
        else:
            then, otherwise = ([tree.Assign(_AGAIN, Const(value), out.span)] for value in (True, False))
            out.branch(out.in_store(guard), then, otherwise)


def _correction(steps: list[Step]) -> tuple[int, Fraction] | None:
    """The Pauli string and the cost, if that is all there is to some steps."""
    string, cost = 0, Fraction(0)
    for step in steps:
        match step:
            case Charge(weight, Const(amount), factor) if factor is ONE:
                cost += weight * amount
            case tree.Apply(tree.StandardGate() as gate, (qubit,), ()) if gate in _PAULIS:
                string ^= pauli.string_of([(qubit, _PAULIS[gate])])
            case _:
                return None
    return string, cost
