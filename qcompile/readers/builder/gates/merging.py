"""Merges rotations that would each be rounded, where together they turn by a multiple of pi/2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from qcompile.language.tree import Apply, Assign, Builtin, Mark, Measure, Noise, Reset, StandardGate
from qcompile.readers.angles import reals
from qcompile.readers.angles.reals import Pi, Real
from qcompile.readers.angles.rotations import Turn
from qcompile.readers.builder.jumps import Branch, Item, Loop, Region

LONGEST_RUN = 1024
FINEST_EXACT = 64  # Runs of multiples of pi with no finer denominator are left as they are.


def _residue(angle: Real) -> Real:
    """The angle modulo pi/2."""
    return reals.combination((atom, k % Fraction(1, 2) if atom == Pi() else k) for atom, k in angle.terms)


@dataclass(slots=True)
class _Run:
    """Rotations of one shape, with nothing between them on their qubits."""

    shape: tuple[object, ...]
    qubits: tuple[int, ...]
    turns: list[tuple[int, Turn]] = field(default_factory=list)  # With their positions in the block

    def merge(self, code: list[Item]) -> None:
        """Between two points at which the sum so far has one residue, it is a multiple of pi/2."""
        if len(self.turns) < 2 or all(_is_exact(turn.angle) for _, turn in self.turns):
            return
        total, starts = reals.ZERO, {reals.ZERO: (0, reals.ZERO)}
        for end, (_, turn) in enumerate(self.turns, 1):
            total += turn.angle
            start, before = starts.setdefault(_residue(total), (end, total))
            if start < end:
                multiple = (total - before).pi_multiple
                assert multiple is not None
                _replace(code, self.turns[start:end], multiple)
                total, starts = reals.ZERO, {reals.ZERO: (end, reals.ZERO)}


def _is_exact(angle: Real) -> bool:
    return (multiple := angle.pi_multiple) is not None and multiple.denominator <= FINEST_EXACT


def _replace(code: list[Item], turns: Sequence[tuple[int, Turn]], multiple: Fraction) -> None:
    """The first does the work of all, and each still counts."""
    gate = StandardGate(turns[0][1].axis, multiple) if multiple else StandardGate(Builtin.I)
    for position, turn in turns:
        code[position] = Apply(gate, (turn.target,), turn.controls, turn.name, turn.span, times=turn.times)
        gate = StandardGate(Builtin.I)


def merged(nodes: Sequence[Item]) -> list[Item]:
    code = list(nodes)
    runs: dict[int, _Run] = {}  # By each of their qubits

    def close(qubits: Sequence[int]) -> None:
        for qubit in qubits:
            if (run := runs.get(qubit)) is not None:
                run.merge(code)
                for other in run.qubits:
                    del runs[other]

    for position, node in enumerate(nodes):
        if isinstance(node, Turn):
            shape, run = (node.axis, node.target, node.controls), runs.get(node.target)
            if run is None or run.shape != shape or len(run.turns) >= LONGEST_RUN:
                run = _Run(shape, (node.target, *(qubit for qubit, _ in node.controls)))
                close(run.qubits)
                runs.update(dict.fromkeys(run.qubits, run))
            run.turns.append((position, node))
        elif isinstance(node, Branch):
            close(list(runs))
            code[position] = replace(node, then=merged(node.then), otherwise=merged(node.otherwise))
        elif isinstance(node, Loop | Region):
            close(list(runs))
            code[position] = replace(node, body=merged(node.body))
        elif runs and not isinstance(node, Assign | Mark):
            close(_touched(node) or list(runs))
    close(list(runs))
    return code


def _touched(node: Item) -> tuple[int, ...]:
    """Nothing for a jump."""
    if isinstance(node, Measure | Reset):
        return (node.qubit,)
    return node.qubits if isinstance(node, Apply) else node.targets if isinstance(node, Noise) else ()
