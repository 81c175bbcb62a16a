"""Instances of a script's assertions: points that meet the premises, and the linear rows that they give."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy
from flint import fmpq
from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.assertions import Expansion, is_comparison
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, rational, to_float

Array: TypeAlias = "numpy.ndarray[Any, Any]"
_STEPS = [fmpq(k) for k in (0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 7, 10, 1024)]
# Pairs of these lie on the unit circle, or are a number and its root.
_FRACTIONS = [fmpq(*own) for own in ((1, 2), (1, 4), (3, 4), (3, 5), (4, 5), (9, 25), (16, 25), (7, 2))]
_LEAST_DRAWS = 4000
_RANDOM_STATES = 120
_TOLERANCE = 1e-11


class Points:
    """Values for some variables, point by point: as floats, or `exact`. A term is evaluated at each."""

    def __init__(self, columns: Mapping[FNode, Array], constants: Mapping[str, Real], *, exact: bool) -> None:
        self._known: dict[FNode, Array] = dict(columns)
        self._constants = constants
        self._exact = exact

    def value(self, term: FNode) -> Array:
        if term not in self._known:
            checkpoint()
            if term.is_plus() or term.is_times():
                combined = numpy.add if term.is_plus() else numpy.multiply
                self._known[term] = reduce(combined, map(self.value, term.args()))
            else:
                is_named = term.is_symbol()
                number = self._constants[term.symbol_name()] if is_named else rational(term.constant_value())
                self._known[term] = _objects([number]) if self._exact else numpy.array([to_float(number)])
        return self._known[term]

    def holds(self, formula: FNode) -> Array:
        """In floating point."""
        if is_comparison(formula):
            left, right = map(self.value, formula.args())
            if formula.is_equals():
                return numpy.asarray(abs(right - left) <= _TOLERANCE)
            return numpy.asarray(right - left > (_TOLERANCE if formula.is_lt() else -_TOLERANCE))
        if formula.is_bool_constant():
            return numpy.array([formula.constant_value()])
        parts = list(map(self.holds, formula.args()))
        if formula.is_not() or formula.is_implies():
            parts[0] = ~parts[0]
        return reduce(numpy.logical_and if formula.is_and() else numpy.logical_or, parts)


def _objects(values: Sequence[Real]) -> Array:
    array = numpy.empty(len(values), dtype=object)
    array[:] = values
    return array


@dataclass(frozen=True)
class Sample:
    """Exact points, with a column for each variable, and the same in floating point."""

    size: int
    exact: Mapping[FNode, Array]
    floats: Mapping[FNode, Array]

    @staticmethod
    def of(columns: Mapping[FNode, Sequence[Real]]) -> Sample:
        floats = {name: numpy.array(list(map(to_float, own))) for name, own in columns.items()}
        size = min(map(len, columns.values()), default=1)
        return Sample(size, {name: _objects(own) for name, own in columns.items()}, floats)

    def taken(self, positions: Array) -> Sample:
        exact, floats = ({k: own[positions] for k, own in each.items()} for each in (self.exact, self.floats))
        return Sample(len(positions), exact, floats)

    @property
    def identities(self) -> Array:
        """A number for each point, which equal points share."""
        points = numpy.stack(list(self.floats.values()), axis=1)
        return numpy.asarray(points @ numpy.sqrt(2 + numpy.arange(points.shape[1]) * numpy.pi))

    def state(self, position: int) -> dict[str, Real]:
        return {variable.symbol_name(): own[position] for variable, own in self.exact.items()}


class Summand(NamedTuple):
    unknown: str | None
    factors: list[FNode]


@dataclass(frozen=True, eq=False)
class Condition:
    """Where the premises hold, the summands add up to 0 or more; or to 0, or more, as `comparison` says."""

    assertion: FNode
    variables: Sequence[FNode]
    premises: list[FNode]
    comparison: FNode
    summands: list[Summand]


class Sampler:
    """It draws the same points on every run."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._constants = script.irrationals
        self._unknowns = set(script.names) - self._constants.keys()
        self._symbols: dict[FNode, frozenset[FNode]] = {}
        self._random = numpy.random.RandomState(0)

    def conditions(self) -> Iterator[Condition]:
        """Those that hold an unknown. Raises `TooLarge` unless the unknowns occur linearly."""
        for _, assertion in self._script.assertions:
            variables = assertion.quantifier_vars() if assertion.is_forall() else ()
            body = assertion.arg(0) if variables else assertion
            premises = list(_conjuncts(body.arg(0))) if body.is_implies() else []
            premises = [own for own in premises if own not in self._script.hints.semidefinite]
            for part in _conjuncts(body.arg(1) if body.is_implies() else body):
                if not variables and not self._has_unknown(part) and self._symbols_in(part):
                    continue  # It defines an irrational constant.
                if not is_comparison(part) or any(map(self._has_unknown, premises)):
                    raise TooLarge("an assertion is no linear condition")
                zero, side = part.args()[:: -1 if part.is_equals() else 1]
                if not zero.is_zero():
                    raise TooLarge("an assertion is no linear condition")
                summands = list(map(self._summand, side.args() if side.is_plus() else [side]))
                yield Condition(assertion, variables, premises, part, summands)

    def _summand(self, term: FNode) -> Summand:
        factors = term.args() if term.is_times() else (term,)
        unknowns = list(filter(self._has_unknown, factors))
        if len(unknowns) > 1 or not all(own.is_symbol() for own in unknowns):
            raise TooLarge("unknowns are multiplied")
        return Summand(
            unknowns[0].symbol_name() if unknowns else None, [f for f in factors if f not in unknowns]
        )

    def _symbols_in(self, term: FNode) -> frozenset[FNode]:
        if term not in self._symbols:
            below = map(self._symbols_in, term.args())
            self._symbols[term] = frozenset([term]) if term.is_symbol() else frozenset().union(*below)
        return self._symbols[term]

    def _has_unknown(self, term: FNode) -> bool:
        return any(symbol.symbol_name() in self._unknowns for symbol in self._symbols_in(term))

    def rows(
        self, condition: Condition, sample: Sample, unknowns: Set[str], *, exact: bool
    ) -> dict[Any, Array]:
        """At each point, the coefficients of some unknowns. The constant is under `None`."""
        points = Points(sample.exact if exact else sample.floats, self._constants, exact=exact)
        one = _objects([ONE] * sample.size) if exact else numpy.ones(sample.size)
        columns: dict[str | None, Array] = {None: one - one}
        for unknown, factors in condition.summands:
            if unknown is None or unknown in unknowns:
                checkpoint()
                value = reduce(numpy.multiply, map(points.value, factors), one)
                columns[unknown] = columns[unknown] + value if unknown in columns else value
        return columns

    def sample(self, condition: Condition, most: int) -> Sample:
        """Distinct points that meet the premises, as far as floating point tells. There may be none."""
        entries = self._script.hints.entries
        groups = [self._values_of(own, condition) for own in condition.variables if own not in entries]
        groups += [self._states_of(condition)] if entries and condition.variables else []
        groups = [self._meeting(own, self._premises_on(own.exact.keys(), condition)) for own in groups]
        if not groups or not all(own.size for own in groups):
            return self._meeting(Sample(0 if groups else 1, {}, {}), [] if groups else condition.premises)
        count = max(_LEAST_DRAWS, 4 * most)
        draws = numpy.stack([self._random.randint(own.size, size=count) for own in groups], axis=1)
        names = numpy.stack(
            [own.identities[column] for own, column in zip(groups, draws.T, strict=True)], axis=1
        )
        draws = draws[numpy.sort(numpy.unique(names, axis=0, return_index=True)[1])]
        taken = [own.taken(positions) for own, positions in zip(groups, draws.T, strict=True)]
        exact = {name: column for own in taken for name, column in own.exact.items()}
        floats = {name: column for own in taken for name, column in own.floats.items()}
        meeting = self._meeting(Sample(len(draws), exact, floats), condition.premises)
        return meeting.taken(numpy.arange(min(most, meeting.size)))

    def _premises_on(self, variables: Set[FNode], condition: Condition) -> list[FNode]:
        others = set(condition.variables) - variables
        return [own for own in condition.premises if others.isdisjoint(self._symbols_in(own))]

    def _meeting(self, sample: Sample, premises: list[FNode]) -> Sample:
        points = Points(sample.floats, self._constants, exact=False)
        met = reduce(numpy.logical_and, map(points.holds, premises), numpy.ones(sample.size, dtype=bool))
        return sample.taken(numpy.flatnonzero(met))

    def _ends(self, variable: FNode, condition: Condition) -> list[tuple[FNode, Real]]:
        """The linear premises on it alone, each with the value at which it is tight."""
        own = filter(is_comparison, self._premises_on({variable}, condition))
        lines = ((premise, Expansion(self._script, {}).difference(premise)) for premise in own)
        name = variable.symbol_name()
        return [(p, -line.constant_term / line.terms[name,]) for p, line in lines if line.degree == 1]

    def _values_of(self, variable: FNode, condition: Condition) -> Sample:
        ends = list(dict.fromkeys(end for _, end in self._ends(variable, condition))) or [ZERO]
        near = [end + side * step for end in ends for step in _STEPS for side in (1, -1)]
        between = [
            low + (high - low) * fmpq(k, 8) for low, high in itertools.pairwise(ends) for k in range(9)
        ]
        return Sample.of({variable: [*near, *between, *_FRACTIONS, *(-own for own in _FRACTIONS)]})

    def _states_of(self, condition: Condition) -> Sample:
        """The one state that the premises name, or else many."""
        named = {
            entry: [value for premise, value in self._ends(entry, condition) if premise.is_equals()]
            for entry in self._script.hints.entries
        }
        return Sample.of(named) if all(named.values()) else self._states

    @cached_property
    def _states(self) -> Sample:
        """Those on one or two basis states, random pure and mixed ones, and what a measurement leaves."""
        entries = self._script.hints.entries
        size = 1 + max(column for _, column, _ in entries.values())
        basis = numpy.eye(size)
        pairs = itertools.product(itertools.combinations(basis, 2), (1, -1, 1j, -1j))
        factors = [own[:, None] for own in (*basis, *(u + phase * v for (u, v), phase in pairs))]
        factors *= 1 + _RANDOM_STATES // len(factors)  # Programs mostly reach these, so they are drawn often.
        for number in range(_RANDOM_STATES + len(entries)):
            real, imaginary = self._random.randint(-2, 3, size=(2, size, 2 if number % 3 == 0 else 1))
            factors.append(real + 1j * imaginary)
            kept = numpy.arange(size) >> number // 2 % (size.bit_length() - 1) & 1 == number % 2
            factors.append(factors[-1] * kept[:, None])
        matrices = numpy.array([own @ own.conj().T for own in factors if own.any()])
        traces = matrices.trace(axis1=1, axis2=2).real
        parts = {
            entry: (matrices.imag if imaginary else matrices.real)[:, row, column]
            for entry, (row, column, imaginary) in entries.items()
        }
        exact = {
            entry: _objects([fmpq(int(above), int(below)) for above, below in zip(own, traces, strict=True)])
            for entry, own in parts.items()
        }
        return Sample(len(traces), exact, {entry: own / traces for entry, own in parts.items()})


def _conjuncts(formula: FNode) -> Iterator[FNode]:
    if formula.is_and():
        for part in formula.args():
            yield from _conjuncts(part)
    elif not formula.is_true():
        yield formula
