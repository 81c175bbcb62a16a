"""The joint distribution of some parities, as one sweep over the graph of faults."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.binary import Echelon, bits_of, mask_of
from qcompile.extensions.wires.faults.graph import Graph, NoGraph
from qcompile.extensions.wires.faults.parities import Circuit
from qcompile.extensions.wires.faults.rings import Doubles, Exact
from qcompile.extensions.wires.faults.sweep import Sweep
from qcompile.extensions.wires.faults.tables import swept
from qcompile.kernel.model.problem import Problem
from qcompile.language.expressions import Expr, Op, Operation, Var

MOST_OPEN = 26  # Two tables of doubles then take 1 GB.
SAMPLE = "sample the circuit instead, as with sinter; or make it smaller"
_CHUNK_BITS = 16
_QUICK = 2**32  # Entries to compute, times their bits
_LEAST_BITS = 2000  # A shorter number is no quicker.
_LEAST_COMPARED = 1e-200  # Entries that underflow are then nothing beside the largest.
_MOST_BITS = 2**32  # Of one table of exact numbers

# A decoder's choice, its check and the answer all need one table.
_kept: list[tuple[object, NDArray[Any]]] = []


class Parities:
    """The literals of some variables at the end, and those that must hold for some conditions to."""

    def __init__(self, problem: Problem, names: Sequence[str], conditions: Sequence[Expr] = ()) -> None:
        variables = [Var(name) for name in names]
        circuit = None
        with suppress(NoGraph):  # A condition may have no short form.
            circuit = Circuit(problem, [*variables, *conditions]) if conditions else None
        self.circuit = circuit or Circuit(problem, variables)
        self.literals: dict[str, int] = {}
        for name, function in zip(names, self.circuit.functions, strict=False):
            if (literal := fn.literal_of(function)) is None:
                raise NoGraph(f"`{name}` is no parity of measured bits")
            self.literals[name] = literal
        cubes = [_cube_of(function) for function in self.circuit.functions[len(names) :]]
        self.required = frozenset[int]().union(*filter(None, cubes))
        self.others = [own for k, own in enumerate(conditions) if not cubes or cubes[k] is None]

    def joint(self, names: Iterable[str], required: Iterable[int]) -> Joint:
        literals = [self.literals[name] for name in names]
        return Joint(self.circuit.graph([*literals, *sorted(required)]), len(literals))


def conjuncts(expr: Expr) -> Iterator[Expr]:
    if isinstance(expr, Operation) and expr.op is Op.AND:
        for operand in expr.operands:
            yield from conjuncts(operand)
    else:
        yield expr


def _cube_of(function: fn.Function) -> fn.Cube | None:
    if (literal := fn.literal_of(function)) is not None:
        return frozenset([literal])
    return next(iter(function)) if list(function.values()) == [1] else None


class Joint:
    """The chance of each value of a graph's first `count` parities, jointly with that all the others hold.

    Only the `opened` ones get a bit of the index. Each other is constant, or a sum of earlier ones. Its form
    says which: bit k + 1 stands for bit k of the index, and bit 0 for the constant 1.
    """

    def __init__(self, graph: Graph, count: int) -> None:
        self.graph, self._fixed = graph, dict.fromkeys(range(count, graph.parities), True)
        flips = {fault.flips for source in graph.sources for fault in source.faults}
        # Each parity is its reference, plus a sum of some free bits. Those lie above the form's own bits.
        rows = [graph.reference >> parity & 1 for parity in range(graph.parities)]
        for free, mask in enumerate(Echelon([*flips, *graph.gauges]).basis, count + 1):
            checkpoint()
            for parity in bits_of(mask):
                rows[parity] |= 1 << free
        zero = Echelon(rows[parity] ^ 1 for parity in self._fixed)
        self.opened: list[int] = []
        self.forms: list[int] = []
        for parity in range(count):
            if (form := zero.remainder(rows[parity])) >> count + 1:
                zero.add(rows[parity] ^ (form := 2 << len(self.opened)))
                self.opened.append(parity)
            self.forms.append(form)

    @cached_property
    def sweep(self) -> Sweep:
        if len(self.opened) > MOST_OPEN:
            raise TooLarge(f"{len(self.opened)} parities matter, and a table holds {MOST_OPEN}", SAMPLE)
        sweep = Sweep(self.graph, self._fixed, self.opened)
        if sweep.width > MOST_OPEN:
            message = f"with the checks that are open at once, a table needs {sweep.width} parities"
            raise TooLarge(f"{message}, and it holds {MOST_OPEN}", SAMPLE)
        return sweep

    @cached_property
    def _exact(self) -> Exact:
        return Exact(self.sweep)

    @property
    def is_quick(self) -> bool:
        """In exact numbers."""
        return self.sweep.entries * (self._exact.bits + _LEAST_BITS) <= _QUICK

    def weights(self) -> NDArray[Any]:
        """A multiple of the table, whose entries can be compared: integers, or else doubles."""
        is_exact = self.is_quick and isinstance(self._exact.one, fmpz)
        table = self.table(exact=is_exact, keep=True)[0]
        if not (is_exact or self.sweep.is_impossible) and table.max() < _LEAST_COMPARED:
            raise TooLarge(
                "the chance of the --given guard is too small for floating point", "loosen the guard"
            )
        return table

    def table(self, *, exact: bool, keep: bool = False) -> tuple[NDArray[Any], Any]:
        """With its ring, whose `lowered` makes a chance of an entry. `keep` it only if it is needed next."""
        if exact and (self._exact.bits + _LEAST_BITS) << self.sweep.width > _MOST_BITS:
            message = f"exact chances for {self.sweep.width} parities at once need too much memory"
            raise TooLarge(message, "fix any parameters with --set, and claim no exact value")
        ring = self._exact if exact else Doubles(self.sweep)
        laws = [[fault[1:] for fault in source.faults] for source in self.graph.sources]
        key = exact, self.graph._replace(sources=()), laws, self.opened, self._fixed
        table = next((own for other, own in _kept if other == key), None)
        _kept.clear()
        table = swept(self.sweep, ring) if table is None else table
        _kept.extend([(key, table)] * keep)
        return table, ring


class Chunks:
    """The indices below 2^bits, a few thousand at a time, and the values that forms have there."""

    def __init__(self, bits: int) -> None:
        self._bits, self._low = bits, min(bits, _CHUNK_BITS)
        self.size = 1 << self._low
        self._first: dict[tuple[int, ...], NDArray[np.int32]] = {}

    def __iter__(self) -> Iterator[slice]:
        for start in range(0, 1 << self._bits, self.size):
            checkpoint(self.size // 500)
            yield slice(start, start + self.size)

    def packed(self, forms: Sequence[int], chunk: slice) -> NDArray[np.int32]:
        """Bit k of each number is the k-th form. There are at most 31."""

        def at(point: int) -> int:
            return mask_of(k for k, form in enumerate(forms) if (form & point).bit_count() % 2)

        if (key := tuple(forms)) not in self._first:
            numbers = np.zeros(1, np.int32)
            for bit in range(self._low):
                numbers = np.concatenate((numbers, numbers ^ at(2 << bit)))
            self._first[key] = numbers
        return self._first[key] ^ at(2 * chunk.start + 1)
