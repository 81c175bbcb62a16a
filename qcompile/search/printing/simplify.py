"""Writes an expectation with as few guards as possible. The checker reads the result back."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly_ctx

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.exponentials import has_exponential, split
from qcompile.kernel.algebra.numbers import MINUS_ONE, ZERO, fraction
from qcompile.kernel.algebra.polynomials import (
    Monomial,
    Polynomial,
    monomials_up_to,
    multiply_monomials,
    product,
    substitute_monomial,
)
from qcompile.kernel.algebra.regions import EVERYWHERE, Atom, Cell, Domain, Region
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.algebra.writing import scaled, summed
from qcompile.kernel.model.expectation import KNOWN, Expectation, Operator, add_term, minus
from qcompile.language import formulas as f
from qcompile.language.expressions import Type
from qcompile.language.printing import format_formula
from qcompile.language.records import unique_record
from qcompile.search.state import Search
from qcompile.symbolic.elimination import solution_of
from qcompile.symbolic.formulas import (
    OperatorPolynomial,
    as_written,
    exponential_formulas,
    guarded,
    polynomial_formula,
    powers,
)

_MOST_GUARDS = 600
_MOST_FITTED_DEGREE = 4
_MOST_MULTIPLIED_BITS = 8
_MOST_MERGED_CELLS = 150
_MOST_FACTORED_TERMS = 60


@unique_record
class _Piece:
    cell: Cell
    polynomial: OperatorPolynomial


def simplified(expectation: Expectation, regions: Sequence[Region], domain: Domain) -> f.Formula:
    """A formula that equals the expectation within the regions."""
    forms = [expectation]
    if (arithmetic := _bits_as_numbers(expectation, domain)) != expectation:
        forms.insert(0, arithmetic)
    return min((_by_pieces(form, regions, domain) for form in forms), key=_length)


def _bits_as_numbers(expectation: Expectation, domain: Domain) -> Expectation:
    """A guard on one Boolean x becomes a factor x or 1 − x."""
    result: Expectation = {}
    for (region, monomial, unknown), operator in expectation.items():
        checkpoint()
        bits = {atom for atom in region if _tests_bit(atom, domain)}
        if len(bits) > _MOST_MULTIPLIED_BITS:
            return expectation
        # x − 1 >= 0 and −x >= 0 are worth 1 more where they hold than where they do not.
        factors = (atom.polynomial + 1 for atom in bits)
        for image, coefficient in product([Polynomial.of(*monomial), *factors]).terms.items():
            once = {name for name in image if domain.types.get(name) is Type.BOOL}
            reduced = tuple(sorted([*once, *(name for name in image if name not in once)]))
            add_term(result, (region - bits, reduced, unknown), operator, coefficient)
    return result


def _tests_bit(atom: Atom, domain: Domain) -> bool:
    match atom:
        case Atom((((name,), 1),), -1) | Atom((((name,), -1),), 0):
            return domain.types[name] is Type.BOOL
    return False


def _by_pieces(expectation: Expectation, regions: Sequence[Region], domain: Domain) -> f.Formula:
    guards = {region for region, _, _ in expectation}
    if len(guards) > _MOST_GUARDS:
        return as_written(expectation, domain)
    by_guard: dict[Region, dict[Monomial, Operator]] = {}
    for (region, monomial, _), operator in expectation.items():
        by_guard.setdefault(region, {})[monomial] = operator
    pieces = []
    for cell, active in (found for region in regions for found in domain.split(region, guards)):
        total: dict[Monomial, Operator] = {}
        for monomial, operator in (term for guard in active for term in by_guard[guard].items()):
            add_scaled(total.setdefault(monomial, {}), operator)
        pieces.append(_Piece(cell, {monomial: operator for monomial, operator in total.items() if operator}))
        if len(pieces) > 4 * _MOST_GUARDS:
            return as_written(expectation, domain)
    pieces.sort(key=lambda piece: len(piece.cell.solved))
    fitted = _interpolated(pieces)
    merged = _merged(fitted or pieces, domain, merge=bool(fitted) or len(pieces) <= _MOST_MERGED_CELLS)
    whole = summed(guarded(guard, _factored(polynomial), domain) for guard, polynomial in merged)
    first = pieces[0].polynomial if len(merged) > 1 else {}
    shared = {m: own for m, own in first.items() if all(p.polynomial.get(m) == own for p in pieces)}
    if not shared:
        return whole
    rest = _by_pieces(
        minus(expectation, {(EVERYWHERE, m, KNOWN): own for m, own in shared.items()}), regions, domain
    )
    parts = (_factored(shared), rest)
    return min(whole, summed(term for part in parts for term in _terms(part)), key=_length)


def _terms(formula: f.Formula) -> tuple[f.Formula, ...]:
    return formula.terms if isinstance(formula, f.Sum) else (formula,)


def _on(cell: Cell, polynomial: OperatorPolynomial) -> OperatorPolynomial:
    result: dict[Monomial, Operator] = {}
    for monomial, operator in polynomial.items():
        checkpoint()
        for image, coefficient in substitute_monomial(monomial, cell.solved).terms.items():
            add_scaled(result.setdefault(image, {}), operator, coefficient)
    return {monomial: operator for monomial, operator in result.items() if operator}


def _interpolated(pieces: list[_Piece]) -> list[_Piece] | None:
    """Where the values were listed point by point: with one short polynomial for all that are not 0."""
    values = {piece: value for piece in pieces if (value := _on(piece.cell, piece.polynomial))}
    names = {name for piece in values for name in piece.cell.solved}
    is_point = (
        p.cell.solved.keys() == names and not any(v.degree for v in p.cell.solved.values()) for p in values
    )
    if not names or not all(is_point):
        return None
    rows = sorted(
        {(m, key) for value in values.values() for m, operator in value.items() for key in operator}, key=repr
    )
    for degree in range(1, _MOST_FITTED_DEGREE + 1):
        if math.comb(len(names) + degree, degree) >= len(values) - 1:
            break
        basis = dict(enumerate(monomials_up_to(names, degree, len(values)), KNOWN + 1))
        points = {
            p: {k: substitute_monomial(m, p.cell.solved).constant_term for k, m in basis.items()}
            for p in values
        }
        polynomial: dict[Monomial, Operator] = {}
        for rest, key in rows:
            forms = ({**points[p], KNOWN: -value.get(rest, {}).get(key, ZERO)} for p, value in values.items())
            if (fit := solution_of([{k: c for k, c in form.items() if c} for form in forms])) is None:
                break
            for k in (k for k in fit if fit[k]):
                polynomial.setdefault(multiply_monomials(rest, basis[k]), {})[key] = fit[k]
        else:
            return [_Piece(piece.cell, polynomial) if piece in values else piece for piece in pieces]
    return None


def _merged(pieces: list[_Piece], domain: Domain, *, merge: bool) -> list[tuple[Region, OperatorPolynomial]]:
    """Each guard is widened for as long as its polynomial is right on the pieces that it takes in."""
    values = {piece: _on(piece.cell, piece.polynomial) for piece in pieces}
    left = dict.fromkeys(piece for piece in pieces if values[piece])
    if not merge:
        return [(piece.cell.region, values[piece]) for piece in left]
    merged = []
    while left:
        first = next(iter(left))
        options = []
        for polynomial in [first.polynomial, *[values[first]] * bool(first.cell.solved)]:
            there = {piece: _on(piece.cell, polynomial) for piece in pieces}
            right = [piece for piece in left if there[piece] == values[piece]]
            wrong = [piece for piece in pieces if there[piece] and piece not in right]
            guard = _widened(first.cell.region, right, wrong, domain)
            taken = [piece for piece in right if domain.meet(piece.cell.region, guard) is not None]
            options.append((len(taken), -len(polynomial), guard, polynomial, taken))
        _, _, guard, polynomial, taken = max(options, key=lambda option: option[:2])
        merged.append((guard, polynomial))
        left = {piece: None for piece in left if piece is not first and piece not in taken}
    return sorted(merged, key=lambda entry: sorted((abs(atom.constant), atom) for atom in entry[0]))


def _widened(guard: Region, right: list[_Piece], wrong: list[_Piece], domain: Domain) -> Region:
    def fits(candidate: Region) -> bool:
        checkpoint()
        if any(domain.meet(piece.cell.region, candidate) is not None for piece in wrong):
            return False
        touched = (p.cell.region for p in right if domain.meet(p.cell.region, candidate) is not None)
        return all(domain.implies(region, atom) for region in touched for atom in candidate)

    if fits(EVERYWHERE):
        return EVERYWHERE
    for atom in sorted(guard, key=lambda atom: (-len(atom.terms), atom)):
        looser = {a for piece in right for a in piece.cell.region if a.terms == atom.terms and a > atom}
        rest = guard - {atom}
        guard = next(filter(fits, [rest, *(rest | {other} for other in sorted(looser, reverse=True))]), guard)
    return guard


def _length(formula: f.Formula) -> int:
    return len(format_formula(formula, None))


def _by_exponentials(polynomial: OperatorPolynomial) -> f.Formula:
    """Each product of exponentials is written once."""
    groups: dict[Monomial, dict[Monomial, Operator]] = {}
    for monomial, operator in polynomial.items():
        factors, names = split(monomial)
        groups.setdefault(factors, {})[names] = operator
    terms: list[f.Formula] = []
    for factors, group in sorted(groups.items(), key=lambda entry: entry[0]):
        own = _factored(group)
        if factors and not isinstance(own, f.Sum):
            own = polynomial_formula({factors + names: operator for names, operator in group.items()})
        elif factors:
            own = f.Product((own, *exponential_formulas(factors)))
        terms += _terms(own)
    return summed(terms)


def _factored(polynomial: OperatorPolynomial) -> f.Formula:
    """As a product, where the coefficients are rational and that takes fewer terms."""
    plain = polynomial_formula(polynomial)
    if any(map(has_exponential, polynomial)):
        return min(plain, _by_exponentials(polynomial), key=_length)
    coefficients = {
        monomial: operator.get(0) for monomial, operator in polynomial.items() if len(operator) == 1
    }
    rational = {monomial: c for monomial, c in coefficients.items() if isinstance(c, fmpq)}
    if not 1 < len(rational) == len(polynomial) <= _MOST_FACTORED_TERMS:
        return plain
    names = sorted({name for monomial in rational for name in monomial})
    ring = fmpq_mpoly_ctx.get([f"x{k}" for k in range(len(names))])
    content, factors = ring.from_dict({tuple(map(m.count, names)): c for m, c in rational.items()}).factor()
    if sum(power for _, power in factors) < 2 or sum(len(factor) - 1 for factor, _ in factors) >= len(
        rational
    ):
        return plain
    formulas = []
    for factor, power in sorted(factors, key=lambda entry: len(entry[0])):
        flip = MINUS_ONE if content < 0 and power % 2 and min(factor.coeffs()) < 0 else -MINUS_ONE
        content *= flip
        terms: OperatorPolynomial = {
            tuple(name for name, count in zip(names, exponents, strict=True) for _ in range(count)): {
                0: c * flip
            }
            for exponents, c in factor.to_dict().items()
        }
        formulas += [polynomial_formula(terms)] * int(power)
    return scaled(fraction(content), powers(formulas))


def bound_text(bound: Expectation, search: Search) -> str:
    question = search.question
    return format_formula(simplified(bound, question.problem.inputs.regions, search.domain), question.program)
