"""How a certificate spells numbers, polynomials, operators and invariants, and how they are read back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from flint import fmpq, fmpz

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import bases_of, exponential, split
from qcompile.kernel.algebra.numbers import Real, parts
from qcompile.kernel.algebra.polynomials import MAX_DEGREE, Monomial, Polynomial
from qcompile.kernel.algebra.regions import Region, at_least_zero
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.model.expectation import KNOWN, Expectation, Operator, add_term, key_of, strings_of
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.model.moments import mean_name, string_named
from qcompile.kernel.model.problem import Context
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.positivity import Multiplier, Witness
from qcompile.kernel.rules.shapes import required, typed
from qcompile.language.limits import Limits
from qcompile.language.printing import format_formula
from qcompile.readers.options import parse_constant, parse_expectation

RATIONAL = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")
_FACTORS = [field.name for field in fields(Multiplier)]
_MOST_WIRES = 10**7


def stored_number(value: Real) -> str:
    return str(value) if isinstance(value, fmpq) else format_formula(to_formula(value), None)


def _string(string: int) -> str:
    return " ".join(f"{letter}{qubit}" for qubit, letter in pauli.factors_of(string))


def stored_monomial(monomial: Monomial) -> str:
    powers = [f"({stored_number(base)})^{name}" for name, base in bases_of(monomial).items()]
    names = (f"<{_string(s)}>" if (s := string_named(name)) else name for name in split(monomial)[1])
    return "*".join([*powers, *names]) or "1"


def stored_polynomial(polynomial: Polynomial) -> dict[str, str]:
    return {stored_monomial(monomial): stored_number(c) for monomial, c in sorted(polynomial.terms.items())}


def stored_region(region: Region) -> list[dict[str, str]]:
    return [stored_polynomial(atom.polynomial) for atom in sorted(region)]


def _operator(operator: Operator) -> dict[str, str]:
    def spelled(key: Any) -> str:
        return (
            f"{key[0]:#x},{key[1]:#x}"
            if type(key) is tuple
            else "*".join(map(_string, strings_of(key))) or "I"
        )

    return {spelled(key): stored_number(value) for key, value in operator.items()}


def stored_invariant(invariant: Mapping[str, Expectation]) -> dict[str, Any]:
    return {name: _expectation(value) for name, value in invariant.items()}


def _expectation(expectation: Expectation) -> list[dict[str, Any]]:
    return [
        {"where": stored_region(region), "times": stored_monomial(monomial), "operator": _operator(operator)}
        for (region, monomial, _), operator in expectation.items()
    ]


def stored_witnesses(witnesses: Mapping[str, Witness]) -> dict[str, Any]:
    def term(multiplier: Multiplier, operator: Operator) -> dict[str, Any]:
        factors = {name: list(map(stored_polynomial, getattr(multiplier, name))) for name in _FACTORS}
        return {**factors, "operator": _operator(operator)}

    return {name: [term(*summand) for summand in witness] for name, witness in witnesses.items()}


def _factors(text: str) -> list[str]:
    """Split at each `*` outside parentheses."""
    factors, depth = [""], 0
    for word in text.split("*"):
        factors[-1] += word
        depth += word.count("(") - word.count(")")
        factors[-1:] = [factors[-1] + "*"] if depth else [factors[-1], ""]
    return factors if depth else factors[:-1]


class Reader:
    """Raises `ValueError` for anything of the wrong shape. Operators are those of the `reduction`."""

    def __init__(self, context: Context, limits: Limits, reduction: Reduction | None = None) -> None:
        self._context = context
        self._limits = limits
        self._matrices = reduction is not None and reduction.basis is not Basis.PAULI
        has_wires = reduction is not None and any(step.name == "wires" for step in reduction.passes)
        self._width = _MOST_WIRES if has_wires else len(context.program.qubits)

    def number(self, text: object) -> Real:
        if RATIONAL.fullmatch(written := typed(text, str, "a number")):
            numerator, _, denominator = written.partition("/")
            return fmpq(fmpz(numerator), fmpz(denominator or "1"))
        field, program = self._context.field, self._context.program
        value = field.number(
            parse_expectation(written, program, "number", self._limits)
            if field.ring
            else parse_constant(written, "number", self._limits)
        )
        if parts(value)[1]:
            raise ValueError("a number is not real")
        return value

    def _string(self, text: str) -> int:
        factors = {int(word[1:]): word[0] for word in text.split() if re.fullmatch("[XYZ][0-9]{1,9}", word)}
        if not 0 < len(factors) == len(text.split()) or max(factors) >= self._width:
            raise ValueError(f"{text[:40]!r} is no Pauli string on this program's qubits")
        return pauli.string_of(factors.items())

    def monomial(self, text: object) -> Monomial:
        factors = [] if text == "1" else _factors(typed(text, str, "a monomial"))
        words = [word for word in factors if not word.startswith("(")]
        powers = [word[1:].rpartition(")^") for word in factors if word.startswith("(")]
        bases = {name: self.number(base) for base, _, name in powers}
        if (
            len(bases) < len(powers)
            or not all(bases.values())
            or bases.keys() - self._context.program.variables
        ):
            raise ValueError(f"{str(text)[:40]!r} needs a base that is not 0, for each variable at most once")
        means = [mean_name(self._string(word[1:-1])) for word in words if word.startswith("<")]
        names = [word for word in words if word in self._context.program.variables]
        if not len(means) + len(names) == len(words) <= MAX_DEGREE:
            raise ValueError(f"{str(text)[:40]!r} is no product of this program's variables")
        return exponential(bases) + tuple(sorted(means + names))

    def polynomial(self, document: object) -> Polynomial:
        terms: dict[Monomial, Real] = {}
        for monomial, coefficient in typed(document, dict, "a polynomial").items():
            add_entry(terms, self.monomial(monomial), self.number(coefficient))
        return Polynomial(terms)

    def region(self, document: object) -> Region:
        polynomials = list(map(self.polynomial, typed(document, list, "a region")))
        if not all(isinstance(c, fmpq) for polynomial in polynomials for c in polynomial.terms.values()):
            raise ValueError("a region has an irrational coefficient")
        return frozenset(map(at_least_zero, polynomials))

    def _operator(self, document: object, matrices: bool | None = None) -> Operator:
        operator: Operator = {}
        for text, value in required(document, "operator", dict).items():
            row, comma, column = text.partition(",")
            if matrices is not None and bool(comma) != matrices:
                raise ValueError("an operator is written in the wrong basis")
            if comma:
                add_entry(operator, (int(row, 16), int(column, 16)), self.number(value))
            else:
                strings = [] if text == "I" else list(map(self._string, text.split("*")))
                add_entry(operator, key_of(strings), self.number(value))
        return operator

    def invariant(self, document: object, key: str) -> dict[str, Expectation]:
        return {name: self._expectation(value) for name, value in required(document, key, dict).items()}

    def _expectation(self, document: object) -> Expectation:
        expectation: Expectation = {}
        for term in typed(document, list, "an invariant"):
            tag = (self.region(required(term, "where", list)), self.monomial(term.get("times")), KNOWN)
            add_term(expectation, tag, self._operator(term, self._matrices))
        return expectation

    def witnesses(self, document: object) -> dict[str, Witness]:
        def summand(term: object) -> tuple[Multiplier, Operator]:
            factors = (tuple(map(self.polynomial, required(term, key, list))) for key in _FACTORS)
            return Multiplier(*factors), self._operator(term)

        given = required(document, "witnesses", dict)
        return {
            name: list(map(summand, typed(witness, list, "a witness"))) for name, witness in given.items()
        }
