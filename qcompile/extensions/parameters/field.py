"""The field of coefficients of a problem with parameters, or with a constant such as sin(0.15)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from qcompile.budget import Hopeless
from qcompile.extensions.parameters.numbers import points
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.extensions.parameters.numbers.weights import axes_for, turns_in
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import (
    Real,
    Scalar,
    Undecided,
    generic_sign,
    parts,
    ring_of,
    squared_modulus,
)
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.tree import Program

_NARROW = "narrow the range where the parameter is declared, or with --where"


class FunctionField(Field):
    """The algebraic numbers of a `Field`, and the functions of the parameters over them."""

    ring: Ring

    def __init__(
        self, angles: Iterable[Fraction], limits: Limits, nodes: Sequence[f.Formula], program: Program
    ) -> None:
        super().__init__(angles, limits)
        self.ring = Ring(axes_for(nodes, program))
        self._monomials: dict[f.Formula, Real] = {}

    def number(self, formula: f.Formula) -> Scalar:
        match formula:
            case f.Parameter(name):
                return self.ring.parameter(name)
            case f.Trig() | f.Power(f.Trig() | f.Parameter()):
                # A long polynomial in the parameters has each of these many times.
                if formula not in self._monomials:
                    self._monomials[formula] = super().number(formula)
                return self._monomials[formula]
        return super().number(formula)

    def _phase(self, trig: f.Trig) -> Scalar:
        phase = self.number(f.phase(trig.multiple))
        for angle, weight in turns_in(trig):
            phase = phase * self.ring.phase(angle, weight)
        return phase

    def _sign_in_guard(self, tested: Real, signs: frozenset[int]) -> int:
        """Right wherever the number is not 0; `exclusions` leaves out the rest."""
        try:
            is_either = tested and (1 in signs) == (-1 in signs) and not self.ring.is_constant(tested)
            return 1 if is_either else generic_sign(tested)
        except Undecided:
            raise Hopeless("a guard on the parameters may change within their range", hint=_NARROW) from None

    def sqrt(self, value: Real) -> Real:
        if value not in self._square_roots and ring_of(value):
            self.require_non_negative(value, "sqrt needs a real number that is not negative")
            self._square_roots[value] = self.ring.sqrt(value, self.sqrt)
        return super().sqrt(value)

    def _negative(self, value: Real, message: str) -> InputError:
        if self.ring.is_constant(value):
            return InputError(message)
        point = points.where_negative(value, self.ring)
        failure = (
            f"fails at {points.text(self.ring.axes, point)}"
            if point
            else "could not be shown on the whole range"
        )
        return InputError(f"{message}, which {failure}", hint=_NARROW)

    def require_defined(self, *formulas: f.Formula) -> None:
        for divisor in self.divisors(*formulas):
            if self.ring.may_vanish(divisor):
                place = points.where_zero(divisor, self.ring)
                fault = f"is 0 at {place}" if place else "may be 0 within the range"
                raise InputError(f"division by zero: a divisor {fault}", hint=_NARROW)

    def divisors(self, *formulas: f.Formula) -> list[Real]:
        """Those that vary. They are taken as written, since `p/p` has no value at 0."""
        nodes = f.subformulas(f.Sum(formulas))
        bases = (node.base for node in nodes if isinstance(node, f.Power) and node.exponent < 0)
        values = (value for value in map(self.number, bases) if ring_of(value))
        return [squared_modulus(value) if parts(value)[1] else value for value in values]

    def guarded(self, *formulas: f.Formula) -> list[Real]:
        """What the guards compare with 0. Where one of these is 0, `number` may be wrong."""
        guards = (node for node in f.subformulas(f.Sum(formulas)) if isinstance(node, f.SignGuard))
        return [value for guard in guards if (value := self.number(guard.formula))]


def ring_for(field: Field) -> Ring | None:
    return field.ring if isinstance(field, FunctionField) else None
