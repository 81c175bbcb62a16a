"""The same problem in another order, which shows how much of a solver's time is luck."""

import random
from itertools import groupby

from qcompile.bench.terms import Term, parse, written
from qcompile_backends.commands import Command, commands

_CONNECTIVES = ("and", "or")
_ARITHMETIC = ("+", "*", "=", "distinct")


def scrambled(source: str, seed: int) -> str:
    """Shuffles neighbouring assertions, neighbouring declarations, and commutative operators' arguments."""
    chance = random.Random(seed)
    found = list(commands(source))
    # Difference logic fixes which side of an equation is the constant.
    is_rigid = any(command.name == "set-logic" and "DL" in command.text for command in found)
    commutative = _CONNECTIVES if is_rigid else _CONNECTIVES + _ARITHMETIC
    lines = [f"(set-option :random-seed {seed})"]
    for kind, neighbours in groupby(found, _movable_kind):
        texts = [command.text for command in neighbours]
        if kind == "assert":
            texts = [written(_shuffled(parse(text), commutative, chance)) for text in texts]
        if kind:
            chance.shuffle(texts)
        lines += texts
    return "\n".join(lines)


def _movable_kind(command: Command) -> str | None:
    if command.name in ("declare-fun", "declare-const"):
        return "declare"
    # A name that an assertion gives to a term may be used by whatever follows it.
    return "assert" if command.name == "assert" and ":named" not in command.text else None


def _shuffled(term: Term, commutative: tuple[str, ...], chance: random.Random) -> Term:
    pending = [term]
    while pending:
        if isinstance(part := pending.pop(), list) and part:
            if part[0] in commutative:
                part[1:] = chance.sample(part[1:], len(part) - 1)
            pending += part
    return term
