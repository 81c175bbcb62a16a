"""The application of a gate or a channel to qubits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from qcompile.language.channels import NamedChannel
from qcompile.language.tree import (
    ROTATIONS,
    Apply,
    Builtin,
    Channel,
    Gate,
    Noise,
    StandardGate,
)
from qcompile.readers.expressions.gates import BUILT_IN, NOISE, SYNONYMS, Signature, named_channel
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.places import qubits_of, spliced
from qcompile.readers.expressions.real import angle
from qcompile.readers.expressions.scope import Scope
from qcompile.readers.expressions.text import counted, suggestion

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import Angle


def signature_of(scope: Scope, node: Syntax, defined: Mapping[str, Signature]) -> Signature:
    passed = scope.bindings.get(node.word)
    for word in (passed, node.word):
        if isinstance(word, str):
            key = word.lower()
            usual = SYNONYMS.get(key, key)
            signature = defined.get(key) or defined.get(usual) or BUILT_IN.get(usual) or NOISE.get(key)
            if signature:
                return signature
    names = [*(name.upper() for name in (*SYNONYMS, *BUILT_IN, *NOISE)), *defined]
    hint = suggestion(node.word, names, f"define it: `gate {node.word[:40]} = [[0, 1], [1, 0]];`")
    raise scope.text.error(node, f"unknown gate `{node.word[:40]}`", hint)


def _operands(scope: Scope, node: Syntax, signature: Signature) -> list[list[int]]:
    """The qubits of each application: what acts on one qubit acts on each qubit of a register."""
    (places, called), (_, _, targets, controls) = node.parts, signature
    qubits = spliced(scope, places.parts)
    if (targets, controls) == (1, 0) and (
        len(places.parts) == 1 or any(qubits_of(scope, place).register for place in places.parts)
    ):
        return [[qubit] for qubit in qubits]
    if len(qubits) < targets or (controls is not None and len(qubits) != targets + controls):
        needed = "at least 1 qubit" if controls is None else counted(targets + controls, "qubit")
        message = f"`{called.word}` acts on {needed}, not {len(qubits)}"
        raise scope.text.error(node, message, "list one qubit for each that the gate acts on, controls first")
    return [qubits]


def _is_rounded(scope: Scope, multiple: Fraction) -> bool:
    """A weight times a value from --set may be a multiple of pi that no field within the limit holds."""
    if not scope.globals.has_set_angle:
        return False
    from flint import fmpz

    order, limit = multiple.denominator, scope.text.limits.field_degree
    return order > 4 * limit**2 or int(fmpz(2 * order).euler_phi()) > 2 * limit


def applications(
    scope: Scope,
    node: Syntax,
    defined: Mapping[str, Signature],
    realise: Callable[[Apply, Builtin, Angle], Apply],
) -> list[Apply] | list[Noise]:
    """`realise` gives its gate to a rotation by a constant that is no rational multiple of pi."""
    called, text, span = node.parts[1], scope.text, scope.text.span(node)
    signature = signature_of(scope, called, defined)
    name, targets, inexact = signature.name, signature.targets, None
    gate: Gate | Channel | NamedChannel = signature.gate
    if isinstance(gate, NamedChannel):
        gate = named_channel(scope, called, gate)
    elif isinstance(gate, StandardGate) and gate.kind in ROTATIONS:
        if len(called.parts) != 1:
            raise text.error(called, f"`{called.word}` takes one angle", f"write {called.word}(pi/4)")
        turned = angle(scope, called.parts[0])
        if isinstance(turned, Fraction) and _is_rounded(scope, turned):
            from qcompile.readers.expressions.angles import angle_of_multiple

            inexact = gate.kind, angle_of_multiple(turned)
        elif isinstance(turned, Fraction):
            gate = StandardGate(gate.kind, turned)
        elif (multiple := turned.constant.pi_multiple) is not None and not _is_rounded(scope, multiple):
            gate = StandardGate(gate.kind, multiple, turned.turns)
        else:
            inexact = gate.kind, turned
    elif called.parts:
        raise text.error(called, f"`{called.word}` takes no argument", f"write `q *= {called.word};`")
    operands = _operands(scope, node, signature)
    if not isinstance(gate, Gate):
        return [Noise(gate, tuple(qubits), span) for qubits in operands]
    applied = [
        Apply(gate, tuple(qubits[-targets:]), tuple((q, True) for q in qubits[:-targets]), name, span)
        for qubits in operands
    ]
    return [realise(shape, *inexact) for shape in applied] if inexact else applied
