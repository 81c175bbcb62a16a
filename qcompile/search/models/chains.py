"""Whether to list a program's concrete states as a Markov chain, how far, and what to forget at its cuts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from qcompile.budget import OutOfWork
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Graph, Splitting
from qcompile.kernel.model.model import Model, Reduction
from qcompile.kernel.model.space import Basis
from qcompile.kernel.terms.term import Variable
from qcompile.language.expressions import Const, Op, Operation, Type, subexpressions, variables_of

_POLYNOMIAL = (Op.ADD, Op.SUB, Op.MUL)
_SMALL_CONSTANT, _LARGEST_CONSTANT = 300, 5000
_SPARE_VALUES = 100
_MANY_BITS = 8
_STATES = 1_000_000
_STATES_WITH_MANY_BITS = 20_000  # Wires may do far better.
_STATES_A_COUNT = 10  # Along a long counter. With more, a closed form is likely to be quicker.
_MOST_WRONG_GUESSES = 3


class Chains:
    def __init__(self, flow: Flow, steering: set[str]) -> None:
        self._flow = flow
        self._steering = steering
        self._types = flow.problem.context.program.variables
        self._free = flow.live[flow.entry] - flow.problem.inputs.values.keys()
        self._needed: set[str] = set()  # Variables that were wrongly forgotten
        self._unfinished: dict[Caps, Graph] = {}
        self.is_crowded = False  # Whether a chain has proved too large, though no variable has many values

    @cached_property
    def may_apply(self) -> bool:
        """Whether the program is classical, and may well read no input whose value is not given."""
        problem = self._flow.problem
        if problem.context.program.qubits or problem.lowered:
            return False
        return not self._free or self._free <= self._set_by_cases(self._flow.branches)

    @cached_property
    def is_preferred(self) -> bool:
        """A number that only counts is best left symbolic, unless another would then split into cases."""
        flow = self._flow
        if not self.may_apply:
            return False
        data = {name for name in frozenset().union(*flow.live.values()) if self._types[name] is not Type.BOOL}
        if not (data := data - self._steering - flow.must_be_listed):
            return True
        nodes = (node for expr in flow.expressions() for node in subexpressions(expr))
        tests = (node for node in nodes if isinstance(node, Operation) and node.op not in _POLYNOMIAL)
        names = {name for node in tests for name in variables_of(node)}
        names.update(name for region, _, _ in flow.problem.post for atom in region for name in atom.variables)
        return not data.isdisjoint(flow.sources_of(names))

    @cached_property
    def first_try(self) -> tuple[int, int] | None:
        """The most values of one variable, and the most states, to list before anything else is tried."""
        if not self.is_preferred:
            return None
        nodes = (node for expr in self._flow.expressions() for node in subexpressions(expr))
        numbers = [node.value for node in nodes if isinstance(node, Const)]
        largest = max(map(abs, [0, *numbers, *self._flow.problem.inputs.values.values()]))
        if largest > _LARGEST_CONSTANT:
            return None
        states = _STATES if largest <= _SMALL_CONSTANT else _STATES_A_COUNT * largest
        bits = {name for name, kind in self._types.items() if kind is Type.BOOL}
        if len(bits) > _MANY_BITS and any(len(bits & live) > _MANY_BITS for live in self._flow.live.values()):
            states = min(states, _STATES_WITH_MANY_BITS)
        return _SPARE_VALUES + 2 * largest, states

    def model(self, caps: Caps) -> Model:
        from qcompile.extensions.chains.graph import ChainGraph, Crowded, Needed
        from qcompile.extensions.chains.model import ChainModel

        while True:
            graph = self._unfinished.pop(caps, None)
            graph = graph or ChainGraph(self._chain_flow, Splitting(self._forgotten()), caps)
            try:
                return ChainModel(self._chain_flow, Reduction(Basis.PAULI, graph.splitting), caps, graph)
            except OutOfWork:
                self._unfinished[caps] = graph
                raise
            except Needed as error:
                if error.name in self._free:
                    raise
                self._needed.add(error.name)
            except Crowded:
                self.is_crowded = True
                raise

    @cached_property
    def _chain_flow(self) -> Flow:
        from qcompile.extensions.chains.model import Chain

        return Flow(Chain().apply(self._flow.problem))

    def _forgotten(self) -> frozenset[str]:
        flow = self._flow
        if len(self._needed) > _MOST_WRONG_GUESSES:
            return self._free
        inside = {label for loop in flow.loops for label in flow.body_of(loop)}
        live = frozenset().union(*(flow.live[loop] for loop in flow.loops))
        return self._free | (live & self._set_by_cases(inside)) - self._needed

    def _set_by_cases(self, labels: Iterable[Variable]) -> set[str]:
        """The variables that several statements there set afresh. They may be live only in appearance."""
        flow = self._flow
        steps = {id(step): step for step in flow.assignments(labels)}.values()
        kept = {name for loop in flow.loops for name in variables_of(flow.branches[loop][0].guard)}
        return {name for name, count in Counter(step.target for step in steps).items() if count > 1} - kept
