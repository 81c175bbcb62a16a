"""Expectations, exact constants and angles. Rational parts are folded; nothing else is computed."""

from __future__ import annotations

from fractions import Fraction
from math import comb, isqrt, log10, prod

from qcompile.language import formulas
from qcompile.language.digits import magnitude
from qcompile.language.expressions import Const
from qcompile.language.formulas import (
    Classical,
    Cos,
    Entry,
    Formula,
    ImaginaryUnit,
    Number,
    PauliMean,
    Power,
    Product,
    Sqrt,
    Sum,
)
from qcompile.language.trampoline import Steps, run
from qcompile.readers.qw.classical import REAL_FUNCTIONS, Mode, Reader, check_degree, integer
from qcompile.readers.qw.nodes import Node
from qcompile.readers.qw.places import qubits_of
from qcompile.readers.qw.scope import Scope, Term, Value

MAX_MONOMIALS = 1_000_000
_RATIONAL_COSINES = {
    Fraction(0): 2,
    Fraction(1, 3): 1,
    Fraction(1, 2): 0,
    Fraction(2, 3): -1,
    Fraction(1): -2,
}
_ANGLE_HINT = "write a rational multiple of pi, such as 3*pi/8"


def expectation(scope: Scope, node: Node) -> Formula:
    return RealReader(scope, fixed=False).formula(node)


def exact_constant(scope: Scope, node: Node) -> Formula:
    return RealReader(scope, fixed=True).formula(node)


def angle(scope: Scope, node: Node) -> Fraction:
    seen, written = {} if scope.bindings else scope.text.angles, scope.text.content[node.at : node.end]
    if written not in seen:
        reader = RealReader(scope, fixed=True)
        seen[written] = reader.multiple_of_pi(node, run(reader.visit(node)))
    return seen[written]


def rational(value: int | Fraction) -> Term:
    return Term(Number(Fraction(value)), digits=magnitude(value))


def _cosine(multiple: Fraction) -> Term:
    twice = _RATIONAL_COSINES.get(abs((multiple + 1) % 2 - 1))
    return Term(Cos(multiple), digits=1) if twice is None else rational(Fraction(twice, 2))


def _multiple_of_i(formula: Formula) -> Fraction | None:
    total = Fraction(0)
    for term in formula.terms if isinstance(formula, Sum) else (formula,):
        match term:
            case ImaginaryUnit():
                total += 1
            case Product((Number(value), ImaginaryUnit())):
                total += value
            case _ if term != formulas.ZERO:
                return None
    return total


class RealReader:
    """With `fixed`, reads constants, where `i` is the imaginary unit; else expectations."""

    def __init__(self, scope: Scope, fixed: bool) -> None:
        self.scope = scope
        self.text = scope.text
        self.fixed = fixed
        self.integers = Reader(scope, Mode.POSITION if fixed else Mode.EXPECTATION)

    def formula(self, node: Node) -> Formula:
        return self.without_pi(node, run(self.visit(node))).formula

    def without_pi(self, node: Node, term: Term) -> Term:
        if term.pi:
            raise self.text.error(node, "pi is not an algebraic number", "use pi inside cos, sin or exp")
        return term

    def multiple_of_pi(self, node: Node, term: Term) -> Fraction:
        if isinstance(term.formula, Number) and (term.pi == 1 or term.formula.value == 0):
            return term.formula.value
        raise self.text.error(node, f"the angle {self.text.quote(node)} is not exact", _ANGLE_HINT)

    def visit(self, node: Node) -> Steps[Term] | Term:
        match node.kind:
            case "literal":
                return rational(self.text.number(node))
            case "name":
                return self._name(node)
            case "group" if len(node.parts) == 1:
                return self._first(node)
            case "unary" if node.word != "not":
                return self._first(node)
            case "chain" if set(node.operators) <= {"+", "-", "*", "/"}:
                return self._chain(node)
            case "exponent":
                return self._power(node)
            case "call" if node.word in REAL_FUNCTIONS:
                return self._call(node)
            case "pauli" if not self.fixed:
                return self._pauli(node)
        return self._classical(node)

    def _atom(self, node: Node, formula: Formula, degree: int = 1) -> Term:
        return Term(formula, degree=degree, atoms=frozenset([self.text.content[node.at : node.end]]))

    def _classical(self, node: Node) -> Steps[Term]:
        value: Value = yield self.integers.visit(node)
        if isinstance(value.expr, Const):
            return rational(int(value.expr.value))
        atom = self._atom(node, Classical(value.expr), max(1, value.degree))
        return atom._replace(depth=value.depth, size=value.size)

    def _name(self, node: Node) -> Steps[Term] | Term:
        meaning = self.scope.lookup(node)
        if isinstance(meaning, Term):
            if not self.fixed and ImaginaryUnit in map(type, formulas.subformulas(meaning.formula)):
                raise self.text.error(node, f"`{node.word}` is complex", "an expectation must be real")
            return meaning
        is_constant = isinstance(meaning, Value) and isinstance(meaning.expr, Const)
        if node.word in ("pi", "π") and (isinstance(meaning, str) or (self.fixed and not is_constant)):
            return Term(formulas.ONE, pi=1)
        if node.word == "i" and self.fixed and not is_constant:
            return Term(ImaginaryUnit())
        return self._classical(node)

    def _first(self, node: Node) -> Steps[Term]:
        term: Term = yield self.visit(node.parts[0])
        return self.product(node, [rational(-1), term]) if node.word == "-" else term

    def _chain(self, node: Node) -> Steps[Term]:
        terms = []
        for symbol, part in zip(["", *node.operators], node.parts, strict=True):
            terms.append((yield self.operand(symbol, part)))
        return self.sum(node, terms) if node.word == "sum" else self.product(node, terms)

    def operand(self, symbol: str, node: Node) -> Steps[Term]:
        """What follows an operator: inverted after `/`, and negated after `-`."""
        term: Term = yield self.visit(node)
        if symbol == "-":
            return self.product(node, [rational(-1), term])
        return self.raised(node, term, -1) if symbol == "/" else term

    def _checked(self, node: Node, term: Term) -> Term:
        self.text.check_shape(node, term.depth, term.size)
        check_degree(self.scope, node, term.degree)
        if term.digits > self.text.limits.digits + 1:
            raise self.text.past_limit(node, "digits")
        if term.monomials > MAX_MONOMIALS:
            fewer = min(len(term.atoms), term.degree)
            possible = comb(len(term.atoms) + term.degree, min(fewer, 20))
            if possible > MAX_MONOMIALS:
                message = f"multiplied out, this may pass the limit of {MAX_MONOMIALS:,} terms"
                raise self.text.error(node, message, "use fewer factors or smaller exponents")
            return term._replace(monomials=possible)
        return term

    def _split(self, node: Node, terms: list[Term], multiply: bool) -> tuple[Fraction, list[Term]]:
        """The rational terms folded into one number, and the others."""
        folded, others = Fraction(multiply), []
        for term in terms:
            if isinstance(term.formula, Number):
                folded = folded * term.formula.value if multiply else folded + term.formula.value
                self.text.check_digits(node, folded)
            else:
                others.append(term)
        return folded, others

    def sum(self, node: Node, terms: list[Term]) -> Term:
        powers = {term.pi for term in terms if term.formula != formulas.ZERO} or {0}
        if len(powers) > 1:
            raise self.text.error(node, "this adds a multiple of pi to a number", _ANGLE_HINT)
        folded, others = self._split(node, terms, multiply=False)
        if folded or not others:
            place = next(k for k, term in enumerate(terms) if isinstance(term.formula, Number))
            others.insert(place, rational(folded))
        if len(others) == 1:
            return others[0]._replace(pi=powers.pop())
        total = Term(
            Sum(tuple(term.formula for term in others)),
            powers.pop(),
            min(max(term.digits for term in others) + log10(len(others)), self.text.limits.digits),
            max(term.degree for term in others),
            sum(term.monomials for term in others if term.degree) + any(not term.degree for term in others),
            frozenset().union(*(term.atoms for term in others)),
            1 + max(term.depth for term in others),
            sum(term.size for term in others),
        )
        return self._checked(node, total)

    def product(self, node: Node, terms: list[Term]) -> Term:
        pi = sum(term.pi for term in terms)
        coefficients, others = [], []
        for term in terms:
            match term.formula:
                case Product((Number(value), *rest)):
                    coefficients.append(rational(value))
                    inner = rest[0] if len(rest) == 1 else Product(tuple(rest))
                    digits = max(0, term.digits - magnitude(value))
                    others.append(term._replace(formula=inner, digits=digits, depth=term.depth - 1))
                case Number():
                    coefficients.append(term)
                case _:
                    others.append(term)
        folded, _ = self._split(node, coefficients, multiply=True)
        digits = max(magnitude(folded), sum(term.digits for term in others))
        if folded != 1 or not others:
            others.insert(0, rational(folded))
        if len(others) == 1:
            return others[0]._replace(pi=pi)
        total = Term(
            Product(tuple(term.formula for term in others)),
            pi,
            digits,
            sum(term.degree for term in others),
            prod(sorted(term.monomials for term in others)[-64:]),
            frozenset().union(*(term.atoms for term in others)),
            1 + max(term.depth for term in others),
            sum(term.size for term in others),
        )
        return self._checked(node, total)

    def raised(self, node: Node, base: Term, exponent: int) -> Term:
        if isinstance(base.formula, Number):
            value = self.text.power(node, base.formula.value, exponent)
            self.text.check_digits(node, base.pi * exponent)
            return rational(value)._replace(pi=base.pi * exponent)
        if exponent < 0 and base.degree:
            message = f"the divisor {self.text.quote(node)} is not a constant"
            raise self.text.error(node, message, "only polynomials are supported: divide by constants")
        check_degree(self.scope, node, base.degree * exponent)
        if abs(exponent) > 4 * self.text.limits.digits:
            raise self.text.past_limit(node, "digits")
        power = base._replace(
            formula=Power(base.formula, exponent),
            pi=base.pi * exponent,
            digits=(base.digits if base.degree else max(base.digits, 0.25)) * abs(exponent),
            degree=base.degree * exponent,
            monomials=comb(base.monomials - 1 + abs(exponent), abs(exponent)),
            depth=base.depth + 1,
        )
        return self._checked(node, power)

    def _power(self, node: Node) -> Steps[Term]:
        first, second = node.parts
        if (
            self.fixed
            and first.is_name("e")
            and "e" not in {**self.scope.globals.constants, **self.scope.bindings}
        ):
            return self._phase(second, (yield self.visit(second)))
        base = yield self.visit(first)
        exponent = self.without_pi(second, (yield self.visit(second))).formula
        if not isinstance(exponent, Number) or exponent.value.denominator > 2:
            message = f"the exponent {self.text.quote(second)} is not a constant whole number"
            raise self.text.error(second, message, "only polynomials are supported; use sqrt for roots")
        if exponent.value.denominator == 2:
            base = self._root(first, base)
        return self.raised(node, base, exponent.value.numerator)

    def _root(self, node: Node, radicand: Term) -> Term:
        if self.without_pi(node, radicand).degree:
            raise self.text.error(node, "this root is not of a constant", "only polynomials are supported")
        if isinstance(radicand.formula, Number) and (value := radicand.formula.value) >= 0:
            root = Fraction(isqrt(value.numerator), isqrt(value.denominator))
            if root * root == value:
                return rational(root)
        return self._checked(
            node,
            Term(
                Sqrt(radicand.formula), 0, radicand.digits / 2, depth=radicand.depth + 1, size=radicand.size
            ),
        )

    def _phase(self, node: Node, argument: Term) -> Term:
        multiple = _multiple_of_i(argument.formula)
        if multiple is None or (multiple and argument.pi != 1):
            raise self.text.error(node, "this exponential is not exact", "write exp(i*pi*r) with r rational")
        sine = _cosine(Fraction(1, 2) - multiple)
        imaginary = (
            sine if sine.formula == formulas.ZERO else self.product(node, [Term(ImaginaryUnit()), sine])
        )
        return self.sum(node, [_cosine(multiple), imaginary])

    def _call(self, node: Node) -> Steps[Term]:
        name = node.word
        if len(node.parts) != 1:
            raise self.text.error(node, f"`{name}` takes one argument", f"write {name}(…)")
        (inner,) = node.parts
        if name in ("re", "im"):
            return self._atom(node, (yield self._entry(inner, name == "im")))
        if name == "exp" and not self.fixed:
            raise self.text.error(node, "an expectation cannot use exp", "use cos and sin")
        argument = yield self.visit(inner)
        if name == "sqrt":
            return self._root(inner, argument)
        if name == "exp":
            return self._phase(inner, argument)
        multiple = self.multiple_of_pi(inner, argument)
        return _cosine(multiple if name == "cos" else Fraction(1, 2) - multiple)

    def _entry(self, node: Node, imaginary: bool) -> Steps[Entry]:
        if self.fixed or node.kind != "index" or node.word not in ("rho", "ρ") or len(node.parts) != 2:
            hint = "in an expectation, write re(rho[1,2]) or im(rho[1,2])"
            raise self.text.error(node, "`re` and `im` take an entry of the density matrix", hint)
        places, width = [], len(self.scope.globals.qubits)
        for part in node.parts:
            place = (yield integer(self.scope, part)) - 1
            if place < 0 or place >> width:
                hint = f"rows and columns run from 1 to {1 << width if width < 20 else f'2^{width}'}"
                raise self.text.error(part, "this index is outside the density matrix", hint)
            places.append(place)
        return Entry(imaginary, *places)

    def _pauli(self, node: Node) -> Term:
        factors: dict[int, str] = {}
        for letter, place in zip(node.parts[::2], node.parts[1::2], strict=True):
            if not letter.is_name(*"IXYZixyz"):
                raise self.text.error(letter, f"`{letter.word}` is not a Pauli matrix", "use X, Y, Z or I")
            qubits = qubits_of(self.scope, place).indices
            if len(qubits) != 1:
                hint = f"name each qubit: <{letter.word} {place.word}[0], {letter.word} {place.word}[1]>"
                raise self.text.error(place, f"{self.text.quote(place)} is not one qubit", hint)
            if qubits[0] in factors:
                raise self.text.error(place, "this qubit is named twice", "give each qubit one letter")
            factors[qubits[0]] = letter.word.upper()
        kept = tuple(sorted(pair for pair in factors.items() if pair[1] != "I"))
        return self._atom(node, PauliMean(kept)) if kept else rational(1)
