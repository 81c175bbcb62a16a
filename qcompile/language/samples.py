"""What is said when a run reaches a `Sample` that cannot be drawn."""

from __future__ import annotations

from collections.abc import Callable

from qcompile.language.diagnostics import InputError
from qcompile.language.digits import brief_number
from qcompile.language.effects import effects
from qcompile.language.tree import Sample

NO_PROBABILITY = "this probability is not between 0 and 1"
NO_QUOTIENT = "this probability divides by 0"


def empty_range(low: int, high: int) -> str:
    return f"the range from {brief_number(low)} to {brief_number(high)} is empty"


def undrawable(sample: Sample, fault: str, value_of: Callable[[str], int]) -> InputError:
    values = ", ".join(f"{name} = {brief_number(value_of(name))}" for name in sorted(effects(sample).reads))
    hint = "keep runs from there with an `if` or with `requires`, or clamp it with min and max"
    return InputError(f"{fault} when a run reaches it with {values}", sample.span, hint)
