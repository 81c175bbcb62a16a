import json
import random
from fractions import Fraction

import pytest

import qcompile
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.errors import CertificateError
from qcompile.kernel.check.question import Query
from qcompile.language.query import Input
from qcompile.search.schedule import NAMES
from tests import reference
from tests.expectations import CORPUS
from tests.extensions.chains.programs import parsed, random_program
from tests.kernel.check.kinds import check

PROGRAMS = CORPUS.parent / "scripts" / "benchmark" / "programs"
BY_CASES = """
c := 0; s := 0;
while c < 3 {
  if c == 0 { r := uniform(1, 2); } if c == %d { r := uniform(1, 3); } if c == 2 { r := 1; }
  s := s + [r == 1]; c := c + 1;
}"""


def as_chain(text, **query):
    result = decide(Request(text, Query(**query)), without=frozenset(NAMES) - {"concrete states"})
    assert result.status == "exact", result.reason
    return result


def model_in(document):
    return document["parts"][0]["model"]


@pytest.mark.parametrize("seed", range(18))
def test_random_programs_agree_with_the_reference(seed):
    text = random_program(random.Random(seed))
    query = [{"cost": "ticks"}, {"cost": "steps"}, {"post": "[a < b] - 2*[c == r]"}][seed % 3]
    result = qcompile.solve(text, **query)
    assert qcompile.check(result.certificate).bound == result.bound
    estimate = reference.estimate(*parsed(text, **query), Input({}), rounds=32)
    assert Fraction(result.bound) == pytest.approx(estimate.value, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "size", "query", "value"),
    [
        ("exchange", 3, {"post": "[unfair]"}, Fraction(9, 16)),
        ("resend", 300, {"post": "[lost == 4]"}, 1 - Fraction(9999, 10_000) ** 300),
        ("ring", 5, {"cost": "ticks"}, Fraction(44, 15)),
    ],
)
def test_protocols(name, size, query, value):
    result = qcompile.solve(PROGRAMS / f"{name}.qw", set={"N": size}, **query)
    assert model_in(json.loads(result.certificate))["passes"] == [{"name": "chain"}]
    assert Fraction(qcompile.check(result.certificate).bound) == value


def test_a_dense_chain_whose_states_are_alike_or_not():
    text = "k := 0; while k < 12 { tick %s; k := uniform(0, 12); }"
    assert as_chain(text % "1", cost="ticks").bound == "13"
    assert as_chain(text % "k", cost="ticks").bound == "66"


def test_irrational_chances():
    text = "k := 0; while k < 2 { tick 1; x := coin(1/sqrt(2)); k := k + [x]; }"
    assert as_chain(text, cost="ticks").bound == "2*sqrt(2)"


def test_a_chance_that_is_a_parameter():
    text = "param p in (0, 1]; k := 0; while k < 3 { x := coin(p); tick 2 - [x]; k := k + [x]; }"
    result = as_chain(text, cost="ticks")
    assert qcompile.check(result.certificate).bound == result.bound
    assert qcompile.prove(text, cost="ticks", claim="== 6/p - 3").status == "proved"


def test_runs_that_never_end():
    text = "k := 1; while k < 3 { tick 1; x := coin(); if k > 0 { k := 2*[x]*k; } }"
    assert as_chain(text, post="1").bound == "1/4"
    assert qcompile.solve(text, cost="ticks").status == "infinite"


def test_a_distant_trap_in_which_one_state_has_a_cost():
    text = """x := 3; y := 0;
    while x > 0 {
      up := coin(1/3);
      if y < 9 { x := min(x + 2*[up] - 1, 9); y := y + 1; }
      else { x := 1 + (x - 1 + [up]) % 20; tick [x == 15]; }
    }"""
    result = decide(Request(text, Query(cost="ticks")), without=frozenset(NAMES) - {"concrete states"})
    assert result.status == qcompile.check(result.certificate).status == "infinite"


def test_a_variable_that_is_always_set_by_cases_is_forgotten():
    result = as_chain(BY_CASES % 1, post="[s == 3]")
    assert result.bound == "1/6"
    assert model_in(json.loads(result.certificate))["listing"]["symbolic"] == ["r"]


def test_a_variable_that_one_case_leaves_is_kept():
    result = as_chain("r := 0;" + BY_CASES % 7, post="[s == 3]")
    assert result.bound == "1/2"
    assert model_in(json.loads(result.certificate))["listing"]["symbolic"] == []


@pytest.mark.parametrize("name", ["r", "s", "c"])
def test_a_certificate_cannot_forget_what_is_read(name):
    document = json.loads(as_chain("r := 0;" + BY_CASES % 7, post="[s == 3]").certificate)
    model_in(document)["listing"]["symbolic"] = [name]
    with pytest.raises(CertificateError, match=f"{name} is read where its value is not listed"):
        check(document)


def test_a_certificate_cannot_forget_what_only_the_post_reads():
    document = json.loads(
        as_chain("k := 0; s := 1; while k < 2 { k := k + 1; }", post="[s == 1]").certificate
    )
    model_in(document)["listing"]["symbolic"] = ["s"]
    with pytest.raises(CertificateError, match="s is read where"):
        check(document)


def test_a_certificate_cannot_drop_the_qubits():
    document = json.loads(qcompile.solve("qubit q; q := |1>; x := meas q;", post="[x]").certificate)
    model_in(document)["passes"] = [{"name": "chain"}]
    with pytest.raises(CertificateError, match="no qubits"):
        check(document)


def test_a_wrong_value_at_one_state_is_noticed():
    document = json.loads(
        as_chain("k := 0; while k < 3 { tick 1; k := uniform(0, 3); }", cost="ticks").certificate
    )
    document["parts"][0]["rules"][0]["value"]["w1 k=2"][0]["operator"]["I"] = "8"
    with pytest.raises(CertificateError, match="not shown"):
        check(document)


def test_a_post_of_many_bits_is_left_to_wires():
    result = qcompile.solve("bool m[20]; for j in range(20) { m[j] := coin(1/3); }", post="[xor(m)]")
    assert Fraction(result.bound) == (1 - Fraction(1, 3**20)) / 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda model: model.update(basis="span"), "no frames"),
        (lambda model: model["listing"].update(annotated=True), "written invariant"),
        (lambda model: model.update(unrolled=True), "recurs"),
        (lambda model: model["passes"].append({"name": "chain"}), "cannot follow"),
    ],
)
def test_a_chain_takes_no_other_reduction(change, words):
    text = "k := 0; while k < 3 { tick 1; k := uniform(0, 3); }"
    document = json.loads(as_chain(text, cost="ticks").certificate)
    change(model_in(document))
    document["parts"][0]["rules"] = [{"name": "direct"}]
    with pytest.raises(CertificateError, match=words):
        check(document)


@pytest.mark.parametrize("forgotten", [[], ["n"]])
def test_a_chain_cannot_read_a_free_input(forgotten):
    document = json.loads(qcompile.solve("tick n;", cost="ticks").certificate)
    model_in(document)["passes"], model_in(document)["listing"]["symbolic"] = [{"name": "chain"}], forgotten
    with pytest.raises(CertificateError, match="n is read where"):
        check(document)
