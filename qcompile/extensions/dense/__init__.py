"""Loops on a few noisy qubits, whose operators are dense vectors of floats."""
