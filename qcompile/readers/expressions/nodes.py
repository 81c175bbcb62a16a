"""The text as parsed, before any name is resolved. `at` and `end` are offsets into it."""

from __future__ import annotations


class Syntax:
    """`kind` is a rule of grammar.lark; `word` and `parts` hold what follows.

    name, literal, ket    the word itself
    index, call           the name; the arguments
    unary                 the operator; the operand
    chain                 the rule of its precedence level; the operands, with `operators` between
    exponent              base and exponent
    group, bracket        the items in `( )` or `[ ]`
    slice                 its bounds, of kind `absent` where they are left out
    pauli                 letters and qubits in turn
    declare, define       the keyword; the places, or the name and the value
    parameter             the keyword; the places, and an interval if there is one
    other statements      their expressions, places and blocks in source order
    """

    __slots__ = ("at", "end", "kind", "operators", "parts", "word")

    def __init__(self, kind: str, word: str, parts: list[Syntax], at: int, end: int) -> None:
        self.kind = kind
        self.word = word
        self.parts = parts
        self.at = at
        self.end = end
        self.operators: list[str] = []

    def is_name(self, *words: str) -> bool:
        return self.kind == "name" and self.word in words

    def descendants(self) -> list[Syntax]:
        found = [self]
        for node in found:
            found += node.parts
        return found
