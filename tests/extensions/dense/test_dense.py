"""The bounded rule in floating point, against Aer's superoperators and the exact rule."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import qcompile
from qcompile import CertificateError
from qcompile.answers.distribution import answer
from qcompile.answers.questions import Request
from qcompile.extensions.dense.rule import Dense
from qcompile.kernel.algebra.numbers import fraction
from qcompile.kernel.check.question import Query
from qcompile.kernel.check.writing import stored_reduction
from qcompile.kernel.model.expectation import number_of
from qcompile.kernel.rules.judge import Rejected
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile.search.strategies import dense
from qcompile.search.target import Target


@pytest.fixture(autouse=True)
def no_exact_try(monkeypatch):
    monkeypatch.setattr(dense, "on_each", lambda *_: ())


def retry_on(backend):
    """The loop, and the mean number of its rounds from Aer's superoperator of one."""
    width, model = backend.num_qubits, NoiseModel.from_backend(backend)
    last, gates = width - 1, QuantumCircuit(width)
    gates.reset(last), gates.h(last)
    for k in range(last):
        gates.ry(0.3 + k / 7, k), gates.cx(last, k), gates.t(k), gates.cx(k, (k + 1) % last)
    gates.h(last)
    gates = QuantumCircuit(width).compose(transpile(gates, backend, optimization_level=0))
    circuit = QuantumCircuit(width, 1)
    with circuit.while_loop((0, 0)):
        circuit.compose(gates, inplace=True), circuit.measure(last, 0)
    gates.save_superop()
    round_ = np.asarray(
        AerSimulator(method="superop", noise_model=model).run(gates).result().data()["superop"]
    )
    read = model._local_readout_errors[(last,)].probabilities
    again = sum(read[b][0] * np.outer(*[np.arange(2**width) >> last == b] * 2).ravel() for b in (0, 1))
    states = np.linalg.solve(np.eye(4**width) - again[:, None] * round_, np.eye(4**width)[0])
    return circuit, model, states.reshape(2**width, -1).trace().real


def test_a_retry_loop_on_a_fake_backend():
    circuit, model, rounds = retry_on(GenericBackendV2(3, seed=2))
    result = qcompile.solve(circuit, cost="measure", noise=model)
    assert result.details["strategy"] == "device noise" and abs(result.value - rounds) < result.error < 1e-7
    certificate = json.loads(result.certificate)
    assert qcompile.check(json.dumps(certificate)).bound == result.bound
    (rule,) = certificate["parts"][0]["rules"]
    for forged in ({"rounds": {}}, {"value": rule["rounds"] | {key: [] for key in rule["rounds"]}}):
        certificate["parts"][0]["rules"] = [rule | forged]
        with pytest.raises(CertificateError):
            qcompile.check(json.dumps(certificate))


LOOP = """
qubit a, b; n := 0; x := true; a := |0>;
while x { n := n + 1; tick 1000; b := |+>; a *= RY(pi/3); b, a *= CNOT; a *= AMPLITUDE_DAMP(9/25);
          b *= T; b *= H; x := meas b; }
"""


def searched(text, **query):
    search = Search(Request(text, Query(**query)).question(), Solvers("auto", None, 1000), Tuning())
    return search, Target(search, search.question.problem).models[0]


@pytest.mark.parametrize("query", [{"cost": "ticks"}, {"post": "n^2"}, {"post": "n*<X a> - <Z a, Z b>"}])
def test_the_bounds_enclose_the_exact_value(query):
    bounds = dense._solved(*searched(LOOP, **query))
    low, high = (fraction(number_of(side)) for side in (bounds.lower, bounds.upper))
    exact = qcompile.solve(LOOP, **query).expression
    assert low < exact < high and high - low < 1e-4


@pytest.mark.parametrize("before", ["", "q := |+>; x := meas q;"])
def test_rounding_alone_is_counted(before):
    """In floats the rare flip is lost, and both equations hold exactly."""
    flip = "q := |0>; q *= X_ERROR(1/10^30); x := meas q;"
    text = f"{before} x := true; while x {{ tick 1; {flip} }}"
    bounds = dense._solved(*searched(text, cost="ticks"))
    assert fraction(number_of(bounds.upper)) >= 1 / (1 - Fraction(1, 10**30))


def test_a_loop_that_only_rounding_ends_is_rejected():
    search, templates = searched("x := true; while x { tick 1; q := |1>; x := meas q; }", cost="ticks")
    huge = {cut.name: {(frozenset(), (), 0): {0: fmpq(2**60)}} for cut in templates.model.cuts}
    assert dense._solved(search, templates) is None
    with pytest.raises(Rejected):
        search.confirm(templates, replace(Dense(huge, huge)))


def test_a_variable_without_a_bound_is_rejected():
    with pytest.raises(Rejected, match="grow too fast"):
        dense._solved(*searched(LOOP.replace("n := 0;", ""), post="n"))


def test_termination_is_still_exact():
    circuit, model, _ = retry_on(GenericBackendV2(3, seed=2))
    result = qcompile.prove(circuit, ast=True, noise=model)
    assert result.status == "proved" and result.details["strategy"] == "device noise"


@pytest.mark.parametrize(
    "query",
    [{"cost": "ticks=1/3, t"}, {"post": "y, z"}, {"post": "n", "given": "y", "at": "c=|+>", "tail": 2}],
)
def test_the_table_in_floats_holds_the_exact_one(query, monkeypatch):
    text = LOOP + "qubit c; c, a *= CH; y := meas a; z := coin(1/3); if z { tick n; }"
    exact = qcompile.distribution(text, **query)
    monkeypatch.setattr(answer, "_methods", lambda _: [(answer._by_dense_states, 1)])
    found = qcompile.distribution(text, **query)
    chances = {row["value"]: row["decimal"] for row in found.probabilities}
    assert 0 < found.error < 1e-8 and found.quantiles == exact.quantiles
    for row in exact.probabilities:
        assert abs(chances[row["value"]] - row["decimal"]) <= found.error
    assert abs(sum(chances.values()) - 1) <= found.error


def forged(text, bound, value, rounds, **query):
    document = json.loads(qcompile.solve(text, **query).certificate)
    (cut,) = (model := searched(text, **query)[1].model).cuts
    held = {
        role: {cut.name: [{"where": [], "times": "1", "operator": operator}]}
        for role, operator in (("value", value), ("rounds", rounds))
    }
    document["parts"][0] |= {"model": stored_reduction(model.reduction), "rules": [{"name": "dense", **held}]}
    return json.dumps(document | {"bound": bound})


def test_rounding_cannot_pass_for_a_fall_in_the_rounds():
    """In floats R loses its last 1, so that R − TR is 1. The constant value has no error."""
    text = "qubit q, r; x := true; while x { q := |1>; x := meas q; }"
    rounds = {"I": str(2**80 + 1), "Z1": "1/4"}
    with pytest.raises(CertificateError, match="by rounding alone"):
        qcompile.check(forged(text + "r *= H;", "1", {"I": "1"}, rounds, post="1"))


def test_a_product_of_means_is_rejected():
    text = "qubit q; x := true; while x { q *= H; q *= H; x := coin(); }"
    with pytest.raises(CertificateError, match="linear in the state"):
        qcompile.check(forged(text, "<Z q>^2", {"Z0*Z0": "1"}, {"I": "2"}, post="<Z q>^2"))


COUNTED = "qubit q; n := 0; x := true; while x { n := n + 1; q *= H; x := coin(); }"


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("model", "role", "term", "reason"),
    [
        ({"basis": "span"}, "value", None, "plain Pauli strings"),
        ({"passes": [{"name": "wires"}]}, "value", None, "plain Pauli strings"),
        ({}, "value", {"times": "(1/2)^n"}, "no exponential"),
        ({}, "rounds", {"times": "n"}, "not bounded"),
        ({}, "value", {"operator": {"Z0": str(10**400)}}, "too large"),
    ],
)
def test_each_side_condition_is_checked(model, role, term, reason):
    document = json.loads(forged(COUNTED, "2", {"I": "2"}, {"I": "2"}, post="n"))
    part = document["parts"][0]
    part["model"] |= model
    (terms,) = part["rules"][0][role].values()
    if term:
        terms.append(terms[0] | {"operator": {"Z0": "1"}} | term)
    else:
        part["rules"][0] |= {"value": {}, "rounds": {}}
    with pytest.raises(CertificateError, match=reason):
        qcompile.check(json.dumps(document))
