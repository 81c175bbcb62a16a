"""Seeded random texts: each is refused with a hint, or is read and printed with its meaning kept."""

import random
import re

import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.printing import (
    format_formula,
    format_input,
    format_program,
    latex_formula,
    latex_program,
)
from qcompile.language.query import Input, Post
from qcompile.language.tree import Source
from qcompile.language.validation import check_expectations, check_program
from qcompile.readers.decoding import decode
from qcompile.readers.options import parse_claim, parse_cost, parse_expectation, parse_input, parse_settings
from qcompile.readers.sources import read_program, read_source, source_from_text
from tests.expectations import CORPUS
from tests.readers.qw.texts import read, without_places
from tests.reference import estimate, value_at

FILES = sorted(CORPUS.glob("*.qw"))
PROGRAM = read("const N = 2; param p in [0, 1]; param t; qubit q, r[2]; nat n, m; bool x, b[2];")
SMALL = Limits(statements=2000)
FORMS = (
    "const N = 2; const p = 1/4; qubit q, r[N + 1]; nat n; bool x; requires n <= m and x;",
    "gate G = [[1, 1], [i, exp(i*pi/2)^3]] / sqrt(2); q *= G; q *= RZ(-pi/3); x^B <- coin(cos(pi/5))",
    "qubit r[3]; proc f(a, k) { a[0:k] *= H; tick k } for j in range(3, 0, -1) { const c = j; f(r, c) }",
    "while n > 0 invariant [div(n, 2) > 1]*<X q> + re(rho[1,2]) { q := |->; n := min(n, 3)^2 - [x] % 2 }",
    "k := geo(); if k = 1 then q <* X else skip; if x == y {} else if 1 < k < 3 { x := meas(q^Q) }",
    "param p, g in (0, 1/2]; qubit r[2]; r *= DEPOLARIZE2(p/(1 + g)); r *= AMPLITUDE_DAMP(g); x := coin(p^2)",
    "param t; const a = t/2 + pi/4; q *= RY(2*a); q, s *= CP(0.3 - t); q *= RX(arccos(sqrt(1/3))*tan(1))",
    "param p in [0, 1]; channel K = [sqrt(1 - p)*I, sqrt(p)*[[0, 1], [1, 0]]]; q *= K; q *= Y_ERROR(0.1)",
    "bool m[3]; nat a[2]; int k; qubit r[3]; m := meas r; k := uniform(-2, 2); a[1] := max(k - 1, 0)",
    "bool m[2]; int k; proc f(a, b) { a[0] := xor(b, a[1], k < -1) } f(m, m[0]); k := -k - [xor(m)]",
)
OPTIONS = {
    parse_expectation: (
        "[x and n > 1]*(2 - <X q, Z r[1]>)^2/3",
        "sqrt(2)*cos(pi/8) + re(rho[1,N]) - n % 2",
        "[0 < p <= 1/2 or not x]*(1 - p)^(n + 1)/(p*2^m) + cos(t/2 - 0.15)^2/sin(t) + [xor(b[0], b[1], x)]",
    ),
    parse_claim: ("<= max(n - m, 0)*<Z r[-1]> + 1.5e3",),
    parse_cost: ("t, tdg, ccx=7/2, measure",),
    parse_input: ("n=3, x=true, q=(3/5, 4*i/5)", "r[0:2]=mix(1/3: |0+>, 2/3: (|00> - |11>)/sqrt(2)), q=|i>"),
}
ODD = (
    *"()[]{}<>,;:=+-*/^|&%$#.0'\n\0\ud800é",
    "9^9",
    "-1",
    "//",
    "[]",
    "()",
    "not",
    "pi",
    "i",
    "|0>",
    "^B",
    "tt",
)


def words_of(text):
    return re.findall(r"\|[-+01i]+>|:=|\*=|[<>=!]=|<[-*]|[\w.]+|\S", re.sub("#.*", "", text))


def mutated(rng, text, vocabulary):
    words = words_of(text)
    for _ in range(rng.choice((1, 1, 2, 4))):
        place = rng.randrange(len(words) + 1)
        pool = rng.choice((ODD, vocabulary, words or ODD))
        words[place : place + rng.choice((0, 1, 1, 2))] = rng.choices(pool, k=rng.choice((0, 1, 1, 1, 2)))
    return " ".join(words)


def attempted(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        assert error.hint
        assert "error: " in str(error)
        return None


def program_survives(text):
    program = attempted(read, text, SMALL)
    if program is not None:
        check_program(program)
        again = read(format_program(program))
        assert (again.qubits, again.variables) == (program.qubits, program.variables), text
        assert format_program(read(format_program(again))) == format_program(again), text
        assert latex_program(program).startswith(r"\begin")
    return program is not None


def option_survives(parse, text):
    found = attempted(parse, text, PROGRAM)
    if found is not None and parse is parse_input:
        assert parse_input(format_input(found, PROGRAM), PROGRAM).values == found.values, text
    elif found is not None and parse is parse_expectation:
        check_expectations(PROGRAM, [found])
        assert latex_formula(parse_expectation(format_formula(found, PROGRAM), PROGRAM), PROGRAM), text
    return found is not None


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_printed_program_reads_back_the_same(path):
    program = read_program(read_source(path))
    again = read(format_program(program))
    assert without_places((again.body, again.requires)) == without_places((program.body, program.requires))
    assert (again.qubits, again.variables) == (program.qubits, program.variables)


def test_mutated_programs(seed=0, count=2500):
    rng, texts = random.Random(seed), [path.read_text() for path in FILES]
    vocabulary = words_of(" ".join(FORMS))
    assert all(map(program_survives, FORMS))
    mutants = (mutated(rng, rng.choice(rng.choice((texts, FORMS, FORMS))), vocabulary) for _ in range(count))
    assert 0.03 < sum(map(program_survives, mutants)) / count < 0.9


@pytest.mark.parametrize("parse", OPTIONS)
def test_mutated_options(parse, seed=0, count=1500):
    rng = random.Random(seed)
    vocabulary = words_of(" ".join(text for texts in OPTIONS.values() for text in texts))
    mutants = [mutated(rng, rng.choice(OPTIONS[parse]), vocabulary) for _ in range(count)]
    assert 0.03 < sum(option_survives(parse, text) for text in mutants) / count < 0.9


def test_mutated_settings(seed=0, count=1000):
    rng, text = random.Random(seed), "N = max(1, 2)^2, p = sqrt(1/2)"

    def apply(setting):
        return read("const N = 1; const p = 1/2; tick N; x := coin(p)", **parse_settings([setting]))

    assert 0 < sum(bool(attempted(apply, mutated(rng, text, ODD))) for _ in range(count)) < count


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("where", "0 < p <= 1/10 and 2*g != 0, (p >= 0.001)"),
        (
            "noise",
            "cx=DEPOLARIZE2(2*a), measure=X_ERROR(p/2), gates=PAULI_CHANNEL_1(a, b, 1/4), reset=Z_ERROR(0)",
        ),
        ("noise_scale", "s = 0.001 * 2"),
    ],
)
def test_mutated_options_of_the_source(option, text, seed=0, count=300):
    rng, written = (
        random.Random(seed),
        "param p, g in [0, 1]; q := |+>; q, r *= CX; q *= X_ERROR(1/8); x := meas q",
    )
    sources = [
        Source("a.qw", written, "qw", **{option: mutated(rng, text, words_of(text))}) for _ in range(count)
    ]
    programs = [program for source in sources if (program := attempted(read_program, source))]
    assert 0 < len(programs) < count
    for program in programs:
        check_program(program)


def test_random_bytes(seed=0, count=500):
    rng, outcomes = random.Random(seed), set()
    for _ in range(count):
        data = bytearray(rng.choice(FORMS).encode(rng.choice(("utf-8", "utf-16", "utf-16-be", "utf-32"))))
        place = rng.randrange(len(data))
        data[place : place + rng.randrange(3)] = rng.randbytes(rng.randrange(3))
        text = attempted(decode, bytes(data), "a")
        outcomes.add(text is not None and program_survives(source_from_text(text).text))
    assert outcomes == {True, False}


def random_number(rng, depth, values, natural):
    """A text with its value, worked out beside it."""
    if depth == 0:
        name = rng.choice(["n", "m", "0", "1", "3"])
        return name, values[name] if name in values else int(name)
    (a, x), (b, y) = (random_number(rng, rng.randrange(depth), values, natural) for _ in range(2))
    a, b = f"({a})", f"({b})"

    def minus(left, right):
        return max(left - right, 0) if natural else left - right

    forms = [
        (f"{a} + {b}*2", x + y * 2),
        (f"{a} - {b} + 1", minus(x, y) + 1),
        (f"3 - {a} - {b}", minus(minus(3, x), y)),
        (f"{a}*{b}", x * y),
        (f"{a}^2", x**2),
        (f"{a}*{b} % 3", x * y % 3),
        (f"div({a}, 2)", x // 2),
        (f"min({a}, {b})", min(x, y)),
        (f"max({a}, {b})", max(x, y)),
        (f"[{a} > {b}]", int(x > y)),
        (f"[not {a} == 1 and {b} <= 2 or x]", int((x != 1 and y <= 2) or values["x"])),
        (f"[({a} < 2) != ({b} >= 1)]", int((x < 2) != (y >= 1))),
    ]
    return rng.choice(forms if natural else [*forms, (f"-{a}^2", -(x**2)), (f"{a}*-{b}", -x * y)])


def test_random_expressions_keep_their_value_when_read_and_printed(seed=0, count=300):
    rng = random.Random(seed)
    for _ in range(count):
        values = {"n": rng.randrange(5), "m": rng.randrange(5), "x": rng.randrange(2)}
        text, value = random_number(rng, 4, values, natural=True)
        program = read(f"nat n, m; bool x; k := {text}")
        for version in (program, read(format_program(program))):
            assert estimate(version, Post(parse_expectation("k", version)), Input(values)).value == value, (
                text
            )
        (a, x), (b, y) = (random_number(rng, 3, values, natural=False) for _ in range(2))
        formula = parse_expectation(f"({a})/(1 - sqrt(2))^3 - ({b})/3", PROGRAM)
        for version in (formula, parse_expectation(format_formula(formula, PROGRAM), PROGRAM)):
            wanted = x / (1 - 2**0.5) ** 3 - y / 3
            assert value_at(version, PROGRAM, Input(values)) == pytest.approx(wanted), (a, b)
