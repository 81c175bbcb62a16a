"""A post as a function of the parities of a graph."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.binary import bits_of, mask_of
from qcompile.extensions.wires.faults.graph import Graph, NoGraph
from qcompile.extensions.wires.faults.parities import Circuit
from qcompile.extensions.wires.functions import Function
from qcompile.extensions.wires.sums import Sum
from qcompile.kernel.algebra import pauli
from qcompile.kernel.model.problem import Problem
from qcompile.language import formulas as f
from qcompile.language.expressions import Expr


class Term(NamedTuple):
    """The weight, where the parities of the mask have these values."""

    mask: int
    values: int
    weight: fmpq

    @property
    def fixed(self) -> dict[int, bool]:
        return {parity: bool(self.values >> parity & 1) for parity in bits_of(self.mask)}


@dataclass(frozen=True)
class Event:
    """The post is the sum of the terms. The k-th parity says that the k-th Pauli string is −1."""

    circuit: Circuit
    strings: list[int]
    terms: list[Term]

    @cached_property
    def graph(self) -> Graph:
        return self.circuit.graph([2 * string + 1 for string in self.strings])

    def sum_of(self, term: Term) -> Sum:
        return self.circuit.sum_of(sorted(2 * self.strings[k] + value for k, value in term.fixed.items()))

    def split(self) -> tuple[dict[int, bool], list[int]]:
        """The parities on which all terms agree, with their values, and the others."""
        first = self.terms[0]
        common = reduce(lambda mask, own: mask & own.mask & ~(own.values ^ first.values), self.terms, -1)
        others = [parity for parity in range(len(self.strings)) if not common >> parity & 1]
        return first._replace(mask=common).fixed, others

    def value(self, parities: int) -> fmpq:
        return sum((weight for mask, values, weight in self.terms if parities & mask == values), fmpq(0))


def event_of(problem: Problem, post: f.Formula) -> Event:
    """Raises `NoGraph` unless the post is linear, with rational weights and strings that commute."""
    nodes = f.subformulas(post)
    strings = {pauli.string_of(node.factors) for node in nodes if isinstance(node, f.PauliMean)}
    if any(itertools.starmap(pauli.anticommute, itertools.combinations(strings, 2))):
        raise NoGraph("the post has Pauli strings that do not commute")
    expressions = list(dict.fromkeys(node.expr for node in nodes if isinstance(node, f.Classical)))
    try:
        circuit = Circuit(problem, expressions)
        function, below = _function(post, dict(zip(expressions, circuit.functions, strict=True)))
    except TooLarge as error:
        raise NoGraph(str(error)) from None
    place = {own: k for k, own in enumerate(sorted({literal >> 1 for cube in function for literal in cube}))}
    terms = [
        Term(
            mask_of(place[own >> 1] for own in cube),
            mask_of(place[own >> 1] for own in cube if own & 1),
            fmpq(weight, below),
        )
        for cube, weight in function.items()
        if not any(literal ^ 1 in cube for literal in cube)
    ]
    return Event(circuit, list(place), terms)


def _function(post: f.Formula, values: dict[Expr, Function]) -> tuple[Function, int]:
    """With its denominator."""
    match post:
        case f.Number(value):
            return fn.constant(value.numerator), value.denominator
        case f.Classical(expr):
            return values[expr], 1
        case f.PauliMean(factors):
            is_negative = fn.of_literal(2 * pauli.string_of(factors) + 1)
            return fn.weighted_sum([(1, fn.constant(1)), (-2, is_negative)]), 1
        case f.Sum(terms):
            parts = [_function(term, values) for term in terms]
            below = math.lcm(*(own for _, own in parts))
            return fn.weighted_sum((below // own, function) for function, own in parts), below
        case f.Product(factors) if sum(map(_has_mean, factors)) <= 1:
            parts = [_function(factor, values) for factor in factors]
            return reduce(fn.product, (own for own, _ in parts), fn.constant(1)), math.prod(
                b for _, b in parts
            )
    raise NoGraph("the post is no linear function of parities with rational weights")


def _has_mean(formula: f.Formula) -> bool:
    return any(isinstance(node, f.PauliMean) for node in f.subformulas(formula))
