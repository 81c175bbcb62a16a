"""Classical programs with finitely many states, as Markov chains."""
