"""The LALR tables that lark builds from grammar.lark.

Importing lark and building them takes longer than the rest of reading a program, so they are kept
in grammar.json. `python -m qcompile.readers.expressions.tables` renews that file; a stale one is ignored.
"""

from __future__ import annotations

import json
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, TypedDict

GRAMMAR = Path(__file__).with_name("grammar.lark")
STORED = GRAMMAR.with_suffix(".json")
_FORMAT = 1
_STARTS = ("program", "expressions")


class Tables(TypedDict):
    format: int
    checksum: int  # Of the grammar
    terminals: dict[str, str]  # The grammar's name for each keyword and symbol
    starts: dict[str, tuple[int, int]]  # The first and the last state of each start rule
    # A rule's name, its length, and the kind of node it makes: "_" for a list, "" to keep its one child.
    rules: list[tuple[str, int, str]]
    states: list[dict[str, int]]  # For each symbol, the next state, or ~k to reduce by rule k


def load() -> Tables:
    with suppress(OSError, ValueError):
        tables: Tables = json.loads(STORED.read_bytes())
        if (tables["format"], tables["checksum"]) == (_FORMAT, _checksum()):
            return tables
    return build()


def _checksum() -> int:
    return zlib.crc32(GRAMMAR.read_text(encoding="utf-8").encode())


def build() -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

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
        format=_FORMAT,
        checksum=_checksum(),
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
    STORED.write_text(serialised(build()), encoding="utf-8")
