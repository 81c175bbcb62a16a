"""A program tree as `.qw` text, or as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from string import Formatter
from typing import assert_never

from qcompile.language.channels import CHANNELS
from qcompile.language.digits import number_text
from qcompile.language.expressions import TRUE, Expr, Type, variables_of
from qcompile.language.formulas import ONE, ZERO, Formula, Sqrt
from qcompile.language.kets import PREPARATIONS
from qcompile.language.notation import Latex, Notation
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import (
    ROTATIONS,
    Apply,
    Assign,
    Between,
    Block,
    Channel,
    Choose,
    Coin,
    If,
    KrausChannel,
    Mark,
    MatrixGate,
    Measure,
    Noise,
    PauliChannel,
    Program,
    Reset,
    Sample,
    Skip,
    StandardGate,
    Statement,
    Tick,
    Uniform,
    While,
)


class ProgramPrinter:
    """What `.qw` cannot say, such as OpenQASM's negated controls, is shown in OpenQASM's words."""

    notation: type[Notation] = Notation

    def __init__(self, program: Program) -> None:
        self.program = program
        self.code = self.notation(program, naturals=program.source.language == "qw", in_file=True)
        self.real = self.notation(program, in_file=True)
        self._signed = {name for name, kind in program.variables.items() if kind is Type.INT}
        self.gates: dict[MatrixGate | KrausChannel, str] = {}
        self._controlled: dict[MatrixGate, MatrixGate] = {}
        self.gate_names: dict[str, int] = {}
        self.lines: list[tuple[int, str]] = []

    def text(self) -> str:
        run(self._block(self.program.body, 0))
        return self.page([*((0, line) for line in self._declarations()), *self.lines])

    def page(self, lines: list[tuple[int, str]]) -> str:
        return "\n".join("  " * depth + line for depth, line in lines)

    def fill(self, template: str, *values: str) -> str:
        return template.format(*values)

    def ket(self, letter: str) -> str:
        return f"|{letter}>"

    def matrix(self, rows: list[list[str]]) -> str:
        return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    def expr(self, expr: Expr, number: bool = False, signed: bool = False) -> str:
        code = self.real if signed or self._signed & variables_of(expr) else self.code
        return code.at(run(code.numeric(expr) if number else code.expr(expr)))

    def formula(self, formula: Formula) -> str:
        return self.real.at(run(self.real.formula(formula)))

    def _declarations(self) -> Iterator[str]:
        program = self.program
        for name, values in program.parameters.items():
            if values.low is None and values.high is None:
                yield self.fill("param {};", self.code.name(name))
            else:
                yield self.fill("param {} in {};", self.code.name(name), self.real.interval(values))
        if program.qubits:
            yield self.fill("qubit {};", self._names(program.qubits))
        for kind in Type:
            if variables := [name for name, has in program.variables.items() if has is kind]:
                yield self.fill(kind.value + " {};", self._names(variables))
        for defined, name in self.gates.items():
            if isinstance(defined, MatrixGate):
                yield self.fill("gate {} = {};", self.code.name(name), self._matrix(defined.rows))
            else:
                operators = ", ".join(self._matrix(rows, weight) for weight, rows in defined.operators)
                yield self.fill("channel {} = [{}];", self.code.name(name), operators)
        if program.requires != TRUE:
            yield self.fill("requires {};", self.expr(program.requires))

    def _names(self, names: Iterable[str]) -> str:
        """Elements from 0 up, such as `r[0]` and `r[1]`, are declared together as `r[2]`."""
        sizes: dict[str, int] = {}
        for name in names:
            stem = name.partition("[")[0]
            if name == f"{stem}[{sizes.get(stem, 0)}]":
                sizes[stem] = sizes.get(stem, 0) + 1
            else:
                sizes[name] = 0
        return ", ".join(self.code.name(f"{stem}[{size}]" if size else stem) for stem, size in sizes.items())

    def _matrix(self, rows: tuple[tuple[Formula, ...], ...], weight: Formula = ONE) -> str:
        factor = "" if weight == ONE else self.formula(Sqrt(weight)) + self.real.symbols["*"]
        return factor + self.matrix([[self.formula(entry) for entry in row] for row in rows])

    def _defined(self, defined: MatrixGate | KrausChannel) -> str:
        """A name of its own, under which it is declared."""
        if defined not in self.gates:
            uses = self.gate_names[defined.name] = self.gate_names.get(defined.name, 0) + 1
            self.gates[defined] = defined.name if uses == 1 else f"{defined.name}_{uses}"
        return self.gates[defined]

    def channel(self, channel: Channel) -> str:
        if channel.name in CHANNELS:
            arguments = [*map(self.formula, CHANNELS[channel.name].arguments(channel))]
        elif isinstance(channel, PauliChannel):
            arguments = [f"{self.code.name(string)}: {self.formula(p)}" for string, p in channel.errors]
        else:
            return self.code.name(self._defined(channel))
        return f"{self.code.name(channel.name)}({', '.join(arguments)})"

    def _block(self, block: Block, depth: int) -> Steps[None]:
        prepared = 0
        for place, statement in enumerate(block):
            if place < prepared:
                continue
            if isinstance(statement, Reset):
                letter = _prepared_ket(statement, block[place + 1 : place + 3])
                prepared = place + 1 + len(PREPARATIONS[letter])
                self.lines.append(
                    (depth, self.fill("{} := {};", self.code.qubit(statement.qubit), self.ket(letter)))
                )
                continue
            self.lines.append((depth, self._line(statement)))
            if isinstance(statement, If):
                yield self._block(statement.then, depth + 1)
                if [type(inner) for inner in statement.otherwise] != [Skip]:
                    self.lines.append((depth, self.fill("}} else {{")))
                    yield self._block(statement.otherwise, depth + 1)
            elif isinstance(statement, While):
                yield self._block(statement.body, depth + 1)
            elif isinstance(statement, Choose):
                for number, alternative in enumerate(statement.alternatives):
                    self.lines += [(depth, self.fill("}} or {{"))] if number else []
                    yield self._block(alternative, depth + 1)
            else:
                continue
            self.lines.append((depth, self.fill("}}")))

    def sample(self, statement: Sample) -> str:
        target, law = self.code.name(statement.target), statement.law
        if not isinstance(law, Between):
            return self.fill("{} := coin({})", target, self.formula(law))
        signed = statement.target in self._signed
        low, high = (self.expr(end, True, signed=signed) for end in (law.low, law.high))
        return self.fill("{} := uniform({}, {})", target, low, high)

    def _line(self, statement: Statement) -> str:
        name, qubit, fill = self.code.name, self.code.qubit, self.fill
        match statement:
            case Skip():
                return fill("skip;")
            case Assign(target, value):
                number = self.program.variables.get(target) is not Type.BOOL
                return fill(
                    "{} := {};", name(target), self.expr(value, number, signed=target in self._signed)
                )
            case Apply():
                return fill("{} *= {};", ", ".join(map(qubit, statement.qubits)), self.gate(statement))
            case Noise(channel, targets):
                return fill("{} *= {};", ", ".join(map(qubit, targets)), self.channel(channel))
            case Uniform(target, low, high):
                return fill("{} := uniform({}, {});", name(target), number_text(low), number_text(high))
            case Measure(target, measured):
                return fill("{} := meas {};", name(target), qubit(measured))
            case Coin(target, probability):
                return fill("{} := coin({});", name(target), self.formula(probability))
            case Sample():
                return fill("{};", self.sample(statement))
            case Tick(amount):
                return fill("tick {};", self.expr(amount, number=True))
            case Mark(counted):
                return fill("# {}", name(counted))
            case Reset():
                raise AssertionError("a reset is printed with the gates that follow it")
            case Choose():
                return fill("choose {{")
            case If(guard):
                return fill("if {} {{", self.expr(guard))
            case While(guard, _, _, invariant):
                if invariant is None:
                    return fill("while {} {{", self.expr(guard))
                return fill("while {} invariant {} {{", self.expr(guard), self.formula(invariant))
            case _:
                assert_never(statement)

    def gate(self, statement: Apply) -> str:
        gate, values, angle = statement.gate, [value for _, value in statement.controls], ""
        if isinstance(gate, MatrixGate):
            if values == [True] and self.program.source.language == "qw":  # A rounded CRX, say
                gate, values = self._controlled.setdefault(gate, _controlled(gate)), []
            word = self._defined(gate)
        else:
            word = gate.kind.value
            if gate.kind in ROTATIONS:
                angle = f"({self.real.at(self.real.angle(gate.angle, gate.turns))})"
            if all(values) and word in ("X", "Z") and (len(values) > 2 or statement.name in ("mcx", "mcz")):
                word, values = f"MC{word}", []
            elif all(values) and len(values) <= 1 + (word in ("X", "Z")):
                word, values = "C" * len(values) + word, []
        modifiers = "".join(self.fill("ctrl @ " if value else "negctrl @ ") for value in values)
        return modifiers + self.code.name(word) + angle


def _controlled(gate: MatrixGate) -> MatrixGate:
    zeros = (ZERO,) * len(gate.rows)
    idle = ((*zeros[:k], ONE, *zeros[k + 1 :], *zeros) for k in range(len(zeros)))
    return MatrixGate(f"c{gate.name}", (*idle, *((*zeros, *row) for row in gate.rows)), gate.span)


def _prepared_ket(reset: Reset, following: Block) -> str:
    """The gates after a reset that count under no name are part of it."""
    gates = [
        after.gate if isinstance(after, Apply) and not after.name and after.qubits == (reset.qubit,) else None
        for after in following
    ]
    fitting = (
        letter for letter, kinds in PREPARATIONS.items() if gates[: len(kinds)] == [*map(StandardGate, kinds)]
    )
    return max(fitting, key=lambda letter: len(PREPARATIONS[letter]))


class LatexListing(ProgramPrinter):
    notation = Latex
    _SYMBOLS: Mapping[str, str] = {
        **{":=": r"\leftarrow", "*=": r"\mathrel{{*}{=}}"},
        **{"{": r"\{", "}": r"\}", "#": r"\#", " ": r"\ "},
    }

    def page(self, lines: list[tuple[int, str]]) -> str:
        rows = " \\\\\n".join(r"\quad " * depth + line for depth, line in lines)
        return f"\\begin{{array}}{{l}}\n{rows}\n\\end{{array}}"

    def fill(self, template: str, *values: str) -> str:
        remaining, parts = iter(values), []
        for literal, field, _, _ in Formatter().parse(template):
            parts.append(re.sub(r"[a-z]+|:=|\*=|[{}# ]", self._symbol, literal))
            parts.append("" if field is None else next(remaining))
        return "".join(parts)

    def _symbol(self, match: re.Match[str]) -> str:
        return self._SYMBOLS.get(match[0], rf"\mathbf{{{match[0]}}}")

    def ket(self, letter: str) -> str:
        return rf"\lvert {{{letter}}} \rangle"

    def matrix(self, rows: list[list[str]]) -> str:
        return r"\begin{pmatrix} " + r" \\ ".join(map(" & ".join, rows)) + r" \end{pmatrix}"
