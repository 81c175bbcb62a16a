"""What a search ends with, and why it is no more than that."""

from __future__ import annotations

from dataclasses import dataclass

from qcompile.budget import HINT
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.model.expectation import is_linear
from qcompile.search.covers import Analysis
from qcompile.search.findings import Finding
from qcompile.search.invariants.written import BrokenInvariant

_MOST_NAMED = 4
_FEW_QUBITS = 4  # Every operator on so few fits.


@dataclass(frozen=True, slots=True)
class Outcome:
    """A verdict, or why there is none. `upper` and `lower` are confirmed, but may not be in the verdict."""

    verdict: Verdict | None
    upper: Finding | None = None
    lower: Finding | None = None
    reason: str | None = None
    hint: str | None = None
    broken_at: str | None = None
    wants_precision: bool = False  # Whether angles that are rounded more finely may give more


def broken_outcome(broken: BrokenInvariant) -> Outcome:
    hint = "mend the invariant, or remove it to have one inferred"
    return Outcome(None, reason=str(broken), hint=hint, broken_at=broken.state)


def why_not(failure: str, analysis: Analysis) -> tuple[str, str]:
    """What was not found and what about the program stood in the way; and what would help."""
    cause, hint = _cause(analysis)
    if (stop := analysis.stop) is not None:
        failure, hint = f"{failure} before {stop}", HINT if cause is None else f"{hint}; or raise the limit"
    return failure if cause is None else f"{failure}: {cause}", hint


def _cause(analysis: Analysis) -> tuple[str | None, str]:
    bench, search = analysis.bench, analysis.search
    if bench.rounding_matters:
        cause = "rounding its angles could decide whether a loop ends"
        return cause, "write the angles as multiples of pi, or merge the rotations that cancel"
    if bench.obstacles:
        return str(bench.obstacles[0]), bench.obstacles[0].hint or HINT
    if search.equations:
        unknowns = max(len(own.equations) for own in search.equations.values())
        return f"its loops give {unknowns} or more equations", "make the program smaller with --set"
    if steered := next((own for own in search.models_so_far if own.tested), None):
        names = sorted(steered.tested)
        listed = ", ".join(f"`{name}`" for name in names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
        line = min(cut.label.span.line for cut in steered.model.cuts if cut.label.span)
        cause = f"the loop on line {line} depends on {listed} in a way that no polynomial of low degree fits"
        fix = "" if analysis.problem.inputs.is_single else "fix the input with --at, "
        return cause, f"{fix}try a higher --degree, or write an `invariant` on the loop"
    if search.models_so_far and not is_linear(analysis.problem.post):
        return "the post is not linear in the state", "fix the input with --at"
    if not search.models_so_far and (qubits := len(analysis.problem.context.program.qubits)) > _FEW_QUBITS:
        cause = f"the quantity depends on its {qubits} qubits in a way that is too large to write down"
        return (
            cause,
            "ask about fewer qubits, fix the input with --at, or make the program smaller with --set",
        )
    if not search.models_so_far and search.misfit:
        return search.misfit, "fix the input with --at, or bound the variables with `requires`"
    return None, "fix the input with --at, try a higher --degree, or write an `invariant` on the loop"
