"""What a box's coefficients say of a function holds at its points, by the reference's arithmetic."""

import math
import random
from fractions import Fraction

import pytest
from flint import fmpq

import qcompile
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.boxes import Interval
from qcompile.extensions.tuning.charts import Side, Surface
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import number_of
from qcompile.language.limits import DEFAULT_LIMITS

PROGRAM = qcompile.load("param a; param r in [0, 1]; skip;")._tree


@pytest.mark.parametrize(
    "text",
    [
        "cos(a)*r - sin(a)*(1 - r)",
        "(r - sqrt(2)*sin(a))/(2 - cos(a) + sin(a)*r/2)",
        "cos(a) - sqrt(1 - r)*sin(a) - sqrt(r)",
        "sin(0.3)*cos(2*a)/(r - 2) + sin(a)",
    ],
)
def test_the_least_value_on_a_box_is_below_the_function_and_close(text):
    question = Question(PROGRAM, Query(post=text), DEFAULT_LIMITS)
    ring = ring_for(question.context.field)
    surface = Surface(number_of(question.problem.post), ring, [Side(own) for own in ring.axes if own.name])
    code, chance = compile(text, "<test>", "eval"), random.Random(0)

    def value(x, r):
        angle = int(x) * math.pi / 2 + 2 * math.atan(x % 1)
        return eval(code, {"a": angle, "r": r, "sin": math.sin, "cos": math.cos, "sqrt": math.sqrt})

    for _ in range(24):
        x, r = chance.randrange(4 * 64), chance.randrange(64)
        least = surface.on(tuple(Interval(fmpq(k, 64), fmpq(k + 1, 64)) for k in (x, r))).least
        shares = (0, 0.3, 0.6, 1 - 1e-12)
        values = [value((x + s) / 64, (r + t) / 64) for s in shares for t in shares]
        assert min(values) - 0.15 <= Fraction(str(least)) <= min(values) + 1e-12
