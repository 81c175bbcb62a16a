"""What the simulator can tell of a quantity's value at one input, within a budget of counted work."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice

from qcompile.language import formulas as f
from qcompile.language.expressions import Expr
from qcompile.language.query import Cost, Input, Post, Quantity
from qcompile.language.records import record
from qcompile.language.tree import Program, statements_of
from qcompile.simulator.evaluation import Point, is_algebraic
from qcompile.simulator.extents import Extent, post_extent, variable_extents
from qcompile.simulator.machine import at_input
from qcompile.simulator.meter import Exhausted, Meter
from qcompile.simulator.reals import NEAR_BITS, as_float, as_formula, estimate, sign
from qcompile.simulator.unfolding import Unfolded, Unfolding

ANY_SIGN = frozenset({-1, 0, 1})

_STATEMENT_WORK = 25  # For putting a statement into the graph
_REFINING_WORK = 40_000  # For following loops further, once some runs have ended
_FIRST_ROUNDS = 2
_MORE_ROUNDS = 4
_NEGLIGIBLE = Fraction(1, 10**6)


@dataclass(frozen=True, slots=True)
class Setting:
    """A quantity at one input and one value of each parameter."""

    program: Program
    quantity: Quantity
    start: Input
    point: Point = field(default_factory=dict)
    given: Expr | None = None  # The mean is over the runs that end where this holds.
    is_non_negative: bool = False  # Whether the post is known not to be negative

    @property
    def place(self) -> tuple[Program, Input, Point]:
        return self.program, self.start, self.point


@record
class Enclosure:
    """The value is (total + r * x) / (weight + r * [given]), for some r <= `running` and x in `extent`."""

    setting: Setting
    total: f.Formula
    weight: f.Formula  # The probability of ending where `given` holds; without one, 1
    running: f.Formula
    extent: Extent
    is_infinite: bool
    rounding: float  # The mean sum of the errors of the rounded gates that were applied
    is_linear: bool
    is_algebraic: bool

    @property
    def is_exact(self) -> bool:
        return self.running == f.ZERO

    @property
    def is_finite(self) -> bool:
        return not self.is_infinite and (self.is_exact or all(abs(end) != math.inf for end in self.extent))

    @property
    def is_lost_in_rounding(self) -> bool:
        """Whether the program as written may have any value at all."""
        return self.rounding >= 1 or (self.is_infinite and self.rounding > 0)

    def approximate(self) -> float:
        """The value over the runs that were followed."""
        return math.inf if self.is_infinite else as_float(self._size(self.total) / self._size(self.weight))

    def signs(self, formula: f.Formula, *, error: float = 0, true_angles: bool = False) -> frozenset[int]:
        """The signs that the value may have, less some number within `error` of an expectation.

        With `true_angles` it is the value of the program as written, whose gates are not rounded.
        """
        if true_angles and self.is_lost_in_rounding:
            return ANY_SIGN
        if self.is_infinite:
            return frozenset({1})
        slack, spread = self._slack(formula, true_angles), Fraction(error)
        least = self._extreme(formula, -1, spread, slack)
        greatest = self._extreme(formula, 1, spread, slack)
        return frozenset(range(least, greatest + 1))

    def _extreme(self, formula: f.Formula, side: int, spread: Fraction, slack: Fraction) -> int:
        """The least sign, or the greatest."""
        stated = f.negated(f.Sum((formula, f.Number(-side * spread))))
        reached = f.Sum((self.total, f.Product((stated, self.weight)), f.Number(side * slack)))
        so_far, end = sign(at_input(reached, *self.setting.place)), self.extent[side > 0]
        if self.is_exact or so_far == side:
            return so_far
        if isinstance(end, float):
            return side
        gain = f.Sum((f.Number(Fraction(end)), stated if self.setting.given else f.ZERO))
        at_last = sign(at_input(f.Sum((reached, f.Product((self.running, gain)))), *self.setting.place))
        return side * max(side * so_far, side * at_last)

    def _slack(self, formula: f.Formula, true_angles: bool) -> Fraction:
        """Rounded gates move the final distribution by at most `rounding`, in trace norm.

        That bounds the change in a bounded linear post. Nothing at hand bounds the change in another
        quantity, which is therefore allowed the square root.
        """
        moved = Fraction(self.rounding if true_angles else 0)
        if not (self.is_algebraic and is_algebraic(formula)):
            moved += Fraction(1, 1 << NEAR_BITS // 2)
        if not moved:
            return moved
        ends = [abs(Fraction(end)) for end in self.extent if not isinstance(end, float)]
        if len(ends) < 2 or not self.is_linear:
            moved = Fraction(math.sqrt(moved))
        return 2 * moved * (1 + max(ends, default=0) + abs(self._size(self.total)) + abs(self._size(formula)))

    def _size(self, formula: f.Formula) -> Fraction:
        return estimate(at_input(formula, *self.setting.place))


def enclose(setting: Setting, meter: Meter) -> Enclosure | None:
    """None if the runs that could be followed say nothing. Raises `Exhausted` if there were none."""
    search = _Search(setting, meter)
    rounds, found, has_begun = _FIRST_ROUNDS, None, False
    while True:
        before = meter.spent
        try:
            with meter.limited(_REFINING_WORK if has_begun else None, None):
                unfolded = search.unfolding.run(rounds)
                found = search.enclosure(unfolded)
        except Exhausted as stop:
            if stop.reason == "time":
                raise
            if has_begun or (found := search.enclosure(search.unfolding.interrupted())):
                return found
            raise
        running = estimate(unfolded.totals.running)
        has_begun = running < 1 or found is not None
        is_close = running < _NEGLIGIBLE and found is not None
        if not running or is_close or (has_begun and (meter.spent - before) * 3 > _REFINING_WORK):
            return found
        rounds *= _MORE_ROUNDS


def charge_for_text(program: Program, meter: Meter) -> None:
    """The work that comes before any run."""
    statements = statements_of(program.body)
    while batch := list(islice(statements, 1000)):
        meter.charge(_STATEMENT_WORK * len(batch))


class _Search:
    def __init__(self, setting: Setting, meter: Meter) -> None:
        program, quantity = setting.program, setting.quantity
        charge_for_text(program, meter)
        self._setting = setting
        self._posts = [quantity.formula] if isinstance(quantity, Post) else []
        if setting.given is not None:
            self._posts = [f.Product((f.Classical(setting.given), *self._posts)), f.Classical(setting.given)]
        weights = quantity.weights if isinstance(quantity, Cost) else {}
        self.unfolding = Unfolding(
            program, setting.start, setting.point, meter, posts=self._posts, weights=weights
        )
        self._extent: Extent = (0, math.inf)
        if isinstance(quantity, Post):
            variables = variable_extents(program, setting.start, meter)
            low, high = post_extent(quantity.formula, variables, self.unfolding.machine.evaluator)
            self._extent = max(low, 0) if setting.is_non_negative else low, high

    def enclosure(self, unfolded: Unfolded) -> Enclosure | None:
        machine, (cost, running, rounding) = self.unfolding.machine, unfolded.totals
        zero, one = machine.field.zero, machine.field.one
        sums = [
            sum((chance * machine.observe(post, *end) for end, chance in unfolded.ended.items()), zero)
            for post in self._posts
        ]
        total, weight = sums[0] if sums else cost, sums[1] if len(sums) > 1 else one
        is_unbounded = self._extent == (-math.inf, math.inf)
        if not weight or (running and is_unbounded) or (running == one and not cost):
            return None
        return Enclosure(
            self._setting,
            total=as_formula(total),
            weight=as_formula(weight),
            running=as_formula(running),
            extent=self._extent,
            is_infinite=unfolded.costs_forever,
            rounding=as_float(estimate(rounding)),
            is_linear=self.unfolding.is_linear,
            is_algebraic=machine.evaluator.is_algebraic,
        )
