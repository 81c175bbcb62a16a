"""Long answers with decimals in place of their exact numbers. For display only: these do not parse back."""

from __future__ import annotations

from qcompile.language import formulas as f
from qcompile.language.printing import format_formula
from qcompile.language.tree import Program

_UNITS = {"1": "", "-1": "-"}


def in_decimals(formula: f.Formula, program: Program, digits: int = 6) -> str:
    coefficients: dict[str, list[f.Formula]] = {}
    for term in formula.terms if isinstance(formula, f.Sum) else (formula,):
        factors = _factors(term)
        rest = "".join(_factor(factor, program, digits) for factor in factors if not f.is_number(factor))
        coefficients.setdefault(rest, []).append(f.Product((f.ONE, *filter(f.is_number, factors))))
    terms = [(_decimal(f.Sum(tuple(parts)), program, digits), rest) for rest, parts in coefficients.items()]
    words = (
        _UNITS[number] + rest[1:] if number in _UNITS and rest[:1] == "*" else number + rest
        for number, rest in terms
    )
    return " + ".join(words).replace("+ -", "- ")


def _factors(term: f.Formula) -> list[f.Formula]:
    return (
        [inner for outer in term.factors for inner in _factors(outer)]
        if isinstance(term, f.Product)
        else [term]
    )


def _factor(factor: f.Formula, program: Program, digits: int) -> str:
    """With the `*` or `/` that goes before it."""
    base, exponent = (factor.base, factor.exponent) if isinstance(factor, f.Power) else (factor, 1)
    if isinstance(base, f.Sum | f.Product):
        text = f"({in_decimals(base, program, digits)})"
    else:
        text = format_formula(base, program)
    return ("/" if exponent < 0 else "*") + text + (f"^{abs(exponent)}" if abs(exponent) != 1 else "")


def _decimal(number: f.Formula, program: Program, digits: int) -> str:
    """By sympy, since the number may lie far outside the range of a float."""
    from qcompile.results.symbolic import to_sympy

    mantissa, e, exponent = str(to_sympy(number, program).evalf(digits, maxn=10**6)).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent
