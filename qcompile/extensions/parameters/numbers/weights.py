"""Chooses the axes of a problem, from the weights that its angle parameters have: 0.74 in `rx(0.74*g)`.

Weights that are small multiples of one unit share an axis. Any other gets an axis of its own, which counts as
independent. So numbers are functions on a torus, of which the true values of the parameter trace one curve.
What holds on the whole torus holds on the curve; but a point that is to show something must lie on it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from fractions import Fraction

from qcompile.extensions.parameters.numbers.axes import RADIAN, Axis
from qcompile.kernel.algebra.gates import formulas_in
from qcompile.language import formulas as f
from qcompile.language.tree import Apply, Program, Range, statements_of

# A certificate's numbers are read on the axes that these give, so a change needs a new edition.
_CLOSE_RATIOS = (2, 3, 4)
_SMALL_MULTIPLE = 16
_LONGEST_CHAIN = 64
_FEW_UNITS = 4
_MOST_SUMMANDS = 3
_MOST_SUMS = 20_000


def turns_in(trig: f.Trig) -> f.Turns:
    return (*trig.turns, (RADIAN, trig.radians)) if trig.radians else trig.turns


def common_part(weights: Iterable[Fraction]) -> Fraction:
    above, below = zip(*(weight.as_integer_ratio() for weight in weights), strict=True)
    return Fraction(math.gcd(*above), math.lcm(*below))


def multiples(weight: Fraction, units: Sequence[Fraction]) -> dict[int, int] | None:
    """By position, how many of each unit add up to the weight: few if possible, else many of one."""
    whole = [(abs(n), k, int(n)) for k, unit in enumerate(units) if (n := weight / unit).denominator == 1]
    alone = {k: n for _, k, n in sorted(whole)[:1]}
    if len(units) == 1 or (whole and min(whole)[0] <= _LONGEST_CHAIN):
        return alone or None
    signed = [(k, side) for k in range(len(units)) for side in (1, -1)]
    sizes = range(2, _MOST_SUMMANDS + 1)
    sums = (own for size in sizes for own in itertools.combinations_with_replacement(signed, size))
    for summands in itertools.islice(sums, _MOST_SUMS):
        if sum(units[k] * side for k, side in summands) == weight:
            return {k: sum(side for j, side in summands if j == k) for k, _ in summands}
    return alone or None


def axes_for(nodes: Iterable[f.Formula], program: Program) -> list[Axis]:
    """By name. Of a parameter's axes, those that go with pi come first."""
    applied = (s for s in statements_of(program.body) if isinstance(s, Apply))
    gates = {(s.gate, bool(s.controls)) for s in applied}
    in_gates = _weights(f.subformulas(f.Sum(tuple(own for gate in gates for own in formulas_in(*gate)))))
    weights = _weights(nodes)
    ranges = {
        **program.parameters,
        **({RADIAN: Range(None, None, is_angle=True)} if RADIAN in weights else {}),
    }

    def units(angle: str) -> list[Fraction]:
        if not (own := weights.get(angle)):
            return []
        if program.source.edition < 3:
            return [common_part(own if angle == RADIAN else {*own, Fraction(1)})]
        if angle == RADIAN and max(own) <= _SMALL_MULTIPLE * common_part(own):
            return [common_part(own)]
        return _units(own, in_gates.get(angle, set()))

    axes = []
    for name, values in sorted(ranges.items()):
        own = [Axis(name, values, unit, times_pi=True) for unit in units(f.times_pi(name))]
        own += [Axis(name, values, unit) for unit in units(name)]
        axes += own or [Axis(name, values)]
    return axes


def _weights(nodes: Iterable[f.Formula]) -> Mapping[str, set[Fraction]]:
    found: dict[str, set[Fraction]] = {}
    for angle, weight in (turn for node in nodes if isinstance(node, f.Trig) for turn in turns_in(node)):
        found.setdefault(angle, set()).add(abs(weight))
    return found


def _units(weights: Set[Fraction], in_gates: Set[Fraction]) -> list[Fraction]:
    """The gates keep their own words. A weight of the question is built from theirs if it can be."""

    def is_built(weight: Fraction) -> bool:
        return (own := multiples(weight, units)) is not None and max(own.values()) <= _LONGEST_CHAIN

    kept = set(weights & in_gates)
    units = _families(kept)
    if len(units) <= _FEW_UNITS:  # Among more, a sum is as likely to be an accident.
        kept -= {first + second for first, second in itertools.combinations(units, 2)}
        units = _families(kept)
    for weight in sorted(weights - in_gates):
        if not is_built(weight):
            units = _families(kept := kept | {weight})
    # A finer unit may have left a sum too long.
    units += [weight for weight in sorted(weights) if not is_built(weight)]
    return [Fraction(1)] if len(units) == 1 and units[0] in _CLOSE_RATIOS else units


def _families(weights: Set[Fraction]) -> list[Fraction]:
    """The unit of each family of weights, from the least up."""
    plain = [weight for weight in weights if weight.denominator % 5]  # No decimals
    families: dict[Fraction, list[Fraction]] = {}
    if plain and max(plain) <= _SMALL_MULTIPLE * common_part(plain):
        families[common_part(plain)] = plain
    for weight in sorted(set(weights).difference(*families.values())):
        near = (
            unit
            for unit, members in families.items()
            if weight <= _LONGEST_CHAIN * unit and any(weight / own in _CLOSE_RATIOS for own in members)
        )
        families.setdefault(next(near, weight), []).append(weight)
    return sorted(families)
