"""The gates and channels that a program defines by their matrices."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qcompile.language.formulas import ONE, ZERO, Formula, ImaginaryUnit, Sqrt, negated
from qcompile.language.trampoline import run
from qcompile.language.tree import (
    KrausChannel,
    MatrixGate,
)
from qcompile.readers.expressions.gates import BUILT_IN, EVENTS, NOISE, SYNONYMS, Signature
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.real import RealReader
from qcompile.readers.expressions.scope import Scope, Term, Value

Rows = tuple[tuple[Formula, ...], ...]
_PAULIS: dict[str, Rows] = {
    "i": ((ONE, ZERO), (ZERO, ONE)),
    "x": ((ZERO, ONE), (ONE, ZERO)),
    "y": ((ZERO, negated(ImaginaryUnit())), (ImaginaryUnit(), ZERO)),
    "z": ((ONE, ZERO), (ZERO, negated(ONE))),
}
_KRAUS_HINT = "write [sqrt(3/4)*[[1, 0], [0, 1]], sqrt(1/4)*[[0, 1], [1, 0]]], or [sqrt(3/4)*I, sqrt(1/4)*X]"


def define_gate(scope: Scope, node: Syntax, defined: Mapping[str, Signature]) -> Signature:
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
    if key in NOISE:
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
    numbers: RealReader, node: Syntax, defined: Mapping[str, Signature]
) -> tuple[Formula, Rows]:
    """A factor sqrt(w) of a parameter becomes the weight w, which needs no root."""
    named = {name: gate.rows for name, (_, gate, _, _) in defined.items() if isinstance(gate, MatrixGate)}
    named = _PAULIS | named

    def is_matrix(part: Syntax) -> bool:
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


def _rows(numbers: RealReader, matrix: Syntax, scale: list[Term]) -> Rows:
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
    numbers: RealReader,
    node: Syntax,
    is_matrix: Callable[[Syntax], bool] = lambda part: part.kind == "bracket",
) -> tuple[Syntax, list[Term]]:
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


def _scaled(numbers: RealReader, node: Syntax, entry: Term, scale: list[Term]) -> Formula:
    if scale and entry.formula != ZERO:
        entry = numbers.product(node, [*scale, entry])
    return numbers.without_pi(node, entry).formula
