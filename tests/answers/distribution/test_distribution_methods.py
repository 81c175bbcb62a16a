"""The methods for circuits that are too wide or too finely rotated to step through."""

import math
from fractions import Fraction

import pytest

import qcompile
from qcompile import SolverError
from qcompile.answers.distribution import answer, events, floating, task
from tests.expectations import CORPUS

NOISY = """qubit a, b; a *= RY({}); a, b *= CNOT; b *= H; b *= T; b *= H; x := meas a; y := meas b;
z := coin(1/5); if z {{ tick 3; n := uniform(0, 2); }} tick [x] + n;"""
QUERIES = [
    {"post": "n/2 - [x] + [y]"},
    {"post": "[x] + 2*[y]", "given": "z or x"},
    {"cost": "ticks=1/2"},
]
FLIPS = "".join(f"X_ERROR(0.{k + 1}) {k}\nM {k}\nDETECTOR rec[-1]\n" for k in range(9))


def only(monkeypatch, method):
    monkeypatch.setattr(answer, "_methods", lambda _: [(method, 1)])


def decimals(result):
    return {Fraction(entry["value"]): entry["decimal"] for entry in result.probabilities}


@pytest.mark.parametrize("query", QUERIES)
def test_a_run_in_floating_point_agrees_with_stepping(monkeypatch, query):
    exact = qcompile.distribution(NOISY.format("pi/3"), tail=1, **query)
    only(monkeypatch, floating.in_floating_point)
    found = qcompile.distribution(NOISY.format("pi/3"), tail=1, **query)
    assert (exact.status, found.status, found.quantiles) == ("exact", "approximate", exact.quantiles)
    assert decimals(found) == pytest.approx(decimals(exact), abs=found.error)
    assert abs(Fraction(found.tail) - exact.details["decimals"]["tail"]) <= found.error < 1e-11


@pytest.mark.parametrize("query", QUERIES[1:])
def test_value_by_value_agrees_with_stepping(monkeypatch, query):
    exact = qcompile.distribution(NOISY.format("pi/2"), tail=1, **query)
    only(monkeypatch, events.value_by_value)
    found = qcompile.distribution(NOISY.format("pi/2"), tail=1, **query)
    assert (found.status, found.tail, found.probabilities) == ("exact", exact.tail, exact.probabilities)


@pytest.mark.parametrize(("post", "given"), [("detectors", None), ("1 - detectors/2", "D0 != D1")])
def test_a_count_of_many_bits_comes_from_one_formula(monkeypatch, post, given):
    expected = {}
    for pattern in range(2**9):
        bits = [pattern >> k & 1 for k in range(9)]
        chance = math.prod(Fraction(k + 1 if bit else 9 - k, 10) for k, bit in enumerate(bits))
        if given is None or bits[0] != bits[1]:
            value = sum(bits) if given is None else 1 - Fraction(sum(bits), 2)
            expected[value] = expected.get(value, 0) + chance
    only(monkeypatch, events.by_generating_function)
    result = qcompile.distribution(FLIPS, post=post, given=given)
    found = {Fraction(entry["value"]): Fraction(entry["probability"]) for entry in result.probabilities}
    assert found == {value: chance / sum(expected.values()) for value, chance in expected.items()}


def test_the_detectors_of_a_surface_code():
    result = qcompile.distribution(CORPUS / "surface_code.stim", post="detectors")
    assert (result.status, list(result.quantiles.values())) == ("exact", [0, 1, 3, 5])
    assert decimals(result)[0] == pytest.approx(0.8426217104451603, rel=1e-14)


def test_probabilities_that_miss_the_mean_are_caught(monkeypatch):
    def shifted(own):
        found = task.stepped(own)
        found.table.entries[:] = [(value + 1, chance) for value, chance in found.table.entries]
        return found

    only(monkeypatch, shifted)
    with pytest.raises(SolverError, match="do not give the mean"):
        qcompile.distribution("n := uniform(0, 3);", post="n")
