"""The symbolic expectation transformer: one case a statement, as in the paper's table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import assert_never

from qcompile.budget import checkpoint
from qcompile.kernel.terms.term import (
    Action,
    Assignment,
    Certain,
    Chain,
    Chance,
    Charge,
    Condition,
    Kind,
    Mix,
    Premise,
    Projection,
    System,
    Term,
    Transform,
    Uncertain,
    Update,
    Variable,
    WireStep,
    ZeroOutcome,
    variables_in,
)
from qcompile.language import tree
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import FALSE, TRUE, Const, Expr, Op, Operation, Var
from qcompile.language.formulas import Number
from qcompile.language.query import Cost, Quantity

RESET_OUTCOME = "reset?"  # No program can spell this variable.
_RESET_STEPS = 3
_MOST_SPELLED_OUT = 16  # A uniform draw from more values is made digit by digit.

Step = tree.Statement | WireStep | Charge  # Only a program with wires has the last two.


def qinf(program: tree.Program, quantity: Quantity, *, compact: bool = False) -> System:
    """The paper's constraints. `compact` names what branches share, and keeps no variable for a reset."""
    return system_of(program.body, weights_of(quantity), compact=compact)


def weights_of(quantity: Quantity) -> Mapping[str, Fraction]:
    return quantity.weights if isinstance(quantity, Cost) else {}


def price(statement: Step, weights: Mapping[str, Fraction]) -> Fraction:
    """The cost of a statement, without that of the blocks in it and the amount of a tick."""
    times: int | Fraction = 1
    steps, names = 1, set()
    match statement:
        case tree.Apply(name=name):
            times, names = statement.times, {"gates", name} if name else set()
        case tree.Mark(name):
            steps, times, names = 0, statement.times, {name}
        case tree.Measure():
            names = {"measure"}
        case tree.Reset():
            steps, names = _RESET_STEPS, {"reset"}
        case (
            tree.Skip()
            | tree.Assign()
            | tree.Noise()
            | tree.Uniform()
            | tree.Coin()
            | tree.Sample()
            | tree.Tick()
            | tree.If()
            | tree.While()
            | tree.Choose()
            | WireStep()
            | Charge()
        ):
            pass
        case _:
            assert_never(statement)
    return Fraction(steps * weights.get("steps", 0) + times * sum(weights.get(name, 0) for name in names))


def system_of(body: Sequence[Step], weights: Mapping[str, Fraction], *, compact: bool) -> System:
    transformer = _Transformer(weights, compact)
    post = Variable(Kind.POST)
    entry = transformer.block(body, post)
    conditions = tuple(reversed(transformer.conditions))
    seen: Counter[str] = Counter()
    for variable in variables_in(conditions):
        assert variable.span is not None
        name = f"{variable.kind.value}{variable.span.line}"
        seen[name] += 1
        variable.name = name if seen[name] == 1 else f"{name}_{seen[name]}"
    return System(entry, conditions, post)


def chances_in_draw(count: int) -> set[Number]:
    """Every probability that a uniform draw from so many values may use."""
    counts = [*range(2, _MOST_SPELLED_OUT + 1), *(count >> k for k in range(count.bit_length()))]
    return {Number(Fraction(1, n)) for n in counts}


def _assigned(term: Term, target: str, value: Expr) -> Term:
    return Update(term, Chain(Assignment(target, value)))


def _acted(term: Term, action: Action) -> Term:
    return Transform(term, Chain(action))


class _Transformer:
    def __init__(self, weights: Mapping[str, Fraction], compact: bool) -> None:
        self._weights = weights
        self._compact = compact
        self.conditions: list[Condition] = []  # Last statement first.

    def block(self, block: Sequence[Step], term: Term) -> Term:
        for step in reversed(block):
            checkpoint()
            term = self._statement(step, term)
            if self._weights and not isinstance(step, tree.While):  # A loop pays at each test of its guard.
                term = self._charged(term, step)
        return term

    def _statement(self, statement: Step, term: Term) -> Term:
        match statement:
            case tree.Skip() | tree.Mark():
                return term
            case tree.Assign(target, value):
                return _assigned(term, target, value)
            case tree.Apply() | tree.Noise() | WireStep():
                if self._compact and isinstance(term, Transform):  # It spares a long circuit most rewriting.
                    return Transform(term.body, Chain(statement, term.actions))
                return _acted(term, statement)
            case Charge():
                return Update(term, Chain(statement))
            case tree.Tick(amount):
                weight = self._weights.get("ticks")
                return Update(term, Chain(Charge(weight, amount))) if weight else term
            case tree.If(guard, then, otherwise, span):
                term = self._shared(term, span) if self._compact else term
                otherwise_term = self.block(otherwise, term)
                return self._branch(guard, self.block(then, term), otherwise_term, span)
            case tree.While(guard, body, span, invariant):
                head = Variable(Kind.WHILE, span, invariant)
                repeat = self._charged(self.block(body, head), statement)
                leave = self._charged(term, statement)
                return self._bounded(head, (guard, repeat), (Operation(Op.NOT, (guard,)), leave))
            case tree.Choose(alternatives, span):
                term = self._shared(term, span) if self._compact else term
                cases = [(TRUE, self.block(alternative, term)) for alternative in reversed(alternatives)]
                return self._bounded(Variable(Kind.CHOICE, span), *reversed(cases))
            case tree.Measure(target, qubit, span):
                term = self._shared(term, span) if self._compact else term
                outcomes = _assigned(term, target, FALSE), _assigned(term, target, TRUE)
                return self._measure(qubit, *outcomes, span)
            case tree.Reset(qubit, span):
                return self._reset(qubit, term, span)
            case tree.Coin(target, probability, span):
                term = self._shared(term, span)
                toss = Mix(_assigned(term, target, TRUE), Chance(probability), _assigned(term, target, FALSE))
                return self._shared(toss, span) if self._compact else toss
            case tree.Uniform(target, low, high, span):
                return self._uniform(target, low, high, term, span)
            case tree.Sample(span=span):
                label = Variable(Kind.SAMPLE, span, sample=statement)
                return self._bounded(label, (TRUE, self._shared(term, span)))
            case _:
                assert_never(statement)

    def _uniform(self, target: str, low: int, high: int, term: Term, span: Span) -> Term:
        """The highest value or one of the others; or, from many, one of the lower half and a last digit."""
        count, term = high - low + 1, self._shared(term, span)
        if count == 1:
            return _assigned(term, target, Const(low))
        if count % 2 or count <= _MOST_SPELLED_OUT:
            others = self._uniform(target, low, high - 1, term, span)
            toss = Mix(_assigned(term, target, Const(high)), Chance(Number(Fraction(1, count))), others)
            return self._shared(toss, span) if self._compact else toss
        doubled = Operation(Op.MUL, (Const(2), Var(target)))
        even, odd = (_assigned(term, target, Operation(Op.SUB, (doubled, Const(low - k)))) for k in (0, 1))
        toss = Mix(even, Chance(Number(Fraction(1, 2))), odd)
        return self._uniform(target, low, low + count // 2 - 1, toss, span)

    def _branch(self, guard: Expr, then: Term, otherwise: Term, span: Span) -> Term:
        return self._bounded(Variable(Kind.IF, span), (guard, then), (Operation(Op.NOT, (guard,)), otherwise))

    def _measure(self, qubit: int, after_zero: Term, after_one: Term, span: Span) -> Term:
        zero, one = _acted(after_zero, Projection(qubit, 0)), _acted(after_one, Projection(qubit, 1))
        return self._bounded(
            Variable(Kind.MEASURE, span),
            (Certain(qubit, 1), one),
            (Certain(qubit, 0), zero),
            (Uncertain(qubit), Mix(zero, ZeroOutcome(qubit), one)),
        )

    def _reset(self, qubit: int, term: Term, span: Span) -> Term:
        flip = tree.Apply(tree.StandardGate(tree.Builtin.X), (qubit,), (), None, span)
        if self._compact:
            term = self._shared(term, span)
            return self._measure(qubit, term, _acted(term, flip), span)
        correct = self._branch(Var(RESET_OUTCOME), _acted(term, flip), term, span)
        outcomes = _assigned(correct, RESET_OUTCOME, FALSE), _assigned(correct, RESET_OUTCOME, TRUE)
        return self._measure(qubit, *outcomes, span)

    def _shared(self, term: Term, span: Span) -> Term:
        return term if isinstance(term, Variable) else self._bounded(Variable(Kind.JOIN, span), (TRUE, term))

    def _bounded(self, variable: Variable, *cases: tuple[Premise, Term]) -> Variable:
        self.conditions += [Condition(premise, term, variable) for premise, term in reversed(cases)]
        return variable

    def _charged(self, term: Term, statement: Step) -> Term:
        weight = price(statement, self._weights)
        return Update(term, Chain(Charge(weight, Const(1)))) if weight else term
