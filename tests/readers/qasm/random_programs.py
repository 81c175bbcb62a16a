"""Random classical programs with coin flips, each as OpenQASM text and as a Python function."""

import operator
import random
from collections import Counter

TYPES = {"a": "uint[3]", "b": "int[4]", "n": "int", "c": "bit[3]", "f": "bool"}
NAMES = (*TYPES, "fuel")
FUEL = 4  # Rounds of all `while` loops together, so that every program ends.
MOST_FLIPS = 9


def quotient(left, right):
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


CASTS = {
    "uint[3]": lambda value: value % 8,
    "bit[3]": lambda value: value % 8,
    "int[4]": lambda value: (value + 8) % 16 - 8,
    "int[2]": lambda value: (value + 2) % 4 - 2,
    "int": int,
    "bool": lambda value: int(value != 0),
}
RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
DIVISIONS = {"/": quotient, "%": lambda left, right: left - right * quotient(left, right)}
COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt}


class Jump(Exception):
    pass


class OutOfFlips(Exception):
    pass


def flip(store):
    if not store["flips"]:
        raise OutOfFlips
    return store["flips"].pop()


def jump(kind):
    def action(_):
        raise Jump(kind)

    return action


def goes_on(body, store):
    try:
        body(store)
    except Jump as leaving:
        if leaving.args[0] not in ("break", "continue"):
            raise
        return leaving.args[0] == "continue"
    return True


class Generator:
    """Each method gives a text and a function of the store. A number is always of type `int`."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.counters, self.loops, self.in_def, self.subroutine = [], 0, False, None

    def pick(self, options):
        return self.random.choice(list(options))

    def literal(self, options):
        value = self.pick(options)
        return f"({value})", lambda _: value

    def combine(self, table, left, right):
        symbol = self.pick(table)
        return f"({left[0]} {symbol} {right[0]})", lambda s: int(table[symbol](left[1](s), right[1](s)))

    @staticmethod
    def cast(type_, number):
        return f"{type_}({number[0]})", lambda s: CASTS[type_](number[1](s))

    def number(self, depth=2):
        kind = self.pick(range(10 if depth else 3))
        if kind == 0:
            return self.literal(range(-3, 9))
        if kind < 3:
            name = self.pick([*TYPES, *self.counters])
            return f"int({name})", operator.itemgetter(name)
        left, type_ = self.number(depth - 1), self.pick(["uint[3]", "int[4]", "int[2]"])
        if kind < 5:
            return self.combine(RING | BITWISE, left, self.number(depth - 1))
        if kind == 5:
            divisor = self.combine({"|": operator.or_}, self.number(0), self.literal([1]))
            positive = self.cast("int", self.cast("uint[3]", divisor))
            positive = self.combine({"+": operator.add}, positive, self.literal([1, -9]))
            return self.combine(DIVISIONS, left, self.pick([positive, self.literal([-3, 2, 3])]))
        if kind == 6:
            right = self.cast(type_, self.number(depth - 1))
            text, value = self.combine(RING | BITWISE, self.cast(type_, left), right)
            return f"int({text})", lambda s: CASTS[type_](value(s))
        if kind == 7:
            shifts = {"<<": operator.lshift, ">>": operator.rshift}
            text, value = self.combine(
                shifts, self.cast(type_, left), self.cast("int[4]", self.literal([1, 2]))
            )
            return f"int({text})", lambda s: CASTS[type_](value(s))
        if kind == 8:
            return self.pick(
                [
                    ("int(~c)", lambda s: 7 - s["c"]),
                    ("int(rotl(c, 1))", lambda s: s["c"] << 1 & 7 | s["c"] >> 2),
                    ("popcount(a)", lambda s: s["a"].bit_count()),
                    ("int(b[1:3])", lambda s: s["b"] >> 1 & 7),
                    ("int(c[a % 3])", lambda s: s["c"] >> s["a"] % 3 & 1),
                    ("int(-b)", lambda s: CASTS["int[4]"](-s["b"])),
                ]
            )
        return self.cast("int", self.test(depth - 1))

    def test(self, depth=1):
        if depth and self.random.random() < 0.3:
            logic = {"&&": operator.and_, "||": operator.or_}
            return self.combine(logic, self.test(depth - 1), self.test(depth - 1))
        if self.random.random() < 0.3:
            bit = self.pick(range(3))
            return f"(!c[{bit}])", lambda s: 1 - (s["c"] >> bit & 1)
        return self.combine(COMPARISONS, self.number(depth), self.number(0))

    def block(self, depth, size=3):
        parts = [self.statement(depth) for _ in range(self.random.randint(1, size))]
        return " ".join(text for text, _ in parts), lambda s: [action(s) for _, action in parts]

    def statement(self, depth):
        makers = [self.assignment] * 3 + [self.measurement] * 2 + [self.leaving]
        if self.subroutine:
            makers.append(self.call)
        if depth:
            makers += [self.branch, self.branch, self.switch, self.while_loop, self.for_loop]
        return self.pick(makers)(depth - 1)

    def assignment(self, _):
        name = self.pick(TYPES)
        number = self.number()
        if name == "n":  # No products of itself, which would grow without bound.
            number = self.combine(DIVISIONS, number, self.literal([5])) if "*" in number[0] else number
        return f"{name} = {number[0]};", lambda s: s.update({name: CASTS[TYPES[name]](number[1](s))})

    def measurement(self, _):
        name, bit = self.pick("cca"), self.pick(range(3))
        text = f"reset q; h q; {name}[{bit}] = measure q;"
        return text, lambda s: s.update({name: s[name] & ~(1 << bit) | flip(s) << bit})

    def leaving(self, _):
        kind = self.pick(
            ["end"] + ["break", "continue"] * 3 * bool(self.loops) + ["return"] * 3 * self.in_def
        )
        (test, holds), (result, value) = self.test(), self.number()

        def action(s):
            if holds(s):
                s["result"] = value(s)
                jump(kind)(s)

        return f"if ({test}) {{ {kind} {result if kind == 'return' else ''}; }}", action

    def call(self, _):
        text, value = self.number()

        def action(s):
            s["p"] = CASTS["int[4]"](value(s))
            try:
                self.subroutine(s)
                s["result"] = s["p"]
            except Jump as leaving:
                if leaving.args[0] != "return":
                    raise
            s["b"] = CASTS["int[2]"](s["result"])

        return f"b = g({text});", action

    def branch(self, depth):
        (test, holds), (then, first), (otherwise, second) = self.test(), self.block(depth), self.block(depth)
        return f"if ({test}) {{ {then} }} else {{ {otherwise} }}", lambda s: (first if holds(s) else second)(
            s
        )

    def switch(self, depth):
        (subject, value), arms = self.number(1), [self.block(depth, 1) for _ in range(3)]
        text = "switch ({}) {{ case 0, 3 {{ {} }} case 1 {{ {} }} default {{ {} }} }}"
        return (
            text.format(subject, *(text for text, _ in arms)),
            lambda s: arms[{0: 0, 3: 0, 1: 1}.get(value(s), 2)][1](s),
        )

    def loop_body(self, depth):
        self.loops += 1
        body = self.block(depth)
        self.loops -= 1
        return body

    def while_loop(self, depth):
        (test, holds), (text, body) = self.test(), self.loop_body(depth)

        def action(s):
            while s["fuel"] < FUEL and holds(s):
                s["fuel"] += 1
                if not goes_on(body, s):
                    break

        return f"while (fuel < {FUEL} && {test}) {{ fuel += 1; {text} }}", action

    def for_loop(self, depth):
        name, step = f"{'j' if self.in_def else 'i'}{len(self.counters)}", self.pick([1, 1, -1, 2])
        ends = [
            self.pick([self.literal(range(-2, 6)), self.cast("int[2]", self.number(1))]) for _ in range(2)
        ]
        self.counters.append(name)
        text, body = self.loop_body(depth)
        self.counters.pop()

        def action(s):
            for value in range(ends[0][1](s), ends[1][1](s) + (1 if step > 0 else -1), step):
                s[name] = value
                if not goes_on(body, s):
                    break

        return f"for int {name} in [{ends[0][0]}:{step}:{ends[1][0]}] {{ {text} }}", action


def random_program(seed):
    """A text, and the distribution of `NAMES` at its end; None if it flips too many coins."""
    generator = Generator(seed)
    generator.in_def, generator.counters = True, ["p"]
    inner, subroutine = generator.block(1)
    generator.in_def, generator.counters, generator.subroutine = False, [], subroutine
    (first, prepare), (text, main) = generator.measurement(0), generator.block(3, 4)
    definition = f"def g(int[4] p) -> int[2] {{ {inner} return p; }}"
    declarations = " ".join(f"{type_} {name};" for name, type_ in TYPES.items())
    text = f"qubit q; int fuel; {declarations}\n{definition}\n{first} {text}"
    found, pending = Counter(), [[]]
    while pending:
        flips = pending.pop()
        store = dict.fromkeys(NAMES, 0) | {"flips": flips[::-1]}
        try:
            prepare(store)
            main(store)
        except OutOfFlips:
            if len(flips) == MOST_FLIPS:
                return text, None
            pending += [*flips, 0], [*flips, 1]
            continue
        except Jump:
            pass
        found[tuple(store[name] for name in NAMES)] += 2.0 ** -len(flips)
    return text, found
