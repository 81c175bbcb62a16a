"""Passes take a problem to a problem, and carry bounds back."""
