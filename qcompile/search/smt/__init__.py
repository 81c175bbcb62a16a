"""The search by SMT solvers: the formulas that they get, and what is made of their answers."""
