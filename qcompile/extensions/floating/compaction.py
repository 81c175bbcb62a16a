"""Keeps an ensemble small: drops rows that have next to no weight, and merges rows that can be one."""

from __future__ import annotations

import numpy as np

from qcompile.extensions.floating.constants import SLACK, UNIT
from qcompile.extensions.floating.ensemble import Array, Ensemble

_MOST_DROPPED = 1e-13  # The norm that one step may give up


def _norms(rows: Array) -> Array:
    """Each is right to well within a factor of 2, bar underflow. They only choose, or are doubled."""
    parts = np.ascontiguousarray(rows).view(float)
    return np.sqrt(np.einsum("ij,ij->i", parts, parts))


def prune(ensemble: Ensemble) -> None:
    """What is dropped counts as error, so an outcome is never taken to be impossible."""
    norms = _norms(ensemble.flat())
    is_light = norms * ensemble.rows < _MOST_DROPPED
    if is_light.any():
        ensemble.charge(2 * float(norms[is_light].sum()) + SLACK)
        _keep(ensemble, np.flatnonzero(~is_light))


def _keep(ensemble: Ensemble, rows: Array) -> None:
    kept = ensemble.taken(rows)
    ensemble.data, ensemble.columns = kept.data, kept.columns


def _leaders(columns: list[Array], rows: int) -> Array:
    """For each row, the first that agrees with it in all columns."""
    keys, count = np.zeros(rows, np.int64), 1
    for column in columns:
        if count > 1 << 31:
            keys, count = np.unique(keys, return_inverse=True)[1], rows
        values, codes = np.unique(column, return_inverse=True)
        keys, count = keys * len(values) + codes, count * len(values)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first[group]


def merge(ensemble: Ensemble) -> None:
    if ensemble.may_have_twins and ensemble.rows > 1:
        prune(ensemble)
        for _ in range(4):  # The work of a few passes
            ensemble.reserve(ensemble.rows)
        if ensemble.rows:
            (_add_up if ensemble.ledger.mixed else _join_parallel)(ensemble)
    ensemble.may_have_twins = False


def _add_up(ensemble: Ensemble) -> None:
    """Density matrices with the same columns add."""
    leaders = _leaders(list(ensemble.columns.values()), ensemble.rows)
    kept, counts = np.unique(leaders, return_counts=True)
    if len(kept) < ensemble.rows:
        ordered = ensemble.data[np.argsort(leaders, kind="stable")]
        ensemble.charge(2 * int(counts.max()) * UNIT)
        _keep(ensemble, kept)
        ensemble.data = np.add.reduceat(ordered, np.cumsum(counts) - counts)


def _join_parallel(ensemble: Ensemble) -> None:
    """Rows a₁v, a₂v, … with the same columns become the row ‖a‖v. What is not parallel counts as error."""
    rows, own = ensemble.flat(), np.arange(ensemble.rows)
    norms = _norms(rows)
    probe = np.exp(1j * np.arange(rows.shape[1]) ** 1.5)  # Parallel rows overlap it equally.
    direction = np.round(abs(np.einsum("ij,j->i", rows, probe)) / norms, 6)
    leaders = _leaders([*ensemble.columns.values(), direction], ensemble.rows)
    followers = own[leaders != own]
    if not len(followers):
        return
    rest, led = rows[followers], rows[leaders[followers]]
    factors = np.einsum("ij,ij->i", led.conj(), rest) / norms[leaders[followers]] ** 2
    led *= factors[:, None]
    rest -= led
    residuals = _norms(rest)
    joins = residuals < _MOST_DROPPED * norms[followers]
    groups = leaders[followers[joins]]
    squares = 1 + np.bincount(groups, abs(factors[joins]) ** 2, ensemble.rows)
    largest = int(np.bincount(groups, minlength=1).max())
    ensemble.charge(2 * float(np.linalg.norm(residuals[joins])) + (largest + 16) * UNIT)
    kept = np.delete(own, followers[joins])
    _keep(ensemble, kept)
    ensemble.data *= np.sqrt(squares[kept]).reshape(-1, *(1,) * len(ensemble.qubits))
