"""Normal form: a barycentric sum of terms X[stores][χ]."""

from __future__ import annotations

from collections import Counter

from qcompile.budget import checkpoint
from qcompile.kernel.terms.rules import RULES, Rule
from qcompile.kernel.terms.term import Action, Mix, Probability, StoreStep, Term, Transform, Update, Variable
from qcompile.language.records import unique_record


def normalise(term: Term, fired: Counter[Rule] | None = None) -> Term:
    """Apply the rules until none fits, innermost first; `fired` counts them."""
    spine = []
    while isinstance(term, Update | Transform):
        spine.append(term)
        term = term.body
    if isinstance(term, Mix):
        term = Mix(normalise(term.left, fired), term.probability, normalise(term.right, fired))
    for outer in reversed(spine):
        checkpoint()
        term = _settle(_around(term, outer), fired)
    return term


def _around(body: Term, outer: Update | Transform) -> Term:
    return Update(body, outer.store) if isinstance(outer, Update) else Transform(body, outer.actions)


def _settle(term: Term, fired: Counter[Rule] | None) -> Term:
    """Normalise a term whose parts are normal."""
    if isinstance(term, Variable | Mix):
        return term
    for rule in RULES:
        if (result := rule(term)) is None:
            continue
        if fired is not None:
            fired[rule] += 1
        if isinstance(result, Mix):
            return Mix(_settle(result.left, fired), result.probability, _settle(result.right, fired))
        assert not isinstance(result, Variable)
        return _settle(_around(_settle(result.body, fired), result), fired)
    return term


@unique_record
class Summand:
    """X[store][χ], weighted by p for each choice (p, True) and by 1 − p for each (p, False)."""

    choices: tuple[tuple[Probability, bool], ...]
    store: tuple[StoreStep, ...]
    actions: tuple[Action, ...]
    variable: Variable


def summands(term: Term) -> list[Summand]:
    return _flatten(normalise(term), ())


def _flatten(term: Term, choices: tuple[tuple[Probability, bool], ...]) -> list[Summand]:
    if isinstance(term, Mix):
        left = _flatten(term.left, (*choices, (term.probability, True)))
        return left + _flatten(term.right, (*choices, (term.probability, False)))
    actions: tuple[Action, ...] = ()
    store: tuple[StoreStep, ...] = ()
    if isinstance(term, Transform):
        actions = tuple(term.actions)
        term = term.body
    if isinstance(term, Update):
        store = tuple(term.store)
        term = term.body
    assert isinstance(term, Variable)
    return [Summand(choices, store, actions, term)]
