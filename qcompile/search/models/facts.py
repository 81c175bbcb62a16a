"""Guesses linear facts about the states that reach each loop, and keeps those that are inductive."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Atom, Region, at_least_zero
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Model
from qcompile.kernel.rules.cuts import Cuts, Facts, ways_to_break
from qcompile.language.expressions import Type

_MOST_CANDIDATES = 6000  # Over all cuts
_MOST_PAIRED = 5


def infer_facts(model: Model) -> Facts:
    candidates = sorted(set(_candidates(model)))
    facts: dict[Node, Region] = {}
    for cut in model.cuts:
        names = set(model.symbolic_at(cut))
        fitting = (atom for atom in candidates if atom.terms and atom.variables <= names)
        facts[cut] = frozenset(atom for atom in fitting if not model.domain.implies(cut.region, atom))
    if not 0 < sum(map(len, facts.values())) <= _MOST_CANDIDATES:
        return {}
    ways = ways_to_break(model, facts)
    while True:
        checkpoint()
        kept = {cut: _irredundant(model, cut, atoms) for cut, atoms in facts.items()}
        broken = _broken(Cuts(model, kept), facts, ways)
        if not broken:
            return {cut: atoms for cut, atoms in kept.items() if atoms}
        for cut, atom in broken:
            facts[cut] -= {atom}


def _broken(
    cuts: Cuts, facts: Facts, ways: dict[tuple[Node, Atom], list[tuple[Node, Region]]]
) -> list[tuple[Node, Atom]]:
    domain = cuts.model.domain
    return [
        (cut, atom)
        for cut, atoms in facts.items()
        for atom in atoms
        if not all(domain.is_empty(cuts.region(source) | region) for source, region in ways[cut, atom])
    ]


def _irredundant(model: Model, cut: Node, atoms: Region) -> Region:
    kept = model.domain.meet(EVERYWHERE, atoms)
    return atoms if kept is None else model.domain.irredundant(kept, cut.region)


def _candidates(model: Model) -> Iterator[Atom]:
    types = model.domain.types
    names = sorted({n for cut in model.cuts for n in model.symbolic_at(cut) if types[n] is not Type.BOOL})
    if not names:
        return
    edges = [arrow.edge for arrow in model.space.arrows]
    for atom in {atom for edge in edges for atom in edge.guard}:
        yield from (atom.shifted(slack) for slack in (0, 1, 2))
    for name, value in {item for edge in edges for item in edge.substitution.items()}:
        if name not in value.variables and value.degree <= 1:
            yield at_least_zero(Polynomial.of(name) - value)
            yield at_least_zero(value - Polynomial.of(name))
    for name in names:
        yield at_least_zero(Polynomial.of(name))
    for left, right in itertools.permutations(names, 2) if len(names) <= _MOST_PAIRED else ():
        yield at_least_zero(Polynomial.of(left) - Polynomial.of(right))
