"""SMT-LIB terms as nested lists of tokens. No depth meets Python's recursion limit."""

import re
from typing import TypeAlias

from qcompile_backends.commands import SYMBOL

Term: TypeAlias = "str | list[Term]"
_TOKEN = re.compile(rf'[()]|{SYMBOL}|(?:"[^"]*+")++|;[^\n\r]*+')


def parse(command: str) -> list[Term]:
    """The text must be one whole command."""
    stack: list[list[Term]] = [[]]
    for token in _TOKEN.findall(command)[1:-1]:
        if token == "(":
            stack.append([])
        elif token == ")":
            closed = stack.pop()
            stack[-1].append(closed)
        elif token[0] != ";":
            stack[-1].append(token)
    return stack[0]


def written(term: Term) -> str:
    tokens, pending = [], [term]
    while pending:
        if isinstance(part := pending.pop(), str):
            tokens.append(part)
        else:
            pending += [")", *reversed(part), "("]
    return " ".join(tokens)
