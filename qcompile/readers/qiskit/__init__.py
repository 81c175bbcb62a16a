"""Writes a Qiskit circuit as OpenQASM 3."""
