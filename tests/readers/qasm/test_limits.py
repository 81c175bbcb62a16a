"""Each limit from both sides, and programs that would unroll without end."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.readers.qasm import reader
from qcompile.readers.qasm.includes import collect_includes
from tests.readers.qasm.running import is_exactly, read, refusal


def doubling(first, step, last):
    return " ".join([first, *(step.format(new=level + 1, old=level) for level in range(60)), last])


@pytest.mark.parametrize(
    ("limits", "flag", "build"),
    [
        (Limits(statements=50), "statements", lambda n: f"qubit q; for int i in [1:{n}] x q;"),
        (Limits(statements=50), "statements", lambda n: "x $0;" * n),
        (Limits(statements=50), "statements", lambda n: f"qubit q; pow({n}) @ t q;"),
        (Limits(statements=50), "statements", lambda n: f"qubit[{n}] q; h q;"),
        (Limits(nesting=50), "nesting", lambda n: f"int k = {'(' * n}1{')' * n};"),
        (Limits(nesting=50), "nesting", lambda n: "".join(f"input bool b{k};" for k in range(n)) + guards(n)),
        (Limits(digits=50), "digits", lambda n: f"int k = {'9' * n};"),
    ],
)
def test_limit_from_both_sides(limits, flag, build):
    assert read(build(50), limits).body
    assert f"--max-{flag}" in refusal(build(51), limits).hint


def guards(depth):
    return "".join(f"if (b{k}) " for k in range(depth)) + "x $0;"


def test_the_default_limits_can_be_reached():
    assert is_exactly(f"int n = {'(' * 200}{'9' * 10_000}{')' * 200} % 7;", (10**10_000 - 1) % 7, "n")


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("for int i in [0:10**30] { }", "statements"),
        ("for int i in [1:3000] for int j in [1:i] rz(j) q;", "statements"),
        ("for int i in [0:10**9] { h q; if (measure_it(q)) break; }", "statements"),
        (doubling("gate g0 a { x a; }", "gate g{new} a {{ g{old} a; g{old} a; }}", "g60 q;"), "statements"),
        (
            doubling("def f0() { }", "def f{new}() {{ if (true) {{ f{old}(); f{old}(); }} }}", "f60();"),
            "statements",
        ),
        (
            doubling("def f0() { measure_it(q); }", "def f{new}() {{ f{old}(); f{old}(); }}", "f60();"),
            "statements",
        ),
        (doubling("qubit[2] r0;", "let r{new} = r{old} ++ r{old};", ""), "statements"),
        ("pow(999) @ " * 5 + "u3(1, 2, 3) q;", "statements"),
        ("for int i in [0:400000] u3(i, 1, 2) q;", "statements"),
        ("for int i in [0:600000] rz(i) q; for int i in [0:600000] rx(i) q;", "statements"),
        (
            "if (measure_it(q)) {{ {0} }} else {{ {0} }}".format("for int i in [0:600000] rz(i) q;"),
            "statements",
        ),
        ("pow(400000) @ u3(1, 2, 3) q;", "statements"),
        ("qubit[10**12] r;", "statements"),
        ("array[int, 1000, 1000, 1000] a;", "statements"),
        ("pow(10**9000) @ " * 2 + "x q;", "digits"),
        ("rz(9**9**9**9) q;", "digits"),
        ("int n = 1 << 10**20;", "digits"),
        ("int n = 3; while (n > 0) n *= n;", "digits"),
        ("int n = " + "(" * 100_000, "nesting"),
    ],
    ids=lambda value: value[:30],
)
def test_a_huge_program_is_refused(text, flag):
    assert (
        f"--max-{flag}"
        in refusal("qubit q; def measure_it(qubit r) -> bit { return measure r; }" + text).hint
    )


def test_a_long_loop_that_may_not_be_entered_is_not_refused():
    text = (
        "qubit q; def f(int n) { if (n > 5) { for int i in [0:10**9] x q; } h q; } for int k in [0:5] f(k);"
    )
    assert is_exactly(text, 6, cost="h")


@pytest.mark.parametrize("early", ["i < 1500", "n < 1500", "k == 0"])
def test_a_loop_whose_later_rounds_are_smaller_is_not_refused(early):
    body = f"int k = i / 1500; n += 1; if ({early}) {{ h q; h q; h q; }}"
    assert read(f"qubit q; int n; for int i in [1:4000] {{ {body} }}", Limits(statements=14_000)).body


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("def f(int n) { for int k in [1:n] x q; } for int i in [1:9] f(10 - i);", 54),
        ("def f(int n, qubit[n] s) { h s; } qubit[9] r; for int i in [1:9] f(10 - i, r[0:9 - i]);", 54),
        ("int n = 40; def f() { n -= 4; } for int i in [1:9] f(); for int i in [1:n] x q;", 23),
        ("gate g(t) a { u3(t, 1, 2) a; } for int i in [1:9] g(i % 2) q;", 28),
    ],
)
def test_a_rehearsal_never_counts_too_much(text, size, monkeypatch):
    monkeypatch.setattr(reader, "PATIENCE", 10)
    assert read("qubit q;" + text, Limits(statements=size + 3)).body
    assert "--max-statements" in refusal("qubit q;" + text, Limits(statements=size - 1)).hint


def test_included_files_count_towards_the_source(tmp_path):
    (tmp_path / "a.inc").write_text(" " * 84)
    assert collect_includes('include "a.inc";', tmp_path, Limits(source_bytes=100))
    with pytest.raises(InputError, match="--max-source-bytes"):
        collect_includes('include "a.inc";', tmp_path, Limits(source_bytes=99))


def test_a_huge_multiple_of_pi_beside_an_arc():
    assert is_exactly("qubit q; ry(10**5000 * pi + arccos(0.6)) q;", "3/5", "<Z q>")


def test_reading_from_two_threads():
    with ThreadPoolExecutor(2) as pool:
        programs = list(pool.map(read, [f"qubit[{size}] q; h q;" for size in range(1, 21)]))
    assert [len(program.body) for program in programs] == list(range(1, 21))
