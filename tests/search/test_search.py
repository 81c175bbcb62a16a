"""Each strategy of the search, on a program that needs it."""

import pytest

import qcompile
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from qcompile.language.query import Cost, Input
from qcompile.search.schedule import BOUNDED, EQUATIONS
from tests.expectations import CORPUS
from tests.reference import estimate

TOSS = "qubit q; x := true; i := 0; while x %s { i := i + 1; q *= H; x := meas q; }"
WALK = "while n > 0 { tick 1; x := coin(%s); if x { n := n + 1; } else { n := n - 1; } }"


def solved(program, **query):
    result = qcompile.solve(program, **query)
    assert qcompile.check(result.certificate).bound == result.bound, result.reason
    return result.status, result.bound


@pytest.mark.parametrize(
    ("program", "query", "bound"),
    [
        # A later loop's guard cuts an earlier loop's template.
        (
            "while a > 0 { tick 1; a := a - 1; } while k < m { tick 2; k := k + 1; }",
            {"cost": "ticks"},
            "a + [k < m]*2*(m - k)",
        ),
        (
            "while a > 0 and b > 0 { tick 1; a := a - 1; b := b - 1; }",
            {"cost": "ticks"},
            "[a < b]*a + [a >= b]*b",
        ),
        # The sign of the post needs the fact that j <= n.
        ("j := 0; s := 0; while j < n { j := j + 1; s := s + j; }", {"post": "s"}, "n*(n + 1)/2"),
        (TOSS % "", {"post": "[i == 3]"}, "(1 - <X q>)/8"),
        (TOSS % "", {"post": "(i - 3)^2"}, "3 + <X q>"),
        (TOSS % "", {"post": "1 - i"}, "<X q> - 1"),
        (TOSS % "", {"post": "<Z q>^2"}, "1"),
        # The counter also grows on the part that never ends.
        (
            "qubit q; i := 0; x := true; y := meas q; while x { i := i + 1; x := coin(); x := x or y; }",
            {"post": "i"},
            "1 + <Z q>",
        ),
        (
            "qubit q, r; x := true; while x { r *= H; x := meas r; x := x or y; y := meas q; }",
            {"post": "1", "at": "q=|0>"},
            "1",
        ),
        # Only listing the values shows the exponential solution.
        (
            "n := 2; while 0 < n and n < 400 { x := coin(); if x { n := n + 1; } else { n := 0; } }",
            {"post": "[n > 0]"},
            "1/2^398",
        ),
        (
            "while 0 < n and n < 12 { x := coin(); if x { n := n + 1; } else { n := 0; } }",
            {"post": "[n == 12]", "at": "n=9"},
            "1/8",
        ),
    ],
)
def test_exact_bounds(program, query, bound):
    assert solved(program, **query)[0] == "exact"
    assert qcompile.prove(program, **query, claim=f"== {bound}").status == "proved"
    assert qcompile.prove(program, **query, claim=f"== {bound} + 1/10^200").status == "refuted"


def test_a_guard_that_bounds_an_input_makes_its_states_finite():
    program = "while 0 < n and n < 12 { x := coin(); if x { n := n + 1; } else { n := 0; } }"
    result = qcompile.solve(program, post="[n == 12]")
    assert result.status == "exact" and result.expression.subs("n", 2) * 1024 == 1


@pytest.mark.parametrize(
    ("program", "cost"),
    [
        (WALK % "1/2", "ticks"),
        (WALK % "3/4", "steps"),
        ("while n != 5 { n := n + 1; }", "steps"),
        ("while n > 0 { if n > 10 { n := n + 1; } else { n := n - 1; } }", "steps"),
        ("i := 0; while true { tick i; i := i + 1; }", "ticks"),
        (
            "qubit q, r; i := 0; y := meas r;"
            "while y { q *= H; q *= T; x := meas q; if x { tick i * i; } i := i + 1; }",
            "ticks",
        ),
        # The loop equations have the solution -i on the part that never ends.
        (
            "qubit q; y := meas q; x := true;"
            "while x { tick 1; i := i + 1; x := coin(); x := x or y; } tick i;",
            "ticks",
        ),
    ],
)
def test_divergence_shows_an_input_where_it_holds(program, cost):
    result = qcompile.solve(program, cost=cost)
    assert result.status == "infinite"
    assert qcompile.solve(program, cost=cost, at=result.witness).status == "infinite"


def test_a_martingale_that_doubles_is_no_drift():
    program = "while n > 0 { tick 1; x := coin(); if x { n := 2 * n; } else { n := 0; } }"
    assert solved(program, cost="ticks") == ("exact", "2*[n > 0]")


def test_a_fixed_point_above_the_least_is_not_called_exact():
    assert solved(WALK % "3/4", post="1") == ("exact", "(1/3)^n")


def test_an_upper_bound_comes_with_what_is_known_from_below():
    result = qcompile.solve(CORPUS / "matchboxes.qw", cost="ticks")
    assert result.status == "upper_bound"
    assert (
        qcompile.prove(
            CORPUS / "matchboxes.qw", cost="ticks", claim=f">= {result.details['at_least']}"
        ).status
        == "proved"
    )


def test_too_low_a_degree_is_unknown_and_says_what_to_try():
    result = qcompile.solve(CORPUS / "nested.qw", cost="ticks", degree=1)
    assert (result.status, result.bound) == ("unknown", None)
    assert "the loop on line" in result.reason and "`n`" in result.reason and "--degree" in result.hint
    assert any("Handelman" in attempt for attempt in result.details["attempts"])


@pytest.mark.parametrize("names", [["pauli"], BOUNDED, [own.name for own in EQUATIONS]])
def test_no_strategy_changes_an_answer(names):
    result = decide(Request(CORPUS / "cointoss.qw", Query(post="i")), without=frozenset(names))
    assert result.bound == "2 - <X q>"


def test_sums_of_squares_prove_what_products_cannot():
    assert qcompile.prove("skip; nat a, b;", post="12*a*b", claim="<= 9*a^2 + 4*b^2").status == "proved"
    assert qcompile.prove("qubit q; skip;", post="<X q>*<Z q>", claim="<= 1/2").status == "proved"
    assert qcompile.prove("qubit q; skip;", post="<X q>*<Z q>", claim="<= 49/100").status == "refuted"


def test_a_post_that_is_not_linear_gets_an_enclosure():
    result = qcompile.solve(CORPUS / "rus.qw", post="<Z q1>^2")
    assert (result.status, result.bound) == ("upper_bound", "1")


@pytest.mark.parametrize(
    ("program", "post", "claim"),
    [
        ("skip; nat n;", "(n - 57)^2", ">= 1"),
        ("qubit a, b; skip;", "<X a, X b> + <Z a, Z b>", "<= 3/2"),
        ("qubit a, b; skip;", "<X a, X b> + <Z a, Z b>", "< 2"),
        ("qubit q; skip;", "3*<X q> + 4*<Z q>", "< 5"),
        (WALK % "1/4", "1", "< 1"),
    ],
)
def test_a_witness_refutes_the_claim_when_passed_back(program, post, claim):
    result = qcompile.prove(program, post=post, claim=claim)
    assert result.status == "refuted"
    assert qcompile.prove(program, post=post, claim=claim, at=result.witness).status == "refuted"


def test_a_written_invariant_is_the_answer():
    assert solved(TOSS % "invariant i + [x]*(2 - <X q>)", post="i") == ("exact", "2 - <X q>")
    assert solved(TOSS % "invariant i + [x]*(4 - 2*<X q>)", post="i") == ("upper_bound", "4 - 2*<X q>")


def test_a_broken_invariant_is_shown_with_its_state():
    result = qcompile.solve(TOSS % "invariant i + 2*[x]", post="i")
    assert (result.status, result.bound) == ("unknown", None)
    # One round from that state gathers 2*P(1) + 1, which passes 2 only if <X q> is negative.
    at = result.details["broken_at"]
    assert (
        "x=true" in at and qcompile.simulate("qubit q; bool x; nat i; skip;", post="<X q>", at=at).value < 0
    )


def test_loops_with_no_invariant_are_inferred_beside_one_that_has():
    program = "while n > 0 invariant 3*n { x := true; while x { tick 1; x := coin(); } n := n - 1; }"
    assert solved(program, cost="ticks") == ("upper_bound", "3*n")


@pytest.mark.parametrize(
    "program",
    [
        WALK % "1/2",
        "qubit q; while n > 0 { q *= H; x := meas q; if x { n := n + 2; } else { n := n - 2; } }",
        "OPENQASM 3; input int n; qubit q; bit b;"
        "while (n != 0) { h q; b = measure q; if (b) n += 1; else n -= 1; }",
    ],
)
def test_a_fair_walk_ends_but_not_in_finite_expected_time(program):
    result = qcompile.prove(program, ast=True)
    assert result.status == qcompile.check(result.certificate).status == "proved"
    assert qcompile.prove(program, past=True).status == "refuted"


def test_a_walk_that_drifts_away_is_not_taken_for_a_fair_one():
    assert solved(WALK % "501/1000", post="1") == ("exact", "(499/501)^n")


def test_guards_that_differ_only_in_overwritten_bits_share_one_invariant():
    program = "OPENQASM 3; qubit[6] q; bit[6] c = 1; while (c != 0) { reset q; h q; c = measure q; }"
    result = qcompile.solve(program, cost="h")
    assert result.bound == "384" and len(result.details["invariants"]) == 1


def test_a_wide_circuit_on_independent_qubits_is_run_to_its_end():
    gates = "x q[40]; h q; for int k in [0:2:39] { cx q[k], q[40]; } h q; c = measure q[0:39];"
    secret = sum(4**k for k in range(20))
    assert solved(f"OPENQASM 3; qubit[41] q; bit[40] c; {gates}", post=f"[c == {secret}] - 2") == (
        "exact",
        "-1",
    )


def test_a_dense_loop_with_rounded_angles_is_enclosed_closely():
    layer = "".join(
        f"ry({0.3 + k}) q[{k}]; rz({0.7 * k + 0.1}) q[{k}]; cx q[{k}], q[{(k + 1) % 4}];" for k in range(4)
    )
    program = qcompile.load(
        f"OPENQASM 3; qubit[4] q; bit b = 1; while (b) {{ {layer * 2} b = measure q[0]; }}"
    )
    result = qcompile.solve(program, cost="measure")
    assert result.status == "approximate" and result.details["error"] < 1e-9
    reference = estimate(program._tree, Cost({"measure": 1}), Input({})).value
    assert result.value == pytest.approx(reference, rel=1e-9)


@pytest.mark.parametrize(
    ("program", "query", "bound"),
    [
        (
            "requires n <= m and m <= 9;" + WALK.replace("n > 0", "0 < n and n < m") % "1/2",
            "ticks",
            "n*(m - n)",
        ),
        ("requires n <= 200; while n > 0 { tick 2; n := n - 1; }", "ticks", "2*n"),
        ("OPENQASM 3; input uint[6] n; qubit q; while (n != 0) { x q; n += 1; }", "x", "[n > 0]*(64 - n)"),
    ],
)
def test_listed_inputs_are_printed_as_one_polynomial(program, query, bound):
    assert solved(program, cost=query) == ("exact", bound)
