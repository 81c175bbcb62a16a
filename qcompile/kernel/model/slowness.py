"""What exact arithmetic costs in a problem's number field, for counting work."""

from qcompile.kernel.model.problem import Problem


def slowness_of(problem: Problem) -> int:
    """Roughly how many times as long a product takes as it does for Clifford and T gates."""
    base = problem.context.field.base
    return 1 + (base.degree // 8 if base else 0)
