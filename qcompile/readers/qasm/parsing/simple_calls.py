"""Reads runs of simple gate calls, which make up most of a long file, without the slow reference parser.

A simple call is like `rz(-3*pi/4) q[2];`. The first of a run is left in the text, so the reference parser
still decides whether a call may stand there; the others are put back after it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TypeVar

from openqasm3 import ast

from qcompile.readers.qasm.parsing.document import DecimalLiteral, Document
from qcompile.readers.qasm.parsing.source_text import blank, only_code
from qcompile.readers.qasm.parsing.tokens import KEYWORDS

NodeT = TypeVar("NodeT", bound=ast.QASMNode)
Runs = dict[tuple[int, int], list[ast.Statement]]  # By the line and column of the call before them

_NAME = r"[A-Za-z_]\w*+"
_FACTOR = r"-?(?:pi|\d{1,30}(?:\.\d{1,30})?(?:e[-+]?\d{1,3})?)"
_ANGLE = rf"{_FACTOR}(?: ?[*/] ?{_FACTOR}){{0,4}}"
_OPERAND = rf"(?:{_NAME}(?:\[\d{{1,9}}\])?|\$\d{{1,9}})"
_CALL = re.compile(
    rf"(?<=[;{{])\s*+({_NAME})(?: ?\(({_ANGLE}(?:, ?{_ANGLE})*+)\))? ++({_OPERAND}(?:, ?{_OPERAND})*+) ?;",
    re.ASCII,
)
_FACTORS = re.compile(rf"([*/]?) ?({_FACTOR})")
_OPERANDS = re.compile(r"([$\w]+)(?:\[(\d+)\])?")


class _Line:
    """Makes the nodes of one call. `origin` is the offset in the text at which its line starts."""

    def __init__(self, number: int, origin: int) -> None:
        self.number, self.origin = number, origin

    def spanning(self, node: NodeT, start: int, end: int) -> NodeT:
        node.span = ast.Span(self.number, start - self.origin, self.number, end - 1 - self.origin)
        return node

    def call(self, match: re.Match[str]) -> ast.QuantumGate:
        name = self.spanning(ast.Identifier(match[1]), *match.span(1))
        operands = [self._operand(found) for found in _OPERANDS.finditer(match.string, *match.span(3))]
        angles = self._angles(match) if match[2] else []
        return self.spanning(ast.QuantumGate([], name, angles, operands), match.start(1), match.end())

    def _operand(self, match: re.Match[str]) -> ast.Identifier | ast.IndexedIdentifier:
        name = self.spanning(ast.Identifier(match[1]), *match.span(1))
        if match[2] is None:
            return name
        index = self.spanning(ast.IntegerLiteral(int(match[2])), *match.span(2))
        return self.spanning(ast.IndexedIdentifier(name, [[index]]), *match.span())

    def _angles(self, call: re.Match[str]) -> list[ast.Expression]:
        angles: list[ast.Expression] = []
        for match in _FACTORS.finditer(call.string, *call.span(2)):
            factor = self._factor(match[2], *match.span(2))
            if match[1]:
                left = angles.pop()
                assert left.span is not None
                product = ast.BinaryExpression(ast.BinaryOperator[match[1]], left, factor)
                factor = self.spanning(product, self.origin + left.span.start_column, match.end())
            angles.append(factor)
        return angles

    def _factor(self, text: str, start: int, end: int) -> ast.Expression:
        node: ast.Expression
        if text[0] == "-":
            node = ast.UnaryExpression(ast.UnaryOperator["-"], self._factor(text[1:], start + 1, end))
        elif text == "pi":
            node = ast.Identifier(text)
        else:
            node = ast.IntegerLiteral(int(text)) if text.isdigit() else DecimalLiteral(text)
        return self.spanning(node, start, end)


def _runs(code: str) -> Iterator[list[re.Match[str]]]:
    run: list[re.Match[str]] = []
    for match in _CALL.finditer(code):
        if match[1] in KEYWORDS or not KEYWORDS.isdisjoint(re.findall(r"\w+", match[3])):
            continue
        if run and run[-1].end() != match.start():
            yield run
            run = []
        run.append(match)
    if run:
        yield run


def take_runs(text: str, document: Document) -> tuple[str, Runs]:
    """The rest of a text that has no comments, and the calls that were taken out of it."""
    runs: Runs = {}
    pieces: list[str] = []
    line, counted, copied = _Line(1, 0), 0, 0
    for run in _runs(only_code(text)):
        calls: list[ast.Statement] = []
        for match in run:
            start = match.start(1)
            if passed := text.count("\n", counted, start):
                line = _Line(line.number + passed, text.rfind("\n", counted, start) + 1)
            counted = start
            if match is run[0]:
                runs[line.number, start - line.origin] = calls
            else:
                calls.append(line.call(match))
                if "$" in match[3]:
                    document.hardware_qubits.update(map(int, re.findall(r"\$(\d+)", match[3])))
        pieces += text[copied : run[0].end()], blank(text[run[0].end() : run[-1].end()])
        copied = run[-1].end()
    return "".join(pieces) + text[copied:], runs


def put_back(statements: list[ast.Statement], runs: Runs) -> list[ast.Statement]:
    merged = []
    for statement in statements:
        merged.append(statement)
        if statement.span is not None:
            merged += runs.get((statement.span.start_line, statement.span.start_column), ())
    return merged
