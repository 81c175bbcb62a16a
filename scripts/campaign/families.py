"""The families of random cases. Each leans on one part of qcompile, and a seed picks its family in turn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from scripts.campaign.cases import Block, Case, If, Term, While
from scripts.campaign.circuits import StimCircuits
from scripts.campaign.generator import BITS, QUBITS, Generator, Qasm, Qw
from scripts.campaign.tuning import Tunable
from tests.extensions.chains.programs import random_program

_CHANNELS = ("X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1")
_RATES = ("1/10", "1/4", "1/2", "9/25", "1/100", "0", "1")
_KRAUS = "channel K = [[[1, 0], [0, 3/5]], [[0, 4*i/5], [0, 0]]]"
# A range, and the values where answers are compared, its closed ends first.
_RANGES = {
    "[0, 1]": ("0", "1", "1/2", "1/3", "9/25"),
    "[0, 1/2]": ("0", "1/2", "1/4", "1/100"),
    "(0, 1]": ("1", "1/2", "1/10", "16/25"),
    "(0, 1)": ("1/2", "3/4", "1/5"),
    "[1/4, 3/4]": ("1/4", "3/4", "1/2", "2/3"),
}
_TURNS = ("0", "pi", "2*pi", "pi/2", "pi/3", "-2*pi/3", "3*pi")
_SCALED = ("RY(0.6*theta)", "RX(0.7071*theta)", "RY(pi*theta)", "RY(theta/3 + 0.3)")
# Some are next to a multiple of pi, where a rounded gate can lose a branch.
_DECIMALS = ("0.3", "1", "-2.5", "0.05", "1.2345", "3.14159", "1.5708", "0.001", "6.283")


class Channels(Qw):
    rates: tuple[str, ...] = _RATES

    def declarations(self) -> tuple[str, ...]:
        return _KRAUS, *super().declarations()

    def gate(self) -> str:
        return self.noise() if self.chance(0.4) else super().gate()

    def toss(self, bit: str) -> Block:
        *before, last = super().toss(bit)
        return *before, *(self.noise(),) * self.chance(0.5), last

    def noise(self) -> str:
        rate, other = self.random.choices(self.rates, k=2)
        ones = [f"{name}({rate})" for name in (*_CHANNELS, "AMPLITUDE_DAMP")]
        ones += ["K", f"PAULI_CHANNEL_1(({rate})/2, 1/8, ({other})/4)"]
        pairs = (f"{{q}}, {{r}} *= DEPOLARIZE2({rate})",) * (len(self.qubits) > 1)
        return self.fill(*(f"{{q}} *= {channel}" for channel in ones), *pairs)


class Parameters(Channels):
    """One or two rates, or an angle. The inputs give them values, the ends of their ranges included."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.qubits, self.finite = self.qubits[:2], self.chance(0.7)
        self.angle = "pi/2"
        self.names = self.random.choice((("p",),) * 5 + (("p", "u"), ("theta",), ("theta",), ("p", "theta")))
        self.spans = {name: self.random.choice(list(_RANGES)) for name in self.names if name != "theta"}
        if self.spans:
            self.rates = (
                "p",
                "p",
                "p",
                "p/2",
                "1 - p",
                "p^2",
                "p/(1 + p)",
                *("u", "p*u") * ("u" in self.spans),
            )
            self.odds = (*self.rates, "1/3", "[p > 0]", "[p != 1/2]/2")
            self.probes = (*self.probes, "p", "p", "(p - 1/3)", "p*(1 - p)")
        if "theta" in self.names:
            turns = ("RY(theta)", "RY(theta)", "RX(theta + pi/2)", "RY(2*theta)", "RX(-theta/2)")
            turns += (self.random.choice(_SCALED),) * 3 * self.chance(0.4)
            self.mixers = ("{q} *= H", *(f"{{q}} *= {turn}" for turn in turns))
            self.gates = (
                (*self.gates[0], "{q} *= P(theta)", "{q} *= RZ(theta)"),
                (*self.gates[1], "{q}, {r} *= CRY(theta)"),
            )
            self.probes = (*self.probes, "cos(theta)", "sin(theta)^2")

    def declarations(self) -> tuple[str, ...]:
        declared = (
            f"param {name} in {self.spans[name]}" if name in self.spans else "param theta"
            for name in self.names
        )
        return *declared, *super().declarations()

    def toss(self, bit: str) -> Block:
        return (f"{bit} := coin({self.random.choice(self.odds)})",) if self.chance(0.3) else super().toss(bit)

    def inputs(self, quantum: bool) -> list[str]:
        starts = super().inputs(quantum)
        values = {name: _RANGES[self.spans[name]] if name in self.spans else _TURNS for name in self.names}
        ends = [{name: pool[end] for name, pool in values.items()} for end in (0, 1)]
        drawn = [{name: self.random.choice(pool) for name, pool in values.items()} for _ in starts]
        return [
            ", ".join([*(f"{name}={value}" for name, value in point.items()), self.random.choice(starts)])
            for point in (*ends, *drawn)
        ]


class NoisyQasm(Qasm):
    """OpenQASM with --noise, whose rate is a parameter."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.qubits, self.finite, self.angle = self.qubits[:2], self.chance(0.7), "pi/2"
        sites = self.random.sample(("measure", "measure", "h", "reset"), 2)
        self.reading["noise"] = ", ".join(
            f"{s}={self.random.choice(_CHANNELS)}(p)" for s in dict.fromkeys(sites)
        )
        self.reading["where"] = "0 <= p <= 1/2"

    def inputs(self, quantum: bool) -> list[str]:
        starts = super().inputs(quantum)
        return [f"p={p}, {start}".rstrip(", ") for p, start in zip(("0", "1/2", "1/5"), starts, strict=True)]


class Noise(Qw):
    """--noise with two parameters, and wrong results."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.qubits, self.finite, self.angle = self.qubits[:2], self.chance(0.7), "pi/2"
        sites = self.random.sample(("measure", "readout", "readout", "h", "reset", "gates", "cx"), 3)
        entries = {}
        for site, rate in zip(
            sites, ("p", "u", self.random.choice(("2*p", "p*u", "p + u", "1/10"))), strict=True
        ):
            channel = "DEPOLARIZE2" if site == "cx" else self.random.choice(_CHANNELS)
            entries.setdefault(site, rate if site == "readout" else f"{channel}({rate})")
        if len(entries) < len(sites):
            entries = {"readout": "p", "measure": "X_ERROR(u)"}
        self.reading["noise"] = ", ".join(f"{site}={entry}" for site, entry in entries.items())
        self.reading["where"] = "0 <= p <= 1/4, 0 <= u <= 1/4"
        self.probes = (*self.probes, "p", "(p - u)")

    def inputs(self, quantum: bool) -> list[str]:
        points = ("p=0, u=1/4", "p=1/4, u=0", "p=1/5, u=1/10")
        return [f"{point}, {start}" for point, start in zip(points, super().inputs(quantum), strict=True)]


class Draws(Qw):
    """Draws that read variables, which take finitely many values."""

    odds = (
        "{n}/3",
        "1/(1 + {n})",
        "({n} + 1)/({n} + {m} + 2)",
        "1 - (1/2)^({m} + 1)",
        "(3 - {n})/4",
        "[{y}]/2 + 1/4",
    )

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.finite, self.qubits = True, self.qubits[:2]

    def toss(self, bit: str) -> Block:
        if self.chance(0.3):
            return Generator.toss(self, bit)
        # A loop may count past 3.
        return (self.fill(*(f"{bit} := coin({own.replace('{n}', 'min({n}, 3)')})" for own in self.odds)),)

    def update(self) -> str:
        ranges = ("0, {m}", "min({n}, {m}), 3", "{n} - 1, {n}", "[{x}], {k}")
        return (
            self.fill(*(f"{{n}} := uniform({own})" for own in ranges))
            if self.chance(0.4)
            else super().update()
        )


class Chains(Qw):
    """Classical programs that start from one state, and reach finitely many."""

    def case(self, family: str) -> Case:
        text = random_program(self.random).replace("; ", ";\n")
        posts = (Term("[a < b] - 2*[c == r]", signed=True), Term("a*b + c"), Term("div(a + c, 2) + (b & 1)"))
        is_cost = self.chance(0.5)
        terms = (self.random.choice((Term("ticks"), Term("steps")) if is_cost else posts),)
        given = "a <= c" if not is_cost and self.chance(0.3) else None
        case = Case(
            self.seed, family, "qw", ("qa",), ("nat n",), (), is_cost, terms, ("",), False, ("1",), True
        )
        return replace(case, body=(f"{text}\nn := a",), given=given)


def _with_real_angles(generator: Generator) -> Generator:
    """A coarse precision makes the error large enough for floating point to see."""
    generator.angle, generator.finite = generator.random.choice(_DECIMALS), generator.chance(0.7)
    generator.mixers += tuple(mixer for mixer in generator.mixers if "{angle}" in mixer) * 5
    generator.loops_left *= generator.chance(0.7)
    generator.reading["precision"] = generator.random.choice((1e-2, 1e-3, 1e-5, 1e-12))
    return generator


class Walks(Qw):
    """Walks with drift, bounded retries and counters that multiply, whose values are often exponential."""

    odds = ("1/2", "1/3", "2/3", "3/4", "1/4", "1/5", "9/10", "1/sqrt(2)")
    probes = (*Qw.probes, "(1/2)^{n}", "(1/3)^{n}", "2^{n}")

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.qubits, self.finite, self.loops_left = self.qubits[:1], False, 0

    def toss(self, bit: str) -> Block:
        if self.chance(0.7):
            return (f"{bit} := coin({self.random.choice(self.odds)})",)
        return (self.reset(self.qubits[0]),) * self.chance(0.6) + Generator.toss(self, bit)

    def body(self) -> Block:
        first = self.walk(self.counters[0], depth=0)
        return (*first, *self.walk(self.counters[-1], depth=0)) if self.chance(0.25) else first

    def walk(self, n: str, depth: int) -> Block:
        bit, m = self.random.choice(BITS), self.counters[-1 if n == self.counters[0] else 0]
        down, up = (f"{n} := {n} {sign} {self.random.choice((1, 1, 1, 2))}" for sign in "-+")
        toss = self.toss(bit)
        amount = self.fill("1", "1", "[{x}]", *("{n}",) * (not self.signed_counters), n=n)
        also: Block = (f"tick {amount}",)
        if m != n and self.chance(0.5):
            inner = self.walk(m, depth=1) if not depth and self.chance(0.3) else ()
            also += (self.fill("{m} := {m} + 1", "{m} := 2 * {m}", "{m} := {m} + {n}", n=n, m=m), *inner)
        shapes: list[Block] = [
            (While(f"{n} > 0", (*toss, If(bit, (down,), (up,)), *also)),),
            (While(f"{n} > 0", (*toss, If(bit, (up,), (down,)), *also)),),
            (
                While(
                    self.fill("{n} > 0 && {n} < {m}", "{n} > 0 && {n} < 5", n=n, m=m),
                    (*toss, If(bit, (down,), (up,)), *also),
                ),
            ),
            (f"{bit} := true", While(f"{bit} && {n} > 0", (*toss, down, *also))),
            (f"{bit} := true", While(f"{bit} && {n} < {m}", (*toss, up, also[0]))),
            (
                f"{bit} := true",
                While(bit, (*toss, self.fill("{n} := 2 * {n}", "{n} := 3 * {n} + 1", up, n=n), *also)),
            ),
            (While(f"{n} > 0", (*toss, If(bit, (f"{n} := 0",), (up,)), *also)),),
            (While(f"{n} % 3 != 0", (*toss, If(bit, (up,)), *also)),),
        ]
        return self.random.choices(shapes, (4, 2, 2, 4, 1, 2, 1, 1))[0]

    def term(self) -> Term:
        if self.chance(0.25):
            return super().term()
        powers = ("(1/2)^{n}", "(2/3)^{n}", "2^{n}", "{n}*(1/3)^{n}", "(1 + <Z {q}>)*(1/2)^{n}")
        template = self.random.choice(("1", "1", "1", "[{x}]", "[{n} == 0]", "{n}", *powers))
        return Term(self.fill(template), signed=self.signed_counters)

    def cost(self) -> tuple[Term, ...]:
        return (Term(self.random.choice(("ticks", "ticks", "steps"))),)


class Clifford(Qw):
    """Noisy Clifford rounds that keep results in an array, and correct or retry on their parities."""

    gates = (
        tuple(f"{{q}} *= {gate}" for gate in ("H", "H", "H", "S", "X", "SX", "Sdg")),
        *[tuple(f"{{q}}, {{r}} *= {gate}" for gate in ("CX", "CX", "CX", "CZ", "CY", "SWAP"))] * 2,
    )
    costs = ("steps", "ticks", "ticks", "gates", "x", "z", "measure")
    conditional_share = 0.4

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.qubits, self.finite, self.tiny = QUBITS[: self.random.choice((3, 4))], True, False

    def declarations(self) -> tuple[str, ...]:
        self.counters = self.counters[:1]
        return "bool w[3]", *super().declarations()

    def parity(self) -> str:
        bits = self.random.sample(("w[0]", "w[1]", "w[2]", *BITS), self.random.choice((1, 2, 2, 3)))
        return self.random.choice(("", "", "!")) + (bits[0] if len(bits) == 1 else f"xor({', '.join(bits)})")

    def guard(self) -> str:
        return self.random.choice((" || ", " && ")).join(
            self.parity() for _ in range(self.random.choice((1, 2, 2, 3)))
        )

    def round(self) -> Block:
        rate, bit = self.random.choice(_RATES[:3]), self.random.choice(("w[0]", "w[1]", "w[2]", "b"))
        kinds: list[tuple[float, Block]] = [
            (10, (self.gate(),)),
            (0.4, (self.fill("{q} *= T"),)),
            (3, (self.fill(f"{{q}} *= {self.random.choice(_CHANNELS)}({rate})"),)),
            (1, (self.fill(f"{{q}}, {{r}} *= DEPOLARIZE2({rate})"),)),
            (4, (self.fill(self.measure, x=bit),)),
            (1, (self.reset(self.random.choice(self.qubits)),)),
            (1, (self.random.choice((f"{bit} := {self.parity()}", f"{bit} := coin({rate})")),)),
            (3, (If(self.parity(), (self.fill("{q} *= X", "{q} *= Z", "{q} *= Y"),)),)),
            (0.5, (If(self.guard(), (self.fill("tick 1", "{q} *= X", "{q} *= H"),)),)),
        ]
        return self.random.choices([block for _, block in kinds], [weight for weight, _ in kinds])[0]

    def rounds(self, least: int, most: int) -> Block:
        return tuple(s for _ in range(self.random.randint(least, most)) for s in self.round())

    def body(self) -> Block:
        resets = tuple(self.reset(qubit) for qubit in self.qubits if self.chance(0.8))
        if self.chance(0.4):
            return *resets, *self.rounds(8, 20)
        attempt = (*resets, *self.rounds(5, 12), "tick 1", f"a := {self.guard()}")
        retry = ("a := true", While("a", attempt))
        if self.chance(0.3):
            outer = (*retry, *self.rounds(1, 3), *retry * self.chance(0.5), f"a := {self.parity()}")
            retry = ("a := true", While("a", outer))
        return *retry, *self.rounds(0, 5)

    def term(self) -> Term:
        if self.chance(0.5):
            return Term(f"[{self.guard()}]")
        means = ("<Z {q}>", "<Z {q}, Z {r}>", "<X {q}, X {r}>", "<X {q}, Y {r}, Z {s}>")
        return Term(self.fill(*means) + f"*[{self.guard()}]" * self.chance(0.4), signed=True)


FAMILIES: dict[str, Callable[[int], Generator | StimCircuits | Tunable]] = {
    "qw": Qw,
    "qasm": Qasm,
    "channels": Channels,
    "parameters": lambda seed: NoisyQasm(seed) if seed % 7 == 0 else Parameters(seed),
    "angles": lambda seed: _with_real_angles(Qasm(seed) if seed % 3 == 0 else Qw(seed)),
    "walks": Walks,
    "clifford": Clifford,
    "stim": StimCircuits,
    "noise": Noise,
    "draws": Draws,
    "chains": Chains,
    "tuning": Tunable,
}
_COMMON = (*(name for name in FAMILIES if name != "tuning"), "qw")
_TURN_ORDER = (*_COMMON, "parameters", *_COMMON, "tuning")


def family_of(seed: int) -> str:
    return _TURN_ORDER[seed % len(_TURN_ORDER)]


def generate(seed: int, family: str | None = None) -> Case:
    family = family or family_of(seed)
    return FAMILIES[family](seed).case(family)
