"""Builds a program tree from code with jumps, sized integers and named gates. Private."""
