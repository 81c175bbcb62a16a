"""What a search ends with, and why it is no more than that."""

from __future__ import annotations

from qcompile.budget import HINT
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.model.expectation import is_linear
from qcompile.language.records import record
from qcompile.search.findings import Finding
from qcompile.search.target import Target

_MOST_NAMED = 4
_FEW_QUBITS = 4  # Every operator on so few fits.


@record
class Outcome:
    """A verdict, or why there is none. `upper` and `lower` are confirmed, but may not be in the verdict."""

    verdict: Verdict | None
    upper: Finding | None = None
    lower: Finding | None = None
    reason: str | None = None
    hint: str | None = None
    broken_at: str | None = None
    wants_precision: bool = False  # Whether angles that are rounded more finely may give more


class BrokenInvariant(Exception):
    """`state` is at the loop's head, in the notation of `--at`."""

    def __init__(self, reason: str, state: str | None = None) -> None:
        super().__init__(reason)
        self.state = state


def broken_outcome(broken: BrokenInvariant) -> Outcome:
    hint = "mend the invariant, or remove it to have one inferred"
    return Outcome(None, reason=str(broken), hint=hint, broken_at=broken.state)


def why_not(failure: str, target: Target) -> tuple[str, str]:
    """What was not found and what about the program stood in the way; and what would help."""
    cause, hint = _cause(target)
    if (stop := target.search.stop) is not None:
        failure, hint = f"{failure} before {stop}", HINT if cause is None else f"{hint}; or raise the limit"
    return failure if cause is None else f"{failure}: {cause}", hint


def _cause(target: Target) -> tuple[str | None, str]:
    search = target.search
    if search.rounding_matters:
        cause = "rounding its angles could decide whether a loop ends"
        return cause, "write the angles as multiples of pi, or merge the rotations that cancel"
    if search.obstacles:
        return str(search.obstacles[0]), search.obstacles[0].hint or HINT
    if target.progress.equations:
        unknowns = max(len(own.equations) for own in target.progress.equations.values())
        return f"its loops give {unknowns} or more equations", "make the program smaller with --set"
    if steered := next((own for own in target.models_so_far if own.tested), None):
        names = sorted(steered.tested)
        listed = ", ".join(f"`{name}`" for name in names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
        line = min(cut.label.span.line for cut in steered.model.cuts if cut.label.span)
        cause = f"the loop on line {line} depends on {listed} in a way that no polynomial of low degree fits"
        fix = "" if target.problem.inputs.is_single else "fix the input with --at, "
        return cause, f"{fix}try a higher --degree, or write an `invariant` on the loop"
    if target.models_so_far and not is_linear(target.problem.post):
        return "the post is not linear in the state", "fix the input with --at"
    if not target.models_so_far and (qubits := len(target.problem.context.program.qubits)) > _FEW_QUBITS:
        cause = f"the quantity depends on its {qubits} qubits in a way that is too large to write down"
        return (
            cause,
            "ask about fewer qubits, fix the input with --at, or make the program smaller with --set",
        )
    if not target.models_so_far and target.progress.misfit:
        return target.progress.misfit, "fix the input with --at, or bound the variables with `requires`"
    return None, "fix the input with --at, try a higher --degree, or write an `invariant` on the loop"
