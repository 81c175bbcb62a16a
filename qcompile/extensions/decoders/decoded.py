"""The pass that ends a Stim circuit with a decoder, and sets `failed` where it gets an observable wrong."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.decoders.joint import Chunks, Joint, Parities, conjuncts
from qcompile.extensions.wires.binary import bits_of
from qcompile.extensions.wires.faults.graph import Graph
from qcompile.kernel.model.problem import Context, Inputs, Problem, TreePass
from qcompile.language import formulas as f
from qcompile.language.expressions import FALSE, Const, Expr, Op, Operation, Type, Var, variables_of
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.query import Post
from qcompile.language.tree import Assign, Program

FAILED, BEST = "failed", "ml"
MOST_DETECTORS = 24
_MOST_DECISIONS = 2**30
_TIE = 10**12  # Two chances that differ by less than one part in so many count as equal.
_FEW_NAMED = 4


@dataclass(frozen=True)
class Decoded(TreePass):
    """It changes what is asked: `failed` is defined by the table, whichever decoder filled it.

    The checker cannot run a decoder, so its name is only a label. But that the table is the `BEST` is
    checked. Detectors that no chain of sources links to an observable say nothing about it, and are left out.
    """

    name = "decoded"
    decoder: str
    detectors: tuple[int, ...] = ()  # The k-th is bit k of a pattern.
    # For each observable a bit for each pattern, low bit first, in whole bytes; packed with zlib and Base64.
    # With none, the decoder says that no observable is flipped.
    decisions: str | None = None
    given: tuple[tuple[int, bool], ...] = ()  # Values of detectors, which the decoder was shown every time

    @property
    def details(self) -> dict[str, str]:
        """For a result, since the decoder is part of its claim."""
        label = "".join(letter if letter.isprintable() else "?" for letter in self.decoder[:60])
        known = "checked to be the best" if self.decoder == BEST else "as a table of its decisions"
        values = [f"D{number}={int(value)}" for number, value in self.given]
        more = f" and {len(values) - _FEW_NAMED} more" if len(values) > _FEW_NAMED else ""
        where = f", for runs with {', '.join(values[:_FEW_NAMED])}{more}" if values else ""
        count = len(self.detectors)
        read = f"{count} detector{'s' * (count != 1)}"
        return {"decoder": label, "decoding": f"{label} on {read}{where}, {known}"}

    def program(self, program: Program) -> Program:
        detectors, observables = names_in(program, "D"), names_in(program, "L")
        if program.source.language != "stim" or FAILED in program.variables or not observables:
            raise TooLarge("a decoder needs a Stim circuit with an observable, and no other decoder")
        read = [*self.detectors, *(number for number, _ in self.given)]
        if len(set(read).intersection(range(len(detectors)))) < len(read):
            raise TooLarge("a decoder reads a detector twice, or one that the circuit lacks")
        rows = self._rows(len(observables))
        if self.decoder == BEST:
            self._confirm_best(program, rows)
        index = [detectors[number] for number in self.detectors]
        guesses = (
            Lookup(int.from_bytes(row, "little"), index).expr if index or any(row) else FALSE for row in rows
        )
        wrong = (
            Operation(Op.NE, (guess, Var(name))) for guess, name in zip(guesses, observables, strict=True)
        )
        return replace(
            program,
            body=(*program.body, Assign(FAILED, Operation(Op.OR, tuple(wrong)), program.body[-1].span)),
            variables={**program.variables, FAILED: Type.BOOL},
            opaque={name: why for name, why in program.opaque.items() if name != FAILED},
        )

    def confirm(self, problem: Problem, guard: Expr | None) -> None:
        """For a certificate's whole question. The table says nothing of other runs than those of `given`."""
        if not isinstance(problem.quantity, Post):
            raise TooLarge("a decoder needs a post")
        if self.given and not dict(self.given).items() <= Memory.under(problem, guard).required.items():
            raise TooLarge("a decoder's table leaves out runs that the query asks about")

    def _rows(self, observables: int) -> list[bytes]:
        if len(self.detectors) > MOST_DETECTORS or observables << len(self.detectors) > _MOST_DECISIONS:
            raise TooLarge("a decoder's table is too large")
        length = max(1, 2 ** len(self.detectors) // 8)
        data = bytes(size := length * observables)
        if self.decisions is not None:
            try:
                data = zlib.decompressobj().decompress(base64.b64decode(self.decisions), size + 1)
            except (ValueError, zlib.error):
                data = b""
        if len(data) != size:
            raise TooLarge("a decoder's table cannot be unpacked, or has the wrong size")
        return [data[start : start + length] for start in range(0, size, length)]

    def _confirm_best(self, program: Program, rows: Sequence[bytes]) -> None:
        if program.parameters:
            raise TooLarge("the best decoder depends on the parameters")
        context = Context(program, [], DEFAULT_LIMITS)
        memory = Memory(Problem(context, Post(f.ONE), Inputs(context, None)))
        given = dict(self.given)
        if memory.independent(memory.joined(given), given) != self.detectors:
            raise TooLarge("the best decoder reads other detectors")
        joint = memory.joint(self.detectors, given)
        table = joint.weights().reshape(-1, 1 << len(self.detectors))
        guesses = [unpacked(row) for row in rows]
        chunks, forms = Chunks(len(self.detectors)), joint.forms[len(self.detectors) :]
        for chunk in chunks:
            index = patterns = np.arange(chunk.start, chunk.stop)
            for bit, parity in list(enumerate(joint.opened))[len(self.detectors) :]:
                index = index | guesses[parity - len(self.detectors)][chunk].astype(int) << bit
            chosen = table.ravel()[index]
            for form, guess in zip(forms, guesses, strict=True):
                chosen = chosen * (values_of(form, index) == guess[patterns])
            if (chosen * _TIE < table[:, chunk].max(axis=0) * (_TIE - 1)).any():
                raise TooLarge("the table is not that of the best decoder")


class Lookup(NamedTuple):
    """One bit of a table. The k-th variable is bit k of its place."""

    table: int
    variables: Sequence[str]

    @property
    def expr(self) -> Expr:
        terms = (Operation(Op.MUL, (Const(1 << k), Var(name))) for k, name in enumerate(self.variables))
        place = Operation(Op.ADD, (Const(0), *terms))
        return Operation(Op.EQ, (Operation(Op.BIT, (Const(self.table), place)), Const(1)))

    @staticmethod
    def of(expr: Expr) -> Lookup | None:
        match expr:
            case Operation(Op.EQ, (Operation(Op.BIT, (Const(table), Operation(Op.ADD, terms))), _)):
                factors = (term.operands[-1] for term in terms if isinstance(term, Operation))
                lookup = Lookup(table, [own.name for own in factors if isinstance(own, Var)])
                return lookup if table >= 0 and lookup.expr == expr else None
        return None


class Memory:
    """The detectors and observables of a circuit. `given` are the values of some detectors, by number."""

    def __init__(self, problem: Problem, conditions: Sequence[Expr] = ()) -> None:
        program = problem.context.program
        self.detectors, self.observables = names_in(program, "D"), names_in(program, "L")
        self._parities = Parities(problem, [*self.detectors, *self.observables], conditions)

    @staticmethod
    def under(problem: Problem, guard: Expr | None) -> Memory:
        parts = conjuncts(guard) if guard else ()
        return Memory(problem, [part for part in parts if FAILED not in variables_of(part)])

    @cached_property
    def graph(self) -> Graph:
        return self._parities.circuit.graph(list(self._parities.literals.values()))

    @property
    def required(self) -> dict[int, bool]:
        """The values that the conditions leave to some detectors."""
        literals, required = self._parities.literals, self._parities.required
        return {
            number: literal in required
            for number, literal in enumerate(literals[name] for name in self.detectors)
            if literal > 1 and {literal, literal ^ 1} & required
        }

    def joint(self, detectors: Iterable[int], given: Mapping[int, bool], *, observed: bool = True) -> Joint:
        required = {self._parities.literals[self.detectors[k]] ^ (not value) for k, value in given.items()}
        names = [*(self.detectors[number] for number in detectors), *self.observables * observed]
        return self._parities.joint(names, required)

    def joined(self, given: Collection[int]) -> list[int]:
        """The detectors that a chain of sources links to an observable, but for the given ones."""
        reached = linked(_scopes(self.graph), (1 << self.graph.parities) - (1 << len(self.detectors)))
        return [k for k in range(len(self.detectors)) if reached >> k & 1 and k not in given]

    def independent(self, detectors: Sequence[int], given: Mapping[int, bool]) -> tuple[int, ...]:
        """Those that the ones before them do not settle."""
        return tuple(detectors[k] for k in self.joint(detectors, given, observed=False).opened)


def _scopes(graph: Graph) -> set[int]:
    scopes = set(graph.gauges)
    for source in graph.sources:
        scope = 0
        for fault in source.faults:
            scope |= fault.flips
        scopes.add(scope)
    return scopes


def linked(masks: Iterable[int], reached: int) -> int:
    """With the bits of every mask that overlaps it, and so on."""
    around: dict[int, int] = {}
    for mask in masks:
        checkpoint()
        for bit in bits_of(mask):
            around[bit] = around.get(bit, 0) | mask
    pending = list(bits_of(reached))
    for bit in pending:
        pending += bits_of(around.get(bit, 0) & ~reached)
        reached |= around.get(bit, 0)
    return reached


def names_in(program: Program, letter: str) -> list[str]:
    names: list[str] = []
    while (name := f"{letter}{len(names)}") in program.variables:
        names.append(name)
    return names


def values_of(form: int, index: NDArray[np.int64]) -> NDArray[np.int64]:
    """A form of a `Joint`, at some indices of its table."""
    values = np.full(len(index), form & 1)
    for bit in bits_of(form >> 1):
        values ^= index >> bit & 1
    return values


def packed(rows: NDArray[np.bool_]) -> str:
    """`Decoded.decisions`, from a row for each observable."""
    return base64.b64encode(zlib.compress(np.packbits(rows, axis=1, bitorder="little").tobytes())).decode()


def unpacked(row: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(row, np.uint8), bitorder="little")
