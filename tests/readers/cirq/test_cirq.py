"""Cirq's circuits, against Cirq's own matrices and simulators."""

import json
import random
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qcompile
from qcompile import InputError

cirq = pytest.importorskip("cirq")
A, B, C, D = QUBITS = cirq.LineQubit.range(4)
THETA = sympy.Symbol("theta")


class Own(cirq.Gate):
    """A user's gate, whose decomposition may differ from its matrix."""

    def __init__(self, matrix, parts=NotImplemented):
        self.matrix, self.parts = matrix, parts

    def _num_qubits_(self):
        return len(self.matrix).bit_length() - 1

    def _unitary_(self):
        return self.matrix

    def _decompose_(self, qubits):
        return self.parts if self.parts is NotImplemented else [part(*qubits) for part in self.parts]


def gates(rng, t):
    """Each kind of gate, with the exponent or angle `t`."""
    a, b, shift = rng.uniform(-1, 1), rng.uniform(-1, 1), rng.choice([0, -0.5, 0.3])
    powers = "X Y Z H CZ CX Swap ISwap XX YY ZZ CCZ CCX"
    yield from (getattr(cirq, f"{name}PowGate")(exponent=t, global_shift=shift) for name in powers.split())
    yield from (cirq.rx(t), cirq.ry(t), cirq.rz(t), cirq.ms(t), cirq.FSimGate(t, a), cirq.CSWAP, cirq.I)
    yield cirq.PhasedXPowGate(phase_exponent=a, exponent=t, global_shift=shift)
    yield cirq.PhasedXZGate(x_exponent=t, z_exponent=a, axis_phase_exponent=b)
    yield cirq.PhasedISwapPowGate(phase_exponent=a, exponent=t)
    yield cirq.PauliStringPhasorGate(cirq.DensePauliString("XY"), exponent_neg=t, exponent_pos=a)
    yield from (cirq.QuantumFourierTransformGate(3), cirq.DensePauliString("YZ", coefficient=1j))
    yield cirq.Y.controlled(2, control_values=cirq.SumOfProducts([[0, 1], [1, 0]]))


def numeric_gates(rng):
    yield from (cirq.MatrixGate(cirq.testing.random_unitary(size, random_state=1)) for size in (2, 4))
    yield from (cirq.DiagonalGate([0.1, 0.5, 2.0, -1.0]), cirq.SingleQubitCliffordGate.X_sqrt)
    yield from (Own(cirq.unitary(cirq.Y**0.3)), Own(cirq.unitary(cirq.T), [cirq.S]))
    yield from (cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5), cirq.QubitPermutationGate([1, 2, 0]))


def channels(rng):
    p = round(rng.uniform(0.05, 0.3), 3)
    yield from (cirq.depolarize(p), cirq.depolarize(p, 2), cirq.bit_flip(p), cirq.phase_flip(p))
    yield from (cirq.amplitude_damp(p), cirq.phase_damp(p), cirq.generalized_amplitude_damp(0.2, p))
    yield cirq.asymmetric_depolarize(error_probabilities={"XZ": p, "IY": 0.1})
    yield from (cirq.Y.with_probability(p), cirq.CX.with_probability(p), cirq.ResetChannel())


def assert_same_state(rng, chosen, *, has_control=False, as_json=False, theta=None):
    circuit = cirq.Circuit(cirq.ry(0.5 + k)(qubit) for k, qubit in enumerate(QUBITS))
    for gate in chosen:
        qubits = rng.sample(QUBITS, cirq.num_qubits(gate) + has_control)
        operation = gate(*qubits[has_control:])
        circuit += (
            operation.controlled_by(qubits[0], control_values=[rng.randrange(2)])
            if has_control
            else operation
        )
    resolved = cirq.resolve_parameters(circuit, {"theta": theta or 0})
    state = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(resolved).final_density_matrix
    strings = [
        [rng.choice("XYZ") for _ in QUBITS],
        *([*"I" * k, rng.choice("XY"), *"I" * (3 - k)] for k in range(4)),
    ]
    expected = sum(np.trace(state @ cirq.unitary(cirq.DensePauliString(own))).real for own in strings)
    post = " + ".join(
        f"<{', '.join(f'{p} q[{k}]' for k, p in enumerate(own) if p != 'I')}>" for own in strings
    )
    program = cirq.to_json(circuit) if as_json else circuit
    result = qcompile.solve(program, post=post, set={"theta": theta} if theta else None)
    assert result.value == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("t", "has_control"), [(1, True), (-0.5, False), (0.25, True), (THETA, True)], ids=str
)
def test_gates_keep_their_matrix_and_their_phase(t, has_control):
    rng = random.Random(str(t))
    chosen = list(gates(rng, t))
    rng.shuffle(chosen)
    assert_same_state(rng, chosen, has_control=has_control, as_json=True, theta=0.7 if t is THETA else None)


@pytest.mark.parametrize("has_control", [False, True])
def test_gates_given_as_numbers(has_control):
    assert_same_state(rng := random.Random(1), numeric_gates(rng), has_control=has_control)


@pytest.mark.parametrize("part", range(3))
def test_channels(part):
    assert_same_state(rng := random.Random(part), list(channels(rng))[part::3], as_json=True)


def test_the_gap_of_a_matrix_is_in_the_error():
    turn = 3e-10  # Cirq's synthesis drops it.
    matrix = cirq.unitary(cirq.XX ** (turn / np.pi))
    result = qcompile.solve(cirq.Circuit(cirq.MatrixGate(matrix)(A, B)), post="<Y q[0], X q[1]>")
    assert result.status == "approximate"
    assert abs(result.value + turn) <= result.error < 1e-7
    spelled = cirq.Circuit(cirq.MatrixGate(cirq.unitary(cirq.H))(A))
    assert (result := qcompile.solve(spelled, post="<X q[0]>")).status == "exact" and result.bound == "1"


def test_named_noise_is_exact():
    circuit = cirq.Circuit(cirq.X(A)).with_noise(cirq.depolarize(0.01))
    circuit += cirq.measure(
        A, key="m", confusion_map={(0,): np.array([[1, 0], [0.5, 0.5]])}, invert_mask=(True,)
    )
    assert Fraction(qcompile.solve(circuit, post="[not m]").bound) == (1 - Fraction(2, 300)) / 2


def classical_circuit(rng, depth=0):
    """Every outcome is certain, so that one run of Cirq's simulator gives them all."""
    a, b, bits = *sympy.symbols("a b"), sympy.IndexedBase("a")
    tests = ["a", "b", sympy.Eq(a, 5), a - 4 * b < 1, sympy.Or(a > 5, b < 1), sympy.Ne(a * b + 1, 2)]
    if not depth:
        tests += [
            sympy.Xor(bits[0], bits[2]),
            cirq.KeyCondition(cirq.MeasurementKey("c"), rng.choice([0, -2])),
        ]
        tests += [cirq.BitMaskKeyCondition("a", bitmask=6, target_value=4, equal_target=rng.random() < 0.5)]
    for _ in range(3 if depth else 14):
        x, y, z = rng.sample(QUBITS, 3)
        yield cirq.Moment(cirq.X(x).with_classical_controls(*rng.sample(tests, rng.randint(1, 2))))
        yield cirq.Moment(rng.choice([cirq.X(y), cirq.CX(x, y), cirq.reset(z)]))
        yield cirq.Moment(
            rng.choice([cirq.measure(x, y, z, key="a", invert_mask=(0, 1)), cirq.measure(y, key="b")])
        )
        if not depth and rng.random() < 0.3:
            body = cirq.FrozenCircuit(classical_circuit(rng, 1))
            options = {"use_repetition_ids": rng.random() < 0.5, "qubit_map": {x: y, y: x}}
            yield cirq.Moment(cirq.CircuitOperation(body, repetitions=rng.randint(1, 3), **options))


@pytest.mark.parametrize("seed", range(4))
def test_keys_and_conditions(seed):
    start = [cirq.measure(A, key="c"), cirq.X(A), cirq.measure(A, key="c"), cirq.measure(A, B, C, key="a")]
    circuit = cirq.Circuit([*map(cirq.Moment, [*start, cirq.measure(D, key="b")])])
    circuit += cirq.Circuit(
        classical_circuit(random.Random(seed)), cirq.Moment(cirq.measure(*QUBITS, key="z"))
    )
    last = {key: own[0][-1] for key, own in cirq.Simulator().run(circuit).records.items()}
    claims = [f"{key} == {cirq.big_endian_bits_to_int(last[key])}" for key in ("a", "z")]
    claims += [f"[z[{k}]] == {bit}" for k, bit in enumerate(last["z"])]
    assert qcompile.solve(cirq.to_json(circuit), post=f"[{' and '.join(claims)}]").bound == "1"


def retry(angle):
    body = cirq.FrozenCircuit(
        cirq.reset(B), cirq.ry(angle)(B), cirq.CX(B, A), cirq.T(A), cirq.measure(B, key="m")
    )
    until = cirq.SympyCondition(sympy.Eq(sympy.Symbol("m"), 0))
    loop = cirq.CircuitOperation(body, repeat_until=until, measurement_key_map={"m": "failed"})
    return cirq.Circuit(loop, cirq.measure(A, key="parity"))


def test_repeat_until_against_the_simulator():
    shots = cirq.Simulator(seed=1).run(retry(2.0), repetitions=100).records
    assert qcompile.solve(retry(2.0), post="[parity]").value == pytest.approx(
        shots["parity"].mean(), abs=0.15
    )
    assert qcompile.solve(retry(2.0), cost="tcount").value == pytest.approx(1 / np.cos(1.0) ** 2)


def test_symbols_are_parameters_and_certificates_check(tmp_path):
    cirq.to_json(retry(THETA), path := tmp_path / "retry.json")
    assert qcompile.load(path).parameters == ("theta",)
    result = qcompile.solve(path, cost="tcount", set={"theta": "pi/2"})
    assert qcompile.check(result.certificate, program=path, set={"theta": "pi/2"}).bound == "2"
    rounds = cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(A)), repetitions=sympy.Symbol("n")))
    assert qcompile.solve(rounds, cost="tcount", set={"n": 3}).bound == "3"


def test_depth_and_duration():
    circuit = cirq.Circuit(cirq.FSimGate(0.3, 0.2)(A, B), cirq.H(A) ** 0.5, cirq.wait(A, nanos=25), cirq.X(B))
    assert qcompile.solve(circuit[:2], cost="depth").bound == "2"
    assert qcompile.solve(circuit, cost="duration", durations="gates=10ns").bound == "45"


def test_a_pauli_measurement():
    circuit = cirq.Circuit(
        cirq.H(A), cirq.CX(A, B), cirq.measure_single_paulistring(cirq.Y(A) * cirq.Y(B), key="m")
    )
    assert qcompile.solve(circuit, post="[m] + <X q[0], X q[1]>").bound == "2"


def test_any_text_may_be_a_name():
    odd = cirq.NamedQubit("x; }")
    circuit = cirq.Circuit(
        cirq.X(odd), cirq.measure(odd, key="pi"), cirq.measure(cirq.GridQubit(1, 2), key="if\n")
    )
    program = qcompile.load(circuit)
    assert (program.qubits, program.variables) == (("q_1_2", "x"), ("if_", "pi_"))


def hostile(text):
    symbol = {"cirq_type": "sympy.Symbol", "name": "a"}
    yield from ({"cirq_type": "sympy.Xor", "args": args} for args in ([text, 1], {text: 1}, [[text], 1]))
    yield from ({"cirq_type": "sympy.Integer", "i": text}, {"cirq_type": "sympy.Float", "approx": text})
    yield {"cirq_type": "sympy.Rational", "p": text, "q": 1}
    yield {"cirq_type": "sympy.Xor", "args": [{"cirq_type": "VAL", "key": 0, "val": text}, 1]}
    yield {
        "cirq_type": "BooleanHamiltonianGate",
        "parameter_names": ["a"],
        "boolean_strs": [text],
        "theta": 1,
    }
    loop = json.loads(cirq.to_json(retry(1.0)))["moments"][0]["operations"][0]
    loop["repeat_until"]["expr"]["args"][1] = symbol
    yield loop | {"param_resolver": {"cirq_type": "ParamResolver", "param_dict": [["a", text]]}}


def test_no_text_of_a_file_is_evaluated(tmp_path):
    trace = tmp_path / "ran"
    for document in hostile(f"open({str(trace)!r}, 'w')"):
        with pytest.raises(InputError):
            qcompile.load(json.dumps(document))
    assert not trace.exists()


def masked_loop():
    until = cirq.BitMaskKeyCondition("m", bitmask=1, target_value=0, equal_target=True)
    body = cirq.FrozenCircuit(cirq.H(A), cirq.measure(A, B, key="m"))
    return cirq.Circuit(cirq.CircuitOperation(body, repeat_until=until))


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (cirq.Circuit(cirq.IdentityGate(qid_shape=[3])(cirq.LineQid(0, 3))), "not a qubit"),
        (
            cirq.Circuit(cirq.H(A), cirq.X(A).with_classical_controls("m")),
            r"before that is measured \(in moment 1",
        ),
        (cirq.Circuit(cirq.measure(A, key="m"), cirq.measure(A, B, key="m")), "different numbers of qubits"),
        (cirq.Circuit(cirq.X.with_probability(THETA)(A)), "probability is a symbol"),
        (cirq.Circuit(cirq.KrausChannel(cirq.kraus(cirq.bit_flip(0.1)), key="m")(A)), "no gate"),
        (cirq.Circuit(2 * cirq.X(A) * cirq.Y(B)), "no gate"),
        ('{"cirq_type": "LineQubit", "x": 0}', "holds a LineQubit"),
        ('{"cirq_type": "Circuit", "moments": [1]}', "not a circuit that Cirq can read"),
        ('{"cirq_type": "Circuit", "moments": [', "not valid JSON"),
        ('{"cirq_type": "sympy.Pow", "args": [10, 1000000000000]}', "too large a power"),
        ('{"moments": []}', "not a Cirq circuit"),
    ],
    ids=lambda own: own if isinstance(own, str) else "",
)
def test_refusals(program, message):
    with pytest.raises(InputError, match=message):
        qcompile.load(program)


def test_a_mask_is_never_dropped_silently():
    """Cirq 1.7 drops it in a subcircuit. A version that keeps it gets the right answer."""
    try:
        assert qcompile.solve(masked_loop(), cost="h").bound == "1"
    except InputError as error:
        assert "Cirq drops" in error.message


def test_a_missing_package_gets_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cirq", None)
    with pytest.raises(InputError, match="pip install cirq-core"):
        qcompile.load('{"cirq_type": "Circuit"}')
