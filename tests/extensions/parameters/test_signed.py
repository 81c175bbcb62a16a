"""A parameter beside a counter that may be negative."""

import pytest

import qcompile
from qcompile import Status

STEP = "c := coin(p); if c { x := x + 1; } else { x := x - 1; }"
TURN = "q := |0>; q *= RY(t); c := meas q; if c { x := x + 2; } else { y := y - 1; }"
# The invariant depends on the qubit, which is reset only after it is read.
LATE = "q *= RY(t); q *= X_ERROR(p); c := meas q; q := |0>; if c { x := x + 2; } else { x := x - 1; }"


@pytest.mark.parametrize(
    ("program", "post", "value"),
    [
        (f"x := 0; while n > 0 {{ n := n - 1; {STEP} }}", "x", "n*(2*p - 1)"),
        (f"k := 0; while k < n {{ k := k + 1; {STEP} }}", "x", "x + n*(2*p - 1)"),
        (f"x := 0; while n > 0 {{ n := n - 1; {STEP} }}", "x^2", "n^2*(2*p - 1)^2 + 4*n*p*(1 - p)"),
        (f"while n > 0 {{ n := n - 1; {TURN} }}", "x - y", "x - y + n*(3 - cos(t))/2"),
        (f"q := |0>; x := 0; while n > 0 {{ n := n - 1; {LATE} }}", "x", "n*(1 - 3*(1 - 2*p)*cos(t))/2"),
    ],
)
def test_the_drift_is_exact(program, post, value):
    text = f"param p in [0, 1]; param t; qubit q; int x; int y; {program}"
    result = qcompile.prove(text, post=post, claim=f"== {value}")
    assert result.status is Status.PROVED
    assert qcompile.check(result.certificate).status is Status.PROVED
