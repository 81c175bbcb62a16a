"""The corpus's answers agree with a floating-point run that uses neither the compiler nor the simulator."""

import argparse
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

from qcompile.language import formulas as f
from qcompile.language.expressions import Type
from qcompile.language.query import GroupState, Input, Post
from qcompile.readers.options import parse_cost, parse_expectation, parse_guard, parse_input, parse_settings
from qcompile.readers.sources import read_program, read_source
from tests.expectations import Expectation, expectations, expectations_of
from tests.reference import Run, is_linear, value_at
from tests.reference_choosers import Choosers

MAX_QUBITS = 6
TOLERANCE = 1e-6
ROUNDS = 350
# The values of a program's numbers at each input, taken in turn.
NUMBERS = ((2, 3, 1), (3, 1, 2), (0, 2, 0), (1, 4, 2))
# An angle is a multiple of pi.
SHARES, ANGLES = (Fraction(1, 4), Fraction(3, 5)), (Fraction(3, 5), Fraction(-5, 7))


def options_of(line):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for option in ("--post", "--cost", "--at", "--given", "--where", "--noise", "--noise-scale"):
        parser.add_argument(option)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--choices")
    return parser.parse_known_args(line.arguments[1:])[0]


def program_of(line):
    options = options_of(line)
    return _read(line.path, tuple(options.set), options.where, options.noise, options.noise_scale)


@cache
def _read(path, settings, where, noise, noise_scale):
    source = read_source(path, parse_settings(settings))
    return read_program(replace(source, where=where, noise=noise, noise_scale=noise_scale))


def point_of(program, index):
    """Values inside the parameters' ranges."""
    point = {}
    for place, (name, span) in enumerate(program.parameters.items(), index):
        low = span.low or 0
        high = low + 1 if span.high is None else span.high
        point[name] = ANGLES[place % 2] if span.is_angle else low + (high - low) * SHARES[place % 2]
    return point


def random_vector(rng, width):
    entries = [complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in range(1 << width)]
    norm = sum(abs(entry) ** 2 for entry in entries) ** 0.5
    parts = [[f.Number(Fraction(part / norm)) for part in (entry.real, entry.imag)] for entry in entries]
    return tuple((k, f.Sum((re, f.Product((f.ImaginaryUnit(), im))))) for k, (re, im) in enumerate(parts))


@cache
def inputs_of(program, at, count=3):
    """Entangled states, pure and mixed in turn, with stores that meet the program's requirement."""
    if at is not None:
        return [parse_input(at, program)]
    if program.inputs is not None and not program.inputs:
        return [Input({})]
    rng, width, found = random.Random(0), len(program.qubits), []
    names = sorted(name for name in program.variables if program.inputs is None or name in program.inputs)
    for index in range(40 * count):
        numbers = NUMBERS[index % len(NUMBERS)] if index < 8 else rng.choices(range(5), k=3)
        values = {
            name: rng.randrange(2) if program.variables[name] is Type.BOOL else numbers[k % 3]
            for k, name in enumerate(names)
        }
        chances = [Fraction(1, 3), Fraction(2, 3)] if len(found) % 2 else [Fraction(1)]
        mixture = tuple((f.Number(chance), random_vector(rng, width)) for chance in chances)
        start = Input(values, (GroupState(tuple(range(width)), mixture),) if program.inputs is None else ())
        if value_at(f.Classical(program.requires), program, start):
            found.append(start)
        if len(found) == count:
            return found
    raise AssertionError("too few inputs meet the requirement")


@cache
def run_of(program, at, index, rounds, linear):
    return Run(program, inputs_of(program, at)[index], rounds, linear, point_of(program, index))


def confirms(line):
    options = options_of(line)
    program = program_of(line)
    post = options.post and parse_expectation(options.post, program)
    quantity = Post(post) if post else parse_cost(options.cost, program)
    starts = inputs_of(program, options.at)

    def value(index, rounds):
        if options.choices:
            choosers = Choosers(program, starts[index], quantity, point_of(program, index))
            return choosers.best(options.choices, rounds if line.status == "infinite" else 4 * rounds)
        run = run_of(program, options.at, index, rounds, not post or is_linear(post))
        if options.given:
            return run.estimate_given(quantity, parse_guard(options.given, program)).value
        return run.estimate(quantity).value

    if line.status == "infinite":
        # In a series that converges, each doubling of the rounds would add less.
        sums = ([value(index, rounds) for rounds in (10, 20, 40)] for index in range(len(starts)))
        return any(third - second >= second - first > 0.1 for first, second, third in sums)
    expected = parse_expectation(line.text, program)
    for index, start in enumerate(starts):
        wanted = value_at(expected, program, start, point_of(program, index))
        excess = (value(index, ROUNDS) - wanted) / max(1, abs(wanted))
        if excess > TOLERANCE and line.status != "lower_bound":
            return False
        if excess < -TOLERANCE and line.status != "upper_bound":
            return False
    return True


@pytest.mark.parametrize("line", [line for line in expectations() if line.arguments[0] == "solve"], ids=str)
def test_the_answer_is_confirmed(line):
    if len(program_of(line).qubits) > MAX_QUBITS:
        pytest.skip("too many qubits for a dense matrix")
    assert confirms(line)


@pytest.mark.parametrize(
    ("status", "text"),
    [("exact", "2 + <X q>"), ("exact", "2.0001 - <X q>"), ("upper_bound", "1"), ("infinite", None)],
)
def test_a_wrong_answer_is_not_confirmed(status, text):
    line = next(line for line in expectations() if line.path.name == "cointoss.qw")
    assert not confirms(Expectation(line.path, ["solve", "--post", "i"], status, text))


@pytest.mark.parametrize(
    "text", ["skip;", "# expect: solve --post 1 => exact", "# expect: solve --post 1", "# expect: a => b"]
)
def test_a_missing_or_malformed_answer_is_an_error(tmp_path, text):
    (tmp_path / "a.qw").write_text(text)
    with pytest.raises(ValueError, match=r"a\.qw"):
        expectations_of(tmp_path / "a.qw")
