"""Compares an answer with the simulator, which shares no arithmetic with the compiler."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import cycle, islice

from qcompile.budget import deadline
from qcompile.errors import SolverError
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import SIGNS, Verdict, derived_limits
from qcompile.kernel.check.question import Question
from qcompile.kernel.rules.sizes import float_above
from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import Formula, Sum, Trig, parameter_in, subformulas
from qcompile.language.printing import format_input
from qcompile.language.query import Relation
from qcompile.language.records import record
from qcompile.language.tree import Range
from qcompile.readers.options import parse_input
from qcompile.search.samples.trials import trial_inputs
from qcompile.simulator.enclosure import ANY_SIGN, Enclosure, Setting, charge_for_text, enclose
from qcompile.simulator.evaluation import Point
from qcompile.simulator.machine import at_input
from qcompile.simulator.meter import Exhausted, Meter

CONFIRMED = "simulator"

_TRIALS = 3
_WORK = 800_000  # For all trials together, in the simulator's units
_CHEAP_WORK = 100_000  # Once this much is spent, one comparison is enough.
_RELATIONS = {Status.EXACT: Relation.EQ, Status.UPPER_BOUND: Relation.LE, Status.LOWER_BOUND: Relation.GE}
# Places in a range, and multiples of pi. None is a point of symmetry, where two formulas easily agree.
_SHARES = (Fraction(1, 5), Fraction(2, 3), Fraction(3, 7), Fraction(9, 10), Fraction(1, 11))
_ANGLES = (Fraction(1, 3), Fraction(-3, 2), Fraction(2, 3), Fraction(7, 3), Fraction(1, 4))
_SMALL_PARTS = (1, 2, 4)
_SKIPPED = {
    "time": "the time ran out",
    "work": "no run got far enough within its budget",
    "memory": "no run got far enough within its budget",
    "unbounded": "the runs that it followed put no bound on the value",
    "finite": "finiteness leaves nothing to compare",
}


@record
class Statement:
    """The value less `formula` has one of the `signs`. With no formula, the value is finite or it is not."""

    formula: Formula | None
    signs: frozenset[int] = ANY_SIGN
    is_infinite: bool = False
    error: float = 0  # How far the formula may be from the value
    true_angles: bool = True  # Whether it speaks of the program as written, not of its rounded gates
    excluded: Formula | None = None  # Nothing is said where this is 0.


def cross_check(question: Question, verdict: Verdict, *, grows: bool) -> str:
    """An entry for `checked`. `grows` says that the post is never negative."""
    if verdict.apart and verdict.conclusion.witness is not None:
        return cross_check(verdict.apart[0].question, verdict.apart[0].verdict, grows=grows)
    settings = settings_for(question, verdict.conclusion.witness, grows=grows)
    return compare(statement_of(question, verdict), settings)


def compare(statement: Statement, settings: Iterator[Setting]) -> str:
    """An entry for `checked`. Raises `SolverError` if the simulator contradicts the statement."""
    if statement.error == math.inf:
        return "simulator skipped: the error is too large for a float"
    meter, compared, obstacle = Meter(), 0, "unbounded"
    try:
        with meter.limited(_WORK, deadline()):
            for setting in settings:
                compared += _confirms(statement, setting, meter)
                if compared == _TRIALS or meter.spent > _CHEAP_WORK:
                    break
    except Exhausted as stop:
        obstacle = stop.reason
    if statement.formula is None and not statement.is_infinite and obstacle != "time":
        obstacle = "finite"
    return CONFIRMED if compared else f"simulator skipped: {_SKIPPED[obstacle]}"


def statement_of(question: Question, verdict: Verdict) -> Statement:
    conclusion, claim = verdict.conclusion, question.claim
    if verdict.formula is not None:
        signs = frozenset(SIGNS[_RELATIONS.get(conclusion.status, Relation.EQ)])
        statement = Statement(verdict.formula, signs, error=float_above(conclusion.error))
    elif claim is None:
        statement = Statement(None, is_infinite=conclusion.witness is not None)
    else:
        holding = frozenset(SIGNS[claim.relation])
        statement = Statement(claim.formula, holding if conclusion.witness is None else ANY_SIGN - holding)
    return replace(statement, true_angles=not verdict.rounded, excluded=verdict.exclusions.formula)


def settings_for(question: Question, witness: str | None, *, grows: bool) -> Iterator[Setting]:
    """Inputs and parameters change together. There are spare ones, for those that tell nothing."""
    program, problem = question.program, question.problem
    # Choosing inputs analyses the whole program, which is in vain if the simulator cannot even read it.
    with (trial := Meter()).limited(_WORK, deadline()):
        charge_for_text(program, trial)
    if witness is None or problem.inputs.is_single:
        inputs = list(islice(trial_inputs(question), len(_SHARES)))
    else:
        inputs = [parse_input(witness, program, derived_limits(question))]
    points = sample_points(program.parameters, question.context.formulas)
    for start, point in islice(zip(cycle(inputs), cycle(points)), max(len(inputs), len(points))):
        yield Setting(program, question.asked, start, point, is_non_negative=grows, given=question.guard)


def sample_points(parameters: Mapping[str, Range], formulas: Sequence[Formula] = ()) -> list[Point]:
    """Rational values inside each range, and angles whose multiples in `formulas` keep the field small."""
    scales = dict.fromkeys(parameters, Fraction(1))
    waves = (
        (node for node in subformulas(Sum(tuple(formulas))) if isinstance(node, Trig)) if parameters else ()
    )
    for angle, weight in (turn for wave in waves for turn in wave.turns):
        scale = scales.setdefault(angle, Fraction(1))
        if (below := (weight * scale).denominator) not in _SMALL_PARTS:
            scales[angle] *= below
    return [
        {
            angle: scale * _sample(parameters[parameter_in(angle)], trial + place)
            for place, (angle, scale) in enumerate(scales.items())
        }
        for trial in range(len(_SHARES) if parameters else 1)
    ]


def _sample(span: Range, index: int) -> Fraction:
    if span.is_angle:
        return _ANGLES[index % len(_ANGLES)]
    low = span.low if span.low is not None else (span.high or Fraction(0)) - 2
    high = span.high if span.high is not None else low + 4
    return low + (high - low) * _SHARES[index % len(_SHARES)]


def _confirms(statement: Statement, setting: Setting, meter: Meter) -> bool:
    try:
        if statement.excluded and not at_input(statement.excluded, *setting.place):
            return False
        enclosure = enclose(setting, meter)
        agrees = None if enclosure is None else _agrees(statement, enclosure)
    except InputError:  # Something divides by 0 at these values of the parameters.
        return False
    if enclosure is not None and agrees is False:
        raise SolverError(
            f"the answer failed its own check: at {described(setting)} "
            f"the simulator reaches {enclosure.approximate():.9g}"
        )
    return bool(agrees)


def _agrees(statement: Statement, enclosure: Enclosure) -> bool | None:
    """None where the simulator cannot tell."""
    if statement.formula is not None:
        signs = enclosure.signs(statement.formula, error=statement.error, true_angles=statement.true_angles)
        is_vague = statement.true_angles and enclosure.is_lost_in_rounding
        return None if is_vague else not signs.isdisjoint(statement.signs)
    if statement.true_angles and enclosure.rounding:
        # However small, a change of angle can make a finite value infinite.
        return True if enclosure.is_finite and not statement.is_infinite else None
    if statement.is_infinite:
        return not enclosure.is_finite
    return enclosure.is_finite if enclosure.is_finite or enclosure.is_infinite else None


def described(setting: Setting) -> str:
    ranges = setting.program.parameters
    values = [
        f"{name}={value}{'*pi' * ranges[parameter_in(name)].is_angle}"
        for name, value in setting.point.items()
    ]
    return ", ".join([*values, format_input(setting.start, setting.program) or "the zero input"])
