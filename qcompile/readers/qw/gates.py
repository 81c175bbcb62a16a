"""The gates of the language, and their application to qubits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from qcompile.language.formulas import ZERO, Formula
from qcompile.language.trampoline import run
from qcompile.language.tree import Apply, Builtin, Gate, MatrixGate, StandardGate
from qcompile.readers.qw.nodes import Node
from qcompile.readers.qw.places import qubits_of, spliced
from qcompile.readers.qw.real import RealReader, angle
from qcompile.readers.qw.scope import Scope, Term
from qcompile.readers.qw.text import counted, suggestion


class Signature(NamedTuple):
    name: str
    gate: Gate
    targets: int
    controls: int | None  # None: any number


def _standard(name: str, kind: Builtin, controls: int | None = 0) -> Signature:
    return Signature(name, StandardGate(kind), 2 if kind is Builtin.SWAP else 1, controls)


ROTATIONS = (Builtin.P, Builtin.RX, Builtin.RY, Builtin.RZ)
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
EVENTS = ("steps", "ticks", "measure", "reset", "gates", "tcount")


def define_gate(scope: Scope, node: Node, defined: Mapping[str, Signature]) -> Signature:
    name, matrix = node.parts
    text, key = scope.text, name.word.lower()
    if key in defined:
        raise text.error(name, f"the gate `{name.word}` is defined twice", "gate names ignore letter case")
    if key in EVENTS:
        raise text.error(name, f"`{key}` is the name of a cost", "give the gate another name")
    if SYNONYMS.get(key, key) in BUILT_IN:
        text.warn(name, f"`{name.word}` replaces the built-in gate", "rename it to keep both")
    numbers = RealReader(scope, fixed=True)
    matrix, scale = _factored(numbers, matrix)
    if matrix.kind != "bracket" or any(row.kind != "bracket" for row in matrix.parts):
        raise text.error(matrix, "a gate is a matrix", "list its rows: [[0, 1], [1, 0]]")
    size = len(matrix.parts)
    for row in matrix.parts:
        if len(row.parts) != size:
            message = f"this row has length {len(row.parts)}, but the matrix has height {size}"
            raise text.error(row, message, "a gate is a square matrix")
    if size < 2 or size & (size - 1):
        raise text.error(matrix, f"this matrix is {size} by {size}", "a gate on k qubits has 2^k rows")
    rows = tuple(tuple(_entry(numbers, entry, scale) for entry in row.parts) for row in matrix.parts)
    return Signature(key, MatrixGate(name.word, rows, text.span(node)), size.bit_length() - 1, 0)


def _factored(numbers: RealReader, node: Node) -> tuple[Node, list[Term]]:
    """A matrix, and the factor that stands beside it, if any: [[1, 1], [1, -1]] / sqrt(2)."""
    if node.kind != "chain" or not set(node.operators) <= {"*", "/"}:
        return node, []
    matrix, factors = node, []
    for symbol, part in zip(["*", *node.operators], node.parts, strict=True):
        if symbol == "*" and part.kind == "bracket" and matrix is node:
            matrix = part
        else:
            factors.append(run(numbers.operand(symbol, part)))
    return matrix, [numbers.product(node, factors)]


def _entry(numbers: RealReader, node: Node, scale: list[Term]) -> Formula:
    entry = run(numbers.visit(node))
    if scale and entry.formula != ZERO:
        entry = numbers.product(node, [*scale, entry])
    return numbers.without_pi(node, entry).formula


def signature_of(scope: Scope, node: Node, defined: Mapping[str, Signature]) -> Signature:
    passed = scope.bindings.get(node.word)
    for word in (passed, node.word):
        if isinstance(word, str):
            key = word.lower()
            usual = SYNONYMS.get(key, key)
            signature = defined.get(key) or defined.get(usual) or BUILT_IN.get(usual)
            if signature:
                return signature
    names = [*(name.upper() for name in (*SYNONYMS, *BUILT_IN)), *defined]
    hint = suggestion(node.word, names, f"define it: `gate {node.word[:40]} = [[0, 1], [1, 0]];`")
    raise scope.text.error(node, f"unknown gate `{node.word[:40]}`", hint)


def applications(scope: Scope, node: Node, defined: Mapping[str, Signature]) -> list[Apply]:
    places, called = node.parts
    text = scope.text
    name, gate, targets, controls = signature_of(scope, called, defined)
    if isinstance(gate, StandardGate) and gate.kind in ROTATIONS:
        if len(called.parts) != 1:
            raise text.error(called, f"`{called.word}` takes one angle", f"write {called.word}(pi/4)")
        gate = StandardGate(gate.kind, angle(scope, called.parts[0]))
    elif called.parts:
        raise text.error(called, f"`{called.word}` takes no argument", f"write `q *= {called.word};`")
    qubits, span = spliced(scope, places.parts), text.span(node)
    if (targets, controls) == (1, 0) and (
        len(places.parts) == 1 or any(qubits_of(scope, place).register for place in places.parts)
    ):
        return [Apply(gate, (qubit,), (), name, span) for qubit in qubits]
    if len(qubits) < targets or (controls is not None and len(qubits) != targets + controls):
        needed = "at least 1 qubit" if controls is None else counted(targets + controls, "qubit")
        message = f"`{called.word}` acts on {needed}, not {len(qubits)}"
        raise text.error(node, message, "list one qubit for each that the gate acts on, controls first")
    return [Apply(gate, tuple(qubits[-targets:]), tuple((q, True) for q in qubits[:-targets]), name, span)]
