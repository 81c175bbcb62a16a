"""A problem as the rest of the pipeline sees it once its bits are wires."""

from __future__ import annotations

import copy
from collections.abc import Sequence

from qcompile.budget import TooLarge
from qcompile.extensions.wires.rewriting import Wired
from qcompile.extensions.wires.steps import LoopChannel
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.qinf import system_of

_LEAST_PRECISION = 2  # That FLINT takes
MOST_PRECISION = 2**14


class WiredProblem(Problem):
    """It has the value of `asked`. Its tables hold balls of `precision` bits; 0 means exact numbers."""

    def __init__(self, asked: Problem, wired: Wired, loops: Sequence[LoopChannel] = ()) -> None:
        self.context, self.quantity, self.inputs = asked.context, asked.quantity, asked.inputs
        self.asked = asked
        self.precision = 0
        self.loops = loops  # Those that were solved by themselves
        self.post = wired.post
        self.system = system_of(wired.body, {}, compact=True)

    def with_precision(self, precision: int) -> WiredProblem:
        if precision and not _LEAST_PRECISION <= precision <= MOST_PRECISION:
            raise TooLarge(f"a precision of {precision} bits is out of range")
        other = copy.copy(self)
        other.precision = precision
        return other
