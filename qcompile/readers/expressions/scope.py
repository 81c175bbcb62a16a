"""What names mean: the program's variables and qubits, and the bindings of procedures and loops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr, Type, Var, is_boolean
from qcompile.language.formulas import Formula
from qcompile.language.tree import Program
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.text import Text, listing, suggestion

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import Angle

MAX_LOCAL_NAMES = 1_000


class Value(NamedTuple):
    """A classical expression. `boolean` is None for a variable whose type is still open.

    `size` counts its operands as if it were written out, since a shared part may double at each level.
    """

    expr: Expr
    boolean: bool | None
    depth: int = 0
    degree: int = 0
    size: int = 1


class Term(NamedTuple):
    """`formula` times a power of pi, with bounds on the polynomial that it expands to.

    `degree` is in the state, and `parameter_degree` in the parameters. A number that only an angle can
    be, such as `theta/2` or `pi + 1`, has `angle` in place of all the rest.
    """

    formula: Formula
    pi: int = 0
    digits: float = 0
    degree: int = 0
    monomials: int = 1
    atoms: frozenset[str] = frozenset()
    depth: int = 0
    size: int = 1
    parameter_degree: int = 0
    angle: Angle | None = None


class Array(NamedTuple):
    elements: tuple[str, ...]


class Qubits(NamedTuple):
    indices: Sequence[int]
    register: bool


# A string refers to the global of that name.
Binding = Value | Term | Qubits | str


class Globals:
    """The names of a program, if one is given. While `growing`, the first use of a name declares it."""

    def __init__(self, program: Program | None = None, *, growing: bool = False) -> None:
        self.growing = growing
        self.variables: dict[str, Type | None] = {}
        self.qubits: dict[str, int] = {}
        self.registers: dict[str, Sequence[int]] = {}
        self.arrays: dict[str, Array] = {}
        self.constants: dict[str, Value | Term] = {}
        self.bit_registers = program.bit_registers if program else {}
        self.opaque = program.opaque if program else {}
        self.openqasm = program is not None and program.source.language == "qasm"
        self.has_int = False
        self.has_set_angle = False  # Whether --set gives an angle parameter its value
        # Where each type was inferred, and the variables of open type that must share one.
        self.typed_at: dict[str, Syntax] = {}
        self.linked: dict[str, set[str]] = {}
        if program:
            self._declare(program)

    def _declare(self, program: Program) -> None:
        arrays: dict[str, list[str]] = {}
        for name in program.variables if program.source.language == "qw" else ():
            stem, indexed, _ = name.partition("[")
            if indexed and stem not in program.bit_registers:
                arrays.setdefault(stem, []).append(name)
        self.arrays = {stem: Array(tuple(elements)) for stem, elements in arrays.items()}
        self.variables.update(program.variables)
        self.qubits = {name: index for index, name in enumerate(program.qubits)}
        self.registers.update(program.registers)
        for name, expr in program.aliases.items():
            self.constants[name] = Value(
                expr, is_boolean(expr, program.variables), degree=not isinstance(expr, Const)
            )

    def find(self, name: str) -> Value | Term | Qubits | Array | None:
        if name in self.variables:
            kind = self.variables[name]
            return Value(Var(name), None if kind is None else kind is Type.BOOL, 0, 1)
        if name in self.constants:
            return self.constants[name]
        if name in self.qubits:
            return Qubits((self.qubits[name],), False)
        if name in self.registers:
            return Qubits(self.registers[name], True)
        return self.arrays.get(name)

    def set_type(self, name: str, kind: Type, node: Syntax) -> None:
        pending = [name]
        for variable in pending:
            if self.variables.get(variable) is None:
                self.variables[variable] = kind
                self.typed_at[variable] = node
                pending += self.linked.pop(variable, ())

    def link(self, first: str, second: str) -> None:
        self.linked.setdefault(first, set()).add(second)
        self.linked.setdefault(second, set()).add(first)


class Scope(NamedTuple):
    text: Text
    globals: Globals
    bindings: Mapping[str, Binding]

    def bind(self, name: Syntax, binding: Binding) -> Scope:
        if len(self.bindings) >= MAX_LOCAL_NAMES:
            message = f"this passes the limit of {MAX_LOCAL_NAMES:,} local names"
            raise self.text.error(name, message, "define constants at the top level")
        return Scope(self.text, self.globals, {**self.bindings, name.word: binding})

    def lookup(self, node: Syntax, name: str | None = None) -> Value | Term | Qubits | Array | str:
        """The meaning of a name, or else the global name that it would declare."""
        name = name or node.word
        binding = self.bindings.get(name, name)
        if not isinstance(binding, str):
            return binding
        if binding in self.globals.opaque:
            raise self.text.error(
                node,
                f"`{binding}` cannot be used here: {self.globals.opaque[binding]}",
                "ask about another variable",
            )
        return self.globals.find(binding) or binding

    def unknown_name(self, node: Syntax, name: str, qubit: bool = False) -> InputError:
        names = self.globals
        if qubit:
            noun, known = "qubit", [*names.registers, *names.qubits]
        else:
            noun, known = "name", [*names.constants, *(v for v in names.variables if v[0] != "_")]
        hint = suggestion(name, [*self.bindings, *known], f"known {noun}s: {listing(known)}")
        return self.text.error(node, f"unknown {noun} `{name[:60]}`", hint)

    def mismatch(
        self, node: Syntax, found: Value | Term | Qubits | Array, needed: str, hint: str
    ) -> InputError:
        if isinstance(found, Qubits):
            kind = "a qubit register" if found.register else "a qubit"
        elif isinstance(found, Array):
            kind = "an array"
        elif isinstance(found, Term) or (isinstance(found.expr, Const) and needed == "a variable"):
            kind = "a constant"
        else:
            kind = {True: "a Boolean", False: "a number", None: "a classical variable"}[found.boolean]
            if isinstance(found.expr, Var) and found.expr.name in self.globals.typed_at:
                kind += f" (since line {self.text.span(self.globals.typed_at[found.expr.name]).line})"
        return self.text.error(node, f"{self.text.quote(node)} is {kind}, but {needed} is needed", hint)
