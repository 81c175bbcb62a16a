"""Expressions and formulas as text or LaTeX: one traversal, two notations."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.digits import number_text
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, is_boolean
from qcompile.language.formulas import (
    Classical,
    Cos,
    Entry,
    Exponential,
    Formula,
    ImaginaryUnit,
    Number,
    Parameter,
    PauliMean,
    Power,
    Product,
    SignGuard,
    Sqrt,
    Sum,
    Trig,
    Turns,
    parameter_in,
)
from qcompile.language.trampoline import Steps
from qcompile.language.tree import Program, Range


class Level(IntEnum):
    """How tightly a piece of text holds together."""

    OR = 0
    AND = 1
    NOT = 2
    COMPARISON = 3
    BITS = 4
    SUM = 5
    PRODUCT = 6
    POWER = 7
    ATOM = 8


class Piece(NamedTuple):
    """`negative` is a minus sign still to be written before `text`."""

    text: str
    level: Level = Level.ATOM
    negative: bool = False


_MOST_PLACES = 30
_MIRRORED = {"<": ">", "<=": ">=", "==": "==", "!=": "!="}
SIGNS = {
    relation: frozenset(signs)
    for relation, signs in {
        "<": [-1],
        "<=": [-1, 0],
        "==": [0],
        "!=": [-1, 1],
        ">=": [0, 1],
        ">": [1],
    }.items()
}
_RELATIONS = {signs: relation for relation, signs in SIGNS.items()}


class Notation:
    """The notation that the readers read. With `naturals`, `-` stops at 0, as in a program."""

    exponent_level = Level.ATOM
    symbols: Mapping[str, str] = {"*": "*", "not": "not "}
    forms: Mapping[str, str] = {
        "group": "({})",
        "guard": "[{}]",
        "sqrt": "sqrt({})",
        "power": "{}^{}",
        "pauli": "<{}>",
        "factor": "{} {}",
        "entry": "{}(rho[{},{}])",
        "call": "{}({})",
        "word": "{}",
        "pi": "pi",
        "i": "i",
    }

    def __init__(self, program: Program | None = None, naturals: bool = False, in_file: bool = False) -> None:
        self.qubits: Sequence[str] = program.qubits if program else ()
        self.variables: Mapping[str, Type] = program.variables if program else {}
        self.naturals = naturals
        self.in_file = in_file

    def name(self, name: str) -> str:
        return name

    def qubit(self, index: int) -> str:
        return self.name(self.qubits[index] if index < len(self.qubits) else f"${index}")

    def quotient(self, numerator: Piece, denominator: Piece) -> Piece:
        return Piece(
            f"{self.at(numerator, Level.PRODUCT)}/{self.at(denominator, Level.POWER)}", Level.PRODUCT
        )

    def at(self, piece: Piece, level: Level = Level.OR) -> str:
        """The text of a piece, in parentheses if it holds together less tightly than `level`."""
        if piece.negative:
            piece = Piece("-" + self.at(piece._replace(negative=False), Level.PRODUCT), Level.SUM)
        return piece.text if piece.level >= level else self.forms["group"].format(piece.text)

    def _joined(self, symbol: str, pieces: Sequence[Piece], level: Level, inner: Level) -> Piece:
        return Piece(self.symbols.get(symbol, f" {symbol} ").join(self.at(p, inner) for p in pieces), level)

    def _call(self, name: str, *arguments: Piece) -> Piece:
        return Piece(self.forms["call"].format(name, ", ".join(map(self.at, arguments))))

    def number(self, value: int | Fraction) -> Piece:
        piece = Piece(number_text(abs(value.numerator)))
        if value.denominator != 1:
            piece = self.quotient(piece, Piece(number_text(value.denominator)))
        return piece._replace(negative=value < 0)

    def interval(self, values: Range) -> str:
        low, high = ("∞" if end is None else self.at(self.number(end)) for end in (values.low, values.high))
        opening = "(-" if values.low is None else "(" if values.low_open else "["
        return f"{opening}{low}, {high}{')' if values.high_open or values.high is None else ']'}"

    def angle(self, multiple: Fraction, turns: Turns = (), radians: Fraction = Fraction(0)) -> Piece:
        terms = [self._turn(angle, weight) for angle, weight in turns]
        return self.sum([*terms, self._multiple(multiple, self.forms["pi"]), self.number(radians)])

    def _turn(self, angle: str, weight: Fraction) -> Piece:
        """A weight that is best known as a decimal is written as one."""
        name = parameter_in(angle)
        unit = self.product([Piece("1" if angle == name else self.forms["pi"]), Piece(self.name(name))])
        places = next((n for n in range(_MOST_PLACES) if 10**n % weight.denominator == 0), 0)
        if not places or weight.denominator % 5:
            return self._multiple(weight, unit.text)
        decimal = Decimal(f"{number_text(abs(weight) * 10**places)}e-{places}")
        return self.product([Piece(f"{decimal:f}", negative=weight < 0), unit])

    def _multiple(self, multiple: Fraction, unit: str) -> Piece:
        if not multiple:
            return Piece("0")
        piece = self.product([self.number(abs(multiple.numerator)), Piece(unit)])
        if multiple.denominator != 1:
            piece = self.quotient(piece, self.number(multiple.denominator))
        return piece._replace(negative=multiple < 0)

    def sum(self, terms: Sequence[Piece]) -> Piece:
        terms = [term for term in terms if term.text != "0"]
        if len(terms) <= 1:
            return terms[0] if terms else Piece("0")
        words = [self.at(terms[0], Level.SUM)]
        for term in terms[1:]:
            if term.negative:
                words.append("- " + self.at(term._replace(negative=False), Level.PRODUCT))
            elif self.naturals:
                words.append("+ " + self.at(term, Level.PRODUCT))
            else:
                text = self.at(term, Level.SUM)
                words.append("- " + text[1:] if text.startswith("-") else "+ " + text)
        return Piece(" ".join(words), Level.SUM)

    def product(self, factors: Sequence[Piece]) -> Piece:
        kept = [factor._replace(negative=False) for factor in factors if factor.text != "1"] or [Piece("1")]
        piece = kept[0] if len(kept) == 1 else self._joined("*", kept, Level.PRODUCT, Level.PRODUCT)
        return piece._replace(negative=sum(factor.negative for factor in factors) % 2 == 1)

    def expr(self, expr: Expr) -> Steps[Piece] | Piece:
        if isinstance(expr, Var):
            return Piece(self.name(expr.name))
        if isinstance(expr, Operation):
            return self._operation(expr)
        if isinstance(expr.value, bool):
            return Piece(self.forms["word"].format(str(expr.value).lower()))
        return self.number(expr.value)

    def numeric(self, expr: Expr) -> Steps[Piece]:
        """An expression where a number is needed."""
        if isinstance(expr, Const):
            return self.number(int(expr.value))
        piece: Piece = yield self.expr(expr)
        return Piece(self.forms["guard"].format(piece.text)) if is_boolean(expr, self.variables) else piece

    def _operation(self, expr: Operation) -> Steps[Piece]:
        op, operands = expr.op, expr.operands
        if op is Op.NE:
            operands = self._parity_operands(expr)
        logical = op in (Op.NOT, Op.AND, Op.OR) or (
            op in (Op.EQ, Op.NE) and all(is_boolean(operand, self.variables) for operand in operands)
        )
        pieces = []
        for operand in operands:
            pieces.append((yield self.expr(operand) if logical else self.numeric(operand)))
        match op:
            case Op.ADD:
                return self.sum(pieces)
            case Op.MUL:
                return self.product(pieces)
            case Op.SUB | Op.MONUS:
                text = f"{self.at(pieces[0], Level.SUM)} - {self.at(pieces[1], Level.PRODUCT)}"
                if op is Op.SUB or self.naturals:
                    return Piece(text, Level.SUM)
                return self._call("max", Piece(text), Piece("0"))
            case Op.DIV | Op.BIT if self.in_file or op is Op.BIT:  # In a file, `//` starts a comment.
                return self._call(op.name.lower(), *pieces)
            case Op.BIT_XOR | Op.NE if op is Op.BIT_XOR or len(operands) > 2:
                return self._call("xor", *pieces)
            case Op.DIV | Op.MOD | Op.BIT_AND | Op.BIT_OR:
                return self._joined(op.value, pieces, Level.BITS, Level.POWER)
            case Op.NOT:
                return Piece(self.symbols["not"] + self.at(pieces[0], Level.BITS), Level.NOT)
            case Op.AND | Op.OR:
                if len(pieces) <= 1:
                    return (
                        pieces[0] if pieces else Piece(self.forms["word"].format(str(op is Op.AND).lower()))
                    )
                return self._joined(op.value, pieces, Level[op.name], Level.NOT)
        if isinstance(operands[0], Const) and not isinstance(operands[1], Const):
            return self._joined(_MIRRORED[op.value], pieces[::-1], Level.COMPARISON, Level.BITS)
        return self._joined(op.value, pieces, Level.COMPARISON, Level.BITS)

    def _parity_operands(self, expr: Operation) -> tuple[Expr, ...]:
        """The Booleans under nested `!=`."""
        found, pending = [], list[Expr]([expr])
        while pending:
            node = pending.pop()
            if (
                isinstance(node, Operation)
                and node.op is Op.NE
                and all(is_boolean(operand, self.variables) for operand in node.operands)
            ):
                pending += reversed(node.operands)
            else:
                found.append(node)
        return tuple(found) if len(found) > 2 else expr.operands

    def _sign_guard(self, guard: SignGuard) -> Steps[Piece]:
        if guard.signs not in _RELATIONS:
            return self.number(int(bool(guard.signs)))
        left, right = guard.formula, Fraction(0)
        if isinstance(left, Sum) and left.terms and isinstance(last := left.terms[-1], Number):
            left, right = Sum(left.terms[:-1]), -last.value
        sides = [(yield self.formula(left)), self.number(right)]
        test = self._joined(_RELATIONS[guard.signs], sides, Level.COMPARISON, Level.BITS)
        return Piece(self.forms["guard"].format(test.text))

    def formula(self, formula: Formula) -> Steps[Piece]:
        forms = self.forms
        match formula:
            case Number(value):
                return self.number(value)
            case ImaginaryUnit():
                return Piece(forms["i"])
            case Sqrt(radicand):
                return Piece(forms["sqrt"].format(self.at((yield self.formula(radicand)))))
            case Cos(multiple):
                return self._call("cos", self.angle(abs(multiple)))
            case Trig(sine, multiple, radians, turns):
                return self._call("sin" if sine else "cos", self.angle(multiple, turns, radians))
            case Parameter(name):
                return Piece(self.name(name))
            case SignGuard() | Classical():
                piece: Piece = yield (
                    self._sign_guard(formula)
                    if isinstance(formula, SignGuard)
                    else self.numeric(formula.expr)
                )
                return piece
            case Exponential(base, power):
                pieces = [(yield self.formula(base)), (yield self.numeric(power))]
                levels = Level.ATOM, self.exponent_level
                return Piece(forms["power"].format(*map(self.at, pieces, levels)), Level.POWER)
            case PauliMean(factors):
                words = [forms["factor"].format(letter, self.qubit(qubit)) for qubit, letter in factors]
                return Piece(forms["pauli"].format(", ".join(words)) if words else "1")
            case Entry(imaginary, row, column):
                part = "im" if imaginary else "re"
                return Piece(forms["entry"].format(part, number_text(row + 1), number_text(column + 1)))
            case Sum(terms):
                pieces = []
                for term in terms:
                    pieces.append((yield self.formula(term)))
                return self.sum(pieces)
            case Power(base, exponent) if exponent >= 0:
                piece = yield self.formula(base)
                text = forms["power"].format(self.at(piece, Level.ATOM), number_text(exponent))
                return piece if exponent == 1 else Piece(text, Level.POWER)
        above, below = [], []
        for factor in formula.factors if isinstance(formula, Product) else (formula,):
            if isinstance(factor, Power) and factor.exponent < 0:
                below.append((yield self.formula(Power(factor.base, -factor.exponent))))
            else:
                above.append((yield self.formula(factor)))
        piece = self.product(above)
        if not below:
            return piece
        quotient = self.quotient(piece._replace(negative=False), self.product(below))
        return quotient._replace(negative=piece.negative)


_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|sigma|tau|phi|chi|psi|omega"
)


class Latex(Notation):
    exponent_level = Level.OR
    symbols: Mapping[str, str] = {
        **{
            "*": r" \cdot ",
            "not": r"\neg ",
            "and": r" \wedge ",
            "or": r" \vee ",
            "==": " = ",
            "!=": r" \neq ",
        },
        **{"<=": r" \leq ", ">=": r" \geq ", "%": r" \bmod ", "&": r" \mathbin{\&} ", "|": r" \mathbin{|} "},
        "//": r" \mathbin{\mathrm{div}} ",
    }
    forms: Mapping[str, str] = {
        "group": r"\left({}\right)",
        "guard": r"\left[{}\right]",
        "sqrt": r"\sqrt{{{}}}",
        "power": "{{{}}}^{{{}}}",
        "pauli": r"\langle {} \rangle",
        "factor": "{}_{{{}}}",
        "entry": r"\operatorname{{{}}}(\rho_{{{},{}}})",
        "call": r"\operatorname{{{}}}\left({}\right)",
        "word": r"\mathsf{{{}}}",
        "pi": r"\pi",
        "i": r"\mathrm{i}",
    }

    def name(self, name: str) -> str:
        if _GREEK.fullmatch(name):
            return rf"{{\{name}}}"
        escaped = re.sub(r"[_$#%&{}]", r"\\\g<0>", re.sub(r"[\\^~]", "?", name))
        return escaped if len(name) == 1 else rf"\mathit{{{escaped}}}"

    def quotient(self, numerator: Piece, denominator: Piece) -> Piece:
        return Piece(rf"\frac{{{self.at(numerator)}}}{{{self.at(denominator)}}}", Level.POWER)
