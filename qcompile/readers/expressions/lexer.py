"""Tokens, with every other spelling mapped to the one in grammar.lark."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import accumulate, islice
from operator import indexOf

from qcompile.language.diagnostics import InputError
from qcompile.readers.decoding import SIGNS, plain_signs
from qcompile.readers.expressions.text import Text, limit_error

SPELLINGS = {
    **{"<-": ":=", "←": ":=", "≔": ":=", "<*": "*=", "**": "^", "⟨": "<", "⟩": ">", "〈": "<", "〉": ">"},
    **{"¬": "not", "!": "not", "∧": "and", "&&": "and", "∨": "or", "||": "or"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "⩽": "<=", "⩾": ">="},
    **SIGNS,
}
CLASSES = {
    "DECLARATION": ("qubit", "nat", "bool"),
    "DEFINITION": ("const", "gate"),
    "RELATION": ("==", "!=", "<=", ">="),
    "BITWISE": ("&", "|"),
    "SHIFT": ("<<", ">>"),
    "SIGN": ("+", "-"),
    "TIMES": ("*", "/", "//", "%"),
}
# Keywords only before a name, where a name cannot stand. So a program may use them as names too.
_SOFT_KEYWORDS = {"int": "DECLARATION", "channel": "DEFINITION", "param": "PARAM"}
# An option has no other keyword: OpenQASM programs have names such as `meas`.
_OPERATOR_WORDS = ("not", "and", "or")

_INSTEAD = {
    "√": "write a square root as sqrt(2)",
    "~": "write `not x` for a Boolean, and xor(c, 0b111) to flip three bits",
    "⊕": "write xor(a, b)",
    "°": "angles are in radians: multiply degrees by pi/180",
}
_COMMENT = r"\#[^\n]*|//[^\n]*"
# Scripts such as Devanagari and Thai write vowels as marks, which \w leaves out.
_NAME = r"[^\W\d][\w'′†\u0300-\u036f\u0900-\u0eff]*|\$[0-9]+"
_TOKENS = rf"""(?:(?P<NAME>{_NAME})
    |(?P<NUMBER>0[xX][0-9a-fA-F]+|0[bB][01]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)
    |(?P<KET>\|\ *(?:[-+−]?i|[-+−01]+)\ *[>⟩〉])
    |(?P<symbol>:=|[=!<>]=|\*\*|<<|>>|&&|\|\||%s|\S)|\Z)"""
_IN_PROGRAM = rf"(?:\s+|{_COMMENT})*+" + _TOKENS % r"\*=|<-|<\*"
_IN_OPTION = r"\s*+" + _TOKENS % "//"


class Token:
    __slots__ = ("at", "end", "type", "value")

    def __init__(self, kind: str, value: str, at: int, end: int) -> None:
        self.type = kind
        self.value = value
        self.at = at
        self.end = end


def tokens(text: Text, terminals: Mapping[str, str], program: bool, start: int = 0) -> Iterator[Token]:
    """`terminals` gives the grammar's name for each keyword and symbol. The last token is `$END`."""
    keywords = terminals if program else {word: terminals[word] for word in _OPERATOR_WORDS}
    end, kind = start, None
    pattern = re.compile(_IN_PROGRAM if program else _IN_OPTION, re.X)
    for match in pattern.finditer(text.content, start):
        before, kind = kind, match.lastgroup
        if kind is None:
            break
        word = match[kind]
        at, end = match.span(kind)
        if kind == "NAME":
            kind = keywords.get(word, kind)
            if word in _SOFT_KEYWORDS and program:
                following = pattern.match(text.content, end)
                if following and following["NAME"] and following["NAME"] not in keywords:
                    kind = _SOFT_KEYWORDS[word]
            elif word == "choose" and program and before in (None, "SEMICOLON", "LBRACE", "RBRACE"):
                following = pattern.match(text.content, end)
                kind = "CHOOSE" if following and following["symbol"] == "{" else kind
        elif kind == "NUMBER":
            word = plain_signs(word)
        elif kind == "symbol":
            word = SPELLINGS.get(word, word)
            kind = terminals.get(word)
            if kind is None:
                raise _stray(text, word, at)
        yield Token(kind, word, at, end)
    yield Token("$END", "", end, end)


def _stray(text: Text, character: str, at: int) -> InputError:
    if character == "\ufffd":
        return InputError("this character could not be decoded", text.span_at(at, at), "save it as UTF-8")
    shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
    hint = _INSTEAD.get(character, "remove it")
    return InputError(f"unexpected character {shown}", text.span_at(at, at), hint)


def _without_comments(code: str) -> str:
    """Blanks take their place. One match takes a whole run of them."""
    return re.sub(rf"(?:{_COMMENT})(?:\s*+(?:{_COMMENT}))*+", lambda found: " " * len(found[0]), code)


def check_size(text: Text, program: bool) -> None:
    """Refuse a text that is plainly past a limit, in far less time than parsing it would take."""
    limits, code = text.limits, text.content
    if len(code) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, text.name)
    if program:
        code = _without_comments(code)

    def refuse(field: str, pattern: str, count: int) -> InputError:
        at, end = next(islice(re.finditer(pattern, code), count, None)).span()
        return limit_error(limits, field, text.span_at(at, end))

    # Blocks and expressions nest separately.
    for opening, closing in (("{", "}"), ("([", ")]")):
        if sum(map(code.count, opening)) > limits.nesting:
            steps = {**dict.fromkeys(opening.encode(), 1), **dict.fromkeys(closing.encode(), -1)}
            brackets = code.encode(errors="replace").translate(None, bytes(set(range(256)) - set(steps)))
            with suppress(ValueError):
                count = indexOf(accumulate(map(steps.__getitem__, brackets)), limits.nesting + 1)
                raise refuse("nesting", f"[{re.escape(opening + closing)}]", count)
    if code.count(";") > limits.statements:
        declarations = re.findall(r"\b(?:qubit|nat|bool|int|const|gate|channel|param|requires)\b", code)
        if code.count(";") - len(declarations) > limits.statements:
            raise refuse("statements", ";", limits.statements)
    if len(code) > limits.digits:
        long_number = rf"(?<!\w)[1-9][0-9]{{{limits.digits}}}"
        if re.search(long_number, code):
            raise refuse("digits", long_number, 0)
