"""Loops that repeat a syndrome until it agrees are solved without listing their equations."""

import numpy as np
import pytest

import qcompile
from qcompile.search.equations import iteration
from qcompile.search.strategies import wires

AGREEING = """const N = 5; const TIMES = 2; qubit d[N], a; bool s[N - 1]; d := |0>;
for j in range(N - 1) { s[j] := false; }
count := 0;
while count < TIMES {
  tick 1; d *= X_ERROR(1/70); changed := false;
  for j in range(N - 1) {
    a := |0>; d[j], a *= CX; d[j + 1], a *= CX; a *= X_ERROR(1/30);
    m := meas a; changed := changed or xor(m, s[j]); s[j] := m;
  }
  if changed { count := 1; } else { count := count + 1; }
}
wrong := false;
for j in range(N - 1) { x := meas d[j]; y := meas d[j + 1]; wrong := wrong or xor(x, y, s[j]); }
"""


def by_chain(times, size=5, most=300):
    """The chance that the last syndrome is wrong, and the rounds, from a chain over errors."""
    errors, syndromes = np.arange(2**size), np.arange(2 ** (size - 1))
    true = (errors ^ errors >> 1) % len(syndromes)

    def flips(masks, p, bits):
        weights = sum(masks >> k & 1 for k in range(bits))
        return p**weights * (1 - p) ** (bits - weights)

    noise, read = (
        flips(errors[:, None] ^ errors, 1 / 70, size),
        flips(true[:, None] ^ syndromes, 1 / 30, size - 1),
    )
    states = np.zeros((times + 1, len(errors), len(syndromes)))
    states[0, 0, 0], wrong, rounds = 1, 0, 0
    for _ in range(most):
        rounds += states.sum()
        moved, states = noise @ states, np.zeros_like(states)
        states[1:] = moved[:-1] * read
        states[1] += (moved.sum(axis=(0, 2))[:, None] - moved.sum(axis=0)) * read
        wrong += (states[times] * (true[:, None] != syndromes)).sum()
        states[times] = 0
    return wrong, rounds


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(wires, "_FEW_UNKNOWNS", 0)
    monkeypatch.setattr(iteration, "_LONG_SOLUTION", 0)


@pytest.mark.usefixtures("always")
@pytest.mark.parametrize("times", [2, 3])
def test_the_value_is_that_of_a_chain_over_errors(times):
    result = qcompile.solve(AGREEING, post="[wrong]", set={"TIMES": times})
    assert result.status == "approximate"
    assert result.attempts[-1].startswith("iterating")
    assert result.value == pytest.approx(by_chain(times)[0], rel=1e-12)
    assert result.error < 1e-15 * result.value
    assert qcompile.check(result.certificate).bound == result.bound


@pytest.mark.usefixtures("always")
def test_a_claim_that_needs_the_exact_value_still_gets_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(iteration, "_LONG_SOLUTION", 10**9)
        exact = qcompile.solve(AGREEING, cost="ticks")
    assert exact.value == pytest.approx(by_chain(2)[1], rel=1e-12)
    proved = qcompile.prove(AGREEING, cost="ticks", claim=f"== {exact.bound}")
    assert proved
    assert any(own.startswith("iterating") and own.endswith("done") for own in proved.attempts)


@pytest.mark.usefixtures("always")
def test_capped_rounds_take_one_exact_pass():
    text = AGREEING.replace("while count < TIMES {", "n := 0; while count < TIMES and n < 4 { n := n + 1;")
    result = qcompile.solve(text, cost="ticks")
    assert (result.status, result.attempts[-1].split()[0]) == ("exact", "iterating")
    assert qcompile.check(result.certificate).value == pytest.approx(by_chain(2, most=4)[1], rel=1e-12)
