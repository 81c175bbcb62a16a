"""What a check of a model can find."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from qcompile.bench.inputs.manifests import Recipe

# The checker accepts what holds over the integers, where a script speaks of the reals. So a model that it
# confirms proves the program's claim, but not that the script is satisfiable.
BY_CHECKER = "the certificate checker accepts its model"


class Model(StrEnum):
    CONFIRMED = "confirmed"
    BAD = "bad"
    UNCHECKED = "unchecked"


@dataclass(frozen=True, slots=True)
class Finding:
    model: Model
    detail: str = ""


# From the compiler, for the files that `generate` wrote. It takes the script and the solver's output.
OwnChecker = Callable[[Recipe, str, str], Finding]
