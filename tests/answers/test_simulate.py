"""`simulate` with parameters and real angles."""

import math

import pytest

import qcompile
from tests.search.test_crosscheck import RETRY
from tests.simulator.test_enclosure import TURN


def test_simulate_asks_for_the_value_of_a_parameter():
    with pytest.raises(qcompile.InputError, match="--set p=VALUE"):
        qcompile.simulate(RETRY, cost="ticks")
    assert qcompile.simulate(RETRY, cost="ticks", set={"p": 1}).bound == "1"
    assert qcompile.simulate(RETRY, cost="ticks", at="p=1").details["inputs"] == "all zeros"


def test_simulate_bounds_the_error_of_real_angles():
    result = qcompile.simulate("qubit q; q *= RY(0.3); x := meas q;", post="[x]", precision=1e-3)
    assert 0 < abs(result.value - math.sin(0.15) ** 2) <= result.error < 0.01
    assert qcompile.simulate(TURN, cost="ticks", steps=20).error is None
