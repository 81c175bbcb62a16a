"""Stim's error model of a circuit, as sinter builds it for a decoder. No answer trusts it."""

from __future__ import annotations

from typing import Any, assert_never

from qcompile.extensions.decoders.decoded import names_in
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.check.question import Question
from qcompile.language import tree
from qcompile.language.channels import CHANNELS
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Expr, Operation, Var
from qcompile.language.formulas import Formula
from qcompile.readers.decoding import plain_signs
from qcompile.readers.stim.parsing import stim_package

_NAMES = {"Sdg": "S_DAG", "SX": "SQRT_X", "SXdg": "SQRT_X_DAG"}


def error_model(question: Question, *, must_decompose: bool) -> Any:
    source, stim = question.read.source, stim_package()
    is_as_written = source.noise is None and source.noise_scale is None
    ways = [{"decompose_errors": True}, {"decompose_errors": True, "flatten_loops": True}]
    for options in ways if must_decompose else [*ways, {}]:
        try:
            circuit = stim.Circuit(plain_signs(source.text) if is_as_written else _Writer(question).text)
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError as error:
            reason = str(error).strip().splitlines()[0]
    raise InputError(f"Stim gives no error model for the decoder: {reason}", hint="try --decoder ml")


class _Writer:
    """The circuit with the noise that the options gave it. Signs are dropped: no error model has them."""

    def __init__(self, question: Question) -> None:
        self._field = question.context.field
        self._lines: list[str] = []
        self._results = 0
        self._parities: dict[str, set[int]] = {}
        for statement in question.read.body:
            self._statement(statement)
        for name in names_in(question.read, "D"):
            self._write("DETECTOR", *self._records(Var(name)))
        for number, name in enumerate(names_in(question.read, "L")):
            self._write(f"OBSERVABLE_INCLUDE({number})", *self._records(Var(name)))
        self.text = "\n".join(self._lines)

    def _write(self, *words: object) -> None:
        self._lines.append(" ".join(map(str, words)))

    def _number(self, formula: Formula) -> float:
        return to_float(self._field.number(formula))

    def _parity(self, expr: Expr) -> set[int]:
        found = set(self._parities.get(expr.name, ())) if isinstance(expr, Var) else set()
        for operand in expr.operands if isinstance(expr, Operation) else ():
            found ^= self._parity(operand)
        return found

    def _records(self, expr: Expr) -> list[str]:
        return [f"rec[{result - self._results}]" for result in sorted(self._parity(expr))]

    def _result(self, target: str, *words: object) -> None:
        self._write(*words)
        self._parities[target] = {self._results}
        self._results += 1

    def _statement(self, statement: tree.Statement) -> None:
        match statement:
            case tree.Apply(tree.StandardGate(kind), _, controls):
                self._write("C" * len(controls) + _NAMES.get(kind.value, kind.value), *statement.qubits)
            case tree.Noise(tree.PauliChannel(name) as channel, targets) if name in CHANNELS:
                chances = ", ".join(str(self._number(own)) for own in CHANNELS[name].arguments(channel))
                self._write(f"{name}({chances})", *targets)
            case tree.Noise(tree.PauliChannel(_, errors), targets):
                left = 1.0
                for place, (string, chance) in enumerate(errors):
                    share = min(1, self._number(chance) / left) if left > 0 else 0
                    paulis = (f"{p}{qubit}" for p, qubit in zip(string, targets, strict=True) if p != "I")
                    self._write(f"{'ELSE_CORRELATED_ERROR' if place else 'E'}({share})", *paulis)
                    left -= self._number(chance)
            case tree.Measure(target, qubit):
                self._result(target, "M", qubit)
            case tree.Coin(target, chance):
                self._result(target, f"MPAD({self._number(chance)})", 0)
            case tree.Reset(qubit):
                self._write("R", qubit)
            case tree.Assign(target, value):
                self._parities[target] = self._parity(value)
            case tree.If(guard, (tree.Apply(tree.StandardGate(kind), (qubit,)),)):
                for record in self._records(guard):
                    self._write(f"C{kind.value}", record, qubit)
            case tree.Skip() | tree.Mark():
                pass
            case (
                tree.Apply()
                | tree.Noise()
                | tree.If()
                | tree.While()
                | tree.Choose()
                | tree.Uniform()
                | tree.Sample()
                | tree.Tick()
            ):
                raise AssertionError(f"the Stim reader writes no such {type(statement).__name__}")
            case _:
                assert_never(statement)
