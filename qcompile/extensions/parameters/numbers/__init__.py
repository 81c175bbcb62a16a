"""Numbers that depend on a program's parameters."""
