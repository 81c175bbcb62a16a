"""Expressions and variables, by the rules of OpenQASM."""
