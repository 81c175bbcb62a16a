"""Cirq's JSON, without running any of its text.

Cirq hands what it reads to SymPy, which evaluates strings as Python. So a string may stand only where a
name does.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import cirq

from qcompile.language.diagnostics import InputError, Span

_NAMING = frozenset(
    {"cirq_type", "name", "key", "path", "parent_path", "measurement_key_map", "repetition_ids", "tags"}
    | {"parameter_names", "boolean_strs"}
)
_LARGEST_POWER = 64  # SymPy computes a power of numbers as soon as it is made.
_HINT = "write the file with cirq.to_json(circuit, path)"


def circuit_in(text: str, name: str) -> Any:
    try:
        document = json.loads(text, object_hook=_checked)
        found = cirq.read_json(json_text=json.dumps(document), resolvers=[_mended, *cirq.DEFAULT_RESOLVERS])
    except json.JSONDecodeError as error:
        span = Span(name, error.lineno, error.colno, 1, text.split("\n")[error.lineno - 1])
        raise InputError(f"this is not valid JSON: {error.msg}", span, _HINT) from None
    except Exception as error:  # A constructor may fail in any way on fields that Cirq did not write.
        reason = error.message if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{name} is not a circuit that Cirq can read: {reason[:200]}", hint=_HINT) from None
    if not isinstance(found, cirq.AbstractCircuit | cirq.Moment | cirq.Operation):
        raise InputError(f"{name} holds a {type(found).__name__}, not a Cirq circuit", hint=_HINT)
    return found if isinstance(found, cirq.AbstractCircuit) else cirq.Circuit(found)


def _mended(cirq_type: str) -> Any:
    """Cirq writes the index of a `KeyCondition`, and does not read it back."""
    return (lambda key, index=-1: cirq.KeyCondition(key, index)) if cirq_type == "KeyCondition" else None


def _strings(value: Any) -> Iterator[str]:
    """Outside the objects in it, which have been checked."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, list) or (isinstance(value, dict) and value.get("cirq_type") is None):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _checked(own: dict[str, Any]) -> dict[str, Any]:
    if (kind := own.get("cirq_type")) is None:
        return own
    if kind == "ParamResolver":
        own["param_dict"] = [
            [{"cirq_type": "sympy.Symbol", "name": item} if isinstance(item, str) else item for item in pair]
            for pair in own["param_dict"]
        ]
    for field, value in own.items():
        # A plain object's keys may become the items of a list, as in `Add(*args)`.
        has_keys = str(kind).startswith("sympy.") and field == "args" and not _are_terms(value)
        if has_keys or (field not in _NAMING and next(_strings(value), None) is not None):
            raise InputError(f"`{field}` of a {kind} holds text, where a number or a symbol belongs")
    if kind == "sympy.Pow" and _is_huge(*own["args"]):
        raise InputError("it has too large a power")
    for formula in own.get("boolean_strs", ()):
        names, signs = re.findall(r"\w+", formula), re.sub(r"\w+", "a", formula).replace(" ", "")
        if not {*names} <= {*own["parameter_names"]} or re.search(r"[^a~&|^()]|[a)]\(", signs):
            raise InputError(f"{formula[:40]!r} is not a Boolean formula in the gate's own names")
    return own


def _are_terms(value: Any) -> bool:
    return isinstance(value, list) and all(
        isinstance(item, int | float)
        or (isinstance(item, dict) and str(item.get("cirq_type")).startswith("sympy."))
        for item in value
    )


def _is_huge(base: Any, exponent: Any) -> bool:
    if any(isinstance(own, dict) and own["cirq_type"] == "sympy.Symbol" for own in (base, exponent)):
        return False
    size = (
        exponent.get("i", exponent.get("p", exponent.get("approx")))
        if isinstance(exponent, dict)
        else exponent
    )
    return size is None or abs(size) > (1 if "sympy.Pow" in json.dumps(base) else _LARGEST_POWER)
