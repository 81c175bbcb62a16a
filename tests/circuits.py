"""Seeded Stim circuits with noise, and what Stim's own error model says of them."""

import random

import numpy as np
import stim

_CHANNELS = ("X_ERROR", "Z_ERROR", "Y_ERROR", "DEPOLARIZE1", "DEPOLARIZE2")
_PAIRED = ("CX", "CZ", "ISWAP", "DEPOLARIZE2")


def mirror_circuit(seed, qubits=4, gates=10):
    """Random gates, then their inverse, with noise between. The last result is the observable."""
    rng = random.Random(seed)

    def line(name, argument=""):
        return f"{name}{argument} {' '.join(map(str, rng.sample(range(qubits), 1 + (name in _PAIRED))))}"

    forwards = stim.Circuit(
        "\n".join(line(rng.choice(("H", "S", "SQRT_X", *_PAIRED[:3]))) for _ in range(gates))
    )
    lines = []
    for instruction in [*forwards, *forwards.inverse()]:
        lines += [str(instruction), line(rng.choice(_CHANNELS), f"({rng.randint(1, 40) / 1000})")]
    for qubit in range(qubits):
        lines.append(f"{rng.choice(('M', 'MR'))}({rng.randint(1, 20) / 1000}) {qubit}")
    lines += [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, qubits)]
    return "\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]", ""])


def joint_table(text):
    """Bit k of an index is the k-th detector, and the observables follow."""
    model = stim.Circuit(text).detector_error_model(allow_gauge_detectors=True).flattened()
    table = np.zeros(2 ** (model.num_detectors + model.num_observables))
    table[0] = 1
    for error in (own for own in model if own.type == "error"):
        mask = 0
        for target in error.targets_copy():
            mask ^= 1 << target.val + model.num_detectors * target.is_logical_observable_id()
        (chance,) = error.args_copy()
        table = (1 - chance) * table + chance * table[np.arange(len(table)) ^ mask]
    return table


def memory(code="surface_code:rotated_memory_z", distance=3, rounds=2):
    noise = (
        "after_clifford_depolarization",
        "before_measure_flip_probability",
        "after_reset_flip_probability",
    )
    return str(stim.Circuit.generated(code, distance=distance, rounds=rounds, **dict.fromkeys(noise, 0.002)))


def gadget(rng, rate, *, gates, loops):
    """A `.qw` program of two qubits that undoes its own gates, with noise, perhaps until `m[1]` is false."""
    steps = [f"q[0] *= {gate};" for gate in gates] + ["q[0], q[1] *= CX;", f"q[1] *= {gates[-1]};"]
    steps = [steps[0], *rng.sample(steps[1:], len(steps) - 1)]
    lines = []
    for step in [*steps, *(own.replace("T;", "Tdg;").replace("S;", "Sdg;") for own in reversed(steps))]:
        channel = rng.choice(("DEPOLARIZE1", "X_ERROR", "Z_ERROR"))
        lines += [step, f"q[{rng.randrange(2)}] *= {channel}({rate});"]
    body = "\n".join(["q := |0>;", *lines, "m := meas q;"])
    start = "param p in [0, 1/2];\n" * (rate == "p") + "qubit q[2];\nbool m[2];\n"
    return start + (f"m[1] := true;\nwhile m[1] {{\n{body}\n}}" if loops else body)
