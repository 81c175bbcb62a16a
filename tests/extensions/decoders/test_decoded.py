"""Decoded error rates are those of Stim's error model and sampler, and forged tables are refused."""

import base64
import json
import random
import zlib
from fractions import Fraction

import numpy as np
import pymatching
import pytest
import stim

import qcompile
from qcompile.extensions.decoders import joint
from tests.circuits import joint_table, mirror_circuit

VOTE = """X_ERROR(0.1) 0 1 2
M 0 1 2
DETECTOR rec[-3] rec[-2]
DETECTOR rec[-2] rec[-1]
OBSERVABLE_INCLUDE(0) rec[-1]
"""


def circuit(seed):
    """With up to three observables. Some detectors repeat others, are constant or are random."""
    rng, text = random.Random(seed), mirror_circuit(seed, qubits=5, gates=6)
    text = "\n".join(line for line in text.splitlines() if not line.startswith(("DETECTOR", "OBSERVABLE")))
    lines = [text, "X_ERROR(0.2) 5", "M 5", "DETECTOR"]

    def records():
        return " ".join(f"rec[-{k}]" for k in rng.sample(range(1, 7), rng.randint(1, 3)))

    lines += [f"DETECTOR {records()}" for _ in range(rng.randint(2, 4))]
    lines += [lines[-1], *(f"OBSERVABLE_INCLUDE({k}) {records()}" for k in range(1 + seed % 3))]
    return "\n".join([*lines, *["H 6", "M 6", "DETECTOR rec[-1]"] * (seed % 2)])


def by_pattern(text):
    """A row for each value of the observables, and the detectors of each column."""
    count = stim.Circuit(text).num_detectors
    return joint_table(text).reshape(-1, 2**count), np.arange(2**count)[:, None] >> np.arange(count) & 1


def wrong(table, guesses):
    """The table without the entries where the guesses are right."""
    return table * (np.arange(len(table))[:, None] != guesses @ (1 << np.arange(guesses.shape[1])))


def assert_confirmed(result, wanted):
    assert result.value == pytest.approx(wanted, rel=1e-10, abs=1e-15)
    checked = qcompile.check(result.certificate)
    assert (checked.bound, checked.details["decoding"]) == (result.bound, result.details["decoding"])


@pytest.fixture(params=["exact", "approximate"])
def status(request, monkeypatch):
    monkeypatch.setattr(joint, "_CHUNK_BITS", 2)
    monkeypatch.setattr("qcompile.search.questions.crosscheck._WORK", 0)
    if request.param == "approximate":
        monkeypatch.setattr(joint, "_QUICK", 0)
    return request.param


@pytest.mark.parametrize("seed", range(6))
def test_the_best_decoder_picks_the_likeliest_observables(seed, status):
    table, _ = by_pattern(text := circuit(seed))
    result = qcompile.solve(text, post="[failed]", decoder="ml")
    assert_confirmed(result, np.sort(table, axis=0)[:-1].sum())
    assert result.status == status or not result.value


@pytest.mark.usefixtures("status")
@pytest.mark.parametrize("seed", range(6, 9))
def test_the_best_decoder_after_a_selection(seed):
    table, bits = by_pattern(text := circuit(seed))
    kept = table[:, (bits[:, 1] == 1) & (bits.sum(axis=1) != 2)]
    result = qcompile.solve(text, post="[failed]", given="D1 and not D0 and detectors != 2", decoder="ml")
    assert_confirmed(result, np.sort(kept, axis=0)[:-1].sum() / kept.sum())
    assert "for runs with D1=1" in result.details["decoding"]


@pytest.mark.usefixtures("status")
@pytest.mark.parametrize("seed", range(9, 13))
def test_any_function_and_a_post_of_either_sign(seed):
    table, bits = by_pattern(text := circuit(seed))
    guesses = np.random.default_rng(seed).integers(2, size=(len(bits), 1 + seed % 3))
    post = "[failed]*(detectors - 3/2) + sqrt(2)*[L0 and not D1]"
    result = qcompile.solve(text, post=post, decoder=lambda own: guesses[own @ (1 << np.arange(len(own)))])
    wanted = (wrong(table, guesses) * (bits.sum(axis=1) - 1.5)).sum()
    assert_confirmed(result, wanted + 2**0.5 * table[1::2, bits[:, 1] == 0].sum())


def memory(code, distance, rounds, p):
    noises = "after_clifford_depolarization before_round_data_depolarization before_measure_flip_probability"
    return stim.Circuit.generated(code, distance=distance, rounds=rounds, **dict.fromkeys(noises.split(), p))


def matching_of(circuit):
    return pymatching.Matching.from_detector_error_model(circuit.detector_error_model(decompose_errors=True))


@pytest.mark.parametrize("code", ["repetition_code:memory", "surface_code:rotated_memory_x"])
def test_matching_fails_as_often_as_in_stim(code):
    own = memory(code, 3 if code[0] == "r" else 2, 3, 0.02)
    (table, bits), matching = by_pattern(str(own)), matching_of(own)
    result = qcompile.solve(own, post="[failed]", decoder="pymatching")
    assert_confirmed(result, wrong(table, matching.decode_batch(bits)).sum())
    detectors, observables = own.compile_detector_sampler(seed=1).sample(10**5, separate_observables=True)
    sampled = (matching.decode_batch(detectors) != observables).mean()
    assert abs(sampled - result.value) < 5 * (result.value / 10**5) ** 0.5


def test_detectors_that_say_nothing_do_not_count():
    others = "".join(f"X_ERROR(0.1) {k}\nM {k}\nDETECTOR rec[-1]\n" for k in range(3, 40))
    for decoder in ("ml", "pymatching"):
        assert qcompile.solve(VOTE + others, post="[failed]", decoder=decoder).bound == "7/250"


def test_claims_are_decided_also_where_doubles_cannot(status):
    for claim, verdict in [("== 7/250", "proved"), ("< 7/250", "refuted"), ("< 0.03", "proved")]:
        result = qcompile.prove(VOTE, post="[failed]", decoder="ml", claim=claim)
        assert result.status == qcompile.check(result.certificate).status == verdict


def test_a_function_needs_neither_numbers_nor_clifford_gates():
    def vote(detectors):
        return detectors[1] and not detectors[0]

    result = qcompile.solve(VOTE, post="[failed]", decoder=vote, noise_scale="p=0.1")
    assert qcompile.check(result.certificate).expression.expand() == result.expression.expand()
    assert result.series.startswith("3*p^2 - 2*p^3")
    turned = qcompile.solve(
        "H 0 1 2\nT 0 1 2\nH 0 1 2\n" + VOTE.split("\n", 1)[1], post="[failed]", decoder=vote
    )
    p = (1 - 0.5**0.5) / 2
    assert_confirmed(turned, 3 * p**2 - 2 * p**3)


def table_of(*data):
    return base64.b64encode(zlib.compress(bytes(data))).decode()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"decisions": table_of(0)}, "not that of the best"),
        ({"decisions": None}, "not that of the best"),
        ({"detectors": [1], "decisions": table_of(0)}, "reads other detectors"),
        ({"given": [[0, False]]}, "twice"),
        ({"detectors": [0, 2]}, "lacks"),
        ({"detectors": [0, -1]}, "lacks"),
        ({"decisions": table_of(4, 0)}, "wrong size"),
        ({"decisions": "é"}, "cannot be unpacked"),
        ({"decoder": "mine", "decisions": table_of(0)}, "rejected"),
    ],
)
def test_a_forged_decoder_is_refused(change, reason):
    document = json.loads(qcompile.solve(VOTE, post="[failed]", decoder="ml").certificate)
    document["passes"][0] |= change
    with pytest.raises((qcompile.InputError, qcompile.CertificateError), match=reason):
        qcompile.check(json.dumps(document))


def test_the_best_decoder_must_also_be_right_about_an_observable_that_others_settle():
    text = VOTE + "OBSERVABLE_INCLUDE(1) rec[-2]\n"
    document = json.loads(qcompile.solve(text, post="[failed]", decoder="ml").certificate)
    assert document["passes"][0]["decisions"] == table_of(4, 8)
    document["passes"][0]["decisions"] = table_of(4, 0)
    with pytest.raises(qcompile.InputError, match="not that of the best"):
        qcompile.check(json.dumps(document))


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("qubit q; x := meas q;", {"post": "[x]"}, "one input"),
        ("x := true; while x { x := coin(); }", {"post": "[x]", "at": ""}, "loop"),
        ("qubit q; q *= H; q *= T; q *= H; x := meas q;", {"post": "[x]", "at": ""}, "not Clifford"),
        ("qubit q; x := meas q;", {"post": "<Z q>", "at": ""}, "polynomial in measured bits"),
        ("qubit q; x := meas q;", {"cost": "steps", "at": ""}, "needs a post"),
        ("x := coin(); y := coin(); z := x and y;", {"post": "[z]", "at": ""}, "no parity"),
    ],
)
def test_the_rule_refuses_what_it_cannot_sum(text, options, reason):
    document = json.loads(qcompile.solve(text, **options).certificate)
    document["parts"][0] |= {"model": None, "facts": {}, "rules": [{"name": "table", "exact": True}]}
    with pytest.raises(qcompile.CertificateError, match=reason):
        qcompile.check(json.dumps(document))


def test_doubles_enclose_the_exact_value(monkeypatch):
    exact = Fraction(qcompile.solve(circuit(0), post="[failed]", decoder="ml").bound)
    monkeypatch.setattr(joint, "_QUICK", 0)
    near = qcompile.solve(circuit(0), post="[failed]", decoder="ml")
    assert abs(Fraction(near.bound) - exact) <= near.error < 1e-12 * exact


@pytest.mark.parametrize("seed", [1, 2])
def test_the_joint_table_of_detectors_observables_and_failure(seed, status):
    table, bits = by_pattern(text := circuit(seed))
    failing = wrong(table, np.tile(bits[:, [2]], 1 + seed % 3))
    options = {"given": "detectors <= 3", "decoder": lambda own: [own[2]] * (1 + seed % 3)}
    result = qcompile.distribution(text, post="D1,L0,failed", **options)
    kept = bits.sum(axis=1) <= 3
    wanted = {
        f"{d} {o} {k}": own[o::2, kept & (bits[:, 1] == d)].sum() / table[:, kept].sum()
        for d in (0, 1)
        for o in (0, 1)
        for k, own in enumerate((table - failing, failing))
    }
    assert result.details["counts"] == pytest.approx(
        {key: own for key, own in wanted.items() if own}, rel=1e-9
    )
    assert result.status == status


@pytest.mark.parametrize("given", [None, "D0", "not D0 or D1"])
def test_a_table_for_some_runs_serves_only_a_query_about_those(given):
    document = json.loads(qcompile.solve(VOTE, post="[failed]", given="not D0", decoder="ml").certificate)
    assert qcompile.check(json.dumps(document)).bound == "1/82"
    document["query"]["given"] = given
    with pytest.raises(qcompile.InputError, match="leaves out runs"):
        qcompile.check(json.dumps(document))


def test_a_decoder_adds_no_step_to_a_cost():
    document = json.loads(qcompile.solve(VOTE, cost="steps").certificate)
    document |= {"passes": [{"name": "decoded", "decoder": "mine"}], "bound": str(int(document["bound"]) + 1)}
    with pytest.raises(qcompile.InputError, match="needs a post"):
        qcompile.check(json.dumps(document))


@pytest.mark.parametrize(("written", "extra"), [("sqrt(2)/100", 2**0.5 / 100), ("sin(0.1)", np.sin(0.1))])
def test_the_best_decoder_under_irrational_noise(written, extra):
    result = qcompile.solve(VOTE, post="[failed]", decoder="ml", noise=f"measure=X_ERROR({written})")
    p = 0.1 + 0.8 * extra
    assert qcompile.check(result.certificate).value == pytest.approx(3 * p**2 - 2 * p**3, rel=1e-12)


def test_underflow_does_not_choose_the_best_decoder(monkeypatch):
    """Five bits alternate only after two flips or three, whose chances are below 1e-308."""
    text = "X_ERROR(1e-160) 0 1 2 3 4\nM 0 1 2 3 4\nOBSERVABLE_INCLUDE(0) rec[-2]\n"
    text += "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, 5))
    asked = {"post": "[failed]", "given": "D0 and D1 and D2 and D3", "decoder": "ml"}
    result = qcompile.solve(text, **asked)
    assert Fraction(result.bound) == Fraction(1, 10**160)
    document = json.loads(result.certificate)
    document["passes"][0]["decisions"] = table_of(0)
    with pytest.raises(qcompile.InputError, match="not that of the best"):
        qcompile.check(json.dumps(document))
    monkeypatch.setattr(joint, "_QUICK", 0)
    assert "too small" in qcompile.solve(text, **asked).reason


@pytest.mark.parametrize(
    ("text", "post", "change", "reason"),
    [
        ("param p in [0, 1]; x := coin(p);", "[x]", {}, "needs exact numbers"),
        ("x := coin(); k := 3;", "k", {}, "reads only bits"),
        ("x := coin();", "2^60*[x] + [not x]", {}, "too large for doubles"),
        ("x := coin();", "[x]", {"passes": [{"name": "wires"}]}, "as it is written"),
    ],
)
def test_the_rule_refuses_what_doubles_cannot_sum(text, post, change, reason):
    document = json.loads(qcompile.solve(text, post=post, at="").certificate)
    part = document["parts"][0]
    part |= {"model": part["model"] | {"passes": []} | change, "rules": [{"name": "table", "exact": False}]}
    with pytest.raises(qcompile.CertificateError, match=reason):
        qcompile.check(json.dumps(document))


def test_a_table_is_not_the_best_for_every_value_of_a_parameter():
    result = qcompile.solve(VOTE, post="[failed]", decoder=lambda d: [d[1] > d[0]], noise_scale="p=0.1")
    document = json.loads(result.certificate)
    document["passes"][0]["decoder"] = "ml"
    with pytest.raises(qcompile.InputError, match="depends on the parameters"):
        qcompile.check(json.dumps(document))
