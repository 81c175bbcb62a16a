"""Operators as matrices on the states that are reached."""
