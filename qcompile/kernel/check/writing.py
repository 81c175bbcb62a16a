"""Writes certificates as JSON; docs/certificates.md describes the format."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from qcompile.extension_table import IMPLIED_PASSES
from qcompile.kernel.check.certificate import FORMAT, READING_OPTIONS, Part
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.elaborated import stored_program
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.rules.stored import stored_monomial, stored_number, stored_region, stored_witnesses
from qcompile.language.printing import format_formula
from qcompile.language.query import Post


def dumps(question: Question, verdict: Verdict) -> str:
    return json.dumps(stored_verdict(question, verdict), indent=1) + "\n"


def stored_question(question: Question) -> dict[str, Any]:
    source, query = question.stated
    return {
        "program": {
            "name": source.name,
            "language": source.language,
            "text": source.text,
            "settings": dict(source.settings),
            "includes": dict(source.includes),
            "precision": source.precision,
            "edition": source.edition,
            **{key: getattr(source, key) for key in READING_OPTIONS},
        },
        "query": query.options,
        "passes": [{"name": s.name} if s.name in IMPLIED_PASSES else s.stored() for s in question.passes],
    }


def stored_verdict(question: Question, verdict: Verdict) -> dict[str, Any]:
    conclusion = verdict.conclusion
    apart = [
        {"values": {name: str(v) for name, v in values.items()}, "certificate": stored_verdict(fixed, own)}
        for values, fixed, own in verdict.apart
    ]
    return {
        "format": FORMAT,
        "status": verdict.status.value,
        "bound": conclusion.bound,
        "witness": conclusion.witness,
        **stored_question(question),
        "conclusion": {
            "status": conclusion.status.value,
            "upper": conclusion.upper and asdict(conclusion.upper),
            "lower": conclusion.lower and asdict(conclusion.lower),
            "pointwise": conclusion.pointwise,
            "margin": stored_number(conclusion.margin),
            "decay": stored_monomial(conclusion.decay),
            "stretch": stored_number(conclusion.stretch),
            "error": stored_number(conclusion.error),
            "given": conclusion.given,
            "apart": apart,
            "witnesses": stored_witnesses(conclusion.witnesses),
        },
        "parts": [_part(bounds.part, question) for bounds in verdict.parts],
        "elaborated": stored_program(question.read),
    }


def _part(part: Part, question: Question) -> dict[str, Any]:
    document: dict[str, Any] = {"post": None}
    if question.condition and part.quantity is question.condition.quantity:
        document["guard"] = True
    elif isinstance(part.quantity, Post) and part.quantity is not question.problem.quantity:
        document["post"] = format_formula(part.quantity.formula, question.program)
    return document | {
        "model": part.reduction and stored_reduction(part.reduction),
        "facts": {name: stored_region(facts) for name, facts in part.facts.items()},
        "rules": [{"name": rule.name, **rule.stored()} for rule in part.rules],
        "witnesses": stored_witnesses(part.witnesses),
    }


def stored_reduction(reduction: Reduction) -> dict[str, Any]:
    return {
        "passes": [step.stored() for step in reduction.passes],
        "listing": asdict(reduction.splitting) | {"symbolic": sorted(reduction.splitting.symbolic)},
        "basis": reduction.basis.value,
        "unrolled": reduction.unrolled,
        "generic": reduction.generic,
    }
