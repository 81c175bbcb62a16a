"""The reference lexer's tokens, mended for the dialects that the reference grammar rejects."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import repeat
from typing import Any

from antlr4 import InputStream
from antlr4.error.ErrorListener import ErrorListener
from openqasm3.parser import qasm3Lexer as Lexer  # type: ignore[attr-defined]

from qcompile.language.diagnostics import InputError
from qcompile.readers.qasm.parsing.document import Document
from qcompile.readers.qasm.parsing.source_text import only_code

Token = Any
END = -1  # The type of the token that follows all others
KEYWORDS = frozenset(
    {name.strip("'") for name in Lexer.literalNames if name.strip("'").isidentifier()}
    | {"true", "false", "pragma", "opaque"}
)
_VERSION_2_WORDS = {"include", "qreg", "creg", "gate", "measure", "reset", "barrier", "if"}
_DECLARATION = re.compile(r"\b(?:qreg|creg|gate|opaque)\b([^;{\[]*)")
_SPACE = re.compile(r"[ \t\n]+")
_NESTING = re.compile(r"(?:\b(\w++)\s*+)?\(|[)^]")
_OPERAND = re.compile(r"\s*+[\w$@]")
_OLD_REGISTERS = {"qubit": (Lexer.QREG, "qreg"), "bit": (Lexer.CREG, "creg")}
_BEFORE_A_NAME = {"for": "in", "const": "="}


def _as(token: Token, type_: int, text: str) -> Token:
    copy = token.clone()
    copy.type, copy.text = type_, text
    return copy


class _LexerErrors(ErrorListener):  # type: ignore[misc]
    def __init__(self, document: Document) -> None:
        self._document = document

    def syntaxError(self, lexer: Any, symbol: Any, line: int, column: int, *details: Any) -> None:
        span = self._document.place(line, column)
        raise InputError(
            f"syntax error: cannot read {span.source_line[column : column + 12]!r}",
            span,
            "remove the character, or close the string that it opens",
        )


def _lexed(text: str, document: Document) -> Iterator[Token]:
    """Without end. White space is passed over here: the lexer takes a microsecond for each character."""
    stream = InputStream(text)
    lexer = Lexer(stream)
    lexer.removeErrorListeners()
    lexer.addErrorListener(_LexerErrors(document))
    while True:
        if lexer._mode == Lexer.DEFAULT_MODE and (space := _SPACE.match(text, stream.index)):
            lines, last = space[0].count("\n"), space[0].rpartition("\n")[2]
            lexer.line, lexer.column = lexer.line + lines, len(last) + (0 if lines else lexer.column)
            stream._index = space.end()
        token = lexer.nextToken()
        if token.type == END:
            yield from repeat(token)
        elif token.channel == 0:
            yield token


def _names_declared_in_version_2(code: str) -> set[str]:
    """OpenQASM 2 lets a register, gate or parameter be called `in`, `output` or `angle`."""
    heads = _DECLARATION.findall(code)
    return {name for head in heads for name in re.findall(r"\b[a-z]+\b", head)} - _VERSION_2_WORDS


def _powers_in_version_2(code: str) -> set[int]:
    """The offsets of each `^` in a gate's parameters. Elsewhere, as pytket writes it, it is exclusive or."""
    powers: set[int] = set()
    inside: list[int] = []
    depth, is_call = 0, False
    for match in _NESTING.finditer(code) if "^" in code else ():
        if match[0] == "^":
            inside.append(match.start())
        elif match[0].endswith("("):
            if not depth:
                inside, is_call = [], match[1] not in (None, "if", "while", "switch")
            depth += 1
        elif depth and not (depth := depth - 1) and is_call and _OPERAND.match(code, match.end()):
            powers.update(inside)
    return powers


def tokens_of(text: str, document: Document) -> Iterator[Token]:
    """Accepts OpenQASM 2's `opaque`, `^` and freer names, and the older spellings of OpenQASM 3.

    Those are `for i in`, `const n =`, `qubit q[2]` and `qubit $0`.
    Tokens are made as the parser asks for them, so that an early error in a long text is found at once.
    """
    code = only_code(text) if document.is_version_2 else ""
    names, powers = _names_declared_in_version_2(code), _powers_in_version_2(code)
    lexed = _lexed(text, document)
    second, third, before, in_opaque = next(lexed), next(lexed), ";", False
    for upcoming in lexed:
        token, second, third = second, third, upcoming
        word = token.text
        if word == "qubit" and second.type == Lexer.HardwareQubit and third.text == ";":
            token = _as(token, Lexer.BARRIER, "barrier")  # It names the qubit, and does nothing.
        elif word in names or (word == "delay" and second.text == "("):
            token = _as(token, Lexer.Identifier, word)
        elif word == "^" and token.start in powers:
            token = _as(token, Lexer.DOUBLE_ASTERISK, "**")
        elif word in _BEFORE_A_NAME and third.text == _BEFORE_A_NAME[word]:
            yield token
            token = _as(second, Lexer.INT, "int")
            document.invented.add((token.line, token.column))
        elif word in _OLD_REGISTERS and second.text.isidentifier() and third.text == "[":
            token = _as(token, *_OLD_REGISTERS[word])
        elif word == "opaque" and _starts_opaque(before, second.text, third.text):
            document.invented.add((token.line, token.column))
            token, in_opaque = _as(token, Lexer.GATE, "gate"), True
        elif word == ";" and in_opaque:
            yield _as(token, Lexer.LBRACE, "{")
            token, in_opaque = _as(token, Lexer.RBRACE, "}"), False
        elif token.type == Lexer.DecimalIntegerLiteral and len(word) > 600:  # `int` refuses long decimals.
            token = _as(token, Lexer.HexIntegerLiteral, hex(int(Decimal(word))))
        if token.type == Lexer.Identifier:
            document.identifiers.add(word)
        elif token.type == Lexer.HardwareQubit:
            document.hardware_qubits.add(int(Decimal(word[1:])))
        before = word
        yield token


def _starts_opaque(before: str, name: str, after: str) -> bool:
    return before in (";", "}") and name.isidentifier() and (after == "(" or after.isidentifier())
