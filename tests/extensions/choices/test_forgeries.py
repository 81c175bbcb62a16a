"""Each forgery breaks one condition of a proof about choices."""

import copy
import json
from functools import cache

import pytest

import qcompile
from qcompile import CertificateError, InputError
from tests.extensions.choices import programs as p


@cache
def _certificate(text, sense, **asked):
    return qcompile.solve(text, choices=sense, **asked).certificate


def proof(text, sense, **asked):
    document = json.loads(_certificate(text, sense, **(asked or {"cost": "ticks"})))
    return document, document["parts"][0]["rules"][0]


def rejected(document, words, **changes):
    document["conclusion"]["status"] = changes.get("status", document["status"])
    with pytest.raises((CertificateError, InputError), match=words):
        qcompile.check(json.dumps(document | changes))


def swapped(values, old, new):
    assert old in values
    return [new if value == old else value for value in values]


def test_a_value_must_cover_every_move():
    document, rule = proof(p.DAWDLE, "max", post="[x]")
    rule["every"] = swapped(rule["every"], "1/2", "1/3")
    rejected(document, "one more round", bound="1/3")


def test_a_fixed_point_of_waiting_is_no_lower_bound():
    document, rule = proof(p.IDLING, "min")
    rule |= {"every": ["2", *rule["every"][1:]], "picks": "1"}
    rejected(document, "wait for ever", bound="2")


def test_a_fixed_point_of_waiting_is_no_upper_bound():
    document, rule = proof(p.DAWDLE, "min", post="-[x]")
    rule["greatest"], document["query"]["choices"] = True, "max"
    rejected(document, "wait for ever")


def test_a_policy_that_waits_does_not_reach_the_value():
    document, rule = proof(p.DAWDLE, "max", post="[x]")
    rule["picks"] = "0"
    rejected(document, "wait for ever")


def test_a_value_is_infinite_only_if_no_chooser_keeps_it_finite():
    document, rule = proof(p.PAYING, "min")
    rule["every"] = swapped(rule["every"], "2", None)
    rejected(document, "keep a value finite", status="infinite", bound=None, witness="")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"picks": "2"}, "no alternative"),
        ({"picks": "-1"}, "no alternative"),
        ({"picks": ""}, "one a choice"),
        ({"one": []}, "one a loop head"),
    ],
)
def test_the_lists_must_fit(change, words):
    document, rule = proof(p.PAYING, "min")
    rule |= change
    rejected(document, words)


@pytest.mark.parametrize(("beyond", "words"), [(["1", None], "floor"), (["0", "100"], "no ceiling")])
def test_what_is_not_explored_may_be_anything(beyond, words):
    document, rule = proof(p.BLIND, "min")
    rule["beyond"] = beyond
    rejected(document, words)


def test_a_chance_that_may_be_0_must_be_listed():
    document, rule = proof(p.BIASED, "min", post="1")
    rule["chances"] = []
    rejected(document, "not listed")


@pytest.mark.parametrize(("text", "asked"), [(p.HIDDEN, {"post": "[x]"}), (p.LINKS, {})])
@pytest.mark.parametrize("other", ["max", None])
def test_the_least_value_is_not_that_of_every_chooser(text, asked, other):
    document, _ = proof(text, "min", **asked)
    document["query"]["choices"] = other
    rejected(document, "one chooser")


def test_two_choosers_refute_nothing_together():
    (document, _), (greatest, _) = (proof(p.HIDDEN, sense, post="[x]") for sense in ("min", "max"))
    document["parts"] += greatest["parts"]
    document["conclusion"]["lower"] = {"added": 1, "subtracted": None}
    document["query"] = {"post": "[x]", "claim": "== 1/4"}
    rejected(document, "one chooser", status="refuted", bound=None, witness="")


def test_an_invariant_must_hold_for_every_alternative():
    document, rule = proof("choose { n := n + 1; } or { n := n + 2; }", "max", post="n")
    rule["invariant"] = json.loads(json.dumps(rule["invariant"]).replace('"2"', '"1"'))
    rejected(document, "alternative 2", status="upper_bound", bound="n + 1")


@pytest.mark.parametrize(
    "rule", [{"name": "unrolling", "depth": 3}, {"name": "bounded", "value": {}, "rounds": {}}]
)
def test_other_rules_refuse_a_choice(rule):
    document, _ = proof(p.LINKS, "max")
    document["parts"][0]["rules"] = [rule]
    rejected(document, "every chooser")


@pytest.mark.parametrize(
    "passes", [[], ["chain"], ["wires"], ["shadows"], ["choosers", "shadows"], ["choosers", "chain"]]
)
def test_other_passes_refuse_a_choice(passes):
    document, _ = proof(p.LINKS, "max")
    document["parts"][0]["model"]["passes"] = [{"name": name} for name in passes]
    rejected(document, "choice|cannot follow")


def test_a_policy_must_take_an_alternative_and_cannot_stand_for_the_question():
    document, _ = proof(p.LINKS, "max")
    (policy,) = document["parts"][1]["model"]["passes"]
    rejected(copy.deepcopy(document) | {"passes": [policy]}, "no pass of a question")
    policy["rows"][0][2] = 2
    rejected(document, "lacks")


def test_one_chooser_does_not_tell_where_every_chooser_ends():
    text = "param p in [0, 1]; choose { skip; } or { x := coin(p); while x { skip; } }"
    document = json.loads(qcompile.prove(text, past=True).certificate)
    least, _ = proof(text, "min", cost="steps")
    document["parts"] = least["parts"]
    document["conclusion"] |= {side: least["conclusion"][side] for side in ("upper", "lower")}
    rejected(document, "one chooser")


def test_a_chance_of_0_is_not_listed():
    document, rule = proof(p.BIASED, "min", post="1")
    rule["chances"].append("0")
    rejected(document, "a probability is 0")


def test_what_is_not_explored_may_reach_the_post():
    document, rule = proof(p.DAWDLE, "max", post="[x]")
    rule |= {"every": [], "picks": "", "beyond": ["0", "1/4"]}
    rejected(document, "ceiling", status="upper_bound", bound="1/4")


def test_a_run_that_never_ends_stays_below_a_post_of_1():
    document, rule = proof(p.DAWDLE, "min", post="1")
    rule |= {"every": [], "picks": "", "beyond": ["1", "1"]}
    rejected(document, "floor, no end", bound="1")


def test_the_best_alternative_is_the_best_on_the_whole_range():
    text = "param p in [%s, 1]; choose { x := coin(p); } or { x := coin(1/2); }"
    document, _ = proof(text % "1/2", "max", post="[x]")
    document["program"]["text"], document["elaborated"] = text % "0", None
    rejected(document, "no alternative is the best")


def test_the_optimum_rule_is_not_applied_after_a_pass():
    (document, _), (other, _) = proof(p.PAYING, "min"), proof(p.LINKS, "max")
    document["parts"][0]["model"] = other["parts"][0]["model"]
    rejected(document, "takes no model")


@pytest.mark.parametrize("change", [{"basis": "rays"}, {"unrolled": True}])
def test_a_choice_keeps_its_cut_and_its_mixed_states(change):
    document, _ = proof("choose { n := n + 1; } or { n := n + 2; }", "max", post="n")
    document["parts"][0]["model"] |= change
    document["parts"][0]["rules"] = [{"name": "direct"}]
    rejected(document, "need their cuts")


def test_an_invariant_is_linear_in_the_state():
    document, rule = proof("qubit q; choose { q *= H; } or { q *= X; }", "max", post="1 + <Z q>")
    (term, *_), *_ = rule["invariant"].values()
    term["operator"]["Z0 * Z0"] = "1"
    rejected(document, "must be linear")
