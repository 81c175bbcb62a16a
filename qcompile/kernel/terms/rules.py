"""The rewrite rules. Each keeps a term's value, and its docstring is its equation."""

from __future__ import annotations

from collections.abc import Callable

from qcompile.kernel.terms.term import Chain, Charge, Mix, Term, Transform, Update, ZeroOutcome
from qcompile.language.expressions import Const

Rule = Callable[[Term], Term | None]
RULES: list[Rule] = []


def rule(function: Rule) -> Rule:
    RULES.append(function)
    return function


@rule
def compose_transforms(term: Term) -> Term | None:
    """F[χ][ψ]  →  F[χ ∘ ψ]"""
    match term:
        case Transform(Transform(body, later), earlier):
            return Transform(body, earlier.then(later))
    return None


@rule
def move_update_inside_transform(term: Term) -> Term | None:
    """F[χ][x := e]  →  F[x := e][χ]"""
    match term:
        case Update(Transform(body, actions), store):
            return Transform(Update(body, store), actions)
    return None


@rule
def compose_updates(term: Term) -> Term | None:
    """F[y := d][x := e]  →  F[x := e; y := d]"""
    match term:
        case Update(Update(body, later), earlier):
            return Update(body, earlier.then(later))
    return None


@rule
def add_constant_charges(term: Term) -> Term | None:
    """F[tick a; tick b]  →  F[tick a + b]"""
    match term:
        case Update(body, Chain(Charge(v, Const(a), c), Chain(Charge(w, Const(b), d), rest))) if c == d:
            return Update(body, Chain(Charge(v * a + w * b, Const(1), c), rest))
    return None


@rule
def push_update_into_mix(term: Term) -> Term | None:
    """(F +_p G)[x := e]  →  F[x := e] +_p G[x := e]"""
    match term:
        case Update(Mix(left, p, right), store):
            return Mix(Update(left, store), p, Update(right, store))
    return None


@rule
def push_transform_into_mix(term: Term) -> Term | None:
    """(F +_p G)[ψ]  →  F[ψ] +_(p ∘ ψ) G[ψ]"""
    match term:
        case Transform(Mix(left, p, right), actions):
            moved = ZeroOutcome(p.qubit, actions.then(p.after)) if isinstance(p, ZeroOutcome) else p
            return Mix(Transform(left, actions), moved, Transform(right, actions))
    return None
