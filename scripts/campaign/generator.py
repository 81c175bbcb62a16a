"""Random programs, questions and inputs. A seed fixes the whole case."""

from __future__ import annotations

import random
from abc import ABC, abstractmethod
from collections.abc import Callable

from scripts.campaign.cases import Block, Case, If, Term, While

QUBITS = ("qa", "qb", "qc", "qd")
BITS = ("a", "b")
COUNTERS = ("n", "m")

_COMPARISONS = ("<", "<=", "==", "!=", ">", ">=")
_BASIS = ("|0>", "|1>")
_PURE = ("|+>", "|->", "|i>", "(3/5, 4*i/5)", "(sqrt(1/3), sqrt(2/3))")
_ENTANGLED = ("(|00> + |11>)/sqrt(2)", "(|01> - i*|10>)/sqrt(2)", "(|00> + 2*|01> + 2*i*|11>)/3")
_MIXED = ("mix(1/4: |0>, 3/4: |+>)", "mix(1/2: |0>, 1/2: |1>)", "mix(1/3: |1>, 2/3: |i>)")


class Generator(ABC):
    """The shapes of programs and questions; a subclass spells them in one language.

    In a template, `{q}`, `{r}` and `{s}` are distinct qubits, `{x}` and `{y}` bits, `{n}` and `{m}`
    counters, and `{k}` a small number.
    """

    language: str
    assign: str
    measure: str
    gates: tuple[tuple[str, ...], ...]  # By the number of qubits
    mixers: tuple[str, ...]  # Gates that give a measurement two outcomes
    costs: tuple[str, ...]
    probes: tuple[str, ...] = (
        "1",
        "1",
        "[{n} == {k}]",
        "[{x}]",
        "{n}",
        "<Z {q}>",
        "<X {q}>",
        "(1 - <Y {q}>)",
    )
    conditional_share = 0.12  # Of the posts, those asked with --given

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.random = random.Random(seed)
        self.tiny = self.chance(0.15)  # Small enough for solvers to decide the quantified encodings
        self.qubits = QUBITS[: 1 if self.tiny else self.random.choice((1, 2, 2, 2, 3, 3))]
        self.counters = COUNTERS[: 1 if self.tiny else self.random.choice((1, 2))]
        self.finite = self.chance(0.4)
        self.wild = self.chance(0.25)  # Whether arithmetic may be nonlinear
        self.loops_left = 1 if self.tiny else self.random.choice((1, 1, 1, 2, 2, 3))
        self.angle = self.random.choice(("pi/3",) * 6 + ("2*pi/3", "pi/4", "pi/6", "2*pi/5", "3*pi/4"))
        self.ranges: dict[str, range] = {}  # The values of the inputs
        self.signed_counters = self.language == "qasm"
        self.reading: dict[str, str | float] = {}

    @abstractmethod
    def declarations(self) -> tuple[str, ...]: ...

    @abstractmethod
    def update(self) -> str: ...

    @abstractmethod
    def reset(self, qubit: str) -> str: ...

    @abstractmethod
    def extra(self, in_loop: bool) -> Block: ...

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def fill(self, *templates: str, **given: str) -> str:
        """One of the templates, with names drawn for it."""
        names = {
            "k": str(self.random.randint(1, 3)),
            "op": self.random.choice(_COMPARISONS),
            "angle": self.angle,
        }
        for keys, pool in (("qrs", self.qubits), ("xy", BITS), ("nm", self.counters)):
            names |= dict(zip(keys, self.random.sample(pool, len(pool)) * 3, strict=False))
        return self.random.choice(templates).format(**names | given).replace(":=", self.assign)

    def case(self, family: str) -> Case:
        declarations, body = self.declarations(), self.body()
        is_cost = self.chance(0.4)
        terms = self.cost() if is_cost else self.post()
        given = self.guard() if not is_cost and self.chance(self.conditional_share) else None
        fixed = self.chance(0.7 if given else 0.25)
        inputs = self.inputs(quantum=fixed or self.language != "qasm")
        self.random.shuffle(inputs)
        return Case(
            self.seed,
            family,
            self.language,
            self.qubits,
            declarations,
            body,
            is_cost,
            terms,
            inputs=tuple(dict.fromkeys(inputs[:1] if fixed else inputs)),
            fixed=fixed,
            probes=tuple(self.fill(probe) for probe in self.probes),
            finite=self.finite,
            given=given,
            reading=tuple(self.reading.items()),
        )

    def body(self) -> Block:
        if not self.loops_left:
            return *self.start(), *self.toss(BITS[0]), *self.block(4, 9, 1), *self.toss(BITS[1])
        return *self.start(), *self.block(0, 2, 1), *self.loop(1), *self.block(0, 2, 1)

    def start(self) -> Block:
        counters = [self.fill("{n} := 0", "{n} := {k}", n=n) for n in self.counters if self.chance(0.35)]
        share = self.random.choice((0, 0, 0.5, 0.8))
        return *counters, *(self.reset(qubit) for qubit in self.qubits if self.chance(share))

    def block(self, least: int, most: int, depth: int, in_loop: bool = False) -> Block:
        count = self.random.randint(least, max(least, 1) if self.tiny else most)
        return tuple(statement for _ in range(count) for statement in self.statements(depth, in_loop))

    def statements(self, depth: int, in_loop: bool) -> Block:
        nests = depth < 3
        kinds: list[tuple[float, Callable[[], Block]]] = [
            (6, lambda: (self.gate(),)),
            (2, lambda: (self.fill(self.measure),)),
            (1, lambda: (self.reset(self.random.choice(self.qubits)),)),
            (4, lambda: (self.update(),)),
            (2, lambda: self.extra(in_loop)),
            (0.5, self.impossible_outcome),
            (1.5 * (len(self.qubits) > 1), self.hidden_measurement),
            (3 * nests, lambda: self.branch(depth + 1, in_loop)),
            (3 * (nests and self.loops_left > 0), lambda: self.loop(depth + 1)),
        ]
        return self.random.choices([make for _, make in kinds], [weight for weight, _ in kinds])[0]()

    def gate(self) -> str:
        arity = min(self.random.choice((1, 1, 1, 2, 2, 3)), len(self.qubits))
        return self.fill(*self.gates[arity - 1])

    def toss(self, bit: str) -> Block:
        qubit = self.random.choice(self.qubits)
        return self.fill(*self.mixers, q=qubit), self.fill(self.measure, q=qubit, x=bit)

    def guard(self) -> str:
        def atom() -> str:
            odd = ("{n} % 2 == 0", "{n} * {m} {op} {k}") if self.wild else ()
            pairs = ("{n} {op} {m}", "{n} - {m} {op} {k}", "{n} + {m} {op} {k}") * (len(self.counters) - 1)
            return self.fill("{x}", "{x}", "!{x}", "{n} {op} {k}", "{n} > 0", "2 * {n} {op} 3", *pairs, *odd)

        return atom() if self.chance(0.75) else f"{atom()} {self.random.choice(('&&', '||'))} {atom()}"

    def branch(self, depth: int, in_loop: bool) -> Block:
        bit = self.random.choice(BITS)
        before, guard = (self.toss(bit), bit) if self.chance(0.4) else ((), self.guard())
        return *before, If(guard, self.block(1, 2, depth, in_loop), self.block(0, 1, depth, in_loop))

    def impossible_outcome(self) -> Block:
        """A second measurement repeats the first, so the branch is never taken."""
        qubit = self.random.choice(self.qubits)
        harm = While("true", (self.update(),)) if self.chance(0.5) else self.update()
        return *(self.fill(self.measure, q=qubit, x=bit) for bit in BITS), If(" != ".join(BITS), (harm,))

    def hidden_measurement(self) -> Block:
        """A reset of one qubit of an entangled pair disturbs the other."""
        kept, lost = self.random.sample(self.qubits, 2)
        entangle = self.fill(*self.gates[1], q=kept, r=lost)
        return self.reset(kept), entangle, self.fill(*self.mixers, q=lost), self.reset(lost)

    def loop(self, depth: int) -> Block:
        self.loops_left -= 1
        bit, counter = self.random.choice(BITS), self.random.choice(self.counters)
        body = self.block(0, 3, depth, in_loop=True)
        shape = self.random.choices(("retry", "watch", "down", "up", "any"), (8, 2, 4, 2, 2))[0]
        if shape in ("retry", "watch"):
            first = (f"{bit} {self.assign} true",) if self.chance(0.7) else ()
            last = self.toss(bit) if shape == "retry" else (self.gate(), self.fill(self.measure, x=bit))
            guard = bit if self.chance(0.8) else f"{bit} && ({self.guard()})"
            return *first, While(guard, (*body, *last))
        if shape == "any":
            return (While(self.guard(), (*body, self.update(), *self.toss(bit))),)
        down = self.fill("{n} := {n} - 1", "{n} := {n} - 1", "{n} := {n} - {k}", n=counter)
        up = self.fill("{n} := {n} + 1", n=counter)
        if shape == "down":
            two_sided = "{n} > 0 && {n} < 4"
            guard = self.fill(two_sided, *("{n} > 0", "{n} >= {k}") * (not self.finite) * 2, n=counter)
        else:
            others = [f"{counter} < {other}" for other in self.counters if other != counter]
            guard, down, up = self.fill("{n} < {k}", *others, n=counter), up, down
        move = (*self.toss(bit), If(bit, (down,), (up,) * self.chance(0.35))) if self.chance(0.7) else (down,)
        return (While(guard, (*body, *move)),)

    def cost(self) -> tuple[Term, ...]:
        names = self.random.sample(self.costs, self.random.choice((1, 1, 2)))
        return tuple(Term(name) for name in dict.fromkeys(names))

    def post(self) -> tuple[Term, ...]:
        return tuple(self.term() for _ in range(self.random.choice((1, 1, 1, 2))))

    def term(self) -> Term:
        classical = ("1", "[{x}]", "{n}", "{n}", "[{n} {op} {k}]", "{n}^2", "{n}*{m}", "[!{x}]*{n}")
        quantum = ("(1 + <Z {q}>)", "(1 - <X {q}>)/2", "(1 + <Y {q}>)*{n}", "[{x}]*(2 - <X {q}> - <Z {q}>)")
        signed = ("-{n}", "({n} - {m} - {k})", "<X {q}>", "<Y {q}>", "{n}*<Z {q}>", "-[{x}]", "({k} - {n}^2)")
        pairs = ("<X {q}, Z {r}>", "<Y {q}, Y {r}>") * (len(self.qubits) - 1)
        nonlinear = ("<Z {q}>^2", "<X {q}>^2", "(1 + <X {q}>)*(1 - <Z {r}>)", "re(rho[1,2])^2")
        if not self.signed_counters and self.chance(0.15):
            whole = ("div({n}, 2)", "({n} % 3)", "({n} & {k})", "({n} | 1)", "({n} >> 1)", "[({n} & 2) == 0]")
            return Term(self.fill(*whole, "div({n} + {m}, {k})", "({n} % 2)*(1 + <Z {q}>)"))
        kind = self.random.choices((classical, quantum, signed, nonlinear), (9, 4, 5, 3))[0]
        if kind is signed:
            return Term(self.fill(*signed, *pairs, "im(rho[1,2])", "-<Z {q}>^2"), signed=True)
        template = self.random.choice(kind)
        return Term(self.fill(template), signed=self.signed_counters and "{n}" in template)

    def inputs(self, quantum: bool) -> list[str]:
        """A basis state, an entangled one (with one qubit, a superposition) and a mixed one."""

        def each(qubits: tuple[str, ...], states: tuple[str, ...]) -> list[str]:
            return [f"{qubit}={self.random.choice(states)}" for qubit in qubits]

        qubits = tuple(self.random.sample(self.qubits, len(self.qubits)))
        entangled = each(qubits, _PURE)
        if len(qubits) > 1:
            entangled[:2] = [f"({qubits[0]}, {qubits[1]})={self.random.choice(_ENTANGLED)}"]
        states = (each(qubits, _BASIS), entangled, each(qubits[:1], _MIXED) + each(qubits[1:], _PURE))
        return [", ".join([*self.store(), *state * quantum]) for state in states]

    def store(self) -> list[str]:
        values = {name: self.random.choice(values) for name, values in self.ranges.items()}
        return [f"{name}={str(bool(v)).lower() if name in BITS else v}" for name, v in values.items()]


class Qw(Generator):
    language = "qw"
    assign = ":="
    measure = "{x} := meas {q}"
    gates: tuple[tuple[str, ...], ...] = (
        tuple(
            f"{{q}} *= {gate}"
            for gate in ("H", "H", "X", "Y", "Z", "S", "T", "Tdg", "SX", "G", "RY({angle})", "RZ(pi/2)")
        ),
        tuple(f"{{q}}, {{r}} *= {gate}" for gate in ("CX", "CX", "CZ", "CY", "SWAP", "CH", "CP(pi/2)")),
        ("{q}, {r}, {s} *= CCX", "{q}, {r}, {s} *= CSWAP"),
    )
    mixers: tuple[str, ...] = ("{q} *= H", "{q} *= H", "{q} *= G", "{q} *= SX", "{q} *= RX({angle})")
    costs = ("steps", "steps", "steps", "ticks", "ticks", "gates", "tcount", "measure", "reset=1/2", "h=3")
    odds: tuple[str, ...] = ("", "", "1/3", "3/4", "2/3", "1/sqrt(2)", "0", "1", "cos(pi/5)")

    def declarations(self) -> tuple[str, ...]:
        self.signed_counters = not self.finite and self.chance(0.2)
        self.ranges = dict.fromkeys(BITS, range(2)) | dict.fromkeys(
            self.counters, range(-2 * self.signed_counters, 6)
        )
        required = []
        for name in self.counters:
            if self.finite or self.chance(0.15):
                least = self.random.choice((0, 0, 1, 2))
                self.ranges[name] = range(least, 4)
                tests = [f"{name} >= {least}"] * (least > 0) + [f"{name} <= 3"] * (self.finite or not least)
                required.append(f"requires {' and '.join(tests)}")
        kind = "int" if self.signed_counters else "nat"
        gate = "gate G = [[3/5, 4*i/5], [4*i/5, 3/5]]"
        return gate, *(f"bool {x}" for x in BITS), *(f"{kind} {n}" for n in self.counters), *required

    def update(self) -> str:
        bounded = (
            "{n} - 1",
            "{n} - {m}",
            "{k} - {n}",
            "{m}",
            "{k}",
            "0",
            "min({n} + 1, 3)",
            "uniform(0, {k})",
        )
        if self.finite:
            return self.fill(*(f"{{n}} := {e}" for e in (*bounded, "({n} + 1) % 3", "({n} + {m}) % 4")))
        linear = ("{n} + 1",) * 8 + ("{n} + {k}", "{n} + {m}", "{n} + [{x}]", "{n} - {k} + 1")
        wild = ("2 * {n}", "{n} * {m}", "{n} % 2", "div({n}, 2)", "max({n}, {m})", "xor({n}, 1)") * 2
        return self.fill(*(f"{{n}} := {e}" for e in (*bounded, *linear, *wild * self.wild)))

    def reset(self, qubit: str) -> str:
        return f"{qubit} := |{self.random.choice('0001++-i')}>"

    def toss(self, bit: str) -> Block:
        if self.chance(0.7):
            return super().toss(bit)
        return (f"{bit} := coin({self.random.choice(self.odds)})",)

    def extra(self, in_loop: bool) -> Block:
        if self.chance(0.15):
            return (f"{self.random.choice(BITS)} := {self.guard()}",)
        geometric = ("{n} := geo()",) * (not self.finite)
        counted = ("tick [{n} > 0]",) if self.signed_counters else ("tick {n}", "tick {n} - {k}")
        return (self.fill("tick 1", *counted, "tick [{x}]", "{x} := !{y}", *geometric),)


class Qasm(Generator):
    language = "qasm"
    assign = "="
    measure = "{x} = measure {q}"
    gates = (
        tuple(
            f"{gate} {{q}}"
            for gate in ("h", "h", "x", "z", "s", "t", "inv @ t", "sx", "ry({angle})", "pow(2) @ t")
        ),
        tuple(f"{gate} {{q}}, {{r}}" for gate in ("cx", "cx", "cz", "swap", "ch", "negctrl @ s", "crz(pi)")),
        ("ccx {q}, {r}, {s}", "cswap {q}, {r}, {s}"),
    )
    mixers: tuple[str, ...] = ("h {q}", "h {q}", "sx {q}", "ry({angle}) {q}", "rx(2*arccos(3/5)) {q}")
    costs = ("steps", "steps", "gates", "gates", "tcount", "measure", "reset=1/2", "h=3")

    def declarations(self) -> tuple[str, ...]:
        sized = {"uint[2]": range(4), "int[3]": range(-4, 4), "uint[3]": range(8)}
        declared = []
        for name in self.counters:
            kind = self.random.choice(list(sized)) if self.finite else "int"
            if self.chance(0.5):
                self.ranges[name] = sized.get(kind, range(-3, 6))
            declared.append(f"{'input ' * (name in self.ranges)}{kind} {name}")
        return *(f"bit {x}" for x in BITS), *declared

    def update(self) -> str:
        linear = ("+= 1",) * 5 + ("-= 1", "-= {k}", "+= {m}", "= {k} - {n}", "= {m}", "= {k}", "= -{n}")
        wild = ("*= 2", "*= {m}", "= {n} % 2", "= {n} / 2") * 2
        return self.fill(*(f"{{n}} {change}" for change in (*linear, *wild * self.wild)))

    def reset(self, qubit: str) -> str:
        return f"reset {qubit}"

    def extra(self, in_loop: bool) -> Block:
        if in_loop and self.chance(0.6):
            return (If(self.guard(), (self.random.choice(("break", "break", "continue")),)),)
        return (self.fill("{x} = !{y}", "{x} = {x} ^ {y}", "{n} += int({x})"),)
