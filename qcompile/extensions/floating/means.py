"""The mean of a formula that is linear in the state, between two rationals."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

import numpy as np

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.floating.classical import Column, Integers
from qcompile.extensions.floating.constants import UNIT, FloatMatrix, ball, real_ends
from qcompile.extensions.floating.ensemble import Array, Ensemble, multiply
from qcompile.language import formulas as f
from qcompile.language.expressions import Expr
from qcompile.language.trampoline import Steps, run

MOST_ERROR = 1e-4  # Up to here, the steps' errors compound to less than 1.01 times their sum.
_UNDERFLOW = Fraction(1, 10**150)  # More than is lost to it, even under a square root
Interval = tuple[Array, Array]
Mean = f.PauliMean | f.Entry | None  # None is the trace.
Linear = dict[Mean, Interval]  # Each mean's coefficient
_PAULIS = {
    "X": FloatMatrix(2, ((0, 1, 1), (1, 0, 1)), 0),
    "Y": FloatMatrix(2, ((0, 1, -1j), (1, 0, 1j)), 0),
    "Z": FloatMatrix(2, ((0, 0, 1), (1, 1, -1)), 0),
}


def _around(low: Array, high: Array) -> Interval:
    return np.nextafter(low, -np.inf), np.nextafter(high, np.inf)


def _times(left: Interval, right: Interval) -> Interval:
    corners = [a * b for a in left for b in right]
    return _around(reduce(np.minimum, corners), reduce(np.maximum, corners))


def _product(left: Linear, right: Linear) -> Linear:
    if left.keys() != {None}:
        left, right = right, left
    if left.keys() != {None}:
        raise TooLarge("the post is not linear in the state")
    return {mean: _times(left[None], coefficient) for mean, coefficient in right.items()}


def _doubles(integers: Column) -> Interval:
    try:
        values = integers.astype(float)
    except OverflowError:
        raise TooLarge("the post is too large for floating point") from None
    return _around(values, values)


def _linear(formula: f.Formula, values: Callable[[Expr], Column], hull: bool) -> Steps[Linear]:
    """`values` gives an expression's value in each row; with `hull`, just the two ends of its range."""
    match formula:
        case f.PauliMean() | f.Entry():
            return {formula: (1.0, 1.0)}
        case f.Classical(expr):
            low, high = _doubles(values(expr))
        case f.Exponential(base, exponent):
            exponents, rows = np.unique(values(exponent), return_inverse=True)
            checkpoint(2 * len(exponents))
            number = ball(base)
            low, high = np.array([real_ends(number ** int(power)) for power in exponents]).T[:, rows]
            if hull:  # The size is monotone in the exponent, but the sign may alternate.
                high = np.maximum(abs(low), abs(high))
                low = -high
        case f.Sum(terms):
            total: Linear = {}
            for term in terms:
                for mean, (low, high) in (yield _linear(term, values, hull)).items():
                    before = total.get(mean, (0.0, 0.0))
                    total[mean] = _around(before[0] + low, before[1] + high)
            return total or {None: (0.0, 0.0)}
        case f.Product(factors):
            total = {None: (1.0, 1.0)}
            for factor in factors:
                total = _product(total, (yield _linear(factor, values, hull)))
            return total
        case f.Power(base, exponent) if exponent >= 0:
            total, square = {None: (1.0, 1.0)}, (yield _linear(base, values, hull))
            while exponent:
                total, exponent = _product(total, square) if exponent % 2 else total, exponent // 2
                square = _product(square, square) if exponent else square
            return total
        case _:
            return {None: real_ends(ball(formula))}
    return {None: (low.min(), high.max()) if hull else (low, high)}


def _factors(mean: Mean, qubits: int) -> list[tuple[int, FloatMatrix]]:
    """The mean is the real part of that of their product, which has a norm of 1 and is exact in doubles."""
    if not isinstance(mean, f.Entry):
        return [(qubit, _PAULIS[letter]) for qubit, letter in mean.factors] if mean else []
    bits = [(mean.column >> shift & 1, mean.row >> shift & 1) for shift in reversed(range(qubits))]
    return [(qubit, FloatMatrix(2, ((*place, 1),), 0)) for qubit, place in enumerate(bits)]


def _row_sums(array: Array) -> Array:
    """Along a balanced tree, so that each term is rounded once for each qubit."""
    while array.ndim > 1:
        array = array[:, 0] + array[:, 1]
    return array


def row_means(ensemble: Ensemble, mean: Mean, qubits: int) -> Array:
    ensemble.reserve(ensemble.rows)
    factors = _factors(mean, qubits)
    moved = ensemble.data.copy() if any(qubit in ensemble.qubits for qubit, _ in factors) else ensemble.data
    scale = np.full(ensemble.rows, -1j if isinstance(mean, f.Entry) and mean.imaginary else 1)
    for qubit, matrix in factors:
        if qubit in ensemble.qubits:
            multiply(moved, matrix, ensemble.axes([qubit]))
        else:
            diagonal = {row: value.real for row, column, value in matrix.entries if row == column}
            scale = scale * np.where(ensemble.column(qubit), diagonal.get(1, 0), diagonal.get(0, 0))
    if ensemble.ledger.mixed:
        for _ in ensemble.qubits:
            moved = moved[:, 0, 0] + moved[:, 1, 1]
        return (scale * moved).real
    return (scale * _row_sums(ensemble.data.conj() * moved)).real


def mean_of(
    formula: f.Formula, ensemble: Ensemble, integers: Integers, qubits: int
) -> tuple[Fraction, Fraction]:
    """Bounds on the true mean, over all branches that the ensemble stands for; `run` has the argument."""
    if not ensemble.ledger.error < MOST_ERROR:
        raise TooLarge("the rounding errors add up to too much")
    # Reading a mean off the rows rounds too. That is bounded as one more step would be.
    error = 1.01 * (ensemble.ledger.error + 2 * (len(ensemble.qubits) + 8) * UNIT)
    anywhere = run(_linear(formula, lambda expr: np.array(integers.extent(expr), object), True))
    here: Linear = {}
    if ensemble.rows:
        here = run(
            _linear(formula, lambda expr: integers.values(expr, ensemble.column, ensemble.rows), False)
        )
    weights = row_means(ensemble, None, qubits)
    lows, highs, radius = [], [], 0.0
    for mean, extent in anywhere.items():
        largest = float(np.maximum(*map(abs, extent)))
        radius += largest * (error if ensemble.ledger.mixed else error**2)
        if mean in here:
            (low, high), means = here[mean], weights if mean is None else row_means(ensemble, mean, qubits)
            lows.append(_total(np.minimum(low * means, high * means)))
            highs.append(_total(np.maximum(low * means, high * means)))
            if not ensemble.ledger.mixed:
                radius += 2 * error * math.sqrt(_total(np.maximum(low * low, high * high) * weights))
    if not all(map(math.isfinite, (radius, *lows, *highs))):
        raise TooLarge("the post is too large for floating point")
    margin = Fraction(1.01 * radius) + _UNDERFLOW
    return sum(map(Fraction, lows), -margin), sum(map(Fraction, highs), margin)


def _total(terms: Array) -> float:
    """With one rounding. Not a number if it overflows."""
    checkpoint(len(terms) // 100)
    return math.fsum(terms.tolist()) if abs(terms).max() < 1e300 else math.nan
