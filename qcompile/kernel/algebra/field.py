"""The real number field of one problem, which builds its numbers from formulas."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_poly

from qcompile.budget import checkpoint
from qcompile.extension_table import extension
from qcompile.kernel.algebra.numbers import (
    HALF,
    I_UNIT,
    ONE,
    ZERO,
    CosineField,
    Radical,
    Ranges,
    Real,
    Scalar,
    Surd,
    height,
    is_non_negative,
    parts,
    rational,
    ring_of,
    sign,
    surd,
)
from qcompile.kernel.algebra.writing import split_square
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.tree import Program

_HIGHEST_POWER = 100_000


def needs_cosine(multiple: Fraction) -> bool:
    """Multiples of pi/12 are reached by square roots, which print better."""
    return 12 % multiple.denominator != 0


class Field:
    """Q(cos(pi/N)) for the given angles, extended by square roots as they are asked for.

    An extension may add numbers that vary with parameters, and then has a `ring`.
    """

    ring: Ranges | None = None

    def __init__(self, angles: Iterable[Fraction], limits: Limits) -> None:
        self._limits = limits
        self.roots: list[Radical] = []
        self._square_roots: dict[Real, Real] = {}
        order = math.lcm(*(angle.denominator for angle in angles if needs_cosine(angle)))
        # phi(n) >= sqrt(n / 2), so an order past this bound need not be factored.
        if order > 4 * limits.field_degree**2:
            self._admit(math.isqrt(order) // 2 + 1)
        self._admit(int(fmpz(2 * order).euler_phi()) // 2)
        self.base = CosineField(order) if order > 1 else None

    def _admit(self, degree: int) -> None:
        if degree > self._limits.field_degree:
            raise InputError(
                f"the angles and roots need a number field of degree {degree} or more, "
                f"past the limit of {self._limits.field_degree}",
                hint="use fewer distinct angles and roots, or raise --max-field-degree",
            )

    def cos(self, multiple: Fraction) -> Real:
        multiple = abs((multiple + 1) % 2 - 1)
        if multiple > Fraction(1, 2):
            return -self.cos(1 - multiple)
        if self.base and self.base.order % multiple.denominator == 0:
            chebyshev = fmpq_poly(fmpz_poly.chebyshev_t(int(multiple * self.base.order)))
            return self.base.element(chebyshev(fmpq_poly([0, HALF])) % self.base.modulus)
        if needs_cosine(multiple):
            raise InputError(f"cos({multiple}*pi) lies outside the program's number field")
        twelfths = int(12 * multiple)
        if twelfths in (1, 5):
            return self.sqrt(fmpq(2)) * (self.sqrt(fmpq(3)) + (1 if twelfths == 1 else -1)) / 4
        return self.sqrt(fmpq({0: 4, 2: 3, 3: 2, 4: 1, 6: 0}[twelfths], 4))

    def sqrt(self, value: Real) -> Real:
        if value not in self._square_roots:
            if parts(value)[1] or sign(value) < 0:
                raise InputError(
                    "sqrt needs a real number that is not negative", hint="write i*sqrt(x) for sqrt(-x)"
                )
            found = self._square_root(value, len(self.roots))
            self._square_roots[value] = self._adjoin(value) if found is None else found * sign(found)
        return self._square_roots[value]

    def require_non_negative(self, value: Scalar, message: str) -> None:
        if parts(value)[1]:
            raise InputError(message)
        if not is_non_negative(value):
            raise self._negative(value, message)

    def _negative(self, value: Real, message: str) -> InputError:
        return InputError(message)

    def require_defined(self, *formulas: f.Formula) -> None:
        """No divisor may be 0. For constants, `number` sees to that."""

    def _adjoin(self, value: Real) -> Real:
        self._admit((self.base.degree if self.base else 1) * 2 ** (len(self.roots) + 1))
        outside = ONE
        if isinstance(value, fmpq):
            square, free = split_square(int(value.p * value.q))
            value, outside = fmpq(free), fmpq(square, value.q)
        self.roots.append(Radical(len(self.roots) + 1, value))
        return Surd(self.roots[-1], ZERO, outside)

    def _square_root(self, value: Real, levels: int) -> Real | None:
        """Some square root of `value` within the lowest `levels` roots of the tower."""
        checkpoint()
        if sign(value) < 0:
            return None
        if levels == 0:
            return self._base_square_root(value)
        root = self.roots[levels - 1]
        if not (isinstance(value, Surd) and value.root is root):
            if (plain := self._square_root(value, levels - 1)) is not None:
                return plain
            factor = self._square_root(value / root.radicand, levels - 1)
            return None if factor is None else surd(root, ZERO, factor)
        # (x + y sqrt(r))^2 = a + b sqrt(r) gives x^2 = (a ± sqrt(norm)) / 2.
        norm = self._square_root(value.norm(), levels - 1)
        if norm is not None:
            for candidate in (value.a + norm, value.a - norm):
                if x := self._square_root(candidate * HALF, levels - 1):
                    return surd(root, x, value.b * HALF / x)
        return None

    def _base_square_root(self, value: Real) -> Real | None:
        if isinstance(value, fmpq):
            if value.p.is_square() and value.q.is_square():
                return fmpq(value.p.isqrt(), value.q.isqrt())
            # A quadratic subfield of a cyclotomic one ramifies only at primes of the order.
            if self.base is None or not _is_square_but_for(value.p * value.q, 2 * self.base.order):
                return None
            square, free = split_square(int(value.p * value.q))
            if free in (2, 3):
                inside = self.base.order % (2 * free) == 0
                return self.cos(Fraction(1, 2 * free)) * fmpq(2 * square, value.q) if inside else None
        assert self.base is not None
        return _trager_square_root(self.base, value)

    def number(self, formula: f.Formula) -> Scalar:
        """The value of a constant formula."""
        match formula:
            case f.Number(value):
                return rational(value)
            case f.ImaginaryUnit():
                return I_UNIT
            case f.Cos(multiple):
                return self.cos(multiple)
            case f.Sqrt(radicand):
                return self.sqrt(self.number(radicand))
            case f.Trig(sine):
                return parts(self._phase(formula))[sine]
            case f.SignGuard(inner, signs):
                return ONE if self._sign_in_guard(self.number(inner), signs) in signs else ZERO
            case f.Sum(terms):
                return sum(map(self.number, terms), ZERO)
            case f.Product(factors):
                return math.prod(map(self.number, factors), start=ONE)
            case f.Power(base, exponent):
                return self._power(self.number(base), exponent)
        raise InputError("a constant is needed here, not a value that depends on the state")

    def _sign_in_guard(self, tested: Real, signs: frozenset[int]) -> int:
        return sign(tested)

    def _phase(self, trig: f.Trig) -> Scalar:
        if trig.turns or trig.radians:
            raise InputError("an exact algebraic number is needed here")
        return self.number(f.phase(trig.multiple))

    def _power(self, base: Scalar, exponent: int) -> Scalar:
        if exponent < 0:
            if not base:
                raise InputError("division by zero", hint="the divisor simplifies to 0")
            base, exponent = ONE / base, -exponent
        result: Scalar = ONE
        # A polynomial has many coefficients to write.
        most = 2 * self._limits.digits * (1000 if ring_of(base) else 1)
        for bit in f"{exponent:b}":
            if height(result) > most or (exponent > _HIGHEST_POWER and ring_of(base)):
                raise InputError(
                    f"a power passes the limit of {self._limits.digits} digits", hint="raise --max-digits"
                )
            result = result * result * base if bit == "1" else result * result
        return result


def field_for(formulas: Iterable[f.Formula], program: Program, limits: Limits) -> Field:
    """The least field that holds the formulas' constants, and the program's parameters."""
    nodes = [node for formula in formulas for node in f.subformulas(formula)]
    waves = [node for node in nodes if isinstance(node, f.Trig)]
    angles = {node.multiple for node in nodes if isinstance(node, f.Cos)}
    angles |= {angle for wave in waves for angle in (wave.multiple, Fraction(1, 2) - wave.multiple)}
    if not (program.parameters or any(wave.turns or wave.radians for wave in waves)):
        return Field(angles, limits)
    field: Field = extension("functions")(angles, limits, waves, program)
    return field


def _is_square_but_for(number: fmpz, primes: int) -> bool:
    while (common := number.gcd(primes)) > 1:
        number //= common
    return bool(number.is_square())


def _trager_square_root(base: CosineField, value: Real) -> Real | None:
    """Factor the norm of y + s*c over Q, where y^2 = value: it splits just if y is in the field."""
    from qcompile.kernel.algebra.coordinates import coordinates

    formal, generator = Radical(1, value), base.element(fmpq_poly([0, 1]))
    basis = [base.element(fmpq_poly([0] * k + [1])) for k in range(base.degree)]
    for shift in itertools.count(1):
        checkpoint()
        primitive = Surd(formal, generator * shift, ONE)
        images = [coordinates(primitive * b * y) for y in (ONE, Surd(formal, ZERO, ONE)) for b in basis]
        keys = [(k, roots) for roots in ((), (formal,)) for k in range(base.degree)]
        factors = fmpq_mat([[image.get(key, 0) for key in keys] for image in images]).charpoly().factor()[1]
        if all(multiplicity == 1 for _, multiplicity in factors):
            break
    if len(factors) == 1:
        return None
    zero_divisor: Any = ZERO
    for coefficient in reversed(factors[0][0].coeffs()):
        zero_divisor = zero_divisor * primitive + coefficient
    root: Real = zero_divisor.a / zero_divisor.b
    return root
