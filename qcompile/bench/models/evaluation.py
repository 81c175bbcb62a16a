"""The truth of a script's assertions under a model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpz

from qcompile.bench.models.algebraic import Roots
from qcompile.bench.models.findings import Finding, Model
from qcompile.bench.models.operators import Exact, Operators
from qcompile.bench.terms import Term, parse
from qcompile.language.trampoline import Steps, run
from qcompile_backends import Root, Value
from qcompile_backends.commands import in_force

MAX_STEPS = 20_000_000
_NUMERAL = re.compile(r"(-?[0-9]++)(?:\.([0-9]++))?")
_Scope = dict[str, list[Exact]]  # The values bound to each name, the innermost last


class _TooLong(Exception):
    """Functions that call each other can take exponential time."""


@dataclass(frozen=True, slots=True)
class _Function:
    parameters: list[str]
    body: Term


def evaluate(source: str, values: Mapping[str, Value]) -> Finding:
    evaluator, count = _Evaluator(values), 0
    doubt = None
    try:
        for command in in_force(source):
            match parse(command.text):
                case ["declare-const", str(name), sort] | ["declare-fun", str(name), [], sort]:
                    if not evaluator.declare(_bare(name), sort):
                        return Finding(Model.BAD, f"the value of {name} is not of sort {sort}")
                case ["declare-fun", str(name), _, _]:
                    evaluator.functions[_bare(name)] = None
                case ["define-fun", str(name), [], _, body] | ["define-const", str(name), _, body]:
                    evaluator.constants[_bare(name)] = run(evaluator.value(body, {}))
                case ["define-fun", str(name), list(parameters), _, body]:
                    evaluator.functions[_bare(name)] = _Function([_bare(p[0]) for p in parameters], body)
                case ["assert", *terms] | ["check-sat-assuming", [*terms]]:
                    count += 1
                    place = f"assertion {count}" if command.name == "assert" else "an assumption"
                    truth = run(evaluator.value(["and", *terms], {}))
                    if truth is False:
                        return Finding(Model.BAD, f"its model makes {place} false")
                    doubt = doubt or (None if truth else f"the model's exact values do not settle {place}")
                case [str(name), *_] if name.startswith(("assert", "define-fun")):
                    doubt = doubt or f"{name} is not evaluated"
    except _TooLong:
        doubt = f"the assertions take over {MAX_STEPS:,} steps to evaluate"
    return Finding(Model.UNCHECKED, doubt) if doubt else Finding(Model.CONFIRMED)


def _bare(symbol: Term) -> str:
    return symbol.strip("|") if isinstance(symbol, str) else ""


class _Evaluator:
    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = values
        self._roots = Roots(value for value in values.values() if isinstance(value, Root))
        self._operators = Operators(self._roots)
        self._steps = 0
        self.constants: dict[str, Exact] = {"true": True, "false": False}
        self.functions: dict[str, _Function | None] = {}

    def declare(self, name: str, sort: Term) -> bool:
        """Whether the constant's value can be of its sort."""
        value = self._values.get(name) if sort in ("Real", "Int", "Bool") else None
        self.constants[name] = None
        if isinstance(value, Fraction):
            self.constants[name] = bool(value) if sort == "Bool" else fmpq(*value.as_integer_ratio())
            return sort == "Real" or (value.denominator == 1 if sort == "Int" else value in (0, 1))
        if isinstance(value, Root) and sort == "Real":
            self.constants[name] = self._roots.variable(value)
        return True

    def value(self, term: Term, scope: _Scope) -> Steps[Exact] | Exact:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise _TooLong
        if isinstance(term, list):
            return self._application(term, scope)
        if bound := scope.get(name := _bare(term)):
            return bound[-1]
        if (numeral := _NUMERAL.fullmatch(term)) and (term[0] != "-" or name not in self.constants):
            whole, decimals = numeral.groups("")
            return fmpq(fmpz(whole + decimals), fmpz(10) ** len(decimals))
        return self.constants.get(name)

    def _application(self, term: list[Term], scope: _Scope) -> Steps[Exact]:
        result: Exact = None
        match term:
            case ["let", list(bindings), body] if all(isinstance(b, list) and len(b) == 2 for b in bindings):
                values = yield self._each([binding[1] for binding in bindings], scope)
                for binding, value in zip(bindings, values, strict=True):
                    scope.setdefault(_bare(binding[0]), []).append(value)
                result = yield self.value(body, scope)
                for binding in bindings:
                    scope[_bare(binding[0])].pop()
            case ["!", inner, *attributes]:
                result = yield self.value(inner, scope)
                if ":named" in attributes[:-1]:
                    self.constants[_bare(attributes[attributes.index(":named") + 1])] = result
            case ["ite", *operands] if len(operands) == 3:
                condition, then, otherwise = yield self._each(operands, scope)
                result = (then if condition else otherwise) if isinstance(condition, bool) else None
            case [["_", "divisible", divisor], operand]:
                result = yield self.value(["=", ["mod", operand, divisor], "0"], scope)
            case [str(name), *operands] if name not in ("forall", "exists", "match", "lambda", "_", "as"):
                result = yield self._call(_bare(name), (yield self._each(operands, scope)))
        return result

    def _each(self, terms: list[Term], scope: _Scope) -> Steps[list[Exact]]:
        values = []
        for term in terms:
            values.append((yield self.value(term, scope)))
        return values

    def _call(self, name: str, arguments: list[Exact]) -> Steps[Exact] | Exact:
        if name not in self.functions:
            return self._operators.apply(name, arguments)
        function = self.functions[name]
        if function is None or len(arguments) != len(function.parameters):
            return None
        return self.value(
            function.body, {p: [a] for p, a in zip(function.parameters, arguments, strict=True)}
        )
