"""Bounds that hold for every chooser, and which parts of a proof may rest on one chooser alone.

With a cut before each choice, a round makes at most one choice, at its start. Let Tₐ and cₐ take alternative
a there. A chooser splits the state at each cut by what it has seen, and applies some Tₐ to each share. All is
linear in the state. So the arguments of the upper and the lower rule hold for any chooser, with memory or
without, if the same invariants meet their conditions for every a.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import ZERO
from qcompile.kernel.check.certificate import Conclusion, Part, Status
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, combine, is_linear
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.problem import Lowered, Pass, Problem
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.cuts import Cuts
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.terms.branches import Branch, NormalForm, normal_form
from qcompile.kernel.terms.normal import Summand
from qcompile.kernel.terms.qinf import qinf
from qcompile.kernel.terms.term import Kind, Variable
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import TRUE
from qcompile.language.query import Relation

_FOR_EVERY_CHOOSER = ("upper", "lower", "direct")


def form_with_choices(problem: Problem, *, peeled: bool = False) -> NormalForm:
    if not is_linear(problem.post):
        raise TooLarge("with a choice, the post must be linear in the state")
    program = problem.context.program
    body = tuple(map(_peeled, program.body)) if peeled else program.body
    return normal_form(qinf(replace(program, body=body), problem.quantity, compact=True))


def _peeled(own: tree.Statement) -> tree.Statement:
    """With its first round apart, if it is a loop. It takes the same steps."""
    return tree.If(own.guard, (*own.body, own), (), own.span) if isinstance(own, tree.While) else own


@dataclass(slots=True, eq=False)
class _Alternative(Variable):
    number: int = 0
    is_last: bool = False


@dataclass(frozen=True)
class Choosers(Pass):
    """Keeps the choices. Each becomes a loop that runs once, for the sake of its cut.

    If `peeled`, the first round of each outer loop has cuts of its own. A free input may reach only those.
    """

    name = "choosers"
    peeled: bool = False

    def apply(self, problem: Problem) -> Problem:
        problem.require_tree(self)
        form = form_with_choices(problem, peeled=self.peeled)
        branches = dict(form.branches)
        for label, own in form.branches.items():
            if label.kind is Kind.CHOICE:
                fork = Variable(Kind.CHOICE, label.span, name=f"{label.name} fork")
                ways = [
                    _Alternative(
                        Kind.CHOICE, label.span, None, f"{label.name}/{k}", None, k, k + 1 == len(own)
                    )
                    for k in range(len(own))
                ]
                label.kind = Kind.WHILE
                branches |= {label: [_to(fork)], fork: list(map(_to, ways))}
                branches |= {way: [branch] for way, branch in zip(ways, own, strict=True)}
        return problem.after(self, Lowered(form._replace(branches=branches), problem.post, model=ChoiceModel))


def _to(label: Variable) -> Branch:
    return Branch(TRUE, [Summand((), (), (), label)])


class ChoiceModel(Model):
    """Its own map is that of a chooser who tosses a coin, so it reaches all that any alternative does."""

    @cached_property
    def alternatives(self) -> list[Model]:
        """The maps Tₐ. A choice with fewer alternatives takes its last."""
        ways = {node: node.label for node in self._incoming if isinstance(node.label, _Alternative)}
        models: list[Model] = []
        for number in range(1 + max((way.number for way in ways.values()), default=0)):
            others = [
                n
                for n, way in ways.items()
                if way.number > number or (way.number < number and not way.is_last)
            ]
            models.append(model := Model.__new__(Model))
            vars(model).update(vars(self))
            model._incoming = self._incoming | {node: [] for node in others}
        return models

    def pull(
        self, sources: Assignment, *, charged: bool = False, quantum: bool = True, entry: bool = True
    ) -> dict[Node, Expectation]:
        pulled = [
            own.pull(sources, charged=charged, quantum=quantum, entry=entry) for own in self.alternatives
        ]
        odds = [fmpq(1, 101 + 6 * k) for k in range(len(pulled))]  # Uneven, so that no terms cancel
        whole = sum(odds, ZERO)
        return {
            node: combine(*((p / whole, own.get(node, {})) for p, own in zip(odds, pulled, strict=True)))
            for node in dict.fromkeys(node for own in pulled for node in own)
        }


def alternatives(cuts: Cuts, *, whole: bool = False) -> list[Cuts]:
    """With each Tₐ. Unless `whole`, a cut is left out where an earlier one does the same."""
    model = cuts.model
    assert isinstance(model, ChoiceModel)
    counts = {cut: len(model.flow.branches[model.flow.successors(cut.label)[0].variable]) for cut in cuts}
    return [
        Cuts(own, cuts.facts).within(
            [cut for cut in cuts if whole or k < (counts[cut] if is_choice(cut.label) else 1)],
            f"alternative {k + 1}, ",
        )
        for k, own in enumerate(model.alternatives)
    ]


def is_choice(label: Variable) -> bool:
    return label.name.startswith(Kind.CHOICE.value)


def applied(rule: Rule, setting: Setting, shown: Shown) -> Shown:
    """`rule.apply`, for a problem that still has choices."""
    if rule.name == "optimum":
        return rule.apply(setting, shown)
    require(rule.name in _FOR_EVERY_CHOOSER, f"the rule `{rule.name}` does not speak of every chooser")
    model = setting.cuts.model
    require([step.name for step in model.problem.passes] == [Choosers.name], "a pass does not keep choices")
    is_plain = model.reduction.basis is not Basis.RAYS and not model.reduction.unrolled
    require(is_plain, "choices need their cuts, and operators that are linear in the state")
    invariants = (value for invariant in rule.invariants().values() for value in invariant.values())
    require(all(map(is_linear, invariants)), "with a choice, an invariant must be linear in the state")
    # No choice lies between the entry and the first cuts, so all give the same bounds.
    first, *_ = [
        rule.apply(replace(setting, reduced=own), shown) for own in alternatives(setting.cuts, whole=True)
    ]
    return first


def is_of_one_chooser(part: Part, *, above: bool) -> bool:
    """Whether its bound on this side may fail for another chooser."""
    if part.reduction:
        return [step.name for step in part.reduction.passes] != [Choosers.name]
    return any(getattr(rule, "greatest", not above) != above for rule in part.rules)


def sides_for_one(question: Question, status: Status) -> list[bool]:
    """The sides on which one chooser is enough. True is the side above."""
    choices, relation = question.query.choices, question.claim and question.claim.relation
    if choices is not None:
        return [choices == "min"]
    if status is not Status.REFUTED:
        return []
    breaks = {True: (Relation.GT, Relation.GE, Relation.EQ), False: (Relation.LT, Relation.LE, Relation.EQ)}
    return [above for above, relations in breaks.items() if relation in (*relations, None)]


def confirm_scope(question: Question, parts: Sequence[Bounds], conclusion: Conclusion) -> None:
    """One chooser bounds the least value from above and the greatest from below, and can break a claim.

    Bounds of two choosers say nothing together.
    """
    lonely = []
    for above, side in ((True, conclusion.upper), (False, conclusion.lower)):
        for index, own_side in ((side.added, above), (side.subtracted, not above)) if side else ():
            if index is not None:
                require(parts[index].problem.context is question.context, "a part is of another program")
                lonely += [above] * is_of_one_chooser(parts[index].part, above=own_side)
    # Where a value decided apart refutes the claim, the parts tell where in the range it holds.
    status = Status.PROVED if conclusion.apart else conclusion.status
    is_enough = len(lonely) < 2 and set(lonely) <= set(sides_for_one(question, status))
    require(is_enough, "a bound is shown for one chooser, where every chooser needs it")


def require_meaning(question: Question) -> None:
    if (choices := question.query.choices) not in (None, "min", "max"):
        raise InputError(f"--choices is min or max, not {choices!r}")
    if not question.context.has_choice:
        return
    if question.query.given is not None:
        hint = "put the guard in the post, as in [guard]*E"
        raise InputError("--given does not go with a choice, which can change the guard's chance", hint=hint)
    if not is_linear(question.problem.post):
        hint = "leave out products and powers of means"
        raise InputError("with a choice, the post must be linear in the state", hint=hint)
