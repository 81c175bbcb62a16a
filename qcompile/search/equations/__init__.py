"""The finite linear equations of the bounded rule, and their solution."""
