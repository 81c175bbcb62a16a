"""The top-level declarations of a program, which hold wherever they are written."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Type, variables_of
from qcompile.language.trampoline import run
from qcompile.language.tree import Range
from qcompile.readers.expressions.classical import TRUTH, Mode, Reader, integer
from qcompile.readers.expressions.gates import BUILT_IN, SYNONYMS, Signature
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import ANGLE, parameter_term, read_range
from qcompile.readers.expressions.parser import parse_one
from qcompile.readers.expressions.places import qubits_of, variable_of
from qcompile.readers.expressions.scope import Array, Globals, Scope, Term, Value
from qcompile.readers.expressions.text import Text, counted, listing, suggestion
from qcompile.readers.qw.binding import evaluated

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import RealRotations


def _is_declaration(node: Syntax) -> bool:
    return node.kind in ("declare", "define", "parameter", "procedure", "requires")


def declare_variables(scope: Scope, node: Syntax) -> None:
    for place in node.parts[0].parts:
        kind, names = Type(node.word), scope.globals
        names.has_int |= kind is Type.INT
        if place.kind == "index":
            _declare_array(scope, place, kind)
            continue
        if kind is Type.INT:
            (name,) = variables_of(variable_of(scope, place, None).expr)
            names.set_type(name, kind, place)
        (name,) = variables_of(variable_of(scope, place, kind is Type.BOOL).expr)
        if names.variables[name] is not kind:
            hint = "a variable keeps one type; declare it once, before its first use"
            raise scope.text.error(place, f"`{name}` cannot be both a `nat` and an `int`", hint)


def _declare_array(scope: Scope, place: Syntax, kind: Type) -> None:
    """A declaration in a block is met each time that the block is unrolled."""
    text, names, name = scope.text, scope.globals, place.word
    size = run(integer(scope, place.parts[0]))
    if size < 0 or len(place.parts) > 1:
        raise text.error(place, "an array has one size, of 0 or more", f"write `{kind.value} {name}[4];`")
    found = scope.lookup(place)
    if (
        isinstance(found, Array)
        and len(found.elements) == size
        and names.variables.get(f"{name}[0]", kind) is kind
    ):
        return
    if found != name or name in TRUTH:
        raise text.error(place, f"`{name}` is already defined", "choose another name")
    if len(names.variables) + size > text.limits.statements:
        raise text.past_limit(place, "statements", "at one statement an element, this array")
    names.arrays[name] = Array(tuple(f"{name}[{k}]" for k in range(size)))
    names.variables.update(dict.fromkeys(names.arrays[name].elements, kind))


class Declarations:
    def __init__(self, text: Text, root: Syntax, settings: Mapping[str, str]) -> None:
        self.scope = Scope(text, Globals(growing=True), {})
        self.gates: dict[str, Signature] = {}
        self.procedures: dict[str, tuple[list[str], Syntax]] = {}
        self.rotations: RealRotations | None = None  # Until the first of them is met
        self._hidden: dict[Syntax, str] = {}
        self._hidden_names = _unused_names(text)
        self.parameters: dict[str, Range] = {}
        declarations = list(filter(_is_declaration, root.parts))
        statements = [node for node in root.parts if not _is_declaration(node)]
        self.body = Syntax(root.kind, root.word, statements, root.at, root.end)
        names = [node.parts[0].word for node in declarations if node.word == "const"]
        names += (
            place.word for node in declarations if node.word == "param" for place in node.parts[0].parts
        )
        check_settings(settings, names)
        for node in declarations:
            if node.word == "const":
                name = self._fresh(node.parts[0])
                self.scope.globals.constants[name] = self._constant(node, settings.get(name))
            elif node.word == "param":
                self._parameters(node, settings)
        for node in declarations:
            match node.word:
                case "qubit":
                    for place in node.parts[0].parts:
                        self._qubits(place)
                case "nat" | "int" | "bool":
                    declare_variables(self.scope, node)
                case "gate" | "channel":
                    from qcompile.readers.qw.matrices import define_gate

                    signature = define_gate(self.scope, node, self.gates)
                    self.gates[signature.name] = signature
                case "proc":
                    self._procedure(node)
        required = (node.parts[0] for node in declarations if node.kind == "requires")
        self.requirements = [Reader(self.scope, Mode.PROGRAM).guard(node) for node in required]

    def _fresh(self, node: Syntax) -> str:
        if node.word in TRUTH or self.scope.globals.find(node.word):
            raise self.scope.text.error(node, f"`{node.word}` is already defined", "choose another name")
        return node.word

    def _parameters(self, node: Syntax, settings: Mapping[str, str]) -> None:
        text = self.scope.text
        values = read_range(self.scope, node.parts[1]) if len(node.parts) > 1 else ANGLE
        for place in node.parts[0].parts:
            if place.kind != "name" or place.is_name("pi", "π"):
                raise text.error(
                    place, "a parameter needs a plain name of its own", "write `param p in [0, 1];`"
                )
            name = self._fresh(place)
            self.parameters[name] = values
            self.scope.globals.has_set_angle |= values.is_angle and name in settings
            self.scope.globals.constants[name] = parameter_term(name, values, settings.get(name), text.limits)

    def _constant(self, node: Syntax, setting: str | None) -> Value | Term:
        name, written = node.parts
        default = evaluated(self.scope, written, Mode.CONSTANT)
        if setting is None:
            return default
        text = Text("--set", f"{name.word}={setting}", self.scope.text.limits)
        given = parse_one(text, len(name.word) + 1)
        value = evaluated(self.scope._replace(text=text), given, Mode.CONSTANT)
        if _is_boolean(default) != _is_boolean(value):
            needed = "true or false" if _is_boolean(default) else "a number"
            raise text.error(given, f"`{name.word}` must be {needed}", "a constant keeps its type")
        if text.warnings or (isinstance(default, Value) and not isinstance(value, Value)):
            raise text.error(given, f"`{name.word}` must be a natural", "give a whole number, 0 or more")
        return value

    def _qubits(self, place: Syntax) -> None:
        text, names = self.scope.text, self.scope.globals
        if place.kind != "index":
            self._fresh(place.parts[0] if place.parts else place)
            qubits_of(self.scope, place)
            return
        name, size, first = self._fresh(place), run(integer(self.scope, place.parts[0])), len(names.qubits)
        if size < 0 or len(place.parts) > 1:
            raise text.error(place, "a register has one size, of 0 or more", f"write `qubit {name}[4];`")
        if first + size > text.limits.statements:
            raise text.past_limit(place, "statements", "at one statement a qubit, this register")
        names.registers[name] = range(first, first + size)
        names.qubits.update((f"{name}[{k}]", first + k) for k in range(size))

    def _procedure(self, node: Syntax) -> None:
        text, (head, body) = self.scope.text, node.parts
        if head.word in self.procedures:
            raise text.error(head, f"the procedure `{head.word}` is defined twice", "choose another name")
        parameters: dict[str, None] = {}
        for parameter in head.parts:
            if parameter.kind != "name" or parameter.word in parameters:
                raise text.error(
                    parameter, "each parameter needs a plain name of its own", "write proc f(a, b)"
                )
            parameters[parameter.word] = None
        self.procedures[head.word] = list(parameters), body

    def procedure(self, call: Syntax) -> tuple[list[str], Syntax]:
        """The parameters and the body of the procedure that is called."""
        text, name = self.scope.text, call.word
        if name not in self.procedures:
            hint = suggestion(name, self.procedures, f"define it: `proc {name[:40]}(a) {{ … }}`")
            if any(name.lower() in gates for gates in (self.gates, BUILT_IN, SYNONYMS)):
                hint = f"apply a gate with `q *= {name};`"
            raise text.error(call, f"unknown procedure `{name[:40]}`", hint)
        parameters, body = self.procedures[name]
        if len(parameters) != len(call.parts):
            message = f"`{name}` takes {counted(len(parameters), 'argument')}, not {len(call.parts)}"
            raise text.error(call, message, f"its parameters: {listing(parameters)}")
        return parameters, body

    def hidden_variable(self, node: Syntax) -> str:
        """A Boolean for one `geo()` of the text, named unlike anything in it."""
        if node not in self._hidden:
            self._hidden[node] = next(self._hidden_names)
            self.scope.globals.variables[self._hidden[node]] = Type.BOOL
        return self._hidden[node]


def _is_boolean(constant: Value | Term) -> bool:
    return isinstance(constant, Value) and bool(constant.boolean)


def _unused_names(text: Text) -> Iterator[str]:
    taken = set(re.findall(r"_geo\d+", text.content))
    yield from (name for number in count(1) if (name := f"_geo{number}") not in taken)


def check_settings(settings: Mapping[str, str], constants: list[str]) -> None:
    for name in settings:
        if name not in constants:
            otherwise = f"--set takes: {listing(constants)}; give an input variable its value with --at"
            message = f"--set {name}: the program has no `const {name}` or `param {name}`"
            raise InputError(message, hint=suggestion(name, constants, otherwise))
