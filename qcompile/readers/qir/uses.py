"""Which values of a function need a variable.

The others are computed where they are used. A test then narrows the range of what it reads, and `qs[i]` and
`qs[i + 1]` are split into cases together. That is sound because no operand of a value can be defined anew
between the value and its use; only a `load` must also be used before its slot changes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from qcompile.readers.qir.syntax import Instruction, Operand

_LARGEST = 24  # Instructions that are computed again for one use
_LONGEST_RELAY = 8
_WITH_EFFECTS = frozenset({"call", "phi", "alloca"})

Blocks = Mapping[str, Sequence[Instruction]]


def private_slots(instructions: Iterable[Instruction]) -> set[str]:
    """Those that are only loaded and stored, so that nothing else can point to them."""
    slots, escaped = set(), set[str]()
    for own in instructions:
        if own.opcode == "alloca":
            slots.add(own.name)
        elif own.opcode != "load":
            escaped.update(operand.word for operand in own.operands[: 1 if own.opcode == "store" else None])
    return slots - escaped


def is_relay(block: Sequence[Instruction]) -> bool:
    """Whether it does little but branch on a bit that it was handed, in a slot or by a phi node."""
    handed = {own.name for own in block if own.opcode in ("load", "phi")}
    tests = block[-1].operands if block[-1].opcode == "br" else ()
    is_small = len(block) <= _LONGEST_RELAY and all(own.opcode != "call" for own in block)
    return is_small and any(test.word in handed for test in tests)


def postponed(
    blocks: Blocks, private: set[str], is_constant: Callable[[str], bool]
) -> dict[str, Instruction]:
    chosen: dict[str, Instruction] = {}
    sizes: dict[str, int] = {}
    early: set[str] = set()  # Used above their definition in the text

    def is_fixed(pointer: Operand) -> bool:
        while (own := chosen.get(pointer.word)) and own.opcode == "getelementptr":
            pointer = own.operands[1]
        return is_constant(pointer.parts[1].word if pointer.word == "getelementptr" else pointer.word)

    for own in (own for block in blocks.values() for own in block):
        words = [operand.word for operand in own.operands]
        size = 1 + sum(sizes.get(word, 0) for word in words)
        if own.opcode == "load":
            is_pure = words[1] in private or is_fixed(own.operands[1])
        elif own.opcode == "select":  # Between two numbers it is linear in its test.
            is_pure = all(word.lstrip("-").isdigit() or word in ("true", "false") for word in words[1:])
        else:
            is_pure = own.opcode not in _WITH_EFFECTS
        if own.name and is_pure and size <= _LARGEST and own.name not in early:
            chosen[own.name], sizes[own.name] = own, size
        early.update(words if own.opcode != "phi" else ())
    for name in _outlived_loads(blocks, private, chosen):
        del chosen[name]
    return chosen


def _outlived_loads(blocks: Blocks, private: set[str], chosen: Mapping[str, Instruction]) -> list[str]:
    """Those that would be computed after a store to their slot, or in another block."""
    homes = {own.name: label for label, block in blocks.items() for own in block}
    last: defaultdict[str, float] = defaultdict(
        float
    )  # The place in its block where a value is last computed
    for label, block in blocks.items():
        for own in block:
            for operand in own.operands:
                if own.opcode == "phi" or homes.get(operand.word) != label:
                    last[operand.word] = math.inf
    outlived = []
    for block in blocks.values():
        next_stores: dict[str, int] = {}
        for place, own in reversed(list(enumerate(block))):
            slot = own.operands[1].word if own.opcode in ("load", "store") else ""
            when = last[own.name] if own.name in chosen else place
            if own.opcode == "store":
                next_stores[slot] = place
            elif slot in private and when > next_stores.get(slot, len(block)):
                outlived.append(own.name)
                when = place
            for operand in own.operands:
                last[operand.word] = max(last[operand.word], when)
    return outlived
