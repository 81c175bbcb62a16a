"""Carries forwards which basis states can occur, and marks what that rules out before a measurement.

The state is a sum over paths: each qubit holds an affine form in some variables, as a mask whose bit 0 is
the constant. A variable is free, or the same throughout a pure state, or a function of some forms. A Pauli
string has mean 0 unless two paths differ in just the qubits that it flips.

H gives a qubit a new free variable y. If only phases read y until H meets it again, and the two values of y
always differ in phase by 0 or π, their sum leaves one outcome: the qubit is a function of what those phases
read. That recognises an AND, whichever way it is built from T gates.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import assert_never

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import Echelon
from qcompile.extensions.wires.steps import Correct, Erase, Incoherent, Record, Repeat
from qcompile.extensions.wires.writer import as_block
from qcompile.kernel.algebra import pauli
from qcompile.kernel.model.lightcone import is_diagonal
from qcompile.kernel.terms.qinf import Step
from qcompile.kernel.terms.term import Charge, WireStep
from qcompile.language import tree
from qcompile.language.effects import effects
from qcompile.language.tree import Builtin

_MOST_ARGUMENTS = 6
_NEARBY = 4  # Charges and noise may stand between a gate and the measurement that it prepares.
_ANGLES = {Builtin.Z: Fraction(1), Builtin.S: Fraction(1, 2), Builtin.T: Fraction(1, 4)}
_ANGLES |= {Builtin.SDG: -_ANGLES[Builtin.S], Builtin.TDG: -_ANGLES[Builtin.T]}
_Phases = list[tuple[Fraction, int]]  # Multiples of π, each gained where a form is 1


@dataclass(slots=True)
class _Opening:
    """Since H met a qubit with the form `before`, only `phases` have read the new variable."""

    before: int
    phases: _Phases = field(default_factory=list)


def with_incoherence(steps: Sequence[Step], qubits: int) -> list[Step]:
    return _Support(qubits).block(steps)


class _Support:
    def __init__(self, qubits: int) -> None:
        self._count = itertools.count(1)
        self._forms = [self._variable() for _ in range(qubits)]
        self._steady = 0  # The variables that are the same throughout a pure state
        self._functions: list[tuple[int, list[int]]] = []
        self._open: dict[int, _Opening] = {}
        self._open_mask = 0

    def _variable(self) -> int:
        return 1 << next(self._count)

    def block(self, steps: Sequence[Step]) -> list[Step]:
        result: list[Step] = []
        for place, step in enumerate(steps):
            checkpoint()
            if self._functions and isinstance(step, tree.Apply) and not _keeps_basis(step):
                soon = steps[place + 1 : place + 1 + _NEARBY]
                result += [self._snapshot()] if any(isinstance(later, Record) for later in soon) else []
            result.append(self._step(step))
        return result

    def _step(self, step: Step) -> Step:
        match step:
            case tree.Apply():
                self._gate(step)
            case tree.Noise(tree.PauliChannel(), targets):
                self._flip_or_not(targets)
            case Correct(string):
                self._flip_or_not(pauli.support([string]))
            case tree.Noise() | Repeat():
                self._forget(self._moved_by(step))
            case Record(qubit):
                self._close([qubit])
            case Erase(qubit):
                self._close([qubit])
                self._forms[qubit] = 0
            case tree.If(_, then, otherwise):
                then, otherwise = self._apart([then, otherwise], recurs=False)
                return replace(step, then=then, otherwise=otherwise)
            case tree.While(_, body):
                return replace(step, body=self._apart([body], recurs=True)[0])
            case (
                tree.Skip()
                | tree.Mark()
                | tree.Assign()
                | tree.Uniform()
                | tree.Coin()
                | tree.Sample()
                | tree.Tick()
            ):
                pass
            case tree.Measure() | tree.Reset() | Charge() | WireStep() | tree.Choose():
                pass  # By now these touch only wires, and a choice has been refused.
            case _:
                assert_never(step)
        return step

    def _apart(self, blocks: list[tree.Block], *, recurs: bool) -> list[tree.Block]:
        """Blocks that may or may not run. Nothing is known afterwards of the qubits that they move."""
        moved = {
            qubit for block in blocks for step in tree.statements_of(block) for qubit in self._moved_by(step)
        }
        self._open_mask = 0
        self._forget(moved if recurs else ())
        before, known, result = {qubit: self._forms[qubit] for qubit in moved}, len(self._functions), []
        for block in blocks:
            result.append(as_block(self.block(block)))
            self._open_mask = 0
            del self._functions[known:]
            for qubit, form in before.items():
                self._forms[qubit] = form
        self._forget(moved)
        return result

    def _moved_by(self, step: Step) -> Sequence[int]:
        match step:
            case tree.Apply(targets=targets):
                return () if is_diagonal(step) else targets
            case Erase(qubit):
                return (qubit,)
            case Correct(string):
                return pauli.support([string])
            case Repeat(ports=ports):
                return [port for port in ports if port < len(self._forms)]
            case tree.Measure() | tree.Reset() | Charge() | WireStep():
                return ()
            case _:
                return effects(step).qubits

    def _close(self, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            self._open_mask &= ~self._forms[qubit]

    def _forget(self, qubits: Iterable[int]) -> None:
        for qubit in sorted(qubits):
            self._close([qubit])
            self._forms[qubit] = self._variable()

    def _flip_or_not(self, qubits: Sequence[int]) -> None:
        self._close(qubits)
        for qubit in qubits:
            self._steady |= (flip := self._variable())
            self._forms[qubit] ^= flip

    def _gate(self, gate: tree.Apply) -> None:
        forms, target = self._forms, gate.targets[0]
        standard = gate.gate if isinstance(gate.gate, tree.StandardGate) and not gate.gate.turns else None
        kind = standard.kind if standard else None
        controls = [forms[qubit] ^ (not value) for qubit, value in gate.controls]
        if kind is Builtin.X and len(controls) <= 1:
            forms[target] ^= controls[0] if controls else 1
        elif kind is Builtin.X:
            self._close(gate.qubits)
            self._functions.append((self._variable(), controls))
            forms[target] ^= self._functions[-1][0]
        elif kind is Builtin.H and not controls:
            self._hadamard(target)
        elif standard and is_diagonal(gate) and not controls and self._opening(forms[target]):
            phases = self._open[forms[target] & self._open_mask].phases
            phases.append((_ANGLES.get(standard.kind, standard.angle), forms[target]))
        else:
            self._close(gate.qubits)
            self._forget(self._moved_by(gate))

    def _opening(self, form: int) -> _Opening | None:
        """That of the only open variable in a form."""
        return self._open.get(form & self._open_mask)

    def _hadamard(self, qubit: int) -> None:
        form, new = self._forms[qubit], self._variable()
        opening, old = self._opening(form), form & self._open_mask
        self._close([qubit])
        self._forms[qubit] = new
        arguments = _deciding(opening, old) if opening and opening.phases else None
        if arguments is not None and not any(other & old for other in self._forms):
            self._functions.append((new, arguments))
        else:
            self._open[new] = _Opening(form)
            self._open_mask |= new

    def _snapshot(self) -> Incoherent:
        checkpoint(len(self._forms) // 16)
        forms, steady, functions = list(self._forms), self._steady, list(self._functions)
        return Incoherent(cache(lambda flips: _is_impossible(flips, forms, steady, functions)))


def _keeps_basis(gate: tree.Apply) -> bool:
    is_flip = isinstance(gate.gate, tree.StandardGate) and gate.gate.kind is Builtin.X
    return is_flip or is_diagonal(gate)


def _deciding(opening: _Opening, variable: int) -> list[int] | None:
    """The forms that decide the outcome of the second H, if they do."""
    phases = [(angle, form ^ variable) for angle, form in opening.phases]
    span = Echelon([opening.before >> 1, *(form >> 1 for _, form in phases)])
    if len(span) > _MOST_ARGUMENTS:
        return None
    for point in range(2 ** len(span)):
        signs = ((span.coordinates(form >> 1) & point).bit_count() + form & 1 for _, form in phases)
        if (
            sum(
                (-angle if odd else angle for (angle, _), odd in zip(phases, signs, strict=True)), Fraction(0)
            )
            % 1
        ):
            return None
    return [form << 1 for form in span.basis]


def _is_impossible(flips: int, forms: list[int], steady: int, functions: list[tuple[int, list[int]]]) -> bool:
    """Solve for the difference of two paths. Here bit 0 of an equation is its right-hand side."""
    checkpoint(len(forms) + len(functions))
    varying = ~(steady | 1)
    equations = Echelon(form & varying | flips >> qubit & 1 for qubit, form in enumerate(forms))
    for variable, arguments in functions:
        if all(argument & varying in equations for argument in arguments):
            equations.add(variable)
    return 1 in equations
