"""The exponentials that a loop's value may hold: r^g, for a guard g >= 0 and a characteristic root r.

A round that adds k to g multiplies r^g by r^k. So on terms r^g · m, the map T is a matrix M(r), and the
loop's equation has a solution with such terms where 1 − M(r) is singular.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq

from qcompile.encode.templates import Shape, Templates, Unknowns
from qcompile.kernel.algebra.exponentials import power
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Atom
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.model.loops import Loop, components, gauged, ungauged
from qcompile.language.expressions import Type
from qcompile.symbolic.roots import Roots, determinant, interpolated, real_roots

_MOST_GUARDS = 4
_LARGEST_BLOCK = 40
_HIGHEST_DEGREE = 80

PolynomialMatrix = dict[int, dict[tuple[int, int], Real]]  # By row, and then by column and power of r


def moving_guards(templates: Templates, loop: Loop) -> list[Atom]:
    """The linear guards of the loop's cuts whose numbers it changes."""
    model = templates.model
    changed = set().union(*map(model.flow.changed_by, {cut.label for cut in loop}))
    changed = {name for name in changed if model.domain.types.get(name) is not Type.BOOL}
    atoms = (
        atom for cut in loop for atom in sorted(cut.region) if atom.is_linear and atom.variables & changed
    )
    return list({atom.terms: atom for atom in atoms}.values())[:_MOST_GUARDS]


def roots_along(
    guard: Polynomial, templates: Templates, shape: Shape, points: list[Mapping[str, int]]
) -> Roots:
    """`shape` has the terms m at the loop's cuts. The other guards are taken as they are at the `points`."""
    found = Roots([], [])
    seen: list[PolynomialMatrix] = []
    for matrix in _matrices(guard, templates, shape, points):
        if matrix not in seen:
            seen.append(matrix)
            for block in components({row: [column for column, _ in own] for row, own in matrix.items()}):
                exact, close = _roots(matrix, block, templates)
                found.exact.extend(root for root in exact if root not in found.exact)
                found.close.extend(root for root in close if root not in found.close)
    return found


def _matrices(
    guard: Polynomial, templates: Templates, shape: Shape, points: list[Mapping[str, int]]
) -> Iterator[PolynomialMatrix]:
    unknowns, gauge = Unknowns(), gauged(guard)
    marked = {cut: [element._replace(region=gauge) for element in own] for cut, own in shape.items()}
    image = templates.model.pull(unknowns.template("term", marked), entry=False)
    numbers = {
        (cut, *element[1:]): number for number, (_, cut, element) in unknowns.meanings.items() if element
    }
    for point in points:
        matrix: PolynomialMatrix = {}
        for cut in shape:
            for (marked_region, monomial, column), operator in image.get(cut, {}).items():
                region, after = ungauged(marked_region)
                if (step := after - guard).degree == 0 and all(atom.holds_at(point) for atom in region):
                    for key, value in operator.items():
                        if row := numbers.get((cut, monomial, key)):
                            add_entry(matrix.setdefault(row, {}), (column, _whole(step.constant_term)), value)
        yield matrix


def _whole(value: Real) -> int:
    assert isinstance(value, fmpq)
    return int(value.p)


def _roots(matrix: PolynomialMatrix, block: list[int], templates: Templates) -> Roots:
    place = {number: position for position, number in enumerate(block)}
    rows = [{(place[c], k): value for (c, k), value in matrix[row].items() if c in place} for row in block]
    steps = [[0, *(k for _, k in row)] for row in rows]
    degree = sum(max(own) - min(own) for own in steps)
    if not 0 < degree <= _HIGHEST_DEGREE or len(block) > _LARGEST_BLOCK:
        return Roots([], [])

    def characteristic(base: fmpq) -> Real:
        entries: list[dict[int, Real]] = [{position: -ONE} for position in range(len(block))]
        for row, own in zip(rows, entries, strict=True):
            for (column, step), value in row.items():
                add_entry(own, column, value * power(base, step))
        return determinant(entries) * power(base, -sum(map(min, steps)))

    return real_roots(interpolated(characteristic, degree), templates.model.problem.context.field)
