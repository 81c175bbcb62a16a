"""Expectations that are not linear in the state, as rational functions of Pauli means.

Weighted by the trace, such a function is homogeneous of degree 1, so it moves back over an
unnormalised branch by substituting linear forms. The terms that share a denominator D are together
at most a constant times D. Their sum is therefore continuous, with the value 0 where D is 0, and an
inequality that holds once the denominators are cleared holds at zero-probability outcomes too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.algebra.polynomials import Polynomial, product
from qcompile.kernel.algebra.sparse import add_entry, times
from qcompile.kernel.model.expectation import Moment, Operator, key_of, strings_of

Denominator = tuple[tuple[int, Real], ...]


def mean_name(string: int) -> str:
    """The polynomial variable for a Pauli mean; no program can spell it."""
    return f"<{string:x}>"


def string_named(name: str) -> int | None:
    return int(name[1:-1], 16) if name.startswith("<") else None


def linear_form(operator: Iterable[tuple[int, Real]]) -> Polynomial:
    return Polynomial({(mean_name(string),) if string else (): value for string, value in operator})


def _numerator(key: int | Moment) -> Polynomial:
    return Polynomial.of(*(mean_name(string) for string in strings_of(key) if string))


def pull_moments(operator: Operator, pull: Callable[[Paulis], Paulis]) -> Operator:
    """Move an operator back over a branch, given how linear ones move."""
    result: Operator = pull({key: c for key, c in operator.items() if not isinstance(key, Moment)})
    forms: dict[int, Polynomial] = {}
    fractions: dict[Denominator, list[tuple[Polynomial, int]]] = {}
    for key, coefficient in operator.items():
        if isinstance(key, Moment) and (below := pull(dict(key.denominator) or {0: ONE})):
            for string in set(key.strings) - forms.keys():
                forms[string] = linear_form(pull({string: ONE}).items())
            power = len(key.strings) - 1
            scale = math.prod([ONE / below[0]] * power, start=coefficient)
            denominator = tuple(sorted(times(below, ONE / below[0]).items()))
            fractions.setdefault(denominator, []).append(
                (product(forms[s] for s in key.strings).scaled(scale), power)
            )
    for denominator, group in fractions.items():
        for key, value in _lowest_terms(denominator, group).items():
            checkpoint(0)
            add_entry(result, key, value)
    return result


def _lowest_terms(denominator: Denominator, group: list[tuple[Polynomial, int]]) -> Operator:
    form = linear_form(denominator)
    power = max(own for _, own in group) if form.degree else 0
    numerator = Polynomial({})
    for polynomial, own in group:
        checkpoint(0)
        numerator += product([polynomial, *[form] * (power - own)])
    while power and (quotient := numerator.divided_by(form)) is not None:
        numerator, power = quotient, power - 1
    result: Operator = {}
    for monomial, coefficient in numerator.terms.items():
        checkpoint(0)
        strings = sorted(string_named(name) or 0 for name in monomial)
        padded = (0,) * (power + 1 - len(strings)) + tuple(strings)
        add_entry(result, Moment(padded, denominator) if power else key_of(strings), coefficient)
    return result


def denominators(operators: Iterable[Operator]) -> dict[Denominator, int]:
    """Each denominator with its highest power."""
    powers: dict[Denominator, int] = {}
    for key in (key for operator in operators for key in operator):
        if isinstance(key, Moment) and key.denominator:
            powers[key.denominator] = max(powers.get(key.denominator, 0), len(key.strings) - 1)
    return powers


def cleared(operator: Operator, powers: dict[Denominator, int]) -> Polynomial:
    """The operator times all the denominators, as a polynomial in the means."""
    groups: dict[tuple[Denominator, int], Polynomial] = {}
    for key, coefficient in operator.items():
        own = (
            (key.denominator, len(key.strings) - 1)
            if isinstance(key, Moment) and key.denominator
            else ((), 0)
        )
        groups[own] = groups.get(own, Polynomial({})) + _numerator(key).scaled(coefficient)
    total = Polynomial({})
    for (denominator, power), numerator in groups.items():
        missing = ([linear_form(d)] * (p - power if d == denominator else p) for d, p in powers.items())
        total += product([numerator, *(form for forms in missing for form in forms)])
    return total


def evaluate(operator: Operator, mean: Callable[[int], Real]) -> Real:
    total: Real = ZERO
    for key, coefficient in operator.items():
        value = math.prod(map(mean, strings_of(key)), start=coefficient)
        if isinstance(key, Moment) and key.denominator:
            below = sum((c * mean(string) for string, c in key.denominator), ZERO)
            value = math.prod([ONE / below] * (len(key.strings) - 1), start=value) if below else ZERO
        total = total + value
    return total
