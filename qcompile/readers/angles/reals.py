"""Real numbers at compile time: rational combinations of pi, square roots, arc cosines and parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from qcompile.language.diagnostics import InputError, Span

LARGEST_EXACT_BITS = 8192
DEEPEST_SYMBOLIC = 100
MOST_TERMS = 64  # A longer sum becomes one atom, or adding to it would take ever longer.


@dataclass(frozen=True, slots=True)
class Pi:
    pass


@dataclass(frozen=True, slots=True)
class SquareRoot:
    """The square root of a positive integer with no small square factor."""

    radicand: int


@dataclass(frozen=True, slots=True)
class Arc:
    """arccos(sqrt(square)), which is no rational multiple of pi."""

    square: Fraction


@dataclass(frozen=True, slots=True)
class Symbolic:
    """Any other number: `function` of `arguments`."""

    function: str
    arguments: tuple[Real, ...]
    depth: int


@dataclass(frozen=True, slots=True)
class Free:
    """A parameter. One that `is_angle` has a type whose values lie in [0, 2 pi)."""

    name: str
    is_angle: bool
    span: Span = field(compare=False)
    times_pi: bool = False


@dataclass(frozen=True, slots=True)
class Laps:
    """The multiple of 2 pi that takes `angle`, which has parameters, into [0, 2 pi) when subtracted."""

    angle: Real


Atom = Pi | SquareRoot | Arc | Symbolic | Free | Laps
UNIT = SquareRoot(1)


class NotConstant(InputError):
    """A parameter is used in other than a linear way."""

    def __init__(self, parameter: Free) -> None:
        super().__init__(
            f"this needs the value of the unbound input `{parameter.name}`",
            hint=f"give it one with --set {parameter.name}=VALUE; without, an angle may only be a constant "
            "plus a rational number or a rational multiple of pi times it",
        )
        self.parameter = parameter


@dataclass(frozen=True, slots=True)
class Real:
    """A sum of atoms with non-zero rational coefficients."""

    terms: frozenset[tuple[Atom, Fraction]]

    def multiple_of(self, atom: Atom) -> Fraction | None:
        if not self.terms:
            return Fraction(0)
        (first, coefficient), *others = self.terms
        return coefficient if first == atom and not others else None

    @property
    def rational(self) -> Fraction | None:
        return self.multiple_of(UNIT)

    @property
    def pi_multiple(self) -> Fraction | None:
        return self.multiple_of(Pi())

    @property
    def rational_and_pi(self) -> tuple[Fraction, Fraction] | None:
        """(a, b), if it is a + b·pi."""
        terms = dict(self.terms)
        parts = terms.pop(UNIT, Fraction(0)), terms.pop(Pi(), Fraction(0))
        return None if terms else parts

    def scaled(self, factor: Fraction | int) -> Real:
        return combination((atom, coefficient * factor) for atom, coefficient in self.terms)

    def __neg__(self) -> Real:
        return self.scaled(-1)

    def __add__(self, other: Real) -> Real:
        if not self.terms or not other.terms:
            return self if self.terms else other
        total = combination((*self.terms, *other.terms))
        return total if len(total.terms) <= MOST_TERMS else symbolic("+", total)

    def __sub__(self, other: Real) -> Real:
        return self + -other

    def __mul__(self, other: Real) -> Real:
        if (factor := other.rational) is not None:
            return self.scaled(factor)
        if (factor := self.rational) is not None:
            return other.scaled(factor)
        for varying, weight in ((self, other), (other, self)):
            if has_parameters(varying) and (parts := weight.rational_and_pi) is not None:
                return sum(
                    (_times_pi(*term).scaled(parts[1]) for term in varying.terms), varying.scaled(parts[0])
                )
        left, right = _signed_square(self), _signed_square(other)
        if left is None or right is None:
            return symbolic("*", self, other)
        return _signed_root(left * right)

    def __truediv__(self, other: Real) -> Real:
        if not other.terms:
            raise InputError("division by zero", hint="check the divisor")
        if divisor := other.rational:
            return self.scaled(1 / divisor)
        if (square := _signed_square(other)) is not None:
            return self * _signed_root(1 / square)
        require_constant(other)
        atom, coefficient = next(iter(other.terms))
        ratio = dict(self.terms).get(atom, 0) / coefficient
        return rational(ratio) if other.scaled(ratio) == self else symbolic("/", self, other)

    def __pow__(self, other: Real) -> Real:
        exponent, square = other.rational, _signed_square(self)
        if exponent == Fraction(1, 2):
            return function("sqrt", self)
        if exponent in (0, 1):
            return self if exponent else rational(1)
        if exponent is None or square is None or abs(exponent) * _bits(square) > LARGEST_EXACT_BITS:
            return symbolic("**", self, other)
        if exponent < 0:
            return rational(1) / self**-other
        if exponent.denominator == 1:
            return _signed_root(square ** int(exponent) if exponent % 2 else abs(square) ** int(exponent))
        if exponent.denominator == 2 and (base := self.rational) is not None:
            return function("sqrt", rational(base**exponent.numerator))
        return symbolic("**", self, other)


def _times_pi(atom: Atom, coefficient: Fraction) -> Real:
    if isinstance(atom, Free) and not (atom.is_angle or atom.times_pi):
        return combination([(replace(atom, times_pi=True), coefficient)])
    require_constant(term := combination([(atom, coefficient)]))
    return term * PI


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def combination(terms: Iterable[tuple[Atom, Fraction]]) -> Real:
    sums: dict[Atom, Fraction] = {}
    for atom, coefficient in terms:
        sums[atom] = sums[atom] + coefficient if atom in sums else coefficient
        if _bits(sums[atom]) > 4 * LARGEST_EXACT_BITS:
            raise InputError("this real number has too many digits", hint="simplify the expression")
    return Real(frozenset(term for term in sums.items() if term[1]))


def rational(value: Fraction | int) -> Real:
    return combination([(UNIT, Fraction(value))])


def pi_times(multiple: Fraction | int) -> Real:
    return combination([(Pi(), Fraction(multiple))])


def require_constant(value: Real) -> None:
    for atom, _ in value.terms:
        if isinstance(atom, Laps):
            require_constant(atom.angle)
        if isinstance(atom, Free):
            raise NotConstant(atom)


def has_parameters(value: Real) -> bool:
    return any(isinstance(atom, Free | Laps) for atom, _ in value.terms)


def symbolic(name: str, *arguments: Real) -> Real:
    for argument in arguments:
        require_constant(argument)
    atoms = [atom for argument in arguments for atom, _ in argument.terms]
    depth = 1 + max((atom.depth for atom in atoms if isinstance(atom, Symbolic)), default=0)
    if depth > DEEPEST_SYMBOLIC:
        raise InputError(
            f"this real number is built from over {DEEPEST_SYMBOLIC} nested operations",
            hint="write its value as a decimal",
        )
    return combination([(Symbolic(name, arguments, depth), Fraction(1))])


ZERO = rational(0)
PI = pi_times(1)
CONSTANTS = {
    **dict.fromkeys(("pi", "π"), PI),
    **dict.fromkeys(("tau", "τ"), pi_times(2)),
    **dict.fromkeys(("euler", "ℇ", "Ɛ"), symbolic("exp", rational(1))),
}


def split_square(number: int) -> tuple[int, int]:
    """(a, b) with number = a²b."""
    outside = 1
    for factor in range(2, min(1000, math.isqrt(number) + 1)):
        while number % (factor * factor) == 0:
            number //= factor * factor
            outside *= factor
    root = math.isqrt(number)
    return (outside * root, 1) if root * root == number else (outside, number)


def _signed_square(value: Real) -> Fraction | None:
    """x|x|, where that is rational."""
    match tuple(value.terms):
        case ():
            return Fraction(0)
        case ((SquareRoot(radicand), coefficient),):
            return coefficient * abs(coefficient) * radicand
    return None


def _signed_root(square: Fraction) -> Real:
    if not square:
        return ZERO
    top, above = split_square(abs(square.numerator))
    bottom, below = split_square(square.denominator)
    return combination([(SquareRoot(above * below), Fraction(top if square > 0 else -top, bottom * below))])


# By Niven's theorem, no other angle in [0, pi/2] that is a rational multiple of pi has a rational cos².
_ARCS = {Fraction(k, 4): Fraction(*turn) for k, turn in enumerate([(1, 2), (1, 3), (1, 4), (1, 6), (0, 1)])}
_SQUARES = {multiple: square for square, multiple in _ARCS.items()}


def arc(square: Fraction) -> Real:
    return pi_times(_ARCS[square]) if square in _ARCS else combination([(Arc(square), Fraction(1))])


def _rational_cosine(angle: Real) -> Real | None:
    """Of quarter turns plus multiples of rational points of the circle, such as 2*arctan(1/3)."""
    cos, sin = Fraction(1), Fraction(0)
    for atom, multiple in angle.terms:
        if isinstance(atom, Pi):
            point, count = (Fraction(0), Fraction(1)), 2 * multiple % 4
        elif isinstance(atom, Arc):
            # Twice the arc, unless the arc itself is such a point.
            is_halved = multiple % 2 == 0
            square = (2 * atom.square - 1) ** 2 if is_halved else atom.square
            x, y = (_signed_root(own).rational for own in (square, 1 - square))
            if x is None or y is None:
                return None
            point = (2 * atom.square - 1 if is_halved else x), (y if multiple > 0 else -y)
            count = abs(multiple) / (1 + is_halved)
        else:
            return None
        if count.denominator != 1 or count * point[0].denominator.bit_length() > LARGEST_EXACT_BITS:
            return None
        for _ in range(int(count)):
            cos, sin = cos * point[0] - sin * point[1], sin * point[0] + cos * point[1]
    return rational(cos)


def _cosine(angle: Real) -> Real | None:
    if (multiple := angle.pi_multiple) is None:
        return _rational_cosine(angle)
    multiple = abs((multiple + 1) % 2 - 1)
    square = _SQUARES.get(min(multiple, 1 - multiple))
    return None if square is None else _signed_root(square if 2 * multiple < 1 else -square)


FUNCTIONS = frozenset({"sqrt", "cos", "sin", "tan", "arccos", "arcsin", "arctan", "exp", "log"})


def function(name: str, argument: Real) -> Real:
    value, square = argument.rational, _signed_square(argument)
    if (name in ("arccos", "arcsin") and square is not None and abs(square) > 1) or (
        value is not None and ((name == "sqrt" and value < 0) or (name == "log" and value <= 0))
    ):
        raise InputError(f"the argument of `{name}` is outside its domain", hint="check the argument")
    exact = None
    if name == "sqrt" and value is not None:
        exact = _signed_root(value)
    elif name == "cos":
        exact = _cosine(argument)
    elif name == "sin":
        exact = _cosine(pi_times(Fraction(1, 2)) - argument)
    elif name == "tan":
        exact = function("sin", argument) / function("cos", argument)
    elif name == "arccos" and square is not None:
        exact = arc(square) if square >= 0 else PI - arc(-square)
    elif name in ("arcsin", "arctan") and square is not None:
        size = arc(1 - abs(square) if name == "arcsin" else 1 / (1 + abs(square)))
        exact = size if square >= 0 else -size
    elif (name == "exp" and value == 0) or (name == "log" and value == 1):
        exact = rational(int(name == "exp"))
    return symbolic(name, argument) if exact is None else exact
