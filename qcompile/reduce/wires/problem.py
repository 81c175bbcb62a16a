"""A problem as the rest of the pipeline sees it once its bits are wires."""

from __future__ import annotations

from qcompile.budget import TooLarge
from qcompile.reduce.problem import Problem
from qcompile.reduce.wires.rewriting import with_wires
from qcompile.terms.qinf import system_of

MOST_PRECISION = 2**14


class WiredProblem(Problem):
    """It has the value of `asked`. Its tables hold balls of `precision` bits; 0 means exact numbers."""

    def __init__(self, asked: Problem, precision: int = 0) -> None:
        if not 0 <= precision <= MOST_PRECISION:
            raise TooLarge(f"a precision of {precision} bits is out of range")
        super().__init__(asked.context, asked.quantity, asked.inputs)
        self.asked = asked
        self.precision = precision
        body, self.post = with_wires(asked)
        self.system = system_of(body, {}, compact=True)
