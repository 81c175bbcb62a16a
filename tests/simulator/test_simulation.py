"""What `Simulation` promises: step counts, merging, exact comparison, outcomes and budgets."""

import dataclasses
import subprocess
import sys
from fractions import Fraction

import pytest

from qcompile.language.formulas import Number
from qcompile.language.query import GroupState, Input, Post
from qcompile.language.tree import Mark, Rounding
from qcompile.readers.options import parse_cost, parse_expectation, parse_input
from qcompile.readers.sources import read_program, source_from_text
from qcompile.simulator import meter, simulation
from qcompile.simulator.machine import evaluate
from qcompile.simulator.simulation import Simulation

COIN_TOSS = "qubit q; x := true; i := 0; while x { i := i + 1; q *= H; x := meas q; }"
RUS_CHAIN = """
qubit r[N], a;
for j in range(N - 1) { r[j], r[j + 1] *= CNOT; }
for j in range(N) {
  x := true;
  while x { a := |+>; a *= T; a, r[j] *= CNOT; a *= H; a, r[j] *= CNOT; a *= T; a *= H; x := meas a; }
}
"""


def read(text):
    return read_program(source_from_text(text))


class Run(Simulation):
    def __init__(self, text, *, post="1", cost=None, at=None, **options):
        self.program = program = read(text) if isinstance(text, str) else text
        quantity = parse_cost(cost, program) if cost else Post(parse_expectation(post, program))
        super().__init__(program, quantity, parse_input(at, program) if at else Input({}), **options)

    def after(self, steps, **budget):
        assert self.advance(steps, **budget)
        return self

    def against(self, text):
        return self.compare(parse_expectation(text, self.program))


def number(*ratio):
    return Number(Fraction(*ratio))


@pytest.mark.parametrize(
    ("at", "steps", "value", "running"),
    [("q=|0>", 6, "0", "1"), ("q=|0>", 7, "1/2", "1/2"), ("q=|0>", 11, "1", "1/4"), ("q=|+>", 7, "1", "0")],
)
def test_the_papers_coin_toss(at, steps, value, running):
    run = Run(COIN_TOSS, post="i", at=at).after(steps)
    assert (run.value(), run.running(), run.ended) == (number(value), number(running), running == "0")


@pytest.mark.parametrize(
    ("text", "steps"),
    [("qubit q; q := |0>;", 3), ("if false { skip; }", 2), ("n := 2; while n > 0 { n := n - 1; }", 6)],
)
def test_stops_when_every_run_has_ended(text, steps):
    run = Run(text, cost="steps").after(100)
    assert (run.steps, run.value(), run.ended) == (steps, number(steps), True)


def test_a_reset_counts_only_as_a_reset():
    run = Run("qubit q; q := |0>; x := meas q;", cost="reset=10,measure,gates=100,x=1000", at="q=|+>")
    assert run.after(9).value() == number(11)


def test_marks_cost_but_take_no_step():
    program = read("qubit q; q *= H;")
    mark = Mark("h", program.body[0].span)
    run = Run(dataclasses.replace(program, body=(mark, *program.body, mark)), cost="h")
    assert run.after(0).value() == number(0)
    assert (run.after(1).value(), run.ended) == (number(3), True)
    empty = Run(dataclasses.replace(program, body=(mark,)), cost="h")
    assert (empty.value(), empty.ended, empty.steps) == (number(1), True, 0)


def test_only_executed_roundings_are_reported():
    program = read("qubit q; q *= T; q *= S;")
    body = tuple(dataclasses.replace(gate, rounding=Rounding("0.3", 1e-13, True)) for gate in program.body)
    assert Run(dataclasses.replace(program, body=body)).after(1).rounded == body[:1]


@pytest.mark.parametrize(
    "branches",
    [
        "{ a *= X; a *= T; a *= X; a *= T; } else { skip; skip; skip; skip; }",
        "{ b, c *= CNOT; b, c *= CNOT; } else { skip; skip; }",
        "{ b, c *= SWAP; b, c *= SWAP; } else { skip; }",
        "{ d *= RZ(pi/3); } else { d *= P(pi/3); }",
    ],
)
def test_states_equal_up_to_a_scalar_merge(branches):
    pairs = "qubit a, b, c, d; a *= H; a, b *= CNOT; c *= H; c, d *= CNOT;"
    (outcome,) = Run(f"{pairs} x := coin(1/3); if x {branches} x := false;").after(20).outcomes()
    assert outcome.probability == number(1)


def test_a_mixed_input_is_one_configuration():
    program = read("qubit q; skip; q *= H; x := meas q;")
    half, one = number(1, 2), number(1)
    start = Input({}, (GroupState((0,), ((half, ((0, one),)), (half, ((1, one),)))),))
    purity = parse_expectation("<X q>^2 + <Y q>^2 + <Z q>^2", program)
    assert evaluate(purity, program, start) == 0
    for length, value, states in [(2, 0, ["q=0.5|0><0| + 0.5|1><1|"]), (3, 1, ["q=|0>", "q=|1>"])]:
        run = Simulation(dataclasses.replace(program, body=program.body[:length]), Post(purity), start)
        assert run.advance(3)
        assert (run.value(), [outcome.state for outcome in run.outcomes()]) == (number(value), states)


def test_outcomes_come_likeliest_first():
    run = Run("qubit q, a, b; x := meas q; a *= H; a, b *= CNOT; b *= Sdg;", at="q=(3/5, 4/5)").after(9)
    assert [dataclasses.astuple(outcome)[1:] for outcome in run.outcomes()] == [
        (0.64, {"x": 1}, "q=|1>, (a, b)=0.7071|00> - 0.7071i|11>"),
        (0.36, {"x": 0}, "q=|0>, (a, b)=0.7071|00> - 0.7071i|11>"),
    ]
    assert (run.outcome_count, run.outcomes(1)) == (2, run.outcomes()[:1])


def test_comparison_is_exact_and_may_bring_new_numbers():
    run = Run("qubit q; nat n; q *= H; q *= T; q *= H; x := meas q;", post="[not x]", at="n=2").after(9)
    assert run.against("cos(pi/8)^2") == run.against("(n + sqrt(2)*<Z q>)/4") == 0
    assert run.against("sqrt(2 + sqrt(2))*cos(pi/8)/2") == 0
    assert run.against("cos(pi/8)^2 + cos(pi/7)/10^400") == -1
    assert run.against("cos(pi/8)^2 - (sqrt(3) - 1)^999") == 1


@pytest.mark.parametrize(("budget", "reason"), [({"work": 500}, "work"), ({"deadline": 0.0}, "time")])
def test_a_stopped_run_can_go_on(budget, reason):
    run = Run(COIN_TOSS, post="i")
    assert (run.advance(400, **budget), run.stopped_by) == (False, reason)
    assert run.value() == Run(COIN_TOSS, post="i").after(run.steps).value()
    assert run.after(400 - run.steps).value() == Run(COIN_TOSS, post="i").after(400).value()
    assert run.stopped_by is None


def test_work_is_noticed_inside_one_step():
    run = Run("qubit r[13]; r *= H; r *= MCZ;").after(13)
    assert (run.advance(1, work=5000), run.stopped_by, run.steps) == (False, "work", 13)


@pytest.mark.parametrize(
    "text",
    [
        "n := 2; while n > 0 { n := n * n; }",
        "qubit r[60]; r *= H; r *= MCZ;",
        "n := 1; while n > 0 { x := coin(); if x { n := 2 * n; } else { n := 2 * n + 1; } }",
    ],
)
def test_growth_hits_the_memory_cap(text, monkeypatch):
    monkeypatch.setattr(meter, "MAX_BYTES", 3_000_000)
    monkeypatch.setattr(simulation, "SPARE_BYTES", 500_000)
    run = Run(text)
    assert (run.advance(10**6), run.stopped_by) == (False, "memory")


def test_past_states_do_not_count_against_the_memory_cap(monkeypatch):
    monkeypatch.setattr(meter, "MAX_BYTES", 200_000)
    monkeypatch.setattr(simulation, "SPARE_BYTES", 50_000)
    assert Run("qubit q; while true { q *= H; q *= T; n := n + 1; }").after(3000).steps == 3000


def test_dead_variables_are_forgotten():
    text = "for j in range(200) { x := coin(); if x { n := 2 * n; } else { n := 2 * n + 1; } }"
    run = Run(text, post="[x]", keep_outcomes=False).after(600, work=100_000)
    assert (run.value(), [outcome.values for outcome in run.outcomes()]) == (
        number(1, 2),
        [{"x": 0}, {"x": 1}],
    )


def test_a_thousand_entangled_qubits():
    text = "qubit r[1000]; r[0] *= H; for j in range(999) { r[j], r[j + 1] *= CNOT; }"
    run = Run(text, post="<Z r[0], Z r[999]> + re(rho[1,1])").after(1000, work=400_000)
    assert run.value() == number(3, 2)
    assert len(run.outcomes()[0].state) < 400


def test_a_chain_of_loops_stays_a_product():
    run = Run("const N = 20;" + RUS_CHAIN, cost="tcount", keep_outcomes=False).after(800, work=1_000_000)
    assert (run.against("20 * 8/3"), run.against("20 * 8/3 - 1/10^6")) == (-1, 1)


def test_common_constants_need_no_heavy_library():
    script = """
import sys
from qcompile.simulator.simulation import Simulation
from qcompile.readers.options import parse_expectation, parse_input
from qcompile.language.query import Post
from qcompile.readers.sources import read_program, source_from_text
program = read_program(source_from_text("qubit q; q *= RX(pi/12); q *= T; q *= H; x := meas q;"))
post = parse_expectation("sqrt(2 + sqrt(2)) * <Z q>", program)
run = Simulation(program, Post(post), parse_input("q=(sqrt(1/5), sqrt(4/5))", program))
print(run.advance(9), run.compare(run.value()), len(run.outcomes()), end=" ")
print({"sympy", "flint", "numpy"} & {*sys.modules})
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout == "True 0 2 set()\n"
