"""Searches every chooser in floating point, by value iteration. It shares only the tree with the product.

It keeps every variable, so two histories meet only where all that the chooser knows of them is the same.
"""

from collections import Counter

import numpy as np
from scipy.sparse import csr_matrix

from qcompile.language import tree
from qcompile.language.query import Post
from tests.reference import Branches, Run, _initial, _Machine


class Choosers(Run):
    """A state that comes after the `most` counts as 0, and then it is not `whole`."""

    def __init__(self, program, start, quantity, point=None, most=3000):
        _Machine.__init__(self, program, point)
        self._linear, self._unitaries, self._operators, self._quantity = True, {}, {}, quantity
        self._numbers, self._states = {}, []
        self._number(program.body, _initial(program, start))
        self._firsts, self._costs, rows = [], [], []
        for rest, branch in self._states:
            self._firsts.append(len(rows))
            for way in self._ways(rest, branch) if len(self._firsts) <= most else [None]:
                self._counts, row = Counter(), Counter()
                ended = self._follow(*way, row) if way else 0
                weights = {} if isinstance(quantity, Post) else quantity.weights
                self._costs.append(ended + sum(float(w) * self._counts[name] for name, w in weights.items()))
                rows.append(row)
        self.whole = len(self._states) <= most
        places = [k for k, row in enumerate(rows) for _ in row], [target for row in rows for target in row]
        chances = [chance for row in rows for chance in row.values()]
        self._matrix = csr_matrix((chances, places), shape=(len(rows), len(self._states)))

    def best(self, sense, rounds):
        """Of the runs that pass at most so many choices and loop heads."""
        values, extreme = np.zeros(len(self._states)), np.maximum if sense == "max" else np.minimum
        for _ in range(rounds):
            values = extreme.reduceat(self._costs + self._matrix @ values, self._firsts)
        return float(values[0])

    def _number(self, rest, branch):
        state = branch.states / branch.chances()[0]
        key = rest, tuple(branch.stores[0]), (state.round(10) + 0).tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self._states)
            self._states.append((rest, Branches(branch.stores, state)))
        return self._numbers[key]

    def _ways(self, rest, branch):
        """Each with the steps that it has taken."""
        first = rest[0]
        if isinstance(first, tree.Choose):
            return [(1, own + rest[1:], branch) for own in first.alternatives]
        if isinstance(first, tree.While):
            return [
                (1, first.body + rest if self.values(first.guard, branch.stores)[0] else rest[1:], branch)
            ]
        return [(0, rest, branch)]

    def _follow(self, steps, rest, branch, row):
        """Up to the next choice or loop head. Returns the post of the runs that end before."""
        self._count(branch, steps)
        ended, pending = 0, [(rest, branch)]
        while pending:
            rest, branch = pending.pop()
            if not rest:
                ended += self.mean(self._quantity.formula, branch) if isinstance(self._quantity, Post) else 0
            elif isinstance(first := rest[0], tree.Choose | tree.While):
                row[self._number(rest, branch)] += branch.chances()[0]
            elif isinstance(first, tree.If):
                passed, _ = self._test(first.guard, branch)
                pending.append(((first.then if len(passed.stores) else first.otherwise) + rest[1:], branch))
            else:
                after = self._statement(first, branch)
                pending += [(rest[1:], after.where([k])) for k in range(len(after.stores))]
        return ended
