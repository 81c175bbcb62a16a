"""Expectations, exact constants and angles."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from qcompile.language import formulas
from qcompile.language.expressions import Const, is_linear, subexpressions
from qcompile.language.formulas import (
    Classical,
    Cos,
    Entry,
    Exponential,
    Formula,
    ImaginaryUnit,
    Number,
    PauliMean,
    Product,
    SignGuard,
    Sum,
)
from qcompile.language.notation import SIGNS
from qcompile.language.trampoline import Steps, run
from qcompile.readers.expressions.arithmetic import Arithmetic, angle_term, rational
from qcompile.readers.expressions.classical import REAL_FUNCTIONS, Mode, NotInteger, Reader, integer
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.places import qubits_of
from qcompile.readers.expressions.scope import Scope, Term, Value

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import Angle

_RATIONAL_COSINES = {
    Fraction(0): 2,
    Fraction(1, 3): 1,
    Fraction(1, 2): 0,
    Fraction(2, 3): -1,
    Fraction(1): -2,
}


def expectation(scope: Scope, node: Syntax) -> Formula:
    return RealReader(scope, fixed=False).formula(node)


def exact_constant(scope: Scope, node: Syntax) -> Formula:
    return RealReader(scope, fixed=True).formula(node)


def angle(scope: Scope, node: Syntax) -> Fraction | Angle:
    """A fraction stands for that multiple of pi."""
    seen, written = {} if scope.bindings else scope.text.angles, scope.text.content[node.at : node.end]
    if written not in seen:
        reader = RealReader(scope, fixed=True)
        seen[written] = reader.angle(node, run(reader.visit(node)))
    return seen[written]


def _cosine(multiple: Fraction) -> Term:
    twice = _RATIONAL_COSINES.get(abs((multiple + 1) % 2 - 1))
    return Term(Cos(multiple), digits=1) if twice is None else rational(Fraction(twice, 2))


def _multiple_of_i(formula: Formula) -> Fraction | None:
    total = Fraction(0)
    for term in formula.terms if isinstance(formula, Sum) else (formula,):
        match term:
            case ImaginaryUnit():
                total += 1
            case Product((Number(value), ImaginaryUnit())):
                total += value
            case _ if term != formulas.ZERO:
                return None
    return total


def _whole_part_first(product: Syntax) -> Syntax:
    """`n % 2 / 3` as `(n % 2) / 3`, of which only the first part is whole."""
    cut = 1 + max(place for place, symbol in enumerate(product.operators) if symbol in ("%", "//"))
    whole = Syntax("chain", "product", product.parts[: cut + 1], product.at, product.parts[cut].end)
    rest = Syntax("chain", "product", [whole, *product.parts[cut + 1 :]], product.at, product.end)
    whole.operators, rest.operators = product.operators[:cut], product.operators[cut:]
    return rest


class RealReader(Arithmetic):
    """With `fixed`, reads constants, where `i` is the imaginary unit; else expectations."""

    def __init__(self, scope: Scope, fixed: bool) -> None:
        super().__init__(scope)
        self.fixed = fixed
        self._open_angles = 0  # No variable can stand in one, so there `pi` is the constant.
        self.integers = Reader(scope, Mode.POSITION if fixed else Mode.EXPECTATION)

    def formula(self, node: Syntax) -> Formula:
        return self.without_pi(node, run(self.visit(node))).formula

    def angle(self, node: Syntax, term: Term) -> Fraction | Angle:
        if isinstance(term.formula, Number) and (term.pi == 1 or term.formula.value == 0):
            return term.formula.value
        return self.as_angle(node, term)

    def visit(self, node: Syntax) -> Steps[Term] | Term:
        match node.kind:
            case "literal":
                return rational(self.text.number(node))
            case "name":
                return self._name(node)
            case "index" if element := self._indexed_parameter(node):
                return element
            case "group" if len(node.parts) == 1:
                return self._first(node)
            case "unary" if node.word != "not":
                return self._first(node)
            case "chain" if set(node.operators) <= {"+", "-", "*", "/"}:
                return self._chain(node)
            case "chain" if node.word == "product" and node.operators[-1] in ("*", "/"):
                return self._mixed(node)
            case "exponent":
                return self._power(node)
            case "call" if node.word in REAL_FUNCTIONS:
                return self._call(node)
            case "pauli" if not self.fixed:
                return self._pauli(node)
            case "bracket" if len(node.parts) == 1 and self._tests_reals(node):
                return self.guard(node.parts[0])
        return self._classical(node)

    def _atom(self, node: Syntax, formula: Formula, degree: int = 1) -> Term:
        return Term(formula, degree=degree, atoms=frozenset([self.text.content[node.at : node.end]]))

    def _classical(self, node: Syntax) -> Steps[Term]:
        value: Value = yield self.integers.visit(node)
        if isinstance(value.expr, Const):
            return rational(int(value.expr.value))
        atom = self._atom(node, Classical(value.expr), max(1, value.degree))
        return atom._replace(depth=value.depth, size=value.size)

    def _name(self, node: Syntax) -> Steps[Term] | Term:
        meaning = self.scope.lookup(node)
        if isinstance(meaning, Term):
            if not self.fixed and ImaginaryUnit in map(type, formulas.subformulas(meaning.formula)):
                raise self.text.error(node, f"`{node.word}` is complex", "an expectation must be real")
            return meaning
        is_constant = isinstance(meaning, Value) and isinstance(meaning.expr, Const)
        is_ruled_out = (self.fixed or self._open_angles) and not is_constant
        if node.word in ("pi", "π") and (isinstance(meaning, str) or is_ruled_out):
            return Term(formulas.ONE, pi=1)
        if node.word == "i" and self.fixed and not is_constant:
            return Term(ImaginaryUnit())
        return self._classical(node)

    def _indexed_parameter(self, node: Syntax) -> Term | None:
        """OpenQASM and Qiskit have parameters such as `theta[0]`."""
        found = self.scope.globals.constants.get(self.text.compact(node))
        return found if isinstance(found, Term) else None

    def _first(self, node: Syntax) -> Steps[Term]:
        term: Term = yield self.visit(node.parts[0])
        return self.negative(node, term) if node.word == "-" else term

    def _chain(self, node: Syntax) -> Steps[Term]:
        terms = []
        for symbol, part in zip(["", *node.operators], node.parts, strict=True):
            terms.append((yield self.operand(symbol, part)))
        return self.sum(node, terms) if node.word == "sum" else self.product(node, terms)

    def _mixed(self, node: Syntax) -> Steps[Term] | Term:
        try:
            return run(self._classical(node))
        except NotInteger:
            self.integers.reached = True
            return self._chain(_whole_part_first(node))

    def operand(self, symbol: str, node: Syntax) -> Steps[Term]:
        """What follows an operator: inverted after `/`, and negated after `-`."""
        term: Term = yield self.visit(node)
        if symbol == "-":
            return self.negative(node, term)
        return self.raised(node, term, -1) if symbol == "/" else term

    def _tests_reals(self, node: Syntax) -> bool:
        return any(
            (inner.kind == "call" and inner.word in REAL_FUNCTIONS)
            or (inner.kind == "index" and self._indexed_parameter(inner))
            or (inner.kind == "name" and isinstance(self.scope.lookup(inner), Term))
            for inner in node.descendants()
        )

    def _complement(self, node: Syntax, guard: Term) -> Term:
        return self.sum(node, [rational(1), self.negative(node, guard)])

    def guard(self, node: Syntax) -> Steps[Term]:
        """1 where a test holds, else 0. It may compare parameters."""
        if not self._tests_reals(node):
            bracket: Term = yield self._classical(Syntax("bracket", "", [node], node.at, node.end))
            return bracket
        comparison = node.kind == "chain" and node.word == "comparison"
        if not comparison and node.word not in ("(", "not", "and", "or"):
            raise self.text.error(node, f"{self.text.quote(node)} is not a test", "compare it, as in [p > 0]")
        parts = []
        for part in node.parts:
            parts.append((yield self.visit(part) if comparison else self.guard(part)))
        if comparison:
            parts = [self._sign(node, *test) for test in zip(parts, node.operators, parts[1:], strict=False)]
        elif node.word in ("not", "or"):
            parts = [self._complement(node, part) for part in parts]
        together = self.product(node, parts)
        return self._complement(node, together) if node.word == "or" else together

    def _sign(self, node: Syntax, left: Term, relation: str, right: Term) -> Term:
        gap = self.without_pi(node, self.sum(node, [left, self.negative(node, right)]))
        if gap.degree:
            hint = "test variables and parameters apart, as in [n > 0 and p < 1/2]"
            raise self.text.error(node, "this compares the state with a real number", hint)
        if isinstance(gap.formula, Number):
            return rational(int((gap.formula.value > 0) - (gap.formula.value < 0) in SIGNS[relation]))
        return Term(SignGuard(gap.formula, SIGNS[relation]), depth=gap.depth + 1, size=gap.size)

    def _power(self, node: Syntax) -> Steps[Term]:
        first, second = node.parts
        if (
            self.fixed
            and first.is_name("e")
            and "e" not in {**self.scope.globals.constants, **self.scope.bindings}
        ):
            return self._phase(second, (yield self.visit(second)))
        base, power = (yield self.visit(first)), (yield self.visit(second))
        if power.degree and not base.degree:
            return self._exponential(node, self.without_pi(first, base), (yield self.integers.visit(second)))
        exponent = power.formula
        if not isinstance(exponent, Number) or power.pi or exponent.value.denominator > 2:
            if self.fixed and not base.atoms and not power.atoms:
                return angle_term(self.on_angles(node, pow, base, power))
            message = f"the exponent {self.text.quote(second)} is not a constant whole number"
            hint = "use sqrt for roots; only a constant base may have a variable exponent, as in (2/3)^n"
            if base.degree and power.degree:
                hint = "`^` is a power; for exclusive or, write xor(a, b)"
            raise self.text.error(second, message, hint)
        if exponent.value.denominator == 2:
            base = self.root(first, base)
        return self.raised(node, base, exponent.value.numerator)

    def _exponential(self, node: Syntax, base: Term, exponent: Value) -> Term:
        if not is_linear(exponent.expr):
            message = f"the exponent {self.text.quote(node.parts[1])} is not linear"
            raise self.text.error(
                node.parts[1], message, "add whole multiples of variables, as in 2^(n - 2*m)"
            )
        for part in subexpressions(exponent.expr):
            if isinstance(part, Const):  # The base will be raised to it.
                self.raised(node, base, abs(part.value))
        atom = self._atom(node, Exponential(base.formula, exponent.expr))
        return atom._replace(depth=1 + max(base.depth, exponent.depth), size=base.size + exponent.size)

    def _phase(self, node: Syntax, argument: Term) -> Term:
        if argument.angle or ImaginaryUnit not in map(type, formulas.subformulas(argument.formula)):
            return self._function(node, "exp", argument)
        multiple = _multiple_of_i(argument.formula)
        if multiple is None or (multiple and argument.pi != 1):
            raise self.text.error(node, "this exponential is not exact", "write exp(i*pi*r) with r rational")
        sine = _cosine(Fraction(1, 2) - multiple)
        imaginary = (
            sine if sine.formula == formulas.ZERO else self.product(node, [Term(ImaginaryUnit()), sine])
        )
        return self.sum(node, [_cosine(multiple), imaginary])

    def _call(self, node: Syntax) -> Steps[Term]:
        name = node.word
        if len(node.parts) != 1:
            raise self.text.error(node, f"`{name}` takes one argument", f"write {name}(…)")
        (inner,) = node.parts
        if name in ("re", "im"):
            return self._atom(node, (yield self._entry(inner, name == "im")))
        if name == "exp" and not self.fixed:
            raise self.text.error(node, "an expectation cannot use exp", "use cos and sin")
        is_wave = name in ("cos", "sin", "tan")
        self._open_angles += is_wave
        argument = yield self.visit(inner)
        self._open_angles -= is_wave
        if name == "sqrt":
            return self.root(inner, argument)
        if name == "exp":
            return self._phase(inner, argument)
        if name == "tan":
            sine, cosine = (self._wave(node, wave, argument) for wave in ("sin", "cos"))
            return self.product(node, [sine, self.raised(node, cosine, -1)])
        return (
            self._wave(node, name, argument)
            if name in ("cos", "sin")
            else self._function(inner, name, argument)
        )

    def _wave(self, call: Syntax, name: str, argument: Term) -> Term:
        """`cos` or `sin`."""
        turned = self.angle(call.parts[0], argument)
        if isinstance(turned, Fraction):
            return _cosine(turned if name == "cos" else Fraction(1, 2) - turned)
        if trig := turned.trig(sine=name == "sin"):
            return self._atom(call, trig, degree=0)._replace(parameter_degree=1)
        return self._function(call.parts[0], name, argument)

    def _function(self, node: Syntax, name: str, argument: Term) -> Term:
        return angle_term(self.on_angles(node, lambda angle: angle.under(name), argument))

    def _entry(self, node: Syntax, imaginary: bool) -> Steps[Entry]:
        if self.fixed or node.kind != "index" or node.word not in ("rho", "ρ") or len(node.parts) != 2:
            hint = "in an expectation, write re(rho[1,2]) or im(rho[1,2])"
            raise self.text.error(node, "`re` and `im` take an entry of the density matrix", hint)
        places, width = [], len(self.scope.globals.qubits)
        for part in node.parts:
            place = (yield integer(self.scope, part)) - 1
            if place < 0 or place >> width:
                hint = f"rows and columns run from 1 to {1 << width if width < 20 else f'2^{width}'}"
                raise self.text.error(part, "this index is outside the density matrix", hint)
            places.append(place)
        return Entry(imaginary, *places)

    def _pauli(self, node: Syntax) -> Term:
        factors: dict[int, str] = {}
        for letter, place in zip(node.parts[::2], node.parts[1::2], strict=True):
            if not letter.is_name(*"IXYZixyz"):
                raise self.text.error(letter, f"`{letter.word}` is not a Pauli matrix", "use X, Y, Z or I")
            qubits = qubits_of(self.scope, place).indices
            if len(qubits) != 1:
                hint = f"name each qubit: <{letter.word} {place.word}[0], {letter.word} {place.word}[1]>"
                raise self.text.error(place, f"{self.text.quote(place)} is not one qubit", hint)
            if qubits[0] in factors:
                raise self.text.error(place, "this qubit is named twice", "give each qubit one letter")
            factors[qubits[0]] = letter.word.upper()
        kept = tuple(sorted(pair for pair in factors.items() if pair[1] != "I"))
        return self._atom(node, PauliMean(kept)) if kept else rational(1)
