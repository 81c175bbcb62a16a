"""One run of a circuit with no noise. As in Stim, a detector fires where it differs from this run.

The run gives 0 at each measurement where 0 is possible. Its state is C·Σ a_x|x⟩, where the Clifford C is
kept by Stim's tableau simulator. Only a T gate adds terms. The amplitudes are exact, and not normalised.
"""

from __future__ import annotations

from collections.abc import Iterable
from operator import add
from typing import Any, assert_never

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr, Op, Var
from qcompile.language.tree import (
    Apply,
    Assign,
    Builtin,
    Choose,
    Coin,
    If,
    Mark,
    Measure,
    Noise,
    Reset,
    Sample,
    Skip,
    StandardGate,
    Statement,
    Tick,
    Uniform,
    While,
)
from qcompile.readers.stim.gates import DIRECT
from qcompile.readers.stim.parsing import stim_package

MAX_TERMS = 4096
MAX_QUBITS = 20_000  # The tableau of so many takes 200 MB.
_METHODS = {gate: name.lower() for name, gate in DIRECT.items()}
_EIGHTHS = {1: 0, 1j: 2, -1: 4, -1j: 6}

Amplitude = tuple[int, ...]  # The coefficients of 1, ω, ω² and ω³, where ω = exp(iπ/4)
Terms = dict[int, Amplitude]


def _turned(amplitude: Amplitude, eighths: int) -> Amplitude:
    cycle = (*amplitude, *(-coefficient for coefficient in amplitude))
    return tuple(cycle[(k - eighths) % 8] for k in range(4))


def _collected(terms: Iterable[tuple[int, Amplitude]]) -> Terms:
    sums: Terms = {}
    for state, amplitude in terms:
        sums[state] = tuple(map(add, sums[state], amplitude)) if state in sums else amplitude
    # A factor of 2 in all of them is dropped, so that they stay short.
    while sums and not any(c % 2 for a in sums.values() for c in a) and any(map(any, sums.values())):
        sums = {state: tuple(c // 2 for c in amplitude) for state, amplitude in sums.items()}
    return {state: amplitude for state, amplitude in sums.items() if any(amplitude)}


def _masks(pauli: Any) -> tuple[int, int, int]:
    """(x, z, e) such that it is ω^e X^x Z^z."""
    x, z = (int.from_bytes(bits.tobytes(), "little") for bits in pauli.to_numpy(bit_packed=True))
    return x, z, _EIGHTHS[pauli.sign] + 2 * (x & z).bit_count()


class Reference:
    def __init__(self, width: int) -> None:
        if width > MAX_QUBITS:
            message = f"a circuit with detectors can have {MAX_QUBITS:,} qubits, and this has {width:,}"
            raise InputError(message, hint="make it smaller")
        self.stim, self.width = stim_package(), width
        self.clifford = self.stim.TableauSimulator()
        self.clifford.set_num_qubits(width)
        self.terms: Terms = {0: (1, 0, 0, 0)}
        self.values: dict[str, bool] = {}

    def value(self, expr: Expr) -> bool:
        """Of a parity, or its negation."""
        if isinstance(expr, Const):
            return bool(expr.value)
        if isinstance(expr, Var):
            return self.values.get(expr.name, False)
        return (sum(map(self.value, expr.operands)) + (expr.op is Op.NOT)) % 2 == 1

    def run(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            match statement:
                case Apply(StandardGate(Builtin.T | Builtin.TDG as kind), (qubit,)):
                    self._eighth_turn(qubit, 1 if kind is Builtin.T else -1)
                    if len(self.terms) > MAX_TERMS:
                        message = "too many T gates act at once to find the noiseless values of the detectors"
                        raise InputError(message, statement.span, "ask about parities of `rec[k]` instead")
                case Apply(StandardGate(kind), _, controls) if kind is not Builtin.I:
                    getattr(self.clifford, _METHODS[kind, len(controls)])(*statement.qubits)
                case Measure(target, qubit):
                    self.values[target] = self._measure(qubit)
                case Reset(qubit) if self._measure(qubit):
                    self.clifford.x(qubit)
                case Coin(target):
                    self.values[target] = False
                case Assign(target, value):
                    self.values[target] = self.value(value)
                case If(guard, then) if self.value(guard):
                    self.run(then)
                case Apply() | Reset() | If() | Noise() | Skip() | Mark() | Tick():
                    pass
                case Uniform() | Sample() | While() | Choose():
                    raise AssertionError("a Stim circuit has no such statement")
                case _:
                    assert_never(statement)

    def _times_z(self, qubit: int) -> list[tuple[int, Amplitude]]:
        x, z, eighths = _masks(self.clifford.current_inverse_tableau().z_output(qubit))
        return [(s ^ x, _turned(a, eighths + 4 * (s & z).bit_count())) for s, a in self.terms.items()]

    def _eighth_turn(self, qubit: int, eighths: int) -> None:
        """2T = (1 + ω) + (1 - ω)Z."""
        flipped = self._times_z(qubit)
        self.terms = _collected(
            [
                *self.terms.items(),
                *((state, _turned(amplitude, eighths)) for state, amplitude in self.terms.items()),
                *flipped,
                *((state, _turned(amplitude, eighths + 4)) for state, amplitude in flipped),
            ]
        )

    def _measure(self, qubit: int) -> bool:
        certain = self.clifford.peek_z(qubit)
        if self.terms.keys() == {0}:
            if not certain:
                self.clifford.postselect_z(qubit, desired_value=False)
            return bool(certain < 0)
        kept = _collected([*self.terms.items(), *self._times_z(qubit)])  # Twice the part with outcome 0
        if not kept:
            return True
        self.terms = kept
        if not certain:
            self._collapse(qubit)
        return False

    def _collapse(self, qubit: int) -> None:
        """Move the projection on outcome 0 into C, which halves the terms.

        Each term C|x⟩ is P·C|0⟩ for a Pauli string P that commutes with the projection Π: if C X^x C† does
        not, multiply it by a stabiliser of C|0⟩ that does not either. So its projection is P·ΠC|0⟩.
        """
        before = self.clifford.current_inverse_tableau()
        x, z, _ = _masks(before.z_output(qubit))
        pivot = (x & -x).bit_length() - 1
        self.clifford.postselect_z(qubit, desired_value=False)
        change = before.inverse().then(self.clifford.current_inverse_tableau())
        terms = []
        for state, amplitude in self.terms.items():
            pauli = self.stim.PauliString([state >> k & 1 for k in range(self.width)])
            if (state & z).bit_count() % 2:
                pauli *= self.stim.PauliString([3 * (k == pivot) for k in range(self.width)])
            moved, _, eighths = _masks(change(pauli))
            terms.append((moved, _turned(amplitude, eighths)))
        self.terms = _collected(terms)
