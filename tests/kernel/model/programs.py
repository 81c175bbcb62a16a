"""Random programs that use their bits in every way that the wires treat differently."""

import random

import qcompile
from qcompile.kernel.check.question import Query, Question
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.search.questions.answer import answer
from qcompile.search.schedule import NAMES
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning

QUBITS, BITS = "abcd", "uvwxyz"
HEADER = f"""qubit {", ".join(QUBITS)}; bool {", ".join(BITS)}, again, inner, retry; nat n, k;
proc land(f, g, t) {{ t := |+>; t *= T; f, t *= CNOT; g, t *= CNOT; t, f *= CNOT; t, g *= CNOT;
  f *= Tdg; g *= Tdg; t *= T; t, f *= CNOT; t, g *= CNOT; t *= H; t *= S; }}
"""
_ONE = ["H", "H", "H", "S", "Sdg", "X", "Y", "Z", "T", "Tdg", "SX", "RY(pi/4)", "RX(pi/4)"]
_ONE += [
    "X_ERROR(1/7)",
    "Y_ERROR(1/2)",
    "DEPOLARIZE1(1/5)",
    "PAULI_CHANNEL_1(1/9, 1/5, 1/3)",
    "AMPLITUDE_DAMP(9/25)",
]
_TWO = ["CNOT", "CNOT", "CNOT", "CZ", "CY", "SWAP", "CH", "DEPOLARIZE2(1/3)"]


class Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.calls = False

    def bits(self, low, high):
        return self.random.sample(BITS, self.random.randint(low, high))

    def qubits(self, count):
        return ", ".join(self.random.sample(QUBITS, count))

    def parity(self):
        names = self.bits(1, 3)
        return self.pick(["", "not "]) + (f"xor({', '.join(names)})" if names[1:] else names[0])

    def count(self):
        return " + ".join(f"{self.pick([1, 1, 1, 2])}*[{name}]" for name in self.bits(2, 5))

    def guard(self):
        match self.random.randrange(7):
            case 0 | 1:
                return self.parity()
            case 2 | 3:
                return "(" + self.pick([" and ", " or "]).join(self.parity() for _ in self.bits(2, 5)) + ")"
            case 4:
                relation = self.pick(["==", "!=", "<", "<=", ">", ">="])
                return f"({self.count()} {relation} {self.random.randrange(4)})"
            case 5:
                return f"xor({self.guard()}, {self.parity()})"
        return f"(k {self.pick(['<', '=='])} 2 {self.pick(['and', 'or'])} {self.parity()})"

    def gate(self):
        width = self.pick([1] * 9 + [2] * 8 + [3])
        return f"{self.qubits(width)} *= {self.pick([_ONE, _TWO, ['CCX']][width - 1])};"

    def statement(self, depth, loops):
        bit, qubit = self.pick(BITS), self.pick(QUBITS)
        match self.random.randrange(26):
            case 0 | 1 | 2 | 3 | 4:
                return f"{self.pick(['', f'{qubit} *= H; '])}{bit} := meas {qubit};"
            case 5:
                return f"{qubit} := |{self.pick('0+')}>;"
            case 6:
                return f"{bit} := {self.pick(['coin(1/3)', self.guard(), self.guard(), 'true'])};"
            case 7:
                return f"if {self.parity()} {{ {qubit} *= {self.pick('XYZ')}; }}"
            case 8:
                value = self.pick(["true", "false", f"not {bit}", self.parity()])
                return f"if {self.guard()} {{ {bit} := {value}; {self.pick(['', 'n := n + 1;'])} }}"
            case 9:
                return self.pick(
                    [
                        f"n := n + {self.count()};",
                        f"tick {self.count()};",
                        f"k := {self.count()};",
                        "k := uniform(0, 2);",
                    ]
                )
            case 10 if depth:
                then, otherwise = self.block(3, depth - 1, loops), self.block(1, 0, ())
                return f"if {self.guard()} {{ {then} }} else {{ {otherwise} }}"
            case 11 | 12 if loops:
                flag, body = loops[0], self.block(4, depth, loops[1:])
                start = self.pick(["true", self.parity()])
                end = f"{flag} := coin(1/3); {flag} := {flag} and {self.guard()};"
                return f"{flag} := {start}; while {flag} {{ {body} {end} }}"
            case 14 | 15 if self.calls:
                return f"attempt({self.qubits(2)}, {bit});"
            case 13:
                return f"land({self.qubits(3)});"
        return self.gate()

    def block(self, length, depth, loops):
        return "\n".join(self.statement(depth, loops) for _ in range(length))

    def closed_loop(self):
        gates = [f"{self.pick('fg')} *= {self.pick(_ONE)};" for _ in range(3)]
        gates += [f"{self.pick(['f, g', 'g, f'])} *= {self.pick(_TWO)};" for _ in range(2)]
        self.random.shuffle(gates)
        body = f"g := |+>; {' '.join(gates)} tick 1; seen := meas g; if seen {{ f *= {self.pick('SZ')}; }}"
        end = f"retry := coin(1/2); retry := retry {self.pick(['and', 'and not'])} seen;"
        return f"proc attempt(f, g, seen) {{ retry := true; while retry {{ {body} {end} }} }}\n"

    def program(self, *, loops):
        self.calls = loops
        start = "n := 0; k := 0; again := false; inner := false;"
        start += "".join(f"{bit} := meas {self.pick(QUBITS)}; {self.gate()}" for bit in self.bits(5, 6))
        return (
            HEADER
            + self.closed_loop()
            + start
            + (self.block(9, 1, ("again", "inner")) if loops else self.block(14, 2, ()))
        )

    def quantity(self):
        mean = ", ".join(
            f"{self.pick('XYZ')} {qubit}" for qubit in self.random.sample(QUBITS, self.pick([1, 2]))
        )
        cube = " and ".join(self.parity() for _ in range(4))
        posts = [f"[{cube}]", f"[{cube}]*<{mean}>", f"[{self.guard()}]*n + <{mean}>", f"k*[{self.guard()}]"]
        costs = ["steps", "ticks", "x", "measure"]
        return {"post": self.pick(posts)} if self.random.random() < 0.75 else {"cost": self.pick(costs)}


def solved(text, **query):
    """By the strategies with wires alone."""
    question = Question(qcompile.load(text)._tree, Query(**query), DEFAULT_LIMITS)
    without = frozenset(name for name in NAMES if "wires" not in name)
    outcome, _ = answer(Search(question, Solvers("auto", None, 2048), Tuning(without=without, rounds=2)))
    return question, outcome.verdict
