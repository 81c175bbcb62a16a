"""Runs a program with just some faults, in a simulator that shares nothing with what found them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, assert_never

from qcompile.answers.faults.examples import Example, Name, Use, names_in, paulis, point_for
from qcompile.budget import OutOfBudget, TooLarge, checkpoint, deadline
from qcompile.extensions.passes.scaled import Site, is_noise
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.check.question import Question
from qcompile.language import effects, tree
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, is_boolean
from qcompile.language.query import Input, Post
from qcompile.simulator.classical import Calculator
from qcompile.simulator.machine import at_input
from qcompile.simulator.meter import Meter
from qcompile.simulator.simulation import Simulation

_FEW_QUBITS = 12  # With more, Stim's simulator goes first.
_SHOTS = 64
_STEPS = 200  # Between two looks at the value
_MARGIN = 1e6  # Of the value over the chance of the runs that go on


def replayed(example: Example, post: f.Formula, question: Question) -> str | None:
    """Which simulator shows that the post's mean is not 0 under these faults, if it is not."""
    program, start = _with_faults(question.program, example), question.problem.inputs.at
    is_indicator = _is_indicator(post, program)
    if is_indicator and len(program.qubits) > _FEW_QUBITS and not start.groups and find_spec("stim"):
        with suppress(_NotClifford):
            shots = (_Shot(seed, start).run(program.body) for seed in range(_SHOTS))
            if any(at_input(post, program, Input(values)) for values in shots):
                return "Stim"
    try:
        run = Simulation(program, Post(post), start, point=point_for(question), keep_outcomes=False)
    except InputError as error:
        raise TooLarge(error.message) from None
    while True:
        if not run.advance(_STEPS, deadline=deadline()):
            raise OutOfBudget(f"the simulator ran out of {run.stopped_by}")
        running = question.context.field.number(run.running())
        if run.compare(f.ZERO) and (is_indicator or abs(run.approximate()) > _MARGIN * to_float(running)):
            return "the simulator"
        if run.ended or to_float(running) < _MARGIN**-3:
            return None


def _is_indicator(post: f.Formula, program: tree.Program) -> bool:
    """Then one run shows that the mean is not 0."""
    if isinstance(post, f.Product):
        return all(_is_indicator(own, program) for own in post.factors)
    return isinstance(post, f.Classical) and is_boolean(post.expr, program.variables)


def _with_faults(program: tree.Program, example: Example) -> tree.Program:
    """All other noise is gone. A counter for each name that has a fault says which use this is."""
    chosen: dict[Name, list[Use]] = {}
    names = names_in(program)
    for use in example:
        chosen.setdefault(use.name, []).append(use)
    counters = {name: f"uses {number}" for number, name in enumerate(chosen)}

    def replaced(own: tree.Statement) -> tree.Block:
        if not is_noise(own):
            return (own,)
        skip = tree.Skip(own.span)
        block: list[tree.Statement] = [
            tree.Assign(own.target, Const(False), own.span) if isinstance(own, tree.Coin) else skip
        ]
        if uses := chosen.get(names[own]):
            count = Var(counters[names[own]])
            more = tree.Assign(count.name, Operation(Op.ADD, (count, Const(1))), own.span)
            block.append(
                tree.If(Operation(Op.LE, (count, Const(uses[-1].number))), (more,), (skip,), own.span)
            )
            for use in uses:
                is_now = Operation(Op.EQ, (count, Const(use.number)))
                block.append(tree.If(is_now, _fault(own, use.error), (skip,), own.span))
        return tuple(block)

    variables = {**program.variables, **dict.fromkeys(counters.values(), Type.NAT)}
    return replace(program, body=effects.rewritten(program.body, replaced), variables=variables)


def _fault(site: Site, error: str) -> tree.Block:
    if isinstance(site, tree.Coin):
        return (tree.Assign(site.target, Const(True), site.span),)
    return tuple(paulis(site, error))


class _NotClifford(Exception):
    """Stim's tableau simulator has no such statement."""


class _Shot:
    def __init__(self, seed: int, start: Input) -> None:
        import stim

        from qcompile.readers.stim.gates import DIRECT

        self._methods = {gate: name.lower() for name, gate in DIRECT.items()}
        self._tableau: Any = stim.TableauSimulator(seed=seed)
        self._values = {name: int(value) for name, value in start.values.items()}
        self._calculator = Calculator(Meter())

    def _value(self, expr: Expr) -> int:
        return self._calculator.value(expr, lambda name: self._values.get(name, 0))

    def run(self, block: tree.Block) -> dict[str, int]:
        for statement in block:
            checkpoint()
            match statement:
                case tree.Apply(tree.StandardGate(kind), _, controls) if all(on for _, on in controls):
                    if method := getattr(self._tableau, self._methods.get((kind, len(controls)), ""), None):
                        method(*statement.qubits)
                    elif kind is not tree.Builtin.I:
                        raise _NotClifford
                case tree.Measure(target, qubit):
                    self._values[target] = int(self._tableau.measure(qubit))
                case tree.Reset(qubit):
                    self._tableau.reset(qubit)
                case tree.Assign(target, value):
                    self._values[target] = self._value(value)
                case tree.If(guard, then, otherwise):
                    self.run(then if self._value(guard) else otherwise)
                case tree.While(guard, body):
                    while self._value(guard):
                        self.run(body)
                case tree.Skip() | tree.Mark() | tree.Tick():
                    pass
                case (
                    tree.Apply() | tree.Noise() | tree.Uniform() | tree.Coin() | tree.Sample() | tree.Choose()
                ):
                    raise _NotClifford
                case _:
                    assert_never(statement)
        return self._values
