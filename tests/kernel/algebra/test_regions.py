"""Regions against brute force over the integer points of a box."""

import itertools
import random

import pytest
from flint import fmpq

from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, at_least_zero
from qcompile.language.expressions import Type

TYPES = {"b": Type.BOOL, "n": Type.NAT, "m": Type.NAT, "k": Type.INT}
POINTS = [
    dict(zip(TYPES, values, strict=True))
    for values in itertools.product(range(2), range(5), range(5), range(-3, 4))
]
MONOMIALS = [(name,) for name in TYPES] * 4 + [("k", "k"), ("k", "n"), ("m", "n"), ("b", "n"), ("b", "b")]
each_seed = pytest.mark.parametrize("seed", range(3))


def some_polynomial(rng):
    monomials = [*rng.sample(MONOMIALS, rng.randint(1, 2)), *[()] * rng.randint(0, 1)]
    return Polynomial({m: fmpq(rng.choice([-3, -2, -1, 1, 2, 3]), rng.choice([1, 1, 2])) for m in monomials})


def some_region(rng, most=3):
    atoms = {at_least_zero(some_polynomial(rng)) for _ in range(rng.randint(1, most))}
    if rng.random() < 0.4:
        atoms.add(min(atoms).negated().shifted(rng.randint(1, 3)))  # An equation, or a thin strip
    return frozenset(atoms)


def points_of(region, among=POINTS):
    return [point for point in among if all(atom.holds_at(point) for atom in region)]


def test_tightening_and_negating_keep_the_integer_points():
    rng = random.Random(0)
    for _ in range(60):
        polynomial = some_polynomial(rng)
        atom = at_least_zero(polynomial)
        for point in POINTS[::3]:
            assert atom.holds_at(point) == (polynomial.at(point) >= 0) != atom.negated().holds_at(point)


@each_seed
def test_no_point_is_ever_lost(seed):
    rng, domain, empty, implied = random.Random(seed), Domain(TYPES), 0, 0
    for _ in range(100):
        region, atom = some_region(rng), at_least_zero(some_polynomial(rng))
        points = points_of(region)
        if domain.is_empty(region):
            empty += 1
            assert not points
        elif domain.implies(region, atom):
            implied += 1
            assert points_of([atom], points) == points
        met = domain.meet(region, [atom])
        assert ([] if met is None else points_of(met)) == points_of([atom], points)
        assert points_of(domain.irredundant(region)) == points
        name = rng.choice(list(TYPES))
        low, high = domain.interval((name,), region)
        assert all((low is None or low <= p[name]) and (high is None or p[name] <= high) for p in points)
        if (listed := domain.values_of(name, region, 10)) is not None:
            assert sum(p[name] == v for part, v in listed for p in points_of(part)) == len(points)
    assert empty > 5 and implied > 5


@each_seed
def test_each_point_lies_in_one_cell_with_the_guards_that_hold_there(seed):
    rng, domain, solved = random.Random(seed), Domain(TYPES), 0
    for _ in range(40):
        region, guards = some_region(rng, 2), [some_region(rng, 2) for _ in range(rng.randint(0, 3))]
        points, covered = points_of(region), []
        for cell, holding in domain.split(region, guards):
            inside = points_of(cell.region)
            covered += inside
            assert points_of(cell.atoms, inside) == inside
            for guard in guards:
                assert points_of(guard, inside) == (inside if guard in holding else [])
            for name, value in cell.solved.items():
                solved += bool(inside)
                assert value.variables.isdisjoint(cell.solved)
                assert all(value.at(point) == point[name] for point in inside)
        assert sorted(covered, key=lambda point: list(point.values())) == points
    assert solved > 10


def test_substituting_into_a_region():
    rng, domain = random.Random(0), Domain(TYPES)
    values = {"n": Polynomial.of("m") + 1, "m": Polynomial.of("b", "n"), "k": Polynomial.of("k") - 2}
    for _ in range(30):
        region = some_region(rng)
        before = domain.substitute(region, values, EVERYWHERE)
        for point in POINTS[::3]:
            after = point | {name: int(value.at(point).p) for name, value in values.items()}
            assert (before is not None and bool(points_of(before, [point]))) == bool(
                points_of(region, [after])
            )


def test_integrality_and_types_are_used():
    domain = Domain(TYPES)
    twice = Polynomial.of("k").scaled(fmpq(2))
    assert domain.is_empty(frozenset(map(at_least_zero, [twice - 1, Polynomial.of() - twice])))
    assert domain.is_empty(frozenset([at_least_zero(Polynomial.of("b") - 2)]))
    assert domain.implies(EVERYWHERE, at_least_zero(Polynomial.of("k", "k", "n")))
    assert not domain.implies(EVERYWHERE, at_least_zero(Polynomial.of("k", "n")))


def test_polynomials_multiply_and_divide_as_their_values():
    rng = random.Random(0)
    linear = Polynomial.of("n").scaled(fmpq(2)) - Polynomial.of("k") + 3
    for _ in range(50):
        p, q, point = some_polynomial(rng), some_polynomial(rng), rng.choice(POINTS)
        assert (p * q - q).at(point) == (p.at(point) - 1) * q.at(point)
        assert (p * linear).divided_by(linear) == p
        assert (p * linear + 1).divided_by(linear) is None
