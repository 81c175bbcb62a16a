"""Text to nodes, by the LALR tables of grammar.lark; syntax errors with a place and a hint."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from qcompile.language.diagnostics import InputError
from qcompile.readers.expressions import tables
from qcompile.readers.expressions.lexer import CLASSES, Token, check_size, tokens
from qcompile.readers.expressions.nodes import Node
from qcompile.readers.expressions.text import Text, suggestion

_LEVELS = {"OR": "or", "AND": "and", "BITWISE": "bits", "SIGN": "sum", "TIMES": "product"}
_KEYWORDS = (
    "qubit",
    "nat",
    "bool",
    "const",
    "gate",
    "requires",
    "skip",
    "tick",
    "meas",
    "while",
    "proc",
    "param",
    "channel",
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


def _rule(kind: str) -> Callable[[list[Any]], Node]:
    """The first token of a rule is the node's word; the other tokens are punctuation."""

    def build(children: list[Any]) -> Node:
        if not children:
            return Node(kind, "", [], 0, 0)
        first = children[0]
        parts = [child for child in children if type(child) is Node]
        return Node(kind, first.value if type(first) is Token else "", parts, first.at, children[-1].end)

    return build


def _name(children: list[Token]) -> Node:
    token = children[0]
    return Node("name", token.value, [], token.at, token.end)


def _places(children: list[Any]) -> Node:
    if len(children) == 1:
        return Node("places", "", children, children[0].at, children[0].end)
    places: Node = children[0]
    last = children[-1]
    places.parts.append(last)
    places.end = last.end
    return places


def _chain(children: list[Any]) -> Node:
    """Operators of one level make one flat node, however many there are."""
    left, operator, right = children
    level = _LEVELS.get(operator.type, "comparison")
    chain: Node = left
    if left.kind != "chain" or left.word != level:
        chain = Node("chain", level, [left], left.at, left.end)
    chain.operators.append("==" if operator.value == "=" else operator.value)
    chain.parts.append(right)
    chain.end = right.end
    return chain


def _slice(children: list[Any]) -> Node:
    first, last = children[0], children[-1]
    bounds = [Node("absent", "", [], first.at, first.end)]
    for child in children:
        if type(child) is Token:
            bounds.append(Node("absent", "", [], child.at, child.end))
        elif child.kind == "slice":
            bounds = child.parts
        else:
            bounds[-1] = child
    return Node("slice", "", bounds, first.at, last.end)


def _list(children: list[Any]) -> list[Any]:
    return children


class _Parser(NamedTuple):
    terminals: dict[str, str]
    starts: dict[str, tuple[int, int]]
    rules: list[tuple[str, int, Callable[[list[Any]], Any] | None]]
    states: list[dict[str, int]]


@cache
def _parser() -> _Parser:
    loaded = tables.load()
    special: dict[str, Callable[[list[Any]], Any] | None]
    special = {"": None, "_": _list, "name": _name, "places": _places, "chain": _chain, "slice": _slice}
    return _Parser(
        loaded["terminals"] | {word: name for name, words in CLASSES.items() for word in words},
        loaded["starts"],
        [(name, length, special.get(kind, _rule(kind))) for name, length, kind in loaded["rules"]],
        loaded["states"],
    )


def parse_program(text: Text) -> Node:
    return _parse(text, "program", 0)


def parse_list(text: Text, start: int = 0) -> list[Node]:
    """The comma-separated expressions of an option."""
    check_size(text, program=False)
    return _parse(text, "expressions", start).parts


def parse_one(text: Text, start: int = 0) -> Node:
    items = parse_list(text, start)
    if not items:
        raise InputError("an expression is missing", text.span_at(start, start), "write one, such as `1`")
    if len(items) > 1:
        raise text.error(items[1], "expected one expression, found several", "write decimals with a point")
    return items[0]


def _parse(text: Text, rule: str, start: int) -> Node:
    program = rule == "program"
    terminals, starts, rules, table = _parser()
    first, last = starts[rule]
    states, previous = [first], Token("", "", start, start)
    values: list[Any] = []
    for token in tokens(text, terminals, program, start):
        kind, state = token.type, states[-1]
        while state != last:
            action = table[state].get(kind)
            if action is None:
                raise _syntax_error(text, previous, token, set(table[state]), program)
            if action >= 0:
                states.append(action)
                values.append(token)
                break
            name, length, build = rules[~action]
            if build is None:
                state = states[-1] = table[states[-2]][name]
                continue
            kept = len(values) - length
            children: list[Any] = []
            for child in values[kept:]:
                if type(child) is not list:
                    children.append(child)
                elif children:
                    children += child
                else:
                    children = child  # A long list grows in place.
            state = table[states[kept]][name]
            values[kept:], states[kept + 1 :] = (build(children),), (state,)
        previous = token
    root: Node = values[0]
    return root


def _syntax_error(text: Text, previous: Token, token: Token, expected: set[str], program: bool) -> InputError:
    def error(place: Token, message: str, hint: str) -> InputError:
        return InputError(message, text.span_at(place.at, place.end), hint)

    found = f"`{text.content[token.at : token.end][:40]}`" if token.value else "end of input"
    unclosed, statement = _context(text, token, program)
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


def _context(text: Text, failed: Token, program: bool) -> tuple[Token | None, Token]:
    """The innermost open bracket at a token, and the first token of its statement."""
    opened: list[Token] = []
    first, starting = failed, True
    for token in tokens(text, _parser().terminals, program):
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
