"""Benchmark families, written as SMT-LIB submissions whose status no solver is trusted for."""
