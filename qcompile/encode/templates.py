"""Templates for the expectations at the cuts: which terms they have, and an unknown for each."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.exponentials import bases_of, has_exponential, split
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.algebra.polynomials import Monomial, monomials_up_to
from qcompile.kernel.algebra.regions import EVERYWHERE, Region
from qcompile.kernel.model.expectation import KNOWN, Expectation, Moment, constant, degree
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.cuts import Cuts, Facts
from qcompile.language.expressions import Type

if TYPE_CHECKING:
    from qcompile.encode.pieces import Pieces


class Element(NamedTuple):
    """[region] · monomial · the operator with this one key."""

    region: Region
    monomial: Monomial
    key: Any


Shape = Mapping[Node, list[Element]]
Factors = Mapping[Node, list[Monomial]]  # Products of exponentials, the empty one among them
MOST_ELEMENTS = 400_000
_MOST_REGIONS = 130
_MOST_DEGREE_GROWTH = 6
_MOST_MOMENTS = 60
_MOST_EXPONENTIALS = 12  # In a closure
_MOST_FACTORS = 4


class Unknowns:
    """Numbers the unknowns from 1, and remembers what each stands for."""

    def __init__(self) -> None:
        self.meanings: dict[int, tuple[str, Node | None, Element | None]] = {}

    def fresh(self, role: str, cut: Node | None = None, element: Element | None = None) -> int:
        self.meanings[number := KNOWN + 1 + len(self.meanings)] = (role, cut, element)
        return number

    def template(self, role: str, shape: Shape) -> dict[Node, Expectation]:
        return {
            cut: {(e.region, e.monomial, self.fresh(role, cut, e)): {e.key: ONE} for e in elements}
            for cut, elements in shape.items()
        }


def size(shape: Shape) -> int:
    return sum(map(len, shape.values()))


class Templates:
    """The shapes that suit one model. Only keys that the quantity reaches backwards appear in them."""

    def __init__(self, model: Model, facts_of: Callable[[Model], Facts]) -> None:
        self.model = model
        self._facts_of = facts_of
        self._exponentials_met: set[Monomial] = set()

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts(self.model, self._facts_of(self.model))

    @cached_property
    def alternatives(self) -> list[Cuts]:
        """Where the conditions are stated: with each alternative's map, if the program has choices."""
        if not self.model.problem.context.has_choice:
            return [self.cuts]
        from qcompile.extensions.choices.choosers import alternatives

        return alternatives(self.cuts)

    @cached_property
    def given(self) -> Assignment:
        """The invariants that the program's author wrote."""
        lower = self.model.problem.context.lower
        written = ((cut, cut.label.invariant) for cut in self.model.cuts if cut.is_annotated)
        return {cut: self.model.at(cut, lower(formula)) for cut, formula in written if formula is not None}

    @cached_property
    def constant(self) -> Assignment:
        """What each cut gathers up to the next one."""
        return self.model.step(self.given, entry=False)

    @cached_property
    def degree(self) -> int:
        return max(map(degree, self.constant.values()), default=0)

    @cached_property
    def is_steered(self) -> bool:
        return bool(self.tested)

    @cached_property
    def tested(self) -> set[str]:
        """The numbers that are not listed, and that decide a case inside or after a loop."""
        types = self.model.domain.types
        guards = (
            arrow.edge.guard for arrow in self.model.space.arrows if self.model.is_after_cut(arrow.source)
        )
        atoms = {atom for guard in (*guards, *(cut.region for cut in self.model.cuts)) for atom in guard}
        return {name for atom in atoms for name in atom.variables if types[name] is not Type.BOOL}

    @cached_property
    def has_variables(self) -> bool:
        return any(self.model.symbolic_at(cut) for cut in self.model.cuts)

    @cached_property
    def closed(self) -> dict[Node, list[Element]] | None:
        return self.closure_of(self.constant)

    def undecided(self, cut: Node, region: Region) -> Region:
        """Without what holds at the cut anyway."""
        within = self.cuts.region(cut)
        return frozenset(atom for atom in region if not self.model.domain.implies(within, atom))

    def is_out_of_reach(self, monomial: Monomial) -> bool:
        """Whether a closure that has come to this monomial will hardly end."""
        exponentials, names = split(monomial)
        if has_exponential(monomial) and len(self._exponentials_met | {exponentials}) > _MOST_EXPONENTIALS:
            return True
        self._exponentials_met.add(exponentials)
        return len(names) > self.degree + _MOST_DEGREE_GROWTH

    def closure_of(self, constant: Assignment) -> dict[Node, list[Element]] | None:
        """The least shape that holds every partial sum of the series, if that is finite and small."""
        regions: dict[Node, set[Region]] = {}

        def itself(cut: Node, element: Element) -> list[Element]:
            region = self.undecided(cut, element.region)
            regions.setdefault(cut, set()).add(region)
            too_high = self.is_out_of_reach(element.monomial)
            if len(regions[cut]) > _MOST_REGIONS or too_high or has_denominator(element.key):
                raise _NotClosed
            return [element._replace(region=region)]

        try:
            return self._closure(constant, itself)
        except _NotClosed:
            return None

    @cached_property
    def keys(self) -> dict[Node, list[Any]]:
        def keys_alone(cut: Node, element: Element) -> list[Element]:
            keys = element.key.strings if has_denominator(element.key) else [element.key]
            return [Element(EVERYWHERE, (), key) for key in keys]

        found = self._closure(self.constant, keys_alone)
        identity = self.model.space.operator
        return {
            cut: list(dict.fromkeys([*identity(cut, {0: ONE}), *(e.key for e in found.get(cut, ()))]))
            for cut in self.model.cuts
            if cut not in self.given
        }

    @property
    def has_operators(self) -> bool:
        """Whether the invariants may depend on the quantum state."""
        return any(len(keys) > 1 for keys in self.keys.values())

    def try_on(self) -> None:
        """Raises `TooLarge` if the operators outgrow the model's caps, at a cut or at the entry."""
        coefficients = random.Random(0)
        generic = {
            cut: constant({key: fmpq(coefficients.getrandbits(48) + 1) for key in keys})
            for cut, keys in self.keys.items()
        }
        self.model.step({**generic, **self.given})

    @cached_property
    def _pieces(self) -> Pieces:
        from qcompile.encode.pieces import Pieces

        return Pieces(self.cuts, self.constant)

    def distinct_levels(self, count: int) -> list[int]:
        """The levels below `count` that fit, and that cut finer than the one before."""
        levels: list[int] = []
        with suppress(TooLarge):
            for level in range(count):
                if not levels or self._pieces.at_level(level) != self._pieces.at_level(levels[-1]):
                    levels.append(level)
        return levels

    @cached_property
    def factors(self) -> Factors:
        """The exponentials that the post and the written invariants bring along."""
        return self.factors_of(self.constant, self.model.cuts)

    def factors_of(self, values: Assignment, cuts: list[Node]) -> Factors:
        """For each of the cuts: 1, the exponentials of its value, and what a few rounds make of those."""
        found: dict[Node, dict[Monomial, None]] = {cut: {(): None} for cut in cuts}
        while True:
            new: dict[Node, Expectation] = {}
            for cut, own in found.items():
                for factor in (split(monomial)[0] for _, monomial, _ in values.get(cut, {})):
                    if factor not in own and len(own) < _MOST_FACTORS:
                        own[factor] = None
                        new.setdefault(cut, {})[EVERYWHERE, factor, KNOWN] = {0: ONE}
            if not new:
                return {cut: list(own) for cut, own in found.items()}
            values = self.model.pull(new, quantum=False, entry=False)

    def product(
        self, degree: int, level: int = 0, most: int = MOST_ELEMENTS, factors: Factors | None = None
    ) -> dict[Node, list[Element]]:
        """Every piece times every term. With `factors`, only at the cuts that they name."""
        pieces = self._pieces.at_level(level)
        terms = self.terms(degree, factors or self.factors, most)
        if sum(len(pieces[cut]) * len(own) for cut, own in terms.items()) > most:
            raise TooLarge(f"a template of degree {degree} has more than {most} unknowns")
        return {cut: [e._replace(region=p) for p in pieces[cut] for e in own] for cut, own in terms.items()}

    def terms(self, degree: int, factors: Factors, most: int) -> dict[Node, list[Element]]:
        """Every factor that fits its cut, times every monomial up to a degree, times every key."""
        shape: dict[Node, list[Element]] = {}
        left = most
        for cut in (cut for cut in factors if cut in self.keys):
            names, keys = self.model.symbolic_at(cut), self.keys[cut]
            fitting = [own for own in factors[cut] if bases_of(own).keys() <= set(names)]
            monomials = [own + rest for own in fitting for rest in monomials_up_to(names, degree, left)]
            if (left := left - len(monomials) * len(keys)) < 0:
                raise TooLarge(f"a template of degree {degree} has more than {most} unknowns")
            shape[cut] = [Element(EVERYWHERE, monomial, key) for monomial in monomials for key in keys]
        return shape

    def _closure(
        self, frontier: Assignment, admit: Callable[[Node, Element], list[Element]]
    ) -> dict[Node, list[Element]]:
        found: dict[Node, dict[Element, None]] = {}
        seen: dict[Node, set[Element]] = {}
        # With random coefficients, one pull shows all that the new elements lead to.
        coefficients = random.Random(0)
        total = moments = 0
        while frontier:
            new: dict[Node, Expectation] = {}
            for cut, expectation in frontier.items():
                checkpoint()
                if cut in self.given:
                    continue
                known, met = found.setdefault(cut, {}), seen.setdefault(cut, set())
                raw = [Element(r, m, key) for (r, m, _), operator in expectation.items() for key in operator]
                for element in (e for each in raw if each not in met for e in admit(cut, each)):
                    if element not in known:
                        known[element] = None
                        total, moments = total + 1, moments + isinstance(element.key, Moment)
                        operator = new.setdefault(cut, {}).setdefault((*element[:2], KNOWN), {})
                        operator[element.key] = fmpq(coefficients.getrandbits(48) + 1)
                met.update(raw)
                self._admit(len({e.key for e in known}) if self._is_pauli else 0, total, moments)
            frontier = self.model.pull(new, entry=False)
        return {cut: list(elements) for cut, elements in found.items()}

    @property
    def _is_pauli(self) -> bool:
        return self.model.reduction.basis is Basis.PAULI

    def _admit(self, keys: int, elements: int, moments: int) -> None:
        if keys > self.model.caps.keys:
            raise TooLarge(f"an invariant needs more than {self.model.caps.keys:.0f} Pauli strings")
        if elements > MOST_ELEMENTS or moments > _MOST_MOMENTS * len(self.model.cuts):
            raise TooLarge("the invariants need too many unknowns")


class _NotClosed(Exception):
    pass


def has_denominator(key: Any) -> bool:
    return isinstance(key, Moment) and bool(key.denominator)
