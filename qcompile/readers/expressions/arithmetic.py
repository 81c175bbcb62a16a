"""Arithmetic on terms, within the limits. Rational parts are folded; nothing else is computed."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from math import comb, isqrt, log10, prod
from operator import add, mul
from typing import TYPE_CHECKING

from qcompile.language import formulas
from qcompile.language.diagnostics import InputError
from qcompile.language.digits import magnitude
from qcompile.language.formulas import Exponential, Formula, Number, Power, Product, Sqrt, Sum
from qcompile.language.trampoline import run
from qcompile.readers.expressions.folding import check_degree
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.scope import Scope, Term

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import Angle

MAX_MONOMIALS = 1_000_000


def rational(value: int | Fraction) -> Term:
    return Term(Number(Fraction(value)), digits=magnitude(value))


def angle_term(angle: Angle) -> Term:
    """An ordinary term if it is a rational, or a rational multiple of pi."""
    if not angle.turns:
        for pi, value in enumerate((angle.constant.rational, angle.constant.pi_multiple)):
            if value is not None:
                return rational(value)._replace(pi=pi)
    return Term(Sum(()), angle=angle)


class Arithmetic:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.text = scope.text

    def without_pi(self, node: Syntax, term: Term) -> Term:
        if term.angle and term.angle.turns:
            name = formulas.parameter_in(term.angle.turns[0][0])
            hint = f"use it inside cos or sin, or give it a range: `param {name} in [0, 1];`"
            raise self.text.error(node, f"`{name}` is an angle, but a number is needed", hint)
        if term.angle:
            message = f"{self.text.quote(node)} is not an exact algebraic number"
            raise self.text.error(node, message, "such a number can only be the angle of a gate")
        if term.pi:
            raise self.text.error(node, "pi is not an algebraic number", "use pi inside cos, sin or exp")
        return term

    def on_angles(self, node: Syntax, operation: Callable[..., Angle], *terms: Term) -> Angle:
        from qcompile.readers.expressions.angles import angle_of

        try:
            return operation(*(term.angle or run(angle_of(term.formula, term.pi)) for term in terms))
        except InputError as error:
            raise InputError(error.message, self.text.span(node), error.hint) from None

    def as_angle(self, node: Syntax, term: Term) -> Angle:
        return self.on_angles(node, lambda angle: angle, term)

    def _checked(self, node: Syntax, term: Term) -> Term:
        self.text.check_shape(node, term.depth, term.size)
        check_degree(self.scope, node, term.degree)
        if term.digits > self.text.limits.digits + 1:
            raise self.text.past_limit(node, "digits")
        if term.monomials > MAX_MONOMIALS:
            degree = term.degree + term.parameter_degree
            possible = comb(len(term.atoms) + degree, min(len(term.atoms), degree, 20))
            if possible > MAX_MONOMIALS:
                message = f"multiplied out, this may pass the limit of {MAX_MONOMIALS:,} terms"
                raise self.text.error(node, message, "use fewer factors or smaller exponents")
            return term._replace(monomials=possible)
        return term

    def _split(self, node: Syntax, terms: list[Term], multiply: bool) -> tuple[Fraction, list[Term]]:
        """The rational terms folded into one number, and the others."""
        folded, others = Fraction(multiply), []
        for term in terms:
            if isinstance(term.formula, Number):
                folded = folded * term.formula.value if multiply else folded + term.formula.value
                self.text.check_digits(node, folded)
            else:
                others.append(term)
        return folded, others

    def sum(self, node: Syntax, terms: list[Term]) -> Term:
        powers = {term.pi for term in terms if term.formula != formulas.ZERO} or {0}
        if len(powers) > 1 or any(term.angle for term in terms):
            return angle_term(self.on_angles(node, lambda *angles: reduce(add, angles), *terms))
        folded, others = self._split(node, terms, multiply=False)
        if folded or not others:
            place = next(k for k, term in enumerate(terms) if isinstance(term.formula, Number))
            others.insert(place, rational(folded))
        if len(others) == 1:
            return others[0]._replace(pi=powers.pop())
        total = Term(
            Sum(tuple(term.formula for term in others)),
            powers.pop(),
            min(max(term.digits for term in others) + log10(len(others)), self.text.limits.digits),
            max(term.degree for term in others),
            sum(term.monomials for term in others if term.atoms) + any(not term.atoms for term in others),
            frozenset().union(*(term.atoms for term in others)),
            1 + max(term.depth for term in others),
            sum(term.size for term in others),
            max(term.parameter_degree for term in others),
        )
        return self._checked(node, total)

    def negative(self, node: Syntax, term: Term) -> Term:
        return self.product(node, [rational(-1), term])

    def product(self, node: Syntax, terms: list[Term]) -> Term:
        if any(term.angle for term in terms):
            return angle_term(self.on_angles(node, lambda *angles: reduce(mul, angles), *terms))
        pi = sum(term.pi for term in terms)
        coefficients, others = [], []
        for term in terms:
            match term.formula:
                case Product((Number(value), *rest)):
                    coefficients.append(rational(value))
                    inner = rest[0] if len(rest) == 1 else Product(tuple(rest))
                    digits = max(0, term.digits - magnitude(value))
                    others.append(term._replace(formula=inner, digits=digits, depth=term.depth - 1))
                case Number():
                    coefficients.append(term)
                case _:
                    others.append(term)
        folded, _ = self._split(node, coefficients, multiply=True)
        digits = max(magnitude(folded), sum(term.digits for term in others))
        if folded != 1 or not others:
            others.insert(0, rational(folded))
        if len(others) == 1:
            return others[0]._replace(pi=pi)
        total = Term(
            Product(tuple(term.formula for term in others)),
            pi,
            digits,
            sum(term.degree for term in others),
            prod(sorted(term.monomials for term in others)[-64:]),
            frozenset().union(*(term.atoms for term in others)),
            1 + max(term.depth for term in others),
            sum(term.size for term in others),
            sum(term.parameter_degree for term in others),
        )
        return self._checked(node, total)

    def raised(self, node: Syntax, base: Term, exponent: int) -> Term:
        if base.angle:
            return angle_term(self.on_angles(node, pow, base, rational(exponent)))
        if isinstance(base.formula, Number):
            value = self.text.power(node, base.formula.value, exponent)
            self.text.check_digits(node, base.pi * exponent)
            return rational(value)._replace(pi=base.pi * exponent)
        if exponent == 0 and base.degree:  # So every term of degree 0 is a constant.
            return rational(1)
        if exponent < 0 and base.degree:
            return self.raised(node, base._replace(formula=self._inverse(node, base.formula)), -exponent)
        if exponent == 1:
            return base
        check_degree(self.scope, node, base.degree * exponent)
        if abs(exponent) * max(1, base.parameter_degree) > 4 * self.text.limits.digits:
            raise self.text.past_limit(node, "digits")
        power = base._replace(
            formula=Power(base.formula, exponent),
            pi=base.pi * exponent,
            digits=(base.digits if base.atoms else max(base.digits, 0.25)) * abs(exponent),
            degree=base.degree * exponent,
            monomials=comb(base.monomials - 1 + abs(exponent), abs(exponent)),
            depth=base.depth + 1,
            parameter_degree=base.parameter_degree * abs(exponent),
        )
        power = self._checked(node, power)
        return power._replace(monomials=1) if exponent < 0 else power  # A divisor is multiplied out apart.

    def _inverse(self, node: Syntax, divisor: Formula) -> Formula:
        """Of a product of constants and exponentials."""

        def inverted(constant: Formula) -> Formula:
            if not formulas.is_constant(constant):
                message = f"the divisor {self.text.quote(node)} is not a constant"
                raise self.text.error(node, message, "divide by constants, parameters and powers such as 2^n")
            return self.raised(node, Term(constant), -1).formula

        factors = tuple(
            Exponential(inverted(f.base), f.exponent) if isinstance(f, Exponential) else inverted(f)
            for f in (divisor.factors if isinstance(divisor, Product) else (divisor,))
        )
        return factors[0] if len(factors) == 1 else Product(factors)

    def root(self, node: Syntax, radicand: Term) -> Term:
        if radicand.angle or radicand.pi:
            return angle_term(self.on_angles(node, lambda angle: angle.under("sqrt"), radicand))
        if radicand.degree:
            raise self.text.error(node, "this root is not of a constant", "only polynomials are supported")
        if isinstance(radicand.formula, Number) and (value := radicand.formula.value) >= 0:
            root = Fraction(isqrt(value.numerator), isqrt(value.denominator))
            if root * root == value:
                return rational(root)
        root_term = radicand._replace(
            formula=Sqrt(radicand.formula), digits=radicand.digits / 2, depth=radicand.depth + 1
        )
        return self._checked(node, root_term)
