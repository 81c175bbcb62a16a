"""What a `const`, a `for` and a procedure call bind their names to."""

from __future__ import annotations

from qcompile.language.expressions import TRUE, Const, Op, Operation, Var
from qcompile.language.trampoline import run
from qcompile.readers.expressions.classical import ANNOTATIONS, TRUTH, Mode, NotInteger, Reader, integer
from qcompile.readers.expressions.folding import constant
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.places import names_qubits, qubits_of
from qcompile.readers.expressions.real import RealReader
from qcompile.readers.expressions.scope import Array, Binding, Scope, Term, Value


def evaluated(scope: Scope, node: Syntax, mode: Mode) -> Value | Term:
    """A natural or a Boolean where that is possible, else an exact constant such as 1/100 or pi/4."""
    try:
        return Reader(scope, mode).value(node)
    except NotInteger:
        return run(RealReader(scope, fixed=True).visit(node))


def argument(scope: Scope, node: Syntax) -> Binding:
    if node.kind == "name" and node.word not in ("pi", "π"):
        if node.word in scope.bindings:
            return scope.bindings[node.word]
        return constant(TRUTH[node.word]) if node.word in TRUTH else node.word
    if names_qubits(scope, node) or (node.kind == "index" and not isinstance(scope.lookup(node), Array)):
        return qubits_of(scope, node)
    value = evaluated(scope, node, Mode.PROGRAM)
    if isinstance(value, Value) and isinstance(value.expr, Var) and not _is_reference(scope, node):
        # `n + 0` has folded to `n`, but it is still a computed value.
        op, neutral = (Op.AND, TRUE) if value.boolean else (Op.ADD, Const(0))
        return value._replace(expr=Operation(op, (value.expr, neutral)), depth=1)
    return value


def _is_reference(scope: Scope, node: Syntax) -> bool:
    """Whether it is written as a variable, with at most parentheses and a type annotation."""
    while node.kind == "group" or (node.kind == "exponent" and node.parts[1].is_name(*ANNOTATIONS)):
        if node.kind == "exponent" and not isinstance(scope.lookup(node.parts[1]), str):
            return Reader(scope, Mode.PROGRAM).value(node).boolean is True  # For a number, it is a power.
        node = node.parts[0]
    return node.kind in ("name", "index")


def is_plain(binding: Binding) -> bool:
    """Whether it is small enough to serve as the key of a remembered result."""
    return not isinstance(binding, Value | Term) or binding.depth == 0


def range_of(scope: Scope, node: Syntax) -> range:
    if node.word != "range" or not 1 <= len(node.parts) <= 3:
        hint = "write range(stop), range(start, stop) or range(start, stop, step)"
        raise scope.text.error(node, "`for` runs over a range", hint)
    bounds = [run(integer(scope, part)) for part in node.parts]
    if bounds[2:] == [0]:
        raise scope.text.error(node.parts[2], "the step of a range cannot be 0", "use 1, or -1 to count down")
    return range(*bounds)
