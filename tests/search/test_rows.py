"""Each row of the schedule has a question that it answers, and that the other rows do not.

Time is counted in steps here, so the tests do not depend on the machine.
"""

import math
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from qcompile import budget
from qcompile.answers.programs import Reading
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.extensions.decoders.decoded import Decoded
from qcompile.kernel.check.question import Query
from qcompile.search import schedule
from tests.expectations import CORPUS

# A row that guesses must give what the others never do. An earlier row may only be there to save time, so
# the others get a few times its steps.
LATE = set(schedule.NAMES) - {row.name for row in schedule.EQUATIONS}
ENDLESS, PATIENCE = 10**9, 3
TICKS = Query(cost="ticks")


class Example(NamedTuple):
    program: object
    query: Query
    status: str
    share: float = 1  # Of the usual allowances. With less, a small program stands in for a large one.
    degree: int | None = None
    settings: dict | None = None
    after: tuple = ()  # Rows whose bound it builds on
    at: dict | None = None  # Where the other rows' upper bound is higher


def ticks(claim):
    return Query(cost="ticks", claim=claim)


def walk(up, down="n - 1", chance="1/2"):
    return f"while n > 0 {{ tick 1; x := coin({chance}); if x {{ n := {up}; }} else {{ n := {down}; }} }}"


def circuit(qubits, layers):
    def layer(number):
        pairs = ((k, (k + 1 + 2 * number) % qubits) for k in range(0, qubits, 2))
        return "q *= H; q *= T;" + "".join(f"q[{a}], q[{b}] *= CNOT;" for a, b in pairs)

    return "".join(map(layer, range(layers)))


def on_zeros(post, qubits):
    return Query(post, at=f"q=|{'0' * qubits}>")


def bits(count):
    """A round of noisy measurements."""
    return f"q := |0>; q *= X_ERROR(1/10); for j in range({count}) {{ m[j] := meas q[j]; }}"


DESCENT = walk("n - 3")
RACE = "while a > 0 and b > 0 { tick 1; x := coin(); if x { a := a - 1; } else { b := b - 1; } }"
TURNS = "".join(f"ry(0.{k + 1}) q; cx q[{k % 9}], q[{(k + 1) % 9}];" for k in range(18))
EXAMPLES = {
    "joint table": Example(
        CORPUS / "surface_code.stim",
        Query("[failed]", passes=(Decoded("idle", tuple(range(12))),)),
        "exact",
    ),
    "long numbers": Example(f"OPENQASM 3; qubit[9] q; {TURNS}", Query("<Z q[0]>"), "approximate"),
    "device noise": Example(
        "OPENQASM 3; qubit[3] q; bit b = 1; while (b) { ry(0.3) q; cx q[0], q[1]; rx(0.4) q; cx q[1], q[2];\n"
        "@qcompile.channel transfer I>I=1 X>X=0.9 Y>Y=0.9 Z>Z=0.81 I>Z=0.19\nbarrier q[0];"
        "ry(0.5) q; cx q[2], q[0]; b = measure q[2]; }",
        Query(cost="measure"),
        "approximate",
        share=0.01,
    ),
    "concrete states": Example(
        CORPUS.parent / "scripts/benchmark/programs/exchange.qw",
        Query("[unfair]"),
        "exact",
        settings={"N": 2},
    ),
    "many wires": Example(
        "qubit q; bool m[12]; for j in range(12) { m[j] := coin(1/3); }"
        "x := xor(m); while x { tick 1; x := coin(); }",
        TICKS,
        "exact",
    ),
    "few Pauli strings": Example(
        "k := 0; x := true; while x and k < 60 { k := k + 1; n := n + k; x := coin(); }",
        Query("n"),
        "exact",
        0.001,
    ),
    "equations on wires": Example(
        f"qubit q[9]; bool m[9]; while n > 0 {{ tick 1; {bits(9)} if xor(m) {{ n := n - 1; }} }}",
        TICKS,
        "exact",
        0.005,
    ),
    "wires": Example(Path(__file__).with_name("gidney_adder.qw"), Query(cost="cz"), "exact"),
    "a whole run": Example(
        "qubit q[11]; q *= H; q *= T; q *= H; q *= T; q *= H;",
        on_zeros(f"<{', '.join(f'Z q[{k}]' for k in range(11))}>", 11),
        "exact",
        0.01,
    ),
    "no wrap-around": Example(
        "OPENQASM 3; qubit q; int[32] n = 0; bit b = 1; while (b) { h q; b = measure q; n += 1; }",
        Query("n"),
        "approximate",
        0.01,
    ),
    "larger operators": Example(CORPUS / "weak_grover.qw", TICKS, "exact"),
    "many strings on wires": Example(
        f"qubit q[12]; q := |0>; {circuit(12, 4)} q *= X_ERROR(1/10);", Query("<X q[0]>"), "exact", 0.1
    ),
    "few states": Example(
        "qubit q; n := 0; k := 0;"
        "while n < 40 and k < 40 { tick 1; x := coin(); if x { n := n + 1; } else { k := k + 1; } }",
        TICKS,
        "exact",
        0.1,
    ),
    "large circuit": Example(
        f"qubit q[10]; {circuit(10, 10)}", on_zeros("<Z q[0]>", 10), "approximate", 0.005
    ),
    "least solution": Example(
        "param p in [0, 1/4]; k := 1; x := true; while x { tick k; k := 2*k; x := coin(p); }", TICKS, "exact"
    ),
    "piecewise equations": Example(CORPUS / "ruin.qw", TICKS, "exact"),
    "loop by loop": Example(CORPUS / "patience.qw", TICKS, "exact"),
    "simulation": Example(
        "k := 2; x := true; while x { tick 1; k := k*k; x := coin(); x := x and k % 97 != n; }",
        ticks("<= 3/2"),
        "refuted",
    ),
    "products for the claim": Example(RACE, ticks("<= [a > 0 and b > 0]*(a + b - 1)"), "proved", degree=1),
    "products": Example(RACE, TICKS, "upper_bound", degree=1),
    "far inputs": Example(DESCENT, ticks(">= n/2 + [n > 20]/2"), "refuted", degree=1, after=("products",)),
    "growth": Example(CORPUS / "tripling.qw", Query("n"), "infinite"),
    "drift": Example(walk("n + 1"), TICKS, "infinite"),
    "growth in one loop": Example(CORPUS / "petersburg.qw", Query(past=True), "refuted"),
    "bounds loop by loop": Example(
        DESCENT.replace("tick 1", "k := k + 1"), Query("(3/2)^k"), "upper_bound", 0.1, degree=0
    ),
    "falling bases": Example(
        walk("n + m + 2"), Query("1", claim=">= [m > 400]/10^6"), "refuted", 0.02, degree=0
    ),
    "many states": Example(
        "qubit q; k := 0; n := 0; while n != 320 { tick k; n := n + 1; if k*k < n { k := k + 1; } }",
        TICKS,
        "exact",
        0.05,
    ),
    "squares": Example(
        "qubit q; while n > 0 { q *= T; q *= H; x := coin(); if x { n := n - 1; } else { n := n - 3; } }",
        Query("1 - <Z q>"),
        "upper_bound",
        degree=0,
        after=("products",),
        at={"n": 9},
    ),
    "products from below": Example(DESCENT, ticks("<= 1000"), "refuted", degree=1, after=("products",)),
    "unrolling": Example(walk("n + 3"), Query("1", claim=">= [n == 2]*(1/4 + 1/32)"), "proved", degree=0),
    "single inputs": Example(DESCENT, ticks("== [n > 0]*(n + 1)/2"), "refuted", degree=1),
    "lower bounds loop by loop": Example(walk("n + 3"), Query("1", claim=">= (1/2)^n"), "proved", degree=1),
    "rising bases": Example(
        "x := 1; while n > 0 { n := n - 1; y := x; while y > 0 { y := y - 1; tick 1; x := x + 1; } }",
        TICKS,
        "upper_bound",
        0.12,
    ),
}


class Clock:
    """It moves on by one whenever the budget reads it, and by all the work that an attempt is charged."""

    def __init__(self):
        self.start = self.now = time.monotonic()

    def monotonic(self):
        self.now += 1
        return self.now

    def allowance(self, work):
        def charge(allowance, _, left):
            self.now += allowance.left - left if left < math.inf else 0
            vars(allowance)["left"] = left

        return type("Allowance", (), {"left": work, "__setattr__": charge})()


def counted(monkeypatch, example, steps=ENDLESS, without=()):
    """The answer, and the steps that it took."""
    monkeypatch.setattr(budget, "time", clock := Clock())
    monkeypatch.setattr(budget, "_Allowance", clock.allowance)
    monkeypatch.setattr(budget._Budget, "weigh", lambda _: None)
    monkeypatch.setattr(schedule, "WORK_A_SECOND", example.share * budget.WORK_A_SECOND)
    request = Request(
        example.program,
        example.query,
        reading=Reading(set=example.settings),
        degree=example.degree,
        timeout=steps,
    )
    return decide(request, rounds=1, without=frozenset(without)), clock.now - clock.start


def height(result, at):
    """The bound there, with every other variable and mean at 0."""
    expression = result.expression
    return expression.subs({symbol: at.get(str(symbol), 0) for symbol in expression.free_symbols})


@pytest.mark.parametrize("row", schedule.NAMES)
def test_the_answer_is_lost_or_worse_without_the_row(row, monkeypatch):
    example = EXAMPLES[row]
    is_late = row in LATE
    answer, steps = counted(monkeypatch, example, without=LATE - {row, *example.after} if is_late else ())
    assert answer.status == example.status, answer.reason
    other, _ = counted(monkeypatch, example, ENDLESS if is_late else PATIENCE * steps, without=[row])
    if example.at:
        assert height(other, example.at) > height(answer, example.at)
    else:
        assert other.status == "unknown" or (answer.status == "exact" != other.status)


def test_every_example_has_its_row():
    assert EXAMPLES.keys() == set(schedule.NAMES)


def test_a_query_loads_only_the_strategies_that_it_runs():
    code = "import qcompile, sys; qcompile.solve(sys.argv[1], post='i'); print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code, CORPUS / "rus.qw"], capture_output=True, text=True, check=True
    )
    loaded = {name.removeprefix("qcompile.") for name in run.stdout.split()}
    assert {name for name in loaded if name.startswith("search.strategies.")} == {"search.strategies.bounded"}
    unused = {"search.invariants", "search.positivity", "encode.smt", "qcompile_backends", "pysmt", "numpy"}
    assert not unused & loaded
