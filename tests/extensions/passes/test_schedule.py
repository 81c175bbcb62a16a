"""Depth and duration, against Qiskit and against clocks that are kept along each run."""

import json
import random
from collections import Counter
from fractions import Fraction

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2

import qcompile
from qcompile import CertificateError, InputError

HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; bit b; bit[2] c;\n'
TIMES = {"h": Fraction(71, 2), "t": 0, "cx": 300, "measure": 500, "reset": 170}
DURATIONS = "gates=35.5ns, t=0, cnot=0.3us, measure=500ns, reset=85dt, dt=2ns"


def value(program, cost="depth", **options):
    result = qcompile.solve(program, cost=cost, **options)
    assert result.status == "exact"
    return Fraction(result.bound)


def busy_circuit(seed):
    rng, circuit = random.Random(seed), QuantumCircuit(5, 2)
    inner = QuantumCircuit(2, 1)
    inner.h(0), inner.barrier(), inner.cx(0, 1), inner.measure(1, 0)
    wrapped = random_circuit(2, 3, seed=seed).to_gate()
    for item in random_circuit(5, 7, max_operands=3, seed=seed).data:
        if rng.random() < 0.6:
            circuit.append(item.operation, [qubit._index for qubit in item.qubits])
        some = rng.sample(range(5), 3)
        match rng.randrange(14):
            case 0:
                circuit.barrier(some)
            case 1 | 2:
                circuit.measure(some[0], rng.randrange(2))
            case 3:
                circuit.append(inner, some[:2], [rng.randrange(2)])
            case 4:
                circuit.append(wrapped, some[:2])
            case 5:
                circuit.delay(16, some[0])
            case 6:
                circuit.initialize([0, 1], some[0])
            case 7:
                circuit.rz(0.3, some[0]), circuit.rz(-0.3, some[0]), circuit.rz(0, some[0])
    return circuit


@pytest.mark.parametrize("seed", range(6))
def test_depth_is_qiskits(seed):
    circuit = busy_circuit(seed)
    assert value(circuit) == circuit.depth()


@pytest.mark.parametrize("seed", range(2))
def test_duration_is_that_of_qiskits_schedule(seed):
    backend = GenericBackendV2(4, seed=seed, coupling_map=[[0, 1], [1, 2], [2, 1], [2, 3]])
    circuit = random_circuit(3, 3, max_operands=2, seed=seed)
    circuit.delay(1600, 1), circuit.barrier(0, 1), circuit.x(0), circuit.measure_all()
    placed = transpile(circuit, backend, seed_transpiler=seed, optimization_level=0)
    scheduled = transpile(placed, backend, optimization_level=0, scheduling_method="asap")
    expected = scheduled.estimate_duration(backend.target, unit="n")
    assert float(value(placed, "duration", durations=backend.target)) == pytest.approx(expected, rel=1e-9)


def random_block(rng, depth):
    block = []
    for _ in range(rng.randint(1, 4)):
        a, b = rng.sample(range(3), 2)
        kind = rng.choice(["h", "h", "t", "cx", *["if", "while"] * depth])
        if kind in ("if", "while"):
            inner = [random_block(rng, depth - 1), random_block(rng, 0) * rng.randrange(2)]
            block += [("toss", a), (kind, b, *inner)]
        else:
            block.append((kind, a, b) if kind == "cx" else (kind, a))
    return block


def written(block, is_qw, level=0):
    """A `while` goes on while fair tosses say so, for at most two rounds."""
    text, k, sets = "", f"k{level}", ":=" if is_qw else "="
    for kind, a, *rest in block:
        inner = [written(own, is_qw, level + 1) for own in rest if isinstance(own, list)]
        if kind == "toss":
            text += f"q[{a}] := |0>; q[{a}] *= H; b := meas q[{a}];" * is_qw
            text += f"reset q[{a}]; h q[{a}]; b = measure q[{a}];" * (not is_qw)
        elif kind == "if":
            text += f"if (b) {{ {inner[0]} }} else {{ {inner[1]} }}"
        elif kind == "while":
            body = f"{inner[0]} {k} {sets} {k} + 1; {written([('toss', a)], is_qw)}"
            text += f"{k} {sets} 0; while (b {'and' if is_qw else '&&'} {k} < 2) {{ {body} }}"
        else:
            on = ", ".join(f"q[{qubit}]" for qubit in (a, *rest))
            text += f"{on} *= {kind};" if is_qw else f"{kind} {on};"
        text += "\n"
    return text


def runs(block, states, times):
    """From the chance of each (clocks, b) before the block to that after it."""

    def after(states, name, *qubits):
        result = Counter()
        for (clocks, b), chance in states.items():
            end = max(clocks[q] for q in qubits) + times.get(name, 0)
            result[tuple(end if q in qubits else own for q, own in enumerate(clocks)), b] += chance
        return result

    def tested(states, wanted):
        return Counter({key: p for key, p in after(states, "test", 0, 1, 2).items() if key[1] == wanted})

    for kind, a, *rest in block:
        if kind == "toss":
            before, states = after(after(after(states, "reset", a), "h", a), "measure", a), Counter()
            for (clocks, _), chance in before.items():
                states += {(clocks, 0): chance / 2, (clocks, 1): chance / 2}
        elif kind == "if":
            states = runs(rest[0], tested(states, 1), times) + runs(rest[1], tested(states, 0), times)
            states = after(states, "end", 0, 1, 2)
        elif kind == "while":
            left = Counter()
            for _ in range(2):
                left += tested(states, 0)
                states = runs([*rest[0], ("toss", a)], tested(states, 1), times)
            states = left + after(states, "test", 0, 1, 2)
        else:
            states = after(states, kind, a, *rest)
    return states


@pytest.mark.parametrize("seed", range(8))
def test_each_run_takes_what_its_clocks_say(seed):
    block, is_qw, is_depth = random_block(random.Random(seed + 5), 2), seed % 2, seed % 4 < 2
    text = ("qubit q[3];" if is_qw else HEAD + "uint[2] k0; uint[2] k1;") + written(block, is_qw)
    expected, times = Counter(), dict.fromkeys(TIMES, 1) if is_depth else TIMES
    for (clocks, _), chance in runs(block, Counter({((0, 0, 0), 0): Fraction(1)}), times).items():
        expected[max(clocks)] += chance
    options = {"cost": "depth"} if is_depth else {"cost": "duration", "durations": DURATIONS}
    found = qcompile.distribution(text, **options)
    table = {Fraction(row["value"]): Fraction(row["probability"]) for row in found.probabilities}
    assert table.items() <= expected.items() and sum(table.values()) > 0.999
    assert Fraction(found.mean) == sum(time * chance for time, chance in expected.items())


@pytest.mark.parametrize(
    ("program", "depth"),
    [
        (HEAD + "h q[0]; if (b) x q[0]; h q[1];", 2),  # The reader knows that b is 0.
        (HEAD + "b = measure q[0]; if (b) {} h q[1];", 2),
        (HEAD + "h q[0]; switch (int(b)) { case 0 { h q[1]; } } h q[2];", 3),
        (HEAD + "for int i in [0:2] { if (i < 2) h q[i]; }", 1),
        (HEAD + "int i = 0; while (i < 3) { h q[i]; i += 1; }", 3),
        (HEAD + "for int i in [0:2] { if (!b) { h q[0]; break; } } h q[1];", 2),
        (HEAD + "def f(qubit a) { h a; return; } f(q[0]); f(q[1]);", 1),
        (HEAD + "h q[0]; barrier; h q[1]; barrier q[1], q[2]; h q[2]; h q[0]; h q[0];", 3),
        (HEAD + "gate g a, d { h a; cx a, d; } g q[0], q[1]; pow(3) @ inv @ g q[1], q[2]; gphase(1);", 2),
        (HEAD + "measure q; b = measure q[0]; b = measure q[1];", 2),
        (HEAD + "c[0] = measure q[0]; c[0] = measure q[1];", 2),
        ("qubit a, b; a *= H; n := geo(); b := |+>; a *= X_ERROR(1/3);", 1),
        ("qubit q[3]; for j in range(3) { if j < 2 { q[j] *= H; } }", 1),
        ("qubit a, b; a *= H; if x { n := 1; } b *= H;", 2),
        ("qubit a, b; a *= H; n := 2; while n > 0 { n := n - 1; } b *= H;", 2),
        ("H 0\nTICK\nISWAP 1 2\nMR 1\nH 3\nDEPOLARIZE1(0.1) 1\n", 4),
        ("H 0\nM 0\nCX rec[-1] 1\nMPP X2*X3\n", Fraction(7, 2)),
    ],
)
def test_operations_and_tests_are_those_that_were_written(program, depth):
    assert value(program) == depth


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("h q[0]; delay[1us] q[0], q[1]; h q[1];", 1071),
        ("const duration d = 10ns; duration e = 2*d + 5dt; delay[e/4 - 1ns] q[0];", Fraction(13, 2)),
        ("gate g a { t a; } ctrl @ x q[0], q[1]; g q[1]; inv @ tdg q[1];", 335.5),
    ],
)
def test_times(text, time):
    assert value(HEAD + text, "duration", durations=DURATIONS) == time


def test_a_duration_may_name_its_qubits_and_a_missing_one_is_reported():
    text = "OPENQASM 3.0; cx $4, $7; cx $7, $4; h $4; measure $4;"
    result = qcompile.solve(text, cost="duration", durations="cx=1ns, cx[7, 4]=20ns, mesure=1us")
    assert result.bound == "21"
    assert "unknown gate `mesure`" in result.warnings[0] and "takes no time: h, measure" in result.warnings[1]


@pytest.mark.parametrize(
    ("text", "durations", "words"),
    [
        ("h q;", "h=30", "needs a unit"),
        ("h q;", "h=-3ns", "expected GATE=TIME"),
        ("h q;", "cx=1ns, cnot=2ns", "two durations"),
        ("h q;", 30, "text or a Qiskit Target"),
        ("delay[4dt] q;", "h=1ns", "length of dt"),
        ("stretch s; delay[s] q;", "h=1ns", "not known"),
        ("delay[1ns - 2ns] q;", "h=1ns", "negative"),
        ("duration d = 1ns; while (true) { delay[d] q; d = 2*d; }", "h=1ns", "changes"),
        ("box[1us] { h q; }", "h=1ns", "`box`"),
    ],
)
def test_what_cannot_be_timed_is_refused(text, durations, words):
    with pytest.raises(InputError, match=words):
        qcompile.solve(HEAD + text, cost="duration", durations=durations)


RETRY = HEAD + "b = 1;\nwhile (b) {\n  h q;\n  delay[200ns] q[1];\n  b = measure q[0];\n}\n"
TIMED = {"cost": "duration", "durations": "h=30ns, measure=500ns"}


def test_every_command_takes_a_duration():
    assert qcompile.prove(RETRY, claim="== 1060", **TIMED)
    assert "(check-sat)" in qcompile.emit(RETRY, claim="<= 1060", **TIMED)
    assert qcompile.profile(RETRY, **TIMED).lines == {"4": "60", "6": "1000"}
    assert 1059 < qcompile.simulate(RETRY, steps=100, **TIMED).value < 1060
    assert value(RETRY, "duration=1/1000, depth, h", durations=TIMED["durations"]) == Fraction("11.06")


def test_the_certificate_holds_the_durations():
    certificate = json.loads(qcompile.solve(RETRY, **TIMED).certificate)
    assert certificate["passes"] == [{"name": "schedule"}]
    assert (
        qcompile.check(json.dumps(certificate), program=RETRY, durations=TIMED["durations"]).bound == "1060"
    )
    with pytest.raises(CertificateError, match="made with --durations"):
        qcompile.check(json.dumps(certificate), program=RETRY, durations="h=1ns")
    certificate["program"]["durations"] = "h=30ns, measure=400ns"
    with pytest.raises(CertificateError):
        qcompile.check(json.dumps(certificate))


def test_a_certificate_from_before_barriers_were_read_still_matches_its_circuit():
    plain, barred = QuantumCircuit(1), QuantumCircuit(1)
    plain.h(0), barred.h(0), barred.barrier()
    assert qcompile.check(qcompile.solve(plain, cost="h").certificate, program=barred)
    with pytest.raises(CertificateError):
        qcompile.check(qcompile.solve(plain, cost="depth").certificate, program=barred)


@pytest.mark.parametrize("word", ["depth", "duration", "tlike", "rotations"])
def test_a_gate_of_the_program_keeps_its_name(word):
    name = word.title()  # OpenQASM keeps `duration` for itself.
    assert value(HEAD + f"gate {name} a {{ t a; rz(1) a; }} {name} q; t q[0]; rx(2) q[0];", word) == 3
    assert value(f"gate {word} = [[0, 1], [1, 0]]; qubit q[2]; q *= {word}; q[0] *= T;", word) == 2


def test_a_gate_of_cirqs_is_one_layer_however_it_is_read():
    import cirq

    a, b, c = qubits = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        cirq.H(a) ** 0.5,
        cirq.PhasedISwapPowGate(phase_exponent=0.25, exponent=0.5)(a, b),
        cirq.X.controlled(2, [(0, 1), 1])(*qubits),
        cirq.SWAP(b, c) ** 0.5,
        cirq.T(a),
        cirq.measure_single_paulistring(cirq.X(a) * cirq.Z(b), key="k"),
    )
    assert value(circuit, "tlike=10, rotations") == 11
    circuit.append(cirq.qft(*qubits))
    assert value(circuit) == len(circuit)
