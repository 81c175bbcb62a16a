"""Writes certificates as JSON; docs/certificates.md describes the format."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from flint import fmpq

from qcompile.extensions.stages.stage import Stage
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import bases_of, split
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import FloatingRun, Part, Run
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, Operator, strings_of
from qcompile.kernel.model.moments import string_named
from qcompile.kernel.rules.positivity import Multiplier, Witness
from qcompile.language.printing import format_formula
from qcompile.language.query import Post

FORMAT = 2
READING_OPTIONS = ("where", "noise", "noise_scale")
MULTIPLIER_FIELDS = [field.name for field in fields(Multiplier)]


def dumps(question: Question, verdict: Verdict) -> str:
    return json.dumps(_document(question, verdict), indent=1) + "\n"


def _document(question: Question, verdict: Verdict) -> dict[str, Any]:
    conclusion, (source, query) = verdict.conclusion, question.stated
    apart = [
        {"values": {name: str(value) for name, value in values.items()}, "certificate": _document(fixed, own)}
        for values, fixed, own in verdict.apart
    ]
    return {
        "format": FORMAT,
        "status": verdict.status.value,
        "bound": conclusion.bound,
        "witness": conclusion.witness,
        "program": {
            "name": source.name,
            "language": source.language,
            "text": source.text,
            "settings": dict(source.settings),
            "includes": dict(source.includes),
            "precision": source.precision,
            "simplifies": source.simplifies,
            **{key: getattr(source, key) for key in READING_OPTIONS},
        },
        "query": query.options,
        "conclusion": {
            "status": conclusion.status.value,
            "upper": conclusion.upper and asdict(conclusion.upper),
            "lower": conclusion.lower and asdict(conclusion.lower),
            "pointwise": conclusion.pointwise,
            "margin": _number(conclusion.margin),
            "decay": _monomial(conclusion.decay),
            "stretch": _number(conclusion.stretch),
            "error": _number(conclusion.error),
            "given": conclusion.given,
            "apart": apart,
            "witnesses": _witnesses(conclusion.witnesses),
        },
        "parts": [_part(bounds.part, question) for bounds in verdict.parts],
    }


def _number(value: Real) -> str:
    return str(value) if isinstance(value, fmpq) else format_formula(to_formula(value), None)


def _string(string: int) -> str:
    return " ".join(f"{letter}{qubit}" for qubit, letter in pauli.factors_of(string))


def _monomial(monomial: Monomial) -> str:
    powers = [f"({_number(base)})^{name}" for name, base in bases_of(monomial).items()]
    names = (f"<{_string(s)}>" if (s := string_named(name)) else name for name in split(monomial)[1])
    return "*".join([*powers, *names]) or "1"


def _polynomial(polynomial: Polynomial) -> dict[str, str]:
    return {_monomial(monomial): _number(c) for monomial, c in sorted(polynomial.terms.items())}


def _region(region: Region) -> list[dict[str, str]]:
    return [_polynomial(atom.polynomial) for atom in sorted(region)]


def _operator(operator: Operator) -> dict[str, str]:
    def spelled(key: Any) -> str:
        return (
            f"{key[0]:#x},{key[1]:#x}"
            if type(key) is tuple
            else "*".join(map(_string, strings_of(key))) or "I"
        )

    return {spelled(key): _number(value) for key, value in operator.items()}


def _expectation(expectation: Expectation) -> list[dict[str, Any]]:
    return [
        {"where": _region(region), "times": _monomial(monomial), "operator": _operator(operator)}
        for (region, monomial, _), operator in expectation.items()
    ]


def _witnesses(witnesses: Mapping[str, Witness]) -> dict[str, Any]:
    def term(multiplier: Multiplier, operator: Operator) -> dict[str, Any]:
        factors = {name: list(map(_polynomial, getattr(multiplier, name))) for name in MULTIPLIER_FIELDS}
        return {**factors, "operator": _operator(operator)}

    return {name: [term(*summand) for summand in witness] for name, witness in witnesses.items()}


def _stage(stage: Stage) -> dict[str, Any]:
    return {
        "argument": stage.argument.value,
        "settled": stage.settled,
        "ranks": {name: _polynomial(rank) for name, rank in stage.ranks.items()},
        "visits": {name: _expectation(value) for name, value in stage.visits.items()},
        "extent": {name: _expectation(value) for name, value in stage.extent.items()},
    }


def _part(part: Part, question: Question) -> dict[str, Any]:
    document: dict[str, Any] = {"post": None}
    if question.condition and part.quantity is question.condition.quantity:
        document["guard"] = True
    elif isinstance(part.quantity, Post) and part.quantity is not question.problem.quantity:
        document["post"] = format_formula(part.quantity.formula, question.program)
    proof = part.proof
    if isinstance(proof, Run):
        document["run"] = {"steps": proof.steps, "value": _number(proof.value)}
    elif isinstance(proof, FloatingRun):
        document["floating"] = {"mixed": proof.mixed, "low": _number(proof.low), "high": _number(proof.high)}
    else:
        reduction = proof.reduction
        passes = {step.name: step.stored() for step in reduction.passes}
        document |= {
            "basis": reduction.basis.value,
            **asdict(reduction.splitting),
            "symbolic": sorted(reduction.splitting.symbolic),
            "unrolled": reduction.unrolled,
            "generic": reduction.generic,
            "wires": passes.get("wires", {}).get("precision"),
            "shadows": "shadows" in passes,
            "unwrapped": "unwrapped" in passes,
            "stages": None if proof.stages is None else list(map(_stage, proof.stages)),
            "scope": proof.scope,
            "depth": proof.depth,
            "toll": _number(proof.toll),
            "facts": {name: _region(facts) for name, facts in proof.facts.items()},
            "invariants": {
                role.value: {name: _expectation(value) for name, value in values.items()}
                for role, values in proof.roles.items()
            },
        }
    return document | {"witnesses": _witnesses(part.witnesses)}
