"""Random programs against a plain interpreter, and damaged programs against tracebacks."""

import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.listing import ProgramPrinter
from tests.readers.qasm.mutants import SEEDS, mutant
from tests.readers.qasm.random_programs import NAMES, random_program
from tests.readers.qasm.running import distribution, read


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_lowering_keeps_the_distribution(first):
    programs = [program for program in map(random_program, range(first, first + 50)) if program[1]]
    assert len(programs) > 35
    for text, expected in programs:
        assert distribution(text, NAMES, steps=20_000) == expected, text


def test_a_damaged_program_is_read_or_refused_with_a_place():
    assert all(read(text).body for text in SEEDS)
    accepted = 0
    for text in map(mutant, range(300)):
        try:
            accepted += bool(ProgramPrinter(read(text)).text())
        except InputError as error:
            assert error.span is not None and error.hint, text
    assert 30 < accepted < 270
