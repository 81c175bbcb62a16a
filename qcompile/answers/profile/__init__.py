"""`profile`: the expected cost of each line."""
