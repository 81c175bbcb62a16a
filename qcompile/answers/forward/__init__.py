"""The reduced model run forwards: the distribution of a cost or a result, and the cost of each line."""
