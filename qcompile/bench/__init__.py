"""Batch runs of solvers and their reports, without the compiler. Private."""
