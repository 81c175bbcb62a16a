"""Exact signs of polynomials in the real algebraic numbers of a model."""

import math
from collections.abc import Iterable
from typing import Any

from flint import arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_poly

from qcompile.language.precision import working_at
from qcompile_backends import Root

MAX_PRECISION = 1 << 18
_FIRST_PRECISION = 64


class Roots:
    """Each distinct root is a variable. The caller keeps other threads away from flint's precision."""

    def __init__(self, roots: Iterable[Root]) -> None:
        self._roots = list(dict.fromkeys(roots))
        self._variables = fmpq_mpoly_ctx.get(("x", len(self._roots)), "lex").gens()
        self._polynomials = [fmpz_poly(list(root.coefficients)) for root in self._roots]
        self._moduli: list[Any] = [
            sum(c * x**power for power, c in enumerate(root.coefficients))
            for root, x in zip(self._roots, self._variables, strict=True)
        ]
        self._enclosures: dict[tuple[int, int], arb | None] = {}

    def variable(self, root: Root) -> fmpq_mpoly:
        return self._variables[self._roots.index(root)]

    def reduced(self, value: fmpq_mpoly) -> fmpq_mpoly | fmpq:
        for degree, polynomial, modulus in zip(value.degrees(), self._polynomials, self._moduli, strict=True):
            if degree >= polynomial.degree():
                value %= modulus
        return sum(value.coeffs(), fmpq()) if value.is_constant() else value

    def sign(self, value: fmpq_mpoly) -> int | None:
        """None if it takes more precision than is allowed."""
        precision, zero_bits = _FIRST_PRECISION, self._zero_bits(value)
        while precision <= MAX_PRECISION:
            with working_at(precision):
                if (ball := self._enclose(value, precision)) is not None:
                    if ball > 0 or ball < 0:
                        return 1 if ball > 0 else -1
                    if abs(ball) < arb(2) ** -zero_bits:
                        return 0
            precision *= 4
        return None

    def _zero_bits(self, value: fmpq_mpoly) -> int:
        """A value below 2^-bits is 0, by Liouville's inequality.

        Let f have integer coefficients and degree n_i in the root x_i of p_i, let D be the product of the
        degrees of the p_i, and L the sum of the absolute coefficients. Then f(x) is 0, or at least
        (L(f) · Π L(p_i)^n_i)^-D in absolute value. The value is f over its common denominator.
        """
        denominator = math.lcm(*(int(c.q) for c in value.coeffs()))
        bits = int(sum((abs(c) for c in value.coeffs()), fmpq()).ceil() * denominator).bit_length()
        field_degree = 1
        for degree, root in zip(value.degrees(), self._roots, strict=True):
            if degree > 0:
                field_degree *= len(root.coefficients) - 1
                bits += int(degree) * sum(map(abs, root.coefficients)).bit_length()
        return field_degree * bits + denominator.bit_length()

    def _enclose(self, value: fmpq_mpoly, precision: int) -> arb | None:
        total = arb(0)
        for powers, coefficient in value.terms():
            term = arb(coefficient)
            for place, power in enumerate(powers):
                if power:
                    if (root := self._enclosure(place, precision)) is None:
                        return None
                    term *= root ** int(power)
            total += term
        return total

    def _enclosure(self, place: int, precision: int) -> arb | None:
        """None unless exactly one real root can lie in the interval. It holds one, since the sign changes."""
        if (place, precision) not in self._enclosures:
            root = self._roots[place]
            low, high = (arb(fmpq(*end.as_integer_ratio())) for end in (root.low, root.high))
            found: Any = self._polynomials[place].complex_roots()
            real = (z.real for z, _ in found if z.imag.contains(0))
            inside = [ball for ball in real if not (ball < low or ball > high)]
            self._enclosures[place, precision] = inside[0] if len(inside) == 1 else None
        return self._enclosures[place, precision]
