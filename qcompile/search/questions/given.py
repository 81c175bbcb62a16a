"""The chance of the `--given` guard, which divides every bound."""

from __future__ import annotations

from qcompile.budget import Hopeless
from qcompile.errors import NoSuchRuns
from qcompile.kernel.algebra.numbers import sign
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import number_of
from qcompile.search.questions.outcome import why_not
from qcompile.search.schedule import settle
from qcompile.search.state import Search
from qcompile.search.target import Target


def chance_of_guard(search: Search) -> Bounds | None:
    """None if the question has no guard."""
    if (problem := search.question.condition) is None:
        return None
    settle(target := Target(search, problem, ", for --given"))
    if target.upper is not None and not target.upper.bound:
        raise NoSuchRuns(
            f"the guard of --given has probability 0: no run ends with {search.question.query.given}",
            hint="loosen the guard, or check the input",
        )
    if target.upper is None or not target.is_enclosed:
        raise Hopeless(*why_not("the chance of the --given guard was not found", target))
    chance = target.upper.added
    if (least := number_of(chance.lower)) is None:
        raise Hopeless("the chance of the --given guard depends on the input", hint="fix the input with --at")
    if chance.upper != chance.lower and sign(least) <= 0:
        raise Hopeless("the --given guard may have probability 0", hint="loosen the guard")
    return chance
