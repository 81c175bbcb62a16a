"""Loops on a few qubits under a device's noise, where exact operators are dense and their numbers long."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from qcompile.budget import WORK_A_SECOND, TooLarge
from qcompile.encode.templates import Templates
from qcompile.extensions.dense.rule import Dense, dense_model
from qcompile.extensions.dense.space import MOST_QUBITS, DenseSpace, Vector, qubits_in_use
from qcompile.kernel.algebra.numbers import ONE, to_float
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, Tag, combine, number_of, substitute
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.space import Arrow
from qcompile.kernel.rules.cuts import named
from qcompile.search.models.reductions import LARGE_PAULI, SMALL_PAULI
from qcompile.search.state import Search, Turn
from qcompile.search.strategies.bounded import on_each
from qcompile.search.target import Postponed, Target

_SECONDS_FOR_EXACT = 0.3
_MOST_TERMS, _MOST_STEPS = 64, 300
_CLOSE, _CLOSE_ENOUGH = 1e-15, 1e-9


def after_a_short_try(target: Target) -> Iterator[Bounds]:
    if len(qubits_in_use(target.problem.context.program)) > MOST_QUBITS:
        return
    listings = target.reductions.listings[:1]
    with suppress(Postponed):
        brief = replace(target, turn=Turn(_SECONDS_FOR_EXACT * WORK_A_SECOND, is_last=False))
        yield from on_each(brief, listings, [SMALL_PAULI])
    for listing in listings:
        for templates in target.fit(listing, [SMALL_PAULI, LARGE_PAULI]):
            if templates.model.cuts and not target.is_steered(templates):
                task = partial(_solved, target.search, templates)
                yield from target.bounds("the bounded rule in floating point", task, templates)
                return


def _solved(search: Search, templates: Templates) -> Bounds | None:
    model = dense_model(templates.model)
    constants = model.step({}, entry=False), {cut: model.one(cut) for cut in model.active_cuts()}
    rounds = _Round(model, constants[1]).solution()
    if fixed := number_of(model.problem.post):  # As for termination. The value is then exact.
        value: Assignment | None = {cut: combine((fixed, one)) for cut, one in constants[1].items()}
    else:
        value = _Round(model, constants[0]).solution()
    if value is None or rounds is None:
        return None
    return search.confirm_in_full(templates, Dense(named(value), named(rounds)))


class _Round:
    """U ↦ TU on vectors: one for each cut and each term that the constant reaches."""

    def __init__(self, model: Model, constant: Assignment) -> None:
        assert isinstance(model.space, DenseSpace)
        self._model, self._space, self._constant = model, model.space, constant
        self._into: dict[Node, list[Arrow]] = defaultdict(list)
        for arrow in model.space.arrows:
            self._into[arrow.target] += [arrow] * model.is_after_cut(arrow.source)
        self._terms = [(cut, tag) for cut, value in constant.items() for tag in value]
        for cut, tag in self._terms:
            reached = model.pull({cut: {tag: {0: ONE}}}, quantum=False, entry=False)
            self._terms += (own for c in reached for t in reached[c] if (own := (c, t)) not in self._terms)
            if len(self._terms) > _MOST_TERMS:
                raise TooLarge("the loop equations need too many dense operators")
        self._substituted = cache(self._substitute)

    def _substitute(self, target: Node, number: int, tag: Tag) -> list[tuple[Tag, float]]:
        edge = self._into[target][number].edge
        moved = substitute({tag: {0: edge.weight}}, edge.substitution, self._model.domain, edge.guard)
        return [(own, to_float(factor[0])) for own, factor in moved.items()]

    def __call__(self, whole: Vector) -> Vector:
        given: dict[Node, dict[Tag, Vector]] = defaultdict(dict)
        found: dict[Node, dict[Tag, Vector]] = defaultdict(dict)
        for (cut, tag), vector in zip(self._terms, whole.reshape(len(self._terms), -1), strict=True):
            given[cut][tag] = vector
        inner = ((node, found[node]) for node in self._model.order if node not in self._model.cuts)
        for node, values in [*given.items(), *inner]:
            for number, arrow in enumerate(self._into[node]):
                into = found[arrow.source]
                for tag, vector in values.items():
                    image = self._space.moved(arrow.edge.actions, vector)
                    for own, factor in self._substituted(node, number, tag):
                        into[own] = into.get(own, 0) + factor * image
        nothing = np.zeros(len(self._space.strings))
        return np.concatenate([found[cut].get(tag, nothing) for cut, tag in self._terms])

    def solution(self) -> dict[Node, Expectation] | None:
        """Of U = constant + TU."""
        if not self._terms:
            return {}
        parts = [self._space.vector(self._constant.get(cut, {}).get(tag, {})) for cut, tag in self._terms]
        if (whole := _gmres(lambda vector: vector - self(vector), np.concatenate(parts))) is None:
            return None
        values: dict[Node, Expectation] = defaultdict(dict)
        for (cut, tag), vector in zip(self._terms, whole.reshape(len(self._terms), -1), strict=True):
            if operator := self._space.paulis(vector):
                values[cut][tag] = operator
        return values


def _gmres(times: Callable[[Vector], Vector], right: Vector) -> Vector | None:
    """SciPy has it too, but takes longer to load than this takes to run."""
    size = np.linalg.norm(right)
    if not 0 < size < np.inf:
        return None
    basis, hessenberg = [right / size], np.zeros((_MOST_STEPS + 1, _MOST_STEPS))
    for step in range(_MOST_STEPS):
        vector, known = times(basis[-1]), np.array(basis)
        for _ in range(2):
            hessenberg[: step + 1, step] += (shares := known @ vector)
            vector = vector - shares @ known
        hessenberg[step + 1, step] = rest = np.linalg.norm(vector)
        q, r = np.linalg.qr(hessenberg[: step + 2, : step + 1], mode="complete")
        if (missed := abs(q[0, -1])) < _CLOSE or rest < _CLOSE:
            break
        basis.append(vector / rest)
    if not (missed < _CLOSE_ENOUGH and abs(r.diagonal()).min() > _CLOSE):
        return None
    return size * np.linalg.solve(r[:-1], q[0, :-1]) @ known
