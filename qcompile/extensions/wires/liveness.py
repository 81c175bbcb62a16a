"""Which variables a piece of the program tree reads and writes."""

from __future__ import annotations

from typing import NamedTuple

from qcompile.budget import checkpoint
from qcompile.language import tree
from qcompile.language.effects import effects

Names = frozenset[str]


class Use(NamedTuple):
    reads: Names = frozenset()  # Possibly before writing them
    writes: Names = frozenset()  # On every path
    changes: Names = frozenset()  # On some path


class Liveness:
    """An assignment counts only if its target is `relevant`: it may reach a guard, a tick or the post."""

    def __init__(self, body: tree.Block, read_by_post: Names) -> None:
        self._uses: dict[tree.Statement, Use] = {}
        sources: dict[str, set[str]] = {}
        pending = list(read_by_post)
        for statement in dict.fromkeys(tree.statements_of(body)):
            own = effects(statement)
            if own.target is None:
                pending += own.reads
            else:
                sources.setdefault(own.target, set()).update(own.reads)
        self.relevant: set[str] = set()
        while pending:
            if (name := pending.pop()) not in self.relevant:
                self.relevant.add(name)
                pending += sources.get(name, ())

    def after_branches(self, block: tree.Block, live_at_end: Names) -> dict[int, Names]:
        """For the place of each branch and loop: those that it changes and that are read after it."""
        live, found = set(live_at_end), {}
        for place in reversed(range(len(block))):
            use = self.of(block[place])
            if isinstance(block[place], tree.If | tree.While):
                found[place] = frozenset(name for name in use.changes if name in live)
            live -= use.writes
            live |= use.reads
        return found

    def of_block(self, block: tree.Block) -> Use:
        reads: set[str] = set()
        writes: set[str] = set()
        changes: set[str] = set()
        for use in map(self.of, block):
            reads |= use.reads - writes
            writes |= use.writes
            changes |= use.changes
        return Use(frozenset(reads), frozenset(writes), frozenset(changes))

    def of(self, statement: tree.Statement) -> Use:
        if statement not in self._uses:
            checkpoint()
            self._uses[statement] = self._of(statement)
        return self._uses[statement]

    def _of(self, statement: tree.Statement) -> Use:
        own = effects(statement)
        if isinstance(statement, tree.Assign) and own.target not in self.relevant:
            return Use()
        if not own.blocks:
            written = frozenset(filter(None, [own.target]))
            return Use(own.reads, written, written)
        inner = list(map(self.of_block, own.blocks))
        reads, writes, changes = zip(*inner, strict=True)
        surely = frozenset.intersection(*writes) if isinstance(statement, tree.If) else frozenset()
        return Use(own.reads.union(*reads), surely, frozenset().union(*changes))
