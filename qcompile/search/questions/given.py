"""The chance of the `--given` guard, which divides every bound."""

from __future__ import annotations

from qcompile.budget import Hopeless, TooLarge
from qcompile.errors import NoSuchRuns
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.problem import Enclosure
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
    from qcompile.extensions.passes.given import divisors

    try:
        divisors(Enclosure(chance.upper, chance.lower, {}), problem)
    except TooLarge as error:
        raise Hopeless(str(error), hint=error.hint) from None
    return chance
