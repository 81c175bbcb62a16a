"""Runs a loop-free program from one input in doubles, and bounds the true value of a quantity.

The argument. Stack the unnormalised vectors of all branches, labelled with their outcomes, into one vector.
Every statement is then an isometry, and the true vector ψ has norm 1. Each computed step is the true step
applied to the computed vector φ, plus an error of at most δ‖φ‖, with the δ that it adds to the ledger. An
isometry does not enlarge earlier errors, so ‖ψ - φ‖ ≤ ε = ∏(1 + δ) - 1. A branch that is dropped, or never
made, has φ = 0 and is covered by ε. Mixing rows that agree in all live columns by a unitary, or changing the
phase of a row, alters no later mean; so it may be done to ψ along with φ.

The quantity is a sum of terms ⟨ψ|cO|ψ⟩, where c depends on the branch's variables and ‖O‖ ≤ 1. With C a bound
on |c| over all possible branches, writing ψ = φ + e gives

    |⟨ψ|cO|ψ⟩ - ⟨φ|cO|φ⟩| ≤ 2ε‖cφ‖ + Cε².

With density matrices for rows, ε bounds the trace norm of the error in the same way, as no channel enlarges
that norm, and a term is off by at most Cε.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import assert_never

import numpy as np

from qcompile.budget import TooLarge
from qcompile.extensions.floating import compaction
from qcompile.extensions.floating.classical import Integers, constant_column
from qcompile.extensions.floating.constants import (
    BITS,
    FloatMatrix,
    chance_matrix,
    channel_matrices,
    gate_matrix,
)
from qcompile.extensions.floating.ensemble import MOST_NUMBERS, Ensemble, Ledger
from qcompile.extensions.floating.means import mean_of
from qcompile.extensions.floating.plan import Choose, Forget, Observe, Plan, Step
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.precision import working_at
from qcompile.language.query import GroupState, Input

Observer = Callable[[f.Formula, Ensemble, Integers], None]  # Is shown the branches at each `Observe`.
_MOST_VALUES = 4096  # Of one uniform draw
_MANY_ROWS, _NUMBERS_IN_A_PART, _MOST_PARTS = 1 << 12, 1 << 21, 64


def enclose(
    program: tree.Program, plan: Plan, start: Input, *, mixed: bool, most_numbers: int | None = None
) -> tuple[Fraction, Fraction]:
    """Rationals below and above the value. The program's gates, channels and input are known to be valid."""
    means: list[tuple[Fraction, Fraction]] = []

    def observe(formula: f.Formula, ensemble: Ensemble, integers: Integers) -> None:
        means.append(mean_of(formula, ensemble, integers, len(program.qubits)))

    follow(program, plan, start, observe, mixed=mixed, most_numbers=most_numbers)
    return sum((low for low, _ in means), Fraction(0)), sum((high for _, high in means), Fraction(0))


def follow(
    program: tree.Program,
    plan: Plan,
    start: Input,
    observe: Observer,
    *,
    mixed: bool,
    most_numbers: int | None,
) -> None:
    with working_at(BITS), np.errstate(all="ignore"):
        run = _Run(program, start, mixed, observe)
        ensemble = Ensemble(Ledger(mixed, most_numbers or MOST_NUMBERS))
        ensemble.columns = {name: constant_column(value, 1) for name, value in start.values.items()}
        for group in start.groups:
            if not plan.live.isdisjoint(group.qubits):
                run.channel(ensemble, group, group.qubits)
        unused = {*ensemble.qubits, *ensemble.columns} - plan.live
        run.whole(ensemble, [Forget(frozenset(unused)), *plan.steps])


class _Run:
    def __init__(self, program: tree.Program, start: Input, mixed: bool, observe: Observer) -> None:
        self._observe = observe
        self._integers = Integers(program.body, start.values)
        self._mixed = mixed
        self._parts = 1
        self._gates: dict[tuple[tree.Gate, tree.Rounding | None], FloatMatrix] = {}
        self._channels: dict[tuple[tree.Channel | GroupState, int], list[FloatMatrix]] = {}

    def whole(self, ensemble: Ensemble, steps: Sequence[Step]) -> None:
        """Millions of rows go to the end in parts, to save memory. The bound holds for each part alone."""
        for position, step in enumerate(steps):
            count = min(math.ceil(ensemble.data.size / _NUMBERS_IN_A_PART), ensemble.rows)
            if count > 1 and ensemble.rows >= _MANY_ROWS and self._parts + count <= _MOST_PARTS:
                self._parts += count
                for rows in np.array_split(np.arange(ensemble.rows), count):
                    self.whole(
                        replace(ensemble.taken(rows), ledger=replace(ensemble.ledger)), steps[position:]
                    )
                return
            self.block(ensemble, [step])

    def block(self, ensemble: Ensemble, steps: Sequence[Step]) -> None:
        for step in steps:
            # A mean is bounded even where no row is left, since the true branch may have some weight.
            if ensemble.rows or isinstance(step, Observe | Choose):
                self._step(ensemble, step)

    def _step(self, ensemble: Ensemble, step: Step) -> None:
        match step:
            case tree.Apply(gate, targets, controls, rounding=rounding):
                if rounding and rounding.is_channel and not self._mixed:
                    raise TooLarge("a rounded channel's error is bounded only for density matrices")
                if (gate, rounding) not in self._gates:
                    self._gates[gate, rounding] = gate_matrix(step)
                if not self._gates[gate, rounding].is_diagonal and not {*targets} <= {*ensemble.qubits}:
                    compaction.merge(ensemble)
                ensemble.apply(self._gates[gate, rounding], targets, controls)
            case tree.Noise(channel, targets):
                self.channel(ensemble, channel, targets)
            case tree.Measure(target, qubit):
                ensemble.forget(target)
                ensemble.measure(qubit)
                compaction.prune(ensemble)
                ensemble.columns[target] = ensemble.column(qubit)
            case tree.Reset(qubit):
                ensemble.forget(qubit)
            case tree.Assign(target, value):
                column = self._integers.values(value, ensemble.column, ensemble.rows)
                ensemble.forget(target)
                ensemble.columns[target] = column
            case tree.Coin(target, chance):
                self._draw(ensemble, target, {0: f.Sum((f.ONE, f.negated(chance))), 1: chance})
            case tree.Uniform(target, low, high):
                if high - low >= _MOST_VALUES:
                    raise TooLarge("a uniform draw has too many values")
                each = f.Number(Fraction(1, high - low + 1))
                self._draw(ensemble, target, dict.fromkeys(range(low, high + 1), each))
            case Forget(names):
                for name in sorted(names, key=str):
                    ensemble.forget(name)
                if self._mixed:
                    compaction.merge(ensemble)
            case Choose(guard, then, otherwise):
                holds = self._integers.values(guard, ensemble.column, ensemble.rows) != 0
                parts = [ensemble.taken(np.flatnonzero(rows)) for rows in (holds, ~holds)]
                ensemble.data = parts[0].data[:0].copy()  # Frees the memory.
                for part, steps in zip(parts, (then, otherwise), strict=True):
                    self.block(part, steps)
                ensemble.become(parts)
            case Observe(formula):
                self._observe(formula, ensemble, self._integers)
            case _:
                assert_never(step)

    def channel(self, ensemble: Ensemble, channel: tree.Channel | GroupState, targets: Sequence[int]) -> None:
        key = channel, len(targets)
        if key not in self._channels:
            self._channels[key] = channel_matrices(*key, mixed=self._mixed)
        compaction.merge(ensemble)
        ensemble.widen(targets)
        ensemble.reserve(ensemble.rows * len(self._channels[key]))
        ensemble.become([ensemble.branched(matrix, targets) for matrix in self._channels[key]])
        ensemble.may_have_twins = not self._mixed

    def _draw(self, ensemble: Ensemble, target: str, chances: dict[int, f.Formula]) -> None:
        ensemble.forget(target)
        compaction.merge(ensemble)
        ensemble.reserve(ensemble.rows * len(chances))
        parts = []
        for value, chance in chances.items():
            parts.append(ensemble.branched(chance_matrix(chance, mixed=self._mixed), ()))
            parts[-1].columns[target] = constant_column(value, ensemble.rows)
        ensemble.become(parts)
