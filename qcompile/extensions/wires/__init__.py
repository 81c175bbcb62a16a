"""Bits as wires: the reduction for wide programs. docs/noise.md explains it.

A wire is one more qubit, numbered after the program's own, on which operators only ever have I or Z.
"""
