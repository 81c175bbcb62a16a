"""The arguments of `coin` and `uniform`, where they read variables."""

from __future__ import annotations

from collections.abc import Sequence

from qcompile.language.expressions import Const
from qcompile.language.formulas import Entry, Formula, PauliMean, Power, subformulas
from qcompile.language.tree import Between
from qcompile.readers.expressions.classical import Mode, Reader
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.real import RealReader
from qcompile.readers.expressions.scope import Array, Scope, Term, Value


def reads_variables(scope: Scope, parts: Sequence[Syntax]) -> bool:
    """`pi` is the number even beside a variable of that name, and so is `i` beside an exponential."""
    nodes = [node for part in parts for node in part.descendants()]
    numbers = {"pi", "π", *(["i"] if any(node.word in ("exp", "e") for node in nodes) else [])}
    found = (scope.lookup(n) for n in nodes if n.kind in ("name", "index") and n.word not in numbers)
    return any(
        isinstance(own, Array) or (isinstance(own, Value) and not isinstance(own.expr, Const))
        for own in found
    )


class _QuotientReader(RealReader):
    """Unlike an expectation, a probability is only evaluated at listed values, so it may divide by them."""

    def raised(self, node: Syntax, base: Term, exponent: int) -> Term:
        if exponent >= 0 or not base.degree:
            return super().raised(node, base, exponent)
        divisor = super().raised(node, base, -exponent)
        return divisor._replace(formula=Power(divisor.formula, -1), pi=-divisor.pi, depth=divisor.depth + 1)


def varying_probability(scope: Scope, node: Syntax) -> Formula:
    formula = _QuotientReader(scope, fixed=False).formula(node)
    if any(isinstance(own, PauliMean | Entry) for own in subformulas(formula)):
        raise scope.text.error(node, "a probability cannot read the quantum state", "measure the qubit first")
    return formula


def varying_range(scope: Scope, ends: Sequence[Syntax], *, signed: bool) -> Between:
    """The ends are read as values for the target would be."""
    values = []
    for end in ends:
        reader = Reader(scope, Mode.PROGRAM)
        reader.signed = signed
        value = reader.value(end)
        values.append((reader.as_number if signed else reader.natural)(end, value).expr)
    return Between(*values)
