"""Readout noise, noise models and errors in a circuit, against Aer's own simulator."""

import json
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import DiagonalGate, PauliGate, UnitaryGate, XGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Kraus, SparsePauliOp, random_quantum_channel, random_unitary
from qiskit_aer import AerSimulator, noise

import qcompile
from qcompile import CertificateError, InputError

TWICE = {
    "qw": "q := |0>; x := meas q; y := meas q;",
    "qasm": "OPENQASM 3.0; qubit q; bit x = measure q; bit y = measure q;",
    "stim": "M 0 0\n",
}


def agrees(circuit, model, seed=0):
    """On a random sum of all kinds of Pauli strings."""
    rng, width = random.Random(seed), circuit.num_qubits
    terms = [("".join(rng.choices("XYZZ", k=len(on))), on, rng.randint(1, 9)) for on in subsets(rng, width)]
    post = " + ".join(
        f"{k}*<{', '.join(f'{p} q[{j}]' for p, j in zip(s, on, strict=True))}>" for s, on, k in terms
    )
    saved = circuit.copy()
    saved.save_density_matrix()
    state = (
        AerSimulator(method="density_matrix", noise_model=model).run(saved).result().data()["density_matrix"]
    )
    expected = state.expectation_value(SparsePauliOp.from_sparse_list(terms, width)).real
    result = qcompile.solve(circuit, post=post, noise=model)
    assert result.status == "exact" or result.error < 1e-8
    assert result.value == pytest.approx(expected, abs=(result.error or 0) + 1e-12)
    return result


def subsets(rng, width):
    return [rng.sample(range(width), rng.randint(1, width)) for _ in range(10)]


def channel(width, seed):
    return Kraus(random_quantum_channel(2**width, rank=2, seed=seed))


@pytest.mark.parametrize("seed", range(2))
def test_a_fake_backend(seed):
    backend = GenericBackendV2(3, seed=seed)
    circuit = random_circuit(3, 2, max_operands=2, seed=seed)
    circuit.delay(200_000, 1), circuit.reset(2), circuit.sx(2)
    placed = QuantumCircuit(3).compose(transpile(circuit, backend, optimization_level=0, seed_transpiler=1))
    assert not agrees(placed, noise.NoiseModel.from_backend(backend), seed).warnings


def test_errors_go_by_gate_by_qubit_and_by_label():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(
        noise.thermal_relaxation_error(50, 70, 9, 0.1), ["x", "ry", "u", "reset"]
    )
    model.add_all_qubit_quantum_error(noise.pauli_error([("XI", 0.1), ("ZY", 0.2), ("II", 0.7)]), "cx")
    model.add_quantum_error(noise.kraus_error(channel(2, 1).data), "cx", [2, 0], warnings=False)
    model.add_quantum_error(noise.reset_error(0.2, 0.1), "ry", [1], warnings=False)
    model.add_all_qubit_quantum_error(noise.coherent_unitary_error(random_unitary(2, seed=1)), "Slow X")
    circuit = QuantumCircuit(3)
    circuit.reset(0), circuit.ry(0.7, range(3)), circuit.cx(2, 0), circuit.cx(0, 2), circuit.cx(1, 0)
    circuit.append(XGate(label="Slow X"), [1]), circuit.x(2)
    circuit.append(UnitaryGate(random_unitary(2, seed=2)), [0])
    agrees(circuit, model)


def test_any_text_may_be_a_label():
    labels = ["a", "a:b", "a b", "a  b", "a%20b", "x", "x 0", "readout", "phase", "p", "θ"]
    circuit, model = QuantumCircuit(1), noise.NoiseModel()
    for k, label in enumerate(labels, 1):
        circuit.append(XGate(label=label), [0])
        error = noise.pauli_error([("X", k / 100), ("I", 1 - k / 100)])
        model.add_quantum_error(error, label, [0]) if k % 3 else model.add_all_qubit_quantum_error(
            error, label
        )
    assert not agrees(circuit, model).warnings


def test_a_gate_that_aer_runs_whole_gets_no_noise_inside():
    circuit, model = QuantumCircuit(2), noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.2, 1), ["x", "rz", "diagonal"])
    circuit.h(0), circuit.append(DiagonalGate([1, 1j]), [0]), circuit.append(PauliGate("XZ"), [0, 1])
    agrees(circuit, model)


def test_errors_inside_a_circuit():
    circuit = QuantumCircuit(3)
    circuit.h(range(3)), circuit.t(1), circuit.cx(1, 2)
    circuit.append(channel(2, 3), [2, 0])
    circuit.append(noise.amplitude_damping_error(0.3).tensor(noise.depolarizing_error(0.2, 1)), [0, 1])
    circuit.append(noise.PauliLindbladError(["XY", "IZ"], [0.1, 0.2]), [1, 2])
    agrees(circuit, None)
    assert qcompile.solve(circuit, cost="depth").bound == "3"


def test_pauli_errors_are_exact():
    circuit, model = QuantumCircuit(1, 1), noise.NoiseModel()
    circuit.x(0), circuit.measure(0, 0)
    circuit.append(noise.ReadoutError([[1, 0], [0.5, 0.5]]), [], [0])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.2, 1), "x")
    model.add_all_qubit_readout_error([[0.9, 0.1], [0.3, 0.7]])
    assert Fraction(qcompile.solve(circuit, post="c", noise=model).bound) == Fraction(9 * 7 + 1, 200)


def test_counts_under_control_flow_are_aers():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.amplitude_damping_error(0.2), ["h", "measure"])
    model.add_all_qubit_readout_error([[0.95, 0.05], [0.3, 0.7]])
    model.add_readout_error([[0.8, 0.2], [0.1, 0.9]], [1], warnings=False)
    circuit = QuantumCircuit(2, 1)
    circuit.x(0), circuit.measure(0, 0)
    with circuit.while_loop((0, 1)):
        circuit.h(0), circuit.cx(0, 1), circuit.measure(0, 0)
    circuit.measure_all()
    simulator = AerSimulator(method="density_matrix", noise_model=model, seed_simulator=1)
    counts = simulator.run(circuit, shots=4000).result().get_counts()
    found = qcompile.distribution(circuit, noise=model)
    assert found.error < 1e-9 and found.counts == pytest.approx(
        {k: n / 4000 for k, n in counts.items()}, abs=0.025
    )


def damped():
    circuit, model = QuantumCircuit(2, 1), noise.NoiseModel()
    circuit.x(0), circuit.measure(0, 0)
    for qubit in range(2):
        model.add_quantum_error(noise.amplitude_damping_error(1 / 3), "x", [qubit])
    return circuit, model


def test_the_error_covers_coarse_rounding():
    circuit, model = damped()
    result = qcompile.simulate(circuit, post="c", noise=model, precision=1e-3)
    assert result.status == "approximate" and 1e-12 < abs(result.value - 2 / 3) < result.error < 1e-7
    rounds = (
        "OPENQASM 3; qubit q; bit b = 1; x q;\nwhile (b) {\n@qcompile.channel transfer I>I=1 Z>Z=0.1 I>Z=0.9"
    )
    result = qcompile.solve(rounds + "\nbarrier q; b = measure q; }", cost="measure")
    assert result.status == "approximate" and abs(result.value - 10 / 9) < result.error < 1e-9


def test_the_certificate_holds_the_noise_and_needs_no_aer():
    circuit, model = damped()
    certificate = qcompile.solve(circuit, post="c", noise=model).certificate
    code = "import qcompile, sys; assert qcompile.check(sys.stdin.read()); assert 'qiskit' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], input=certificate, text=True, check=True)
    assert qcompile.check(certificate, program=circuit, noise=model)
    with pytest.raises(CertificateError):
        qcompile.check(certificate.replace("I>Z=0.33", "I>Z=0.32"))


def test_a_model_is_not_stretched_over_other_settings():
    program = qcompile.load("const J = 0; qubit q[2]; q[J] *= X; q[J] *= H;", noise=damped()[1])
    assert "does not know h" in program.warnings[0]
    with pytest.raises(InputError, match="give the model again"):
        qcompile.load(program, set={"J": 1})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("transfer I>I=1 X>X=1 Y>Y=-1 Z>Z=1", "too far"),  # The transpose is not completely positive.
        ("transfer I>I=0.9", "too far"),
        ("transfer II>II=1", "no channel on 1"),
        ("paulis X=0.1 X=0.2", "no channel on 1"),
        ("paulis X=0.7 Z=0.7", "at most 1"),
    ],
)
def test_what_is_no_channel_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        qcompile.solve(f"OPENQASM 3.0; qubit q;\n@qcompile.channel {text}\nbarrier q;", post="1")


@pytest.mark.parametrize("model", [3, "{]", json.dumps({"format": 1, "errors": []}), np.eye(2)])
def test_what_is_no_model_is_refused(model):
    with pytest.raises(InputError, match=r"oise ?[Mm]odel"):
        qcompile.load(TWICE["qw"], noise=model)


@pytest.mark.parametrize("language", TWICE)
def test_readout_spoils_the_record_and_not_the_qubit(language):
    x, y, z = ("rec[0]", "rec[1]", "q[0]") if language == "stim" else "xyq"
    result = qcompile.solve(TWICE[language], post=f"[{x} != {y}] + <Z {z}>", noise="readout=p")
    assert (
        result.expression.expand()
        == qcompile.solve("param p in [0,1]; skip;", post="1 + 2*p - 2*p^2").expression
    )


def test_readout_leaves_the_programs_own_names_alone():
    text = "gate readout = [[1, 0], [0, 1]]; q := |0>; q *= readout; _misread := true; x := meas q;"
    result = qcompile.solve(text, post="[x and _misread]", noise="readout=X_ERROR(1/4), readout=1/10")
    assert result.bound == "3/10"
    with pytest.raises(InputError, match="takes a probability"):
        qcompile.load(TWICE["qw"], noise="readout=X_ERROR(1/4)")
