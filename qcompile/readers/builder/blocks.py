"""Basic blocks that jump to each other, as branches, loops and regions nested along the dominator tree."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import TRUE
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.loops import WhileLoop, build_loop

_DEEPEST = 20  # Past so many branches inside each other, their arms stand side by side, under flags.


class BasicBlock(NamedTuple):
    """`build(go)` emits its statements, and calls `go(label)` where it jumps. Where it does not, it returns.

    `successors` has one label for each call of `go` that it may make.
    """

    span: Span
    successors: Sequence[Hashable]
    build: Callable[[Callable[[Hashable], None]], None]


def build_blocks(builder: Builder, key: Hashable, blocks: Mapping[Hashable, BasicBlock]) -> None:
    """The body of a function. Its first block is its entry."""
    layout = _Layout(builder, key, blocks)
    with builder.region(layout.flag(0, "returned"), layout.blocks[0].span):
        layout.build(0)


def _in_order(blocks: Mapping[Hashable, BasicBlock]) -> list[Hashable]:
    """Those that can be reached, in reverse postorder: only a jump to the head of a loop goes back."""
    entry = next(iter(blocks))
    done, seen, pending = list[Hashable](), {entry}, [(entry, reversed(blocks[entry].successors))]
    while pending:
        for label in pending[-1][1]:
            if label not in seen:
                seen.add(label)
                pending.append((label, reversed(blocks[label].successors)))
                break
        else:
            done.append(pending.pop()[0])
    return done[::-1]


class _Layout:
    """Blocks go by their number in that order. Each is built inside a branch, or after a block or a loop."""

    def __init__(self, builder: Builder, key: Hashable, blocks: Mapping[Hashable, BasicBlock]) -> None:
        self.builder, self.key = builder, key
        self.numbers = {label: number for number, label in enumerate(_in_order(blocks))}
        self.blocks = [blocks[label] for label in self.numbers]
        self.sources: list[list[int]] = [[] for _ in self.blocks]
        for number, block in enumerate(self.blocks):
            for label in block.successors:
                self.sources[self.numbers[label]].append(number)
        self.loops = {head: body for head in range(len(self.blocks)) if (body := self._loop_at(head))}
        self.dominators, self.depths = [0], [0]
        self.inline: set[int] = set()
        self.after_block: dict[int, list[int]] = defaultdict(list)
        self.after_loop: dict[int, list[int]] = defaultdict(list)
        for number in range(1, len(self.blocks)):
            self._place(number)

    def _loop_at(self, head: int) -> set[int]:
        """The blocks that can come back to it; none if it is the head of no loop."""
        pending, body = [source for source in self.sources[head] if source >= head], set[int]()
        for number in pending:
            if number < head:
                hint = "enter each loop at one block"
                message = "a jump enters the middle of this loop, which makes it irreducible"
                raise InputError(message, self.blocks[head].span, hint)
            if number not in body:
                body.add(number)
                pending += self.sources[number] if number != head else ()
        return body and body | {head}

    def _common_dominator(self, first: int, second: int) -> int:
        while first != second:
            first, second = self.dominators[max(first, second)], min(first, second)
        return first

    def _place(self, number: int) -> None:
        entries = [source for source in self.sources[number] if source < number]
        above = reduce(self._common_dominator, entries)
        left = next((head for head, body in self.loops.items() if above in body and number not in body), None)
        if left is not None:
            self.after_loop[left].append(number)
        elif len(entries) == 1 < len(self.blocks[above].successors) and self.depths[above] < _DEEPEST:
            self.inline.add(number)
        else:
            self.after_block[above].append(number)
        self.dominators.append(above)
        self.depths.append(self.depths[above] + (number in self.inline))

    def flag(self, number: int, stem: str) -> str:
        return self.builder.flag((self.key, number), stem)

    def build(self, number: int | None) -> None:
        """A block, and all that is placed after it."""
        while number is not None and self.builder.state is not None:
            if number in self.loops:
                span, body = self.blocks[number].span, partial(self._round, number)
                loop = WhileLoop((self.key, number), span, lambda: TRUE, body, has_gotos=True)
                number = self._up_to_last(partial(build_loop, self.builder, loop), self.after_loop[number])
            else:
                number = self._up_to_last(partial(self._block, number), self.after_block[number])

    def _up_to_last(self, start: Callable[[], None], following: list[int]) -> int | None:
        """Each block that follows ends a region. The last is left to the caller, which need not recurse."""
        if not following:
            start()
            return None
        with self.builder.region(self.flag(following[-1], "left"), self.blocks[following[-1]].span):
            self.build(self._up_to_last(start, following[:-1]))
        return following[-1]

    def _round(self, head: int, _break_flag: str) -> None:
        with self.builder.region(self.flag(head, "continued"), self.blocks[head].span):
            self.build(self._up_to_last(partial(self._block, head), self.after_block[head]))

    def _block(self, number: int) -> None:
        block = self.blocks[number]

        def go(label: Hashable) -> None:
            if (target := self.numbers[label]) > number and target in self.inline:
                self.build(target)
            elif self.builder.state is not None:
                self.builder.jump(self.flag(target, "left" if target > number else "continued"), block.span)

        block.build(go)
        if self.builder.state is not None:
            self.builder.jump(self.flag(0, "returned"), block.span)
