"""Expectations over Pauli strings, written back as formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import groupby

from qcompile.budget import checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import bases_of, split
from qcompile.kernel.algebra.numbers import ONE, Real, ring_of, typical_float
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.regions import Atom, Domain, Region
from qcompile.kernel.algebra.writing import expand, positive_first, scaled, summed, times_sum, to_formula
from qcompile.kernel.model.expectation import Expectation, Operator, strings_of
from qcompile.language import formulas as f
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var

# A polynomial in the classical variables with operators as coefficients.
OperatorPolynomial = Mapping[Monomial, Operator]


def as_written(expectation: Expectation, domain: Domain) -> f.Formula:
    """Region by region, with no attempt to merge them."""
    pieces: dict[Region, dict[Monomial, Operator]] = {}
    for (region, monomial, _), operator in expectation.items():
        pieces.setdefault(region, {})[monomial] = operator
    return summed(guarded(region, polynomial_formula(terms), domain) for region, terms in pieces.items())


def guarded(region: Region, formula: f.Formula, domain: Domain) -> f.Formula:
    if not region:
        return formula
    guard = f.Classical(region_guard(region, domain))
    if isinstance(formula, f.Number):
        return scaled(formula.value, [guard])
    return f.Product((guard, *(formula.factors if isinstance(formula, f.Product) else [formula])))


def powers(factors: Iterable[f.Formula]) -> list[f.Formula]:
    runs = ((factor, len(list(run))) for factor, run in groupby(factors))
    return [factor if count == 1 else f.Power(factor, count) for factor, count in runs]


def polynomial_formula(polynomial: OperatorPolynomial) -> f.Formula:
    values: list[Real] = []
    products: list[list[f.Formula]] = []
    for monomial in sorted(polynomial, key=lambda monomial: (-len(split(monomial)[1]), monomial)):
        variables = powers(f.Classical(Var(name)) for name in split(monomial)[1])
        variables += exponential_formulas(monomial)
        operator = polynomial[monomial]
        for key in sorted(operator, key=lambda key: [_order(string) for string in strings_of(key)]):
            checkpoint(0)
            means = powers(f.PauliMean(pauli.factors_of(string)) for string in strings_of(key))
            values.append(operator[key])
            products.append([*variables, *means])
    ring = next(filter(None, map(ring_of, values)), None)
    common, expanded = ring.spelled(values) if ring else (None, list(map(expand, values)))
    terms = [
        (w, (*own, *product)) for each, product in zip(expanded, products, strict=True) for w, own in each
    ]
    if common:
        return scaled(*times_sum(common, terms))
    terms = positive_first(terms)
    shared = {weight.denominator for weight, _ in terms}
    if len(terms) > 1 and len(shared) == 1 and (below := shared.pop()) > 1:
        return scaled(Fraction(1, below), [summed(scaled(weight * below, own) for weight, own in terms)])
    return summed(scaled(weight, factors) for weight, factors in terms)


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


def _order(string: int) -> tuple[int, tuple[tuple[int, str], ...]]:
    factors = pauli.factors_of(string)
    return len(factors), factors


def region_guard(region: Region, domain: Domain) -> Expr:
    parts = []
    for atom in sorted(region, key=lambda atom: (sorted(atom.variables), atom.constant, atom)):
        opposite = atom.negated().shifted(1)
        if opposite not in region:
            parts.append(_comparison(atom, domain))
        elif atom > opposite:
            parts.append(Operation(Op.EQ, _sides(atom)))
    return parts[0] if len(parts) == 1 else Operation(Op.AND, tuple(parts))


def _comparison(atom: Atom, domain: Domain) -> Expr:
    match atom:
        case Atom((((name,), 1),), -1) if domain.types[name] is Type.BOOL:
            return Var(name)
        case Atom((((name,), -1),), 0) if domain.types[name] is Type.BOOL:
            return Operation(Op.NOT, (Var(name),))
        case Atom((((name,), -1),), 0) if domain.types[name] is Type.NAT:
            return Operation(Op.EQ, (Var(name), Const(0)))
    if atom.constant == -1:
        return Operation(Op.LT, _sides(atom.shifted(1))[::-1])
    return Operation(Op.LE, _sides(atom)[::-1])


def _sides(atom: Atom) -> tuple[Expr, Expr]:
    """The positive terms and the negative ones, so that no subtraction is needed."""

    def side(direction: int) -> Expr:
        terms: list[Expr] = []
        for monomial, coefficient in (*atom.terms, ((), atom.constant)):
            if (weight := coefficient * direction) > 0:
                factors: list[Expr] = [
                    *([Const(weight)] if weight != 1 or not monomial else []),
                    *map(Var, monomial),
                ]
                terms.append(factors[0] if len(factors) == 1 else Operation(Op.MUL, tuple(factors)))
        return Operation(Op.ADD, tuple(terms)) if len(terms) > 1 else terms[0] if terms else Const(0)

    return side(1), side(-1)
