"""Searches for the witnesses that a condition is not negative."""
