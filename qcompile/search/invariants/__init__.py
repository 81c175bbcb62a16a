"""Finds the unknown coefficients of a template, for the strategies and for written invariants."""
