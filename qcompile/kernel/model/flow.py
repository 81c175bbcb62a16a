"""The normal-form conditions as a flow graph, with dead assignments removed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from qcompile.budget import checkpoint
from qcompile.kernel.model.concrete import INTEGER_ONLY
from qcompile.kernel.model.expectation import variables
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.branches import Branch
from qcompile.kernel.terms.normal import Summand
from qcompile.kernel.terms.term import Assignment, Kind, StoreStep, Variable
from qcompile.language import formulas as f
from qcompile.language.effects import effects
from qcompile.language.expressions import Expr, Operation, subexpressions, variables_of

Names = frozenset[str]


class Flow:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.entry, self.exit, self.branches = problem.form
        self.loops = [label for label in self.branches if label.kind is Kind.WHILE]
        self.samples = {label: label.sample for label in self.branches if label.sample}
        self.live = self._liveness()
        self.branches = {label: list(map(self._pruned, own)) for label, own in self.branches.items()}

    def _pruned(self, branch: Branch) -> Branch:
        summands = [
            replace(own, store=_needed(own.store, self.live[own.variable])[0]) if own.store else own
            for own in branch.summands
        ]
        return Branch(branch.guard, summands)

    def successors(self, label: Variable) -> list[Summand]:
        return [summand for branch in self.branches[label] for summand in branch.summands]

    def _liveness(self) -> dict[Variable, Names]:
        live: dict[Variable, Names] = {}
        predecessors: dict[Variable, list[Variable]] = {label: [] for label in self.branches}
        for label, branches in self.branches.items():
            annotation = f.subformulas(label.invariant) if label.invariant else []
            read = [b.guard for b in branches] + [n.expr for n in annotation if isinstance(n, f.Classical)]
            read += effects(label.sample).expressions if label.sample else ()
            live[label] = frozenset().union(*map(variables_of, read))
            for summand in self.successors(label):
                predecessors[summand.variable].append(label)
        live[self.exit] = frozenset(variables(self.problem.post))
        pending = dict.fromkeys(self.branches)
        while pending:
            checkpoint()
            label, _ = pending.popitem()
            later = frozenset().union(
                *(_needed(s.store, live[s.variable])[1] for s in self.successors(label))
            )
            if not (later := later - {label.sample.target} if label.sample else later) <= live[label]:
                live[label] |= later
                pending.update(dict.fromkeys(predecessors[label]))
        return live

    @cached_property
    def read_by_body(self) -> dict[Variable, Names]:
        """For each loop, the variables that are live once its guard has held."""
        return {
            loop: frozenset().union(
                *(_needed(s.store, self.live[s.variable])[1] for s in self.branches[loop][0].summands)
            )
            for loop in self.loops
        }

    def assignments(self, labels: Iterable[Variable]) -> list[Assignment]:
        stores = (summand.store for label in labels for summand in self.successors(label))
        return [step for store in stores for step in store if isinstance(step, Assignment)]

    def expressions(self) -> list[Expr]:
        """Every guard, assigned value and charge, and what the samples read."""
        steps = (
            step for label in self.branches for summand in self.successors(label) for step in summand.store
        )
        values = [step.value if isinstance(step, Assignment) else step.amount for step in steps]
        values += (expr for sample in self.samples.values() for expr in effects(sample).expressions)
        return values + [branch.guard for branches in self.branches.values() for branch in branches]

    @cached_property
    def _reads(self) -> dict[str, set[str]]:
        reads: dict[str, set[str]] = {}
        for assignment in self.assignments(self.branches):
            reads.setdefault(assignment.target, set()).update(variables_of(assignment.value))
        for sample in self.samples.values():
            reads.setdefault(sample.target, set()).update(effects(sample).reads)
        return reads

    def sources_of(self, names: Iterable[str]) -> set[str]:
        """The variables whose values flow into the given ones, these included."""
        checkpoint(0)
        found, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self._reads.get(name, ())
        return found

    @cached_property
    def must_be_listed(self) -> set[str]:
        """The variables that meet an operation which is no polynomial, or that a sample reads."""
        if (lowered := self.problem.lowered) and lowered.must_be_listed is not None:
            return set(lowered.must_be_listed)
        nodes = (node for expr in self.expressions() for node in subexpressions(expr))
        hard = (node for node in nodes if isinstance(node, Operation) and node.op in INTEGER_ONLY)
        read = (name for sample in self.samples.values() for name in effects(sample).reads)
        return self.sources_of([*read, *(name for node in hard for name in variables_of(node))])

    def body_of(self, loop: Variable) -> set[Variable]:
        """The labels inside a loop; only the summands of its first branch lead there."""
        inside: set[Variable] = set()
        pending = [summand.variable for summand in self.branches[loop][0].summands]
        while pending:
            if (label := pending.pop()) is not loop and label not in inside:
                inside.add(label)
                pending += (summand.variable for summand in self.successors(label))
        return inside

    def changed_by(self, loop: Variable) -> set[str]:
        first = (step for summand in self.branches[loop][0].summands for step in summand.store)
        body = self.body_of(loop)
        steps = [*first, *self.assignments(body)]
        drawn = {label.sample.target for label in body if label.sample}
        return drawn | {step.target for step in steps if isinstance(step, Assignment)}


def _needed(store: tuple[StoreStep, ...], live_after: Names) -> tuple[tuple[StoreStep, ...], Names]:
    """The steps that matter, and the variables live before them."""
    if not store:
        return store, live_after
    live, kept = set(live_after), []
    for step in reversed(store):
        if not isinstance(step, Assignment):
            live |= variables_of(step.amount)
        elif step.target in live:
            live.remove(step.target)
            live |= variables_of(step.value)
        else:
            continue
        kept.append(step)
    return tuple(reversed(kept)), frozenset(live)
