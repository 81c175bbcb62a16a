"""Counters that the program sees only through `% m`, or through a test against a small constant.

Taking the residue, and clipping a natural number at K, both commute with sums and products. So a *shadow*
that holds a counter's residue, or its clipped value, can be kept up to date from other shadows alone. It has
few values, so it is listed, and the counter itself is left to whatever else reads it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.model.concrete import INTEGER_ONLY
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.problem import Lowered, Pass, Problem
from qcompile.kernel.terms.branches import Branch, NormalForm
from qcompile.kernel.terms.term import Assignment, StoreStep
from qcompile.language.expressions import BOOLEAN_OPS, FALSE, Const, Expr, Op, Operation, Type, Var
from qcompile.language.expressions import subexpressions as nodes_of
from qcompile.language.expressions import variables_of as names_in

_MOST_RESIDUES = 64
_HIGHEST_TEST = 15
_LARGEST = 2**12  # That a certificate may ask for
_MOST_NODES = 200  # Of an expression that is rewritten
_COMPARISONS = (Op.EQ, Op.NE, Op.LT, Op.LE)


class _Shadow(NamedTuple):
    counter: str
    size: int
    is_residue: bool

    @property
    def name(self) -> str:
        return f"{self.counter}%{self.size}" if self.is_residue else f"min({self.counter},{self.size})"

    def of(self, value: Expr) -> Expr:
        if self.is_residue:
            return Operation(Op.MOD, (value, Const(self.size)))
        return Operation(Op.ADD, (Const(0), *(Operation(Op.LT, (Const(k), value)) for k in range(self.size))))


class _Rewriting:
    """Replaces counters by shadows in expressions, and collects the shadows that it has used."""

    def __init__(self, flow: Flow, exists: Callable[[_Shadow], bool]) -> None:
        if flow.samples:
            raise TooLarge("a draw would set a counter and not its shadow")
        self._types = flow.problem.context.program.variables
        self.steps = flow.assignments(flow.branches)
        self.shadows: dict[_Shadow, None] = {}
        self._flow, self._exists = flow, exists

    @cached_property
    def _naturals(self) -> set[str]:
        """The variables that start as natural numbers, and are only given sums and products of such."""
        starts = self._flow.problem.inputs.values
        unread = self._types.keys() - self._flow.live[self._flow.entry]
        names = {
            n for n, own in self._types.items() if own is not Type.INT or starts.get(n, -1) >= 0
        } | unread
        while spoilt := {
            s.target for s in self.steps if s.target in names and not _is_rising(s.value, names)
        }:
            checkpoint(0)
            names -= spoilt
        return names

    def __call__(self, expr: Expr) -> Expr:
        checkpoint(0)
        return self._rewritten(expr) if len(nodes_of(expr)) <= _MOST_NODES else expr

    def _rewritten(self, expr: Expr) -> Expr:
        if not isinstance(expr, Operation):
            return expr
        if modulus := _modulus(expr):
            return Operation(
                Op.MOD, (self._shaded(expr.operands[0], modulus, is_residue=True), Const(modulus))
            )
        match expr:
            case Operation(Op.EQ | Op.NE as op, (tested, Const(0))) if (plain := _unsigned(tested)) != tested:
                return Operation(op, (self._rewritten(plain), Const(0)))
            case Operation(Op.LT, (tested, Const(0))) if _is_rising(tested, self._naturals):
                return FALSE
            case Operation(op, (tested, Const(limit)) | (Const(limit), tested)) if op in _COMPARISONS:
                is_product = any(_multiplies_variables(node) for node in nodes_of(tested))
                if (limit == 0 or (limit > 0 and is_product)) and _is_rising(tested, self._naturals):
                    clipped = self._shaded(tested, limit + 1, is_residue=False)
                    return Operation(op, tuple(clipped if own is tested else own for own in expr.operands))
        return Operation(expr.op, tuple(map(self._rewritten, expr.operands)))

    def _shaded(self, expr: Expr, size: int, *, is_residue: bool) -> Expr:
        """An expression with the same residue, or the same clipped value."""
        match expr:
            case Var(name) if self._exists(shadow := _Shadow(name, size, is_residue)):
                self.shadows[shadow] = None
                return Var(shadow.name)
            case Operation(Op.ADD | Op.SUB | Op.MUL as op, operands):
                return Operation(
                    op, tuple(self._shaded(own, size, is_residue=is_residue) for own in operands)
                )
            case Operation(Op.MOD, (operand, Const(modulus))) if is_residue and modulus % size == 0:
                return self._shaded(operand, size, is_residue=True)
        return self._rewritten(expr)

    def update(self, shadow: _Shadow, value: Expr) -> Expr:
        is_small = len(nodes_of(value)) <= _MOST_NODES
        return shadow.of(
            self._shaded(value, shadow.size, is_residue=shadow.is_residue) if is_small else value
        )

    def collect(self) -> list[_Shadow]:
        """Those that the program reads, and those that they need in turn."""
        for expr in self._flow.expressions():
            self(expr)
        done = 0
        while new := list(self.shadows)[done:]:
            done += len(new)
            for shadow in new:
                checkpoint(0)
                for step in (step for step in self.steps if step.target == shadow.counter):
                    self.update(shadow, step.value)
        return list(self.shadows)


def _modulus(expr: Expr) -> int | None:
    match expr:
        case Operation(Op.MOD, (_, Const(modulus))) if modulus > 1:
            return modulus
    return None


def _unsigned(expr: Expr, *, under_modulus: bool = False) -> Expr:
    """A factor of 1 or −1 changes neither whether a remainder is 0, nor whether its operand has one."""
    match expr:
        case Operation(Op.MOD, (operand, modulus)) if not under_modulus:
            return Operation(Op.MOD, (_unsigned(operand, under_modulus=True), modulus))
        case Operation(Op.MUL, factors):
            others = [own for own in factors if not (_few_values(own) or {0}) <= {1, -1}]
            if len(others) == 1 and (under_modulus or _modulus(others[0])):
                return _unsigned(others[0], under_modulus=under_modulus)
    return expr


def _few_values(expr: Expr) -> set[int] | None:
    """All that it may be, if it is made of constants and truth values in a simple way."""
    match expr:
        case Const(value):
            return {value}
        case Operation(op) if op in BOOLEAN_OPS:
            return {0, 1}
        case Operation(Op.ADD | Op.SUB | Op.MUL as op, (left, right)):
            pairs = itertools.product(_few_values(left) or (), _few_values(right) or ())
            values = {
                math.prod(p) if op is Op.MUL else p[0] + p[1] * (1 if op is Op.ADD else -1) for p in pairs
            }
            return values if 0 < len(values) <= 2 else None
    return None


def _multiplies_variables(expr: Expr) -> bool:
    is_product = isinstance(expr, Operation) and expr.op is Op.MUL
    return (
        isinstance(expr, Operation) and is_product and sum(bool(names_in(own)) for own in expr.operands) > 1
    )


def _leaves(expr: Expr, stops: frozenset[Op]) -> Iterator[Expr]:
    """Its nodes, but not those below the given operations."""
    pending, seen = [expr], set()
    while pending:
        if id(node := pending.pop()) not in seen:
            seen.add(id(node))
            yield node
            pending += node.operands if isinstance(node, Operation) and node.op not in stops else ()


def _is_rising(expr: Expr, naturals: set[str]) -> bool:
    """Whether it is made of natural numbers and truth values by sums and products."""
    return all(
        node.op in (Op.ADD, Op.MUL, *BOOLEAN_OPS)
        if isinstance(node, Operation)
        else (node.name in naturals if isinstance(node, Var) else node.value >= 0)
        for node in _leaves(expr, BOOLEAN_OPS)
    )


@dataclass(frozen=True)
class Shadows(Pass):
    """The same program, whose residues and tests read shadows."""

    name = "shadows"
    shadows: tuple[tuple[str, int, bool], ...] | None = None  # By default, those that `_promising` picks

    def apply(self, problem: Problem) -> Problem:
        problem.require_tree(self)
        return self.on(Flow(problem))

    def on(self, flow: Flow) -> Problem:
        problem = flow.problem
        if problem.context.invariants:
            raise TooLarge("a written invariant speaks of the counters themselves")
        shadows = _promising(flow) if self.shadows is None else [_Shadow(*own) for own in self.shadows]
        variables = problem.context.program.variables
        if not all(own.counter in variables and 0 < own.size <= _LARGEST for own in shadows):
            raise TooLarge("a shadow belongs to no variable, or its size is out of range")
        rewriting = _Rewriting(flow, set(shadows).__contains__)
        branches = {
            label: [_branch(own, rewriting, shadows, label is flow.entry) for own in each]
            for label, each in flow.branches.items()
        }
        lowered = Lowered(NormalForm(flow.entry, flow.exit, branches), problem.post)
        listed = _must_be_listed(Flow(problem.after(self, lowered))) | {shadow.name for shadow in shadows}
        chosen = Shadows(tuple((own.counter, own.size, own.is_residue) for own in shadows))
        return problem.after(chosen, lowered._replace(must_be_listed=frozenset(listed)))


def _branch(branch: Branch, rewriting: _Rewriting, shadows: list[_Shadow], is_first: bool) -> Branch:
    def steps(step: StoreStep) -> Iterator[StoreStep]:
        """A counter and its shadows change at once."""
        if not isinstance(step, Assignment):
            yield replace(step, amount=rewriting(step.amount))
            return
        own = [shadow for shadow in shadows if shadow.counter == step.target]
        yield from (Assignment(f"{s.name}'", rewriting.update(s, step.value)) for s in own)
        yield replace(step, value=rewriting(step.value))
        yield from (Assignment(s.name, Var(f"{s.name}'")) for s in own)

    first = [Assignment(s.name, s.of(Var(s.counter))) for s in shadows if is_first]
    summands = [
        replace(summand, store=(*first, *(new for step in summand.store for new in steps(step))))
        for summand in branch.summands
    ]
    return Branch(rewriting(branch.guard), summands)


def _must_be_listed(flow: Flow) -> set[str]:
    """A variable under a comparison need not be: the comparison is decided case by case."""
    nodes = (node for expr in flow.expressions() for node in nodes_of(expr))
    hard = (node for node in nodes if isinstance(node, Operation) and node.op in INTEGER_ONLY)
    pending = [own.name for node in hard for own in _leaves(node, BOOLEAN_OPS) if isinstance(own, Var)]
    reads: dict[str, list[str]] = {}
    for step in flow.assignments(flow.branches):
        leaves = _leaves(step.value, BOOLEAN_OPS)
        reads.setdefault(step.target, []).extend(own.name for own in leaves if isinstance(own, Var))
    found = set()
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += reads.get(name, ())
    return found


def _promising(flow: Flow) -> list[_Shadow]:
    """Small shadows of the numbers that may take many values, at a glance. Any choice is sound."""
    counting = {
        step.target
        for step in flow.assignments(flow.branches)
        if isinstance(step.value, Operation) and step.value.op in (Op.ADD, Op.SUB, Op.MUL, Op.MOD)
        if step.target in names_in(step.value)
        if all((_modulus(node) or math.inf) > _MOST_RESIDUES for node in nodes_of(step.value))
    }
    counting &= set().union(*map(flow.changed_by, flow.loops)) if counting else set()
    if not counting:
        return []
    numbers = (name for name, own in flow.problem.context.program.variables.items() if own is not Type.BOOL)
    counters = {name for name in numbers if not counting.isdisjoint(flow.sources_of([name]))}

    def is_promising(shadow: _Shadow) -> bool:
        most = _MOST_RESIDUES if shadow.is_residue else _HIGHEST_TEST + 1
        return shadow.counter in counters and shadow.size <= most

    return _Rewriting(flow, is_promising).collect()


def with_shadows(flow: Flow) -> Flow:
    """The flow itself, if no counter has a shadow."""
    is_plain = flow.loops and not flow.problem.lowered and not flow.problem.context.invariants
    return Flow(Shadows().on(flow)) if is_plain and _promising(flow) else flow
