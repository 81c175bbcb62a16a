"""Writes the LALR tables that lark builds from grammar.lark to grammar.json, where the parser reads them."""

from __future__ import annotations

import json
from typing import Any, TypedDict

from lark import Lark
from lark.parsers.lalr_analysis import Shift

from qcompile.readers.expressions.parser import TABLES

GRAMMAR = TABLES.with_suffix(".lark")
_STARTS = ("program", "expressions")


class Tables(TypedDict):
    terminals: dict[str, str]  # The grammar's name for each keyword and symbol
    starts: dict[str, tuple[int, int]]  # The first and the last state of each start rule
    # A rule's name, its length, and the kind of node it makes: "_" for a list, "" to keep its one child.
    rules: list[tuple[str, int, str]]
    states: list[dict[str, int]]  # For each symbol, the next state, or ~k to reduce by rule k


def build() -> Tables:
    parser = Lark(GRAMMAR.read_text(encoding="utf-8"), parser="lalr", lexer="basic", start=list(_STARTS))
    table: Any = parser.parse_interactive("", _STARTS[0]).parser_state.parse_conf.parse_table
    # Lark's numbers differ from run to run, so states and rules are numbered as they are met.
    order = [table.start_states[start] for start in _STARTS]
    rules: dict[tuple[str, int, str], int] = {}
    states = []
    for state in order:
        row = {}
        for symbol, (action, target) in sorted(table.states[state].items()):
            if action is not Shift:
                row[symbol] = ~rules.setdefault(_describe(target), len(rules))
                continue
            if target not in order:
                order.append(target)
            row[symbol] = order.index(target)
        states.append(row)
    return Tables(
        terminals=dict(sorted((terminal.pattern.value, terminal.name) for terminal in parser.terminals)),
        starts={start: (k, order.index(table.end_states[start])) for k, start in enumerate(_STARTS)},
        rules=list(rules),
        states=states,
    )


def _describe(rule: Any) -> tuple[str, int, str]:
    name, length = str(rule.origin.name), len(rule.expansion)
    inlined = name.startswith("_")
    if length == 1 and not rule.alias and (inlined or rule.options.expand1):
        return name, length, ""
    return name, length, "_" if inlined else str(rule.alias or name)


def serialised(tables: Tables) -> str:
    return json.dumps(tables, separators=(",", ":")).replace("},", "},\n") + "\n"


if __name__ == "__main__":
    TABLES.write_text(serialised(build()), encoding="utf-8")
