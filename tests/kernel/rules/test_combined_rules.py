"""Rules that meet in one proof: parameters, values decided apart, guards, shadows and wrap-around."""

import json
import math

import pytest

import qcompile
from qcompile import CertificateError
from tests.kernel.check.kinds import check, document_of

COIN = "param p in [0, 1]; x := coin(p);"
COUNTING = "param p in [0, 1]; k := 0; x := true; while x { k := k + 1; x := coin(p); }"
WALK = "param p in [0, 1]; while n > 0 { tick 1; x := coin(p); if x { n := n - 1; } else { n := n + 1; } }"


def resting_on_zero(result):
    """The answer at p = 0, passed off as one about the whole range."""
    inner, outer = json.loads(result.certificate), json.loads(result.certificate)
    outer["program"]["settings"] = {}
    outer["conclusion"] |= {
        "upper": None,
        "lower": None,
        "apart": [{"values": {"p": "0"}, "certificate": inner}],
    }
    return outer | {"witness": ", ".join(filter(None, ["p=0", inner["witness"]])), "parts": []}


def test_one_value_of_a_parameter_refutes_a_claim():
    result = check(resting_on_zero(qcompile.prove(COIN, post="[x]", claim="> 0", set={"p": "0"})))
    assert result.status == "refuted"
    assert result.witness.startswith("p=0")


def test_one_value_of_a_parameter_proves_no_claim():
    with pytest.raises(CertificateError, match="witness input is missing or out of place"):
        check(resting_on_zero(qcompile.prove(COIN, post="[x]", claim="<= 0", set={"p": "0"})))


def test_one_value_of_a_parameter_gives_no_bound():
    with pytest.raises(CertificateError, match="witness input is missing or out of place"):
        check(resting_on_zero(qcompile.solve(COIN, post="[x]", set={"p": "0"})))


def test_a_guard_excludes_where_it_is_never_met_and_where_no_run_ends():
    result = qcompile.solve(COUNTING, post="k", given="k > 1")
    assert (result.bound, result.details["excluded"]) == ("(2 - p)/(1 - p)", "(1 - p)*p")


def test_a_shadow_that_feeds_a_wrapping_counter_is_rejected():
    document = document_of("wrapping")
    text = "x := true; while x { n := n + 1; r := n % 3; m := (r + 1) % 65536; x := coin(); }"
    document["program"] |= {"language": "qw", "text": text}
    document["query"] = {"post": "m", "at": "n=0"}
    model = document["parts"][0]["model"]
    model["passes"].insert(0, {"name": "shadows"})
    model["listing"]["symbolic"] = ["n"]
    document["parts"][0]["rules"] = [{"name": "unrolling", "depth": 0}]
    with pytest.raises(CertificateError):
        check(document)


def test_a_walk_is_slow_at_the_closed_end_of_its_range():
    result = qcompile.prove(WALK, past=True, where="p >= 1/2")
    assert result.status == "refuted"
    assert result.witness.startswith("p=1/2")


def test_a_growing_power_excludes_the_value_where_its_mean_diverges():
    result = qcompile.solve(COUNTING, post="2^k", where="p <= 1/2")
    assert (result.bound, result.details["excluded"]) == ("2*(1 - p)/(1 - 2*p)", "1 - 2*p")


def test_a_negative_base_is_within_the_error_of_a_rounded_angle():
    loop = "while (!b) { reset q; rx(0.3) q; b = measure q; n += 1; }"
    result = qcompile.solve(f"OPENQASM 3; qubit q; int n = 0; bit b = 0; {loop}", post="(-1/2)^n")
    chance = math.sin(0.15) ** 2
    assert result.status == "approximate"
    assert abs(result.value + chance / (3 - chance)) <= result.details["error"] + 1e-16
    assert result.details["error"] < 1e-9
