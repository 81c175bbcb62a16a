"""A child process: samples the loop of corpus/rus.qw from |0> in Qiskit Aer, and prints the mean of Z."""

import sys

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator  # type: ignore[import-untyped]

DATA, ANCILLA = 0, 1


def attempt(circuit: QuantumCircuit) -> None:
    circuit.reset(ANCILLA)
    circuit.h(ANCILLA)
    circuit.t(ANCILLA)
    circuit.cx(ANCILLA, DATA)
    circuit.h(ANCILLA)
    circuit.cx(ANCILLA, DATA)
    circuit.t(ANCILLA)
    circuit.h(ANCILLA)
    circuit.measure(ANCILLA, ANCILLA)


def main(shots: int) -> None:
    circuit = QuantumCircuit(2, 2)
    attempt(circuit)
    with circuit.while_loop((circuit.clbits[ANCILLA], 1)):
        attempt(circuit)
    circuit.measure(DATA, DATA)
    counts = AerSimulator().run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    print((counts["00"] - counts["01"]) / shots)


if __name__ == "__main__":
    main(int(sys.argv[1]))
