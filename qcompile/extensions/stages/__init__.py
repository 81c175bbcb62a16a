"""Proofs that go one loop at a time."""
