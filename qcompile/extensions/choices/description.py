"""The chooser that a proof found, in the program's own terms. No proof rests on this file."""

from __future__ import annotations

import itertools
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from qcompile.budget import checkpoint
from qcompile.extensions.choices.choosers import is_of_one_chooser
from qcompile.extensions.choices.knowledge import Step
from qcompile.extensions.choices.moves import reached
from qcompile.extensions.choices.optimum import Optimum
from qcompile.extensions.choices.policy import Following, Policy, Row
from qcompile.extensions.choices.process import Process
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.check.certificate import Part
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.rules.stored import stored_number
from qcompile.kernel.terms.term import Projection
from qcompile.language import tree
from qcompile.language.digits import number_text
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var

_MOST_STRINGS = 1024


class Chooser(NamedTuple):
    rows: list[Row]  # As a person reads them: a guard may test the mean of a Pauli string.
    following: Following

    def listed(self, program: tree.Program) -> list[dict[str, Any]]:
        """`copy` tells apart the choices that a `for` or a procedure makes of one line."""
        lines = [own.span.line for own in tree.statements_of(program.body) if isinstance(own, tree.Choose)]
        copies = [
            {"copy": lines[: k + 1].count(n)} if lines.count(n) > 1 else {} for k, n in enumerate(lines)
        ]
        return [
            {"line": lines[k], **copies[k], "when": when, "take": take + 1} for k, when, take in self.rows
        ]


_DESCRIBED: dict[int, Chooser] = {}


def chooser_in(verdict: Verdict) -> Chooser | None:
    """None if all that it says holds for any chooser."""
    if verdict.apart and verdict.conclusion.witness is not None:
        return chooser_in(verdict.apart[0].verdict)
    for above, side in ((True, verdict.conclusion.upper), (False, verdict.conclusion.lower)):
        if side and is_of_one_chooser(part := verdict.parts[side.added].part, above=above):
            return chooser_of(part)
    return None


def chooser_of(part: Part) -> Chooser:
    step, rule = part.reduction.passes[0] if part.reduction else None, part.rules[-1]
    if isinstance(step, Policy):
        return Chooser(list(step.rows), Following(step.rows))
    assert isinstance(rule, Optimum)
    return _described(rule)


def _described(rule: Optimum) -> Chooser:
    """Once, since the answer and its check both need it."""
    if (known := _DESCRIBED.get(id(rule))) is None:
        known = _DESCRIBED[id(rule)] = _Description(rule).chooser()
        weakref.finalize(rule, _DESCRIBED.pop, id(rule))
    return known


class _Case(NamedTuple):
    store: Mapping[str, int]
    state: int
    take: int


_Test = tuple[str | int, Any, bool]  # Whether a variable is at most a number, or a string has a mean


class _Description:
    """A decision tree for each choice, over the nodes that the policy reaches."""

    def __init__(self, rule: Optimum) -> None:
        self._process: Process = rule.processes[0]
        process, picks = self._process, dict(zip(self._process.choices, rule.picks, strict=False))
        self._program = process.problem.context.program
        beyond = set(process.heads[len(rule.one) :])
        nodes = reached(rule.moves(above=not rule.greatest), (node for _, node in process.starts))
        self._nodes = [node for node in nodes if node not in beyond]
        self._cases: dict[int, list[_Case]] = defaultdict(list)
        for node in (node for node in nodes if node in picks):
            label, store, state = process.place(node)
            self._cases[process.sites[label]].append(_Case(store, state, picks[node]))
        self._memory = "_known"
        while self._memory in self._program.variables:
            self._memory += "_"

    def chooser(self) -> Chooser:
        shown: list[Row] = []
        run: list[Row] = []
        for site, cases in sorted(self._cases.items()):
            for tests, own in sorted(self._leaves(cases), key=lambda leaf: leaf[1][0].take):
                plain, means = self._on_variables(tests), self._on_means(tests)
                known = " or ".join(f"{self._memory} == {k}" for k in sorted({case.state for case in own}))
                shown.append((site, " and ".join(plain + means) or "true", own[0].take))
                run.append((site, " and ".join(plain + [f"({known})"] * bool(means)) or "true", own[0].take))
        if shown == run:
            return Chooser(shown, Following(tuple(run)))
        steps: dict[Step, dict[int, int]] = defaultdict(dict)
        for (step, before), (chance, after) in self._process.steps_from(self._nodes).items():
            if chance and after != before:
                steps[step][before] = after
        return Chooser(shown, Following(tuple(run), self._memory, partial(_noted, Var(self._memory), steps)))

    def _means(self, cases: list[_Case]) -> dict[int, dict[int, Real | int]]:
        """Pauli strings that tell the states apart where the store does not settle the choice.

        The string 0 stands for the state's number, for want of a short one.
        """

        def clashes() -> int:
            keys = [(*case.store.values(), *(own[case.state] for own in means.values())) for case in cases]
            return len({(key, case.take) for key, case in zip(keys, cases, strict=True)}) - len(set(keys))

        means: dict[int, dict[int, Real | int]] = {}
        states = sorted({case.state for case in cases})
        kinds = 1
        for string in (*itertools.islice(_strings(len(self._program.qubits)), _MOST_STRINGS), 0):
            if not clashes():
                break
            checkpoint(len(cases))
            means[string] = {k: self._process.knowledge.mean(string, k) if string else k for k in states}
            before, kinds = kinds, len({tuple(own[k] for own in means.values()) for k in states})
            if kinds == before:
                del means[string]
        return means

    def _leaves(self, cases: list[_Case]) -> Iterator[tuple[list[_Test], list[_Case]]]:
        means = self._means(cases)

        def value(case: _Case, feature: str | int) -> Any:
            return case.store[feature] if isinstance(feature, str) else means[feature][case.state]

        pending: list[tuple[list[_Test], list[_Case]]] = [([], cases)]
        while pending:
            tests, own = pending.pop()
            checkpoint(len(own))
            if len(takes := Counter(case.take for case in own)) == 1:
                yield tests, own
                continue
            splits = []
            features: list[str | int] = [*own[0].store, *means]
            for feature in features:
                counts: dict[Any, Counter[int]] = defaultdict(Counter)
                for (key, take), count in Counter((value(case, feature), case.take) for case in own).items():
                    counts[key][take] = count
                keys: list[Any] = sorted(counts) if isinstance(feature, str) else list(counts)
                sides = [counts[key] for key in keys]
                sides = list(itertools.accumulate(sides)) if isinstance(feature, str) else sides
                splits += [
                    (_mixing(side) + _mixing(takes - side), feature, key)
                    for key, side in zip(keys, sides, strict=True)
                    if side != takes
                ]
            _, feature, key = min(splits, key=lambda split: split[0])
            passes = [
                value(c, feature) <= key if isinstance(feature, str) else value(c, feature) == key
                for c in own
            ]
            for holds in (False, True):
                side_cases = [case for case, passed in zip(own, passes, strict=True) if passed == holds]
                pending.append(([*tests, (feature, key, holds)], side_cases))

    def _on_variables(self, tests: list[_Test]) -> list[str]:
        words = []
        for name, kind in self._program.variables.items():
            low = max((key + 1 for own, key, holds in tests if own == name and not holds), default=None)
            high = min((key for own, key, holds in tests if own == name and holds), default=None)
            if kind is Type.BOOL:
                words += [name] * (low is not None) + [f"not {name}"] * (high is not None)
            elif high is not None and high == (0 if low is None and kind is Type.NAT else low):
                words.append(f"{name} == {number_text(high)}")
            else:
                ends = ((">=", low), ("<=", high))
                words += [f"{name} {sign} {number_text(end)}" for sign, end in ends if end is not None]
        return words

    def _on_means(self, tests: list[_Test]) -> list[str]:
        def spelled(string: int, key: Any, holds: bool) -> str:
            factors = ", ".join(f"{p} {self._program.qubits[q]}" for q, p in pauli.factors_of(string))
            left, right = (f"<{factors}>", stored_number(key)) if string else (self._memory, key)
            return f"{left} {'==' if holds else '!='} {right}"

        settled = {string for string, _, holds in tests if holds}
        return [
            spelled(string, key, holds)
            for string, key, holds in tests
            if isinstance(string, int) and (holds or string not in settled)
        ]


def _mixing(takes: Counter[int]) -> float:
    """Gini's impurity, times the number of cases."""
    return takes.total() - sum(count * count for count in takes.values()) / takes.total()


def _strings(qubits: int) -> Iterator[int]:
    for weight in range(1, qubits + 1):
        for support in itertools.combinations(range(qubits), weight):
            for letters in itertools.product("ZXY", repeat=weight):
                yield pauli.string_of(zip(support, letters, strict=True))


def _noted(memory: Var, steps: Mapping[Step, Mapping[int, int]], statement: tree.Statement) -> Expr | None:
    """The number of the state after a statement."""
    moves: Sequence[tuple[list[Expr], Step]] = ()
    if isinstance(statement, tree.Measure):
        outcomes: list[Expr] = [Operation(Op.NOT, (Var(statement.target),)), Var(statement.target)]
        moves = [([test], Projection(statement.qubit, k)) for k, test in enumerate(outcomes)]
    elif isinstance(statement, tree.Reset | tree.Apply | tree.Noise):
        moves = [([], statement.qubit if isinstance(statement, tree.Reset) else statement)]
    changes = [
        (Operation(Op.MUL, (*tests, Operation(Op.EQ, (memory, Const(before))), Const(after - before))))
        for tests, step in moves
        for before, after in steps.get(step, {}).items()
    ]
    return Operation(Op.MONUS, (Operation(Op.ADD, (memory, *changes)), Const(0))) if changes else None
