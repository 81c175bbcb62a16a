"""Proofs about the best values of free names. Read `task.py`, `charts.py`, `lemmas.py`, then `proof.py`."""
