"""The place, the cause and a hint for a token that the grammar does not allow."""

from __future__ import annotations

import re
from collections.abc import Iterable

from qcompile.language.diagnostics import InputError
from qcompile.readers.expressions.lexer import Token
from qcompile.readers.expressions.text import Text, suggestion

_KEYWORDS = (
    *("qubit", "nat", "bool", "const", "gate", "channel", "param", "requires"),
    *("skip", "tick", "meas", "while", "proc"),
)
_HABITS = {
    "measure": "measure with `x := meas q;`",
    "reset": "reset with `q := |0>;`",
    "elif": "write `else if`",
    **dict.fromkeys(("float", "real", "input"), "declare a parameter with `param p in [0, 1];`"),
    "bit": "declare a Boolean with `bool`",
    "def": "define a procedure with `proc`",
    **dict.fromkeys(("break", "continue", "return"), "leave a loop through its guard, with a Boolean"),
}
# Hints for what other languages allow, by the text from the start of a statement to just past the error.
_FOREIGN = (
    (r"/\*", "a comment starts with `#` or `//`"),
    (r"else\b.?$", "an `else` follows its `if` directly: `if x { … } else { … }`"),
    (r"(qubit|bool|nat) *\[", "the size follows the name: `qubit r[4];`"),
    (r"param +\w", "write `param p in [0, 1/2];`, or `param theta;` for an angle"),
    (r"(nat|int|bool|qubit) +\w+ *:?=", "declare it, then set it in a statement of its own"),
    (r"\w+ *([-+]=|\+\+|--|\*= *\d)", "write it out, as in `n := n + 1;`"),
    (r"(if|while)\b[^{;]*\bmeas\b.?$", "measure first, with `x := meas q;`, and test x"),
)


def syntax_error(
    text: Text, read: Iterable[Token], previous: Token, token: Token, expected: set[str], program: bool
) -> InputError:
    """`read` gives the tokens again from the start."""

    def error(place: Token, message: str, hint: str) -> InputError:
        return InputError(message, text.span_at(place.at, place.end), hint)

    found = f"`{text.content[token.at : token.end][:40]}`" if token.value else "end of input"
    unclosed, statement = _context(read, token)
    gap = text.content[previous.end : token.at]
    after = Token("", "", previous.end, previous.end)
    if program and re.match(r" *// *[\w(][^\n]*[;)\]]", gap) and previous.value not in (";", "{", "}"):
        return error(after, "`//` starts a comment, which cuts this short", "divide with div(a, b)")
    if (
        unclosed
        and statement.type != "PARAM"
        and (not token.value or (unclosed.value != "{" and token.value in (";", "{", "}")))
    ):
        closing = {"(": ")", "[": "]", "{": "}"}[unclosed.value]
        return error(unclosed, f"this `{unclosed.value}` is never closed", f"add the missing `{closing}`")
    message = f"unexpected {found}"
    written = text.content[statement.at : min(token.end + 1, statement.at + 200)]
    for pattern, advice in _FOREIGN if program else ():
        if re.match(pattern, written):
            return error(token, message, advice)
    if program and previous.at == statement.at and previous.value in _HABITS and token.value == ";":
        return error(previous, f"`{previous.value}` is not a keyword", _HABITS[previous.value])
    if previous.type == "NUMBER" and token.type == "NAME" and not gap:
        return error(token, message, "write a product with `*`, as in 2*pi")
    if program and token.value.isalpha() and token.type not in ("NAME", "ELSE") and "NAME" in expected:
        return error(token, message, f"{found} is a keyword, and cannot be a name")
    if program and previous.type == "NAME" and "\n" not in gap and token.type in ("NAME", "LBRACE", "NUMBER"):
        hint = _HABITS.get(previous.value) or suggestion(previous.value, _KEYWORDS, "")
        if hint or previous.at == statement.at:
            hint = hint or "a statement looks like `q *= H;`, `x := meas q;` or `n := n + 1;`"
            return error(previous, f"`{previous.value[:40]}` is not a keyword", hint)
    if not previous.value or previous.value in (";", "{", "}"):
        return error(token, message, "a statement starts here" if program else "an expression starts here")
    if "NAME" in expected:
        return error(token, message, f"a name or a value must follow `{previous.value[:40]}`")
    if program and statement.value in ("if", "while", "for", "proc", "else") and token.value not in (":=",):
        return error(token, message, f"`{statement.value}` needs its statements in braces: {{ … }}")
    if program and "SEMICOLON" in expected and ("\n" in gap or token.value.isidentifier()):
        return error(after, f"expected `;` before {found}", "end each statement with `;`")
    if token.type in ("NAME", "NUMBER", "LPAR", "LSQB"):
        return error(token, message, "an operator or a comma is missing; write a product with `*`")
    if program and previous.at == statement.at:
        return error(token, message, "assign with `:=`, or apply a gate with `*=`")
    return error(token, message, "remove it, or complete what comes before it")


def _context(read: Iterable[Token], failed: Token) -> tuple[Token | None, Token]:
    """The innermost open bracket at a token, and the first token of its statement."""
    opened: list[Token] = []
    first, starting = failed, True
    for token in read:
        if starting:
            first = token
        if token.at >= failed.at:
            break
        starting = token.value in (";", "{", "}")
        if token.value in ("(", "[", "{"):
            opened.append(token)
        elif token.value in (")", "]", "}") and opened:
            opened.pop()
    return (opened[-1] if opened else None), first
