"""Linear equations as a script, written over the rationals so that they stay in QF_LRA."""

from __future__ import annotations

from collections.abc import Mapping, Set
from fractions import Fraction

from flint import fmpq
from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.linear import Form
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.coordinates import BasisKey, coordinates, subfield_basis
from qcompile.kernel.algebra.numbers import ZERO, Real, rational
from qcompile.kernel.model.expectation import KNOWN

_MOST_COEFFICIENTS = 4_000_000


class LinearScript:
    """form = 0 for each equation. An unknown is a rational combination of a basis of the field.

    A sign is not linear in such coordinates, so `non_negative` is stated only over the rationals.
    """

    def __init__(self, equations: list[Form], non_negative: Set[int] = frozenset()) -> None:
        self._basis = subfield_basis(value for form in equations for value in form.values())
        if sum(map(len, equations)) * len(self._basis) > _MOST_COEFFICIENTS:
            raise TooLarge(f"the linear system has more than {_MOST_COEFFICIENTS} coefficients")
        self.script = Script()
        self._symbols: dict[int, list[FNode]] = {}
        for form in equations:
            checkpoint()
            for terms in self._coordinates(form).values():
                self.script.require(self.script.balanced(terms))
        for unknown in sorted(non_negative & self._symbols.keys()) if len(self._basis) == 1 else ():
            self.script.require(self.script.non_negative(self._symbols[unknown][0]))

    def _coordinates(self, form: Form) -> dict[BasisKey, list[tuple[Real, list[FNode]]]]:
        script = self.script
        sums: dict[BasisKey, list[tuple[Real, list[FNode]]]] = {}
        for unknown, coefficient in form.items():
            if unknown == KNOWN:
                for key, part in coordinates(coefficient).items():
                    sums.setdefault(key, []).append((part, []))
                continue
            if unknown not in self._symbols:
                self._symbols[unknown] = [script.declare(script.symbol(f"u{unknown}")) for _ in self._basis]
            for member, symbol in zip(self._basis, self._symbols[unknown], strict=True):
                for key, part in coordinates(coefficient * member).items():
                    sums.setdefault(key, []).append((part, [symbol]))
        return sums

    def read(self, model: Mapping[str, Fraction]) -> dict[int, Real]:
        def value(symbol: FNode) -> fmpq:
            return rational(model[symbol.symbol_name()])

        return {
            unknown: sum((member * value(s) for member, s in zip(self._basis, symbols, strict=True)), ZERO)
            for unknown, symbols in self._symbols.items()
        }
