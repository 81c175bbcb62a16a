"""Reads other tools' sample programs, and compares an expectation of each with that tool's own simulator.

    python -m scripts.measure_readers FOLDER...

A `.qs` file is run by Q#'s simulator, and a `.ll` or `.bc` file by `qirrunner` (pip install qirrunner). A
weighted sum of the outputs must lie within five standard errors of its mean over the shots. Each gate,
operation or circuit in a `.json` file is applied to a tilted state, and compared with Cirq's density matrix.
"""

import json
import multiprocessing
import os
import re
import resource
import statistics
import sys
from collections import Counter
from pathlib import Path

import qcompile
from qcompile.readers.qir.llvm import canonical

os.environ["QDK_PYTHON_TELEMETRY"] = "none"
SHOTS = 400
CPU_SECONDS = 6
# qirrunner lacks Quantinuum's PhasedX and pytket's registers. A register is its mask, then its value.
DEFINITIONS = {
    "void @__quantum__qis__phasedx__body": """(double %t, double %p, ptr %q) { %m = fneg double %p
        call void @__quantum__qis__rz__body(double %m, ptr %q)
        call void @__quantum__qis__rx__body(double %t, ptr %q)
        call void @__quantum__qis__rz__body(double %p, ptr %q) ret void }""",
    "ptr @create_creg": """(i64 %n) { %k = load i64, ptr @made %j = add i64 %k, 1 store i64 %j, ptr @made
        %at = urem i64 %k, 512 %c = getelementptr [2 x i64], ptr @pool, i64 %at
        %s = sub i64 64, %n %mask = lshr i64 -1, %s store i64 %mask, ptr %c
        call void @set_creg_to_int(ptr %c, i64 0) ret ptr %c }
        @made = global i64 0 @pool = global [1024 x i64] zeroinitializer""",
    "i64 @get_int_from_creg": """(ptr %c) { %p = getelementptr i64, ptr %c, i64 1 %v = load i64, ptr %p
        ret i64 %v }""",
    "void @set_creg_to_int": """(ptr %c, i64 %v) { %p = getelementptr i64, ptr %c, i64 1
        %mask = load i64, ptr %c %w = and i64 %v, %mask store i64 %w, ptr %p ret void }""",
    "i1 @get_creg_bit": """(ptr %c, i64 %k) { %v = call i64 @get_int_from_creg(ptr %c)
        %w = lshr i64 %v, %k %b = trunc i64 %w to i1 ret i1 %b }""",
    "void @set_creg_bit": """(ptr %c, i64 %k, i1 %b) { %v = call i64 @get_int_from_creg(ptr %c)
        %one = shl i64 1, %k %on = or i64 %v, %one %off = xor i64 %on, %one
        %w = select i1 %b, i64 %on, i64 %off call void @set_creg_to_int(ptr %c, i64 %w) ret void }""",
    "void @mz_to_creg_bit": """(ptr %q, ptr %c, i64 %k) { call void @__quantum__qis__mz__body(ptr %q, ptr %q)
        %b = call i1 @__quantum__qis__read_result__body(ptr %q)
        call void @set_creg_bit(ptr %c, i64 %k, i1 %b) ret void }""",
}
CALLED = {"rx": "double, ptr", "rz": "double, ptr", "mz": "ptr, ptr"}


def flattened(value):
    if isinstance(value, list | tuple):
        return [scalar for part in value for scalar in flattened(part)]
    return [] if value is None else [{"Zero": 0, "One": 1}.get(str(value), value)]


def against_shots(program, shots):
    kinds = program._tree.variables
    weights = {k: 1 + k % 7 for k in range(max(map(len, shots))) if f"out{k}" in kinds}
    if not weights:
        return "read, with no output"
    post = " + ".join(f"{weight}*out{k}" for k, weight in weights.items())
    values = [sum(weight * int(shot[k]) for k, weight in weights.items() if k < len(shot)) for shot in shots]
    result = qcompile.solve(program, post=post, timeout=600)
    if result.value is None:
        return "read, with no answer"
    margin = 5 * statistics.pstdev(values) / SHOTS**0.5 + 5 * sum(weights.values()) / SHOTS * (
        result.value % 1 > 0
    )
    return "agrees" if abs(result.value - statistics.mean(values)) <= margin else "DIFFERS"


def qsharp_sample(path, report):
    from qdk import qsharp

    try:
        qcompile.load(path)
    except qcompile.InputError as error:
        entry = re.search(r"compile\('(.*)'\)", error.hint)[1]
    report("not compiled by Q#")
    qsharp.init(target_profile=qsharp.TargetProfile.Adaptive)
    qsharp.eval(path.read_text(encoding="utf-8-sig"))
    text = str(qsharp.compile(entry))
    report("not read in time")
    program = qcompile.load(text)
    report("read, and not simulated")
    shots = [flattened(shot["result"]) for shot in qsharp.run(entry, SHOTS, seed=1, save_events=True)]
    report("read, with no answer")
    report(against_shots(program, shots))


def qir_sample(path, report):
    import qirrunner

    report("not read in time")
    program, printed = qcompile.load(path), []
    report("read, and not simulated")
    text = re.sub(r"(?m)^target .*", "", canonical(path.name, program._tree.source.text))
    for header, body in DEFINITIONS.items():
        text = re.sub(rf"declare {header}\(.*", f"define {header}{body}", text)
    for name, parameters in CALLED.items():
        if (declared := f"declare void @__quantum__qis__{name}__body") not in text:
            text += f"\n{declared}({parameters})"
    qirrunner.run_bytes(
        text.encode(), shots=SHOTS, rng_seed=1, output_fn=lambda own: printed.append(str(own))
    )
    records = (
        re.findall(r"OUTPUT\t(?:RESULT|BOOL|INT|DOUBLE)\t(\S+)", own)
        for own in "".join(printed).split("START")[1:]
    )
    shots = [[json.loads(value) for value in shot] for shot in records]
    report("read, with no answer")
    report(against_shots(program, shots))


def cirq_sample(text, report):
    import cirq
    import numpy as np

    report("not simulated by Cirq")
    found = cirq.read_json(json_text=text)
    found = found(*cirq.LineQid.for_gate(found)) if isinstance(found, cirq.Gate) else found
    qubits = sorted(cirq.Circuit(found).all_qubits() | {cirq.LineQubit(99)})
    names = {qubit: cirq.LineQid(k, qubit.dimension) for k, qubit in enumerate(qubits)}
    tilt = [cirq.ry(0.5 + k)(qubit) for k, qubit in enumerate(qubits) if qubit.dimension == 2]
    circuit = cirq.Circuit(cirq.Moment(tilt), found).transform_qubits(names)
    values = dict.fromkeys(cirq.parameter_names(circuit), 1)
    report("not read in time")
    program = qcompile.load(cirq.to_json(circuit), set=values)
    report("read, and not simulated")
    # Cirq averages over the outcomes of plain measurements only, and samples a Pauli measurement.
    is_plain = lambda own: not isinstance(own.gate, cirq.PauliMeasurementGate)  # noqa: E731
    circuit = cirq.Circuit(cirq.decompose(circuit, keep=is_plain))
    state = cirq.final_density_matrix(circuit, param_resolver=values, dtype=np.complex128)
    letters = [("XZY"[k % 3], k) for k in range(len(qubits))] + [("X", k) for k in range(1, len(qubits))]
    line = cirq.LineQubit.range(len(qubits))
    mean = sum(np.trace(state @ getattr(cirq, letter)(line[k]).matrix(line)).real for letter, k in letters)
    report("read, with no answer")
    value = qcompile.solve(program, post=" + ".join(f"<{p} {program.qubits[k]}>" for p, k in letters)).value
    report("agrees" if abs(value - mean) < 1e-8 else "DIFFERS")


def cirq_items(path):
    import cirq

    try:
        found = cirq.read_json(path)
    except (ValueError, ImportError):
        return []
    kinds = cirq.Gate | cirq.Operation | cirq.Moment | cirq.AbstractCircuit
    return [
        cirq.to_json(own) for own in (found if isinstance(found, list) else [found]) if isinstance(own, kinds)
    ]


def child(method, sample, pipe):
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        method(sample, pipe.send)
    except qcompile.InputError as error:
        pipe.send(f"refused: {error.message}")


def outcome(method, sample):
    """The last that it reports before it ends, fails or runs out of time."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=child, args=(method, sample, theirs))
    process.start()
    process.join()
    last = "failed"
    while ours.poll():
        last = ours.recv()
    return last


def main():
    qcompile.solve("qubit q; q *= H; b := meas q;", post="[b]")  # Loaded once, for every child
    for folder in sys.argv[1:]:
        counts = Counter()
        for path in sorted(Path(folder).rglob("*.*")):
            method = {".qs": qsharp_sample, ".ll": qir_sample, ".bc": qir_sample, ".json": cirq_sample}.get(
                path.suffix
            )
            for sample in () if method is None else cirq_items(path) if method is cirq_sample else [path]:
                found = outcome(method, sample)
                counts[path.suffix, found.partition(":")[0]] += 1
                if found != "agrees":
                    print(f"{path.name}: {found}", file=sys.stderr, flush=True)
        print(
            folder,
            *(f"  {suffix:6}{count:5} {what}" for (suffix, what), count in sorted(counts.items())),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
