"""Wide sums in doubles. The limits are lowered, so that small circuits count as wide."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest
import stim

import qcompile
from qcompile.answers.questions import question_of
from qcompile.extensions.wires import summing
from qcompile.extensions.wires.faults import sweep as sweeps
from qcompile.extensions.wires.faults import tables
from qcompile.extensions.wires.faults.parities import graph_of
from qcompile.extensions.wires.faults.rings import Doubles
from qcompile.kernel.check.question import Query
from qcompile.language.expressions import Var
from tests.circuits import memory

ASKED = {"post": "[L0]", "given": "detectors == 0"}


@pytest.fixture
def narrow(monkeypatch):
    return lambda: monkeypatch.setattr(summing, "MOST_WIDTH", 3)


@pytest.mark.parametrize(
    "asked",
    [
        ASKED,
        {"post": "[detectors == 0 and D3 != D4] + 3*[not L0 and detectors == 0]"},
        {"post": "<Z q[2]> * [detectors == 0]"},
    ],
)
def test_doubles_enclose_the_exact_value(asked, narrow):
    circuit = stim.Circuit(memory() + "\nY_ERROR(0.125) 2\nX 2")
    exact = qcompile.solve(circuit, **asked)
    narrow()
    stages = []
    found = qcompile.solve(circuit, **asked, progress=stages.append)
    assert (exact.status, found.status) == ("exact", "approximate")
    assert abs(Fraction(found.bound) - Fraction(exact.bound)) <= found.error < 1e-11 * abs(exact.value)
    assert any("/100 summing over the faults" in stage for stage in stages)
    assert qcompile.check(found.certificate).bound == found.bound


def test_solving_makes_each_sweep_once_and_any_route_checks(narrow, monkeypatch):
    narrow()
    made, swept = [], tables.swept
    monkeypatch.setattr(tables, "swept", lambda sweep, ring: made.append(sweep) or swept(sweep, ring))
    document = json.loads(qcompile.solve(stim.Circuit(memory()), **ASKED).certificate)
    assert len(made) == 2
    for part in document["parts"]:
        orders = part["model"]["passes"][0]["orders"]
        orders |= {name: [1, 5, 5, 999, 3] for name in orders if name.endswith("swept")}
    document["conclusion"]["error"] = "1/100000000000000000"
    assert qcompile.check(json.dumps(document)).status == "approximate"
    document["conclusion"]["error"] = "1/10000000000000000000000"
    with pytest.raises(qcompile.CertificateError):
        qcompile.check(json.dumps(document))


def test_a_parameter_has_the_narrower_limit(narrow):
    narrow()
    result = qcompile.solve(stim.Circuit(memory()), noise_scale="p=0.002", **ASKED)
    assert result.status == "unknown" and "--set" in result.hint


@pytest.mark.parametrize("opened", [[], [16, 3, 0, 9, 12, 7, 8]])
def test_the_compiled_loop_gives_the_same_bits(opened, monkeypatch):
    compiled = pytest.importorskip("qcompile.extensions.wires.faults.compiled")
    monkeypatch.setattr(sweeps, "_MOST_ACTIVE", 3)
    monkeypatch.setattr(compiled, "_ENTRIES_A_TASK", 64)
    steps, step = [], compiled.step
    monkeypatch.setattr(compiled, "step", lambda *given: steps.append(step(*given)))
    text = memory().replace("DEPOLARIZE1(0.002)", "PAULI_CHANNEL_1(0.6, 0, 0.01)")
    question = question_of(stim.Circuit(text), Query(post="1"))
    graph = graph_of(question.problem, [Var(name) for name in question.program.variables if name[0] in "DL"])
    sweep = sweeps.Sweep(graph, {k: k % 5 == 0 for k in range(graph.parities) if k not in opened}, opened)
    fast, plain = (tables.swept(sweep, Doubles(sweep), compiled=own) for own in (True, False))
    assert steps and plain.all() and fast.tobytes() == plain.tobytes()


def test_a_narrow_circuit_does_not_load_numba():
    code = "import sys, qcompile; qcompile.solve('corpus/surface_code.stim', post='[detectors == 0]'); "
    subprocess.run([sys.executable, "-c", code + "sys.exit('numba' in sys.modules)"], check=True)
