"""Warnings of what a cost passes over, where its name may promise more."""

from __future__ import annotations

from collections.abc import Iterator

from qcompile.kernel.algebra.clifford import is_clifford
from qcompile.kernel.check.question import Question
from qcompile.language.diagnostics import Notice
from qcompile.language.query import Cost
from qcompile.language.tree import Apply, Mark, statements_of


def uncounted(question: Question, cost: Cost) -> Iterator[Notice]:
    source, weights = question.program.source, cost.weights
    if "tcount" in (question.query.cost or "").lower().replace("_", ""):
        more = "; --cost tlike also counts rotations by odd multiples of pi/4"
        yield from _passed_over("tcount", "t,tdg", _not_clifford(question, cost, least_qubits=1), more)
    if "tlike" in weights and "tlike" in source.marks:
        yield from _passed_over("tlike", "tlike", _not_clifford(question, cost, least_qubits=2), "")
        marks = (s for s in statements_of(question.program.body) if isinstance(s, Mark))
        first = next((own for own in marks if own.name == "rotations"), None)
        if first and "rotations" in source.marks - weights.keys():
            message = "tlike passes over rotations by other angles, such as this one"
            yield Notice(
                message, first.span, "count them with --cost rotations, or --cost tlike,rotations=50"
            )
    if source.language == "stim" and "ticks" in weights:
        message = "`ticks` counts the `tick` statements of `.qw`, and not Stim's `TICK`, so it is 0 here"
        yield Notice(message, None, "count depth, gates, measure or a gate's name instead")
    if source.durations is not None and "duration" not in source.marks:
        yield Notice("--durations has no effect on this cost", None, "ask for --cost duration")


def _not_clifford(question: Question, cost: Cost, *, least_qubits: int) -> dict[str, Apply]:
    """The gates that have no weight, by name. A step with no name is part of the gate before it."""
    passed: dict[str, Apply] = {}
    verdicts: dict[object, bool] = {}
    head = None
    for step in statements_of(question.program.body):
        if not isinstance(step, Apply):
            continue
        head = step if step.name else head if head and head.span == step.span else None
        if head and head.name and head.name not in cost.weights:
            kind = (step.gate, len(step.controls))
            if kind not in verdicts:
                verdicts[kind] = is_clifford(question.context.matrix(step), len(step.controls))
            if not verdicts[kind] and max(len(head.qubits), len(step.qubits)) >= least_qubits:
                passed.setdefault(head.name, head)
    return passed


def _passed_over(cost: str, counted: str, gates: dict[str, Apply], more: str) -> Iterator[Notice]:
    if gates:
        weights = ",".join(f"{name}={7 if name in ('ccx', 'ccz', 'cswap') else 'N'}" for name in gates)
        yield Notice(
            f"{cost} passes over the non-Clifford gates {', '.join(gates)}",
            next(iter(gates.values())).span,
            f"give them weights, as in --cost {counted},{weights}{more}",
        )
