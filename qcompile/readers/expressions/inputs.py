"""The input that --at describes."""

from __future__ import annotations

from fractions import Fraction

from qcompile.language.digits import brief_number
from qcompile.language.expressions import Type, Var
from qcompile.language.formulas import ONE, ZERO, Formula, ImaginaryUnit
from qcompile.language.kets import KETS, ROOT_HALF
from qcompile.language.query import Amplitudes, GroupState, Input
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import Program
from qcompile.readers.expressions.arithmetic import rational
from qcompile.readers.expressions.classical import Mode, Reader
from qcompile.readers.expressions.folding import known
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parser import parse_list
from qcompile.readers.expressions.places import ket_letters, names_qubits, spliced
from qcompile.readers.expressions.real import RealReader
from qcompile.readers.expressions.scope import Globals, Scope, Term, Value

_MAX_AMPLITUDES = 50_000
_STATE_HINT = "write a ket such as |+>, amplitudes such as (3/5, 4/5), or mix(1/2: |0>, 1/2: |+>)"

Vector = dict[int, Term]


def read_input(scope: Scope, program: Program) -> Input:
    values: dict[str, int] = {}
    groups: list[GroupState] = []
    places: list[Syntax] = []
    for item in parse_list(scope.text):
        if item.operators != ["=="]:
            raise scope.text.error(item, "expected NAME=VALUE", 'write --at "n=3, x=true, q=|+>"')
        place, given = item.parts
        if place.kind == "group" or names_qubits(scope, place) or _has_ket(given):
            named = place.parts if place.kind == "group" else [place]
            places += named
            groups += _StateReader(scope, spliced(scope, named)).groups(given)
            continue
        for name, value in _classical(scope, program, place, given).items():
            if name in values:
                raise scope.text.error(place, f"`{name}` is given twice", "give each variable one value")
            if program.inputs is not None and not {name, place.word} & program.inputs:
                hint = "declare it with `input`; every other variable starts at zero"
                raise scope.text.error(place, f"`{place.word}` is not an input of the program", hint)
            values[name] = value
    spliced(scope, places)
    return Input(values, tuple(groups))


def _has_ket(node: Syntax) -> bool:
    return any(inner.kind == "ket" for inner in node.descendants())


def _classical(scope: Scope, program: Program, place: Syntax, given: Syntax) -> dict[str, int]:
    text, reader = scope.text, Reader(scope, Mode.EXPECTATION)
    target = reader.value(place).expr
    bits = program.bit_registers.get(place.word) if place.kind == "name" else None
    if place.kind not in ("name", "index") or not (bits or isinstance(target, Var)):
        raise text.error(place, f"{text.quote(place)} is not a variable", "change a constant with --set")
    number = known(reader.value(given))
    if number is None:
        raise text.error(given, f"{text.quote(given)} is not a constant", "give a number, true or false")
    kind = program.variables[target.name] if isinstance(target, Var) and not bits else None
    width = len(bits) if bits else 1 if kind is Type.BOOL else None
    if (number < 0 and kind is not Type.INT) or (width and number >> width):
        allowed = "a natural" if not width else "true or false" if width == 1 else f"0 to 2^{width} - 1"
        raise text.error(given, f"{text.quote(place)} cannot be {brief_number(number)}", f"give {allowed}")
    if isinstance(number, bool) and not width:
        raise text.error(given, f"{text.quote(place)} is a number, not a Boolean", "give a whole number")
    if isinstance(target, Var) and not bits:
        return {target.name: int(number)}
    return {bit: number >> k & 1 for k, bit in enumerate(bits or ())}


class _StateReader:
    def __init__(self, scope: Scope, qubits: list[int]) -> None:
        self.text = scope.text
        self.qubits = tuple(qubits)
        self.computed = 0
        constants = scope.globals.constants.items()
        fixed = {name: v for name, v in constants if name != "i" and isinstance(v, Value) and not v.degree}
        self.numbers = RealReader(Scope(scope.text, Globals(), fixed), fixed=True)

    def groups(self, node: Syntax) -> list[GroupState]:
        if node.kind == "ket":
            letters = ket_letters(self.text, node, len(self.qubits))
            pairs = zip(self.qubits, letters, strict=True)
            return [GroupState((qubit,), ((ONE, KETS[letter]),)) for qubit, letter in pairs]
        if node.kind != "call" or node.word != "mix":
            return [GroupState(self.qubits, ((ONE, self._amplitudes(node)),))]
        mixture: list[tuple[Formula, Amplitudes]] = []
        for part in node.parts or [node]:
            if part.kind != "slice" or len(part.parts) != 2:
                raise self.text.error(part, "expected PROBABILITY: STATE", "write mix(1/2: |0>, 1/2: |+>)")
            mixture.append((self.numbers.formula(part.parts[0]), self._amplitudes(part.parts[1])))
        return [GroupState(self.qubits, tuple(mixture))]

    def _amplitudes(self, node: Syntax) -> Amplitudes:
        width = len(self.qubits)
        if _has_ket(node):
            vector = run(self._vector(node))
            entries = [(k, self.numbers.without_pi(node, vector[k]).formula) for k in sorted(vector)]
        elif node.kind not in ("group", "bracket"):
            raise self.text.error(node, f"{self.text.quote(node)} is not a quantum state", _STATE_HINT)
        elif len(node.parts) != 1 << width:
            needed = 1 << width if width < 20 else f"2^{width}"
            message = f"this state needs {needed} amplitudes, not {len(node.parts)}"
            raise self.text.error(node, message, "list them all, or add kets: (|00> + |11>)/sqrt(2)")
        else:
            entries = list(enumerate(map(self.numbers.formula, node.parts)))
        return tuple(entry for entry in entries if entry[1] != ZERO)

    def _vector(self, node: Syntax) -> Steps[Vector]:
        """A linear combination of kets."""
        if node.kind == "ket":
            return self._ket(node)
        if node.kind == "chain" and node.word == "sum":
            terms: dict[int, list[Term]] = {}
            for sign, part in zip(["+", *node.operators], node.parts, strict=True):
                vector = self._scaled(part, (yield self._vector(part)), [rational(-1)] * (sign == "-"))
                for index, term in vector.items():
                    terms.setdefault(index, []).append(term)
            return {index: self.numbers.sum(node, parts) for index, parts in terms.items()}
        if node.kind in ("group", "unary") and len(node.parts) == 1 and node.word != "not":
            return self._scaled(
                node, (yield self._vector(node.parts[0])), [rational(-1)] * (node.word == "-")
            )
        if node.kind == "chain" and set(node.operators) <= {"*", "/"}:
            factors, kets = [], []
            for symbol, part in zip(["*", *node.operators], node.parts, strict=True):
                if symbol == "*" and _has_ket(part):
                    kets.append(part)
                else:
                    factors.append((yield self.numbers.operand(symbol, part)))
            if len(kets) == 1:
                return self._scaled(node, (yield self._vector(kets[0])), factors)
        raise self.text.error(node, f"{self.text.quote(node)} is not a multiple of a ket", _STATE_HINT)

    def _scaled(self, node: Syntax, vector: Vector, factors: list[Term]) -> Vector:
        if not factors:
            return vector
        self._spend(node, len(vector) * len(factors))
        return {index: self.numbers.product(node, [*factors, term]) for index, term in vector.items()}

    def _spend(self, node: Syntax, amplitudes: int) -> None:
        self.computed += amplitudes
        if self.computed > _MAX_AMPLITUDES:
            message = f"multiplied out, this state passes the limit of {_MAX_AMPLITUDES:,} amplitudes"
            raise self.text.error(node, message, "give independent qubits their states separately")

    def _ket(self, node: Syntax) -> Vector:
        letters = ket_letters(self.text, node, len(self.qubits))
        spread = sum(letter not in "01" for letter in letters)
        self._spend(node, 1 << spread)
        # Each amplitude is one magnitude times a power of i.
        turns = {int("".join("1" if letter == "1" else "0" for letter in letters) or "0", 2): 0}
        for place, letter in enumerate(reversed(letters)):
            if letter not in "01":
                turn = ("+", "i", "-", "-i").index(letter)
                turns |= {index | 1 << place: before + turn for index, before in turns.items()}
        size = [rational(Fraction(1, 1 << spread // 2)), *[Term(ROOT_HALF, digits=1)] * (spread % 2)]
        minus, unit = rational(-1), Term(ImaginaryUnit())
        values = [self.numbers.product(node, size + phase) for phase in ([], [unit], [minus], [minus, unit])]
        return {index: values[turn % 4] for index, turn in turns.items()}
