"""Random texts, as the reader sees them, against an interpreter that parses the text itself."""

import random

import pytest

from tests.readers.qasm.running import agree, distribution

pytest.importorskip("qiskit")
from tests.readers.qasm.interpreter import interpret

TYPES = {"a": "uint[3]", "b": "int[4]", "w": "uint[5]", "n": "int", "c": "bit[3]", "f": "bool"}
SIZED = ["uint[2]", "uint[3]", "uint[5]", "int[2]", "int[4]", "int[6]"]
RELATIONS = ["==", "!=", "<", "<=", ">", ">="]
DECIMALS = ["0.3", "0.30000000000000001", "0.299999999999999999", "1.25", "2.5"]
GATES = {"h": 0, "h ": 0, "x": 0, "t": 0, "sx": 0, "ry": 1, "rz": 1, "p": 1, "rx": 1, "own": 1}
PRELUDE = """OPENQASM 3; qubit[3] q; int fuel;
gate own(t) r { gphase(t / 2.0); ry(t) r; s r; }
h q[0]; ry(1.25) q[1]; cx q[1], q[2]; c[0] = measure q[0]; a[2] = measure q[1];"""


class Texts:
    """Only writes; it knows nothing of what a text means."""

    def __init__(self, seed):
        self.random, self.counters, self.loops = random.Random(seed), [], 0

    def pick(self, *options):
        """An option may be a function, which is called only if it is picked."""
        option = self.random.choice(options)
        return option() if callable(option) else option

    def sized(self, depth):
        return self.pick(*"abw", lambda: f"{self.pick(*SIZED)}({self.number(depth)})")

    def number(self, depth=2):
        atoms = *"abwnc", *self.counters, f"({self.random.randint(-4, 9)})", f"c[{self.pick(0, 1, 2)}]"
        if depth <= 0:
            return self.pick(*atoms)
        inner, sized = lambda: self.number(depth - 1), lambda: self.sized(depth - 1)
        return self.pick(
            *atoms[-3:],
            *[lambda: f"({inner()} {self.pick(*'+-*')} {inner()})"] * 3,
            lambda: f"({sized()} {self.pick(*'+-*&|^')} {sized()})",
            lambda: f"(int({inner()}) {self.pick(*'&|^')} int({inner()}))",
            lambda: f"({inner()} {self.pick(*'/%')} {self.pick('3', '(-2)', '(int(a) + 1)', 'int[4](3)')})",
            lambda: f"({self.pick(sized, 'c')} {self.pick('<<', '>>')} {self.pick(1, 2, 'c[0]')})",
            lambda: f"({self.pick(*'-~')}{self.pick(sized, 'c')})",
            lambda: f"int({self.pick(*DECIMALS)} * uint[2]({inner()}) - 2)",
            lambda: f"int({self.test(depth - 1)})",
            sized,
        )

    def test(self, depth=1):
        def comparison():
            return f"({self.number(depth)} {self.pick(*RELATIONS)} {self.number(depth - 1)})"

        return self.pick(
            *[comparison] * 4,
            lambda: f"({comparison()} {self.pick('&&', '||')} !{self.pick('f', 'c[1]', comparison)})",
            lambda: f"({self.pick(*DECIMALS)} {self.pick('<', '>')} {self.pick(*DECIMALS)})",
        )

    def gate(self):
        name, qubits = self.pick(*GATES), self.random.sample(range(3), 3)
        angle = self.pick(*DECIMALS, "pi / 2", "-pi * c[0] / 2", "pi * (c[0] ^ c[2])", "pi * uint[2](b) / 4")
        modifiers = self.random.sample(
            ["", "", "", "inv @", "pow(2) @", "pow(-3) @", "ctrl @", "negctrl @"], 2
        )
        operands = ", ".join(f"q[{k}]" for k in qubits[: 1 + sum("ctrl" in word for word in modifiers)])
        return f"{' '.join(modifiers)} {name}{f'({angle})' * GATES[name]} {operands};"

    def block(self, depth, size=3):
        return "\n".join(self.statement(depth) for _ in range(self.random.randint(1, size)))

    def loop(self, depth):
        name, is_for = f"i{len(self.counters)}", self.pick(True, False)
        head = f"while (fuel < 3 && {self.test()}) {{ fuel += 1;"
        if is_for:
            start, stop = (self.pick(-1, 0, 2, lambda: f"int[2]({self.number(1)})") for _ in range(2))
            head = f"for int {name} in [{start}:{self.pick(1, -1, 2)}:{stop}] {{"
        self.loops, self.counters = self.loops + 1, self.counters + [name] * is_for
        body = self.block(depth - 1)
        self.loops, self.counters = self.loops - 1, [own for own in self.counters if own != name]
        return f"{head} {body} }}"

    def statement(self, depth):
        def inner():
            return self.block(depth - 1, 2)

        simple = [
            *[lambda: f"{self.pick(*'abwf')} {self.pick('=', '=', '+=', '-=')} {self.number()};"] * 3,
            lambda: f"{self.pick(*'nc')} = int({self.number()}) % 50;",
            lambda: f"{self.pick(*'acb')}[{self.pick(0, 1, 2)}] = measure q[{self.pick(0, 1, 2, 'a % 3')}];",
            *[self.gate] * 2,
            f"reset q[{self.pick(0, 1, 2)}];",
            *[lambda: f"if ({self.test()}) {{ {self.pick('break', 'continue')}; }}"] * bool(self.loops),
        ]
        nested = [
            lambda: f"if ({self.test()}) {{ {inner()} }} else {{ {inner()} }}",
            lambda: f"switch (int({self.number(1)})) {{ case 0, 3 {{ {inner()} }} default {{ {inner()} }} }}",
            lambda: self.loop(depth),
        ]
        return self.pick(*simple, *nested * (depth > 0))

    def program(self):
        declared = " ".join(f"{type_} {name} = {self.random.randint(0, 7)};" for name, type_ in TYPES.items())
        body = "\n".join(self.statement(2) for _ in range(5))
        return PRELUDE.replace("int fuel;", f"int fuel; {declared}") + f"\n{body}\nc[2] = measure q[2];"


def compare(seeds):
    compared = 0
    for text in (Texts(seed).program() for seed in seeds):
        if (expected := interpret(text, TYPES)) is not None:
            assert agree(distribution(text, TYPES), expected), text
            compared += 1
    return compared


def test_the_reader_agrees_with_the_interpreter():
    assert compare(range(40)) > 30
