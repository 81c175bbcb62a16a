"""Programs from a path, from text or from a Qiskit, Cirq or Stim circuit."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.records import record
from qcompile.readers.sources import read_program, read_source, source_from_text

Settings: TypeAlias = Mapping[str, int | float | str]
NoiseLike: TypeAlias = str | Any  # Or Aer's NoiseModel
DurationsLike: TypeAlias = str | Any  # Or a Qiskit Target


@record
class Reading:
    """How to read a program. Each field after `limits` is the field of that name in `Source`."""

    set: Settings | None = None
    limits: Limits = DEFAULT_LIMITS
    where: str | None = None
    noise: NoiseLike | None = None
    noise_scale: str | None = None
    precision: float | None = None
    durations: DurationsLike | None = None

    @property
    def changes(self) -> dict[str, Any]:
        return {name: value for name in SOURCE_OPTIONS if (value := getattr(self, name)) is not None}


AS_WRITTEN = Reading()
SOURCE_OPTIONS = tuple(field.name for field in fields(Reading))[2:]


def flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


class Program:
    """A program that has been read and type-checked. `load` makes one."""

    def __init__(self, program: tree.Program, limits: Limits) -> None:
        self._tree = program
        self._limits = limits

    @property
    def name(self) -> str:
        return self._tree.source.name

    @property
    def qubits(self) -> tuple[str, ...]:
        return self._tree.qubits

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self._tree.variables)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The real parameters and angles that no setting has fixed."""
        return tuple(self._tree.parameters)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self._tree.warnings))

    def __repr__(self) -> str:
        return f"<Program {self.name}: {len(self.qubits)} qubits, {len(self.variables)} variables>"


# A Qiskit, Cirq or Stim circuit is accepted too, but none of those packages need be installed.
ProgramLike: TypeAlias = Program | str | os.PathLike[str] | Any


@contextmanager
def depth_guard() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError(
            "the input is nested too deeply to analyse", hint="flatten it, or lower --max-nesting"
        ) from None


def loaded(program: ProgramLike, reading: Reading) -> Program:
    """A program that is loaded already keeps its limits, and the options that `reading` does not give."""
    if not isinstance(given := reading.set, Mapping | None):
        raise InputError(f"`set` must be a mapping, not a {type(given).__name__}", hint='write set={"N": 5}')
    settings = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in (given or {}).items()
    }
    changes, limits, precision = reading.changes, reading.limits, reading.precision
    require_text(where=reading.where, noise_scale=reading.noise_scale)
    if precision is not None and not (isinstance(precision, int | float) and 0 < precision < 1):
        raise InputError(f"the precision must lie between 0 and 1, not {precision!r}")
    with depth_guard():
        if not isinstance(program, Program):
            source = replace(_source(program, settings, limits), from_zeros=True)
        elif settings or changes:
            source, limits = program._tree.source, program._limits
            source = replace(source, settings={**source.settings, **settings})
        else:
            return program
        if not all(isinstance(own, str | None) for own in (reading.noise, reading.durations)):
            from qcompile.readers.devices import as_text

            changes = as_text(changes, source, limits)
        return Program(read_program(replace(source, **changes), limits), limits)


def require_text(**options: object) -> None:
    for name, given in options.items():
        if not isinstance(given, str | None):
            raise InputError(f"`{name}` must be text, not a {type(given).__name__}", hint=f"pass str({name})")


def _source(program: Any, settings: dict[str, str], limits: Limits) -> tree.Source:
    if isinstance(program, str) and _is_text(program):
        return source_from_text(program, settings=settings, limits=limits)
    if isinstance(program, str | os.PathLike):
        return read_source(Path(program), settings, limits)
    if any(kind.__name__ == "QuantumCircuit" for kind in type(program).__mro__):
        from qcompile.readers.qiskit.circuits import circuit_source

        return circuit_source(program, settings, limits)
    if type(program).__name__ == "Circuit" and type(program).__module__.partition(".")[0] == "stim":
        from qcompile.readers.stim.parsing import stim_source

        return stim_source(program, settings, limits)
    if any(kind.__name__ == "AbstractCircuit" for kind in type(program).__mro__):
        from qcompile.readers.cirq.program import cirq_source

        return cirq_source(program, "<circuit>", settings, limits)
    raise InputError(f"a program is a path, text, or an SDK's circuit, not a {type(program).__name__}")


def _is_text(given: str) -> bool:
    return bool(re.search(r"[\n;{]|[:*]=|<-|^skip$|^tick ", given)) and not os.path.exists(given)  # noqa: PTH110
