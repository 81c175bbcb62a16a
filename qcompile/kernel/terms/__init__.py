"""Expectation terms, qinf, rewrite rules and normal form. Private."""
