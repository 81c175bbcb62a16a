"""A certificate of `tune` is rejected where any one of its side conditions fails."""

import json
from functools import cache
from pathlib import Path

import pytest

import qcompile
from qcompile import CertificateError, InputError

STORED = Path(__file__).parent / "stored_3"
# The worst case is 1 + (r - 1/3)^2 + N, at p = 1.
BOWL = """const N = 1; param r in [0, 1]; param p in [1/2, 1]; tick N;
x := coin(p); y := coin((r - 1/3)^2); if x { tick 1; } if y { tick 1; } good := coin(r);"""
# It costs 1 at every r but 0, where it is free.
GAP = "param r in [0, 1]; x := coin(r); while x { tick 1; y := coin(r); x := not y; }"
ZEROS = "OPENQASM 3; include 'stdgates.inc'; input float t; qubit q; bit c; ry(t) q; c = measure q;"
NEAR = "param r in [0, 1]; good := coin(r); if good { tick 1; }"


@cache
def _tuned(program, **options):
    return qcompile.tune(program, **options).certificate


def tuned(program=BOWL, **options):
    options = {"free": "r,N=1..2", "cost": "ticks"} if program is BOWL and not options else options
    return json.loads(_tuned(program, **options))


def solved(program=BOWL, **options):
    command = qcompile.prove if "claim" in options else qcompile.solve
    return json.loads(command(program, **options).certificate)


def rejected(document, words):
    with pytest.raises(CertificateError, match=words):
        qcompile.check(json.dumps(document))


def with_lemma(document, certificate, cover=0):
    document["covers"][cover]["lemmas"][0]["certificate"] = certificate
    return document


def floor_alone(free, lemma, floor):
    """A certificate with no values, whose one box rests on the lemma."""
    cover = {"boxes": "0", "lemmas": [{"goal": 0, "certificate": lemma}], "planes": []}
    stated = {"program": lemma["program"] | {"settings": {}}, "query": lemma["query"]}
    tuning = {"free": [free], "require": [], "maximize": False}
    return {"format": 3, "tuning": tuning, "status": "unknown", "floor": floor, "covers": [cover], **stated}


def test_the_honest_certificate_holds():
    result = qcompile.check(json.dumps(tuned(), sort_keys=True), program=BOWL)
    assert result.values["N"] == "1" and 2 <= result.value <= 2.002 and result.at_least is not None


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_certificate_still_holds(path):
    stored, result = json.loads(path.read_text(encoding="utf-8")), qcompile.check(path)
    assert (result.status, result.bound, result.values) == (
        stored["status"],
        stored["bound"],
        stored["values"],
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"floor": "20001/10000"}, "does not show the floor"),
        ({"floor": "infinite"}, "does not show the floor"),
        ({"bound": "1"}, "of other claims"),
        ({"bound": None}, "missing or out of place"),
        ({"status": "lower_bound"}, "it states lower_bound"),
        ({"values": {"r": "1/2", "N": "1"}}, "about other values"),
        ({"values": {"r": "1/3"}}, "not those of the free names"),
        ({"values": {"r": "1/3", "N": "0"}}, "outside its range"),
        ({"proofs": []}, "of other claims"),
        ({"tuning": {"free": ["r,N=1..3"], "require": [], "maximize": False}}, "have no cover"),
        ({"tuning": {"free": ["r,N=1..2"], "require": ["[good] > 1"], "maximize": False}}, "of other claims"),
        ({"values": None, "bound": None, "floor": None, "status": "unknown"}, "proves nothing"),
    ],
)
def test_a_changed_statement(change, words):
    rejected(tuned() | change, words)


def test_a_claim_that_fails_at_the_values():
    document = tuned()
    proof = solved(cost="ticks", claim="<= 1", set=document["values"])
    rejected(document | {"bound": "1", "proofs": [proof], "floor": None}, "not proved at the values")


def test_a_bound_on_part_of_the_noise():
    document = tuned()
    proof = solved(cost="ticks", claim="<= 7/4", set=document["values"], where="p <= 2/3")
    rejected(document | {"bound": "7/4", "proofs": [proof], "floor": None}, "leaves out a part")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"program": BOWL + "tick 9;"}, "another program"),
        ({"set": {"N": 2, "p": 1}}, "another program"),
        ({"cost": "steps"}, "another quantity"),
        ({"set": {"N": 1, "p": 1, "r": 1}}, "fixes a free parameter"),
        ({"set": {"N": 1}}, "leaves a parameter open"),
        ({"set": {"N": 1}, "at": "p=1"}, "sets a parameter"),
        ({"where": "r >= 1/2"}, "does not show the floor"),
        ({"claim": "<= 9"}, "wrong side"),
        ({"claim": ">= 9"}, "wrong side"),
    ],
)
def test_a_lemma_about_something_else(options, words):
    rejected(with_lemma(tuned(), solved(**{"cost": "ticks", "set": {"N": 1, "p": 1}} | options)), words)


def test_a_lemma_that_sets_a_constant():
    document = tuned(free="r", cost="ticks")
    rejected(with_lemma(document, solved(cost="ticks", set={"N": 2, "p": 1})), "no parameter")


def test_a_lemma_outside_the_narrowed_range():
    document = tuned(free="r", cost="ticks", where="p <= 3/4")
    rejected(with_lemma(document, solved(cost="ticks", set={"p": 1})), "outside its range")


def test_a_lemma_at_another_input():
    program = "param r in [0, 1]; nat n; x := coin(r); if x { tick 1; }"
    document = tuned(program, free="r", post="n + [x]", at="n=1")
    rejected(with_lemma(document, solved(program, post="n + [x]", at="n=5")), "another input")


def test_a_lemma_at_a_state_that_the_program_does_not_start_in():
    document = tuned(ZEROS, free="t", post="[c]")
    rejected(with_lemma(document, solved(ZEROS, post="[c]", at="q=|1>")), "does not take")


def test_an_approximate_lemma_loses_its_error():
    lemma = solved(cost="ticks", set={"N": 1, "p": 1})
    lemma |= {"status": "approximate", "bound": lemma["bound"] + " + 1/10"}
    lemma["conclusion"] |= {"status": "approximate", "error": "1/10"}
    document = with_lemma(tuned(), lemma)
    assert qcompile.check(json.dumps(document))
    bare = {"values": None, "bound": None, "status": "unknown"}
    rejected(document | bare | {"floor": "201/100"}, "does not show the floor")


def test_an_infinite_value_at_one_point_is_no_floor():
    program = "param r in [0, 1]; x := coin(r); while x { tick 1; }"
    document = tuned(program, free="r", cost="ticks")
    cover = {
        "boxes": "0",
        "lemmas": [{"goal": 0, "certificate": solved(program, cost="ticks")}],
        "planes": [],
    }
    rejected(document | {"covers": [cover]}, "infinite value shows nothing")


def test_an_excluded_value_needs_its_plane():
    document = tuned(GAP, free="r", cost="ticks")
    assert (document["values"], document["bound"]) == ({"r": "0"}, "0")
    lemma = solved(GAP, cost="ticks")
    lemma |= {"bound": "1", "conclusion": lemma["conclusion"] | {"apart": []}}
    cover = {"boxes": "0", "lemmas": [{"goal": 0, "certificate": lemma}], "planes": []}
    bare = document | {"values": None, "bound": None, "status": "unknown", "floor": "1"}
    rejected(bare | {"covers": [cover]}, "excludes a point")
    for value, words in (("0", "has no lemma"), ("2", "outside the space")):
        plane = {"name": "r", "value": value, "cover": {"boxes": "-", "lemmas": [], "planes": []}}
        rejected(bare | {"covers": [cover | {"planes": [plane]}]}, words)


@pytest.mark.parametrize(
    ("boxes", "words"),
    [("0@2 0 0", "cut outside itself"), ("1@1/2 0 0", "side that it lacks"), ("-", "no lemma")],
)
def test_boxes_that_cover_nothing(boxes, words):
    document = tuned()
    document["covers"][0]["boxes"] = boxes
    rejected(document, words)


@pytest.mark.parametrize("boxes", ["", "0 0", "0@1/2 0", "7", "0@x 0 0", "x"])
def test_boxes_that_are_no_tree(boxes):
    document = tuned()
    document["covers"][0]["boxes"] = boxes
    with pytest.raises(InputError, match="not a well-formed certificate"):
        qcompile.check(json.dumps(document))


def test_a_requirement_that_is_met_at_one_end_is_not_refuted():
    document = tuned(NEAR, free="r", cost="ticks", require="[good] > 1")
    assert document["status"] == "refuted"
    document["tuning"]["require"] = ["[good] >= 1"]
    rejected(document, "does not show the floor")


def test_a_box_over_a_whole_turn_is_not_bounded_by_its_first_quarter():
    document = tuned(ZEROS, free="t", post="[c]", maximize=True)
    document["covers"][0]["boxes"] = "0"
    rejected(document, "does not show the floor")


def test_a_proof_with_finer_angles_is_about_the_same_program():
    document = tuned()
    document["proofs"][0]["program"]["precision"] = 1e-30
    assert qcompile.check(json.dumps(document))


def test_a_lemma_cannot_excuse_a_value_by_dividing_its_own_claim():
    document = tuned(GAP, free="r", cost="ticks", claim="<= 1/2")
    assert document["values"] == {"r": "0"}
    lemma = solved(GAP, cost="ticks", claim=">= r/r")
    cover = {"boxes": "0", "lemmas": [{"goal": 0, "certificate": lemma}], "planes": []}
    refuted = {"values": None, "status": "refuted", "floor": "infinite", "covers": [cover]}
    rejected(document | refuted, "claim depends on a parameter")


def test_the_best_chooser_is_not_the_worst_case():
    program = "const N = 1; choose { tick N; } or { tick 5; }"
    document = tuned(program, free="N=1..1", cost="ticks", claim="<= 5")
    document["query"] |= {"claim": "<= 1", "choices": "min"}
    document["proofs"] = [solved(program, cost="ticks", claim="<= 1", choices="min", set={"N": 1})]
    with pytest.raises(InputError, match="not a well-formed certificate"):
        qcompile.check(json.dumps(document))


def test_a_lemma_must_be_about_one_input():
    program = "param r in [0, 1]; requires n <= 3; x := coin(r);"
    document = tuned(program, free="r", post="n + [x]")
    rejected(with_lemma(document, solved(program, post="n + [x]")), "depends on the input")


def test_a_lemma_about_rounded_angles_shows_nothing():
    program = "const N = 1; q := |0>; q *= RY(N/3); x := meas q; while x { q *= RY(1/3); tick 1; }"
    rejected(
        floor_alone("N=1..1", solved(program, cost="ticks", set={"N": 1}), "1/100"), "rounded angles only"
    )


def test_an_angle_with_unrelated_weights_is_not_bounded_on_one_turn():
    program = ZEROS.replace("ry(t) q;", "ry(t) q; ry(0.0131*t) q;")
    rejected(floor_alone("t", solved(program, post="[c]"), "-9"), "common period")
