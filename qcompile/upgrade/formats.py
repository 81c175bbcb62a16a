"""Rewrites a certificate of format 1 or 2 in format 3, which the checker then takes like any other.

Those formats left their rules to be told from the invariants that were present, and named thresholds in
place of a listing. What their checkers did with them is frozen here.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from qcompile.budget import TooLarge
from qcompile.extension_table import extension
from qcompile.kernel.check.certificate import FORMAT, READING_OPTIONS
from qcompile.kernel.check.conclusions import witness_inputs
from qcompile.kernel.check.reading import quantity_in, question_in
from qcompile.kernel.check.writing import stored_reduction
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Splitting
from qcompile.kernel.model.model import Model, Reduction
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.shapes import names, natural, optional, required, typed
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Type
from qcompile.language.limits import Limits

Document = dict[str, Any]
_ROLES = ("value", "rounds", "upper", "lower", "visits", "extent", "growth", "slack")
_REACH = 64


def upgraded(document: Document, limits: Limits) -> Document:
    if document["format"] == 1:
        document = _from_format_1(document)
    program = required(document, "program", dict)
    edition = 2 if required(program, "simplifies", bool) else 1
    document = document | {"format": FORMAT, "program": program | {"edition": edition}, "elaborated": None}
    question = question_in(document, limits)
    parts = [typed(part, dict, "a part") for part in required(document, "parts", list)]
    quantities = [quantity_in(part, question) for part in parts]
    inputs, witness = question.problem.inputs, optional(document, "witness", str)
    is_pointwise = required(required(document, "conclusion", dict), "pointwise", bool)
    try:
        if is_pointwise and witness is not None:
            inputs = witness_inputs(witness, question)
        problems = [Problem(question.context, quantity, inputs) for quantity in quantities]
        return document | {"parts": list(map(_part, parts, problems))}
    except InputError as error:
        raise Rejected(error.message) from None
    except TooLarge as error:
        raise Rejected(f"its reduction does not apply: {error}") from None


def _from_format_1(document: Document) -> Document:
    """Format 1 had no keys for what its checker took for granted."""
    listing = {"few_values": 300, "most_values": 5000, "most_bits": 8}
    choices = dict.fromkeys(["shortcuts", "unwrapped", "unrolled", "generic"], False)
    unset = dict.fromkeys(READING_OPTIONS)
    return document | {
        "program": required(document, "program", dict) | unset | {"simplifies": False},
        "query": required(document, "query", dict) | {"given": None},
        "conclusion": required(document, "conclusion", dict) | {"error": "0", "given": None},
        "parts": [
            typed(part, dict, "a part") | listing | choices for part in required(document, "parts", list)
        ],
    }


def _part(part: Document, problem: Problem) -> Document:
    kept = {key: part.get(key) for key in ("post", "guard", "witnesses")}
    for name in ("run", "floating"):
        if (run := optional(part, name, dict)) is not None:
            return kept | {"model": None, "facts": {}, "rules": [run | {"name": name}]}
    wires = optional(part, "wires", int)
    passes = [] if wires is None else [extension("wires")(wires)]
    passes += [extension(name)() for name in ("shadows", "unwrapped") if optional(part, name, bool)]
    for step in passes:
        problem = step.apply(problem)
    flow, basis = Flow(problem), Basis(required(part, "basis", str))
    unrolled, generic = required(part, "unrolled", bool), required(part, "generic", bool)
    reduction = Reduction(basis, _splitting(part, flow), unrolled, generic, problem.passes)
    roles = required(part, "invariants", dict)
    if unknown := roles.keys() - set(_ROLES):
        raise ValueError(f"{min(unknown)[:40]!r} is no role of an invariant")
    # An invariant at some cut shows that there is one, and saves building the model twice.
    if "value" in roles or any(roles.values()) or (flow.loops and Model(flow, reduction, Caps()).cuts):
        rules = list(_rules(part, roles))
    else:
        rules = [{"name": "direct"}]
    model = json.loads(json.dumps(stored_reduction(reduction)))
    return kept | {"model": model, "facts": part.get("facts"), "rules": rules}


def _splitting(part: Document, flow: Flow) -> Splitting:
    few, most, bits = (natural(part, key) for key in ("few_values", "most_values", "most_bits"))
    symbolic, forced = frozenset(names(part, "symbolic")), flow.must_be_listed
    live = frozenset().union(*flow.live.values()) - symbolic
    sizes = {name: most if name in forced else few for name in sorted(live)}
    free = (flow.live[flow.entry] & live) - flow.problem.inputs.values.keys()
    booleans = {name for name in free if flow.problem.context.program.variables[name] is Type.BOOL}
    listed = free - (booleans - forced) if len(booleans) > bits else free
    return Splitting(
        symbolic,
        inputs={name: sizes[name] for name in sorted(listed)},
        bounded=sizes if required(part, "bounded", bool) else {},
        annotated=required(part, "annotated", bool),
        reach=_REACH if required(part, "shortcuts", bool) else 0,
    )


def _rules(part: Document, roles: Document) -> Iterator[Document]:
    def held(*keys: str) -> Document:
        return {key: roles.get(key, {}) for key in keys}

    if "value" in roles:
        yield {"name": "bounded", **held("value", "rounds")}
        return
    upper, lower, stages = roles.get("upper"), roles.get("lower"), optional(part, "stages", list)
    staged = upper if lower is None else lower
    if upper is not None and (stages is None or upper != staged):
        yield {"name": "upper", "invariant": upper}
    if staged is None:
        yield {"name": "unrolling", "depth": part.get("depth")}
    elif stages is not None:
        sides = {"upper": upper == staged, "lower": lower is not None}
        yield {"name": "stages", "invariant": staged, "stages": stages, **sides}
    elif lower is not None and "extent" in roles:
        yield {"name": "recurrence", "invariant": lower, **held("visits", "extent")}
    elif lower is not None:
        yield {"name": "lower", "invariant": lower, **held("visits")}
    if "growth" in roles:
        toll, options = part.get("toll", "0"), {key: part.get(key) for key in ("depth", "scope")}
        yield {
            "name": "growth" if toll == "0" else "drift",
            "toll": toll,
            **held("growth", "slack"),
            **options,
        }
