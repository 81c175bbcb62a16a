"""Loops, jumps, subroutines, and the splitting of a statement into cases."""
