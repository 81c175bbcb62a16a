"""A parsed file, and the places of its nodes."""

from __future__ import annotations

from dataclasses import dataclass, field

from openqasm3 import ast

from qcompile.language.diagnostics import Span


class DecimalLiteral(ast.FloatLiteral):
    """Keeps the digits that a double would lose."""

    def __init__(self, text: str) -> None:
        super().__init__(float(text.replace("_", "")))
        self.text = text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ast.FloatLiteral) and self.value == other.value


@dataclass(slots=True)
class Document:
    name: str
    lines: list[str]
    is_version_2: bool = False
    statements: list[ast.Statement | ast.Pragma] = field(default_factory=list)
    # Where a token was made up: the `gate` of an `opaque`, or a type that the author left out.
    invented: set[tuple[int, int]] = field(default_factory=set)
    hardware_qubits: set[int] = field(default_factory=set)
    identifiers: set[str] = field(default_factory=set)

    def place(self, line: int, column: int, length: int = 1, within: tuple[str, ...] = ()) -> Span:
        """`column` counts from 0, as in ANTLR."""
        text = self.lines[line - 1] if line <= len(self.lines) else ""
        return Span(self.name, line, column + 1, max(length, 1), text, within)

    def at(self, text: str, offset: int) -> Span:
        """The place of an offset in a text that is laid out like this document."""
        return self.place(text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset) - 1)

    def span(self, node: ast.QASMNode, within: tuple[str, ...]) -> Span:
        where = node.span or ast.Span(1, 0, 1, 0)
        length = where.end_column - where.start_column + 1 if where.end_line == where.start_line else 1
        if isinstance(node, ast.Identifier):
            length = len(node.name)
        return self.place(where.start_line, where.start_column, length, within)

    def is_invented(self, node: ast.QASMNode) -> bool:
        return node.span is not None and (node.span.start_line, node.span.start_column) in self.invented
