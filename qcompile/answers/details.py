"""What a result says beside its bound: warnings, the inputs it speaks of, invariants and rounded angles."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import Any

from qcompile.budget import HINT
from qcompile.kernel.algebra.numbers import ZERO, height, rational, to_float
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, strings_of
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.sizes import above, float_above
from qcompile.language import formulas as f
from qcompile.language.printing import format_formula
from qcompile.language.query import Cost
from qcompile.language.tree import Apply, statements_of
from qcompile.results.result import Result
from qcompile.symbolic.formulas import as_written

_MOST_LISTED = 20
_MOST_TERMS_SHOWN = 200
_MOST_BITS_SHOWN = 2000
_SHOWN_ROLES = {"growth": "growth", "value": "upper", "upper": "upper", "lower": "lower"}


def warnings_for(question: Question) -> tuple[str, ...]:
    notices = question.program.warnings
    if isinstance(question.asked, Cost):
        from qcompile.answers.uncounted import uncounted

        notices += tuple(uncounted(question, question.asked))
    return tuple(map(str, notices))


def inputs_text(question: Question) -> str:
    program = question.program
    if question.query.at is not None:
        return f"{question.query.at}; all else is 0" if question.query.at.strip() else "all zeros"
    if program.inputs is None:
        return "every input"
    return "all zeros" + (
        f", and every value of {', '.join(sorted(program.inputs))}" if program.inputs else ""
    )


def rounded_angles(gates: Iterable[Apply]) -> list[dict[str, Any]]:
    found = {
        (g.span.line, g.span.column, str(g.span), g.rounding.angle, g.rounding.error)
        for g in gates
        if g.rounding
    }
    return [{"place": place, "angle": angle, "error": error} for _, _, place, angle, error in sorted(found)]


def result_of(question: Question, verdict: Verdict) -> Result:
    conclusion, formula = verdict.conclusion, verdict.formula
    details: dict[str, Any] = {"inputs": inputs_text(question), "invariants": _invariants(question, verdict)}
    for step in question.query.passes:
        details |= getattr(step, "details", {})
    if question.program.parameters:
        from qcompile.answers.ranges import range_details

        details |= range_details(question, verdict)
    if question.context.has_choice:
        from qcompile.extensions.choices.description import chooser_in

        details |= {"policy": own.listed(question.program)} if (own := chooser_in(verdict)) else {}
    number = question.context.field.number(formula) if formula and f.is_number(formula) else None
    value = math.nan if number is None else to_float(number)
    if verdict.status is Status.APPROXIMATE:
        gates = verdict.rounded or (s for s in statements_of(question.program.body) if isinstance(s, Apply))
        details |= {"rounded": rounded_angles(gates), "status_if_rounded": conclusion.status.value}
        # The error covers `value` too, which is rounded once more.
        moved = above(number - rational(Fraction(value))) if number and math.isfinite(value) else ZERO
        error = math.inf if verdict.rounded else float_above(conclusion.error + moved)
        details["error"] = error if math.isfinite(error) else None
    return Result(
        status=verdict.status,
        bound=conclusion.bound,
        value=value if math.isfinite(value) else None,
        checked=("certificate",),
        hint=details.pop("hint", None),
        witness=_witness(question, conclusion.witness),
        warnings=warnings_for(question),
        details=details,
        _formula=(formula, question.program) if formula else None,
        _certificate=partial(_certificate, question, verdict),
    )


def _witness(question: Question, text: str | None) -> str | None:
    return None if text is None else ", ".join(filter(None, [*question.fixed_by_at, text]))


def unknown_result(question: Question, reason: str | None, hint: str | None) -> Result:
    details = {"inputs": inputs_text(question)}
    return Result(
        status=Status.UNKNOWN, reason=reason, hint=hint, warnings=warnings_for(question), details=details
    )


def _invariants(question: Question, verdict: Verdict) -> list[dict[str, str]]:
    """What is still to come each time a loop's body starts, for the first few loops and states."""
    shown = []
    for bounds in verdict.parts:
        reduction, invariants = bounds.part.reduction, bounds.part.invariants
        if reduction is None:
            continue
        role = next((role for role in _SHOWN_ROLES if role in invariants), None)
        own = bounds.problem.quantity
        of = (
            {}
            if own is question.problem.quantity or isinstance(own, Cost)
            else {"of": format_formula(own.formula, question.program)}
        )
        for name, value in list(invariants[role].items())[:_MOST_LISTED] if role else ():
            text = _invariant_text(value, reduction, question)
            shown.append({"loop": name, "role": _SHOWN_ROLES[role] if role else "", "invariant": text, **of})
    return shown[:_MOST_LISTED]


def _invariant_text(value: Expectation, reduction: Reduction, question: Question) -> str:
    if reduction.basis is not Basis.PAULI:
        dimension = len({index for operator in value.values() for key in operator for index in key})
        return f"a {dimension}×{dimension} matrix on the reachable states, in the certificate"
    terms = sum(map(len, value.values()))
    is_long = any(height(c) > _MOST_BITS_SHOWN for o in value.values() for c in o.values())
    strings = (string for o in value.values() for key in o for string in strings_of(key))
    names_wires = bool(reduction.passes) and any(own >> 2 * len(question.program.qubits) for own in strings)
    if terms > _MOST_TERMS_SHOWN or is_long or names_wires:
        return f"{terms} terms, in the certificate"
    return format_formula(as_written(value, question.context.domain), question.program)


def stopped(error: Exception) -> Result:
    return Result(
        status=Status.UNKNOWN,
        reason=str(error) or "the memory ran out",
        hint=getattr(error, "hint", None) or HINT,
    )


def _certificate(question: Question, verdict: Verdict) -> str:
    from qcompile.kernel.check.writing import dumps

    return dumps(question, verdict)
