"""Text to nodes, by the LALR tables of grammar.lark. Building them is slow, so grammar.json keeps them."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qcompile.language.diagnostics import InputError
from qcompile.readers.expressions.lexer import CLASSES, Token, check_size, tokens
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.text import Text

TABLES = Path(__file__).with_name("grammar.json")
_LEVELS = {"OR": "or", "AND": "and", "BITWISE": "bits", "SHIFT": "shift", "SIGN": "sum", "TIMES": "product"}


def _rule(kind: str) -> Callable[[list[Any]], Syntax]:
    """The first token of a rule is the node's word; the other tokens are punctuation."""

    def build(children: list[Any]) -> Syntax:
        if not children:
            return Syntax(kind, "", [], 0, 0)
        first = children[0]
        parts = [child for child in children if type(child) is Syntax]
        return Syntax(kind, first.value if type(first) is Token else "", parts, first.at, children[-1].end)

    return build


def _name(children: list[Token]) -> Syntax:
    token = children[0]
    return Syntax("name", token.value, [], token.at, token.end)


def _places(children: list[Any]) -> Syntax:
    if len(children) == 1:
        return Syntax("places", "", children, children[0].at, children[0].end)
    places: Syntax = children[0]
    last = children[-1]
    places.parts.append(last)
    places.end = last.end
    return places


def _chain(children: list[Any]) -> Syntax:
    """Operators of one level make one flat node, however many there are."""
    left, operator, right = children
    level = _LEVELS.get(operator.type, "comparison")
    chain: Syntax = left
    if left.kind != "chain" or left.word != level:
        chain = Syntax("chain", level, [left], left.at, left.end)
    chain.operators.append("==" if operator.value == "=" else operator.value)
    chain.parts.append(right)
    chain.end = right.end
    return chain


def _slice(children: list[Any]) -> Syntax:
    first, last = children[0], children[-1]
    bounds = [Syntax("absent", "", [], first.at, first.end)]
    for child in children:
        if type(child) is Token:
            bounds.append(Syntax("absent", "", [], child.at, child.end))
        elif child.kind == "slice":
            bounds = child.parts
        else:
            bounds[-1] = child
    return Syntax("slice", "", bounds, first.at, last.end)


def _list(children: list[Any]) -> list[Any]:
    return children


class _Parser(NamedTuple):
    terminals: dict[str, str]
    starts: dict[str, tuple[int, int]]
    rules: list[tuple[str, int, Callable[[list[Any]], Any] | None]]
    states: list[dict[str, int]]


@cache
def _parser() -> _Parser:
    loaded = json.loads(TABLES.read_bytes())
    special: dict[str, Callable[[list[Any]], Any] | None]
    special = {"": None, "_": _list, "name": _name, "places": _places, "chain": _chain, "slice": _slice}
    return _Parser(
        loaded["terminals"] | {word: name for name, words in CLASSES.items() for word in words},
        loaded["starts"],
        [(name, length, special.get(kind, _rule(kind))) for name, length, kind in loaded["rules"]],
        loaded["states"],
    )


def parse_program(text: Text) -> Syntax:
    return _parse(text, "program", 0)


def parse_list(text: Text, start: int = 0) -> list[Syntax]:
    """The comma-separated expressions of an option."""
    check_size(text, program=False)
    refuse_comma_in_number(text)
    return _parse(text, "expressions", start).parts


def refuse_comma_in_number(text: Text) -> None:
    if notice := text.comma_in_number():
        raise InputError(notice.message, notice.span, notice.hint)


def parse_one(text: Text, start: int = 0) -> Syntax:
    items = parse_list(text, start)
    if not items:
        raise InputError("an expression is missing", text.span_at(start, start), "write one, such as `1`")
    if len(items) > 1:
        raise text.error(items[1], "expected one expression, found several", "remove all but one")
    return items[0]


def _parse(text: Text, rule: str, start: int) -> Syntax:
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
                from qcompile.readers.expressions.syntax_errors import syntax_error

                read = tokens(text, terminals, program)
                raise syntax_error(text, read, previous, token, set(table[state]), program)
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
    root: Syntax = values[0]
    return root
