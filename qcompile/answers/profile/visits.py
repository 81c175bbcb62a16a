"""What each stretch pays, from one solution of the transposed loop equations."""

from __future__ import annotations

from functools import partial

from flint import fmpq

from qcompile.answers.forward.chain import Chain, Items, routes_of
from qcompile.answers.forward.stretches import Stretches
from qcompile.budget import TooLarge
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.expectation import Expectation, Operator, constant
from qcompile.kernel.model.graph import Edge, Node
from qcompile.kernel.model.model import Model
from qcompile.kernel.model.store import FREE, Interpreter, Store
from qcompile.kernel.terms.term import Assignment, Charge
from qcompile.language import tree
from qcompile.language.expressions import Const, Op, Operation
from qcompile.language.query import Cost
from qcompile.symbolic.elimination import eliminate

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
    try:
        routes = routes_of(model, partial(_items, model))
    except _Undecided:
        return None
    chain = Chain(model, routes, {}, most_keys)
    if chain.tracked[model.entry] or model.space.rounded:
        return None
    starts = chain.starts()
    try:
        states, equations = chain.equations(starts.values(), follows=lambda _: True)
        solved = eliminate(equations, _MOST_WORK)
    except TooLarge:
        return None
    if solved is None or len(solved) < len(states):
        return None
    strings, amounts = list(starts), dict[int, Operator]()
    for number, state in enumerate(states, 1):
        visits = {strings[-column]: weight for column, weight in solved[number].items()}
        for move in chain.moves(state):
            if move.charge and (share := move.factor * chain.trace(move.target)):
                for stretch, amount in move.route.items:
                    add_scaled(amounts.setdefault(stretch, {}), visits, share * amount.at(dict(state.values)))
    return {stretch: constant(operator) for stretch, operator in amounts.items()}


class _Undecided(Exception):
    """An edge's cost could not be split among the stretches."""


def _items(model: Model, source: Node, edge: Edge) -> Items:
    """Each stretch's amount on an edge, in the variables at its source. They must add up to its cost."""
    interpreter, items, total = Interpreter(model.domain), list[tuple[int, Polynomial]](), FREE
    store: Store = dict(model.problem.inputs.values if source is model.entry else source.valuation)
    last = max((place for place, step in enumerate(edge.steps) if isinstance(step, Charge)), default=-1)
    for step in edge.steps[: last + 1]:
        match step, interpreter.run([step], store, edge.guard):
            case Charge(amount=Operation(Op.MUL, (Const(factor), _))), [(_, _, paid)]:
                items.append((factor - 1, paid.scaled(fmpq(1, factor))))
                total += paid
            case Assignment(), [(_, after, _)]:
                store = after
            case _:
                raise _Undecided
    if total != edge.cost:
        raise _Undecided
    return tuple(items)
