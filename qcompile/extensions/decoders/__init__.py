"""A decoder as a table of decisions, and the rule that sums a joint table of parities against it."""
