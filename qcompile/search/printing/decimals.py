"""Two close bounds as one short expectation with an error."""

from __future__ import annotations

from decimal import Context, Decimal
from fractions import Fraction

from flint import fmpq

from qcompile.extensions.parameters.numbers.quotients import denominator, monomials
from qcompile.kernel.algebra.numbers import HALF, ONE, Real, estimate, fraction, rational
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.model.expectation import Expectation, add_term, combine, minus
from qcompile.kernel.rules.sizes import above, size
from qcompile.language.printing import format_formula
from qcompile.search.findings import Finding, total_size
from qcompile.search.state import Search
from qcompile.symbolic.formulas import as_written

_DIGITS = Context(prec=16)
_FINE, _ROUGH = fmpq(1, 10**11), fmpq(1, 100)


def _decimal(value: Real) -> Decimal:
    near = fraction(estimate(value))
    return _DIGITS.normalize(_DIGITS.divide(Decimal(near.numerator), Decimal(near.denominator)))


def approximation(upper: Expectation, lower: Expectation, search: Search) -> Conclusion:
    """The middle, to 16 digits. Terms that are smaller than the error are left out."""
    middle, radius = combine((HALF, upper), (HALF, lower)), total_size(minus(upper, lower)) / 2
    shown: Expectation = {}
    words = []
    for tag, key, whole in ((tag, *term) for tag, operator in middle.items() for term in operator.items()):
        # Rounding a variable's coefficient, or a divisor, could give an error with no bound.
        if tag[1] or denominator([whole]) != ONE:
            words.append(
                format_formula(as_written({tag: {key: whole}}, search.domain), search.question.program)
            )
            add_term(shown, tag, {key: whole})
            continue
        for factor, value in monomials(whole).items():
            if above(value) * (1 if factor == ONE else above(factor)) > radius:
                number = _decimal(value)
                unit = format_formula(
                    as_written({tag: {key: factor}}, search.domain), search.question.program
                )
                digits = f"{number:f}" if -5 < number.adjusted() < 16 else f"{number:e}".replace("+", "")
                words.append(digits if unit == "1" else f"{digits}*{unit}")
                add_term(shown, tag, {key: factor * rational(Fraction(number))})
    text = " + ".join(words).replace("+ -", "- ") or "0"
    moved = size(minus(middle, shown), frozenset(), search.domain).coefficient
    return Conclusion(Status.APPROXIMATE, bound=text, error=above(radius + moved))


def is_coarse(upper: Finding, lower: Finding) -> bool:
    """Whether the gap is so wide that it is worth rounding the angles more finely."""
    return upper.added.part.reduction is not None and _gap(upper, lower) > _FINE * _size(upper, lower)


def is_useless(upper: Finding, lower: Finding) -> bool:
    return _gap(upper, lower) > _ROUGH * max(ONE, _size(upper, lower))


def _gap(upper: Finding, lower: Finding) -> fmpq:
    return total_size(minus(upper.bound, lower.bound))


def _size(upper: Finding, lower: Finding) -> fmpq:
    return total_size(combine((HALF, upper.bound), (HALF, lower.bound)))
