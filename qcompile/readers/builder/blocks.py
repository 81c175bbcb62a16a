"""Basic blocks that jump to each other, as branches, loops and regions nested along the dominator tree."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import TRUE
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.marks import mark_test
from qcompile.readers.builder.loops import WhileLoop, build_loop

_DEEPEST = 20  # Past so many branches inside each other, their arms stand side by side, under flags.
_MOST_COPIED_JUMPS = 16


class BasicBlock(NamedTuple):
    """`build(go)` emits its statements, and calls `go(label)` where it jumps. Where it does not, it returns.

    `successors` has one label for each call of `go` that it may make. One that `is_relay` only passes on a
    test that the blocks before it made, as after `a and b`. Each of those gets a copy of it, so that what
    their tests have shown is still known after it.
    """

    span: Span
    successors: Sequence[Hashable]
    build: Callable[[Callable[[Hashable], None]], None]
    is_relay: bool = False


def build_blocks(builder: Builder, key: Hashable, blocks: Mapping[Hashable, BasicBlock]) -> None:
    """The body of a function. Its first block is its entry."""
    layout = _Layout(builder, key, _with_relays_copied(blocks))
    with layout.region(0, "returned"):
        layout.build(0)


def _with_relays_copied(blocks: Mapping[Hashable, BasicBlock]) -> dict[Hashable, BasicBlock]:
    """But for the heads of loops, whose copies could enter a loop twice."""
    order = {label: number for number, label in enumerate(_in_order(blocks))}
    heads = {
        target for label in order for target in blocks[label].successors if order[target] <= order[label]
    }
    copied: dict[Hashable, BasicBlock] = {}
    done = dict(blocks)

    def build(block: BasicBlock, go: Callable[[Hashable], None]) -> None:
        block.build(lambda label: copied[label].build(go) if label in copied else go(label))

    for label in reversed(order):
        block = blocks[label]
        targets = [
            end for own in block.successors for end in (copied[own].successors if own in copied else [own])
        ]
        done[label] = BasicBlock(block.span, targets, partial(build, block))
        if block.is_relay and label not in heads and len(targets) <= _MOST_COPIED_JUMPS:
            copied[label] = done[label]
    return done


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
        self.jumps: dict[str, int] = {}  # To each open region, by its flag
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

    @contextmanager
    def region(self, number: int, stem: str) -> Iterator[None]:
        """Where several jumps meet at its end, a branch that was taken at run time has ended."""
        flag, span = self.flag(number, stem), self.blocks[number].span
        self.jumps[flag] = 0
        with self.builder.region(flag, span):
            yield
        if self.jumps[flag] > 1 and self.builder.state is not None:
            mark_test(self.builder, span)

    def _jump(self, number: int, stem: str, span: Span) -> None:
        if self.builder.state is not None:
            self.jumps[flag := self.flag(number, stem)] += 1
            self.builder.jump(flag, span)

    def build(self, number: int | None) -> None:
        """A block, and all that is placed after it."""
        while number is not None and self.builder.state is not None:
            if number in self.loops:
                span, body = self.blocks[number].span, partial(self._round, number, self.builder.loop_depth)
                loop = WhileLoop((self.key, number), span, lambda: TRUE, body, has_gotos=True)
                number = self._up_to_last(partial(build_loop, self.builder, loop), self.after_loop[number])
            else:
                number = self._up_to_last(partial(self._block, number), self.after_block[number])

    def _up_to_last(self, start: Callable[[], None], following: list[int]) -> int | None:
        """Each block that follows ends a region. The last is left to the caller, which need not recurse."""
        if not following:
            start()
            return None
        with self.region(following[-1], "left"):
            self.build(self._up_to_last(start, following[:-1]))
        return following[-1]

    def _round(self, head: int, outer_depth: int, _break_flag: str) -> None:
        if self.builder.loop_depth > outer_depth:  # The loop is not unrolled.
            mark_test(self.builder, self.blocks[head].span)
        with self.region(head, "continued"):
            self.build(self._up_to_last(partial(self._block, head), self.after_block[head]))

    def _block(self, number: int) -> None:
        block = self.blocks[number]

        def go(label: Hashable) -> None:
            if (target := self.numbers[label]) > number and target in self.inline:
                self.build(target)
            else:
                self._jump(target, "left" if target > number else "continued", block.span)

        block.build(go)
        self._jump(0, "returned", block.span)
