"""When a row of the schedule is worth running. These are quick, and load no strategy."""

from __future__ import annotations

from qcompile.kernel.model.problem import Problem
from qcompile.language.expressions import Type
from qcompile.language.formulas import variables_read
from qcompile.language.query import Post
from qcompile.language.tree import While, statements_of
from qcompile.search.target import Target

_FEW = 8


def always(target: Target) -> bool:
    return True


def free(target: Target) -> bool:
    """No finite equations wait for more work. Those are sure to give the value, so the rest stand back."""
    return not target.progress.equations


def one_run(target: Target) -> bool:
    context = target.problem.context
    return target.problem.inputs.is_single and not context.has_loops and not context.program.parameters


def decoded(target: Target) -> bool:
    return any(step.name == "decoded" for step in target.search.question.passes)


def noisy_loops(target: Target) -> bool:
    return has_noisy_loops(target.problem)


def has_noisy_loops(problem: Problem) -> bool:
    """With channels that were given as floats."""
    program = (context := problem.context).program
    is_noisy = program.source.has_noise_model or "@qcompile.channel" in program.source.text
    return is_noisy and context.has_loops and not program.parameters


def classical(target: Target) -> bool:
    return not target.problem.context.program.qubits


def quantum(target: Target) -> bool:
    return bool(target.problem.context.program.qubits) and free(target)


def many_bits(target: Target) -> bool:
    return has_many_bits(target.problem)


def many_bits_in_loops(target: Target) -> bool:
    return target.problem.context.has_loops and many_bits(target) and free(target)


def bounded(target: Target) -> bool:
    return target.upper is not None


def unbounded(target: Target) -> bool:
    return target.upper is None and free(target)


def past_any_degree(target: Target) -> bool:
    """Where the user has capped the degree, a higher one is a better guess than an exponential."""
    return unbounded(target) and target.search.tuning.degree is None


def proving(target: Target) -> bool:
    question = target.search.question
    return target.problem is question.problem and question.query.goals > 0


def claim(target: Target) -> bool:
    """There is a claim on one side, which a template can aim at."""
    return target.goal is not None and free(target)


def one_sided(target: Target) -> bool:
    return unbounded(target) or (proving(target) and target.lower is None)


def undecided(target: Target) -> bool:
    return proving(target) or unbounded(target)


def has_many_bits(problem: Problem) -> bool:
    """Or many loops, each of which would be a cut."""
    program = problem.context.program
    bits = sum(kind is Type.BOOL for kind in program.variables.values())
    return bits > _FEW or sum(isinstance(own, While) for own in statements_of(program.body)) > _FEW


def reads_many_bits(problem: Problem) -> bool:
    """Such a post may have a term for each of their values, and only wires spare writing it out."""
    names = variables_read([problem.quantity.formula] if isinstance(problem.quantity, Post) else [])
    return sum(problem.context.program.variables[name] is Type.BOOL for name in names) > _FEW
