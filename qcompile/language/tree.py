"""The program tree that every reader produces: procedures inlined, `for` unrolled, names resolved.

Qubits are indices into `Program.qubits`. Statements compare by identity, and one statement
object may occur at several places of a program.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction

from qcompile.language.diagnostics import Notice, Span
from qcompile.language.expressions import TRUE, Expr, Type
from qcompile.language.formulas import Formula, Turns
from qcompile.language.records import record, unique_record


class Builtin(Enum):
    """P(θ) is diag(1, exp(iθ)), RX(θ) is exp(-iθX/2), and SX is [[1+i, 1-i], [1-i, 1+i]] / 2."""

    I = "I"  # noqa: E741
    X = "X"
    Y = "Y"
    Z = "Z"
    H = "H"
    S = "S"
    SDG = "Sdg"
    T = "T"
    TDG = "Tdg"
    SX = "SX"
    SXDG = "SXdg"
    SWAP = "SWAP"
    P = "P"
    RX = "RX"
    RY = "RY"
    RZ = "RZ"


ROTATIONS = (Builtin.P, Builtin.RX, Builtin.RY, Builtin.RZ)


@record
class StandardGate:
    """`angle` is the multiple of pi that P, RX, RY and RZ turn by; `turns` adds angle parameters."""

    kind: Builtin
    angle: Fraction = Fraction(0)
    turns: Turns = ()


@unique_record
class MatrixGate:
    """Exact entries; the first target is the highest bit of a row. The compiler checks unitarity."""

    name: str
    rows: tuple[tuple[Formula, ...], ...]
    span: Span


Gate = StandardGate | MatrixGate


@dataclass(frozen=True, slots=True)
class PauliChannel:
    """Applies each string, a letter of "IXYZ" for each target, with its probability; else nothing.

    The compiler checks that the probabilities are not negative and add up to at most 1.
    """

    name: str
    errors: tuple[tuple[str, Formula], ...]


@unique_record
class KrausChannel:
    """rho -> the sum of weight * M rho M†, with rows as in a `MatrixGate`.

    The compiler checks that no weight is negative, and that the sum of weight * M† M is the identity.
    """

    name: str
    operators: tuple[tuple[Formula, tuple[tuple[Formula, ...], ...]], ...]
    span: Span


Channel = PauliChannel | KrausChannel


@record
class Range:
    """The values of a real parameter. An angle has all real values, unless it is given ends."""

    low: Fraction | None
    high: Fraction | None
    low_open: bool = False
    high_open: bool = False
    is_angle: bool = False

    def __contains__(self, value: Fraction) -> bool:
        above = self.low is None or self.low < value or (self.low == value and not self.low_open)
        return above and (
            self.high is None or value < self.high or (self.high == value and not self.high_open)
        )

    @property
    def is_empty(self) -> bool:
        return self.low is not None and self.high is not None and (self.low + self.high) / 2 not in self


@record
class Rounding:
    """Marks a rotation whose angle was moved, by at most `error`, to a rational point of the circle.

    The gate is one of P, RX, RY and RZ, as a matrix. The point is no root of unity, so whatever
    commutes with the rounded gate commutes with the true one. `true` is its kind and its true angle modulo
    4 pi, to within 2^-100. Where that kind is I, the gate is one of a group that stands for an unknown
    unitary, which is within `error` / 2 of the identity. With `is_channel` it is the identity itself, on a
    qubit of the rounded channel before it, which is within `error` of the true one in the diamond norm.
    """

    angle: str
    error: float
    diagonal: bool
    true: tuple[Builtin, Fraction] | None = None
    is_channel: bool = False


@unique_record
class Skip:
    span: Span


@unique_record
class Assign:
    """The value always lies in the target's type."""

    target: str
    value: Expr
    span: Span


@unique_record
class Apply:
    """Apply `gate` to `targets` where each control qubit has its given value.

    `name` is the lower-case name it counts under (`cx` for CNOT), or None where it is part of a
    reset or of another gate and counts under no name. One that stands for a large power counts `times` times.
    """

    gate: Gate
    targets: tuple[int, ...]
    controls: tuple[tuple[int, bool], ...]
    name: str | None
    span: Span
    rounding: Rounding | None = None
    times: int = 1

    @property
    def qubits(self) -> tuple[int, ...]:
        return (*(qubit for qubit, _ in self.controls), *self.targets)


@unique_record
class Measure:
    target: str
    qubit: int
    span: Span


@unique_record
class Reset:
    """Measure, then flip a 1 to 0. Three steps, as in the paper's `q := |0>`."""

    qubit: int
    span: Span


@unique_record
class Noise:
    """Leaves a mixed state. It takes one step, and is no gate."""

    channel: Channel
    targets: tuple[int, ...]
    span: Span


@unique_record
class Uniform:
    """Set `target` to each whole number from `low` to `high` with the same probability, in one step."""

    target: str
    low: int
    high: int
    span: Span


@unique_record
class Coin:
    """Set `target` to true with a probability, which the compiler checks to be in [0, 1]."""

    target: str
    probability: Formula
    span: Span
    misreads: bool = False  # A reader's readout noise, and no coin that the user wrote


@record
class Between:
    low: Expr
    high: Expr


@unique_record
class Sample:
    """A `Coin` whose probability reads variables, and may divide by them; or a `Uniform` whose ends do.

    It is an error if a run reaches it where that is no probability, or the range is empty.
    """

    target: str
    law: Formula | Between
    span: Span


@unique_record
class Tick:
    """`amount` is never negative."""

    amount: Expr
    span: Span


@unique_record
class Mark:
    """Counts `times` uses of a user's gate whose body follows, or of a cost. It takes no step."""

    name: str
    span: Span
    times: int | Fraction = 1
    operation: object = None  # With no name: an `Operation` that depth and duration will schedule


@unique_record
class If:
    """A missing `else` is `(Skip,)`."""

    guard: Expr
    then: Block
    otherwise: Block
    span: Span


@unique_record
class While:
    guard: Expr
    body: Block
    span: Span
    invariant: Formula | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Choose:
    """Run the alternative that a chooser picks. It sees every outcome, but none of a channel or a reset."""

    alternatives: tuple[Block, ...]
    span: Span


Simple = Skip | Assign | Apply | Measure | Reset | Noise | Uniform | Coin | Sample | Tick | Mark
Statement = Simple | If | While | Choose
Block = tuple[Statement, ...]

EDITION = 3


@dataclass(frozen=True, slots=True)
class Source:
    """All that is needed to read a program again; a certificate stores it."""

    name: str
    text: str
    language: str  # "qw", "qasm" or "stim"
    settings: Mapping[str, str] = field(default_factory=dict)  # --set
    includes: Mapping[str, str] = field(default_factory=dict)  # OpenQASM's included files, by name
    precision: float = 1e-12  # How far an angle may move when it is rounded
    from_zeros: bool = False  # Whether OpenQASM's reader may rely on each qubit starting at |0>
    where: str | None = None  # --where
    noise: str | None = None  # --noise, or a noise model as JSON
    noise_scale: str | None = None  # --noise-scale
    # The format of the certificate that the text first came in. Where readers have since changed their minds,
    # they keep the earlier reading for an earlier edition, so that its proof still applies.
    edition: int = EDITION
    durations: str | None = None  # --durations
    marks: frozenset[str] = frozenset()  # The costs for which readers mark the gates as they were written

    @property
    def has_noise_model(self) -> bool:
        return (self.noise or "").startswith("{")

    @property
    def simplifies(self) -> bool:
        """Whether OpenQASM's reader may merge rotations."""
        return self.edition > 1


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Program:
    """A program that has been read and type-checked."""

    source: Source
    body: Block
    qubits: tuple[str, ...]  # As written in an expectation: "q", "r[0]"
    variables: Mapping[str, Type]  # Names that an expectation can spell: "n", "c[0]", "_geo1"
    registers: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # Qubit registers
    # Further names for expectations: constants, and a bit register's unsigned value.
    aliases: Mapping[str, Expr] = field(default_factory=dict)
    bit_registers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # Low bit first
    # Names that an expectation may not use, each with the reason.
    opaque: Mapping[str, str] = field(default_factory=dict)
    requires: Expr = TRUE
    # None: every variable and qubit is an input. Else all start at zero, but for these variables.
    inputs: frozenset[str] | None = None
    warnings: tuple[Notice, ...] = ()
    parameters: Mapping[str, Range] = field(default_factory=dict)  # Those that no setting has fixed
    # The others, which an expectation may still name. Their values are in `source.settings`.
    fixed: Mapping[str, Range] = field(default_factory=dict)


def statements_of(block: Block) -> Iterator[Statement]:
    """Every statement of a block, nested ones too, in source order."""
    pending = list(reversed(block))
    while pending:
        statement = pending.pop()
        yield statement
        if isinstance(statement, If):
            pending += reversed(statement.then + statement.otherwise)
        elif isinstance(statement, While):
            pending += reversed(statement.body)
        elif isinstance(statement, Choose):
            pending += reversed(sum(statement.alternatives, ()))


def has_choice(program: Program) -> bool:
    return any(isinstance(statement, Choose) for statement in statements_of(program.body))
