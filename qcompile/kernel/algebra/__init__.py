"""Exact numbers, polynomials, operators and the semidefiniteness test. Private."""
