"""Benchmark files as people have them: plain, compressed or in archives."""
