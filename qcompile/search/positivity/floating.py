"""Guesses, in floating point, which variables an optimal vertex of a linear program uses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

import highspy
import numpy

from qcompile.budget import TooLarge, checkpoint, remaining, work_left
from qcompile.encode.linear import Form
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.model.expectation import KNOWN

Objective = Mapping[int, float]
_LARGEST = 1e14
_SIZE_A_UNIT = 200  # Rows and columns for which one simplex step is a unit of work


@dataclass(frozen=True, slots=True)
class Guess:
    value: float
    basic: set[int]  # At the vertex, every other variable is 0.
    prices: list[float]  # The dual value of each equation


def minimise(
    equations: Sequence[Form], non_negative: Set[int], objective: Objective, *, elastic: bool = False
) -> Guess | None:
    """With `elastic`, the objective is how far the equations are from holding."""
    columns: dict[int, list[tuple[int, float]]] = {}
    for row, form in enumerate(equations):
        checkpoint()
        for variable, coefficient in form.items():
            columns.setdefault(variable, []).append((row, to_float(coefficient)))
    if any(abs(value) > _LARGEST for column in columns.values() for _, value in column):
        raise TooLarge("its numbers are too large for the floating-point guess")
    sides = numpy.zeros(len(equations))
    for row, value in columns.pop(KNOWN, []):
        sides[row] = -value
    stretchers = [[(row, s)] for row in range(len(equations)) for s in (1.0, -1.0)] if elastic else []
    entries = [*columns.values(), *stretchers]
    scale = max((abs(objective.get(variable, 0)) for variable in columns), default=0) or 1

    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(entries), len(equations)
    costs = [0 if elastic else 1000 * objective.get(variable, 0) / scale for variable in columns]
    program.col_cost_ = numpy.array(costs + [1] * len(stretchers), dtype=float)
    lows = [0 if variable in non_negative else -math.inf for variable in columns]
    program.col_lower_ = lows + [0.0] * len(stretchers)
    program.col_upper_ = [math.inf] * len(entries)
    program.row_lower_ = program.row_upper_ = list(sides)
    program.a_matrix_.start_ = list(numpy.cumsum([0, *map(len, entries)]))
    program.a_matrix_.index_ = [row for column in entries for row, _ in column]
    program.a_matrix_.value_ = [value for column in entries for _, value in column]

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, setting in (("output_flag", False), ("solver", "simplex"), ("parallel", "off")):
        solver.setOptionValue(option, setting)
    solver.setOptionValue("time_limit", min(remaining(), 1e6))
    work_a_step = 1 + (len(equations) + len(entries)) // _SIZE_A_UNIT
    solver.setOptionValue("simplex_iteration_limit", int(min(work_left() / work_a_step + 1, 2**31 - 1)))
    solver.passModel(program)
    solver.run()
    checkpoint(1 + max(solver.getInfo().simplex_iteration_count, 0) * work_a_step)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    statuses = zip(columns, solver.getBasis().col_status, strict=False)
    basic = {variable for variable, status in statuses if status == highspy.HighsBasisStatus.kBasic}
    value = solver.getInfo().objective_function_value * (1 if elastic else scale / 1000)
    return Guess(value, basic, list(solver.getSolution().row_dual))
