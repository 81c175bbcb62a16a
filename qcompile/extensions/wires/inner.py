"""Solves an inner loop once, as a channel with a cost.

The loop's own model has the map T between its cuts. Once some R meets R = 1 + TR, the loop ends from every
state, and any U that meets U = c + TU is the true value: this is the bounded rule. Elimination proposes both,
and the identities are then checked.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires.rewriting import Wired
from qcompile.extensions.wires.space import WireSpace
from qcompile.extensions.wires.steps import LoopChannel
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.algebra.sparse import add_entry, add_scaled
from qcompile.kernel.model.expectation import KNOWN, constant
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Node, Splitting
from qcompile.kernel.model.model import Assignment, Model, Reduction
from qcompile.kernel.model.problem import Lowered, Problem
from qcompile.kernel.model.space import Basis
from qcompile.kernel.terms.branches import normal_form
from qcompile.kernel.terms.qinf import Step, system_of
from qcompile.symbolic.elimination import Equation, eliminate

# Where a trial gives up. Certificates of format 2 do not list the solved loops, and rely on these values.
_CAPS = Caps(values=64, values_in_a_crowd=64, nodes=100_000, keys=70_000)
_MOST_UNKNOWNS = 512

_Vector = dict[tuple[Node, int], Real]  # By cut, or entry, and string


def lowered(wired: Wired, loops: Sequence[LoopChannel] = ()) -> Lowered:
    """`loops` are those in it that were solved by themselves."""
    form = normal_form(system_of(wired.body, {}, compact=True))
    return Lowered(form, wired.post, space=partial(WireSpace, loops=loops))


class SolvedLoop:
    """Raises `TooLarge` unless the loop reads nothing from the store, ends, and always costs the same."""

    def __init__(self, problem: Problem, steps: Sequence[Step], *, is_trial: bool) -> None:
        self._is_trial = is_trial
        inputs = copy.copy(problem.inputs)
        inputs.regions = [EVERYWHERE]
        flow = Flow(replace(problem, inputs=inputs, lowered=lowered(Wired(list(steps), {}))))
        if flow.live[flow.entry]:
            raise TooLarge("the loop reads a variable")
        self._model = model = Model(
            flow, Reduction(Basis.PAULI, Splitting(frozenset())), _CAPS if is_trial else Caps()
        )
        self._columns: dict[tuple[Node, int], _Vector] = {}
        self.numbers: set[Real] = set()
        self._fixed_point({(cut, 0): ONE for cut in model.cuts})
        cost = self._at_entry(_vector(model.step({})))
        if cost.keys() - {0}:
            raise TooLarge("the loop's cost depends on the state")
        self.cost: Real = cost.get(0, ZERO)

    def pull(self, strings: Paulis) -> Paulis:
        return self._at_entry(_vector(self._model.pull(dict.fromkeys(self._model.exits, constant(strings)))))

    def _at_entry(self, gathered: _Vector) -> Paulis:
        total = self._stepped(gathered, self._fixed_point(gathered))
        return {string: value for (node, string), value in total.items() if node is self._model.entry}

    def _stepped(self, gathered: _Vector, values: _Vector) -> _Vector:
        total = dict(gathered)
        for term, value in values.items():
            add_scaled(total, self._columns[term], value)
        return total

    def _fixed_point(self, gathered: _Vector) -> _Vector:
        terms = self._reached(gathered)
        equations: dict[tuple[Node, int], Equation] = {
            term: {k: MINUS_ONE} for k, term in enumerate(terms, 1)
        }
        for column, image in enumerate([gathered, *(self._columns[term] for term in terms)], KNOWN):
            for term in image.keys() & equations.keys():
                add_entry(equations[term], column, image[term])
        solution = eliminate(equations.values()) or {}
        values = {terms[k - 1]: own[KNOWN] for k, own in solution.items() if own}
        if values != {
            term: value for term, value in self._stepped(gathered, values).items() if term[0].is_cut
        }:
            raise TooLarge("the loop may not end")
        self.numbers.update(values.values())
        return values

    def _reached(self, gathered: _Vector) -> list[tuple[Node, int]]:
        """The terms at the cuts that some rounds lead to, backwards."""
        terms = [term for term in gathered if term[0].is_cut]
        seen = set(terms)
        for term in terms:
            checkpoint()
            if self._is_trial and len(terms) > _MOST_UNKNOWNS:
                raise TooLarge("an inner loop has too many states")
            if term not in self._columns:
                self._columns[term] = _vector(self._model.pull({term[0]: constant({term[1]: ONE})}))
            terms += (
                new := [other for other in self._columns[term] if other[0].is_cut and other not in seen]
            )
            seen.update(new)
        return terms


def _vector(values: Assignment) -> _Vector:
    plain: Mapping[Node, Paulis] = {
        node: own.get((EVERYWHERE, (), KNOWN), {}) for node, own in values.items()
    }
    if any(len(own) > bool(plain[node]) for node, own in values.items()):
        raise TooLarge("an inner loop depends on a number")
    return {(node, string): value for node, strings in plain.items() for string, value in strings.items()}
