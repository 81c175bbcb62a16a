"""FLINT cannot be interrupted, so a huge degree is answered without it, or refused before it is called."""

import pytest

import qcompile
from qcompile import Status


def coin(chance):
    return qcompile.solve(f"param p, q in [0, 1]; x := coin({chance});", post="[x]", memory=200)


def test_a_high_power_needs_no_change_of_variable():
    assert coin("p^39999").bound == "p^39999"


def test_the_short_cut_misses_no_root():
    result = qcompile.prove("param p in [0, 1]; x := coin(p^101);", post="[x]", claim="<= 1/2")
    assert result.status is Status.REFUTED
    assert result.details["holds_for"] == [[0, pytest.approx(0.5 ** (1 / 101))]]


@pytest.mark.parametrize(
    ("chance", "reason"),
    [
        ("4*(p^19999 - 1/2)^2", "MB to write down"),
        ("((p + q)/2)^3000", "MB to write down"),
        ("(p^39999 + q^39998)/2", "has degree 39999"),
        ("((p + q)/2)^900", "has degree 900"),
    ],
)
def test_what_would_not_fit_is_unknown(chance, reason):
    result = coin(chance)
    assert result.status is Status.UNKNOWN
    assert reason in result.reason
