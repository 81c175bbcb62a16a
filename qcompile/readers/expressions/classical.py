"""Integer and Boolean expressions: names are resolved, and types inferred."""

from __future__ import annotations

from enum import Enum, auto
from fractions import Fraction
from functools import partial, reduce

from qcompile.language.diagnostics import InputError
from qcompile.language.digits import brief_number
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var
from qcompile.language.formulas import Number
from qcompile.language.signs import is_natural
from qcompile.language.trampoline import Steps, run
from qcompile.readers.expressions.folding import Folding, check_degree, constant, known
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.scope import Array, Qubits, Scope, Term, Value
from qcompile.readers.expressions.text import suggestion

TRUTH = {"true": True, "tt": True, "True": True, "false": False, "ff": False, "False": False}
ANNOTATIONS = ("B", "N", "Q")
INTEGER_FUNCTIONS = ("div", "xor", "min", "max")
REAL_FUNCTIONS = ("sqrt", "cos", "sin", "exp", "re", "im", "tan", "arccos", "arcsin", "arctan", "log")
DRAWS = ("coin", "geo", "uniform")

_OPERATORS = {"//": Op.DIV, "%": Op.MOD, "&": Op.BIT_AND, "|": Op.BIT_OR, "div": Op.DIV, "xor": Op.BIT_XOR}
_RELATIONS = {"==": Op.EQ, "!=": Op.NE, "<": Op.LT, "<=": Op.LE, ">": Op.LT, ">=": Op.LE}


class Mode(Enum):
    PROGRAM = auto()  # Naturals: `-` stops at 0, and Booleans and numbers do not mix.
    CONSTANT = auto()  # The same, with no variables.
    POSITION = auto()  # Indices and ranges: Python's integers, with no variables.
    EXPECTATION = auto()  # Integers, and a Boolean is 0 or 1.


class NotInteger(InputError):
    """The expression may still be a real constant."""


class Reader(Folding):
    def __init__(self, scope: Scope, mode: Mode) -> None:
        super().__init__(scope, signed=mode in (Mode.POSITION, Mode.EXPECTATION))
        self.mode = mode

    def value(self, node: Syntax) -> Value:
        self.signed = self.signed or self._has_int(node)
        return run(self.visit(node))

    def natural(self, node: Syntax, value: Value) -> Value:
        """A number that a `nat` or `tick` can take."""
        value = self.as_number(node, value)
        if self.signed and not is_natural(value.expr, self.scope.globals.variables):
            hint = "write max(…, 0), or keep it in a variable that is declared with `int`"
            raise self.text.error(
                node, f"{self.text.quote(node)} may be negative, but a natural is needed", hint
            )
        return value

    def _has_int(self, *nodes: Syntax) -> bool:
        """Whether an `int` takes part in their arithmetic. A test inside them decides for itself."""
        pending = list(nodes) if self.scope.globals.has_int else []
        for node in pending:
            if node.kind in ("name", "index"):
                found = self.scope.lookup(node)
                if isinstance(found, Array):
                    found = Value(Var(found.elements[0]), None) if found.elements else ""
                if (
                    isinstance(found, Value)
                    and known(found) is None
                    and not is_natural(found.expr, self.scope.globals.variables)
                ):
                    return True
            elif (node.kind, node.word) != ("chain", "comparison"):
                pending += node.parts
        return False

    def guard(self, node: Syntax) -> Expr:
        return self.as_boolean(node, self.value(node)).expr

    def as_number(self, node: Syntax, value: Value) -> Value:
        if value.boolean is None and isinstance(value.expr, Var):
            value = self._typed(node, value.expr.name, Type.NAT)
        if value.boolean and self.mode is not Mode.EXPECTATION:
            raise self.scope.mismatch(node, value, "a number", "`[b]` is 1 where b holds and 0 elsewhere")
        return constant(int(value.expr.value)) if value.boolean and isinstance(value.expr, Const) else value

    def as_boolean(self, node: Syntax, value: Value) -> Value:
        if value.boolean is None and isinstance(value.expr, Var):
            value = self._typed(node, value.expr.name, Type.BOOL)
        if value.boolean:
            return value
        if self.mode is not Mode.EXPECTATION:
            raise self.scope.mismatch(node, value, "a Boolean", "use true, false or a test such as `n > 0`")
        return self._compare(node, "!=", node, value, node, constant(0))

    def _typed(self, node: Syntax, name: str, kind: Type) -> Value:
        self.scope.globals.set_type(name, kind, node)
        return Value(Var(name), self.scope.globals.variables[name] is Type.BOOL, 0, 1)

    def visit(self, node: Syntax) -> Steps[Value] | Value:
        match node.kind:
            case "name":
                return self._named(node, node.word)
            case "literal":
                return self._literal(node)
            case "chain" if node.word in ("and", "or"):
                return self._connective(node)
            case "chain":
                return self._comparison(node) if node.word == "comparison" else self._arithmetic(node)
            case "call":
                return self._call(node)
            case "exponent":
                return self._power(node)
            case "index":
                return self._element(node)
            case "unary" | "group" | "bracket" if len(node.parts) == 1:
                return self._unary(node)
        hint = "use numbers, variables and operators here"
        if node.kind == "pauli":
            hint = "a guard can test classical variables only"
        raise self.text.error(node, f"{self.text.quote(node)} is not a number or a Boolean", hint)

    def _not_integer(self, node: Syntax, hint: str) -> NotInteger:
        return NotInteger(f"{self.text.quote(node)} is not a whole number", self.text.span(node), hint)

    def _literal(self, node: Syntax) -> Value:
        value = self.text.number(node)
        if isinstance(value, Fraction):
            raise self._not_integer(node, "only whole numbers can be used here")
        if self.scope.globals.openqasm and node.word[0] == "0" and node.word[1:].isdigit():
            raise self.text.error(node, "is this binary or decimal?", "write 0b101 or 5")
        return constant(value)

    def _named(self, node: Syntax, name: str) -> Value:
        found = self.scope.lookup(node, name)
        fixed = self.mode in (Mode.CONSTANT, Mode.POSITION)
        if isinstance(found, str):
            if found in TRUTH:
                return constant(TRUTH[found])
            if found in ("pi", "π") or (found == "i" and self.mode is Mode.CONSTANT):
                raise self._not_integer(node, "only whole numbers can be used here")
            if found in self.scope.globals.bit_registers:
                return self._unsigned(node, self.scope.globals.bit_registers[found])
            if fixed and self.scope.globals.growing:
                raise self._not_fixed(node, found)
            if self.mode is not Mode.PROGRAM:
                raise self.scope.unknown_name(node, found)
            if found in ("coin", "geo"):
                raise self.text.error(node, f"`{found}` needs parentheses", f"write {found}()")
            self.scope.globals.variables[found] = None
            return Value(Var(found), None, 0, 1)
        if isinstance(found, Term):
            number = found.formula.value if isinstance(found.formula, Number) and not found.pi else None
            if self.signed and number is not None and number.denominator == 1 and number < 0:
                return constant(int(number))
            hint = "a parameter can be a probability or an angle" if found.atoms else ""
            raise self._not_integer(node, hint or "div(a, b) divides and rounds down")
        if isinstance(found, Array):
            raise self.scope.mismatch(node, found, "one value", f"pick an element: {name}[0]")
        if isinstance(found, Qubits):
            hint = "measure it first: `x := meas q;`"
            if self.mode is Mode.EXPECTATION:
                hint = f"ask for a Pauli mean, such as <Z {name}{'[0]' * found.register}>"
            raise self.scope.mismatch(node, found, "a classical value", hint)
        if not isinstance(found.expr, Const):
            if fixed:
                raise self._not_fixed(node, name)
        elif found.expr.value < 0 and not self.signed:
            message = f"`{name}` is {brief_number(found.expr.value)} here, which is not a natural"
            raise self.text.error(node, message, "keep the range at 0 or above")
        return found

    def _not_fixed(self, node: Syntax, name: str) -> InputError:
        fixed = (other for other in (*self.scope.bindings, *self.scope.globals.constants) if other != name)
        hint = suggestion(name, fixed, "use numbers, constants and the variables of `for` loops")
        return self.text.error(node, f"`{name[:60]}` is not known at compile time", hint)

    def _unsigned(self, node: Syntax, bits: tuple[str, ...]) -> Value:
        weighted = [(constant(1 << place), self._named(node, bit)) for place, bit in enumerate(bits)]
        return self._gather(node, Op.ADD, [self._gather(node, Op.MUL, list(pair)) for pair in weighted])

    def _element(self, node: Syntax) -> Steps[Value]:
        bits = self.scope.globals.bit_registers.get(node.word)
        if bits is not None:
            index = yield position(self.scope, node, len(bits))
            return self._named(node, own if (own := f"{node.word}[{index}]") in bits else bits[index])
        if isinstance(array := self.scope.lookup(node), Array):
            return self._named(node, array.elements[(yield position(self.scope, node, len(array.elements)))])
        if self.scope.globals.openqasm and len(node.parts) == 1 and node.parts[0].kind == "literal":
            element = f"{node.word}[{node.parts[0].word}]"
            if not isinstance(self.scope.lookup(node, element), str):
                return self._named(node, element)
        self._named(node, node.word)
        hint = f"only registers and arrays have elements; declare one as `nat {node.word[:40]}[4];`"
        raise self.text.error(node, f"`{node.word}` is not a register", hint)

    def _unary(self, node: Syntax) -> Steps[Value]:
        (inner,) = node.parts
        value: Value = yield self.visit(inner)
        if node.kind == "group":
            return value
        if node.kind == "bracket":
            test = self.as_boolean(inner, value)
            return self._gather(node, Op.ADD, [test])
        if node.word == "not":
            return self._negation(node, self.as_boolean(inner, value))
        value = self.as_number(inner, value)
        if node.word == "+":
            return value
        if not self.signed:
            raise NotInteger("a natural cannot be negative", self.text.span(node), "`a - b` stops at 0")
        return self._gather(node, Op.MUL, [constant(-1), value])

    def _connective(self, node: Syntax) -> Steps[Value]:
        op, operands, reached = Op(node.word), [], self.reached
        for part in node.parts:
            operands.append(self.as_boolean(part, (yield self.visit(part))))
            self.reached = self.reached and known(operands[-1]) is not (op is Op.OR)
        self.reached = reached
        return self._connect(node, op, operands)

    def _comparison(self, node: Syntax) -> Steps[Value]:
        """`a < b < c` is `a < b and b < c`."""
        parts, tests, signed = node.parts, [], self.signed
        self.signed = signed or self._has_int(*parts)
        left = yield self.visit(parts[0])
        for place, relation in enumerate(node.operators):
            right = yield self.visit(parts[place + 1])
            tests.append(self._compare(node, relation, parts[place], left, parts[place + 1], right))
            left = right
        self.signed = signed
        return tests[0] if len(tests) == 1 else self._connect(node, Op.AND, tests)

    def _compare(
        self, node: Syntax, relation: str, first: Syntax, left: Value, second: Syntax, right: Value
    ) -> Value:
        op = _RELATIONS[relation]
        if op in (Op.LT, Op.LE):
            left, right = self.as_number(first, left), self.as_number(second, right)
            return self._binary(node, op, *((right, left) if ">" in relation else (left, right)))
        if known(left) is not None and known(right) is None:
            first, left, second, right = second, right, first, left
        number = known(right)
        bits = self._bits_of(first)
        if number is not None and (bits or (left.boolean and number in (0, 1))):
            tested = [self._named(node, bit) for bit in bits] if bits else [left]
            literals = [bit if number >> k & 1 else self._negation(node, bit) for k, bit in enumerate(tested)]
            equal = self._connect(node, Op.AND, [*literals, constant(number >> len(tested) == 0)])
            return equal if op is Op.EQ else self._negation(node, equal)
        if (
            left.boolean is right.boolean is None
            and isinstance(left.expr, Var)
            and isinstance(right.expr, Var)
        ):
            self.scope.globals.link(left.expr.name, right.expr.name)
            for settled in (left.expr.name, right.expr.name):
                self._settle(node, settled, left.expr.name, right.expr.name)
        elif self.mode is not Mode.EXPECTATION:
            boolean = right.boolean if left.boolean is None else left.boolean
            convert = self.as_boolean if boolean else self.as_number
            left, right = convert(first, left), convert(second, right)
        return self._binary(node, op, left, right)

    def _settle(self, node: Syntax, settled: str, *names: str) -> None:
        kind = self.scope.globals.variables[settled]
        if kind is not None:
            for name in names:
                self.scope.globals.set_type(name, kind, node)

    def _bits_of(self, node: Syntax) -> tuple[str, ...]:
        while node.kind == "group":
            node = node.parts[0]
        return self.scope.globals.bit_registers.get(node.word, ()) if node.kind == "name" else ()

    def _arithmetic(self, node: Syntax) -> Steps[Value]:
        operands = []
        for part in node.parts:
            operands.append(self.as_number(part, (yield self.visit(part))))
        if node.word == "sum":
            return self._sum(node, operands)
        if node.word == "bits" and len(set(node.operators)) > 1:
            raise self.text.error(node, "`&` and `|` are mixed", "add parentheses")
        factors = operands[:1]
        for symbol, operand in zip(node.operators, operands[1:], strict=True):
            if node.word == "shift":
                symbol, operand = "*" if symbol == "<<" else "//", self._shift_factor(node, operand)
            if symbol == "*":
                factors.append(operand)
                continue
            left = self._gather(node, Op.MUL, factors)
            if symbol == "/" and known(self._binary(node, Op.MOD, left, operand)) != 0:
                raise self._not_integer(node, "div(a, b) divides and rounds down; or multiply out")
            factors = [self._binary(node, _OPERATORS.get(symbol, Op.DIV), left, operand)]
        return self._gather(node, Op.MUL, factors)

    def _shift_factor(self, node: Syntax, distance: Value) -> Value:
        places = known(distance)
        if places is None or places < 0:
            raise self.text.error(
                node, "the length of this shift is not a constant, 0 or more", "write n >> 2"
            )
        return constant(int(self.text.power(node, Fraction(2), places)))

    def _power(self, node: Syntax) -> Steps[Value]:
        first, second = node.parts
        base: Value = yield self.visit(first)
        if second.is_name(*ANNOTATIONS):
            meaning = self.scope.lookup(second)
            if isinstance(meaning, str) or (self.mode is Mode.PROGRAM and base.boolean):
                return (self.as_boolean if second.word == "B" else self.as_number)(first, base)
            if self.mode is Mode.PROGRAM and known(base) is None:
                hint = f"write ^({second.word}) for a power, or drop the annotation"
                raise self.text.error(node, "is this a power or a type annotation?", hint)
        base = self.as_number(first, base)
        exponent = known(self.as_number(second, (yield self.visit(second))))
        if exponent is None:
            raise self.text.error(second, "the exponent is not a constant", "only polynomials are supported")
        if exponent < 0:
            raise self._not_integer(node, "use an exponent of 0 or more")
        if isinstance(base.expr, Const):
            return constant(int(self.text.power(node, Fraction(base.expr.value), exponent)))
        check_degree(self.scope, node, max(1, base.degree) * exponent)
        return self._gather(node, Op.MUL, [base] * exponent)

    def _call(self, node: Syntax) -> Steps[Value]:
        name = node.word
        if name in REAL_FUNCTIONS:
            raise self._not_integer(node, "only whole numbers can be used here")
        if name in DRAWS:
            raise self.text.error(node, f"{name}() must stand alone", f"write `x := {name}();` first")
        if name not in INTEGER_FUNCTIONS:
            functions = (*INTEGER_FUNCTIONS, *REAL_FUNCTIONS, *DRAWS, "meas")
            hint = suggestion(name, functions, f"the functions are {', '.join(functions)}")
            raise self.text.error(node, f"unknown function `{name[:40]}`", hint)
        if name == "xor":
            return self._xor(node, (yield self._spread(node.parts)))
        if len(node.parts) != 2:
            raise self.text.error(node, f"`{name}` takes two arguments", f"write {name}(a, b)")
        left = self.as_number(node.parts[0], (yield self.visit(node.parts[0])))
        right = self.as_number(node.parts[1], (yield self.visit(node.parts[1])))
        if name in _OPERATORS:
            return self._binary(node, _OPERATORS[name], left, right)
        if (
            name == "max"
            and known(right) == 0
            and isinstance(left.expr, Operation)
            and left.expr.op is Op.SUB
        ):
            return left._replace(expr=Operation(Op.MONUS, left.expr.operands))
        if self.signed and self.mode is Mode.PROGRAM and known(left) is not None:
            left, right = right, left  # So that max(0, k) is seen to be a natural.
        excess = self._binary(node, Op.MONUS, left, right)
        if name == "max":
            return self._gather(node, Op.ADD, [right, excess])
        return self._binary(node, Op.SUB if self.signed else Op.MONUS, left, excess)

    def _spread(self, nodes: list[Syntax]) -> Steps[list[tuple[Syntax, Value]]]:
        """Arguments, where an array stands for its elements."""
        values = []
        for node in nodes:
            found = self.scope.lookup(node) if node.kind == "name" else None
            if isinstance(found, Array):
                values += [(node, self._named(node, element)) for element in found.elements]
            elif len(nodes) == 1 and (bits := self._bits_of(node)):
                values += [(node, self._named(node, bit)) for bit in bits]
            else:
                values.append((node, (yield self.visit(node))))
        return values

    def _xor(self, node: Syntax, operands: list[tuple[Syntax, Value]]) -> Value:
        """A parity of Booleans, or bitwise on numbers. Two variables of open type are numbers."""
        if not operands:
            raise self.text.error(node, "`xor` needs arguments", "write xor(a, b, c)")
        kinds = [value.boolean for _, value in operands if value.boolean is not None]
        if not (all(kinds) if kinds else len(operands) != 2):
            numbers = [self.as_number(*operand) for operand in operands]
            return reduce(partial(self._binary, node, Op.BIT_XOR), numbers)
        return self._parity(node, [self.as_boolean(*operand) for operand in operands])


def integer(scope: Scope, node: Syntax) -> Steps[int]:
    """A compile-time integer, which may be negative."""
    reader = Reader(scope, Mode.POSITION)
    return known(reader.as_number(node, (yield reader.visit(node)))) or 0


def offset(scope: Scope, node: Syntax) -> Steps[int]:
    """An index or a bound of a slice. It counts from the end only if it is written with a minus sign."""
    value: int = yield integer(scope, node)
    first = node
    while first.kind in ("chain", "group"):
        first = first.parts[0]
    if value < 0 and first.kind != "unary":
        message = f"the index {scope.text.quote(node)} is {brief_number(value)} here"
        hint = "guard it, as in `if j > 0 { … }`; to count from the end write r[-1], and to wrap use `%`"
        raise scope.text.error(node, message, hint)
    return value


def position(scope: Scope, node: Syntax, size: int) -> Steps[int]:
    """The place that `r[j]` picks among `size`."""
    if len(node.parts) != 1 or node.parts[0].kind == "slice":
        raise scope.text.error(node, "one index is needed here", f"write {node.word}[0]")
    value: int = yield offset(scope, node.parts[0])
    if not -size <= value < size:
        message = f"index {brief_number(value)} is outside `{node.word}`, which has size {size}"
        raise scope.text.error(node, message, "indices run from 0 to the size less 1")
    return value % size
