"""Certificates that no search made, each of which breaks one side condition of a rule."""

import pytest

from qcompile import CertificateError, InputError
from tests.kernel.check.kinds import check

COUNTDOWN = "while n > 0 { tick 1; n := n - 1; }"
SPIN = "while true { skip; }"
RISING = "while n >= 0 { n := n + 1; }"
WALK = "while n > 0 {{ tick 1; x := coin({}); if x {{ n := n + 1; }} else {{ n := n - 1; }} }}"
TICKS = {"cost": "ticks"}


def polynomial(terms):
    return {monomial: str(c) for monomial, c in terms.items()}


def expectation(terms, where=()):
    operators = {m: polynomial(c if isinstance(c, dict) else {"I": c}) for m, c in terms.items()}
    return [{"where": list(map(polynomial, where)), "times": m, "operator": o} for m, o in operators.items()]


def part(loop="w1", facts=(), fields=None, **roles):
    invariants = {role: {loop: e if isinstance(e, list) else expectation(e)} for role, e in roles.items()}
    return {
        "basis": "pauli",
        "symbolic": ["n", "m"],
        "bounded": False,
        "annotated": False,
        "depth": 0,
        "facts": {loop: list(map(polynomial, facts))} if facts else {},
        "invariants": invariants,
        "witnesses": {},
    } | (fields or {})


def run(steps, value):
    return {"run": {"steps": steps, "value": str(value)}, "witnesses": {}}


def multiplier(operator=None, **factors):
    listed = {
        name: list(map(polynomial, factors.get(name, ()))) for name in ("hypotheses", "squares", "neighbours")
    }
    return listed | {"operator": polynomial(operator or {"I": 1})}


def forged(text, query, status, *parts, bound=None, witness=None, **conclusion):
    language = "qasm" if text.startswith("OPENQASM") else "qw"
    program = {
        "name": "p",
        "language": language,
        "text": text,
        "settings": {},
        "includes": {},
        "precision": 1e-12,
    }
    side = {"added": 0, "subtracted": None}
    usual = {"upper": side, "lower": side, "pointwise": False, "margin": "0", "stretch": "0", "witnesses": {}}
    return {
        "format": 1,
        "status": status,
        "bound": bound,
        "witness": witness,
        "program": program,
        "query": query,
        "conclusion": {"status": status, **usual, **conclusion},
        "parts": list(parts),
    }


def assert_rejected(document, reason):
    with pytest.raises(CertificateError, match=reason):
        check(document)


def test_a_true_proof_in_this_style_is_accepted():
    proof = part(upper={"n": 1}, lower={"n": 1}, visits={"n*n": "1/2", "n": "1/2"})
    assert check(forged(COUNTDOWN, TICKS, "exact", proof, bound="n")).status == "exact"


def test_an_upper_invariant_must_cover_a_round():
    assert_rejected(
        forged(COUNTDOWN, TICKS, "upper_bound", part(upper={"1": 5}), bound="5"), "one more round"
    )


def test_an_upper_invariant_must_not_be_negative():
    document = forged(WALK.format("3/4"), TICKS, "upper_bound", part(upper={"n": -2}), bound="0")
    assert_rejected(document, "the bound is not negative")


@pytest.mark.parametrize(
    ("visits", "reason"),
    [(None, "covers one more"), ({"1": 100}, "covers one more"), ({"n": -1}, "visits is not negative")],
)
def test_a_lower_invariant_must_vanish(visits, reason):
    proof = part(lower={"1": 1}, **({"visits": visits} if visits else {}))
    assert_rejected(forged(RISING, {"post": "1"}, "lower_bound", proof, bound="1"), reason)


def test_the_sum_over_visits_must_not_grow():
    proof = part(lower={"1": -1}, visits={"n": 1})
    assert_rejected(forged(RISING, {"post": "1"}, "lower_bound", proof, bound="-1"), "does not grow")


def test_a_lower_invariant_must_be_covered_by_a_round():
    proof = part(lower={"1": 5}, visits={"n": 5})
    assert_rejected(forged(COUNTDOWN, TICKS, "lower_bound", proof, bound="0"), "covers the lower bound")


def test_a_lower_invariant_is_stepped_itself():
    proof = part(upper={"n": 5}, lower={"1": 1}, visits={"n": 1})
    assert_rejected(forged(COUNTDOWN, TICKS, "exact", proof, bound="5*n - 4*[n > 0]"), "not shown")


def test_recurrence_needs_a_bounded_lower_invariant():
    fair, one = WALK.format("1/2"), part(lower={"1": 1}, visits={"n*n": -1}, extent={"n": 1})
    assert check(forged(fair, {"post": "1"}, "lower_bound", one, bound="1")).status == "lower_bound"
    unbounded = part(lower={"n": 1}, visits={"n*n*n": "-1/3"}, extent={"n": 1})
    assert_rejected(forged(fair, {"post": "n"}, "lower_bound", unbounded, bound="n"), "not bounded")


@pytest.mark.parametrize(
    ("program", "visits", "extent", "reason"),
    [
        (WALK.format("3/4"), {"n": -2}, {"n": 1}, "extent does not grow"),
        (WALK.format("3/4"), {"n": -2}, {"1": 1000}, "extent covers n"),
        ("while m <= n { n := n + 1; }", {"n": -1}, {"m": 1}, "extent covers n"),
        ("OPENQASM 3; input int n; while (n < 1) { n -= 1; }", {"n": 1}, {}, "extent over -1"),
        ("while n > 0 { skip; }", {"n": -1}, {"n": 1}, "covers one more"),
    ],
    ids=["grows", "too small", "misses a variable", "misses a side", "stays for ever"],
)
def test_recurrence_needs_runs_to_stay_in_a_box_and_end_there(program, visits, extent, reason):
    proof = part(lower={"1": 1}, visits=visits, extent=extent)
    proof["witnesses"] = {"extent over 1*n at w1, case 1": [multiplier(hypotheses=[{"n": -1}])]}
    assert_rejected(forged(program, {"post": "1"}, "lower_bound", proof, bound="1"), reason)


def test_a_post_with_loops_must_not_be_negative():
    program = "x := coin(); while x { x := coin(); }"
    assert_rejected(
        forged(program, {"post": "-1"}, "lower_bound", part(), bound="-1/2"), "post is not negative"
    )
    document = forged(program, {"post": "-1", "at": ""}, "lower_bound", run(0, 0), bound="0")
    assert_rejected(document, "post is not negative")


def test_the_slack_must_be_bounded():
    document = forged(RISING, TICKS, "infinite", part(growth={"1": 1}, slack={"n": 1}), witness="")
    assert_rejected(document, "slack is not bounded")


def test_growth_must_not_fall_and_must_be_paid_for():
    proof = part(growth={"1": 1})
    assert_rejected(forged(COUNTDOWN, TICKS, "infinite", proof, witness="n=5"), "does not fall")
    assert_rejected(forged(SPIN, TICKS, "infinite", proof, witness=""), "adds the growth rate")
    assert check(forged(SPIN, {"cost": "steps"}, "infinite", proof, witness="")).status == "infinite"


def drift(growth, toll="1", **roles):
    return part(growth=growth, fields={"toll": toll}, **roles)


def test_a_drift_is_infinite_just_where_it_is_positive():
    assert (
        check(forged(WALK.format("1/2"), TICKS, "infinite", drift({"n": 1}), witness="n=1")).witness == "n=1"
    )
    assert_rejected(
        forged(WALK.format("1/2"), TICKS, "infinite", drift({"n": 1}), witness="n=0"), "infinite at"
    )
    assert_rejected(
        forged(WALK.format("1/3"), TICKS, "infinite", drift({"n": 1}), witness="n=1"), "does not fall"
    )


def test_a_drift_needs_bounded_steps():
    program = "while n > 0 { tick 1; x := coin(); if x { n := 2 * n; } else { n := 0; } }"
    assert_rejected(
        forged(program, TICKS, "infinite", drift({"n": 1}), witness="n=1"), "faster than the rounds"
    )


def test_a_drift_must_be_linear():
    document = forged(WALK.format("1/2"), TICKS, "infinite", drift({"n*n": 1}), witness="n=1")
    assert_rejected(document, "faster than the rounds")


def test_a_drift_needs_a_toll_that_is_paid():
    free, query = WALK.format("1/2"), {"cost": "gates"}
    assert_rejected(forged(free, query, "infinite", drift({"n": 1}), witness="n=1"), "pays the toll")
    assert_rejected(forged(free, query, "infinite", drift({"n": 1}, "-1"), witness="n=1"), "not positive")
    assert_rejected(
        forged(RISING, TICKS, "infinite", drift({"1": 1}, slack={"n": 1}), witness=""), "not bounded"
    )


@pytest.mark.parametrize(
    ("program", "fact"),
    [
        (COUNTDOWN, {"1": -1}),
        (COUNTDOWN, {"n": -1}),
        ("n := 9; " + COUNTDOWN, {"n": 1, "1": -9}),
        ("n := 1; while n < 9 { tick n - 1; n := n + 1; }", {"n": -1, "1": 1}),
    ],
    ids=["false", "false at the entry", "lost going down", "lost going up"],
)
def test_a_fact_must_hold_at_the_entry_and_be_kept(program, fact):
    assert_rejected(
        forged(program, TICKS, "upper_bound", part(facts=[fact], upper={}), bound="1"), "may fail"
    )


@pytest.mark.parametrize("fact", [{}, {"1": 3}, {"n": 1, "1": 5}, {"x": 1, "1": 1}])
def test_a_fact_that_says_nothing_is_harmless(fact):
    program = "bool x; while n > 0 { tick [x]; n := n - 1; }"
    proof = part(facts=[fact], upper={"n": 1}, fields={"symbolic": ["n", "x"]})
    assert_rejected(forged(program, TICKS, "upper_bound", proof, bound="0"), "not shown")


@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        (part("w2", upper={"n": 1}), "no loop of this program"),
        (part("w2", facts=[{"n": 1}]), "no loop of this program"),
        (part(upper={"m": 1}), "stray variable"),
        (part(upper={"<Z0>": 1}), "stray variable"),
        (part(upper=expectation({"n": 1}, [{"m": 1, "1": -1}])), "stray variable"),
        (part(facts=[{"m": 1, "1": -1}]), "stray variable"),
    ],
)
def test_only_the_loops_and_live_variables_of_the_program_may_occur(proof, reason):
    assert_rejected(forged("qubit q; nat m; " + COUNTDOWN, TICKS, "upper_bound", proof, bound="n"), reason)


def non_negative(post, *summands):
    """That a post is at least 0 in every state, by a sum of multipliers."""
    program, witnesses = "qubit a, b; nat n; skip;", {"at least 1, case 1": list(summands)}
    return forged(program, {"post": post, "claim": ">= 0"}, "proved", part(), witnesses=witnesses)


@pytest.mark.parametrize(
    ("post", "summand"),
    [
        ("n^2 - n", multiplier(neighbours=[{"n": 1}])),
        ("(n - 3)^2 * (1 + <X a>)", multiplier({"I": 1, "X0": 1}, squares=[{"n": 1, "1": -3}])),
        ("1 - <X a>^2 - <Z a>^2", multiplier(hypotheses=[{"1": 1, "<X0>*<X0>": -1, "<Z0>*<Z0>": -1}])),
        ("2*<X a>^2 - <X a>^3", multiplier(hypotheses=[{"1": 2, "<X0>": -1}], squares=[{"<X0>": 1}])),
    ],
)
def test_a_good_multiplier_is_needed_and_accepted(post, summand):
    assert_rejected(non_negative(post), "meets the claim")
    assert check(non_negative(post, summand)).status == "proved"


@pytest.mark.parametrize(
    ("post", "summand"),
    [
        ("n - 1", multiplier(hypotheses=[{"n": 1, "1": -1}])),
        ("n - 1/2", multiplier(hypotheses=[{"n": 1, "1": "-1/2"}])),
        ("n - sqrt(2)", multiplier(hypotheses=[{"n": 1, "1": "-sqrt(2)"}])),
        ("-n^2", multiplier({"I": -1}, squares=[{"n": 1}])),
        ("n^2*<Z a>", multiplier({"Z0": 1}, squares=[{"n": 1}])),
        ("n^2/4 - n/2", multiplier(neighbours=[{"n": "1/2"}])),
        ("<X a>^2 - <X a>", multiplier(neighbours=[{"<X0>": 1}])),
        ("<X a>^3", multiplier(hypotheses=[{"<X0>": 1}], squares=[{"<X0>": 1}])),
        ("<X a>*<Z a>", multiplier({"I": 0})),
        ("1 - <Z a>^2 - <Z b>^2", multiplier(hypotheses=[{"1": 1, "<Z0>*<Z0>": -1, "<Z1>*<Z1>": -1}])),
        ("1 - <Z a>^2 - n^2", multiplier(hypotheses=[{"1": 1, "<Z0>*<Z0>": -1, "n*n": -1}])),
        ("1 + <X a> + <Z a>", multiplier({"I": 1, "X0": 1, "Z0": 1})),
        ("<Z a> + <Z b> - <Z a, Z b> + 1", multiplier({"0x0,0x0": 1})),
    ],
)
def test_a_bad_multiplier_is_rejected(post, summand):
    assert_rejected(non_negative(post, summand), "meets the claim|irrational")


def test_a_signed_integer_is_no_natural():
    program = "OPENQASM 3;\ninput int k;\nqubit q;"
    assert_rejected(forged(program, {"post": "k", "claim": ">= 0"}, "proved", part()), "meets the claim")


def test_the_parts_must_enclose_the_post():
    one, minus_one = part(fields={"post": "1"}), part(fields={"post": "-1"})
    assert_rejected(forged("skip;", {"post": "2"}, "upper_bound", one, bound="1", lower=None), "enclose")
    assert_rejected(forged("skip;", {"post": "0"}, "lower_bound", one, bound="1", upper=None), "enclose")
    assert_rejected(forged("tick 1;", TICKS, "exact", minus_one, bound="-1"), "another cost")
    twice = {"added": 0, "subtracted": 0}
    assert_rejected(
        forged("tick 1;", TICKS, "exact", part(), bound="0", upper=twice, lower=twice), "another cost"
    )


def test_what_is_subtracted_needs_the_opposite_bound():
    program, side = "x := coin(); while x { x := coin(); }", {"added": 0, "subtracted": 1}
    generous = [part("w1 x=1", upper={"1": 9}, fields={"post": post}) for post in ("1", "1")]
    document = forged(program, {"post": "0"}, "upper_bound", *generous, bound="0", upper=side, lower=None)
    assert_rejected(document, "meets the claim")
    unbounded = [part(fields={"post": post}) for post in ("1", "2")]
    document = forged(
        program, {"post": "-1"}, "lower_bound", *unbounded, bound="-1/2", upper=None, lower=side
    )
    assert_rejected(document, "no lower bound")


def test_a_strict_claim_needs_a_margin():
    for margin, reason in (("0", "margin"), ("-1", "margin"), ("1/1000", "meets the claim")):
        assert_rejected(
            forged("skip;", {"post": "1", "claim": "< 1"}, "proved", part(), margin=margin), reason
        )


def test_growth_is_added_and_never_subtracted():
    query, proof = {"cost": "ticks", "claim": ">= 1"}, part(growth={"1": -1})
    assert_rejected(forged(SPIN, query, "proved", proof, stretch="-1"), "stretch")


def test_finiteness_needs_an_upper_bound():
    assert_rejected(forged(SPIN, {"past": True}, "proved", part()), "a bound on each side")


def test_a_simulation_must_reach_its_value_at_one_input():
    query = TICKS | {"at": "n=2"}
    assert check(forged(COUNTDOWN, query, "lower_bound", run(9, 2), bound="2")).bound == "2"
    assert_rejected(forged(COUNTDOWN, query, "lower_bound", run(9, 3), bound="3"), "does not reach")
    assert_rejected(forged(COUNTDOWN, query, "exact", run(2, 1), bound="1"), "no upper bound")
    assert_rejected(forged("tick 1 - n;", TICKS, "lower_bound", run(9, 1), bound="1"), "one input only")


def test_a_simulation_bounds_from_above_only_if_it_ends_with_its_value():
    query = {"post": "-n", "at": "n=2"}
    assert check(forged("n := n + 1;", query, "exact", run(9, -3), bound="-3")).status == "exact"
    assert_rejected(forged("n := n + 1;", query, "exact", run(9, -4), bound="-4"), "no upper bound")


def test_a_proof_at_one_input_shows_nothing_of_the_others():
    document = forged("tick n;", TICKS, "upper_bound", part(), bound="0", witness="n=0", pointwise=True)
    assert_rejected(document, "out of place")


@pytest.mark.parametrize(
    ("program", "query", "witness", "reason"),
    [
        ("requires n < 3; skip;", {"post": "n"}, "n=5", "breaks `requires"),
        ("nat n; skip;", {"post": "n", "at": "n=1"}, "n=5", "not the input that was asked about"),
        ("nat n; skip;", {"post": "-n"}, "n=-5", "."),
        ("qubit q; skip;", {"post": "<Z q>"}, "q=(3, 0)", "not normalised"),
        ("qubit q; skip;", {"post": "<Z q>"}, "q=mix(2: |0>, -1: |1>)", "weights|probabilit"),
        ("OPENQASM 3;\ninput bool b;\nqubit q;", {"post": "-3*<Z q>"}, "q=|1>", "start at"),
        ("OPENQASM 3;\ninput bool b;\nbit c;", {"post": "3*[c]"}, "c=1", "fixed variable|input"),
    ],
)
@pytest.mark.parametrize("pointwise", [False, True])
def test_a_witness_must_be_among_the_inputs(program, query, witness, reason, pointwise):
    document = forged(
        program, query | {"claim": "<= 2"}, "refuted", part(), witness=witness, pointwise=pointwise
    )
    assert_rejected(document, reason)


@pytest.mark.parametrize("claim", ["<= 2", "== 2", ">= 2", "< 3", "> 1"])
def test_a_true_claim_cannot_be_refuted(claim):
    query = TICKS | {"at": "n=2", "claim": claim}
    for proof in (part(fields={"depth": 5}), run(9, 2), part(upper={"n": 2})):
        assert_rejected(forged(COUNTDOWN, query, "refuted", proof, witness="n=2"), "not shown to fail")


def test_pure_states_cannot_stand_for_all_inputs_where_a_reset_hides_an_outcome():
    program = "qubit a, d; a := |0>; a *= H; a, d *= CZ; d *= H; d := |0>;"
    document = forged(program, {"post": "<Z a>^2"}, "exact", part(fields={"basis": "rays"}), bound="0")
    assert_rejected(document, "does not apply")


@pytest.mark.parametrize("basis", ["span", "entries"])
def test_matrices_cannot_hold_a_nonlinear_post(basis):
    document = forged(
        "qubit q; x := meas q;", {"post": "<Z q>^2"}, "exact", part(fields={"basis": basis}), bound="1"
    )
    assert_rejected(document, "does not apply")


def test_a_complex_coefficient_is_malformed():
    with pytest.raises(InputError, match="not real"):
        check(forged(COUNTDOWN, TICKS, "upper_bound", part(upper={"n": "1 + i"}), bound="n"))
