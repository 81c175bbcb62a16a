"""Qiskit's own files."""

import io

import pytest

import qcompile
from qcompile import InputError
from qcompile.readers.qiskit import circuits

qiskit = pytest.importorskip("qiskit", minversion="2")
qpy = pytest.importorskip("qiskit.qpy")


def retry():
    circuit = qiskit.QuantumCircuit(1, 1)
    with circuit.while_loop((circuit.clbits[0], 0)):
        circuit.rx(2 * qiskit.circuit.Parameter("θ[0]"), 0)
        circuit.measure(0, 0)
    return circuit


def saved(programs):
    qpy.dump(programs, file := io.BytesIO())
    return file.getvalue()


def test_a_file_is_read_as_its_circuit(tmp_path):
    (path := tmp_path / "retry.qpy").write_bytes(saved(retry()))
    assert qcompile.solve(path, cost="measure", set={"θ[0]": "pi/6"}).bound == "4"


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"QISKIT\x0c" + bytes(40), "format 12, which can run code"), (b"text", "not a QPY"), (None, "holds 2")],
)
def test_refusals(data, message, tmp_path, monkeypatch):
    monkeypatch.setattr(circuits, "isolated", lambda failure, function, *arguments: function(*arguments))
    (path := tmp_path / "bad.qpy").write_bytes(data or saved([retry(), retry()]))
    with pytest.raises(InputError, match=message):
        qcompile.load(path)
