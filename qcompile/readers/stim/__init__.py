"""Reads Stim circuits, with the `T` and `T_DAG` of its dialects."""
