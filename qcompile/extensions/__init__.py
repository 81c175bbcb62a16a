"""Trusted code beyond the kernel, loaded when a certificate or the search names it."""
