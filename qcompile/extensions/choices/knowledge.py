"""What a chooser knows of the qubits: their density matrix, given the outcomes that it has seen.

A channel or a reset leaves one mixed state, since nobody sees what it did. A measurement leaves one state
for each outcome, whether or not the program keeps that.
"""

from __future__ import annotations

from collections.abc import Sequence

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.gates import Matrix, PlacedGate, Vector
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Scalar, conjugate, height, parts
from qcompile.kernel.algebra.sparse import add_entry, add_scaled, times
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.term import Action, Projection
from qcompile.language.tree import Apply, Noise

_MOST_ENTRIES = 2**20
_BITS_A_STEP = 250
_ERASING = Matrix(((ONE, ZERO), (ZERO, ZERO))), Matrix(((ZERO, ONE), (ZERO, ZERO)))

Step = Action | int  # A number stands for the reset of that qubit.


class Knowledge:
    """States go by number, and the first is the input. An entry's index has its row in the low bits."""

    def __init__(self, problem: Problem) -> None:
        self._context = problem.context
        self._width = len(problem.context.program.qubits)
        self._numbers: dict[frozenset[tuple[int, Scalar]], int] = {}
        self._states: list[Vector] = []
        self._operators: dict[Step, list[tuple[PlacedGate, PlacedGate]]] = {}
        self.steps: dict[tuple[Step, int], tuple[Real, int]] = {}  # Those that have been taken
        self._number(self._input(problem))

    def __len__(self) -> int:
        return len(self._states)

    def _input(self, problem: Problem) -> Vector:
        if (state := problem.inputs.state) is None:
            if problem.light_cone(resets_erase=True).inputs:
                raise TooLarge("the best choice may depend on the qubits' input", "fix the input with --at")
            return {0: ONE}  # No outcome and no post can tell it from any other.
        density: Vector = {}
        for weight, vector in state.mixture(int(_MOST_ENTRIES**0.5)):
            for row, amplitude in vector.items():
                for column, other in vector.items():
                    add_entry(density, row | column << self._width, amplitude * conjugate(other) * weight)
        return density

    def _number(self, density: Vector) -> int:
        if len(density) > _MOST_ENTRIES:
            raise TooLarge(f"a density matrix has more than {_MOST_ENTRIES} entries")
        checkpoint(sum(2 + height(value) // _BITS_A_STEP for value in density.values()))
        number = self._numbers.setdefault(frozenset(density.items()), len(self._states))
        if number == len(self._states):
            self._states.append(density)
        return number

    def after(self, step: Step, state: int) -> tuple[Real, int]:
        """The probability of the step, and the state after it unless that is 0."""
        if (step, state) not in self.steps:
            self.steps[step, state] = self._after(step, self._states[state])
        return self.steps[step, state]

    def _after(self, step: Step, density: Vector) -> tuple[Real, int]:
        image: Vector = {}
        if isinstance(step, Projection):
            mask = (1 | 1 << self._width) << step.qubit
            image = {index: value for index, value in density.items() if index & mask == mask * step.outcome}
            chance = self._mean(0, image)
            return chance, self._number(times(image, ONE / chance)) if chance else 0
        if step not in self._operators:
            self._operators[step] = self._placed(step)
        for left, right in self._operators[step]:
            add_scaled(image, right(left(density)), left.weight)
        return ONE, self._number(image)

    def _placed(self, step: Step) -> list[tuple[PlacedGate, PlacedGate]]:
        """Each Kraus operator on the rows, and its conjugate on the columns."""
        controls: Sequence[tuple[int, bool]] = ()
        if isinstance(step, Apply):
            matrices, targets, controls = [self._context.matrix(step)], step.targets, step.controls
        elif isinstance(step, Noise):
            matrices, targets = self._context.channels[step.channel].operators, step.targets
        else:
            assert isinstance(step, int)
            matrices, targets = list(_ERASING), (step,)
        far = [qubit + self._width for qubit in targets], [(q + self._width, on) for q, on in controls]
        mirrored = (Matrix(tuple(tuple(map(conjugate, row)) for row in own.rows)) for own in matrices)
        return [
            (PlacedGate(matrix, targets, controls), PlacedGate(mirror, *far))
            for matrix, mirror in zip(matrices, mirrored, strict=True)
        ]

    def mean(self, string: int, state: int) -> Real:
        return self._mean(string, self._states[state])

    def _mean(self, string: int, density: Vector) -> Real:
        flipped, total = pauli.masks(string)[0], ZERO
        for index, value in density.items():
            column, row = divmod(index, 1 << self._width)
            if row ^ column == flipped:
                total = total + pauli.act(string, {row: value})[column]
        return parts(total)[0]
