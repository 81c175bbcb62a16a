"""Qiskit's objects that describe a device, as the text of --noise and --durations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.tree import Source
from qcompile.readers.noise_models import ONLY_SITES
from qcompile.readers.sources import read_program


def _is_a(value: object, name: str) -> bool:
    return any(kind.__name__ == name and kind.__module__.startswith("qiskit") for kind in type(value).__mro__)


def as_text(options: dict[str, Any], source: Source, limits: Limits) -> dict[str, Any]:
    """The `options` are fields of the source, which they are about to change."""
    if not isinstance(device := options.get("durations", ""), str):
        options = {**options, "durations": _durations_text(device)}
    if isinstance(model := options.get("noise", ""), str):
        return options
    if not _is_a(model, "NoiseModel"):
        hint = "for a backend, pass NoiseModel.from_backend(backend)"
        raise InputError(f"`noise` must be text or Aer's NoiseModel, not a {type(model).__name__}", hint=hint)
    from qcompile.readers.qiskit.aer import model_text

    options = {**options, "noise": ONLY_SITES}
    with_sites = read_program(replace(source, **options), limits)
    return {**options, "noise": model_text(model, with_sites)}


def _durations_text(device: Any) -> str:
    """Of a `Target`, or of a backend that has one. Its floats are read to 12 digits."""
    target = getattr(device, "target", device)
    if not _is_a(target, "Target"):
        raise InputError(f"`durations` must be text or a Qiskit Target, not a {type(device).__name__}")
    times = {"dt": target.dt}
    for name in sorted(set(target.operation_names) - {"delay"}):
        for qubits, properties in target[name].items() if name.isidentifier() else ():
            on = f"[{','.join(map(str, qubits))}]" if qubits else ""
            times[name + on] = getattr(properties, "duration", None)
    return ", ".join(f"{key}={time * 1e9:.12g}ns" for key, time in times.items() if time is not None)
