"""Where in the range a proof with parameters says nothing.

The rules are checked on functions of the parameters. Arithmetic on those is right except on a nowhere dense
set, where a pivot or a tested number is 0. But each condition of a rule is an equation or a weak inequality
between continuous functions, so it holds at every point where the invariants, the frames and the posts are
defined and no guard jumps. The value of a program with no loop is itself continuous.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set

from qcompile.extensions.parameters.field import FunctionField
from qcompile.extensions.parameters.numbers.quotients import denominator
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.extensions.parameters.numbers.signs import Fixed
from qcompile.extensions.passes import given
from qcompile.kernel.algebra.exponentials import bases_of
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.check.certificate import Conclusion
from qcompile.kernel.check.conclusions import Exclusions
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.problem import Enclosure
from qcompile.language import formulas as f
from qcompile.language.expressions import Type
from qcompile.language.query import Claim, Post


def exclusions(
    question: Question,
    parts: Sequence[Bounds],
    conclusion: Conclusion,
    bound: f.Formula | None,
    apart: Set[Fixed] = frozenset(),
) -> Exclusions:
    """`apart` holds the values of parameters for which the conclusion is proved on its own."""
    context = question.context
    if not isinstance(field := context.field, FunctionField):
        return Exclusions()
    ring = field.ring
    # A constant on several axes may be 0 though it does not look so.
    if not question.program.parameters and len(ring.axes) == 1:
        return Exclusions()
    posts = [bounds.part.quantity.formula for bounds in parts if isinstance(bounds.part.quantity, Post)]
    derived = [*posts, *([bound] if bound else [])]
    unproved = [
        *field.guarded(*context.formulas, *derived),
        *field.divisors(*derived, *context.invariants),
        *filter(None, [conclusion.margin]),
        denominator(
            [conclusion.margin, conclusion.stretch, conclusion.error, *bases_of(conclusion.decay).values()]
        ),
        denominator(number for bounds in parts for number in _numbers_of(bounds)),
    ]
    asked = [part.formula for part in (question.asked, question.claim) if isinstance(part, Post | Claim)]
    divisors = field.divisors(*asked)
    chance = [] if conclusion.given is None else _chances(parts[conclusion.given])
    settled = {*apart, *(point for divisor in divisors for point in _rational_zeros(divisor, ring))}
    return Exclusions(ring.vanishing(unproved, settled), ring.vanishing([*divisors, *chance], apart))


def _chances(guard: Bounds) -> list[Real]:
    pieces = given.divisors(Enclosure(guard.upper, guard.lower, {}), guard.problem)
    return [least for _, least, _ in pieces]


def coefficients(expectation: Expectation) -> Iterable[Real]:
    return (value for operator in expectation.values() for value in operator.values())


def _numbers_of(bounds: Bounds) -> Iterator[Real]:
    context = bounds.problem.context
    values = [bounds.upper or {}, bounds.lower]
    if context.has_loops:
        yield from bounds.entries
        held = (invariant for rule in bounds.part.rules for invariant in rule.invariants().values())
        values += (value for invariant in held for value in invariant.values())
    for value in values:
        yield from coefficients(value)
        # A natural power is continuous in its base, also at 0.
        for name, base in (item for _, monomial, _ in value for item in bases_of(monomial).items()):
            yield from (base, ONE / base) if context.domain.types[name] is Type.INT else [base]


def _rational_zeros(value: Real, ring: Ring) -> list[Fixed]:
    line = ring.line(value)
    spots = line.spots if line else []
    return [
        (line.variable, s.exact) for s in spots if line and s.exact is not None and line.is_zero_at(value, s)
    ]
