"""Registers as bit strings."""

from fractions import Fraction

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import qcompile
from qcompile import InputError
from qcompile.cli.main import main

RARE = """
bool c[2], d[1]; x := true;
while x { c[0] := coin(); c[1] := false; d[0] := coin(1/100000); x := coin(); }
"""


@pytest.mark.parametrize("seed", range(2))
def test_the_keys_are_those_of_qiskits_counts(seed):
    gates = random_circuit(4, 3, max_operands=2, seed=seed)
    circuit = QuantumCircuit(QuantumRegister(4), ClassicalRegister(3, "low"), ClassicalRegister(1, "high"))
    circuit.compose(gates, inplace=True), circuit.measure(range(4), range(4))
    expected = {f"{k[0]} {k[1:]}": p for k, p in Statevector(gates).probabilities_dict().items() if p > 1e-20}
    assert qcompile.distribution(circuit).counts == pytest.approx(expected, abs=1e-9)


def test_listed_names_keep_their_order_and_every_string_is_listed():
    result = qcompile.distribution(RARE, post="x, d, c")
    assert [*result.counts] == ["0 0 00", "0 0 01", "0 1 00", "0 1 01"]
    last = result.probabilities[-1]
    assert last["registers"] == {"x": "0", "d": "1", "c": "01"}
    assert (last["value"], Fraction(last["probability"])) == (5, Fraction(1, 200_000))
    assert qcompile.distribution(RARE, post="c,d", given="d[0]").counts == {"00 1": 0.5, "01 1": 0.5}


def test_one_register_keeps_its_mean_and_its_values():
    result = qcompile.distribution("OPENQASM 3; qubit[2] q; h q[1]; bit[2] c = measure q;", post="c")
    assert result.mean == "1"
    assert [(row["value"], row["bits"]) for row in result.probabilities] == [(0, "00"), (2, "10")]


def test_the_command_prints_plots_and_tabulates_the_strings(tmp_path, capsys):
    (program := tmp_path / "p.qw").write_text(RARE)
    assert (
        main(["distribution", str(program), "--plot", f"{tmp_path}/p.svg", "--csv", f"{tmp_path}/p.csv"]) == 0
    )
    printed = capsys.readouterr().out
    assert "1 01" in printed and "mean" not in printed
    assert (tmp_path / "p.csv").read_text().splitlines()[-1].endswith(",1 01")
    assert "1 01" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("post", "words"), [("c, e", "no register"), ("c, c[0] + 1", "no register"), ("c, c", "twice")]
)
def test_a_list_holds_only_registers_and_bits(post, words):
    with pytest.raises(InputError, match=words):
        qcompile.distribution(RARE, post=post)
