"""Reads certificates from JSON, trusting nothing about their shape."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

from flint import fmpq, fmpz

from qcompile.extension_table import extension
from qcompile.extensions.stages.stage import Argument, Stage
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import exponential
from qcompile.kernel.algebra.numbers import Real, parts
from qcompile.kernel.algebra.polynomials import MAX_DEGREE, Monomial, Polynomial
from qcompile.kernel.algebra.regions import Region, at_least_zero
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.check.certificate import (
    Conclusion,
    FloatingRun,
    Invariants,
    Part,
    Role,
    Run,
    Side,
    Status,
)
from qcompile.kernel.check.conclusions import derived_limits
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.check.writing import FORMAT, MULTIPLIER_FIELDS, READING_OPTIONS
from qcompile.kernel.model.expectation import KNOWN, Expectation, Operator, add_term, key_of
from qcompile.kernel.model.graph import Splitting
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.model.moments import mean_name
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.positivity import Multiplier, Witness
from qcompile.kernel.rules.shapes import natural, optional, required, typed
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.limits import Limits
from qcompile.language.query import Post
from qcompile.language.tree import Source
from qcompile.readers.options import parse_constant, parse_expectation
from qcompile.readers.sources import read_program
from qcompile.upgrade.migration import from_format_1

_MOST_WIRES = 10**7
_RATIONAL = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")
_HINT = "certificates come from `solve --certificate` and `prove --certificate`"


def loads(text: str, name: str, limits: Limits) -> tuple[Question, list[Part], Conclusion, Status]:
    """The question, the proof, and the status that the certificate states."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        raise InputError(
            f"not JSON: {error.msg}", Span(name, error.lineno, error.colno, 1, line), _HINT
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{name}: the JSON is nested too deeply, or has too long a number", hint=_HINT
        ) from None
    try:
        if (version := required(document, "format", int)) not in (1, FORMAT):
            raise InputError(
                f"{name} has format {version}; this release reads 1 and {FORMAT}", hint="upgrade qcompile"
            )
        if version == 1:
            document = from_format_1(document)
        question = Question(
            read_program(_source(required(document, "program", dict)), limits), _query(document), limits
        )
        reader = _Reader(question)
        parts = [reader.part(part) for part in required(document, "parts", list)]
        return (
            question,
            parts,
            reader.conclusion(document, len(parts)),
            Status(required(document, "status", str)),
        )
    except ValueError as error:
        raise InputError(f"{name} is not a well-formed certificate: {error}", hint=_HINT) from None


def _names(document: object, key: str) -> tuple[str, ...]:
    return tuple(typed(name, str, "a cut") for name in required(document, key, list))


def _source(program: dict[str, Any]) -> Source:
    name, text, language = (required(program, key, str) for key in ("name", "text", "language"))
    settings, includes = (
        {
            name: typed(value, str, f"an entry of `{key}`")
            for name, value in required(program, key, dict).items()
        }
        for key in ("settings", "includes")
    )
    precision = required(program, "precision", float)
    if language not in ("qw", "qasm", "stim") or not 0 < precision < 1:
        raise ValueError("`language` or `precision` is out of range")
    where, noise, noise_scale = (optional(program, key, str) for key in READING_OPTIONS)
    source = Source(name, text, language, settings, includes, precision, from_zeros=True)
    simplifies = required(program, "simplifies", bool)
    return replace(source, where=where, noise=noise, noise_scale=noise_scale, simplifies=simplifies)


def _query(document: object) -> Query:
    query = required(document, "query", dict)
    post, cost, at, claim = (optional(query, key, str) for key in ("post", "cost", "at", "claim"))
    finite, ast, past = (bool(optional(query, key, bool)) for key in ("finite", "ast", "past"))
    return Query(post, cost, at, claim, finite, ast, past, optional(query, "given", str))


def _reduction(part: dict[str, Any]) -> Reduction:
    splitting = Splitting(
        symbolic=frozenset(typed(name, str, "a variable") for name in required(part, "symbolic", list)),
        bounded=required(part, "bounded", bool),
        annotated=required(part, "annotated", bool),
        few_values=natural(part, "few_values"),
        most_values=natural(part, "most_values"),
        most_bits=natural(part, "most_bits"),
        shortcuts=required(part, "shortcuts", bool),
    )
    basis = Basis(required(part, "basis", str))
    unrolled, generic = (required(part, key, bool) for key in ("unrolled", "generic"))
    wires = optional(part, "wires", int)
    passes = [] if wires is None else [extension("wires")(wires)]
    passes += [extension(name)() for name in ("shadows", "unwrapped") if optional(part, name, bool)]
    return Reduction(basis, splitting, unrolled, generic, tuple(passes))


def _apart(document: object) -> tuple[dict[str, fmpq], str]:
    values = {name: typed(text, str, "a value") for name, text in required(document, "values", dict).items()}
    if not all(map(_RATIONAL.fullmatch, values.values())):
        raise ValueError("a parameter's value is not rational")
    return {name: fmpq(text) for name, text in values.items()}, json.dumps(
        required(document, "certificate", dict)
    )


def _factors(text: str) -> list[str]:
    """Split at each `*` outside parentheses."""
    factors, depth = [""], 0
    for word in text.split("*"):
        factors[-1] += word
        depth += word.count("(") - word.count(")")
        factors[-1:] = [factors[-1] + "*"] if depth else [factors[-1], ""]
    return factors if depth else factors[:-1]


class _Reader:
    def __init__(self, question: Question) -> None:
        self._question = question
        self._width = len(question.program.qubits)
        self._limits = derived_limits(question)

    def conclusion(self, document: dict[str, Any], parts: int) -> Conclusion:
        own = required(document, "conclusion", dict)

        def side(key: str) -> Side | None:
            if (value := optional(own, key, dict)) is None:
                return None
            subtracted = None if value.get("subtracted") is None else natural(value, "subtracted", parts)
            return Side(natural(value, "added", parts), subtracted)

        return Conclusion(
            Status(required(own, "status", str)),
            side("upper"),
            side("lower"),
            optional(document, "bound", str),
            optional(document, "witness", str),
            required(own, "pointwise", bool),
            self._number(own.get("margin")),
            self._monomial(own.get("decay", "1")),
            self._number(own.get("stretch")),
            self._number(own.get("error")),
            None if own.get("given") is None else natural(own, "given", parts),
            tuple(map(_apart, optional(own, "apart", list) or ())),
            self._witnesses(own),
        )

    def part(self, document: Any) -> Part:
        is_wired = optional(typed(document, dict, "a part"), "wires", int) is not None
        self._width = _MOST_WIRES if is_wired else len(self._question.program.qubits)
        witnesses = self._witnesses(document)
        quantity = self._question.problem.quantity
        if optional(document, "guard", bool) and self._question.condition:
            quantity = self._question.condition.quantity
        elif (post := optional(document, "post", str)) is not None:
            quantity = Post(parse_expectation(post, self._question.program, "post", self._limits))
        if (run := optional(document, "run", dict)) is not None:
            return Part(quantity, Run(natural(run, "steps"), self._number(run.get("value"))), witnesses)
        if (run := optional(document, "floating", dict)) is not None:
            low, high = (self._number(run.get(end)) for end in ("low", "high"))
            return Part(quantity, FloatingRun(required(run, "mixed", bool), low, high), witnesses)
        reduction = _reduction(document)
        matrices = reduction.basis is not Basis.PAULI
        roles = {
            Role(role): {
                name: self._expectation(v, matrices) for name, v in typed(values, dict, "a role").items()
            }
            for role, values in required(document, "invariants", dict).items()
        }
        facts = {name: self._region(region) for name, region in required(document, "facts", dict).items()}
        depth, toll = natural(document, "depth"), self._number(document.get("toll", "0"))
        listed = optional(document, "stages", list)
        stages = None if listed is None else tuple(self._stage(stage, matrices) for stage in listed)
        scope = None if document.get("scope") is None else _names(document, "scope")
        return Part(quantity, Invariants(reduction, facts, roles, depth, toll, stages, scope), witnesses)

    def _stage(self, document: object, matrices: bool) -> Stage:
        ranks = {name: self._polynomial(rank) for name, rank in required(document, "ranks", dict).items()}
        visits, extent = (
            {
                name: self._expectation(value, matrices)
                for name, value in required(document, key, dict).items()
            }
            for key in ("visits", "extent")
        )
        return Stage(
            Argument(required(document, "argument", str)), _names(document, "settled"), ranks, visits, extent
        )

    def _number(self, text: object) -> Real:
        if _RATIONAL.fullmatch(written := typed(text, str, "a number")):
            numerator, _, denominator = written.partition("/")
            return fmpq(fmpz(numerator), fmpz(denominator or "1"))
        field, program = self._question.context.field, self._question.program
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

    def _monomial(self, text: object) -> Monomial:
        factors = [] if text == "1" else _factors(typed(text, str, "a monomial"))
        words = [word for word in factors if not word.startswith("(")]
        powers = [word[1:].rpartition(")^") for word in factors if word.startswith("(")]
        bases = {name: self._number(base) for base, _, name in powers}
        if (
            len(bases) < len(powers)
            or not all(bases.values())
            or bases.keys() - self._question.program.variables
        ):
            raise ValueError(f"{str(text)[:40]!r} needs a base that is not 0, for each variable at most once")
        means = [mean_name(self._string(word[1:-1])) for word in words if word.startswith("<")]
        names = [word for word in words if word in self._question.program.variables]
        if not len(means) + len(names) == len(words) <= MAX_DEGREE:
            raise ValueError(f"{str(text)[:40]!r} is no product of this program's variables")
        return exponential(bases) + tuple(sorted(means + names))

    def _polynomial(self, document: object) -> Polynomial:
        terms: dict[Monomial, Real] = {}
        for monomial, coefficient in typed(document, dict, "a polynomial").items():
            add_entry(terms, self._monomial(monomial), self._number(coefficient))
        return Polynomial(terms)

    def _region(self, document: object) -> Region:
        polynomials = list(map(self._polynomial, typed(document, list, "a region")))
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
                add_entry(operator, (int(row, 16), int(column, 16)), self._number(value))
            else:
                strings = [] if text == "I" else list(map(self._string, text.split("*")))
                add_entry(operator, key_of(strings), self._number(value))
        return operator

    def _expectation(self, document: object, matrices: bool) -> Expectation:
        expectation: Expectation = {}
        for term in typed(document, list, "an invariant"):
            tag = (self._region(required(term, "where", list)), self._monomial(term.get("times")), KNOWN)
            add_term(expectation, tag, self._operator(term, matrices))
        return expectation

    def _witnesses(self, document: object) -> dict[str, Witness]:
        def summand(term: object) -> tuple[Multiplier, Operator]:
            factors = (tuple(map(self._polynomial, required(term, key, list))) for key in MULTIPLIER_FIELDS)
            return Multiplier(*factors), self._operator(term)

        given = required(document, "witnesses", dict)
        return {
            name: list(map(summand, typed(witness, list, "a witness"))) for name, witness in given.items()
        }
