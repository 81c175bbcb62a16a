"""The equations U = c + TU and R = 1 + TR of a model, and their solutions."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from typing import Any

from qcompile.budget import TooLarge, allowing, checkpoint
from qcompile.encode.templates import Element, Templates, has_denominator
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real, height
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.model.expectation import KNOWN, Expectation
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.model.space import Basis
from qcompile.language.tree import Apply
from qcompile.search.smt.solvers import Solvers
from qcompile.symbolic.elimination import Equation, TooDense, eliminate

VALUE, ROUNDS = KNOWN, KNOWN - 1  # The keys of the two constants in an equation
Values = Mapping[int, Real]

_BATCH = 2000
_MOST_UNKNOWNS = 2_000_000
_SPARE_REGIONS = 130  # At one cut, besides one for each step that a counter takes to a guard's constant
_SMALL_WORK = 30_000  # Less than it takes to load the floating-point libraries
_WORK_A_COEFFICIENT = 30
_LONG_WORK = 2_000_000
_CLOSE_BITS = 256
_MOST_BITS = 2**17
_MOST_BITS_IN_ALL = 2**26
_ROUNDS_BITS = 40


def _by_constant(solved: Mapping[int, Equation]) -> tuple[Values, Values]:
    value, rounds = ({k: own[key] for k, own in solved.items() if key in own} for key in (VALUE, ROUNDS))
    return value, rounds


class LoopEquations:
    """One unknown for each term that c or 1 reaches backwards. Interrupted work is taken up again."""

    def __init__(self, templates: Templates) -> None:
        self._templates = templates
        self._model = templates.model
        self._numbers: dict[tuple[Node, Element], int] = {}
        self._elements: list[tuple[Node, Element]] = []
        self._regions: dict[tuple[Node, Region], Region] = {}
        self._keys: dict[Node, set[Any]] = {}
        self._region_counts: Counter[Node] = Counter()
        guards = [region for region, _, _ in self._model.problem.post]
        guards += {arrow.edge.guard for arrow in self._model.space.arrows}
        self._most_regions = _SPARE_REGIONS + 2 * max((abs(a.constant) for g in guards for a in g), default=0)
        self._pulled: int | None = None
        self.equations: list[Equation] = []
        self.rounded: set[Apply] = set()  # The rounded gates that they depend on

    def close(self) -> None:
        model = self._model
        if self._pulled is None:
            ones = {cut: model.one(cut) for cut in model.active_cuts()}
            self._record(self._templates.constant, VALUE)
            self._record(ones, ROUNDS)
            self._pulled = 0
        while batch := self._elements[self._pulled : self._pulled + _BATCH]:
            columns = dict.fromkeys(range(self._pulled + 1, self._pulled + len(batch) + 1), ONE)
            self._record(model.pull(self.assignment(columns, tagged=True), entry=False), KNOWN)
            self._pulled += len(batch)
        self.rounded = model.space.rounded

    def _record(self, image: Assignment, constant: int) -> None:
        terms = [
            (self._number(cut, region, monomial, key), unknown or constant, value)
            for cut, expectation in image.items()
            for (region, monomial, unknown), operator in expectation.items()
            for key, value in operator.items()
        ]
        for number, column, value in terms:
            add_entry(self.equations[number - 1], column, value)

    def _number(self, cut: Node, region: Region, monomial: tuple[str, ...], key: Any) -> int:
        element = Element(region and self._region(cut, region), monomial, key)
        if (number := self._numbers.get((cut, element))) is None:
            checkpoint()
            too_high = bool(monomial) and self._templates.is_out_of_reach(monomial)
            if too_high or has_denominator(key) or len(self._elements) > _MOST_UNKNOWNS:
                raise TooLarge("the loop equations need ever more terms")
            self._admit(cut, key)
            self._elements.append((cut, element))
            number = self._numbers[cut, element] = len(self._elements)
            self.equations.append({number: MINUS_ONE})
        return number

    def _admit(self, cut: Node, key: Any) -> None:
        if self._model.reduction.basis is Basis.PAULI:
            self._keys.setdefault(cut, set()).add(key)
            if len(self._keys[cut]) > self._model.caps.keys:
                raise TooLarge(f"an invariant needs more than {self._model.caps.keys:.0f} Pauli strings")

    def _region(self, cut: Node, region: Region) -> Region:
        if (cut, region) not in self._regions:
            if self._region_counts[cut] > self._most_regions:
                raise TooLarge("the loop equations need ever more guards")
            self._regions[cut, region] = self._templates.undecided(cut, region)
            self._region_counts[cut] += 1
        return self._regions[cut, region]

    def assignment(self, values: Values, *, tagged: bool = False) -> dict[Node, Expectation]:
        """With `tagged`, each term keeps its unknown."""
        result: dict[Node, Expectation] = {}
        for number, value in values.items():
            cut, (region, monomial, key) = self._elements[number - 1]
            tag = (region, monomial, number if tagged else KNOWN)
            result.setdefault(cut, {}).setdefault(tag, {})[key] = value
        return result

    def solve(self, solvers: Solvers) -> tuple[Values, Values] | None:
        """U and R, or None if there are none. Where they are rounded or very long, they are only close."""
        equations, context = self.equations, self._model.problem.context
        if context.field.ring:
            from qcompile.search.equations.packing import solve_packed

            # Nothing else solves finite equations with parameters, and an interrupted elimination is lost.
            with nullcontext() if self._templates.is_steered else allowing(math.inf):
                with suppress(TooDense):
                    return self._eliminated(_SMALL_WORK // 10)
                packed = solve_packed(equations)
                return _by_constant(packed) if packed else self._eliminated(math.inf)
        if solvers.is_named and not self.rounded:
            value = solvers.solution(self._alone(VALUE))
            rounds = None if value is None else solvers.solution(self._alone(ROUNDS))
            return None if value is None or rounds is None else (value, rounds)
        if len(equations) < _SMALL_WORK // 10:
            with suppress(TooDense):
                return self._eliminated(_SMALL_WORK)
        from qcompile.search.equations.refinement import IllConditioned

        try:
            return self._refined()
        except IllConditioned:
            return self._eliminated(math.inf)

    def _alone(self, constant: int) -> list[Equation]:
        return [
            {max(key, KNOWN): value for key, value in equation.items() if key > 0 or key == constant}
            for equation in self.equations
        ]

    def _eliminated(self, most_work: float) -> tuple[Values, Values] | None:
        balanced = self._model.problem.context.field.ring is not None
        if (solved := eliminate(self.equations, most_work, balanced=balanced)) is None:
            return None
        return _by_constant(solved)

    def _refined(self) -> tuple[Values, Values] | None:
        from qcompile.search.equations.refinement import Refinement, SquareSystem

        system = SquareSystem(self.equations)
        rounds, value = Refinement(system, ROUNDS).nearly(_ROUNDS_BITS), Refinement(system, VALUE)
        # An error counts once for each round.
        spare = max(map(height, rounds.values()))
        if self.rounded:
            precision = self._model.problem.context.program.source.precision
            return value.nearly(spare - math.floor(math.log2(precision))), rounds
        if (exact := value.exactly(min(_MOST_BITS, _MOST_BITS_IN_ALL // system.size))) is not None:
            return exact, rounds
        with suppress(TooDense):
            return self._eliminated(min(_WORK_A_COEFFICIENT * sum(map(len, self.equations)), _LONG_WORK))
        return value.nearly(spare + _CLOSE_BITS), rounds
