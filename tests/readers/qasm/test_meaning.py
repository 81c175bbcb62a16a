"""What statements and classical expressions mean."""

import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Op, Operation, Type, subexpressions
from qcompile.language.tree import Assign, While, statements_of
from tests.readers.qasm.running import distribution, is_exactly, read, refusal, run, warnings_of

FLIP = "qubit q; bit c; def flip(qubit r) -> bit { reset r; h r; return measure r; } "


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('bit[4] c = "0011"; int n = 10*c[0] + c[3];', 10),
        ('bit[8] a = "10001111"; int n = rotl(a, 2);', 0b00111110),
        ('bit[8] a = "10001111"; int n = a << 1;', 0b00011110),
        ("uint[6] b = 37; int n = 100*popcount(b) + rotl(b, 3);", 344),
        ('int[32] n = 15; n[4:7] = "1010";', 0xAF),
        ("int[32] m = 15; int n = m[0:2:31];", 3),
        ('bit[2] c = "11"; int n = int[2](c);', -1),
        ('bit[2] c = "11"; int n = int(c);', 3),
        ("uint[4] n = 15; n += 3;", 2),
        ("uint[4] n = 1; n -= 3;", 14),
        ("int[4] n = 7; n += 1;", -8),
        ("int n = 2 - 5;", -3),
        ("int n = 2**70 + 1 - 2**70;", 1),
        ("int n = 10 * (-7 / 2) + -7 % 2;", -31),
        ("int n = int(-2.7);", -2),
        ("int n = -2**2 + (1 + 1 << 2);", 4),
        ("angle[4] a = pi / 8; angle[4] c = 5 * (pi / 4); int n = c / a;", 10),
        ("angle[4] a = pi / 4; int n = bit[4](-a);", 0b1110),
        ("int n; for int i in [0:2:6] n += i;", 12),
        ("int n; for int i in [3:-1:1] n = 10*n + i;", 321),
        ("int n; for int i in [1:0] n += 1;", 0),
        ("int n; for int i in {1, 5, 10} { n += i; i = 0; }", 16),
        ('int n; bit[3] c = "110"; for bit b in c n = 10*n + b;', 11),
        ("int n; for _ in [0:4] n += 1;", 5),
        ("int n; for x in {0.5, 1.25} n += int(4 * x);", 7),
        ("const k = 3; const x = 0.5; int n = int(k * x * 2);", 3),
        ("array[int[8], 2, 2] a = {{1, 2}, {3, 4}}; a[0] = a[1]; int n = a[0, -1] + sizeof(a, 1);", 6),
        ("array[int, 2] a; def f(mutable array[int, 2] b) { b[1] = 4; } f(a); int n = a[1];", 4),
        ("int n = 1; def f(int k) { k += 1; } f(n);", 1),
        ("int n = 1; { int n = 2; n += 1; }", 1),
        ("int n; for int i in [0:2] { int k; k += 1; n += k; }", 3),
        ("int n = 1; def stop() { end; } stop(); n = 2;", 1),
        ("int n; int i; while (i < 10) { i += 1; if (i == 2) continue; if (i == 4) break; n += i; }", 4),
        ("bit[2] a; bit[2] b; let both = a ++ b; both[2] = 1; int n = b;", 1),
    ],
)
def test_value(text, value):
    assert is_exactly(text, value, "n")


def test_a_register_is_its_unsigned_value_in_an_expectation():
    text = "qubit[3] q; bit[3] c; x q[0]; h q[2]; measure q -> c; let low = c[0:1]; let one = q[0];"
    assert is_exactly(text, 3, "c") and is_exactly(text, "1/2", "c[2]") and is_exactly(text, 1, "low")
    assert is_exactly(text, -1, "<Z one>") and is_exactly(text, 1, "low[0]")
    assert is_exactly("array[int, 2] a = {4, 5};", 5, "a[1]")


def test_a_condition_on_a_broadcast_is_tested_once():
    assert is_exactly("OPENQASM 2.0; qreg q[2]; creg c[2]; x q; if (c == 0) measure q -> c;", 3, "c")


def test_slices_and_hardware_qubits():
    assert is_exactly("qubit[5] q; bit[5] c; x q[0:2:4]; x q[{0, 1}]; x q[-1]; c = measure q;", 6, "c")
    assert read("x $10; h $2; h $3; cx $2, $7;").qubits == ("$2", "$3", "$7", "$10")


def test_a_loop_on_a_measurement_stays_a_loop():
    program = read(FLIP + "int n; while (!flip(q)) n += 1;")
    assert sum(isinstance(statement, While) for statement in statements_of(program.body)) == 1
    assert program.variables["n"] is Type.NAT
    assert run(program, "n", steps=500).approximate() == pytest.approx(1, abs=1e-9)


def test_a_counter_wraps_only_where_it_can_overflow():
    def wraps(loop):
        body = statements_of(read(FLIP + "uint[4] n; " + loop).body)
        nodes = [node for s in body if isinstance(s, Assign) for node in subexpressions(s.value)]
        return any(isinstance(node, Operation) and node.op is Op.MOD for node in nodes)

    assert wraps("while (!c) { c = flip(q); n += 1; }")
    assert not wraps("while (!c && n < 10) { c = flip(q); n += 1; }")


def test_a_call_on_the_right_of_a_decided_connective_is_not_made():
    assert run(FLIP + "bool b = flip(q) && flip(q);", cost="h").approximate() == 1.5


def test_an_index_or_an_angle_found_at_run_time():
    text = "qubit[2] a; qubit[4] q; bit[4] c; h a; bit[2] k = measure a; "
    text += "x q[k]; rx(pi * k[0]) q[3]; c = measure q;"
    assert distribution(text, ["c"]) == {(1,): 0.25, (10,): 0.25, (4,): 0.25, (0,): 0.25}


@pytest.mark.parametrize("rounds", [3, 4, 1000, 1001])
def test_copied_rounds_are_all_there(rounds):
    text = f"qubit q; bit c; reset q; for int i in [1:{rounds}] x q; c = measure q;"
    assert is_exactly(text, rounds, cost="x") and is_exactly(text, rounds % 2, "c")


def test_inputs_are_symbolic_until_set():
    text = "input uint[3] k; output int n; for int i in [1:k] n += i;"
    assert read(text).inputs == {"k"} and is_exactly(text, 28, "n", at="k=7")
    assert read(text, k="4").inputs == frozenset() and is_exactly(read(text, k="4"), 10, "n")
    assert "does not fit" in refusal(text, k="8").message
    assert "no `input` or `const` called `m`" in refusal(text, m="1").message
    assert len(read("const int n = 2; qubit[n] q;", n="5").qubits) == 5


def test_an_extern_may_compute_but_not_steer():
    text = "extern f(bit) -> int; qubit q; t q; bit c = measure q; int n = f(c) + 1; "
    assert is_exactly(text, 1, cost="t")
    with pytest.raises(InputError, match="extern `f`"):
        run(text, "n")
    for post in ("b", "b[1]", "[b == 2]", "alias", "alias[0]"):
        with pytest.raises(InputError, match="extern `f`"):
            run(text + "bit[2] b; b[1] = f(c); let alias = b[1:1];", post)
    for use in ("if (n > 0) x q;", "while (n) { }", "rz(n) q;", "for int i in [0:n] x q;", "switch (n) { }"):
        assert "extern `f`" in refusal(text + use).message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("qubit q; rz(3 / 5) q;", "read as a fraction"),
        ("bit[2] c; if (int[2](c) == 3) { }", "can never hold"),
        ("OPENQASM 2.0; qreg q[1]; creg c[1]; if (c == 2) x q;", "can never hold"),
        ("uint[4] a = 15; uint[5] sum = a + a;", "C would widen"),
        ("int[4] a = -1; uint[4] b = 1; bool less = a < b;", "C would widen"),
        ("uint[32] a; bool big = a - 1 > 5;", "C would wrap"),
        ("float x; while (x < 1.0) x += 0.1;", "in floating point"),
        ("qubit[2] q; let a = q[0]; for int i in [0:1] { x a; let a = q[1]; }", "ends with its block"),
    ],
)
def test_warning(text, words):
    assert words in warnings_of(text)


def test_no_warning_where_every_reading_of_an_overflow_agrees():
    assert not warnings_of(
        "uint[4] a = 15; a += a; a = a * a + a; int n = uint[3](a + a); uint[32] b; b -= 1;"
    )


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("input float theta; qubit q; rx(theta * theta) q;", 32, "unbound input `theta`"),
        ("defcal x $0 { play(); }", 1, "`defcal x` describes pulses"),
        ('defcalgrammar "openpulse";', 1, "pulses"),
        ("#pragma braket noise bit_flip(0.1) q[0]", 1, "braket noise"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q", 1, "braket unitary"),
        ("OPENQASM 2.0; opaque magic a; qreg q[1]; magic q;", 42, "`magic` is opaque"),
        ("def f() { f(); } f();", 11, "recursion"),
        ("qubit q; hh q;", 10, "unknown gate `hh`"),
        ("qubit[2] q; h q[0]; h q[2];", 23, "outside 0 to 1"),
        ("qubit q; cx q, q;", 10, "same qubit twice"),
        ("qubit[2] q; bit c = measure q;", 13, "measured into 1"),
        ("input int k; int n = 1 / k;", 22, "may be zero"),
        ("input int k; uint n = k;", 14, "may be negative"),
        ("qubit q; rz(pi ^ 2) q;", 13, "exclusive or"),
        ('include "mine.inc";', 1, "mine.inc"),
    ],
)
def test_refusal(text, column, words):
    error = refusal(text)
    assert words in error.message and error.span.column == column
