"""Aer's errors and noise models as text, which is then read without Aer."""

from __future__ import annotations

import json
from collections import defaultdict
from fractions import Fraction
from typing import Any

from qiskit.circuit import Delay
from qiskit.quantum_info import PTM, Kraus, Pauli

from qcompile.language.channels import Site
from qcompile.language.diagnostics import InputError
from qcompile.language.tree import Noise, Program, statements_of
from qcompile.readers.float_channels import all_strings, pauli_description, transfer_description
from qcompile.readers.noise_models import FORMAT, escaped, keys_of


def _pauli_of(circuit: Any) -> Any | None:
    product = Pauli("I" * circuit.num_qubits)
    for item in circuit.data:
        name = item.operation.name
        if name not in ("id", "x", "y", "z", "pauli"):
            return None
        letters = item.operation.params[0] if name == "pauli" else name[0].upper()
        product = product.compose(Pauli(letters), [circuit.find_bit(qubit).index for qubit in item.qubits])
    return product


def error_description(error: Any) -> str:
    """Of one of Aer's quantum errors. Qiskit writes the first qubit's letter last."""
    if hasattr(error, "to_quantum_error"):
        error = error.to_quantum_error()
    chances = defaultdict[str, float](float)
    for circuit, chance in zip(error.circuits, error.probabilities, strict=True):
        if (pauli := _pauli_of(circuit)) is None:
            return _by_transfer(error)
        chances[pauli.to_label().lstrip("-i")[::-1]] += float(chance)
    return pauli_description(chances)


def _by_transfer(error: Any) -> str:
    strings = [string[::-1] for string in all_strings(error.num_qubits)]
    channel = error.to_quantumchannel() if hasattr(error, "to_quantumchannel") else error
    return transfer_description(PTM(channel).data.real.T, strings)


def channel_in(operation: Any) -> str | None:
    """The description of an instruction that is noise."""
    if operation.name == "quantum_channel" and hasattr(operation, "_quantum_error"):
        return error_description(operation._quantum_error)
    if operation.name == "kraus" and operation.definition is None:
        return _by_transfer(Kraus(list(operation.params)))
    return None


def misreadings(rows: Any) -> tuple[float, float]:
    if len(rows) != 2:
        raise InputError("a readout error on several bits is not supported", hint="give each bit its own")
    return float(rows[0][1]), float(rows[1][0])


def _relaxations(model: Any) -> list[Any]:
    """The passes that `NoiseModel.from_backend` adds, for delays."""
    for own in model._custom_noise_passes:
        if type(own).__name__ != "RelaxationNoisePass" or own._ops != (Delay,):
            hint = "run that pass on the circuit, and give the result"
            raise InputError(f"the noise model's own {type(own).__name__} is not supported", hint=hint)
    if len(model._custom_noise_passes) > 1:
        raise InputError("a noise model may have only one pass for delays")
    return list(model._custom_noise_passes)


def _relaxed(relaxation: Any, key: str) -> str:
    name, number = key.split()
    nanoseconds, samples = map(Fraction, name.split(":")[1:])
    if (samples and relaxation._dt is None) or int(number) >= len(relaxation._t1s):
        raise InputError(f"the noise model does not say how qubit {number} relaxes in a delay of this unit")
    seconds = float(nanoseconds) * 1e-9 + (float(samples) * relaxation._dt if samples else 0)
    error = relaxation._thermal_relaxation_error(Delay(seconds, "s"), [int(number)])
    return "" if error is None else error_description(error)


def model_text(model: Any, program: Program) -> str:
    """Of the errors on particular qubits, it holds those at the program's sites, and names the others."""
    noises = (own for own in statements_of(program.body) if isinstance(own, Noise))
    met = dict(keys_of(program, own.channel, own) for own in noises if isinstance(own.channel, Site))
    wanted = {name.partition(":")[0] + key.removeprefix(name) for key, name in met.items()}
    everywhere, placed = (
        {escaped(name): own for name, own in errors.items()}
        for errors in (model._default_quantum_errors, model._local_quantum_errors)
    )
    everywhere["readout"], placed["readout"] = model._default_readout_error, model._local_readout_errors
    local = {
        " ".join([name, *map(str, qubits)]): error
        for name, errors in placed.items()
        for qubits, error in errors.items()
    }
    errors = {
        key: " ".join(map(repr, misreadings(error.probabilities)))
        if type(error).__name__ == "ReadoutError"
        else error_description(error)
        for key, error in {**everywhere, **local}.items()
        if error is not None and (key in everywhere or key in wanted)
    }
    for relaxation in (relaxations := _relaxations(model)):
        errors |= {key: _relaxed(relaxation, key) for key in met if key.startswith("delay:")}
    stored = {"format": FORMAT, "errors": errors, "left_out": sorted(local.keys() - wanted)}
    return json.dumps(stored | {"basis": sorted(model.basis_gates), "delays_relax": bool(relaxations)})
