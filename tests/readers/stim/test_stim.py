"""The Stim reader against Stim itself, through a dense floating-point interpreter of the tree."""

import random
import sys
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import qcompile
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Op, Var
from qcompile.language.formulas import Number, Sum
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.printing import format_program
from qcompile.language.tree import Apply, Assign, Coin, If, Measure, Noise, Reset, Source
from qcompile.language.validation import check_program
from qcompile.readers.sources import read_program, source_from_text
from qcompile.readers.stim.parsing import stim_source
from tests.readers.qw.test_fuzz import attempted

stim = pytest.importorskip("stim")

MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "S": np.diag([1, 1j]),
    "Sdg": np.diag([1, -1j]),
    "T": np.diag([1, 1j**0.5]),
    "Tdg": np.diag([1, 1j**-0.5]),
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
    "SX": np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2,
    "SXdg": np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2,
}
UNITARY = {n: g for n, g in stim.gate_data().items() if g.is_unitary and not g.takes_pauli_targets}


def read(text, **options):
    return read_program(Source("a.stim", text, "stim", **options))


def embedded(matrix, qubits, width):
    order = [*qubits, *(q for q in range(width) if q not in qubits)]
    full = np.kron(matrix, np.eye(2 ** (width - len(qubits)))).reshape([2] * 2 * width)
    back = list(np.argsort(order))
    return full.transpose(back + [width + k for k in back]).reshape(2**width, 2**width)


def unitary(apply, width):
    matrix = MATRICES[apply.gate.kind.value]
    if apply.controls:
        matrix = np.kron(np.diag([1, 0]), np.eye(2)) + np.kron(np.diag([0, 1]), matrix)
    return embedded(matrix, apply.qubits, width)


def number(formula):
    return sum(map(number, formula.terms)) if isinstance(formula, Sum) else float(formula.value)


def truth(expr, values):
    if isinstance(expr, Var | Const):
        return expr.name in values if isinstance(expr, Var) else bool(expr.value)
    first, *second = (truth(operand, values) for operand in expr.operands)
    return not first if expr.op is Op.NOT else first != second[0]


def branches(statement, values, rho, width):
    def put(name, value):
        return values | {name} if value else values - {name}

    def through(matrix, qubits):
        full = embedded(matrix, qubits, width)
        return full @ rho @ full.conj().T

    match statement:
        case Apply():
            return [(values, through(unitary(statement, width), range(width)))]
        case Measure(target, qubit):
            return [(put(target, bit), through(np.diag([1 - bit, bit]), [qubit])) for bit in (0, 1)]
        case Reset(qubit):
            return [(values, through(np.outer([1, 0], row), [qubit])) for row in np.eye(2)]
        case Coin(target, Number(p)):
            return [(put(target, 1), float(p) * rho), (put(target, 0), float(1 - p) * rho)]
        case Assign(target, value):
            return [(put(target, truth(value, values)), rho)]
        case If(guard, (inner,)) if truth(guard, values):
            return branches(inner, values, rho, width)
        case Noise(channel, targets):
            found = [(values, (1 - sum(number(p) for _, p in channel.errors)) * rho)]
            for string, p in channel.errors:
                matrix = np.eye(1)
                for letter in string:
                    matrix = np.kron(matrix, MATRICES[letter])
                found.append((values, number(p) * through(matrix, targets)))
            return found
    return [(values, rho)]


def distribution(program, names):
    width = len(program.qubits)
    states = {frozenset(): np.diag(np.eye(2**width)[0]).astype(complex)}
    for statement in program.body:
        following = {}
        for state in states.items():
            for values, rho in branches(statement, *state, width):
                following[values] = following.get(values, 0) + rho
        states = {values: rho for values, rho in following.items() if rho.trace().real > 1e-12}
    chances = Counter()
    for values, rho in states.items():
        chances[tuple(name in values for name in names)] += rho.trace().real
    return chances


def assert_sampled(chances, samples):
    counts, shots = Counter(map(tuple, samples.tolist())), len(samples)
    assert set(counts) <= set(chances)
    for outcome, p in chances.items():
        assert abs(counts[outcome] - shots * p) <= 5 * abs(shots * p * (1 - p)) ** 0.5 + 2


@pytest.mark.parametrize("name", [*UNITARY, "SPP X0*Y1", "SPP !Z0*X1", "SPP_DAG Y0*Z1*X0*Z0*X1*Y0"])
def test_each_gate_is_stims_up_to_a_phase(name):
    line = name if " " in name else f"{name} 1 0" if UNITARY[name].is_two_qubit_gate else f"{name} 1"
    program, ours = read(f"I 0 1\n{line}"), np.eye(4)
    for statement in program.body:
        ours = unitary(statement, 2) @ ours
    theirs = stim.Circuit(f"I 0 1\n{line}").to_tableau().to_unitary_matrix(endian="big")
    assert abs(np.trace(ours.conj().T @ theirs)) == pytest.approx(4, abs=1e-5)
    assert sum(statement.name is not None for statement in program.body[2:]) == 1


PIECES = [
    *(
        "M(0.2) !0",
        "MX(0.1) 1",
        "MY(0.3) 0",
        "MR(0.2) 1",
        "MRX(0.2) !0",
        "MRY(0.1) 1",
        "MPAD(0.2) 1",
        "MPAD 0",
    ),
    *("MXX(0.1) 0 1", "MYY !0 1", "MZZ(0.3) !0 !1", "MPP(0.2) X0*!Y1", "MPP X0*Z1*Y0*X1", "MPP !X0*X0"),
    *("R 0", "RX 1", "RY 0", "X_ERROR(0.3) 0", "Y_ERROR(0.2) 1", "Z_ERROR(0.4) 0 1", "DEPOLARIZE1(0.6) 0"),
    *("DEPOLARIZE2(0.5) 0 1", "PAULI_CHANNEL_1(0.1, 0.2, 0.4) 1", "I_ERROR(0.5) 0", "II_ERROR 0 1"),
    "PAULI_CHANNEL_2(0.3, 0, 0.05, 0, 0, 0.2, 0, 0, 0, 0, 0.1, 0.25, 0, 0, 0) 1 0",
    *("HERALDED_ERASE(0.4) 0", "HERALDED_ERASE(0.3) !1", "HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0.05, 0.3) 1"),
    "E(0.3) X0*Z1\nELSE_CORRELATED_ERROR(0.5) Y1\nELSE_CORRELATED_ERROR(0.4) Z0 Y0 Z1",
    *("CX rec[-1] 0", "CY rec[-1] 1", "CZ 0 rec[-1]", "XCZ 1 rec[-1]", "YCZ 0 rec[-1]"),
    "REPEAT 2 {\n X_ERROR(0.2) 0\n M 0\n DETECTOR rec[-1] rec[-2]\n OBSERVABLE_INCLUDE(1) rec[-1]\n}",
]


@pytest.mark.parametrize("piece", PIECES)
def test_results_and_detectors_are_distributed_as_stims_sampler_says(piece):
    for basis in "XYZ":
        text = f"X_ERROR(0.3) 0\nM !0\nR{basis} 0 1\n{piece}\nM{basis} 0 !1\n"
        text += "DETECTOR rec[-1]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(1) rec[-1] rec[-2]"
        circuit, program = stim.Circuit(text), read(text)
        assert_sampled(
            distribution(program, program.bit_registers["rec"]), circuit.compile_sampler(seed=1).sample(4000)
        )
        names = [*(f"D{k}" for k in range(circuit.num_detectors)), "L0", "L1"]
        fired = circuit.compile_detector_sampler(seed=1).sample(4000, append_observables=True)
        assert_sampled(distribution(program, names), fired)


def random_pauli_observables(seed):
    """Two that need not commute, carried through gates, noise, a measurement and feedback."""
    rng = random.Random(seed)

    def included(number, pauli):
        targets = " ".join(f"{'_XYZ'[pauli[qubit]]}{qubit}" for qubit in pauli.pauli_indices())
        return f"OBSERVABLE_INCLUDE({number}) {targets}"

    paulis = [stim.PauliString([rng.randrange(1, 4), rng.randrange(4)]) for _ in range(2)]
    lines = [included(number, pauli) for number, pauli in enumerate(paulis)]
    for _ in range(6):
        name = rng.choice(list(UNITARY))
        gate = f"{name} {rng.choice(['0 1', '1 0'] if UNITARY[name].is_two_qubit_gate else '01')}"
        paulis = [pauli.after(stim.Circuit(gate)) for pauli in paulis]
        lines += [gate, f"{rng.choice('XYZ')}_ERROR(0.0{rng.randrange(3, 9)}) {rng.randrange(2)}"]
    lines += ["MPAD(0.2) 1", f"C{rng.choice('XYZ')} rec[-1] 0", "DETECTOR rec[-1]"]
    ends = [included(1, paulis[1]), included(0, paulis[0])]
    if seed % 2:  # One is closed by a measurement, after the other is.
        product = "*".join(ends[1].split()[1:])
        ends[1] = f"MPP(0.1) {product}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    else:
        rng.shuffle(ends)
    return "\n".join([*lines, *ends])


@pytest.mark.parametrize("seed", range(12))
def test_pauli_observables_are_distributed_as_stims_sampler_says(seed):
    text = random_pauli_observables(seed)
    fired = stim.Circuit(text).compile_detector_sampler(seed=1).sample(20_000, append_observables=True)
    assert_sampled(distribution(read(text), ["D0", "L0", "L1"]), fired)


def test_pauli_targets_may_multiply_to_an_imaginary_sign_and_leave_the_state():
    text = "RX 0\nOBSERVABLE_INCLUDE(0) Y0\nX_ERROR(0.25) 0\nOBSERVABLE_INCLUDE(0) Z0 X0\n"
    result = qcompile.solve(text, post="[L0] + 10*<X q[0]>")
    assert (result.status, result.bound) == ("exact", "41/4")


@pytest.mark.parametrize(
    ("start", "cause"),
    [("I 0", "all zeros"), ("R 0", "this reset"), ("RX 0\nM 0", "this measurement"), ("RX 0\nT 0", "T gate")],
)
def test_a_pauli_observable_must_be_certain_without_noise(start, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{start}\nOBSERVABLE_INCLUDE(0) X0")


def test_doubles_that_add_up_to_one_are_a_full_channel():
    circuit = stim.Circuit()
    circuit.append("PAULI_CHANNEL_2", [0, 1], [1 / 15] * 15)
    circuit.append("M", [0])
    assert qcompile.solve(circuit, post="[rec[0]]").bound == "8/15"


def test_ticks_say_that_they_are_not_stims():
    (warning,) = qcompile.solve("H 0\nTICK\nH 0\n", cost="ticks").warnings
    assert "`TICK`" in warning


def test_with_t_gates_the_noiseless_run_is_a_possible_one():
    draw, flips = random.Random(1), 0
    gates = ["H {}", "H {}", "T {}", "T {}", "T_DAG {}", "S {}", "CX {} {}", "CX {} {}", "SQRT_Y {}", "RX {}"]
    for _ in range(25):
        lines = [draw.choice(gates).format(*draw.sample(range(3), 2)) for _ in range(22)]
        undone = [{"T": "T_DAG", "T_DAG": "T", "S": "S_DAG", "SQRT_Y": "SQRT_Y_DAG"}.get(g, g) + " " + q
                  for g, q in (line.split(" ", 1) for line in reversed(lines[12:]))]  # fmt: skip
        lines += [*undone, "MPP X0*Y1", "T 0 0 0 0", "MPP X0*Y1", "H 2", "T 2 2 2 2", "H 2", "M 0 1 2"]
        program = read("\n".join([*lines, *(f"DETECTOR rec[-{k}]" for k in range(1, 6))]))
        assert distribution(program, [f"D{k}" for k in range(5)])[(False,) * 5] > 1e-9
        flips += "not rec" in format_program(program)
    assert flips > 5


def test_four_t_gates_are_not_taken_for_four_s_gates():
    assert "D0 := not rec[0];" in format_program(read("RX 0\nT 0 0 0 0\nMX 0\nDETECTOR rec[-1]"))


def test_probabilities_keep_every_digit():
    (noise,) = read("X_ERROR(0.30000000000000001) 0").body
    assert noise.channel.errors == (("X", Number(Fraction("0.30000000000000001"))),)
    circuit = stim.Circuit("REPEAT 2 {\nX_ERROR[a(b](0.123456789012) 0\n}")
    body = read_program(stim_source(circuit, {}, DEFAULT_LIMITS)).body
    assert [noise.channel.errors for noise in body] == [(("X", Number(Fraction("0.123456789012"))),)] * 2


def test_noise_scale_reaches_every_probability():
    text = "E({0}) X0\nELSE_CORRELATED_ERROR({1}) Z0\nM({0}) 0\nHERALDED_ERASE({1}) 0\nDEPOLARIZE1({0}) 0"
    scaled = read(text.format(0.01, 0.02), noise_scale="p=0.01", settings={"p": "1/4"})
    assert format_program(scaled) == format_program(read(text.format(0.25, 0.5)))
    assert read(text.format(0.01, 0.02), noise_scale="p=0.01").parameters["p"].high == Fraction(1, 2)


def test_the_text_shows_its_language():
    assert source_from_text("# Bell pair\nH 0\nCX 0 1\n").language == "stim"
    for text in ("h 0\ncx 0 1\n", "tick\nm 0\n", "x_error(0.1) 0\n", "mpp x0*z1\n", "repeat 2 {\nh 0\n}"):
        assert source_from_text(text).language == "stim"
    for text in ("N := 1\n", "tick 3\n", "skip\n", "n\n:= 1"):
        assert source_from_text(text).language == "qw"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("CCZ 0 1 2", "unknown instruction `CCZ`"),
        ("CX sweep[0] 1", "`CX` with a sweep bit"),
        ("CX 0 rec[-1]", "would change a measurement"),
        ("DETECTOR rec[-2]", "no `rec"),
        ("MPP X0*Z0", "not Hermitian"),
        ("ELSE_CORRELATED_ERROR(0.1) X0", "directly follow"),
        ("PAULI_CHANNEL_1(0.5, 0.5, 1e-8) 0", "more than 1"),
        ("T(0.1) 0", "cannot read this `T`"),
        ("REPEAT 2 {", "never closed"),
        ("REPEAT 0 {\n}", "1 or more"),
        ("}", "closes no"),
        ("H[tag 0", "tag wasn't closed"),
        ("REPEAT 1000000000000 {\nH 0\n}", "limit"),
    ],
)
def test_errors_name_the_line_and_the_cause(line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(f"M 0\n{line}")
    assert caught.value.span.line == 2


def test_the_noiseless_run_has_limits():
    def circuit(count):
        qubits = " ".join(map(str, range(count)))
        return f"H {qubits}\nT {qubits}\nMPAD 0\nDETECTOR rec[-1]"

    assert read(circuit(12)).body
    for count, cause in ((13, "too many T gates"), (20_001, "20,000 qubits")):
        with pytest.raises(InputError, match=cause):
            read(circuit(count))


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "stim", None)
    with pytest.raises(InputError, match="pip install stim"):
        read("H 0")


def test_mutated_circuits_are_read_or_refused(seed=0, count=1000):
    rng, read_whole = random.Random(seed), 0
    for _ in range(count):
        text = "\n".join(["M 0 1", *rng.sample(PIECES, 2), "T 0\nDETECTOR rec[-1]"])
        place = rng.randrange(len(text))
        text = (
            text[:place]
            + rng.choice([*"()[]{}!*,-#.e19XT \n\0é", "", "rec[-1]"])
            + text[place + rng.randrange(3) :]
        )
        if program := attempted(read, text):
            check_program(program)
            read_whole += 1
    assert 0.05 < read_whole / count < 0.9
