"""Every `# expect:` line of the corpus holds, and its certificate checks."""

import json

import pytest

import qcompile
from qcompile.cli.main import main
from qcompile.language.formulas import is_constant
from qcompile.language.query import Input
from qcompile.readers.options import parse_expectation
from tests.expectations import expectations
from tests.reference import value_at
from tests.test_corpus_second_method import MAX_QUBITS, inputs_of, options_of, point_of, program_of

NO_QUBITS = qcompile.load("skip;")._tree


def values_at_inputs(line, *texts):
    options = options_of(line)
    program = program_of(line)
    formulas = [parse_expectation(text, program) for text in texts]
    if all(map(is_constant, formulas)):
        points = [point_of(program, index) for index in (0, 1)]
        return [[value_at(formula, NO_QUBITS, Input({}), point) for formula in formulas] for point in points]
    starts = inputs_of(program, options.at, count=20)
    return [
        [value_at(formula, program, start, point_of(program, k)) for formula in formulas]
        for k, start in enumerate(starts)
    ]


@pytest.mark.parametrize("line", list(expectations()), ids=str)
def test_expectation(line, tmp_path, capsys):
    command, *options = line.arguments
    certificate = tmp_path / "proof.json"
    code = main([command, str(line.path), *options, "--json", "--certificate", str(certificate)])
    answer = json.loads(capsys.readouterr().out)
    assert answer["status"] == line.status, answer["reason"]
    assert code == (line.status == "refuted")
    if line.status == "exact" and len(program_of(line).qubits) <= MAX_QUBITS:
        assert "simulator" in answer["checked"]
    checked = qcompile.check(certificate)
    assert (checked.status, checked.bound) == (line.status, answer["bound"])
    for found, stated in values_at_inputs(line, answer["bound"], line.text) if line.text else ():
        assert found <= stated + 1e-9 if line.status == "upper_bound" else found == pytest.approx(stated)
