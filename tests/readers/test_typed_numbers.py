"""Numbers as people type them are read as meant, or refused with the way to write them."""

import argparse

import pytest

from qcompile.cli.options import natural, real
from qcompile.language.printing import format_program
from qcompile.readers.options import (
    parse_claim,
    parse_cost,
    parse_expectation,
    parse_guard,
    parse_input,
    split_parameters,
)
from qcompile.readers.sources import read_program, source_from_text
from qcompile.readers.sweeps import sweep_stops
from tests.readers.qw.texts import error_of

FORMS = {
    "60°": "write 60*pi/180",
    "22,5 deg": "write 22.5*pi/180",
    "0.1%": "write 0.001",
    "0,5 %": "write 0.005",
    "1,500": "write 1500 or 1.500",
    "1,000,000": "write 1000000",
    "0,001": "write 0.001",
    "1.234,5": "write 1234.5",
    "1'000": "write 1000",
    "10⁻³": "write 1e-3",
    "½": "write 1/2",
    "３": "write 3",
}
PROGRAMS = {"a.qw": "x := coin({});", "a.qasm": "qubit q; rx({}) q;", "a.stim": "X_ERROR({}) 0"}
SETTINGS = {"a.qw": "param t; q *= RX(t);", "a.qasm": "input float t; qubit q; rx(t) q;"}


def read(name, text, **settings):
    return read_program(source_from_text(text, name, settings))


@pytest.mark.parametrize(("typed", "advice"), FORMS.items())
def test_every_reader_and_option_says_how_to_write_it(typed, advice):
    program = read("a.qw", "nat n;")
    errors = [
        *(error_of(read, name, text.format(typed)) for name, text in PROGRAMS.items()),
        *(error_of(read, name, text, t=typed) for name, text in SETTINGS.items()),
        error_of(parse_expectation, f"{typed} * n", program),
        error_of(parse_claim, f"<= {typed}", program),
        error_of(parse_guard, f"n < {typed}", program),
        error_of(parse_input, f"n={typed}", program),
        error_of(parse_cost, f"t={typed}", program),
    ]
    assert [error for error in errors if advice not in error.hint] == []


@pytest.mark.parametrize(("name", "text"), PROGRAMS.items())
def test_typeset_signs_are_read(name, text):
    assert format_program(read(name, text.format("1e−3"))) == format_program(read(name, text.format("1e-3")))


@pytest.mark.parametrize(("name", "text"), SETTINGS.items())
def test_typeset_signs_are_read_in_a_setting(name, text):
    assert format_program(read(name, text, t="−3×pi÷4")) == format_program(read(name, text, t="-3*pi/4"))


def test_a_parameter_in_an_input_with_a_decimal_comma():
    assert "write 0.5" in error_of(split_parameters, "p=0,5", read("a.qw", "param p;")).hint


def test_an_error_beside_a_list_or_a_remainder_keeps_its_cause():
    assert "not a constant" in error_of(read, "a.qw", "n := 7 % m;").message
    assert "is empty" in error_of(read, "a.qw", "n := uniform(6,1);").message
    assert "CX" in error_of(read, "a.stim", "CX 1 100 101").message


def test_a_program_with_a_comma_in_a_number_is_read_with_a_warning():
    (warning,) = read("a.qasm", "qubit q; // 1,000\nu2(0,05) q;").warnings
    assert (warning.span.line, warning.message) == (2, "`0,05` reads as several numbers")
    assert not read("a.qw", "for j in range(1,100) { skip } # 1,000").warnings


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("p=0,001", "write 0.001"),
        ("N=1,000..2,000", "write 1000"),
        ("N=1,500..2,500", "write 1500"),
        ("p=0,1..0,5", "write 0.1"),
        ("p=0..0,5", "write 0.5"),
        ("p=0,1,0,2", "write 0.1"),
        ("p=1%..5%", "write 0.01"),
        ("t=0..60°", "write 60*pi/180"),
        ("p=0.1–0.5", "0.1..0.5"),
    ],
)
def test_a_sweep_is_not_misread(text, advice):
    assert advice in error_of(sweep_stops, text, None, is_real=text[0] != "N").hint


@pytest.mark.parametrize(
    ("text", "values"),
    [("N=10,100,1000", "10 100 1000"), ("N=1,2,4..6", "1 2 4 5 6"), ("p=0,1,1-1e−2", "0 1 0.99")],
)
def test_a_list_in_a_sweep_needs_no_spaces(text, values):
    assert [stop.text for stop in sweep_stops(text, None, is_real=text[0] != "N")] == values.split()


def test_the_numbers_of_the_command_line():
    assert real("1e−9") == 1e-9
    for kind, typed, advice in (real, "1,5", "write 1.5"), (natural, "4 000", "write 4000"):
        with pytest.raises(argparse.ArgumentTypeError, match=advice):
            kind(typed)


@pytest.mark.parametrize(
    ("written", "meant"),
    [("n >> 2 & 1", "div(n, 4) & 1"), ("1 + 2 << 3 >> 1", "12"), ("n % 2 / 3", "(n % 2)/3")],
)
def test_shifts_and_remainders_in_a_post(written, meant):
    program = read("a.qw", "nat n;")
    assert parse_expectation(written, program) == parse_expectation(meant, program)
