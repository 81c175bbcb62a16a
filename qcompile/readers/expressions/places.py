"""The qubits and variables that a statement or an option names, and the letters of a ket."""

from __future__ import annotations

from qcompile.language.digits import brief_number
from qcompile.language.expressions import Type, Var
from qcompile.language.trampoline import run
from qcompile.readers.expressions.classical import ANNOTATIONS, TRUTH, integer, offset, position
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.scope import Array, Qubits, Scope, Value
from qcompile.readers.expressions.text import Text, counted


def _annotated(scope: Scope, node: Syntax, allowed: str) -> tuple[Syntax, str]:
    """A place without its parentheses and type annotation, and that annotation."""
    annotation = ""
    while node.kind == "exponent" or (node.kind == "group" and len(node.parts) == 1):
        if node.kind == "exponent":
            annotation = node.parts[1].word
            if not node.parts[1].is_name(*allowed):
                hint = "^B marks a Boolean, ^N a natural and ^Q a qubit"
                raise scope.text.error(node.parts[1], "this type annotation does not fit here", hint)
        node = node.parts[0]
    return node, annotation


def names_qubits(scope: Scope, node: Syntax) -> bool:
    if node.kind == "exponent":
        return node.parts[1].is_name(ANNOTATIONS[2])
    return node.kind in ("name", "index") and isinstance(scope.lookup(node), Qubits)


def qubits_of(scope: Scope, node: Syntax) -> Qubits:
    """A qubit, a register or a slice."""
    if node.kind not in ("name", "index"):
        node, _ = _annotated(scope, node, "Q")
    if node.kind not in ("name", "index"):
        raise scope.text.error(node, f"{scope.text.quote(node)} is not a qubit", "name one, as in q or r[0]")
    found, names = scope.lookup(node), scope.globals
    if isinstance(found, str):
        if node.kind == "index":
            element = scope.text.compact(node)
            if element in names.qubits:
                return Qubits((names.qubits[element],), False)
            if names.growing:
                hint = f"declare it with its size: `qubit {found}[4];`"
                raise scope.text.error(node, f"unknown register `{found}`", hint)
        if not names.growing or found in TRUTH:
            raise scope.unknown_name(node, found, qubit=True)
        names.qubits[found] = len(names.qubits)
        return Qubits((names.qubits[found],), False)
    if not isinstance(found, Qubits):
        raise scope.mismatch(node, found, "a qubit", "give the qubit a name of its own")
    if node.kind == "name":
        return found
    if not found.register:
        raise scope.text.error(node, f"`{node.word}` is one qubit, not a register", "drop the index")
    if len(node.parts) == 1 and node.parts[0].kind == "literal":  # Most of a long circuit.
        place = scope.text.number(node.parts[0])
        if isinstance(place, int) and place < len(found.indices):
            return Qubits((found.indices[place],), False)
    if len(node.parts) == 1 and node.parts[0].kind == "slice":
        return Qubits(found.indices[_slice(scope, node.parts[0], len(found.indices))], True)
    return Qubits((found.indices[run(position(scope, node, len(found.indices)))],), False)


def _slice(scope: Scope, node: Syntax, size: int) -> slice:
    text = scope.text
    if scope.globals.openqasm:
        hint = "name the qubits one by one: OpenQASM's ranges include their end, and ours do not"
        raise text.error(node, "a slice is ambiguous for an OpenQASM program", hint)
    if len(node.parts) > 3:
        raise text.error(node, "a slice has at most three parts", "write r[start:stop:step]")
    bounds = [
        None if part.kind == "absent" else run((integer if place == 2 else offset)(scope, part))
        for place, part in enumerate(node.parts)
    ]
    if bounds[2:] == [0]:
        raise text.error(node.parts[2], "the step of a slice cannot be 0", "use 1, or -1 to reverse")
    for bound in bounds[:2]:
        if bound is not None and bound > size:
            message = f"the bound {brief_number(bound)} is past the end of a register of size {size}"
            text.warn(node, message, "as in Python, the slice stops at the end")
    return slice(*bounds)


def spliced(scope: Scope, nodes: list[Syntax]) -> list[int]:
    """The qubits of several places, none of them twice."""
    indices: dict[int, None] = {}
    for node in nodes:
        for index in qubits_of(scope, node).indices:
            if index in indices:
                name = list(scope.globals.qubits)[index]
                raise scope.text.error(node, f"the qubit `{name}` is named twice", "use different qubits")
            indices[index] = None
    return list(indices)


def variable_of(scope: Scope, node: Syntax, boolean: bool | None) -> Value:
    """The variable that a statement sets; if its type is still open, `boolean` decides it."""
    node, annotation = _annotated(scope, node, "BN")
    found = scope.lookup(node)
    if isinstance(found, str) and found in (*TRUTH, "pi", "π"):
        raise scope.text.error(node, f"`{found}` cannot be a variable", "choose another name")
    if isinstance(found, str) and node.kind == "name":
        scope.globals.variables[found] = None
        found = Value(Var(found), None)
    if isinstance(found, Array):
        if node.kind == "name":
            raise scope.mismatch(node, found, "one variable", f"pick an element: {node.word}[0]")
        found = scope.lookup(node, found.elements[run(position(scope, node, len(found.elements)))])
    elif isinstance(found, str) or (node.kind != "name" and not isinstance(found, Qubits)):
        hint = f"declare it with its size: `bool {node.word[:40]}[4];`"
        raise scope.text.error(node, f"`{node.word[:40]}` is not an array, so it has no elements", hint)
    assert not isinstance(found, str)
    if isinstance(found, Qubits):
        raise scope.mismatch(node, found, "a variable", "set a qubit with `q := |0>;` or `q *= X;`")
    if not isinstance(found, Value) or not isinstance(found.expr, Var):
        raise scope.mismatch(node, found, "a variable", "copy it to a variable, and change that")
    name = found.expr.name
    for needed in (annotation == "B" if annotation else None, boolean):
        if needed is None:
            continue
        scope.globals.set_type(name, Type.BOOL if needed else Type.NAT, node)
        found = Value(found.expr, scope.globals.variables[name] is Type.BOOL)
        if found.boolean != needed:
            kind = "a Boolean" if needed else "a number"
            raise scope.mismatch(node, found, kind, "a variable keeps one type; use another name")
    return found


def ket_letters(text: Text, ket: Syntax, width: int) -> list[str]:
    """The state of each of `width` qubits. One letter stands for all."""
    written = ket.word[1:-1].strip().replace("−", "-")
    letters = [written.lstrip("+")] if written.endswith("i") else list(written)
    if len(letters) not in (1, width):
        message = f"this ket has {len(letters)} letters, for {counted(width, 'qubit')}"
        raise text.error(ket, message, "give one letter for each qubit, or one for all")
    return letters * width if len(letters) == 1 else letters
