"""What the writers of Qiskit's and Cirq's circuits as OpenQASM share."""
