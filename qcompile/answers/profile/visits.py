"""What each stretch pays, from one solution of the transposed loop equations."""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq

from qcompile.answers.forward.chain import Chain, Route, State, routes_of
from qcompile.answers.forward.stretches import Stretches
from qcompile.budget import TooLarge
from qcompile.kernel.algebra.elimination import eliminate
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.expectation import Expectation, Operator, constant
from qcompile.kernel.model.model import Model
from qcompile.kernel.model.store import Interpreter
from qcompile.kernel.terms.term import Charge
from qcompile.language import tree
from qcompile.language.expressions import Const, Op, Operation
from qcompile.language.query import Cost

_MOST_WORK = 5_000_000


def with_one_tick(program: tree.Program, cost: Cost, number: int) -> tree.Program:
    """Only the stretch with this number ticks its amount."""
    stretches = Stretches.of(program, cost)
    chosen = stretches.all[number]
    return stretches.marked(lambda stretch: (tree.Tick(chosen.amount, chosen.span),) * (stretch is chosen))


def with_numbered_ticks(program: tree.Program, cost: Cost) -> tree.Program:
    """Stretch k ticks (k + 1) * amount, so that each charge on an edge says whose it is."""
    stretches = Stretches.of(program, cost)
    factors = {stretch: Const(number) for number, stretch in enumerate(stretches.all, 1)}
    return stretches.marked(lambda own: (tree.Tick(Operation(Op.MUL, (factors[own], own.amount)), own.span),))


def amounts_paid(model: Model, most_keys: int) -> dict[int, Expectation] | None:
    """For a model `with_numbered_ticks`: the mean sum of each stretch's amounts. None where this cannot tell.

    Solving backwards gives one cost from every state; solving forwards gives every cost from one state. The
    terms of a cost's sum are not negative, so it is the limit of Σ sᵏ·(term k) as s rises to 1. Where the
    equations have just one solution, that limit is the solution.
    """
    chain = Chain(model, routes_of(model), {}, most_keys)
    if chain.tracked[model.entry] or model.space.take_rounded():
        return None
    starts = chain.starts()
    try:
        states, equations = chain.equations(starts.values(), follows=lambda _: True)
        solved = eliminate(equations, _MOST_WORK)
    except TooLarge:
        return None
    if solved is None or len(solved) < len(states):
        return None
    strings, amounts, interpreter = list(starts), dict[int, Operator](), Interpreter(model.domain)
    for number, state in enumerate(states, 1):
        visits = {strings[-column]: weight for column, weight in solved[number].items()}
        for move in chain.moves(state):
            if move.charge and (share := move.factor * chain.trace(move.target)):
                for stretch, amount in _payments(move.route, state, interpreter):
                    add_scaled(amounts.setdefault(stretch, {}), visits, share * amount)
    return {stretch: constant(operator) for stretch, operator in amounts.items()}


def _payments(route: Route, state: State, interpreter: Interpreter) -> Iterator[tuple[int, Real]]:
    steps = route.arrows[0].edge.steps
    for place, step in enumerate(steps):
        match step:
            case Charge(amount=Operation(operands=(Const(factor), Const(amount)))):
                yield factor - 1, fmpq(amount)
            case Charge(amount=Operation(operands=(Const(factor), _))):
                assignments = [earlier for earlier in steps[:place] if not isinstance(earlier, Charge)]
                store = dict(state.node.valuation + state.values)
                (_, _, paid), *_ = interpreter.run([*assignments, step], store, EVERYWHERE)
                yield factor - 1, paid.constant_term / factor
