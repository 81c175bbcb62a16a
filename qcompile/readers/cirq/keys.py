"""Measurement keys as registers, and the conditions on them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import cirq
import sympy

from qcompile.language.digits import number_text
from qcompile.readers.circuits.angles import unsupported
from qcompile.readers.circuits.naming import Namer
from qcompile.readers.qasm.global_names import HIGH_BIT_FIRST

_RELATIONS = {"Equality": "==", "Unequality": "!=", "LessThan": "<=", "GreaterThan": ">="} | {
    "StrictLessThan": "<",
    "StrictGreaterThan": ">",
}
_CONNECTIVES = {"And": " && ", "Or": " || "}


@dataclass
class Key:
    """`records` has, for each measurement so far, the lines that follow it."""

    name: str
    width: int
    records: list[list[str]] = field(default_factory=list)
    is_in_block: bool = False  # Whether the number of its records is known only at run time
    has_history: bool = False  # Whether a condition reads a record by its index

    @property
    def bits(self) -> list[str]:
        return [self.name] if self.width == 1 else [f"{self.name}[{k}]" for k in range(self.width)]

    @property
    def declaration(self) -> str:
        if self.is_in_block and self.has_history:
            raise unsupported(f"a condition on an earlier record of `{self.name}`, which a loop measures")
        return (
            f"bit {self.name};" if self.width == 1 else f"@{HIGH_BIT_FIRST}\nbit[{self.width}] {self.name};"
        )


def _number(bits: list[str], mask: int = -1) -> str:
    terms = (f"{number_text(1 << k)} * {bit}" for k, bit in enumerate(reversed(bits)) if mask >> k & 1)
    return f"({' + '.join(terms) or 0})"


class Keys:
    def __init__(self, namer: Namer) -> None:
        self._namer = namer
        self.all: dict[object, Key] = {}

    def measured(self, key: str, width: int) -> Key:
        if key not in self.all:
            self.all[key] = Key(self._namer.fresh(key, avoiding=("pi", "π")), width)
        if self.all[key].width != width:
            raise unsupported(f"measurements of different numbers of qubits under the key {key!r}")
        return self.all[key]

    def _bits(self, name: object, index: int = -1) -> list[str]:
        key = self.all.get(str(name))
        if key is None or not -len(key.records) <= index < len(key.records):
            raise unsupported(f"a condition on the key {str(name)!r} before that is measured")
        if index == -1:
            return key.bits
        key.has_history, place = True, (str(name), index % len(key.records))
        if place not in self.all:
            copy = self.all[place] = Key(self._namer.fresh(f"_{key.name}_{place[1]}"), key.width)
            key.records[index].append(f"{copy.name} = {key.name};")
        return self.all[place].bits

    def condition(self, test: Any) -> str:
        if type(test) is cirq.SympyCondition:
            return self._truth(test.expr)
        if type(test) is cirq.KeyCondition:
            return f"({' || '.join(self._bits(test.key, test.index))})"
        if type(test) is not cirq.BitMaskKeyCondition:
            raise unsupported(f"a condition of the kind `{type(test).__name__}`")
        value = _number(self._bits(test.key, test.index), -1 if test.bitmask is None else test.bitmask)
        return f"({value} {'==' if test.equal_target else '!='} {number_text(int(test.target_value))})"

    def _truth(self, node: Any) -> str:
        kind = type(node).__name__
        if kind in _RELATIONS:
            return f"({self._value(node.lhs)} {_RELATIONS[kind]} {self._value(node.rhs)})"
        if kind in _CONNECTIVES:
            return f"({_CONNECTIVES[kind].join(map(self._truth, node.args))})"
        if kind == "Xor":
            return f"(({' + '.join(f'1 * {self._truth(part)}' for part in node.args)}) % 2 == 1)"
        if kind == "Not":
            return f"(!{self._truth(node.args[0])})"
        return str(bool(node)).lower() if kind.startswith("Boolean") else f"({self._value(node)} != 0)"

    def _value(self, node: Any) -> str:
        if isinstance(node, sympy.Symbol):
            return _number(self._bits(node.name))
        if isinstance(node, sympy.Integer):
            return f"({number_text(int(node))})"
        if isinstance(node, sympy.Indexed) and len(node.indices) == 1 and node.indices[0].is_Integer:
            bits, index = self._bits(node.base.name), int(node.indices[0])
            if -len(bits) <= index < len(bits):
                return _number([bits[index]])
        if isinstance(node, sympy.Add | sympy.Mul):
            return f"({(' + ' if node.is_Add else ' * ').join(map(self._value, node.args))})"
        if isinstance(node, sympy.Pow | sympy.Mod) and node.args[1].is_Integer and node.args[1] > 0:
            left, right = map(self._value, node.args)
            return f"({left} ** {right})" if node.is_Pow else f"(({left} % {right} + {right}) % {right})"
        raise unsupported(f"`{str(node)[:60]}` in a condition, which is no integer formula in the keys' bits")


def masks_and_indices(circuit: Any, *others: Any) -> Counter[tuple[Any, ...]]:
    """What its conditions say besides their keys."""
    tests = [*others, *(test for own in circuit.all_operations() for test in own.classical_controls)]
    fields = (("index", -1), ("target_value", 0), ("equal_target", False), ("bitmask", None))
    return Counter(tuple(getattr(test, *own) for own in fields) for test in tests if test is not None)
