"""Classical types, values, variables and expressions."""
