"""The solution of least total slack among a script's instances, which leans towards the fixed point.

HiGHS finds the vertex in floating point. The instances that are tight there give it exactly. HiGHS
gets the dual program, with a multiplier for each instance, since there are far more of those than unknowns.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import highspy
import numpy
from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.linear import Form
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real, rational, to_float
from qcompile.kernel.model.expectation import KNOWN
from qcompile.search.smt.sampling import Array, Condition, Sample, Sampler

Values = dict[str, Real]
_MARGIN = ""  # One more unknown, by which every strict condition holds
_LOOSE_WEIGHT = 1e-3  # Of the slack of a condition that the fixed point need not make tight
_FIRST_WEIGHT = 1e5  # Of the margin, where it matters more than the slack
_NOISE, _NOTHING, _BROKEN = 1e-13, 1e-8, 1e-7
_DENOMINATORS = (16, 10**4)
_LEAST_POINTS, _POINTS_AN_UNKNOWN = 200, 4
_MOST_CONDITIONS, _MOST_ENTRIES = 2000, 60_000_000
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "simplex_strategy": 4,  # Primal
    "presolve": "off",
    "parallel": "off",
    "simplex_iteration_limit": 500,  # Between two pauses
}


@dataclass(slots=True)
class _Block:
    """A condition's rows at some points, each scaled to a largest entry of 1. Column 0 is the constant."""

    condition: Condition
    sample: Sample
    columns: Array
    matrix: Array
    is_stated: Array


class LeastSlack:
    """Unknowns that are not named stay 0. `pause` is called often, and may end the work by raising.

    With `inside`, every ∀ is to hold by the widest margin. Least slack touches a curved boundary at the
    samples, and so crosses it between them.
    """

    def __init__(
        self,
        script: Script,
        sampler: Sampler,
        conditions: list[Condition],
        unknowns: list[str],
        pause: Callable[[], None],
        *,
        inside: bool = False,
    ) -> None:
        self._inside, self._is_margin_first = inside, False
        self._script, self._sampler, self._pause = script, sampler, pause
        self._names = [*unknowns, _MARGIN]
        self._numbers = {name: k for k, name in enumerate([None, *self._names], KNOWN)}
        self._conditions = conditions
        self._blocks: list[_Block] = []
        self._stated: list[tuple[_Block, int]] = []
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, setting in _OPTIONS.items():
            self._highs.setOptionValue(option, setting)
        self._has_margin = inside or any(own.comparison.is_lt() for own in conditions)
        sides = numpy.zeros(len(self._names))
        sides[-1] = -_LOOSE_WEIGHT * self._has_margin
        self._highs.addRows(len(sides), sides, sides, 0, [], [], [])
        self._highs.addCol(1, 0, numpy.inf, 1, [len(unknowns)], [-1])  # The margin is at most 1.
        if inside:
            self._put_margin_first()
        widths = [
            len({summand.unknown for summand in own.summands} & self._numbers.keys()) for own in conditions
        ]
        if (
            len(conditions) > _MOST_CONDITIONS
            or sum(width * width * _POINTS_AN_UNKNOWN for width in widths) > _MOST_ENTRIES
        ):
            raise TooLarge(f"its {len(unknowns)} unknowns are too many for a linear program over instances")
        for condition, width in zip(conditions, widths, strict=True):
            sample = sampler.sample(condition, _LEAST_POINTS + _POINTS_AN_UNKNOWN * width)
            self._add(condition, sample, first=1 + width // 2 if self._is_tight(condition) else 1)

    def _is_tight(self, condition: Condition) -> bool:
        return condition.assertion in self._script.hints.tight

    def add(self, assertion: FNode, state: Mapping[str, Real]) -> None:
        for condition in (own for own in self._conditions if own.assertion is assertion):
            point = {variable: [state[variable.symbol_name()]] for variable in condition.variables}
            self._add(condition, Sample.of(point), first=1)

    def _rows(
        self, condition: Condition, sample: Sample, names: Iterable[str], *, exact: bool
    ) -> dict[int, Array]:
        rows = self._sampler.rows(condition, sample, set(names), exact=exact)
        if condition.comparison.is_lt():
            rows[_MARGIN] = rows[None] - rows[None] + numpy.array([MINUS_ONE if exact else -1.0])
        return {self._numbers[name]: column for name, column in rows.items()}

    def _add(self, condition: Condition, sample: Sample, first: int) -> None:
        self._pause()
        if not sample.size:
            return
        with numpy.errstate(all="ignore"):
            rows = self._rows(condition, sample, self._names, exact=False)
        matrix = numpy.stack(list(rows.values()), axis=1)
        if not numpy.isfinite(matrix).all():
            raise TooLarge("its numbers are too large for the floating-point guess")
        largest = abs(matrix).max(axis=1, keepdims=True)
        matrix = numpy.where(abs(matrix) > _NOISE * numpy.maximum(largest, 1), matrix, 0) / (
            largest + (largest == 0)
        )
        block = _Block(
            condition, sample, numpy.array(list(rows)), matrix, numpy.zeros(sample.size, dtype=bool)
        )
        if self._inside and condition.variables and not condition.comparison.is_lt():
            block.columns = numpy.append(block.columns, len(self._names))
            block.matrix = numpy.column_stack([matrix, -1.0 * matrix[:, 1:].any(axis=1)])
        self._blocks.append(block)
        self._state(block, numpy.arange(min(first, sample.size)))

    def _state(self, block: _Block, positions: Array) -> None:
        block.is_stated[positions] = True
        self._stated += ((block, int(position)) for position in positions)
        matrix = block.matrix[positions]
        rows, columns = numpy.nonzero(matrix[:, 1:])
        weight = 1 if self._is_tight(block.condition) else _LOOSE_WEIGHT
        count, is_equation = len(positions), block.condition.comparison.is_equals()
        # A weight in the objective is how far the multiplier may fall below 0.
        ends = (numpy.full(count, end) for end in (-numpy.inf if is_equation else -weight, numpy.inf))
        starts = numpy.searchsorted(rows, numpy.arange(count))
        unknowns, entries = block.columns[columns + 1] - 1, matrix[rows, columns + 1]
        self._highs.addCols(count, matrix[:, 0].copy(), *ends, len(rows), starts, unknowns, entries)

    def vertex(self) -> Array | None:
        """It meets every instance, and starts with a 1 for the constant. None if there seems to be none."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        while True:
            highs.run()
            self._pause()
            if highs.getModelStatus() == statuses.kIterationLimit:
                continue
            if highs.getModelStatus() != statuses.kOptimal:
                return None
            vertex, before = numpy.append(1, -numpy.array(highs.getSolution().row_dual)), len(self._stated)
            for block in self._blocks:
                slack = block.matrix @ vertex[block.columns]
                if len(broken := numpy.flatnonzero((slack < -_BROKEN) & ~block.is_stated)):
                    self._state(block, broken[numpy.argsort(slack[broken])[: 4 + len(block.columns) // 4]])
            if len(self._stated) > before:
                continue
            if not self._has_margin or vertex[-1] > _NOTHING:
                return vertex
            if self._is_margin_first:
                return None
            self._put_margin_first()

    def _put_margin_first(self) -> None:
        self._is_margin_first = True
        self._highs.changeRowBounds(len(self._names) - 1, -_FIRST_WEIGHT, -_FIRST_WEIGHT)

    def conflict(self) -> Iterator[tuple[Condition, Sample]]:
        """Where there is no vertex: the instances that seem to contradict each other."""
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kUnbounded:
            return self._grouped(numpy.flatnonzero(abs(self._highs.getPrimalRay()[2][1:]) > _NOISE))
        return self._grouped(self._tight_rows())

    def _tight_rows(self) -> list[int]:
        statuses = enumerate(self._highs.getBasis().col_status[1:])
        return [row for row, status in statuses if status == highspy.HighsBasisStatus.kBasic]

    def _grouped(self, rows: Iterable[int]) -> Iterator[tuple[Condition, Sample]]:
        positions: dict[int, list[int]] = defaultdict(list)
        for block, position in (self._stated[row] for row in rows):
            positions[id(block)].append(position)
        for block in (own for own in self._blocks if id(own) in positions):
            yield block.condition, block.sample.taken(numpy.array(positions[id(block)]))

    def candidates(
        self, vertex: Array, solve: Callable[[list[Form]], Mapping[int, Real] | None]
    ) -> Iterator[Values]:
        """The vertex in exact numbers, and then roundings of it that meet the instances too."""
        support = 1 + numpy.flatnonzero(abs(vertex[1:]) > _NOTHING)
        if not self._inside and (solved := solve(self._equations(vertex, support))) is not None:
            yield {self._names[k - 1]: value for k, value in solved.items() if k < len(self._names)}
        for most in _DENOMINATORS:
            rounded = [rational(Fraction(value).limit_denominator(most)) for value in vertex]
            floats = numpy.array([*map(to_float, rounded[:-1]), _NOTHING])
            if all((block.matrix @ floats[block.columns]).min() > -_NOISE * 100 for block in self._blocks):
                yield dict(zip(self._names[:-1], rounded[1:], strict=False))

    def _equations(self, vertex: Array, support: Array) -> list[Form]:
        """As many tight instances as there are unknowns in the support, independent and sparse."""
        from scipy.linalg import qr

        forms: list[Form] = []
        if vertex[-1] > 1 - _NOTHING:
            forms, support = [{len(self._names): ONE, KNOWN: MINUS_ONE}], support[:-1]
        tight = self._tight_rows()
        if not len(support) or not tight:
            return forms
        matrix = numpy.zeros((len(tight), len(vertex)))
        for own, (block, position) in zip(matrix, (self._stated[row] for row in tight), strict=True):
            own[block.columns] = block.matrix[position]
        matrix = matrix[:, support]
        _, order = qr(matrix.T / (1 + numpy.count_nonzero(matrix, axis=1)) ** 2, mode="r", pivoting=True)
        names = [self._names[k - 1] for k in support]
        for condition, sample in self._grouped(tight[k] for k in order[: len(support)]):
            checkpoint()
            rows = self._rows(condition, sample, names, exact=True)
            forms += ({k: own[j] for k, own in rows.items() if own[j]} for j in range(sample.size))
        return forms
