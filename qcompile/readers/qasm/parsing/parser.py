"""Runs the reference parser, quietly, and gives its errors a place."""

from __future__ import annotations

import re
from typing import Any

from antlr4 import CommonTokenStream, PredictionMode
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from openqasm3 import ast
from openqasm3.parser import (  # type: ignore[attr-defined]
    QASM3ParsingError,
    QASMNodeVisitor,
    add_span,
    get_span,
    qasm3Parser,
)

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm.parsing.document import DecimalLiteral, Document
from qcompile.readers.qasm.parsing.simple_calls import Runs, put_back, take_runs
from qcompile.readers.qasm.parsing.source_text import check_limits, without_comments
from qcompile.readers.qasm.parsing.tokens import END, Token, tokens_of

_VERSION_2_LIBRARY = re.compile(r"""\binclude\s*["'](?:qelib1|hqslib1|hqslib1_dev)\.inc""")
_VERSION = re.compile(r"\s*(OPENQASM)\s+(\d+)")
_GRAMMAR_HINT = "check this statement against the OpenQASM grammar"


class _TokenSource:
    def __init__(self, text: str, document: Document) -> None:
        self.nextToken = tokens_of(text, document).__next__


class _Bail(BailErrorStrategy):  # type: ignore[misc]
    def reportError(self, parser: Any, error: Any) -> None:
        """ANTLR's own message is not used, and making it would read the text to its end."""


class _Visitor(QASMNodeVisitor):
    def __init__(self, runs: Runs) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._runs = runs

    def visitProgram(self, ctx: Any) -> Any:
        return self._completed(super().visitProgram(ctx))

    def visitScope(self, ctx: Any) -> Any:
        return self._completed(super().visitScope(ctx))

    def visitLiteralExpression(self, ctx: Any) -> Any:
        if not ctx.FloatLiteral():
            return super().visitLiteralExpression(ctx)
        return add_span(DecimalLiteral(ctx.getText()), get_span(ctx))

    def _completed(self, block: Any) -> Any:
        block.statements = put_back(block.statements, self._runs)
        return block


def _syntax_error(tokens: list[Token], index: int, document: Document) -> InputError:
    before, token = tokens[max(index - 1, 0)], tokens[index]
    after_it = document.place(before.line, before.column + len(before.text))
    if token.type == END:
        return InputError("syntax error: the text ends too soon", after_it, "add the missing `;`, `)` or `}`")
    found = f"syntax error: unexpected `{token.text[:40]}`"
    if before.line < token.line and before.text not in (";", "{", "}", ",", "("):
        return InputError(f"{found} on line {token.line}", after_it, "is a `;` missing here?")
    return InputError(found, document.place(token.line, token.column, len(token.text)), _GRAMMAR_HINT)


def _run(rule: str, text: str, runs: Runs, document: Document, limits: Limits) -> Any:
    """SLL prediction is much the faster, and right whenever it succeeds."""
    for mode in (PredictionMode.SLL, PredictionMode.LL):
        stream = CommonTokenStream(_TokenSource(text, document))
        parser = qasm3Parser(stream)
        parser.removeErrorListeners()
        parser._errHandler = _Bail()
        parser._interp.predictionMode = mode
        try:
            tree = getattr(parser, rule)()
            if stream.LA(1) == END:
                return _Visitor(runs).visit(tree)
            index = stream.index
        except ParseCancellationException as error:
            index = error.args[0].offendingToken.tokenIndex
        except QASM3ParsingError as error:
            span = document.place(getattr(error, "line", 1) or 1, getattr(error, "column", 0) or 0)
            raise InputError(re.sub(r"^L\d+:C\d+: ", "", str(error))[:200], span, _GRAMMAR_HINT) from None
        except RecursionError:
            token = stream.tokens[stream.index]
            raise limit_error(limits, "nesting", document.place(token.line, token.column)) from None
    raise _syntax_error(stream.tokens, index, document)


def parse(name: str, text: str, limits: Limits, *, is_version_2: bool = False) -> Document:
    """`is_version_2` holds for a file that does not say, such as an included one."""
    document = Document(name, text.split("\n"))
    text = without_comments(text, document)
    version = _VERSION.match(text)
    if version and version[2] not in ("2", "3"):
        span = document.at(text, version.start(2))
        raise InputError("only OpenQASM 2 and 3 are supported", span, "check the version")
    document.is_version_2 = (
        version[2] == "2" if version else is_version_2 or bool(_VERSION_2_LIBRARY.search(text))
    )
    check_limits(text, document, limits)
    text, runs = take_runs(text, document)
    if text.strip(" \t\r\n"):
        document.statements = _run("program", text, runs, document, limits).statements
    return document


def parse_expression(name: str, text: str, limits: Limits) -> tuple[Document, ast.Expression]:
    document = Document(name, text.split("\n"))
    check_limits(text := without_comments(text, document), document, limits)
    if not text.strip():
        raise InputError("a value is missing", document.place(1, 0), "write NAME=VALUE")
    return document, _run("declarationExpression", text, {}, document, limits)
