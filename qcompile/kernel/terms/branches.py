"""A system's conditions in normal form, as the branches that leave each label."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from qcompile.kernel.terms.normal import Summand, summands
from qcompile.kernel.terms.term import Certain, Kind, System, Uncertain, Variable
from qcompile.language.expressions import TRUE, Expr
from qcompile.language.records import record


@record
class Branch:
    guard: Expr
    summands: list[Summand]


class NormalForm(NamedTuple):
    entry: Variable
    exit: Variable
    branches: Mapping[Variable, list[Branch]]


def normal_form(system: System) -> NormalForm:
    """With unnormalised states, a measurement's last condition covers the other two, which are dropped."""
    entry = Variable(Kind.JOIN, name="entry")
    branches = {entry: [Branch(TRUE, summands(system.entry))]}
    for condition in system.conditions:
        if not isinstance(condition.premise, Certain):
            guard = TRUE if isinstance(condition.premise, Uncertain) else condition.premise
            branches.setdefault(condition.bound, []).append(Branch(guard, summands(condition.term)))
    return NormalForm(entry, system.post, branches | {system.post: []})
