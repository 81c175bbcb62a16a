"""Splitting an SMT-LIB script into its commands, without parsing their terms."""

import re
from collections.abc import Iterator
from typing import NamedTuple

GAP = r"(?:\s++|;[^\n\r]*+)*+"
SYMBOL = r'\|[^|]*+\||[^\s()|";]++'
_FLAT = r'[^()|";]++|;[^\n\r]*+|"[^"]*+"|\|[^|]*+\|'
_LEVELS_AT_ONCE = 6


def _balanced(levels: int) -> str:
    return rf"(?:{_FLAT}|\({_balanced(levels - 1)}\))*+" if levels else f"(?:{_FLAT})*+"


# One match passes over a whole shallow term, so that Python's loop sees few of the parentheses.
_BALANCED = re.compile(_balanced(_LEVELS_AT_ONCE))
_OPENING = re.compile(rf"(?:{_FLAT}|\))*+(\(){GAP}({SYMBOL}|)")


class Command(NamedTuple):
    """`before` is the space and comments since the command before."""

    name: str
    text: str
    before: str = ""


def commands(source: str) -> Iterator[Command]:
    """The last is nameless, and holds whatever is left that is no whole command."""
    end = 0
    while opening := _OPENING.match(source, end):
        position, depth = opening.end(), 1
        while depth:
            skipped = _BALANCED.match(source, position)
            assert skipped
            position = skipped.end() + 1
            if (parenthesis := source[position - 1 : position]) not in ("(", ")"):
                yield Command("", source[end:])
                return
            depth += 1 if parenthesis == "(" else -1
        yield Command(opening[2], source[opening.start(1) : position], source[end : opening.start(1)])
        end = position
    yield Command("", source[end:])


def in_force(source: str) -> list[Command]:
    """The declarations, definitions and assertions that the first `check-sat` sees, then that command."""
    found: list[Command] = []
    pushes: list[tuple[int, int]] = []  # The depth before each push, and how many commands it keeps
    depth, global_declarations = 0, False

    def forget(kept: int) -> None:
        found[kept:] = [c for c in found[kept:] if global_declarations and c.name != "assert"]

    for command in commands(source):
        if command.name.startswith("check-sat"):
            return [*found, command]
        if command.name.startswith(("assert", "declare-", "define-")):
            found.append(command)
        elif command.name == "push":
            pushes.append((depth, len(found)))
            depth += _levels(command)
        elif command.name == "pop" and pushes:
            depth -= _levels(command)
            while len(pushes) > 1 and pushes[-1][0] > depth:
                pushes.pop()
            if _levels(command):
                forget(pushes[-1][1])
        elif command.name in ("reset", "reset-assertions"):
            global_declarations &= command.name != "reset"
            forget(0)
            pushes, depth = [], 0
        elif command.name == "set-option" and ":global-declarations" in command.text:
            global_declarations = "true" in command.text
    return found


def _levels(command: Command) -> int:
    number = re.match(rf"\({GAP}\w++{GAP}([0-9]{{1,18}})", command.text)
    return int(number[1]) if number else 1
