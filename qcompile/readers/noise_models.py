"""Noise by gate and by qubit, from the JSON that `readers.qiskit.aer` makes of a NoiseModel.

A key is a name, alone or with the numbers of its qubits: "cx", "cx 0 1", "readout 2". The longer key wins.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from qcompile.language.channels import Site
from qcompile.language.diagnostics import InputError, Notice, Span
from qcompile.language.limits import Limits
from qcompile.language.tree import Noise, Program, Statement
from qcompile.readers.durations import device_number
from qcompile.readers.expressions.text import listing
from qcompile.readers.float_channels import chances, described
from qcompile.readers.noise import filled_sites, misread_name, misreading

FORMAT = 1
ONLY_SITES = "{}"  # As a model, it leaves the sites in the program.
_AS_AER_NAMES_THEM = {"i": "id", "phase": "p", "cphase": "cp", "c3x": "mcx", "c4x": "mcx"}


def escaped(label: str) -> str:
    """A label may be any text. With percent escapes, it is not taken for another key, or part of one."""
    is_taken = label == "readout" or label in _AS_AER_NAMES_THEM
    return f"%{ord(label[0]):X}{label[1:]}" if is_taken else quote(label, safe="", errors="replace")


def keys_of(program: Program, site: Site, place: Noise) -> tuple[str, str]:
    """With and without its qubits. A delay's name goes on with `:` and its length."""
    name = _AS_AER_NAMES_THEM.get(site.name, site.name)
    return " ".join([name, *(str(device_number(program, qubit)) for qubit in place.targets)]), name


def _parsed(text: str) -> dict[str, Any]:
    try:
        model = json.loads(text)
        texts = [*model["errors"].values(), *model["left_out"], *model["basis"]]
        if model["format"] == FORMAT and all(isinstance(own, str) for own in texts):
            return {**model, "left_out": {*model["left_out"]}, "delays_relax": model["delays_relax"]}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    hint = "pass Aer's NoiseModel itself as `noise` in Python"
    raise InputError(f"this text is no noise model of format {FORMAT}", hint=hint)


def with_model(program: Program, text: str, limits: Limits) -> Program:
    if text == ONLY_SITES:
        return program
    model, wrong = _parsed(text), misread_name(program)
    errors, foreign = model["errors"], dict[str, Span]()

    def channels_at(site: Site, place: Noise) -> Iterator[Statement]:
        key, name = keys_of(program, site, place)
        kind, is_delay = name.partition(":")[0], name.startswith("delay:")
        local = kind + key.removeprefix(name)
        relaxes = is_delay and model["delays_relax"]
        if local in model["left_out"] or (relaxes and key not in errors):
            message = f"the noise model was read for a program with no `{local}` like this one"
            raise InputError(message, place.span, "give the model again, together with the new settings")
        found = [errors.get(local, errors.get(kind)), errors[key] if relaxes else None]
        if not (any(found) or site.bit or is_delay or kind in (*model["basis"], "measure", "reset", "gates")):
            foreign.setdefault(unquote(kind), place.span)
        for description in filter(None, found):
            if site.bit:
                yield from misreading(site.bit, wrong, chances(description, place.span), place.span)
            elif kind != "readout":
                yield from described(description, place.targets, place.span, program.source.precision)

    noisy = filled_sites(program, channels_at, limits)
    if not foreign:
        return noisy
    message = f"the noise model does not know {listing(foreign)}, and adds no noise of their own to them"
    notice = Notice(message, next(iter(foreign.values())), "transpile the circuit for the device first")
    return replace(noisy, warnings=(*noisy.warnings, notice))
