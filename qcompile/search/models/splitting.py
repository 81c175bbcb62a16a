"""Which variables of unknown value the search is willing to list. A certificate records those that it did."""

from __future__ import annotations

from collections.abc import Set

from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import MOST_VALUES, Splitting
from qcompile.language.expressions import Type

_FEW_VALUES = 300
_MOST_BITS = 8


def splitting_for(
    flow: Flow, symbolic: frozenset[str], *, bounded: bool = False, annotated: bool = False
) -> Splitting:
    """Lists an input, or a variable that a guard bounds, if it has few values or cannot stay symbolic."""
    forced, types = flow.must_be_listed, flow.problem.context.program.variables

    def sizes(names: Set[str]) -> dict[str, int]:
        return {name: MOST_VALUES if name in forced else _FEW_VALUES for name in names}

    free = flow.live[flow.entry] - flow.problem.inputs.values.keys() - symbolic
    bits = {name for name in free if types[name] is Type.BOOL}
    inputs = sizes(free - (bits - forced) if len(bits) > _MOST_BITS else free)
    in_loops = frozenset().union(*(flow.live[loop] for loop in flow.loops if bounded))
    return Splitting(symbolic, inputs, sizes(in_loops - symbolic), annotated)
