"""The `verify` encoding's invariants: the written ones, and inferred ones for loops that have none."""

from __future__ import annotations

from qcompile.budget import MEMORY_MB
from qcompile.certify.certificate import Invariants, Role
from qcompile.certify.obligations import Case, Obligation
from qcompile.certify.question import Question
from qcompile.certify.rules import Rules
from qcompile.encode.linear import scalar_cases
from qcompile.encode.quantified import violation_script
from qcompile.encode.smt import Script
from qcompile.encode.system import on_inputs
from qcompile.infer.analysis import Analysis
from qcompile.infer.annotations import annotated_templates, completed
from qcompile.infer.smt.solvers import Solvers
from qcompile.infer.workbench import Tuning, Workbench
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Relation
from qcompile.reduce.expectation import minus
from qcompile.reduce.flow import Flow
from qcompile.reduce.graph import Caps
from qcompile.reduce.model import Assignment, Model


def verify_script(question: Question, degree: int | None, script: Script) -> Script:
    return violation_script(verify_cases(question, degree, script), question.context, script).script


def verify_cases(question: Question, degree: int | None, script: Script) -> list[Case]:
    if question.claim is not None and question.claim.relation is not Relation.LE:
        raise InputError("an invariant shows only claims with `<=`", hint="use --encoding forall or exists")
    # z3 is always installed, so every machine infers the same invariants.
    bench = Workbench(question, Solvers("z3", None, MEMORY_MB), Tuning(degree))
    analysis = Analysis(question.problem, bench)
    rules, invariant = _written(bench) if question.context.invariants else _inferred(analysis, script)
    stepped = rules.model.step(invariant)
    obligations: list[Obligation] = list(rules.upper(invariant, stepped))
    if rules.model.cuts and not analysis.is_non_negative:
        raise InputError(
            "an invariant bounds only a post that is not negative", hint="add a constant to the post"
        )
    if question.claim is not None:
        inputs = question.problem.inputs
        obligations += on_inputs(minus(question.claimed(inputs), rules.at_entry(stepped)), inputs)
    return scalar_cases(obligations, bench.domain)


def _no_invariant() -> InputError:
    hint = "write one on each loop: while b invariant E { … }"
    return InputError("the verify encoding needs invariants, and none could be inferred", hint=hint)


def _written(bench: Workbench) -> tuple[Rules, Assignment]:
    templates = annotated_templates(bench)
    if (invariant := completed(templates, bench)) is None:
        raise _no_invariant()
    return templates.rules, invariant


def _inferred(analysis: Analysis, script: Script) -> tuple[Rules, Assignment]:
    analysis.finish()
    if analysis.upper is None or analysis.upper.added.problem is not analysis.problem:
        raise _no_invariant()
    proof = analysis.upper.added.part.proof
    if not isinstance(proof, Invariants):
        raise _no_invariant()
    model = Model(Flow(analysis.problem), proof.reduction, Caps())
    cuts = {cut.name: cut for cut in model.cuts}
    script.notes += ["no loop has a written invariant, so these were inferred"] if cuts else []
    rules = Rules(model, {cuts[name]: facts for name, facts in proof.facts.items()})
    return rules, {cuts[name]: value for name, value in proof.roles.get(Role.UPPER, {}).items()}
