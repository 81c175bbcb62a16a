"""A few inputs that tell most about a program, for the simulator and for analyses at one input."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from fractions import Fraction

from qcompile.kernel.check.question import Question
from qcompile.language import formulas as f
from qcompile.language.effects import effects
from qcompile.language.kets import KETS
from qcompile.language.query import GroupState, Input
from qcompile.language.tree import statements_of
from qcompile.search.conditions import reads_many_bits
from qcompile.search.samples.points import sample

_PATTERNS = (("0",), ("+", "i", "1"), ("1",), ("-", "0", "-i"), ("i", "-"), ("-i", "+"), ("+",), ("-",))
_MOST_PREPARED_QUBITS = 6
_HALF = f.Number(Fraction(1, 2))
_MIXTURES = {name: ((f.ONE, ket),) for name, ket in KETS.items()} | {
    "mixed": ((_HALF, KETS["0"]), (_HALF, KETS["1"])),
    "tilted": ((f.ONE, ((0, f.Number(Fraction(12, 13))), (1, f.Number(Fraction(5, 13))))),),
}


def product_groups(names: Mapping[int, str]) -> tuple[GroupState, ...]:
    """Each qubit in the state of that name."""
    return tuple(GroupState((qubit,), _MIXTURES[name]) for qubit, name in sorted(names.items()))


def trial_inputs(question: Question) -> Iterator[Input]:
    """Classical values and quantum states change together, so that the first few inputs differ in both."""
    problem = question.problem
    if problem.inputs.is_single:
        yield problem.inputs.at
        return
    # The flow would refuse a choice, or write the post out.
    if question.context.has_choice or (reads_many_bits(problem) and not question.program.qubits):
        read = frozenset().union(*(effects(own).reads for own in statements_of(question.program.body)))
    else:
        read = question.flow.live[question.flow.entry]
    names = read - problem.inputs.values.keys()
    regions = problem.inputs.regions[:4]
    points = [
        point for region in regions for point in sample(region, names, question.context.domain, (1, 2, 3, 6))
    ]
    qubits = (
        []
        if problem.inputs.state or not question.program.qubits
        else problem.light_cone(resets_erase=True).inputs[:_MOST_PREPARED_QUBITS]
    )
    states = list(dict.fromkeys(tuple(zip(qubits, itertools.cycle(pattern))) for pattern in _PATTERNS))
    spread = points[:: max(1, len(points) // 3)]
    varied = [(spread[k % len(spread)], states[k % len(states)]) for k in range(3) if spread]
    seen = []
    for pair in itertools.chain(varied, itertools.product(points, states)):
        if pair not in seen:
            seen.append(pair)
            yield Input(pair[0], product_groups(dict(pair[1])))
