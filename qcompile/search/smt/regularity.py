"""Guesses in floating point that a large system has a solution, which is far quicker than finding it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy
from flint import fmpq
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from qcompile.encode.linear import Form
from qcompile.kernel.algebra.numbers import Real, to_float
from qcompile.kernel.model.expectation import KNOWN

_FLOAT_BITS = 1000
_LEAST_PIVOT = 1e-8  # Beside the largest entry


def seems_regular(equations: Sequence[Form]) -> bool:
    """Whether the system is square, and plainly far from singular."""
    numbers = {unknown: k for k, unknown in enumerate(sorted(set[int]().union(*equations) - {KNOWN}))}
    if len(numbers) != len(equations):
        return False
    entries = ((j, numbers[k], c) for j, form in enumerate(equations) for k, c in form.items() if k != KNOWN)
    rows, columns, values = zip(*entries, strict=True)
    floats = numpy.array([_quick_float(value) for value in values])
    try:
        pivots = splu(csc_matrix((floats, (rows, columns)), shape=(len(numbers),) * 2)).U.diagonal()
    except RuntimeError:
        return False
    return bool(abs(pivots).min() > _LEAST_PIVOT * abs(floats).max())


def _quick_float(value: Real) -> float:
    if isinstance(value, fmpq) and value.height_bits() < _FLOAT_BITS:
        return int(value.p) / int(value.q)
    return to_float(value)
