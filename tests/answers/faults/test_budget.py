"""`profile --post`, against difference quotients from Stim's error model and from `solve`."""

import json
import random
import re
from fractions import Fraction

import numpy as np
import pytest
import stim

import qcompile
from qcompile.cli.main import main
from qcompile.extensions.wires.faults import shares, sweep, tables, transform
from tests.circuits import gadget, joint_table, memory, mirror_circuit

ASKED = {"post": "[L0]", "given": "detectors == 0"}
STEP = Fraction(1, 10**4)


def scaled(text, number, factor, spell):
    lines = text.split("\n")
    lines[number - 1] = re.sub(
        r"\(([\d./]+)\)", lambda own: f"({spell(Fraction(own[1]) * factor)})", lines[number - 1]
    )
    return "\n".join(lines)


def slope(value_of, text, line, spell=str):
    up, down = (value_of(scaled(text, int(line), 1 + sign * STEP, spell)) for sign in (1, -1))
    return (up - down) / float(2 * STEP)


def rate_by_stim(text):
    table = joint_table(text)
    return table[len(table) // 2] / (table[0] + table[len(table) // 2])


def stim_file(text, folder):
    (path := folder / "circuit.stim").write_text(text)
    return path


@pytest.mark.parametrize("seed", range(8))
def test_shares_agree_with_stims_error_model(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(shares, "_SHORT_BITS", 10**6 * (seed % 2))
    monkeypatch.setattr(shares, "_KEPT_ENTRIES", 4**seed)
    monkeypatch.setattr(sweep, "_MOST_ACTIVE", 3)
    text = mirror_circuit(seed, qubits=3 + seed % 4, gates=6)
    result = qcompile.profile(stim_file(text, tmp_path), **ASKED)
    assert result.status == ("exact" if seed % 2 else "approximate")
    assert result.value == pytest.approx(rate_by_stim(text), rel=1e-9, abs=0)
    for line, share in result.lines.items():
        assert float(Fraction(share)) == pytest.approx(
            slope(rate_by_stim, text, line, float), abs=1e-7 * result.value
        )
    totals = [float(sum(map(Fraction, own.values()))) for own in (result.lines, result.channels)]
    assert totals[0] == pytest.approx(totals[1], rel=1e-9, abs=0) and "readout" in result.channels


def test_the_value_agrees_with_stims_sampler(tmp_path):
    text, shots = mirror_circuit(3), 200_000
    fired = stim.Circuit(text).compile_detector_sampler(seed=1).sample(shots).sum(axis=1)
    for post, sampled in (("detectors", fired), ("[detectors >= 2]", fired >= 2)):
        value = qcompile.profile(stim_file(text, tmp_path), post=post).value
        assert abs(value - sampled.mean()) < 5 * np.std(sampled) / shots**0.5


@pytest.mark.parametrize("compiled", [False, True])
def test_doubles_keep_within_their_error(compiled, monkeypatch):
    circuit = stim.Circuit(memory())
    monkeypatch.setattr(shares, "_SHORT_BITS", 10**6)
    exact = qcompile.profile(circuit, **ASKED)
    monkeypatch.setattr(shares, "_SHORT_BITS", 0)
    monkeypatch.setattr(sweep, "_MOST_ACTIVE", 2)
    steps = []
    if compiled:
        loops = pytest.importorskip("qcompile.extensions.wires.faults.compiled")
        monkeypatch.setattr(tables, "_WORTH_COMPILING", 0)
        monkeypatch.setattr(
            loops, "step_back", lambda *given, step=loops.step_back: steps.append(1) or step(*given)
        )
    found = qcompile.profile(circuit, **ASKED)
    assert (exact.status, found.status, bool(steps)) == ("exact", "approximate", compiled)
    assert found.error < 1e-8 * found.value
    assert all(abs(Fraction(found.lines[k]) - Fraction(own)) <= found.error for k, own in exact.lines.items())


@pytest.mark.parametrize("seed", range(6))
def test_t_gates_loops_and_damping_agree_with_solve(seed, monkeypatch):
    monkeypatch.setattr(transform, "_SHORT_BITS", 1000 * (seed % 2))
    text = gadget(random.Random(seed), "1/10", gates="HT", loops=seed in (3, 4))
    text = text.replace("DEPOLARIZE1", "AMPLITUDE_DAMP") if seed == 5 else text
    asked = {"post": "[m[0]]", "given": "not m[1]", "at": ""}
    result = qcompile.profile(text, **asked)
    for line in random.Random(seed).sample(sorted(result.lines), 2):
        expected = slope(lambda own: qcompile.solve(own, **asked).value, text, line)
        assert result._lines[line].value == pytest.approx(expected, abs=1e-8)


def test_parameters_and_free_inputs():
    text = "param p in [0, 1];\nqubit q;\nq *= X_ERROR(p);\nq *= X_ERROR(1/4);\nm := meas q;"
    assert qcompile.profile(text, post="[m]", at="").lines == {"3": "p/2", "4": "(1 - 2*p)/4"}
    assert qcompile.profile(text, post="[m]", set={"p": 0.5}).lines == {"3": "<Z q>/4", "4": "0"}


def test_the_plot_the_table_and_the_certificate(tmp_path, capsys):
    files = {
        name: tmp_path / f"budget.{end}"
        for name, end in (("plot", "svg"), ("csv", "csv"), ("certificate", "json"))
    }
    options = [f"--{name}={value}" for name, value in (ASKED | files).items()]
    assert main(["profile", str(stim_file(memory(), tmp_path)), *options]) == 0
    assert re.search(r"slope +share +channel\n.*% +\w+", capsys.readouterr().out)
    assert "by kind of channel" in files["plot"].read_text()
    assert files["csv"].read_text().startswith("line,channel,value,bound")
    true = json.loads(files["certificate"].read_text())
    assert qcompile.check(files["certificate"]).lines == true["lines"]
    moved = {line: repr(float(own) + true["error"]) for line, own in true["lines"].items()}
    for forgery in ({"lines": moved}, {"channels": {}}, {"error": 0}, {"status": "exact"}, {"bound": None}):
        with pytest.raises(qcompile.CertificateError):
            qcompile.check(json.dumps(true | forgery))


def test_a_certificate_of_faults_speaks_of_one_input():
    text = "qubit q; q *= X_ERROR(1/10); x := meas q;"
    document = json.loads(qcompile.faults(text, post="[x]").certificate)
    with pytest.raises(qcompile.CertificateError, match="no one input"):
        qcompile.check(json.dumps(document | {"query": {"post": "[x]"}}))
    with pytest.raises(qcompile.CertificateError, match="no question about noise"):
        qcompile.check(json.dumps(document | {"passes": [{"name": "scaled"}]}))
