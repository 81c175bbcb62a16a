"""Immutable arrays that share structure. Equal arrays are one object, so comparing them is free."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from qcompile.simulator.meter import Meter

Leaf = TypeVar("Leaf")

_DIGIT = 4
_LAST = (1 << _DIGIT) - 1


class Trie:
    """The children are nodes, or leaves at the lowest level; None is empty. `marks` unites theirs."""

    __slots__ = ("children", "marks")

    def __init__(self, children: tuple[Any, ...], marks: int) -> None:
        self.children = children
        self.marks = marks

    @property
    def size(self) -> int:
        return 320 + self.marks.bit_length() // 7


class Tries(Generic[Leaf]):
    """The arrays of one length. A leaf can be found by its place, or by one of its `marks` bits."""

    def __init__(self, length: int, meter: Meter, marks: Callable[[Leaf], int] | None = None) -> None:
        self._meter = meter
        self._marks = marks
        self._shifts = range(0, max(length - 1, 1).bit_length(), _DIGIT)[::-1]
        self._blank = (None,) * min(max(length, 1), _LAST + 1)
        self.empty = Trie(self._blank, 0)
        self.nodes: dict[tuple[Any, ...], Trie] = {self._blank: self.empty}

    def get(self, root: Trie, place: int) -> Leaf | None:
        node: Any = root
        for shift in self._shifts:
            node = node.children[place >> shift & _LAST]
            if node is None:
                break
        return node  # type: ignore[no-any-return]

    def marked(self, root: Trie, bit: int) -> Leaf | None:
        if not root.marks & bit:
            return None
        assert self._marks is not None
        for _ in self._shifts[1:]:
            root = next(child for child in root.children if child and child.marks & bit)
        leaves: tuple[Leaf | None, ...] = root.children
        return next(leaf for leaf in leaves if leaf and self._marks(leaf) & bit)

    def put(self, root: Trie, place: int, leaf: Leaf | None) -> Trie:
        """Marks of different leaves must not overlap."""
        path = []
        old: Any = root
        for shift in self._shifts:
            node, digit = old or self.empty, place >> shift & _LAST
            path.append((node, digit))
            old = node.children[digit]
        if old == leaf:
            return root
        changed = 0
        if self._marks:
            changed = (self._marks(old) if old else 0) ^ (self._marks(leaf) if leaf else 0)
        new: Any = leaf
        for node, digit in reversed(path):
            children = (*node.children[:digit], new, *node.children[digit + 1 :])
            new = self.nodes.get(children)
            if new is None:
                new = Trie(children, node.marks ^ changed)
                self._meter.store(new.size)
                self.nodes[children] = new
            elif new is self.empty:
                new = None
        self._meter.charge(2 * len(path))
        return new or self.empty

    def leaves(self, root: Trie) -> Iterator[Leaf]:
        pending: list[Any] = [root]
        while pending:
            item = pending.pop()
            if isinstance(item, Trie):
                pending += filter(None, reversed(item.children))
            else:
                yield item

    def reachable(self, roots: Iterable[Trie]) -> tuple[dict[tuple[Any, ...], Trie], list[Leaf]]:
        """What `nodes` must hold for these arrays alone, and their leaves."""
        nodes = {self._blank: self.empty}
        level: list[Any] = list(dict.fromkeys(roots))
        for _ in self._shifts:
            below: dict[Any, None] = {}
            for node in self._meter.each(level, 2):
                nodes[node.children] = node
                below.update(dict.fromkeys(node.children))
            level = list(filter(None, below))
        return nodes, level
