"""Invariants that solve linear equations."""
