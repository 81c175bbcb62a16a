"""Programs that are read with a warning, and their neighbours that need none."""

import pytest

from tests.readers.qasm.running import warnings_of

PRELUDE = "qubit[2] q; h q; bit[2] a = measure q; bit[1] r = measure q[0]; uint[2] u = a; input int n; bit d;"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("if (a - 1 == 3) x q;", "wrap"),
        ("if (u + 1 == 0) x q;", "wrap"),
        ("if (a + a > 1) x q;", "wrap"),
        ("if (r + 1 == 0) x q;", "wrap"),
        ("if (a / 2 + 1 + 2 == 0) x q;", "wrap"),
        ("if (~(a / 2) == 2) x q;", "wrap"),
        ("if (-a == 1) x q;", "wrap"),
        ("if ((a / 2) << 2 == 0) x q;", "wrap"),
        ("if (~2 == a) x q;", "wrap"),
        ("if (a > (3 + 3) >> 1) x q;", "wrap"),
        ("int k = a * 2;", "wrap"),
        ("for int i in [3:1] t q;", "empty"),
        ("const int N = 0; for int i in [0:-1:N + 2] t q;", "empty"),
        ("if (d) x q;", "before anything is written"),
        ("bit[2] e; if (e == 1) x q; e = measure q;", "before anything is written"),
        ("while (a == 1) { if (d) x q; a = measure q; }", "before anything is written"),
        ("for int i in [0:1] rx(pi / (i ^ 2)) q;", "exclusive or"),
    ],
)
def test_warning(text, words):
    assert words in warnings_of(PRELUDE + text)


@pytest.mark.parametrize(
    "text",
    [
        "a = a - 1; u += 1; if (uint[2](a - 1) == 3) x q;",
        "if (int(a) - 1 == 2 || a / 2 + 1 == 2 || a + n == 7) x q;",
        "if (a[0] + a[1] + r[0] >= 2) x q;",
        "rz(pi * (a + 1)) q;",
        "if (a == 1 + 2 || a > -1) x q;",
        "for int i in [0:2] for int j in [0:i - 1] t q;",
        "while (!d) { h q; d = measure q[0]; }",
        "for int i in [0:2] { if (d) x q; d = measure q[0]; }",
        "bit[2] e; e[0] = measure q[0]; if (e == 1) x q;",
        "bit e = 0; int k; if (e) k += 1;",
    ],
)
def test_no_warning(text):
    assert not warnings_of(PRELUDE + text)


def test_version_2_warns_where_a_wider_register_would_keep_more():
    text = "OPENQASM 2.0; creg a[2]; creg r[4]; a = 3;"
    assert all("wraps" in warnings_of(f"{text} r = ({value});") for value in ("a << 1", "~a"))
    assert not warnings_of(
        f"{text} a = (a << 1); a = (~a); r = (a + a) ^ r;".replace("a = 3;", "a = 3; r = 0;")
    )
