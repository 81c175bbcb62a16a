"""Cuts the classical states at each loop into pieces, on each of which a template is one polynomial."""

from __future__ import annotations

import itertools

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.algebra.regions import EVERYWHERE, Atom, Region, at_least_zero
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts

Atoms = dict[Node, set[Atom]]
_MOST_ATOMS = 12
_MOST_PIECES = 48
_MOST_CUTS_COMPARED = 20


class Pieces:
    """Level 0 follows the guards that a loop cannot change, and level 1 sums and differences of guards.

    Each further level adds the guards that one more round meets.
    """

    def __init__(self, cuts: Cuts, constant: Assignment) -> None:
        self._cuts = cuts
        self._model = cuts.model
        self._own = self._atoms_in(constant)
        flow = self._model.flow
        self._changed = {loop: flow.changed_by(loop) for loop in {cut.label for cut in self._model.cuts}}
        self._levels = [self._close({cut: set() for cut in self._model.cuts})]

    def at_level(self, level: int) -> dict[Node, list[Region]]:
        while len(self._levels) <= level:
            last = self._levels[-1]
            met = self._one_round(last)
            if len(self._levels) == 1:
                atoms = {
                    cut: found | self._races(cut) | self._conserved(cut, met[cut])
                    for cut, found in last.items()
                }
            else:
                atoms = met
            self._levels.append(self._close(atoms))
        return {cut: self._split(cut, atoms) for cut, atoms in self._levels[level].items()}

    def _atoms_in(self, values: Assignment) -> Atoms:
        return {
            cut: self._undecided(cut, {atom for region, _, _ in values.get(cut, {}) for atom in region})
            for cut in self._model.cuts
        }

    def _undecided(self, cut: Node, atoms: set[Atom]) -> set[Atom]:
        region, implies = self._cuts.region(cut), self._model.domain.implies
        return {
            max(a, a.negated()) for a in atoms if not (implies(region, a) or implies(region, a.negated()))
        }

    def _one_round(self, atoms: Atoms) -> Atoms:
        marks: Assignment = {
            cut: {(region, (), KNOWN): {0: ONE} for region in [EVERYWHERE, *(frozenset([a]) for a in found)]}
            for cut, found in atoms.items()
        }
        met = self._atoms_in(self._model.pull(marks, quantum=False, entry=False))
        return {cut: found | met[cut] | self._own[cut] for cut, found in atoms.items()}

    def _close(self, atoms: Atoms) -> Atoms:
        while True:
            checkpoint()
            if any(len(found) > _MOST_ATOMS for found in atoms.values()):
                raise TooLarge(f"a loop's template would follow more than {_MOST_ATOMS} guards")
            steady = {
                cut: atoms[cut] | {a for a in met if a.variables.isdisjoint(self._changed[cut.label])}
                for cut, met in self._one_round(atoms).items()
            }
            if steady == atoms:
                return atoms
            atoms = steady

    def _moving_guards(self, cut: Node) -> list[Atom]:
        return sorted(a for a in cut.region if not a.variables.isdisjoint(self._changed[cut.label]))

    def _races(self, cut: Node) -> set[Atom]:
        """Which of two guards fails first."""
        pairs = itertools.combinations(self._moving_guards(cut), 2)
        return self._undecided(cut, {at_least_zero(a.polynomial - b.polynomial) for a, b in pairs})

    def _conserved(self, cut: Node, met: set[Atom]) -> set[Atom]:
        """What a later guard will come to when this loop ends, where no round changes that."""
        if len(self._model.cuts) > _MOST_CUTS_COMPARED:
            return set()
        guards = {
            at_least_zero(atom.polynomial + guard.polynomial.scaled(fmpq(times)))
            for atom in met
            for guard in self._moving_guards(cut)
            for times in (1, -1, 2, -2)
        }
        return {atom for atom in self._undecided(cut, guards) if self._keeps(cut, atom)}

    def _keeps(self, cut: Node, atom: Atom) -> bool:
        mark: Assignment = {cut: {(frozenset([atom]), (), KNOWN): {0: ONE}}}
        again = self._model.pull(mark, quantum=False, entry=False).get(cut, {})
        changes = not atom.variables.isdisjoint(self._changed[cut.label])
        return changes and bool(again) and all(atom in region for region, _, _ in again)

    def _split(self, cut: Node, atoms: set[Atom]) -> list[Region]:
        meet, within = self._model.domain.meet, self._cuts.region(cut)
        pieces = [EVERYWHERE]
        for atom in sorted(atoms):
            previous, pieces = pieces, []
            for piece in previous:
                halves = [meet(piece, [side]) for side in (atom, atom.negated())]
                alive = [half for half in halves if half is not None and meet(within, half) is not None]
                pieces += alive if len(alive) > 1 else [piece]
            if len(pieces) > _MOST_PIECES:
                raise TooLarge(f"a loop's template would have more than {_MOST_PIECES} pieces")
        return pieces
