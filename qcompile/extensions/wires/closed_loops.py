"""Finds the loops that are worth solving by themselves, and uses one solution for all of a shape."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.liveness import Names, Use
from qcompile.extensions.wires.shapes import Shape
from qcompile.extensions.wires.steps import Copy, LoopChannel, Repeat
from qcompile.extensions.wires.writer import Writer
from qcompile.kernel.model.lightcone import LightCone, Reach
from qcompile.kernel.terms.qinf import Step
from qcompile.kernel.terms.term import Charge
from qcompile.language import tree
from qcompile.language.expressions import Const, Type

Solver = Callable[[Sequence[Step]], LoopChannel | None]


class ClosedLoops:
    """A loop is closed if all that it reads of the store is constant, and all that it leaves there is bits.

    `write` writes a loop in the ordinary way.
    """

    def __init__(
        self,
        types: Mapping[str, Type],
        solve: Solver,
        write: Callable[[Writer, tree.While, Names], None],
        most_carried: int,
    ) -> None:
        self._types = types
        self._solve = solve
        self._write = write
        self._most_carried = most_carried
        self._first: dict[object, Repeat | None] = {}

    def replace(self, out: Writer, loop: tree.While, use: Use, live: Names) -> bool:
        """Write the loop as one step, if it is closed and small."""
        known = {
            n: value
            for n in use.reads | live
            if n in out.values and (value := fn.constant_of(out.values[n])) is not None
        }
        if not use.reads <= known.keys() or any(self._types[name] is not Type.BOOL for name in live):
            return False
        shape = Shape((loop,), self._types)
        results = [name for name in shape.variables if name in live]
        key = shape.key, tuple((known.get(name), name in live) for name in shape.variables)
        if key not in self._first:
            inner = out.afresh({name: fn.constant(value) for name, value in known.items()})
            self._first[key] = self._solved(inner, loop, shape, results)
        if (first := self._first[key]) is None:
            return False
        homes = {name: next(out.wires) for name in results}
        out.steps += [Charge(Fraction(1), Const(1), first.channel.cost)] if first.channel.cost else []
        out.steps.append(Repeat(first.channel, first.own_ports, (*shape.qubits, *homes.values())))
        out.take_over(use.changes, homes)
        return True

    def _solved(self, inner: Writer, loop: tree.While, shape: Shape, results: list[str]) -> Repeat | None:
        touched = sum(1 << qubit for qubit in shape.qubits)
        carried = LightCone(loop.body, Reach(touched, touched), resets_erase=True).inputs
        if (
            shape.is_rounded
            or len(carried) > self._most_carried
            or inner.value_of(loop.guard) != fn.constant(1)
        ):
            return None
        self._write(inner, loop, frozenset(results))
        literals = {next(inner.wires): inner.as_literal(name) for name in results}
        channel = self._solve([*inner.steps, Copy(literals)])
        ports = (*shape.qubits, *literals)
        return None if channel is None else Repeat(channel, ports, ports)
