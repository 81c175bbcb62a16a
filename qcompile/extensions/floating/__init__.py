"""A proof for a loop-free program at one input: a run in floating point, with a bound on its error."""
