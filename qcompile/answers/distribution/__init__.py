"""`distribution`: the probability of each value, by stepping the model forwards."""
