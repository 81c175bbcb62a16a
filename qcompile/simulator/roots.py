"""Square roots. One is adjoined only if the field lacks it, which keeps equality canonical."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice

from qcompile.language.diagnostics import InputError
from qcompile.language.records import record
from qcompile.simulator.field import CyclotomicField, Scalar
from qcompile.simulator.reals import sign
from qcompile.simulator.residues import reductions


@record
class _Storey:
    """A quadratic extension. `parts` gives the a and b of a + b * generator, both of the field below."""

    generator: Scalar
    parts: Callable[[Scalar], tuple[Scalar, Scalar]]


def square_root(radicand: Scalar) -> Scalar:
    field = radicand.field
    if not radicand:
        return radicand
    if radicand != radicand.conjugate() or sign(radicand) < 0:
        raise InputError("sqrt of a negative or complex number", hint="write sqrt(-2) as i*sqrt(2)")
    tower = [_Storey(field.root(k), partial(Scalar.parts, level=k)) for k in range(len(field.radicands))]
    root = _root_in_tower(radicand, tower, _cyclotomic_root)
    if root is not None:
        return root if sign(root) > 0 else -root
    # Only for tidy output: sqrt(4/5) is 2/5 * sqrt(5).
    scale = Fraction(radicand.denominator)
    content = radicand.denominator * math.gcd(*radicand.terms.values())
    whole = math.isqrt(radicand.denominator)
    for factor in (max(whole, 2), *range(2, 1000)):
        while content % factor**2 == 0:
            content, scale = content // factor**2, scale / factor
    return field.adjoin(radicand * field.rational(scale**2)) * field.rational(1 / scale)


def _root_in_tower(
    square: Scalar, tower: Sequence[_Storey], ground_root: Callable[[Scalar], Scalar | None]
) -> Scalar | None:
    """Either root of a non-zero number, if the tower's top field has it."""
    if not tower:
        return ground_root(square)
    below = partial(_root_in_tower, tower=tower[:-1], ground_root=ground_root)
    generator = tower[-1].generator
    plain, rooted = tower[-1].parts(square)
    if not rooted:
        if root := below(plain):
            return root
        root = below(plain * generator**2)
        return root and root / generator
    # If square is (x + y * generator)^2, its norm is (x^2 - (y * generator)^2)^2.
    difference = below(plain**2 - (rooted * generator) ** 2)
    half = square.field.rational(Fraction(1, 2))
    for candidate in (difference, -difference) if difference else ():
        if root := below((plain + candidate) * half):
            return root + rooted * half / root * generator
    return None


def _rational_root(square: Scalar) -> Scalar | None:
    """The field of ζ holds the roots of -1 and of the primes of its order, and of no other prime."""
    field = square.field
    rest = abs(square.terms[0]) * square.denominator
    primes = []
    for prime in field.primes:
        reduced, odd = rest, False
        while reduced % prime == 0:
            reduced, odd = reduced // prime, not odd
        if odd:
            primes.append(prime)
            rest //= prime
    if math.isqrt(rest) ** 2 != rest:
        return None
    root = field.rational(Fraction(math.isqrt(rest), square.denominator))
    for prime in primes:
        root *= _gauss_sum(field, prime)
    return root if root * root == square else root * field.phase(Fraction(1, 2))


def _gauss_sum(field: CyclotomicField, prime: int) -> Scalar:
    """A root of `prime` or of `-prime`."""
    if prime == 2:
        return field.phase(Fraction(1, 4)) + field.phase(Fraction(-1, 4))
    return sum((field.phase(Fraction(2 * k * k, prime)) for k in range(prime)), field.zero)


def _cyclotomic_root(square: Scalar) -> Scalar | None:
    if square.is_rational:
        return _rational_root(square)
    for residues in islice(reductions(square.field), 24):
        if not residues.is_square(residues.amplitudes(square.terms)[0] * square.denominator):
            return None
    return _root_in_tower(square, _quadratic_subfields(square.field), _odd_degree_root)


def _quadratic_subfields(field: CyclotomicField) -> list[_Storey]:
    """The field of ζ as a tower over its largest subfield of odd degree, lowest storey first."""
    tower: list[_Storey] = []
    fixing = {1}
    for unit in field.units:
        if unit in fixing or unit * unit % field.order not in fixing:
            continue
        # Sums over the automorphisms so far span the field they fix; this one moves some of them.
        periods = (
            sum((field.phase(Fraction(2 * exponent * fixed, field.order)) for fixed in fixing), field.zero)
            for exponent in range(field.order)
        )
        generator = next(moved for period in periods if (moved := period - period.automorphism(unit)))
        tower.insert(0, _Storey(generator, partial(_parts, unit, generator.inverse())))
        fixing |= {fixed * unit % field.order for fixed in fixing}
    return tower


def _parts(unit: int, inverse_generator: Scalar, number: Scalar) -> tuple[Scalar, Scalar]:
    plain = (number + number.automorphism(unit)) * number.field.rational(Fraction(1, 2))
    return plain, (number - plain) * inverse_generator


def _odd_degree_root(square: Scalar) -> Scalar | None:
    """With m the minimal polynomial, m(t^2) splits just if the root has the same odd degree."""
    field = square.field
    whole = square * field.rational(square.denominator**2)
    scale = field.rational(Fraction(1, square.denominator))
    if whole.is_rational:
        root = field.rational(math.isqrt(abs(whole.terms[0])))
        return root * scale if root * root == whole else None
    import sympy

    minimal = [field.one]  # Highest coefficient first
    conjugates = {frozenset(field.automorphism(whole.terms, unit).items()) for unit in field.units}
    for conjugate in (Scalar(field, dict(terms)) for terms in conjugates):
        shifted = zip([*minimal, field.zero], [field.zero, *minimal], strict=True)
        minimal = [higher - lower * conjugate for higher, lower in shifted]
    spread = [entry for coefficient in minimal for entry in (coefficient.terms.get(0, 0), 0)][:-1]
    _, factors = sympy.Poly(spread, sympy.Symbol("t")).factor_list()
    if len(factors) == 1:
        return None
    # A factor is t * odd(t^2) + even(t^2), and vanishes at one of the two roots.
    halves = [field.zero, field.zero]
    for place, coefficient in enumerate(factors[0][0].all_coeffs()):
        halves[place % 2] = halves[place % 2] * whole + field.rational(int(coefficient))
    return halves[1] / halves[0] * scale
