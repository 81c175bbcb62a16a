"""The builder: the code so far, and what is known of variables and qubits at its end."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from qcompile.language.diagnostics import InputError, Notice, Span
from qcompile.language.expressions import Const, Expr, Op, Operation, Var, variables_of
from qcompile.language.limits import Limits
from qcompile.language.tree import Assign, Source
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder import words
from qcompile.readers.builder.jumps import Branch, Item, Jump, Region
from qcompile.readers.builder.ranges import OFF, SUPERPOSED, State, assume, join
from qcompile.readers.builder.values import (
    BOOL,
    Bound,
    Cell,
    Entity,
    NeedsValue,
    Range,
    RangeError,
    Scalar,
    Unknown,
    Word,
)
from qcompile.readers.expressions.text import limit_error

# Loop bodies are lowered several times over, so the work allowed is a multiple of the size allowed.
WORK_FACTOR = 4
FREE_WORK = 100_000


class Unreachable(Exception):
    """A call never returns, so the rest of its statement is not lowered."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    state: State | None
    arrivals: dict[str, State | None]
    size: int


class Builder:
    """`taken` holds the names in the source, which no variable of our own may have.

    A `key` is any hashable that stands for one place in the source. Loop bodies and statements are built
    several times over, and their keys let each pass find the same variables.
    """

    def __init__(self, source: Source, limits: Limits, taken: set[str]) -> None:
        self.source = source
        self.limits = limits
        self.qubits: list[str] = []
        self.inputs: list[str] = []
        self.requires: list[Expr] = []
        self.parameters: set[str] = set()  # Those that some gate turns by
        self.warnings: dict[Span, Notice] = {}
        self.block: list[Item] = []
        self.state: State | None = {}
        self.arrivals: dict[str, State | None] = {}  # By flag: the state of the jumps to an open region
        self.cells: dict[str, Cell] = {}
        self.reals: dict[str, list[Real]] = {}  # A real variable holds a position in its list of values.
        self.positions: dict[tuple[str, Real], int] = {}
        self.negative: set[Assign] = set()  # The assignments whose value may be negative
        self.unwritten: set[str] = set()  # The bits that no code so far gives a value
        self.size = self.work = self.run_time_reads = 0
        self.is_full = False  # Whether the limit on statements was met
        self.case_depth = self.loop_depth = 0  # Of splits into cases, and of run-time loops
        self.effects: dict[Hashable, Entity | None] = {}  # What this statement did before it was split
        self.faults: list[InputError] | None = None  # In a run-time loop, refusals wait for its final ranges.
        self.landmarks: set[Bound] = set()  # The constants that were compared with
        self.loop_heads: dict[Hashable, State] = {}  # Of the run-time loops
        self.never_unrolled: set[Hashable] = set()
        self._taken = taken
        self._watchers: list[tuple[set[str], set[str]]] = []
        self._fresh: dict[Hashable, str] = {}

    @property
    def known(self) -> State:
        if self.state is None:
            raise Unreachable
        return self.state

    @property
    def is_noisy(self) -> bool:
        """Whether --noise may add a channel after any gate."""
        return self.source.noise is not None

    def warn(self, span: Span, message: str, hint: str) -> None:
        self.warnings.setdefault(span, Notice(message, span, hint))

    def defer(self, error: InputError) -> None:
        """Raise it, unless a loop's ranges are still being sought. What follows from it waits too."""
        if self.faults is None or not (isinstance(error, RangeError) or self.faults):
            raise error from None
        self.faults.append(error)

    @contextmanager
    def deferring(self, faults: list[InputError] | None) -> Iterator[None]:
        outer, self.faults = self.faults, faults
        try:
            yield
        finally:
            self.faults = outer

    def add_qubits(self, names: Sequence[str]) -> tuple[int, ...]:
        indices = tuple(range(len(self.qubits), len(self.qubits) + len(names)))
        self.qubits += names
        self.known.update(dict.fromkeys(indices, OFF if self.source.from_zeros else SUPERPOSED))
        return indices

    def add_input(self, cell: Cell) -> None:
        """It starts at any value of its type."""
        low, high = cell.type.range
        self.inputs.append(cell.name)
        self.learn(cell, (low, high))
        if cell.type.width and not cell.type.is_boolean:
            if low < 0:
                self.requires.append(Operation(Op.LE, (Const(int(low)), Var(cell.name))))
            self.requires.append(Operation(Op.LE, (Var(cell.name), Const(int(high)))))

    def fresh_name(self, key: Hashable, stem: str) -> str:
        """One name for each key: without recursion, a declaration never has two live instances."""
        if key not in self._fresh:
            name = f"_{stem}"
            while name in self._taken:
                name = f"_{stem}{len(self._taken)}" if name == f"_{stem}" else name + "_"
            self._taken.add(name)
            self._fresh[key] = name
        return self._fresh[key]

    def cell(self, name: str, type_: Scalar) -> Cell:
        """It must be written on every path to a read."""
        return self.cells.setdefault(name, Cell(name, type_))

    def variable(self, name: str, type_: Scalar) -> Cell:
        """One that starts at 0. Declare it outside all branches and loops."""
        self.learn(cell := self.cell(name, type_), (0, 0))
        return cell

    def temporary(self, key: Hashable, stem: str, type_: Scalar) -> Cell:
        return self.cell(self.fresh_name((key, stem, type_), stem), type_)

    def reserve(self, count: int) -> None:
        """Refuse if `count` further statements would pass the limit."""
        limit = self.limits.statements
        if self.size + count > limit or self.work > WORK_FACTOR * limit + FREE_WORK:
            self.is_full = True
            raise limit_error(self.limits, "statements", None, "the program")

    def charge(self, count: int) -> None:
        self.reserve(count)
        self.size += count
        self.work += count

    def emit(self, node: Item) -> None:
        self.charge(1)
        self.block.append(node)

    def repeat(self, start: int, size: int, times: int) -> None:
        """Append copies of the code from `start` on, which has `size` statements."""
        self.charge(size * times)
        self.block += self.block[start:] * times

    def snapshot(self) -> Snapshot:
        return Snapshot(join(self.state, None), dict(self.arrivals), self.size)

    def restore(self, snapshot: Snapshot) -> None:
        self.state, self.arrivals = join(snapshot.state, None), dict(snapshot.arrivals)
        self.size = snapshot.size

    @contextmanager
    def capture(self) -> Iterator[list[Item]]:
        outer, self.block = self.block, []
        try:
            yield self.block
        finally:
            self.block = outer

    @contextmanager
    def watch(self) -> Iterator[tuple[set[str], set[str]]]:
        """The variables that are read, and those that are written."""
        self._watchers.append((set(), set()))
        try:
            yield self._watchers[-1]
        finally:
            self._watchers.pop()

    def learn(self, cell: Cell, known: Range | Unknown) -> None:
        self.known[cell.name] = known
        self.unwritten.discard(cell.name)
        for _, writes in self._watchers:
            writes.add(cell.name)

    def read(self, cell: Cell) -> Word | Unknown:
        known = self.known.get(cell.name, (0, 0))
        for reads, _ in self._watchers:
            reads.add(cell.name)
        if isinstance(known, Unknown):
            return known
        self.run_time_reads += known[0] != known[1]
        return words.ranged(Var(cell.name), *known, cell.type)

    def write(self, cell: Cell, value: Word | Unknown, span: Span) -> None:
        if isinstance(value, Unknown):
            self.learn(cell, value)
            return
        assignment = Assign(cell.name, value.expr, span)
        self.emit(assignment)
        self.learn(cell, (value.low, value.high))
        if value.low < 0:
            self.negative.add(assignment)

    def value_of(self, word: Word, role: str) -> int:
        """The constant value of `word`; else `NeedsValue`, so that the statement is split into cases."""
        if word.constant is not None:
            return word.constant
        for name in sorted(variables_of(word.expr)):
            known = self.known[name]
            if isinstance(known, tuple) and known[0] != known[1]:
                raise NeedsValue(name, *known, role)
        raise InputError(f"{role} must be known at compile time", hint="compute it in a statement of its own")

    def compare(self, symbol: str, left: Word, right: Word) -> Word:
        """A loop's ranges are first widened to the constants that it compares with."""
        self.landmarks.update(word.low for word in (left, right) if word.constant is not None)
        return words.boolean(words.compare(symbol, left, right))

    def branch(
        self, guard: Expr, then: Callable[[], object], otherwise: Callable[[], object], span: Span
    ) -> None:
        if isinstance(guard, Const):
            (then if guard.value else otherwise)()
            return
        entries = assume(self.state, guard), assume(self.state, guard, False)
        if entries[0] is None or entries[1] is None:
            self.state = entries[1] if entries[0] is None else entries[0]
            if self.state is not None:
                (otherwise if entries[0] is None else then)()
            return
        blocks, ends = [], []
        for self.state, action in zip(entries, (then, otherwise), strict=True):
            with self.capture() as block, suppress(Unreachable):
                action()
            blocks.append(block)
            ends.append(self.state)
        self.state = join(*ends)
        if any(blocks):
            self.emit(Branch(guard, blocks[0], blocks[1], span))

    def flag(self, key: Hashable, stem: str) -> str:
        return self.temporary(key, stem, BOOL).name

    @contextmanager
    def region(self, flag: str, span: Span) -> Iterator[None]:
        """Code from which `jump(flag)` leaves."""
        self.arrivals[flag] = None
        start = len(self.block)
        yield
        if (arrived := self.arrivals.pop(flag)) is not None:
            self.state = join(self.state, arrived)
            self.block[start:] = [Region(flag, self.block[start:], span)]

    def arrive(self, flag: str, state: State | None) -> None:
        self.arrivals[flag] = join(self.arrivals[flag], state)

    def jump(self, flag: str, span: Span) -> None:
        self.emit(Jump(flag, span))
        self.arrive(flag, self.state)
        self.state = None
