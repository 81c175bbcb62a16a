"""The gates and channels of the language, and their application to qubits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz

from qcompile.language.channels import CHANNELS, NamedChannel
from qcompile.language.formulas import ONE, ZERO, Formula, ImaginaryUnit, Sqrt, negated
from qcompile.language.trampoline import run
from qcompile.language.tree import (
    ROTATIONS,
    Apply,
    Builtin,
    Channel,
    Gate,
    KrausChannel,
    MatrixGate,
    Noise,
    StandardGate,
)
from qcompile.readers.expressions.angles import RealRotations, angle_of_multiple
from qcompile.readers.expressions.nodes import Node
from qcompile.readers.expressions.parameters import probabilities
from qcompile.readers.expressions.places import qubits_of, spliced
from qcompile.readers.expressions.real import RealReader, angle
from qcompile.readers.expressions.scope import Scope, Term, Value
from qcompile.readers.expressions.text import counted, suggestion


class Signature(NamedTuple):
    name: str
    gate: Gate | KrausChannel | NamedChannel
    targets: int
    controls: int | None  # None: any number


def _standard(name: str, kind: Builtin, controls: int | None = 0) -> Signature:
    return Signature(name, StandardGate(kind), 2 if kind is Builtin.SWAP else 1, controls)


SYNONYMS = {"cnot": "cx", "toffoli": "ccx", "ccnot": "ccx", "fredkin": "cswap", "t†": "tdg", "s†": "sdg"}
BUILT_IN = {
    signature.name: signature
    for signature in (
        *(_standard(kind.value.lower(), kind) for kind in Builtin),
        *(
            _standard(f"c{kind.value.lower()}", kind, 1)
            for kind in (Builtin.X, Builtin.Y, Builtin.Z, Builtin.H, Builtin.SWAP, *ROTATIONS)
        ),
        _standard("ccx", Builtin.X, 2),
        _standard("ccz", Builtin.Z, 2),
        _standard("mcx", Builtin.X, None),
        _standard("mcz", Builtin.Z, None),
    )
}
_NOISE = {name.lower(): Signature(name, noise, noise.width, 0) for name, noise in CHANNELS.items()}
EVENTS = ("steps", "ticks", "measure", "reset", "gates", "tcount")

Rows = tuple[tuple[Formula, ...], ...]
_PAULIS: dict[str, Rows] = {
    "i": ((ONE, ZERO), (ZERO, ONE)),
    "x": ((ZERO, ONE), (ONE, ZERO)),
    "y": ((ZERO, negated(ImaginaryUnit())), (ImaginaryUnit(), ZERO)),
    "z": ((ONE, ZERO), (ZERO, negated(ONE))),
}
_KRAUS_HINT = "write [sqrt(3/4)*[[1, 0], [0, 1]], sqrt(1/4)*[[0, 1], [1, 0]]], or [sqrt(3/4)*I, sqrt(1/4)*X]"


def define_gate(scope: Scope, node: Node, defined: Mapping[str, Signature]) -> Signature:
    """A `gate` or a `channel`."""
    name, matrix = node.parts
    text, key = scope.text, name.word.lower()
    if key in defined:
        raise text.error(
            name, f"the {node.word} `{name.word}` is defined twice", "gate names ignore letter case"
        )
    if key in EVENTS:
        raise text.error(name, f"`{key}` is the name of a cost", "give the gate another name")
    if SYNONYMS.get(key, key) in BUILT_IN:
        text.warn(name, f"`{name.word}` replaces the built-in gate", "rename it to keep both")
    numbers = RealReader(scope, fixed=True)
    if node.word == "gate":
        rows = _rows(numbers, *_factored(numbers, matrix))
        return Signature(key, MatrixGate(name.word, rows, text.span(node)), len(rows).bit_length() - 1, 0)
    if key in _NOISE:
        raise text.error(name, f"`{name.word}` is a built-in channel", "give yours another name")
    if matrix.kind != "bracket":
        raise text.error(matrix, "a channel is a list of Kraus matrices", _KRAUS_HINT)
    operators = tuple(_kraus_operator(numbers, part, defined) for part in matrix.parts)
    size = len(operators[0][1])
    for part, (_, rows) in zip(matrix.parts, operators, strict=True):
        if len(rows) != size:
            message = f"this matrix has {len(rows)} rows, but the first has {size}"
            raise text.error(part, message, "the matrices of a channel have one size")
    return Signature(key, KrausChannel(name.word, operators, text.span(node)), size.bit_length() - 1, 0)


def _kraus_operator(
    numbers: RealReader, node: Node, defined: Mapping[str, Signature]
) -> tuple[Formula, Rows]:
    """A factor sqrt(w) of a parameter becomes the weight w, which needs no root."""
    named = {name: gate.rows for name, (_, gate, _, _) in defined.items() if isinstance(gate, MatrixGate)}
    named = _PAULIS | named

    def is_matrix(part: Node) -> bool:
        return part.kind == "bracket" or (
            part.kind == "name"
            and part.word.lower() in named
            and part.word != "i"
            and not isinstance(numbers.scope.lookup(part), Term | Value)
        )

    matrix, scale = _factored(numbers, node, is_matrix)
    if not is_matrix(matrix) or (matrix.parts and matrix.parts[0].kind != "bracket"):
        raise numbers.text.error(node, "a channel is a list of Kraus matrices", _KRAUS_HINT)
    weight: Formula = ONE
    if scale and scale[0].atoms and isinstance(root := scale[0].formula, Sqrt):
        weight, scale = root.radicand, []
    if matrix.kind == "bracket":
        return weight, _rows(numbers, matrix, scale)
    rows = named[matrix.word.lower()]
    return weight, tuple(tuple(_scaled(numbers, node, Term(entry), scale) for entry in row) for row in rows)


def _rows(numbers: RealReader, matrix: Node, scale: list[Term]) -> Rows:
    text = numbers.text
    if matrix.kind != "bracket" or any(row.kind != "bracket" for row in matrix.parts):
        raise text.error(matrix, "a gate is a matrix", "list its rows: [[0, 1], [1, 0]]")
    size = len(matrix.parts)
    for row in matrix.parts:
        if len(row.parts) != size:
            message = f"this row has length {len(row.parts)}, but the matrix has height {size}"
            raise text.error(row, message, "a gate is a square matrix")
    if size < 2 or size & (size - 1):
        raise text.error(matrix, f"this matrix is {size} by {size}", "a gate on k qubits has 2^k rows")
    return tuple(
        tuple(_scaled(numbers, entry, run(numbers.visit(entry)), scale) for entry in row.parts)
        for row in matrix.parts
    )


def _factored(
    numbers: RealReader, node: Node, is_matrix: Callable[[Node], bool] = lambda part: part.kind == "bracket"
) -> tuple[Node, list[Term]]:
    """A matrix, and the factor that stands beside it, if any: [[1, 1], [1, -1]] / sqrt(2)."""
    if node.kind != "chain" or not set(node.operators) <= {"*", "/"}:
        return node, []
    matrix, factors = node, []
    for symbol, part in zip(["*", *node.operators], node.parts, strict=True):
        if symbol == "*" and is_matrix(part) and matrix is node:
            matrix = part
        else:
            factors.append(run(numbers.operand(symbol, part)))
    return matrix, [numbers.product(node, factors)]


def _scaled(numbers: RealReader, node: Node, entry: Term, scale: list[Term]) -> Formula:
    if scale and entry.formula != ZERO:
        entry = numbers.product(node, [*scale, entry])
    return numbers.without_pi(node, entry).formula


def signature_of(scope: Scope, node: Node, defined: Mapping[str, Signature]) -> Signature:
    passed = scope.bindings.get(node.word)
    for word in (passed, node.word):
        if isinstance(word, str):
            key = word.lower()
            usual = SYNONYMS.get(key, key)
            signature = defined.get(key) or defined.get(usual) or BUILT_IN.get(usual) or _NOISE.get(key)
            if signature:
                return signature
    names = [*(name.upper() for name in (*SYNONYMS, *BUILT_IN, *_NOISE)), *defined]
    hint = suggestion(node.word, names, f"define it: `gate {node.word[:40]} = [[0, 1], [1, 0]];`")
    raise scope.text.error(node, f"unknown gate `{node.word[:40]}`", hint)


def named_channel(scope: Scope, called: Node, noise: NamedChannel) -> Channel:
    if len(called.parts) != (needed := len(noise.groups)):
        message = f"`{called.word}` takes {counted(needed, 'argument')}, not {len(called.parts)}"
        hint = f"give the probabilities of {', '.join(group[0] for group in noise.groups)}"
        raise scope.text.error(called, message, hint if needed > 1 else f"write {called.word}(1/100)")
    return noise.at(probabilities(scope, called.parts), scope.text.span(called))


def _operands(scope: Scope, node: Node, signature: Signature) -> list[list[int]]:
    """The qubits of each application: what acts on one qubit acts on each qubit of a register."""
    (places, called), (_, _, targets, controls) = node.parts, signature
    qubits = spliced(scope, places.parts)
    if (targets, controls) == (1, 0) and (
        len(places.parts) == 1 or any(qubits_of(scope, place).register for place in places.parts)
    ):
        return [[qubit] for qubit in qubits]
    if len(qubits) < targets or (controls is not None and len(qubits) != targets + controls):
        needed = "at least 1 qubit" if controls is None else counted(targets + controls, "qubit")
        message = f"`{called.word}` acts on {needed}, not {len(qubits)}"
        raise scope.text.error(node, message, "list one qubit for each that the gate acts on, controls first")
    return [qubits]


def _is_rounded(scope: Scope, multiple: Fraction) -> bool:
    """A weight times a value from --set may be a multiple of pi that no field within the limit holds."""
    if not scope.globals.has_set_angle:
        return False
    order, limit = multiple.denominator, scope.text.limits.field_degree
    return order > 4 * limit**2 or int(fmpz(2 * order).euler_phi()) > 2 * limit


def applications(
    scope: Scope, node: Node, defined: Mapping[str, Signature], rotations: RealRotations
) -> list[Apply] | list[Noise]:
    called, text, span = node.parts[1], scope.text, scope.text.span(node)
    signature = signature_of(scope, called, defined)
    name, targets, inexact = signature.name, signature.targets, None
    gate: Gate | Channel | NamedChannel = signature.gate
    if isinstance(gate, NamedChannel):
        gate = named_channel(scope, called, gate)
    elif isinstance(gate, StandardGate) and gate.kind in ROTATIONS:
        if len(called.parts) != 1:
            raise text.error(called, f"`{called.word}` takes one angle", f"write {called.word}(pi/4)")
        turned = angle(scope, called.parts[0])
        if isinstance(turned, Fraction) and _is_rounded(scope, turned):
            inexact = gate.kind, angle_of_multiple(turned)
        elif isinstance(turned, Fraction):
            gate = StandardGate(gate.kind, turned)
        elif (multiple := turned.constant.pi_multiple) is not None and not _is_rounded(scope, multiple):
            gate = StandardGate(gate.kind, multiple, turned.turns)
        else:
            inexact = gate.kind, turned
    elif called.parts:
        raise text.error(called, f"`{called.word}` takes no argument", f"write `q *= {called.word};`")
    operands = _operands(scope, node, signature)
    if not isinstance(gate, Gate):
        return [Noise(gate, tuple(qubits), span) for qubits in operands]
    applied = [
        Apply(gate, tuple(qubits[-targets:]), tuple((q, True) for q in qubits[:-targets]), name, span)
        for qubits in operands
    ]
    return [rotations.realise(shape, *inexact) for shape in applied] if inexact else applied
