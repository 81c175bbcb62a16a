"""A number field as a vector space over the rationals."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq, fmpq_poly

from qcompile.kernel.algebra.numbers import (
    ONE,
    ZERO,
    Cosine,
    CosineField,
    Radical,
    Real,
    Surd,
    Undecided,
)

# A member of the field's basis over Q: a power of the cosine generator, times some roots.
BasisKey = tuple[int, tuple[Radical, ...]]
RATIONAL_KEY: BasisKey = (0, ())


def coordinates(value: Real) -> dict[BasisKey, fmpq]:
    if isinstance(value, Surd):
        upper = {(k, (*roots, value.root)): c for (k, roots), c in coordinates(value.b).items()}
        return coordinates(value.a) | upper
    if isinstance(value, Cosine):
        return {(k, ()): c for k, c in enumerate(value.polynomial.coeffs()) if c}
    if not isinstance(value, fmpq):
        raise Undecided("a number that varies with the parameters has no rational coordinates")
    return {RATIONAL_KEY: value} if value else {}


def generators(values: Iterable[Real]) -> tuple[CosineField | None, list[Radical]]:
    """The part of the tower that some numbers use, lowest root first."""
    base, roots = None, set()
    pending: list[Real] = [value for value in values if not isinstance(value, fmpq)]
    for value in pending:
        if isinstance(value, Cosine):
            base = value.field
        elif isinstance(value, Surd):
            pending += [value.a, value.b] if value.root in roots else [value.a, value.b, value.root.radicand]
            roots.add(value.root)
    return base, sorted(roots, key=lambda root: root.rank)


def subfield_basis(values: Iterable[Real]) -> list[Real]:
    """A basis over Q of a field that holds the values; it starts with 1."""
    base, roots = generators(values)
    basis: list[Real] = [ONE]
    if base:
        basis = [base.element(fmpq_poly([0] * k + [1])) for k in range(base.degree)]
    for root in roots:
        basis += [Surd(root, ZERO, member) for member in basis]
    return basis
