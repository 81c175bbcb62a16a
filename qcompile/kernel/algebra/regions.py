"""Sets of classical states, as conjunctions of polynomial inequalities over the integers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.exponentials import bases_of, has_exponential, split
from qcompile.kernel.algebra.numbers import MINUS_ONE, is_non_negative
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial
from qcompile.language.expressions import Type
from qcompile.language.records import record

_MAX_ATOMS = 400  # Elimination gives up past this, and the region counts as inhabited.
_MAX_CELLS = 50_000
_THIN = 3  # A strip this narrow is split into its lines.


class Atom(NamedTuple):
    """terms + constant >= 0, with coprime integer coefficients in `terms`."""

    terms: tuple[tuple[Monomial, int], ...]
    constant: int

    def negated(self) -> Atom:
        return Atom(tuple((m, -c) for m, c in self.terms), -self.constant - 1)

    def shifted(self, amount: int) -> Atom:
        return Atom(self.terms, self.constant + amount)

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial({m: fmpq(c) for m, c in self.terms}) + self.constant

    @property
    def variables(self) -> set[str]:
        return {name for monomial, _ in self.terms for name in monomial}

    @property
    def is_linear(self) -> bool:
        return {len(monomial) for monomial, _ in self.terms} == {1}

    def holds_at(self, point: Mapping[str, int]) -> bool:
        return sum(c * math.prod(point.get(v, 0) for v in m) for m, c in self.terms) + self.constant >= 0


Region = frozenset[Atom]
EVERYWHERE: Region = frozenset()


def _tightened(terms: Mapping[Monomial, int], constant: int) -> Atom:
    divisor = math.gcd(*terms.values()) or 1
    return Atom(tuple(sorted((m, c // divisor) for m, c in terms.items() if c)), constant // divisor)


def at_least_zero(polynomial: Polynomial) -> Atom:
    """The atom for a polynomial with rational coefficients."""
    terms = {m: c for m, c in polynomial.terms.items() if isinstance(c, fmpq)}
    if len(terms) < len(polynomial.terms):
        raise TooLarge("a guard has an irrational coefficient")
    scale = math.lcm(*(int(c.q) for c in terms.values()))
    whole = {m: int((c * scale).p) for m, c in terms.items()}
    return _tightened({m: c for m, c in whole.items() if m}, whole.get((), 0))


def eliminate(atoms: Iterable[Atom], monomial: Monomial) -> set[Atom]:
    """One step of Fourier-Motzkin elimination: what the atoms imply without `monomial`."""
    checkpoint()
    rows = [(dict(atom.terms), atom) for atom in atoms]
    kept = {atom for terms, atom in rows if monomial not in terms}
    for lower, low in (row for row in rows if row[0].get(monomial, 0) > 0):
        for upper, high in (row for row in rows if row[0].get(monomial, 0) < 0):
            a, b = -upper[monomial], lower[monomial]
            terms = {m: a * lower.get(m, 0) + b * upper.get(m, 0) for m in lower.keys() | upper.keys()}
            kept.add(_tightened(terms, a * low.constant + b * high.constant))
    return _strongest(kept)


def _strongest(atoms: Iterable[Atom]) -> set[Atom]:
    constants: dict[tuple[tuple[Monomial, int], ...], int] = {}
    for terms, constant in atoms:
        constants[terms] = min(constant, constants.get(terms, constant))
    return {Atom(terms, constant) for terms, constant in constants.items()}


@record
class Cell:
    """A region whose equations are `solved` for some variables; `atoms` bound the others."""

    region: Region
    atoms: Region
    solved: Mapping[str, Polynomial]


class Domain:
    """Reasons about regions, given the variables' types. `is_empty` errs only towards False."""

    def __init__(self, types: Mapping[str, Type]) -> None:
        self.types = types
        self._empty: dict[Region, bool] = {}
        self._least: dict[tuple[tuple[Monomial, int], ...], float] = {}
        self._meets: dict[tuple[Region, tuple[Atom, ...]], Region | None] = {}

    def is_non_negative(self, monomial: Monomial) -> bool:
        if has_exponential(monomial):
            bases = bases_of(monomial).values()
            return all(map(is_non_negative, bases)) and self.is_non_negative(split(monomial)[1])
        signed = (Type.INT, None)
        return all(self.types.get(v) not in signed or monomial.count(v) % 2 == 0 for v in monomial)

    def _is_bit(self, monomial: Monomial) -> bool:
        return all(self.types.get(name) is Type.BOOL for name in monomial)

    def bounds(self, monomial: Monomial) -> list[Atom]:
        """What the types alone say about a monomial."""
        atoms = [Atom(((monomial, 1),), 0)] if self.is_non_negative(monomial) else []
        return [*atoms, Atom(((monomial, -1),), 1)] if self._is_bit(monomial) else atoms

    def with_bounds(self, atoms: Iterable[Atom]) -> set[Atom]:
        given = set(atoms)
        return _strongest([*given, *(b for atom in given for m, _ in atom.terms for b in self.bounds(m))])

    def _always(self, atom: Atom) -> bool:
        if atom.terms not in self._least:
            bounded = all(self.is_non_negative(m) if c > 0 else self._is_bit(m) for m, c in atom.terms)
            self._least[atom.terms] = sum(c for _, c in atom.terms if c < 0) if bounded else -math.inf
        return self._least[atom.terms] >= -atom.constant

    def meet(self, region: Region, atoms: Iterable[Atom]) -> Region | None:
        """The conjunction, or None if it is found empty."""
        new = tuple(atom for atom in atoms if atom not in region and not self._always(atom))
        if not new:
            return region
        if (region, new) not in self._meets:
            joined = frozenset(_strongest([*region, *new]))
            self._meets[region, new] = None if self.is_empty(joined) else joined
        return self._meets[region, new]

    def is_empty(self, region: Region) -> bool:
        if region not in self._empty:
            self._empty[region] = self._refutes(self.with_bounds(region))
        return self._empty[region]

    def _refutes(self, atoms: set[Atom]) -> bool:
        while len(atoms) <= _MAX_ATOMS:
            if any(not atom.terms and atom.constant < 0 for atom in atoms):
                return True
            counts: dict[Monomial, list[int]] = {}
            for atom in atoms:
                for monomial, coefficient in atom.terms:
                    counts.setdefault(monomial, [0, 0])[coefficient > 0] += 1
            if not counts:
                break
            atoms = eliminate(atoms, min(counts, key=lambda m: (math.prod(counts[m]), m)))
        return False

    def implies(self, region: Region, atom: Atom) -> bool:
        return atom in region or self._always(atom) or self.meet(region, [atom.negated()]) is None

    def irredundant(self, atoms: Iterable[Atom], within: Region = EVERYWHERE) -> Region:
        """Without the atoms that the others imply; what types say of a variable stays."""
        kept = _strongest(atoms)
        for atom in sorted(kept, key=lambda atom: (-len(atom.terms), atom)):
            if not self._always(atom) and self.implies(within | (kept - {atom}), atom):
                kept.remove(atom)
        return frozenset(kept)

    @staticmethod
    def connected(region: Region, names: set[str]) -> Region:
        """The atoms that bear on some variables, directly or through others."""
        atoms = frozenset(atom for atom in region if not atom.variables.isdisjoint(names))
        reached = names.union(*(atom.variables for atom in atoms))
        return atoms if reached == names else Domain.connected(region, reached)

    def substitute(self, region: Region, values: Mapping[str, Polynomial], within: Region) -> Region | None:
        changed = (
            a if a.variables.isdisjoint(values) else at_least_zero(a.polynomial.substitute(values))
            for a in region
        )
        return self.meet(within, changed)

    def interval(self, monomial: Monomial, region: Region) -> tuple[int | None, int | None]:
        """Integer bounds on a monomial within a region; None where none is found."""
        atoms = self.with_bounds([*region, *self.bounds(monomial)])
        for other in sorted({m for atom in atoms for m, _ in atom.terms} - {monomial}):
            atoms = eliminate(atoms, other) if len(atoms) <= _MAX_ATOMS else set()
        limits = {atom.terms[0][1]: atom.constant for atom in atoms if atom.terms}
        return (-limits[1] if 1 in limits else None), limits.get(-1)

    def values_of(self, name: str, region: Region, most: int) -> list[tuple[Region, int]] | None:
        """The region cut by the value of a variable, or None if that has too many."""
        low, high = self.interval((name,), region)
        if low is None or high is None or high - low >= most:
            return None
        pins = ((v, [Atom((((name,), s),), -s * v) for s in (1, -1)]) for v in range(low, high + 1))
        return [(part, value) for value, atoms in pins if (part := self.meet(region, atoms)) is not None]

    def split(self, region: Region, guards: Iterable[Region]) -> Iterator[tuple[Cell, list[Region]]]:
        """As `parts`, with thin strips cut into lines and their equations solved.

        Stored certificates name cases by their place in this order, so it must not change.
        """
        for part, holding in self.parts(region, guards):
            yield from ((cell, holding) for cell in self._solved(part, part, {}))

    def parts(self, region: Region, guards: Iterable[Region]) -> Iterator[tuple[Region, list[Region]]]:
        """Cut a region into parts on which each guard is constant; yields each with the guards that hold."""
        pending = (
            []
            if self.is_empty(region)
            else [(region, [(g, sorted(g)) for g in sorted(set(guards), key=sorted)])]
        )
        for _ in range(_MAX_CELLS):
            if not pending:
                return
            checkpoint()
            part, candidates = pending.pop()
            alive = [
                (guard, [atom for atom in atoms if not self.implies(part, atom)])
                for guard, atoms in candidates
                if self.meet(part, atoms) is not None
            ]
            undecided = [atoms[0] for _, atoms in alive if atoms]
            if not undecided:
                yield part, [guard for guard, _ in alive]
                continue
            atom = undecided[len(undecided) // 2]
            for side in (atom, atom.negated()):
                if (half := self.meet(part, [side])) is not None:
                    pending.append((half, alive))
        raise TooLarge(f"the guards make more than {_MAX_CELLS} cases")

    def _solved(self, region: Region, atoms: Region, solved: dict[str, Polynomial]) -> Iterator[Cell]:
        linear = [atom for atom in sorted(atoms) if atom.is_linear and not self._always(atom.shifted(-1))]
        flat = (a for width in (1, _THIN) for a in linear if self.meet(atoms, [a.shifted(-width)]) is None)
        edge = next(flat, None)
        if edge is None:
            yield Cell(region, atoms, solved)
            return
        inside, on_edge = edge.shifted(-1), edge.shifted(-1).negated()
        (name,), coefficient = min(edge.terms, key=lambda term: abs(term[1]))
        value = {name: Polynomial.of(name) + edge.polynomial.scaled(MINUS_ONE / coefficient)}
        rest = self.substitute(atoms | set(self.bounds((name,))), value, EVERYWHERE)
        if rest is not None:
            known = {other: polynomial.substitute(value) for other, polynomial in solved.items()}
            yield from self._solved(frozenset(_strongest({*region, edge, on_edge})), rest, known | value)
        if (narrower := self.meet(atoms, [inside])) is not None:
            yield from self._solved(frozenset(_strongest({*region, inside})), narrower, solved)
