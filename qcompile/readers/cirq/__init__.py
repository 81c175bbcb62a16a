"""Writes a Cirq circuit as OpenQASM."""
