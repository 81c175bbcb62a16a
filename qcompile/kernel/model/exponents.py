"""The exponentials of a monomial, written back as formulas."""

from __future__ import annotations

from qcompile.kernel.algebra.exponentials import bases_of
from qcompile.kernel.algebra.numbers import ONE, Real, typical_float
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.writing import to_formula
from qcompile.language import formulas as f
from qcompile.language.expressions import Expr, Op, Operation, Var


def exponential_formulas(monomial: Monomial) -> list[f.Formula]:
    """Equal and reciprocal bases share one power, as in (2/3)^(n - i)."""
    exponents: dict[Real, Expr] = {}
    for name, base in sorted(bases_of(monomial).items(), key=lambda item: abs(typical_float(item[1]))):
        if shared := next((own for own in (base, ONE / base) if own in exponents), None):
            exponents[shared] = Operation(
                Op.ADD if shared == base else Op.SUB, (exponents[shared], Var(name))
            )
        else:
            exponents[base] = Var(name)
    return [f.Exponential(to_formula(base), exponent) for base, exponent in exponents.items()]
